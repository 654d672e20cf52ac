/** Plans the rounds of a search, has the team carry them out, and reads what they found. For the leading thread. */
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { pool } from "../../model/pool.js";
import type { System } from "../search/system.js";
import type { Edges } from "../store/edges.js";
import { PARENT_BLOCK, parentInBlock } from "../tree-store/log.js";
import { ID_MASK } from "../tree-store/part-table.js";
import { IDS } from "../tree-store/tree.js";
import type { TreeStore } from "../tree-store/tree-store.js";
import { Expander, type TaskKind } from "./expander.js";
import type { Assignment } from "./helper.js";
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
  readonly team = new Team();
  /** The first run of each round that had to be done again. */
  readonly retried: [from: number, to: number][] = [];
  /** Of the latest round. */
  transitions = 0;
  private readonly store: TreeStore;
  private readonly round: Round;
  private readonly system: System;
  private readonly fired: Uint8Array[];
  private readonly expander: Expander;
  private readonly ports: MessagePort[] = [];
  private sentSegments = 0;
  private runRoom: number;
  private sizeBefore = 0;
  private millisecondsPerState = Infinity;

  constructor(system: System, store: TreeStore, fired: Uint8Array[], jobs = 1, runRoom = FIRST_RUN_ROOM) {
    this.store = store;
    this.system = system;
    this.fired = fired;
    this.runRoom = runRoom;
    this.round = new Round(newRoundMemory(RUNS_PER_THREAD * jobs, system.blueprint.protocol.reachables.length));
    this.expander = new Expander(system, store, this.round, fired[0]);
    store.runTasks = (kind, count) => this.run(kind, count);
  }

  startHelpers(helpers: number): void {
    const { system, store, round, fired, team } = this;
    for (let count = 0; count < helpers; count++) {
      const { port1, port2: port } = new MessageChannel();
      const assignment: Assignment = {
        blueprint: system.blueprint,
        values: pool().data.buffer as SharedArrayBuffer,
        board: team.board.words,
        store: store.memory,
        round: round.memory,
        fired,
        port,
      };
      if (!team.start("helper", assignment, [port])) break;
      this.ports.push(port1);
    }
  }

  stopHelpers(): void {
    this.team.stop();
    for (const port of this.ports.splice(0)) port.close();
  }

  /** Returns once all the tasks are done. */
  private run(kind: TaskKind, count: number): void {
    const { team, expander } = this;
    if (count <= 1 || team.threads === 1) {
      for (let task = 0; task < count; task++) expander.perform(kind, task);
      return;
    }
    const segments = this.store.segments.all;
    for (; this.sentSegments < segments.length; this.sentSegments++)
      for (const port of this.ports) port.postMessage(segments[this.sentSegments]);
    team.share(kind, count, (task) => expander.perform(kind, task), segments.length);
    if (!team.board.hasFailed) return;
    if (kind !== "expand") throw new Error("a thread of the search failed while it stored states");
    // The round is done again by this thread, which either gets through it or can report why not.
    this.round.setback = Setback.error;
    this.stopHelpers();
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
      this.run("expand", round.count);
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
    this.run("store", round.count);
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
        const packed = new Int32Array(this.system.layout.words);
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
