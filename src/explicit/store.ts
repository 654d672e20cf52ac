/** An exact set of packed states, in the order of their discovery. */

export class StoreFull extends Error {}

const FIRST_SLOTS = 1 << 12;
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

function allocate(length: number): Int32Array {
  try {
    return new Int32Array(length);
  } catch {
    throw new StoreFull();
  }
}

export class StateStore {
  size = 0;
  /** Each state's words, then the number of its parent. */
  private records: Int32Array;
  /** Open addressing: a hash, then a state's number plus one. The hash only saves comparisons. */
  private slots: Int32Array = new Int32Array(2 * FIRST_SLOTS);
  private readonly words: number;
  private readonly budgetWords: number;

  constructor(words: number, maxBytes: number) {
    this.words = words;
    this.budgetWords = Math.floor(maxBytes / 4);
    this.records = new Int32Array(64 * (words + 1));
  }

  /** Reads the slot for a hash. Doing so for a batch of hashes lets their cache misses overlap. */
  touch(hash: number): number {
    return this.slots[(hash << 1) & (this.slots.length - 1)];
  }

  /** Returns whether the state is new. Throws `StoreFull` if it does not fit. */
  add(source: Int32Array, start: number, hash: number, parent: number): boolean {
    const { slots, records, words } = this;
    const mask = slots.length - 1;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] !== hash) continue;
      const record = (slots[slot + 1] - 1) * (words + 1);
      let at = 0;
      while (at < words && records[record + at] === source[start + at]) at++;
      if (at === words) return false;
    }
    const record = this.size * (words + 1);
    this.requireRoom(slots.length);
    if (record + words >= records.length) this.growRecords();
    const target = this.records;
    for (let at = 0; at < words; at++) target[record + at] = source[start + at];
    target[record + words] = parent;
    slots[slot] = hash;
    slots[slot + 1] = ++this.size;
    if (this.size * 3 > slots.length) this.growSlots();
    return true;
  }

  private requireRoom(slotWords: number): void {
    if ((this.size + 1) * (this.words + 1) + slotWords > this.budgetWords) throw new StoreFull();
  }

  private growRecords(): void {
    const { length } = this.records;
    const wanted = Math.min(length < LAST_COPIED_WORDS ? length * 4 : this.budgetWords, LARGEST_ARRAY);
    if (wanted <= length + this.words) throw new StoreFull();
    let grown: Int32Array;
    try {
      grown = allocate(wanted);
    } catch {
      grown = allocate(Math.min(length * 2, LARGEST_ARRAY));
    }
    grown.set(this.records);
    this.records = grown;
  }

  private growSlots(): void {
    const old = this.slots;
    this.requireRoom(3 * old.length);
    if (old.length >= 2 ** 30) throw new StoreFull();
    const slots = allocate(2 * old.length);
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

  read(state: number, into: Int32Array): Int32Array {
    const { records, words } = this;
    for (let at = 0, record = state * (words + 1); at < words; at++) into[at] = records[record + at];
    return into;
  }

  /** The states from the first one to `state`. */
  pathTo(state: number): Int32Array[] {
    const path: Int32Array[] = [];
    for (let at = state; at >= 0; at = this.records[at * (this.words + 1) + this.words]) {
      path.push(this.read(at, new Int32Array(this.words)));
    }
    return path.reverse();
  }
}
