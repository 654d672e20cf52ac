/**
 * Gives each sequence of integers one number, its handle, so that a list, a record or a map is an integer like any
 * other value. The empty sequence is 0. Threads that share the buffer agree on every handle.
 */
import { getHeapStatistics } from "node:v8";
import { LimitError } from "./errors.js";
import { acquire, release } from "./lock.js";

/** Untouched pages cost nothing, and a buffer that never moves can be read from compiled code and other threads. */
const [USUAL_WORDS, MOST_WORDS] = [2 ** 28, 2 ** 30];
/** A process is started with a larger heap than this only for a search that the user has given room. */
const LARGE_HEAP_BYTES = 2 ** 33;
const FIRST = 3;
/** The words before the first table of the index. Every lookup reads `SLOTS`, so it has a cache line to itself. */
const [SLOTS, LOCK, END, ENTRIES] = [0, 32, 33, 34];
const FIRST_SLOTS = 1 << 10;
const NEARLY_FULL = 0.95;

export class Pool {
  /** At a handle, the sequence's length and then its items. */
  readonly data: Int32Array;
  /**
   * The handles, by open addressing. A table of n slots starts at word n. One that has been outgrown stays as it is, so a
   * lookup needs no lock: at worst it misses, and is repeated under the lock.
   */
  private readonly index: Int32Array;

  constructor(buffer: SharedArrayBuffer) {
    const words = buffer.byteLength / 8;
    this.data = new Int32Array(buffer, 0, words);
    this.index = new Int32Array(buffer, 4 * words, words);
    Atomics.compareExchange(this.index, END, 0, FIRST);
    Atomics.compareExchange(this.index, SLOTS, 0, FIRST_SLOTS);
  }

  get bytes(): number {
    return 4 * (this.index[END] + 2 * this.index[SLOTS]);
  }

  /** A search that wants to keep its work should stop now. */
  get isNearlyFull(): boolean {
    const { data, index } = this;
    return index[END] > NEARLY_FULL * data.length || index[ENTRIES] > (NEARLY_FULL * index.length) / 4;
  }

  get isLargest(): boolean {
    return this.data.length === MOST_WORDS;
  }

  /** Every sequence so far, as `restore` takes them. */
  get contents(): Int32Array {
    return this.data.subarray(FIRST, Atomics.load(this.index, END));
  }

  /** Gives each handle the meaning that it had in another process. None may have another meaning here. */
  restore(contents: Int32Array): void {
    const own = this.contents;
    if (own.some((word, at) => at < contents.length && word !== contents[at]))
      throw new Error("a checkpoint was opened by a process that had other work first");
    for (let at = own.length; at < contents.length; at += 1 + contents[at]) this.add(contents, at + 1, contents[at]);
  }

  intern(items: ArrayLike<number>, length = items.length): number {
    if (length === 0) return 0;
    const { index } = this;
    const slots = index[SLOTS];
    for (let slot = hashOf(items, 0, length); ; slot++) {
      const handle = index[slots + (slot & (slots - 1))];
      if (handle === 0) return this.add(items, 0, length);
      if (this.holds(handle, items, 0, length)) return handle;
    }
  }

  items(handle: number): number[] {
    const items: number[] = [];
    for (let at = 1; at <= this.data[handle]; at++) items.push(this.data[handle + at]);
    return items;
  }

  private holds(handle: number, items: ArrayLike<number>, start: number, length: number): boolean {
    const { data } = this;
    if (data[handle] !== length) return false;
    for (let at = 0; at < length; at++) if (data[handle + 1 + at] !== items[start + at]) return false;
    return true;
  }

  private add(items: ArrayLike<number>, start: number, length: number): number {
    const { data, index } = this;
    let slot = hashOf(items, start, length);
    acquire(index, LOCK);
    try {
      const handle = index[END];
      if (handle + length >= data.length || 4 * index[ENTRIES] >= index.length)
        throw new LimitError("the lists, records and messages do not fit in memory: use smaller parameters");
      if (2 * index[ENTRIES] >= index[SLOTS]) this.grow();
      const slots = index[SLOTS];
      for (; ; slot++) {
        const known = index[slots + (slot & (slots - 1))];
        if (known === 0) break;
        if (this.holds(known, items, start, length)) return known;
      }
      data[handle] = length;
      for (let at = 0; at < length; at++) data[handle + 1 + at] = items[start + at];
      index[END] = handle + 1 + length;
      index[ENTRIES]++;
      Atomics.store(index, slots + (slot & (slots - 1)), handle);
      return handle;
    } finally {
      release(index, LOCK);
    }
  }

  private grow(): void {
    const { data, index } = this;
    const [slots, end] = [2 * index[SLOTS], index[END]];
    for (let handle = FIRST; handle < end; handle += 1 + data[handle]) {
      let slot = hashOf(data, handle + 1, data[handle]);
      while (index[slots + (slot & (slots - 1))] !== 0) slot++;
      index[slots + (slot & (slots - 1))] = handle;
    }
    Atomics.store(index, SLOTS, slots);
  }
}

function hashOf(items: ArrayLike<number>, start: number, length: number): number {
  let hash = length;
  for (let at = 0; at < length; at++) {
    hash = Math.imul(hash ^ items[start + at], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash & 0x3fffffff;
}

let current: Pool | undefined;

/** For so many words of sequences, and as many of index. */
function reserve(words: number): SharedArrayBuffer {
  try {
    return new SharedArrayBuffer(8 * words);
  } catch (error) {
    if (words < 2 ** 20) throw error;
    return reserve(words / 4);
  }
}

/** The process's pool. A thread that helps another passes that one's buffer, before it makes any value. */
export function pool(buffer?: SharedArrayBuffer): Pool {
  current ??= new Pool(
    buffer ?? reserve(getHeapStatistics().heap_size_limit > LARGE_HEAP_BYTES ? MOST_WORDS : USUAL_WORDS),
  );
  return current;
}
