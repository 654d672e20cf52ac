/**
 * The stored states in the order of their discovery, which is also the queue. A record is two words: the ids of the
 * state's halves, with the last byte of its parent's number in their spare bits. The oldest records may be on disk.
 */
import { closeSync } from "node:fs";
import { bytesOf, onDisk, openScratchFile, readAt, writeAt } from "../store/disk.js";
import { ID_BITS, ID_MASK } from "./part-table.js";
import { newRegion, sharedNumbers, viewOf, wordsIn } from "./region.js";

export const RECORD_BYTES = 8;
/** A record tells its parent from the others in a block of this many states. */
export const PARENT_BLOCK = 256;

export const firstWord = (left: number, parent: number): number => left | ((parent & 15) << ID_BITS);
export const secondWord = (right: number, parent: number): number => right | (((parent >> 4) & 15) << ID_BITS);
export const parentInBlock = (first: number, second: number): number =>
  (first >>> ID_BITS) | ((second >>> ID_BITS) << 4);

const [SIZE, BASE, CAPACITY, FILE, HEADER_NUMBERS] = [0, 1, 2, 3, 4];
const RECORDS_PER_READ = 256;

/** A search that starts again leaves its store behind, and with it a file that may be large. */
const closer = new FinalizationRegistry(closeSync);

export interface LogMemory {
  readonly header: Float64Array;
  readonly records: SharedArrayBuffer;
}

export const newLogMemory = (maxBytes: number): LogMemory => ({
  header: sharedNumbers(HEADER_NUMBERS),
  records: newRegion(maxBytes),
});

export class StateLog {
  size = 0;
  /** The states before this one are on disk. */
  base = 0;
  /** Those from `base` on. */
  records: Int32Array = new Int32Array(0);
  /** What `load` has read. */
  left = 0;
  right = 0;
  parentInBlock = 0;
  private readonly memory: LogMemory;
  private cached = { from: 0, records: new Int32Array(0) };

  constructor(memory: LogMemory) {
    this.memory = memory;
  }

  get mostInMemory(): number {
    return wordsIn(this.memory.records) >> 1;
  }

  /** Catches up with what the leading thread has done between rounds. */
  refresh(): void {
    const { header, records } = this.memory;
    this.size = header[SIZE];
    this.base = header[BASE];
    if (2 * header[CAPACITY] !== this.records.length) this.records = viewOf(records, 2 * header[CAPACITY]);
  }

  load(state: number): void {
    // Reading past the end would give zeros, which look like a state.
    if (!(state >= 0 && state < this.size)) throw new Error("a state is missing from the store");
    const records = state < this.base ? this.recordsNear(state) : this.records;
    const at = 2 * (state - (state < this.base ? this.cached.from : this.base));
    this.left = records[at] & ID_MASK;
    this.right = records[at + 1] & ID_MASK;
    this.parentInBlock = parentInBlock(records[at], records[at + 1]);
  }

  private recordsNear(state: number): Int32Array {
    const { from, records } = this.cached;
    if (state < from || 2 * (state - from) >= records.length)
      this.cached = { from: state, records: this.copy(state, Math.min(this.base, state + RECORDS_PER_READ)) };
    return this.cached.records;
  }

  copy(from: number, to: number): Int32Array<ArrayBuffer> {
    const { base } = this;
    const records = new Int32Array(2 * (to - from));
    const split = Math.min(to, Math.max(from, base));
    readAt(this.memory.header[FILE], RECORD_BYTES * from, bytesOf(records.subarray(0, 2 * (split - from))));
    if (to > split) records.set(this.records.subarray(2 * (split - base), 2 * (to - base)), 2 * (split - from));
    return records;
  }

  /** This and the methods below are for the leading thread, between rounds. */
  resize(size: number): void {
    this.size = this.memory.header[SIZE] = size;
  }

  reserve(capacity: number): void {
    if (2 * capacity <= this.records.length) return;
    this.records = viewOf(this.memory.records, 2 * capacity);
    this.memory.header[CAPACITY] = capacity;
  }

  /** Writes the records before `state` to disk, where they may take the place of those in memory. */
  writeOut(state: number, folder: string): void {
    const { header } = this.memory;
    onDisk(folder, () => {
      if (header[FILE] === 0) {
        header[FILE] = openScratchFile(folder);
        closer.register(this, header[FILE]);
      }
      writeAt(header[FILE], RECORD_BYTES * this.base, bytesOf(this.records.subarray(0, 2 * (state - this.base))));
    });
  }

  /** The records before `state` must have been written out. */
  dropBefore(state: number): void {
    this.records.copyWithin(0, 2 * (state - this.base), 2 * (this.size - this.base));
    this.base = this.memory.header[BASE] = state;
  }
}
