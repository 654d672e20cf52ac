// Mistakes that Raft implementations make, each as a change to the correct node.
import { RaftNode } from "./raft.js";

export const BUGS = {
  "vote-not-stored": class extends RaftNode {
    disk() {
      return { ...super.disk(), votedFor: 0 };
    }
  },
  "longest-log-wins": class extends RaftNode {
    upToDate(_, lastIndex) {
      return lastIndex >= this.log.length;
    }
  },
  "old-vote-counted": class extends RaftNode {
    voteReply(voter, fields) {
      super.voteReply(voter, { ...fields, term: this.term });
    }
  },
  "previous-term-unchecked": class extends RaftNode {
    matches(prevIndex) {
      return prevIndex <= this.log.length;
    }
  },
  "late-append-truncates": class extends RaftNode {
    merge(prevIndex, items) {
      if (items.length > 0) this.log = [...this.log.slice(0, prevIndex), ...items];
    }
  },
  "commit-past-match": class extends RaftNode {
    learnCommit(leaderCommit) {
      super.learnCommit(leaderCommit, this.log.length);
    }
  },
  "old-reply-counted": class extends RaftNode {
    appendReply(peer, fields) {
      super.appendReply(peer, { ...fields, term: this.term });
    }
  },
  // Figure 8 of the Raft paper.
  "old-term-commit": class extends RaftNode {
    mayCommit() {
      return true;
    }
  },
};
