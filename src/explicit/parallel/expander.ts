/** One thread's share of the rounds of a search. round.ts explains their two phases. */

import { Successors } from "../search/successors.js";
import type { System } from "../search/system.js";
import { BATCH } from "../tree-store/encoder.js";
import { firstWord, PARENT_BLOCK, secondWord } from "../tree-store/log.js";
import { ID_MASK } from "../tree-store/part-table.js";
import { homeOf } from "../tree-store/region.js";
import { hashOfHalves, type IndexTask, tagOfHalves } from "../tree-store/state-index.js";
import { IDS, LEFT, RIGHT } from "../tree-store/tree.js";
import type { StoreView } from "../tree-store/view.js";
import { type RecentStates, recentStates } from "./recent.js";
import {
  BREAKS_INVARIANT,
  CANDIDATE_WORDS,
  FIRST,
  FLAGS,
  HAS_EVENT,
  LISTED,
  MARK,
  MEETS_GOAL,
  NEW,
  NEW_BEFORE,
  PLACE,
  type Round,
  RUN_TRANSITIONS,
  RUN_WORDS,
  SECOND,
  Setback,
  STATUS,
  Status,
  TRANSITIONS,
} from "./round.js";

export type TaskKind = "expand" | "store" | IndexTask;

export class Expander extends Successors {
  /** Gives reads that only fill the cache an effect, so that the compiler keeps them. */
  touched = 0;
  private readonly store: StoreView;
  private readonly round: Round;
  private readonly keepsEdges: boolean;
  /** The successors that wait to be looked up, laid out like candidates. Until they have ids, `FIRST` holds only the parent. */
  private readonly batch = new Int32Array(BATCH * CANDIDATE_WORDS);
  private batchEnd = 0;
  private readonly ids = new Int32Array(IDS);
  private readonly parentIds = new Int32Array(IDS);
  private readonly scratch: Int32Array;
  /** A thread takes runs in their order, so a state that it has met has been listed before, unless a round was undone. */
  private readonly recent: RecentStates;
  /** The same before reductions and renaming, which cost more than a second look. */
  private readonly unsettled: RecentStates | undefined;
  private undone = 0;
  private parentInBlock = 0;
  /** Of the run at hand. `next` and `end` count the candidates that the round has room for, as the index does. */
  private next = 0;
  private end = 0;
  private entered = 0;
  private hasEvent = false;
  /** The log's records in memory. A larger position in the index stands for a candidate. */
  private recordCount = 0;

  constructor(system: System, store: StoreView, round: Round, fired: Uint8Array) {
    super(system, fired);
    this.store = store;
    this.round = round;
    this.keepsEdges = system.blueprint.followed !== undefined;
    this.recent = recentStates(system.layout.words);
    const { sorts, staging } = system.blueprint;
    if (!this.keepsEdges && (sorts.length > 0 || staging)) this.unsettled = recentStates(system.layout.words);
    this.scratch = new Int32Array(system.layout.words);
  }

  perform(kind: TaskKind, task: number): void {
    this.recordCount = (this.store.log.size - this.store.log.base) | 0;
    if (kind === "expand") this.expandRun(task);
    else if (kind === "store") this.storeRun(task);
    else this.store.index.perform(kind, task);
  }

  /** A run that meets a setback still finishes the state that it is at, since a rule that is cut short leaves its choices half made. */
  private expandRun(run: number): void {
    const { round, store } = this;
    const { machine } = this.system;
    const first = run * round.runRoom;
    const [from, to] = [round.startOf(run), round.startOf(run + 1)];
    if (this.undone !== round.undone) for (const states of [this.recent, this.unsettled]) states?.clear();
    this.undone = round.undone;
    this.next = first;
    this.end = first + round.runRoom;
    this.batchEnd = this.entered = this.transitions = 0;
    this.hasEvent = false;
    const { records, base } = store.log;
    if (from >= base) store.tree.prefetch(records, 2 * (from - base), 2 * (to - base));
    try {
      for (let state = from; state < to && round.setback === Setback.none; state++) {
        this.parentInBlock = state & (PARENT_BLOCK - 1);
        store.read(state, machine.current, this.parentIds);
        machine.expand(this);
      }
      this.flush();
    } finally {
      const at = run * RUN_WORDS;
      round.runs[at + LISTED] = this.next - first;
      round.runs[at + RUN_TRANSITIONS] = this.transitions;
      round.runs[at + HAS_EVENT] = Number(this.hasEvent);
      Atomics.add(round.runs, at + NEW, this.entered);
    }
  }

