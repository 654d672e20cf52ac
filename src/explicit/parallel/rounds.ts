/** Plans the rounds of a search, has the team carry them out, and reads what they found. For the leading thread. */
import type { System } from "../search/system.js";
import type { Edges } from "../store/edges.js";
import { PARENT_BLOCK, parentInBlock } from "../tree-store/log.js";
import { ID_MASK } from "../tree-store/part-table.js";
import { IDS } from "../tree-store/tree.js";
import type { TreeStore } from "../tree-store/tree-store.js";
import {
  CANDIDATE_WORDS,
  FIRST,
  FLAGS,
  HAS_EVENT,
  MARK,
  NEW,
  NEW_BEFORE,
  newRoundMemory,
  PLACE,
  Round,
  RUN_TRANSITIONS,
  RUN_WORDS,
  SECOND,
  Setback,
  STATUS,
  Status,
  TRANSITIONS,
} from "./round.js";
import { Team } from "./team.js";

/** A new state with flags, or a step with a problem. */
export interface Event {
  readonly isProblem: boolean;
  readonly flags: number;
  /** The channel of an overflow. */
  readonly table: number;
  readonly parent: number;
  readonly packed: Int32Array;
  /** The stored states, and the round's transitions, up to and including this one. */
  readonly states: number;
  readonly transitions: number;
}

/** One thread takes runs of a fixed length, so that a search which is cut short stops at the same state every time. */
const SOLO_RUN_STATES = 32;
/** At the end of a phase each thread waits for about half a run, so there are many runs, and short ones. */
const [RUNS_PER_THREAD, RUN_MILLISECONDS] = [48, 1];
const FIRST_RUN_ROOM = 256;

export class Rounds {
  readonly team: Team;
  /** The first run of each round that had to be done again. */
  readonly retried: [from: number, to: number][] = [];
  /** Of the latest round. */
  transitions = 0;
  private readonly store: TreeStore;
  private readonly round: Round;
  private readonly words: number;
  private runRoom: number;
  private sizeBefore = 0;
  private millisecondsPerState = Infinity;

  constructor(system: System, store: TreeStore, fired: Uint8Array[], jobs = 1, runRoom = FIRST_RUN_ROOM) {
    this.store = store;
    this.words = system.layout.words;
    this.runRoom = runRoom;
    this.round = new Round(newRoundMemory(RUNS_PER_THREAD * jobs, system.blueprint.protocol.reachables.length));
    this.team = new Team(system, store, this.round, fired);
    store.runTasks = (kind, count) => this.team.run(kind, count);
  }

  /** Spares the threads from testing the `reachable` property at this position. */
  noteMet(goal: number): void {
    this.round.memory.isMet[goal] = 1;
  }

  /** Stores the successors of some states from `from` on, and of none from `limit` on. Returns the first that is left. */
  expand(from: number, limit: number): number {
    const { round, store, team } = this;
    for (;;) {
      store.makeRoom(team.threads * this.runRoom);
      const { threads } = team;
      const started = threads > 1 ? performance.now() : 0;
      const mostRuns = threads > 1 ? Math.min(RUNS_PER_THREAD * threads, Math.floor(store.room / this.runRoom)) : 1;
      round.plan(from, limit, threads > 1 ? this.runStatesAmong(threads) : SOLO_RUN_STATES, this.runRoom, mostRuns);
      team.run("expand", round.count);
      if (threads > 1)
        this.millisecondsPerState =
          (Math.min(threads, round.count) * (performance.now() - started)) / (round.to - from);
      if (round.setback === Setback.none) break;
      this.undo();
    }
    this.commit();
    return round.to;
  }

  private runStatesAmong(threads: number): number {
    const wanted = Math.min(
      RUN_MILLISECONDS / this.millisecondsPerState,
      this.store.size / (RUNS_PER_THREAD * threads),
    );
    return Math.min(PARENT_BLOCK, 2 ** Math.floor(Math.log2(Math.max(1, wanted))));
  }

  /** The slots of a round's candidates were empty before it, so emptying them all breaks no chain. */
  private undo(): void {
    const { round } = this;
    const { candidates } = round;
    for (let run = 0; run < round.count; run++)
      for (let at = round.firstCandidate(run); at < round.endOfCandidates(run); at += CANDIDATE_WORDS)
        if (candidates[at + STATUS] === Status.new) this.store.index.slots[candidates[at + PLACE]] = 0;
    if (round.setback === Setback.runFull) this.runRoom *= 2;
    this.retried.push([round.from, round.startOf(1)]);
  }

  private commit(): void {
    const { round, store } = this;
    const { runs } = round;
    let added = 0;
    this.sizeBefore = store.size;
    this.transitions = 0;
    for (let run = 0; run < round.count; run++) {
      store.noteChildren(round.startOf(run), store.size + added);
      runs[run * RUN_WORDS + NEW_BEFORE] = added;
      added += runs[run * RUN_WORDS + NEW];
      this.transitions += runs[run * RUN_WORDS + RUN_TRANSITIONS];
    }
    this.team.run("store", round.count);
    store.log.resize(store.size + added);
  }

  private parentOf(run: number, at: number): number {
    const { candidates } = this.round;
    const start = this.round.startOf(run);
    return start - (start % PARENT_BLOCK) + parentInBlock(candidates[at + FIRST], candidates[at + SECOND]);
  }

  /** Gives those of the latest round to `hear`, in order, until that returns true. */
  reportEvents(hear: (event: Event) => boolean): void {
    const { round } = this;
    const { runs, candidates } = round;
    for (let run = 0, earlier = 0; run < round.count; earlier += runs[run++ * RUN_WORDS + RUN_TRANSITIONS]) {
      if (runs[run * RUN_WORDS + HAS_EVENT] === 0) continue;
      let states = this.sizeBefore + runs[run * RUN_WORDS + NEW_BEFORE];
      for (let at = round.firstCandidate(run); at < round.endOfCandidates(run); at += CANDIDATE_WORDS) {
        const [status, flags] = [candidates[at + STATUS], candidates[at + FLAGS]];
        if (status === Status.new) states++;
        if (flags === 0 || (status !== Status.new && status !== Status.problem)) continue;
        const packed = new Int32Array(this.words);
        const [left, right] = [candidates[at + FIRST] & ID_MASK, candidates[at + SECOND] & ID_MASK];
        this.store.tree.decode(left, right, packed, new Int32Array(IDS));
        const [parent, transitions] = [this.parentOf(run, at), earlier + candidates[at + TRANSITIONS]];
        const isProblem = status === Status.problem;
        if (hear({ isProblem, flags, table: candidates[at + PLACE], parent, packed, states, transitions })) return;
      }
    }
  }

  /** Adds those of the latest round. */
  addEdges(edges: Edges): void {
    const { round } = this;
    const { candidates } = round;
    const { slots, numberMask } = this.store.index;
    for (let run = 0; run < round.count; run++) {
      for (let at = round.firstCandidate(run), end = round.endOfCandidates(run); at < end; at += CANDIDATE_WORDS) {
        const status = candidates[at + STATUS];
        if (status === Status.problem) continue;
        const place = candidates[at + PLACE];
        const target = status === Status.stored ? place : (slots[place] & numberMask) - 1;
        edges.add(this.parentOf(run, at), target, candidates[at + MARK]);
      }
    }
  }
}
