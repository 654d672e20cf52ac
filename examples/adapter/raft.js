// A Raft node with no clock and no sockets. Each method handles one input, and leaves its messages in `outbox`.
// An entry is { term }, and 0 stands for no term and no node.

export class RaftNode {
  outbox = [];

  constructor(id, size, disk = { term: 0, votedFor: 0, log: [] }) {
    this.id = id;
    this.size = size;
    Object.assign(this, disk);
    this.status = "follower";
    this.commit = 0;
    this.votes = new Set();
    this.nextIndex = new Map();
    this.matchIndex = new Map();
  }

  /** What survives a restart. */
  disk() {
    return { term: this.term, votedFor: this.votedFor, log: this.log };
  }

  get peers() {
    return Array.from({ length: this.size }, (_, at) => at + 1).filter((id) => id !== this.id);
  }

  termAt(index) {
    return this.log[index - 1]?.term ?? 0;
  }

  send(to, name, fields) {
    this.outbox.push({ from: this.id, to, name, fields: { term: this.term, ...fields } });
  }

  timeout() {
    if (this.status === "leader") return false;
    this.term++;
    this.status = "candidate";
    this.votedFor = this.id;
    this.votes = new Set([this.id]);
    const lastIndex = this.log.length;
    for (const peer of this.peers) this.send(peer, "requestVote", { lastTerm: this.termAt(lastIndex), lastIndex });
    return true;
  }

  stepDown() {
    if (this.status !== "leader") return false;
    this.status = "follower";
    return true;
  }

  request() {
    if (this.status !== "leader") return false;
    this.log = [...this.log, { term: this.term }];
    return true;
  }

  replicate({ peer, size }) {
    const prevIndex = this.nextIndex.get(peer) - 1;
    if (this.status !== "leader" || prevIndex + size > this.log.length) return false;
    const items = this.log.slice(prevIndex, prevIndex + size);
    this.send(peer, "appendEntries", { prevIndex, prevTerm: this.termAt(prevIndex), items, commit: this.commit });
    return true;
  }

  heartbeat({ peer }) {
    return this.replicate({ peer, size: 0 });
  }

  receive({ from, name, fields }) {
    if (fields.term > this.term) {
      this.term = fields.term;
      this.status = "follower";
      this.votedFor = 0;
    }
    this[name](from, fields);
  }

  requestVote(candidate, { term, lastTerm, lastIndex }) {
    const granted = term === this.term && [0, candidate].includes(this.votedFor) && this.upToDate(lastTerm, lastIndex);
    if (granted) this.votedFor = candidate;
    this.send(candidate, "voteReply", { granted });
  }

  upToDate(lastTerm, lastIndex) {
    const own = this.termAt(this.log.length);
    return lastTerm > own || (lastTerm === own && lastIndex >= this.log.length);
  }

  voteReply(voter, { term, granted }) {
    if (term !== this.term || this.status !== "candidate" || !granted) return;
    this.votes.add(voter);
    if (2 * this.votes.size > this.size) this.lead();
  }

  lead() {
    this.status = "leader";
    this.nextIndex = new Map(this.peers.map((peer) => [peer, this.log.length + 1]));
    this.matchIndex = new Map(this.peers.map((peer) => [peer, 0]));
  }

  appendEntries(leader, { term, prevIndex, prevTerm, items, commit }) {
    if (term === this.term) this.status = "follower";
    const success = term === this.term && this.matches(prevIndex, prevTerm);
    const matched = prevIndex + items.length;
    if (success) {
      this.merge(prevIndex, items);
      this.learnCommit(commit, matched);
    }
    this.send(leader, "appendReply", { success, index: success ? matched : prevIndex });
  }

  matches(prevIndex, prevTerm) {
    return prevIndex <= this.log.length && this.termAt(prevIndex) === prevTerm;
  }

  merge(prevIndex, items) {
    if (items.some(({ term }, at) => this.termAt(prevIndex + at + 1) !== term))
      this.log = [...this.log.slice(0, prevIndex), ...items];
  }

  learnCommit(leaderCommit, matched) {
    this.commit = Math.max(this.commit, Math.min(leaderCommit, matched));
  }

  appendReply(peer, { term, success, index }) {
    if (term !== this.term || this.status !== "leader") return;
    const matched = Math.max(this.matchIndex.get(peer), success ? index : 0);
    this.matchIndex.set(peer, matched);
    if (success) this.nextIndex.set(peer, matched + 1);
    else if (index === this.nextIndex.get(peer) - 1) this.nextIndex.set(peer, Math.max(matched + 1, index));
    for (let at = this.commit + 1; success && at <= this.log.length; at++) {
      const holders = 1 + this.peers.filter((each) => this.matchIndex.get(each) >= at).length;
      if (2 * holders > this.size && this.mayCommit(at)) this.commit = at;
    }
  }

  mayCommit(index) {
    return this.termAt(index) === this.term;
  }
}
