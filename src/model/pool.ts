/**
 * Gives each sequence of integers one number, its handle, so that a list, a record or a map is an integer like any
 * other value. The empty sequence is 0. Threads that share the buffer agree on every handle.
 */
import { LimitError } from "./errors.js";

/** Untouched pages cost nothing, and a buffer that never moves can be read from compiled code and other threads. */
const CAPACITY = 2 ** 28;
const [LOCK, END, FIRST] = [1, 2, 3];

export class Pool {
  /** At a handle, the sequence's length and then its items. */
  readonly data: Int32Array;
  /** This thread's index of the handles below `indexed`, by open addressing. */
  private slots = new Int32Array(1 << 10);
  private entries = 0;
  private indexed = FIRST;

  constructor(buffer: SharedArrayBuffer) {
    this.data = new Int32Array(buffer);
    Atomics.compareExchange(this.data, END, 0, FIRST);
  }

  /** The memory that this thread's view of the pool takes. */
  get bytes(): number {
    return 4 * (this.data[END] + this.slots.length);
  }

  /** Every sequence so far, as `restore` takes them. */
  get contents(): Int32Array {
    return this.data.subarray(FIRST, Atomics.load(this.data, END));
  }

  /** Gives each handle the meaning that it had in another process. None may have another meaning here. */
  restore(contents: Int32Array): void {
    const own = this.contents;
    if (own.some((word, at) => at < contents.length && word !== contents[at]))
      throw new Error("a checkpoint was opened by a process that had other work first");
    if (own.length >= contents.length) return;
    this.data.set(contents, FIRST);
    Atomics.store(this.data, END, FIRST + contents.length);
  }

  intern(items: ArrayLike<number>, length = items.length): number {
    if (length === 0) return 0;
    return this.slots[this.slotFor(items, 0, length)] || this.add(items, length);
  }

  items(handle: number): number[] {
    const items: number[] = [];
    for (let at = 1; at <= this.data[handle]; at++) items.push(this.data[handle + at]);
    return items;
  }

  private slotFor(items: ArrayLike<number>, start: number, length: number): number {
    const { data, slots } = this;
    let hash = length;
    for (let at = 0; at < length; at++) {
      hash = Math.imul(hash ^ items[start + at], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    for (let slot = hash & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const handle = slots[slot];
      if (handle === 0) return slot;
      if (data[handle] !== length) continue;
      let at = 0;
      while (at < length && data[handle + 1 + at] === items[start + at]) at++;
      if (at === length) return slot;
    }
  }

  private add(items: ArrayLike<number>, length: number): number {
    const { data } = this;
    this.catchUp();
    while (Atomics.compareExchange(data, LOCK, 0, 1) !== 0) Atomics.wait(data, LOCK, 1, 0.05);
    try {
      this.catchUp();
      const known = this.slots[this.slotFor(items, 0, length)];
      if (known) return known;
      const handle = this.indexed;
      if (handle + length >= data.length)
        throw new LimitError("the lists, records and messages do not fit in memory: use smaller parameters");
      data[handle] = length;
      for (let at = 0; at < length; at++) data[handle + 1 + at] = items[at];
      Atomics.store(data, END, handle + 1 + length);
      return handle;
    } finally {
      Atomics.store(data, LOCK, 0);
    }
  }

  /** Indexes what any thread has added. */
  private catchUp(): void {
    const { data } = this;
    for (const end = Atomics.load(data, END); this.indexed < end; ) {
      if (2 * ++this.entries > this.slots.length) {
        this.slots = new Int32Array(4 * this.slots.length);
        [this.entries, this.indexed] = [1, FIRST];
      }
      this.slots[this.slotFor(data, this.indexed + 1, data[this.indexed])] = this.indexed;
      this.indexed += 1 + data[this.indexed];
    }
  }
}

let current: Pool | undefined;

function reserve(words: number): SharedArrayBuffer {
  try {
    return new SharedArrayBuffer(4 * words);
  } catch (error) {
    if (words < 2 ** 20) throw error;
    return reserve(words / 4);
  }
}

/** The process's pool. A thread that helps another passes that one's buffer, before it makes any value. */
export function pool(buffer?: SharedArrayBuffer): Pool {
  current ??= new Pool(buffer ?? reserve(CAPACITY));
  return current;
}
