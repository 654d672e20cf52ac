/** A small Raft node. It has no clock and no sockets: its caller delivers messages and fires its timers. */

export type Message = { term: number; from: number } & (
  | { kind: "requestVote"; lastTerm: number; lastIndex: number }
  | { kind: "grant"; to: number }
  | { kind: "appendEntries"; previous: number; previousTerm: number; entry: number; commit: number }
  | { kind: "ack"; matched: number }
);

export interface Settings {
  id: number;
  nodes: number;
  send(message: Message): void;
  /** Hears of each step that the node has taken, by the name of the model's rule. */
  record(action: string, args: Record<string, number | boolean>): void;
  /** The planted bug: a node grants its vote without looking at the candidate's log. */
  votesForStaleLogs?: boolean;
}

/** An entry is known by its term alone, and 0 stands for no term, no entry and no node. */
export class RaftNode {
  term = 0;
  status: "follower" | "candidate" | "leader" = "follower";
  votedFor = 0;
  log: number[] = [];
  commit = 0;
  private readonly votes = new Set<number>();
  private readonly matched = new Map<number, number>();
  private readonly settings: Settings;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  private termAt(index: number): number {
    return this.log[index - 1] ?? 0;
  }

  private isQuorum(members: number): boolean {
    return 2 * members > this.settings.nodes;
  }

  private follow(term: number): void {
    if (term > this.term) this.votedFor = 0;
    this.term = term;
    this.status = "follower";
  }

  timeout(): void {
    if (this.status === "leader") return;
    const { id, send, record } = this.settings;
    this.term++;
    this.status = "candidate";
    this.votedFor = id;
    this.votes.clear();
    this.votes.add(id);
    this.matched.clear();
    const lastIndex = this.log.length;
    send({ kind: "requestVote", term: this.term, from: id, lastTerm: this.termAt(lastIndex), lastIndex });
    record("timeout", {});
  }

  win(): void {
    if (this.status !== "candidate" || !this.isQuorum(this.votes.size)) return;
    this.status = "leader";
    this.settings.record("win", {});
  }

  request(): void {
    if (this.status !== "leader") return;
    this.log.push(this.term);
    this.settings.record("request", {});
  }

  replicate(previous: number, withEntry: boolean): void {
    if (this.status !== "leader" || previous > this.log.length) return;
    const { id, send, record } = this.settings;
    const [previousTerm, entry] = [this.termAt(previous), withEntry ? this.termAt(previous + 1) : 0];
    send({ kind: "appendEntries", term: this.term, from: id, previous, previousTerm, entry, commit: this.commit });
    record("replicate", { p: previous, withEntry });
  }

  advance(index: number): void {
    const holders = 1 + [...this.matched.values()].filter((matched) => matched >= index).length;
    if (this.status !== "leader" || index <= this.commit || this.termAt(index) !== this.term || !this.isQuorum(holders))
      return;
    this.commit = index;
    this.settings.record("advance", { i: index });
  }

  receive(message: Message): void {
    const { term, from } = message;
    if (from === this.settings.id || term < this.term) return;
    if (message.kind === "requestVote") this.consider(message);
    else if (message.kind === "appendEntries") this.append(message);
    else if (term > this.term) return;
    else if (message.kind === "ack") this.matched.set(from, Math.max(message.matched, this.matched.get(from) ?? 0));
    else if (message.to === this.settings.id) this.votes.add(from);
  }

  private consider({ term, from, lastTerm, lastIndex }: Message & { kind: "requestVote" }): void {
    if (term === this.term && this.votedFor !== 0) return;
    const { id, send, record, votesForStaleLogs } = this.settings;
    const ownTerm = this.termAt(this.log.length);
    this.follow(term);
    if (lastTerm > ownTerm || (lastTerm === ownTerm && lastIndex >= this.log.length) || votesForStaleLogs) {
      this.votedFor = from;
      send({ kind: "grant", term, from: id, to: from });
    }
    record("requestVote", { t: term, c: from });
  }

  private append({ term, from, previous, previousTerm, entry, commit }: Message & { kind: "appendEntries" }): void {
    if (this.termAt(previous) !== previousTerm) return;
    const { id, send, record } = this.settings;
    this.follow(term);
    const matched = entry === 0 ? previous : previous + 1;
    if (entry !== 0 && this.termAt(matched) !== entry) this.log = [...this.log.slice(0, previous), entry];
    if (matched > 0) send({ kind: "ack", term, from: id, matched });
    this.commit = Math.max(this.commit, Math.min(commit, matched));
    record("appendEntries", { t: term, l: from, p: previous, leaderCommit: commit });
  }
}
