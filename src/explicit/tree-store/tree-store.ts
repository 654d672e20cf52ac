/**
 * The exact set of states of a breadth-first search, as the leading thread has it. Between rounds it decides how large
 * each table is, and moves the older states to disk when memory runs short.
 */

import { tmpdir } from "node:os";
import { LimitError } from "../../model/errors.js";
import { StoreFull } from "../store/store.js";
import { firstWord, PARENT_BLOCK, RECORD_BYTES, secondWord } from "./log.js";
import { ID_MASK } from "./part-table.js";
import { SEGMENT_LOAD, writeSegment } from "./segments.js";
import { evenShape, type Shape, shapeFor } from "./shape.js";
import type { IndexTask, RunTasks } from "./state-index.js";
import { LEFT, RIGHT } from "./tree.js";
import { newStoreMemory, StoreView } from "./view.js";

const FIRST_SLOTS = 1 << 11;
/** At each size below `slots`, the index grows by this factor once it is this full. Only a large one is worth filling well. */
const STEPS = [
  { slots: 1 << 20, load: 0.4, growth: 4 },
  { slots: 1 << 23, load: 0.65, growth: 2 },
  { slots: Infinity, load: 0.85, growth: 1.25 },
] as const;
const { load: LARGE_LOAD, growth: GROWTH } = STEPS[2];
const stepAt = (length: number): (typeof STEPS)[number] => STEPS.find(({ slots }) => length < slots) ?? STEPS[2];
const LEAST_GROWTH = 1.05;
/** A round may fill the index this far. */
const FULL_LOAD = 0.97;
/** The most and the least of the memory that whole records get, if they can go to disk. The rest is for what cannot. */
const [MOST_FOR_RECORDS, LEAST_FOR_RECORDS] = [0.75, 0.1];
/** What cannot go to disk is left room to grow until there are this many times the states that fit in memory. */
const GROWTH_ON_DISK = 3.5;
/** Fewer states than this are not worth a file. */
const FEWEST_MOVED = 1 << 13;
/** The tree gets its final shape at this many states, from the latest of them. */
const [SHAPING_STATES, SAMPLE_STATES] = [50_000, 4096];

export interface StoreOptions {
  readonly maxBytes: number;
  /** What else counts against `maxBytes`. */
  readonly otherBytes: () => number;
  readonly usesDisk: boolean;
  /** For the files. By default it is the system's temporary folder. */
  readonly folder?: string | undefined;
}

export class TreeStore extends StoreView {
  /** It may be lowered as the search goes on. */
  maxBytes: number;
  /** For each block of parents, the first state whose parent is in that block or a later one. */
  readonly firstChildren: number[] = [];
  /** Once it is, no id changes any more. */
  isShaped = false;
  /** The search replaces this once it has other threads. */
  runTasks: RunTasks<IndexTask> = (kind, count) => {
    for (let task = 0; task < count; task++) this.index.perform(kind, task);
  };
  private readonly words: number;
  private readonly options: StoreOptions;
  /** Memory that the log has used is not given back. */
  private mostRecords = 0;
  /** Those that are being loaded, whose parts are all here already. */
  private savedStates = 0;

  constructor(words: number, options: StoreOptions) {
    super(newStoreMemory(words, options.maxBytes));
    this.words = words;
    this.options = options;
    this.maxBytes = options.maxBytes;
    this.tree.reset(evenShape(words));
    this.resizeIndex(FIRST_SLOTS);
  }

  /** The states in memory. */
  private get count(): number {
    return this.log.size - this.log.base;
  }

  get bytes(): number {
    this.mostRecords = Math.max(this.mostRecords, this.count);
    return RECORD_BYTES * this.mostRecords + 4 * this.index.slots.length + this.fixedBytes;
  }

  /** What cannot go to disk. */
  private get fixedBytes(): number {
    return this.tree.bytes + this.segments.bytes + 8 * this.firstChildren.length + this.options.otherBytes();
  }

  get spareBytes(): number {
    return this.maxBytes - this.bytes;
  }

  /** How many states a round may add. */
  get room(): number {
    return Math.min(Math.floor(FULL_LOAD * this.index.slots.length), this.log.mostInMemory) - this.count;
  }

  /** Afterwards `room` is at least `states`. Throws `StoreFull` or `DiskFailure` if it cannot be. */
  makeRoom(states: number): void {
    if (!this.isShaped && this.size >= SHAPING_STATES) this.reshape();
    this.tree.makeRoom();
    const { length } = this.index.slots;
    const { load, growth } = stepAt(length);
    if (this.room < states || this.count > load * length) {
      const needed = Math.ceil((this.count + states + 1) / FULL_LOAD);
      const affordable = Math.min(Math.max(needed, Math.ceil(length * growth)), this.mostSlots);
      if (affordable >= Math.max(needed, LEAST_GROWTH * length)) this.resizeIndex(affordable);
      else if (this.room < states || this.count > LARGE_LOAD * length) this.relieve(states);
    }
    if (this.spareBytes < 0) throw new StoreFull();
  }

  /** Memory that records have had cannot be given to the parts later, so a model with many parts goes to disk sooner. */
  private get mostSlots(): number {
    const { maxBytes, fixedBytes } = this;
    const slotBytes = 4 + LARGE_LOAD * RECORD_BYTES;
    const fixedPerSlot = (LARGE_LOAD * fixedBytes) / Math.max(1, this.size, this.savedStates);
    const slots = this.options.usesDisk
      ? Math.max(
          (LEAST_FOR_RECORDS * maxBytes) / slotBytes,
          Math.min(
            (MOST_FOR_RECORDS * maxBytes - fixedBytes) / slotBytes,
            maxBytes / (slotBytes + GROWTH_ON_DISK * fixedPerSlot),
          ),
        )
      : (maxBytes - fixedBytes) / slotBytes;
    return Math.floor(Math.min(slots, this.log.mostInMemory / LARGE_LOAD));
  }

