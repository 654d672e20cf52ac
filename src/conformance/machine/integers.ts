/** Collections of 32-bit integers that lie outside the heap, for what grows with a log. */

export class Integers {
  data = new Int32Array(16);
  length = 0;

  push(value: number): void {
    if (this.length === this.data.length) {
      const larger = new Int32Array(2 * this.length);
      larger.set(this.data);
      this.data = larger;
    }
    this.data[this.length++] = value;
  }
}

/** Numbers its keys from 0, in the order in which they are added. Unlike a `Map`, it can hold more than 2^24. */
export class Numbering {
  readonly keys = new Integers();
  /** By open addressing: one more than a key's number, or 0. */
  private slots = new Int32Array(16);

  /** -1 if the key was never added. */
  find(key: number): number {
    return this.slots[this.slotOf(key)] - 1;
  }

  add(key: number): number {
    const { keys } = this;
    const slot = this.slotOf(key);
    if (this.slots[slot] > 0) return this.slots[slot] - 1;
    keys.push(key);
    this.slots[slot] = keys.length;
    if (2 * keys.length > this.slots.length) {
      this.slots = new Int32Array(2 * this.slots.length);
      for (let at = 0; at < keys.length; at++) this.slots[this.slotOf(keys.data[at])] = at + 1;
    }
    return keys.length - 1;
  }

  private slotOf(key: number): number {
    const { slots, keys } = this;
    let slot = Math.imul(key, 0x9e3779b1) >>> (Math.clz32(slots.length) + 1);
    while (slots[slot] > 0 && keys.data[slots[slot] - 1] !== key) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }
}
