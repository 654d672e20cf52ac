/** An exact set of packed states, whole and in the order of their discovery, for the small searches of one thread. */

export class StoreFull extends Error {}

const FIRST_SLOTS = 1 << 13;
/** Up to this size the table grows fourfold, since rebuilding it costs more than the room. */
const LAST_LEAP_WORDS = 1 << 24;
/** Past this size the whole budget is reserved at once: untouched pages cost nothing, and copying would. */
const LAST_COPIED_WORDS = 1 << 21;
const LARGEST_ARRAY = 2 ** 31 - 1;

export function hashOf(words: Int32Array, start: number, length: number): number {
  let hash = 0;
  for (let at = start; at < start + length; at++) {
    hash = Math.imul(hash ^ words[at], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 13);
}

export function allocate(length: number): Int32Array {
  try {
    return new Int32Array(length);
  } catch {
    throw new StoreFull();
  }
}

export class StateStore {
  size = 0;
  /** The number of the state that `add` was last given. */
  latest = -1;
  /** Each state's words, then the number of its parent. */
  private records: Int32Array;
  /** Open addressing: a hash, then a state's number plus one. The hash only saves comparisons. */
  private slots = allocate(2 * FIRST_SLOTS);
  private readonly words: number;
  private readonly budgetWords: number;
  private readonly otherBytes: (() => number) | undefined;
  private otherWords = 0;

  /** `otherBytes` is what else counts against the budget. */
  constructor(words: number, maxBytes: number, otherBytes?: () => number) {
    this.words = words;
    this.records = allocate(64 * (words + 1));
    this.budgetWords = Math.floor(maxBytes / 4);
    this.otherBytes = otherBytes;
  }

  /** The state's number; or if it is not here, the complement of the free slot that it would take. */
  find(source: Int32Array, start: number, hash: number): number {
    const { slots, records, words } = this;
    const mask = slots.length - 1;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const state = slots[slot + 1] - 1;
      if (state < 0) return ~slot;
      if (slots[slot] !== hash) continue;
      const record = state * (words + 1);
      let at = 0;
      while (at < words && records[record + at] === source[start + at]) at++;
      if (at === words) return state;
    }
  }

  read(state: number, into: Int32Array): Int32Array {
    const { records, words } = this;
    // Reading past the end would give zeros, which look like a state.
    if (state * (words + 1) + words >= records.length) throw new Error("a state is missing from the store");
    for (let at = 0, record = state * (words + 1); at < words; at++) into[at] = records[record + at];
    return into;
  }

  /** The state that this one was first found from, or -1 for an initial one. */
  parentOf(state: number): number {
    return this.records[state * (this.words + 1) + this.words];
  }

  /** The states from an initial one to `state`. */
  pathTo(state: number): Int32Array[] {
    const path: Int32Array[] = [];
    for (let at = state; at >= 0; at = this.parentOf(at)) {
      path.push(this.read(at, new Int32Array(this.words)));
    }
    return path.reverse();
  }

  /** Returns whether the state is new. Throws `StoreFull` if it does not fit. */
  add(source: Int32Array, start: number, hash: number, parent: number): boolean {
    const slot = ~this.find(source, start, hash);
    this.latest = slot < 0 ? ~slot : this.size;
    if (slot < 0) return false;
    const { slots, words } = this;
    const record = this.size * (words + 1);
    if ((this.size & 1023) === 0 && this.otherBytes) this.otherWords = Math.floor(this.otherBytes() / 4);
    this.requireRoom(slots.length);
    if (record + words >= this.records.length) this.growRecords();
    const { records } = this;
    for (let at = 0; at < words; at++) records[record + at] = source[start + at];
    records[record + words] = parent;
    slots[slot] = hash;
    slots[slot + 1] = ++this.size;
    if (this.size * 3 > slots.length) this.growSlots();
    return true;
  }

  /** Each state's words, and then the number of its parent. */
  get contents(): Int32Array {
    return this.records.subarray(0, this.size * (this.words + 1));
  }

  get spareBytes(): number {
    return 4 * (this.budgetWords - this.size * (this.words + 1) - this.slots.length) - (this.otherBytes?.() ?? 0);
  }

  /** Cheaper than a new store, while this one is small. */
  clear(): void {
    if (this.slots.length > 2 * FIRST_SLOTS) this.slots = allocate(2 * FIRST_SLOTS);
    else this.slots.fill(0);
    this.size = 0;
  }

  private requireRoom(slotWords: number): void {
    if ((this.size + 1) * (this.words + 1) + slotWords + this.otherWords > this.budgetWords) throw new StoreFull();
  }

  private growRecords(): void {
    const { length } = this.records;
    const wanted = Math.min(length < LAST_COPIED_WORDS ? length * 4 : this.budgetWords, LARGEST_ARRAY);
    if (wanted <= length + this.words) throw new StoreFull();
    let records: Int32Array;
    try {
      records = allocate(wanted);
    } catch {
      records = allocate(Math.min(length * 2, LARGEST_ARRAY));
    }
    records.set(this.records);
    this.records = records;
  }

  private growSlots(): void {
    const old = this.slots;
    const leaps = old.length < LAST_LEAP_WORDS && 32 * old.length < this.budgetWords;
    const length = old.length * (leaps ? 4 : 2);
    this.requireRoom(old.length + length);
    if (old.length >= 2 ** 30) throw new StoreFull();
    const slots = allocate(length);
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}
