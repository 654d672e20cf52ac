/** Remembers a function of three integers, for good. */

export function hashOfThree(a: number, b: number, c: number): number {
  const hash = Math.imul(Math.imul(a, 0x9e3779b1) + Math.imul(b, 0x85ebca6b) + c, 0xc2b2ae35);
  return hash ^ (hash >>> 15);
}

export class Memo {
  /** Open addressing: three keys, and the result plus one. */
  private slots = new Int32Array(4 << 8);
  private size = 0;

  get bytes(): number {
    return this.slots.byteLength;
  }

  /** -1 if there is none yet. */
  get(a: number, b: number, c: number): number {
    return this.slots[this.slotFor(a, b, c) + 3] - 1;
  }

  /** Returns the result, which must not be negative. */
  set(a: number, b: number, c: number, result: number): number {
    if (8 * ++this.size > this.slots.length) this.grow();
    this.put(a, b, c, result + 1);
    return result;
  }

  private put(a: number, b: number, c: number, stored: number): void {
    const [at, { slots }] = [this.slotFor(a, b, c), this];
    slots[at] = a;
    slots[at + 1] = b;
    slots[at + 2] = c;
    slots[at + 3] = stored;
  }

  private slotFor(a: number, b: number, c: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let at = (hashOfThree(a, b, c) << 2) & mask;
    while (slots[at + 3] !== 0 && (slots[at] !== a || slots[at + 1] !== b || slots[at + 2] !== c)) at = (at + 4) & mask;
    return at;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += 4)
      if (old[at + 3] !== 0) this.put(old[at], old[at + 1], old[at + 2], old[at + 3]);
  }
}