  protected override isWorthSettling(): boolean {
    return this.unsettled === undefined || !this.unsettled.meet(this.system.machine.next);
  }

  protected found(mark: number): void {
    if (this.keepsEdges || !this.recent.meet(this.system.machine.next)) this.enqueue(Status.new, 0, 0, mark);
  }

  protected failed(problem: number, table: number): void {
    this.enqueue(Status.problem, table, problem, 0);
  }

  private enqueue(status: number, place: number, flags: number, mark: number): void {
    const { batch, batchEnd: at } = this;
    const { next, current } = this.system.machine;
    this.store.tree.encoder.add(next, current, this.parentIds);
    batch[at + FIRST] = this.parentInBlock;
    batch[at + STATUS] = status;
    batch[at + PLACE] = place;
    batch[at + FLAGS] = flags;
    batch[at + TRANSITIONS] = this.transitions;
    batch[at + MARK] = mark;
    this.batchEnd += CANDIDATE_WORDS;
    if (this.batchEnd === batch.length) this.flush();
  }

  private flush(): void {
    const { batch, batchEnd } = this;
    const { encoder } = this.store.tree;
    this.batchEnd = 0;
    if (!encoder.finish()) {
      this.round.setback = Setback.tableFull;
      return;
    }
    for (let at = 0, start = 0; at < batchEnd; at += CANDIDATE_WORDS, start += IDS) {
      const parent = batch[at + FIRST];
      batch[at + FIRST] = firstWord(encoder.ids[start + LEFT], parent);
      batch[at + SECOND] = secondWord(encoder.ids[start + RIGHT], parent);
    }
    this.prefetch(batchEnd);
    for (let at = 0; at < batchEnd; at += CANDIDATE_WORDS) {
      if (this.next === this.end) this.round.setback = Setback.runFull;
      else if (batch[at + STATUS] === Status.new) this.lookUp(at);
      else {
        this.write(at, Status.problem, batch[at + PLACE], batch[at + FLAGS]);
        this.next++;
        this.hasEvent = true;
      }
    }
  }

  /** Reads each successor's first slot, and then the record that it most likely is. Leaves that slot in its `PLACE`. */
  private prefetch(end: number): void {
    const { batch, recordCount } = this;
    const { slots, numberMask } = this.store.index;
    const { records } = this.store.log;
    let touched = 0;
    for (let at = 0; at < end; at += CANDIDATE_WORDS) {
      if (batch[at + STATUS] !== Status.new) continue;
      const slot = homeOf(hashOfHalves(batch[at + FIRST] & ID_MASK, batch[at + SECOND] & ID_MASK), slots.length);
      batch[at + PLACE] = slot;
      touched |= slots[slot];
    }
    for (let at = 0; at < end; at += CANDIDATE_WORDS) {
      if (batch[at + STATUS] !== Status.new) continue;
      const tag = tagOfHalves(batch[at + FIRST] & ID_MASK, batch[at + SECOND] & ID_MASK) & ~numberMask;
      let slot = batch[at + PLACE];
      let entry = slots[slot];
      while (entry !== 0 && (entry & ~numberMask) !== tag) {
        slot = slot + 1 === slots.length ? 0 : slot + 1;
        entry = slots[slot];
      }
      // No slot is emptied and no tag changes during a phase, so the ones before this need no second look.
      batch[at + PLACE] = slot;
      batch[at + FLAGS] = entry & numberMask;
    }
    for (let at = 0; at < end; at += CANDIDATE_WORDS) {
      const number = batch[at + FLAGS];
      if (number > 0 && number <= recordCount) touched |= records[2 * number - 2];
    }
    this.touched = touched & 1;
  }