  private resizeIndex(slots: number): void {
    if (LARGE_LOAD * slots > this.log.mostInMemory) throw new StoreFull();
    this.log.reserve(Math.min(slots, this.log.mostInMemory));
    this.index.rebuild(slots, this.count, this.runTasks);
  }

  /** Makes room in an index that has had its share of the memory. */
  private relieve(states: number): void {
    if (this.options.usesDisk && this.count >= 2 * FEWEST_MOVED) this.moveToDisk(this.count >> 1);
    if (this.room < states || this.count > LARGE_LOAD * this.index.slots.length)
      this.resizeIndex(Math.ceil((GROWTH * (this.count + states)) / LARGE_LOAD));
  }

  /** The newer states stay, since most successors that are already stored are among those. */
  private moveToDisk(states: number): void {
    if (!this.isShaped) this.reshape();
    const { log, index } = this;
    const { folder = tmpdir() } = this.options;
    const { length } = index.slots;
    this.mostRecords = Math.max(this.mostRecords, this.count);
    try {
      log.writeOut(log.base + states, folder);
      index.rebuild(Math.ceil(states / SEGMENT_LOAD), states, this.runTasks);
      this.segments.all.push(writeSegment(index, log, folder));
      log.dropBefore(log.base + states);
    } finally {
      this.resizeIndex(length);
    }
  }

  private reshape(): void {
    const { words, size } = this;
    const states = new Int32Array(size * words);
    const [packed, { shape }] = [new Int32Array(words), this.tree];
    for (let state = 0; state < size; state++) states.set(this.read(state, packed), state * words);
    const better = shapeFor(states.subarray(words * Math.max(0, size - SAMPLE_STATES)), words);
    // A shape that suits the latest states may not suit the earlier ones. If neither fits, nothing may read or save the store.
    if (!this.encodeAll(states, better) && !this.encodeAll(states, shape))
      throw new LimitError("it ran out of memory: use smaller parameters, or allow it more");
    this.resizeIndex(this.index.slots.length);
    this.isShaped = true;
  }

  /** Returns whether the parts fitted. */
  private encodeAll(states: Int32Array, shape: Shape): boolean {
    const { words, size, tree, ids } = this;
    const { records } = this.log;
    const packed = new Int32Array(words);
    try {
      tree.reset(shape);
      for (let state = 0; state < size; state++) {
        for (let word = 0; word < words; word++) packed[word] = states[state * words + word];
        while (!tree.encode(packed, ids, true)) tree.makeRoom();
        records[2 * state] = (records[2 * state] & ~ID_MASK) | ids[LEFT];
        records[2 * state + 1] = (records[2 * state + 1] & ~ID_MASK) | ids[RIGHT];
      }
      return true;
    } catch (error) {
      if (!(error instanceof StoreFull)) throw error;
      return false;
    }
  }

  /** Adds one state outside a round, and returns whether it is new. An initial state has the parent -1. */
  add(state: Int32Array, parent: number): boolean {
    if (this.find(state) >= 0) return false;
    this.makeRoom(1);
    const { ids } = this;
    this.tree.encode(state, ids, true);
    this.append([firstWord(ids[LEFT], parent), secondWord(ids[RIGHT], parent)]);
    return true;
  }

  /** Fills an empty store with saved records, whose parts the tree has. */
  load(frames: Iterable<Uint8Array<ArrayBuffer>>, isShaped: boolean, states: number): void {
    this.savedStates = states;
    // Growing step by step would index each state about five times.
    let { length } = this.index.slots;
    while (states > stepAt(length).load * length) length = Math.ceil(length * stepAt(length).growth);
    this.resizeIndex(Math.max(this.index.slots.length, Math.min(length, this.mostSlots)));
    // The records that are still to come hold ids, so those must not change.
    this.isShaped = true;
    for (const { buffer } of frames) {
      for (let records = new Int32Array(buffer); records.length > 0; ) {
        this.makeRoom(1);
        const words = 2 * Math.min(this.room, FEWEST_MOVED);
        this.append(records.subarray(0, words));
        records = records.subarray(words);
      }
    }
    this.isShaped = isShaped || this.log.base > 0;
  }

  private append(records: ArrayLike<number>): void {
    const { log, count } = this;
    log.records.set(records, 2 * count);
    log.resize(log.size + records.length / 2);
    this.index.add(count, this.count);
  }

  /** Notes that the children of `parent`, and of no earlier state, start at `child`. */
  noteChildren(parent: number, child: number): void {
    if (parent === PARENT_BLOCK * this.firstChildren.length) this.firstChildren.push(child);
  }

  /** The state that this one was first found from, or -1 for an initial one. */
  parentOf(state: number): number {
    const { firstChildren, log } = this;
    let [low, high] = [0, firstChildren.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (firstChildren[middle] <= state) low = middle + 1;
      else high = middle;
    }
    log.load(state);
    return low === 0 ? -1 : (low - 1) * PARENT_BLOCK + log.parentInBlock;
  }

  /** The states from an initial one to `state`. */
  pathTo(state: number): Int32Array[] {
    const path: Int32Array[] = [];
    for (let at = state; at >= 0; at = this.parentOf(at)) path.push(this.read(at, new Int32Array(this.words)));
    return path.reverse();
  }
}
