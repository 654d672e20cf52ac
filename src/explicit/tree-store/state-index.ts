/** Finds the states that are in memory by their halves. It is rebuilt from the log, in place and by all threads. */
import type { StateLog } from "./log.js";
import { ID_MASK } from "./part-table.js";
import { homeOf, newRegion, sharedWords, viewOf } from "./region.js";

export function hashOfHalves(left: number, right: number): number {
  const mixed = Math.imul(left, 0x9e3779b1);
  const hash = Math.imul((mixed ^ (mixed >>> 15)) + Math.imul(right, 0x85ebca6b), 0xc2b2ae35);
  return Math.imul(hash ^ (hash >>> 16), 0x27d4eb2f);
}

/** Its high bits tell apart states of one slot. A large table uses up nearly all bits of the other hash. */
export const tagOfHalves = (left: number, right: number): number =>
  Math.imul(Math.imul(left, 0x2c1b3c6d) ^ Math.imul(right + 1, 0x297a2d39), 0x9e3779b1);

const [SLOTS, RECORDS, HEADER_WORDS] = [0, 1, 2];
const [SLOTS_PER_TASK, RECORDS_PER_TASK] = [1 << 18, 1 << 14];
const PREFETCH = 64;

export interface IndexMemory {
  readonly header: Int32Array;
  readonly slots: SharedArrayBuffer;
}

export const newIndexMemory = (maxBytes: number): IndexMemory => ({
  header: sharedWords(HEADER_WORDS),
  slots: newRegion(maxBytes),
});

/** Has so many tasks of one kind done, by any threads, and returns when they all are. */
export type RunTasks<Kind> = (kind: Kind, count: number) => void;
export type IndexTask = "clear" | "index";

export class StateIndex {
  /** Open addressing: a tag, and in the bits of `numberMask` a position in the log's records, plus one. */
  slots: Int32Array = new Int32Array(0);
  numberMask = 0;
  /** Gives reads that only fill the cache an effect, so that the compiler keeps them. */
  touched = 0;
  private readonly memory: IndexMemory;
  private readonly log: StateLog;

  constructor(memory: IndexMemory, log: StateLog) {
    this.memory = memory;
    this.log = log;
  }

  /** Catches up with what the leading thread has done between rounds. */
  refresh(): void {
    const length = this.memory.header[SLOTS];
    if (length === this.slots.length) return;
    this.slots = viewOf(this.memory.slots, length);
    this.numberMask = -1 >>> Math.clz32(length);
  }

  /** The state's number, or -1. Not during a round. */
  find(left: number, right: number): number {
    const { slots, numberMask } = this;
    const { records, base, size } = this.log;
    const tag = tagOfHalves(left, right) & ~numberMask;
    for (
      let slot = homeOf(hashOfHalves(left, right), slots.length);
      slots[slot] !== 0;
      slot = (slot + 1) % slots.length
    ) {
      const at = (slots[slot] & numberMask) - 1;
      if ((slots[slot] & ~numberMask) !== tag || base + at >= size) continue;
      if ((records[2 * at] & ID_MASK) === left && (records[2 * at + 1] & ID_MASK) === right) return base + at;
    }
    return -1;
  }

  /** Adds the records at these positions, which must all be new. */
  add(from: number, to: number): void {
    const { slots, numberMask } = this;
    const { records } = this.log;
    for (let first = from; first < to; first += PREFETCH) {
      const end = Math.min(to, first + PREFETCH);
      let touched = 0;
      // Reading the slots of many states first lets their cache misses overlap.
      for (let at = first; at < end; at++)
        touched |= slots[homeOf(hashOfHalves(records[2 * at] & ID_MASK, records[2 * at + 1] & ID_MASK), slots.length)];
      this.touched = touched & 1;
      for (let at = first; at < end; at++) {
        const left = records[2 * at] & ID_MASK;
        const right = records[2 * at + 1] & ID_MASK;
        const entry = (tagOfHalves(left, right) & ~numberMask) | (at + 1);
        let slot = homeOf(hashOfHalves(left, right), slots.length);
        while (slots[slot] !== 0 || Atomics.compareExchange(slots, slot, 0, entry) !== 0)
          slot = slot + 1 === slots.length ? 0 : slot + 1;
      }
    }
  }

  /** For the leading thread. Afterwards the index has `length` slots, and holds the first so many records. */
  rebuild(length: number, records: number, run: RunTasks<IndexTask>): void {
    viewOf(this.memory.slots, length);
    this.memory.header.set([length, records]);
    this.refresh();
    run("clear", Math.ceil(length / SLOTS_PER_TASK));
    run("index", Math.ceil(records / RECORDS_PER_TASK));
  }

  perform(kind: IndexTask, task: number): void {
    if (kind === "clear") this.slots.fill(0, task * SLOTS_PER_TASK, (task + 1) * SLOTS_PER_TASK);
    else this.add(task * RECORDS_PER_TASK, Math.min(this.memory.header[RECORDS], (task + 1) * RECORDS_PER_TASK));
  }
}
