/** Gives each sequence of one length a number, its id. Any thread may add one, and the table grows between rounds. */
import { hashOf, StoreFull } from "../store/store.js";
import { homeOf, newRegion, sharedWords, viewOf } from "./region.js";

export const ID_BITS = 28;
export const ID_MASK = (1 << ID_BITS) - 1;
/** A slot that some thread is about to fill. No id is large enough to look like this. */
const BUSY = -1;
/** Threads keep changing the count, so it has a cache line to itself. */
const [COUNT, SLOTS, SETTLED, HEADER_WORDS] = [0, 16, 17, 32];
const FIRST_SLOTS = 256;
/** A table below this size costs too little to be worth filling well. */
const SMALL_SLOTS = 1 << 16;
/** The table grows at the first load, and refuses a sequence at the second. */
const [SMALL_LOAD, LARGE_LOAD, FULL_LOAD] = [0.3, 0.75, 0.9];

export interface PartMemory {
  readonly header: Int32Array;
  readonly items: SharedArrayBuffer;
  readonly slots: SharedArrayBuffer;
}

export const newPartMemory = (maxBytes: number): PartMemory => ({
  header: sharedWords(HEADER_WORDS),
  items: newRegion(maxBytes),
  slots: newRegion(maxBytes),
});

export class PartTable {
  readonly width: number;
  /** The sequences, in the order of their ids. */
  items: Int32Array = new Int32Array(0);
  /** Open addressing: a few bits of the hash, and an id plus one. */
  slots: Int32Array = new Int32Array(0);
  private readonly memory: PartMemory;
  private capacity = 0;
  /** The ids below this were given out before this round, so a plain read sees their items. */
  settled = 0;

  constructor(memory: PartMemory, width: number) {
    this.memory = memory;
    this.width = width;
  }

  get count(): number {
    return this.memory.header[COUNT];
  }

  get bytes(): number {
    return 4 * (this.count * this.width + this.slots.length);
  }

  /** Catches up with what the leading thread has done between rounds. */
  refresh(): void {
    const { header, items, slots } = this.memory;
    this.settled = header[SETTLED];
    if (header[SLOTS] === this.slots.length) return;
    this.capacity = Math.floor(FULL_LOAD * header[SLOTS]);
    this.items = viewOf(items, this.capacity * this.width);
    this.slots = viewOf(slots, header[SLOTS]);
  }

  /** The id of the sequence at `start`. It is -1 if that is new, and either the table is full or `adds` is false. */
  intern(key: Int32Array, start: number, adds: boolean): number {
    const { slots, items, width, settled } = this;
    const hash = hashOf(key, start, width);
    const tag = hash << ID_BITS;
    for (let slot = homeOf(hash, slots.length); ; slot = slot + 1 === slots.length ? 0 : slot + 1) {
      let entry = slots[slot];
      if (entry === 0) {
        if (!adds) return -1;
        entry = Atomics.compareExchange(slots, slot, 0, BUSY);
        if (entry === 0) return this.fill(slot, tag, key, start);
      }
      if ((entry & ID_MASK) > settled) {
        do entry = Atomics.load(slots, slot);
        while (entry === BUSY);
        if (entry === 0) return -1;
      }
      if ((entry & ~ID_MASK) !== tag) continue;
      const id = (entry & ID_MASK) - 1;
      let at = 0;
      while (at < width && items[id * width + at] === key[start + at]) at++;
      if (at === width) return id;
    }
  }

  private fill(slot: number, tag: number, key: Int32Array, start: number): number {
    const { header } = this.memory;
    const id = Atomics.add(header, COUNT, 1);
    const fits = id < this.capacity;
    if (fits) for (let at = 0; at < this.width; at++) this.items[id * this.width + at] = key[start + at];
    else Atomics.sub(header, COUNT, 1);
    Atomics.store(this.slots, slot, fits ? tag | (id + 1) : 0);
    return fits ? id : -1;
  }

  /** For the leading thread, between rounds. There is then room for at least one more. */
  makeRoom(): void {
    const { count, slots } = this;
    const isSmall = slots.length < SMALL_SLOTS;
    if (count >= (isSmall ? SMALL_LOAD : LARGE_LOAD) * slots.length)
      this.rebuild(Math.max(FIRST_SLOTS, Math.ceil(slots.length * (isSmall ? 4 : 1.5))));
    this.settled = this.memory.header[SETTLED] = count;
  }

  /** For the leading thread. `fill` writes the items of so many sequences, which replace any others. */
  reset(count: number, fill?: (items: Int32Array) => void): void {
    fill?.(viewOf(this.memory.items, count * this.width));
    this.memory.header[COUNT] = count;
    this.rebuild(Math.max(FIRST_SLOTS, Math.ceil(count / (count < SMALL_SLOTS ? SMALL_LOAD / 2 : 0.6))));
  }

  private rebuild(length: number): void {
    const { memory, width, count } = this;
    if (FULL_LOAD * length >= ID_MASK - 1) throw new StoreFull();
    const items = viewOf(memory.items, Math.floor(FULL_LOAD * length) * width);
    const slots = viewOf(memory.slots, length).fill(0);
    for (let id = 0; id < count; id++) {
      const hash = hashOf(items, id * width, width);
      let slot = homeOf(hash, length);
      while (slots[slot] !== 0) slot = slot + 1 === length ? 0 : slot + 1;
      slots[slot] = (hash << ID_BITS) | (id + 1);
    }
    memory.header[SLOTS] = length;
    memory.header[SETTLED] = count;
    this.refresh();
  }
}