  private lookUp(at: number): void {
    const { batch, recordCount } = this;
    const { log, index, segments } = this.store;
    const { slots, numberMask } = index;
    const left = batch[at + FIRST] & ID_MASK;
    const right = batch[at + SECOND] & ID_MASK;
    const tag = tagOfHalves(left, right) & ~numberMask;
    for (let slot = batch[at + PLACE]; ; slot = slot + 1 === slots.length ? 0 : slot + 1) {
      let entry = slots[slot];
      if (entry === 0) {
        // A search that keeps its edges has nothing on disk.
        if (segments.all.length > 0 && segments.find(left, right) >= 0) return;
        entry = this.enter(at, slot, 0, tag, this.flagsOf(left, right));
        if (entry === 0) return;
      }
      if ((entry & ~numberMask) !== tag) continue;
      const position = (entry & numberMask) - 1;
      if (position >= recordCount) {
        if (this.settleWithRival(at, slot, left, right)) return;
      } else if (
        (log.records[2 * position] & ID_MASK) === left &&
        (log.records[2 * position + 1] & ID_MASK) === right
      ) {
        this.listEdge(at, Status.stored, position);
        return;
      }
    }
  }

  /** Returns whether the candidate in the slot is the same state. If so, the earlier of the two keeps the slot. */
  private settleWithRival(at: number, slot: number, left: number, right: number): boolean {
    const { slots, numberMask } = this.store.index;
    const { candidates, runs, runRoom } = this.round;
    for (;;) {
      const entry = Atomics.load(slots, slot);
      const rival = (entry & numberMask) - 1 - this.recordCount;
      const start = rival * CANDIDATE_WORDS;
      if ((candidates[start + FIRST] & ID_MASK) !== left || (candidates[start + SECOND] & ID_MASK) !== right)
        return false;
      if (rival < this.next) {
        this.listEdge(at, Status.repeated, slot);
        return true;
      }
      if (this.enter(at, slot, entry, entry & ~numberMask, candidates[start + FLAGS]) !== entry) continue;
      candidates[start + STATUS] = Status.repeated;
      Atomics.sub(runs, Math.floor(rival / runRoom) * RUN_WORDS + NEW, 1);
      return true;
    }
  }

  /** Makes a successor the slot's candidate, if the slot still holds `expected`. Returns what it held. */
  private enter(at: number, slot: number, expected: number, tag: number, flags: number): number {
    this.write(at, Status.new, slot, flags);
    const held = Atomics.compareExchange(
      this.store.index.slots,
      slot,
      expected,
      tag | (this.recordCount + this.next + 1),
    );
    if (held !== expected) return held;
    this.next++;
    this.entered++;
    if (flags !== 0) this.hasEvent = true;
    return held;
  }

  private listEdge(at: number, status: number, place: number): void {
    if (!this.keepsEdges) return;
    this.write(at, status, place, 0);
    this.next++;
  }

  private write(at: number, status: number, place: number, flags: number): void {
    const { batch } = this;
    const { candidates } = this.round;
    const start = this.next * CANDIDATE_WORDS;
    candidates[start + FIRST] = batch[at + FIRST];
    candidates[start + SECOND] = batch[at + SECOND];
    candidates[start + STATUS] = status;
    candidates[start + PLACE] = place;
    candidates[start + FLAGS] = flags;
    candidates[start + TRANSITIONS] = batch[at + TRANSITIONS];
    candidates[start + MARK] = batch[at + MARK];
  }

  private flagsOf(left: number, right: number): number {
    const { system, scratch } = this;
    const { isMet } = this.round.memory;
    this.store.tree.decode(left, right, scratch, this.ids);
    let flags = system.isSafe(scratch) ? 0 : BREAKS_INVARIANT;
    for (let goal = 0; goal < isMet.length; goal++)
      if (isMet[goal] === 0 && system.meets(system.blueprint.protocol.reachables[goal], scratch)) flags |= MEETS_GOAL;
    return flags;
  }

  private storeRun(run: number): void {
    const { round } = this;
    const { candidates } = round;
    const { slots, numberMask } = this.store.index;
    const { records } = this.store.log;
    const end = round.endOfCandidates(run);
    let position = this.recordCount + round.runs[run * RUN_WORDS + NEW_BEFORE];
    for (let at = round.firstCandidate(run); at < end; at += CANDIDATE_WORDS) {
      if (candidates[at + STATUS] !== Status.new) continue;
      const first = candidates[at + FIRST];
      const second = candidates[at + SECOND];
      records[2 * position] = first;
      records[2 * position + 1] = second;
      slots[candidates[at + PLACE]] = (tagOfHalves(first & ID_MASK, second & ID_MASK) & ~numberMask) | ++position;
    }
  }
}
