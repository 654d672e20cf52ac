// Logs of a long run of Raft's election, from an implementation that shares no code with the model.
import type { LogEvent } from "../dist/index.js";

const NODES = 5;

/** One list of events for each node, with so many in all. */
export function electionLogs(events: number): LogEvent[][] {
  let seed = 1;
  const below = (bound: number): number => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % bound;
  };
  const nodes = Array.from({ length: NODES }, () => ({ term: 0, status: "follower", votedFor: 0 }));
  const logs = nodes.map((): LogEvent[] => []);
  const campaigns: { t: number; c: number; votes: number }[] = [];
  const own = new Map<number, { votes: number }>();
  for (let left = events; left > 0; ) {
    const at = below(NODES);
    const [id, node, heard] = [at + 1, nodes[at], campaigns.at(-1 - below(3))];
    const log = (action: string, args = {}): void => {
      logs[at].push({ actor: `Node ${id}`, action, arguments: args, state: { ...node } });
      left--;
    };
    if (below(10) === 0) {
      Object.assign(node, { term: node.term + 1, status: "candidate", votedFor: id });
      own.set(id, campaigns[campaigns.push({ t: node.term, c: id, votes: 1 }) - 1]);
      log("timeout");
    } else if (node.status === "candidate" && 2 * (own.get(id)?.votes ?? 0) > NODES) {
      node.status = "leader";
      log("win");
    } else if (heard && heard.t > node.term) {
      Object.assign(node, { term: heard.t, status: "follower", votedFor: heard.c });
      heard.votes++;
      log("requestVote", { t: heard.t, c: heard.c });
    }
  }
  return logs;
}
