/** The part of a packed state that holds its grow-only sets. A state with larger sets can copy every step of another. */
import { pool } from "../../model/pool.js";
import type { Message } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import type { Layout } from "../compile/layout.js";
import { isSubset } from "../saturated/sets.js";

export class PackedSets {
  /** The bits of the sets that have one for each possible message. */
  readonly dense: Int32Array;
  /** Those, and the words that hold a sorted list of messages. */
  readonly mask: Int32Array;
  private readonly denseWords: number[];
  private readonly sparseWords: number[];

  constructor({ fields, words, isSparse }: Layout, sets: readonly Message[]) {
    this.dense = new Int32Array(words);
    for (const { id } of sets.filter((each) => !isSparse(each)))
      for (const bit of fields[id].positions) this.dense[bit >> 5] |= 1 << bit;
    this.denseWords = [...this.dense.keys()].filter((word) => this.dense[word] !== 0);
    this.sparseWords = sets.filter(isSparse).map(({ id }) => fields[id].positions[0] >> 5);
    this.mask = this.dense.map((bits, word) => (this.sparseWords.includes(word) ? -1 : bits));
  }

  /** For two states that are equal in all else. The outer one starts at word `start` of its array. */
  includes(outer: Int32Array, start: number, inner: Int32Array, innerStart = 0): boolean {
    const { denseWords, sparseWords } = this;
    for (let at = 0; at < denseWords.length; at++)
      if ((inner[innerStart + denseWords[at]] & ~outer[start + denseWords[at]]) !== 0) return false;
    for (let at = 0; at < sparseWords.length; at++) {
      const [some, all] = [inner[innerStart + sparseWords[at]], outer[start + sparseWords[at]]];
      if (!isSubset(pool().data, some, all)) return false;
    }
    return true;
  }

  areEqualInAllElse(a: Int32Array, b: Int32Array): boolean {
    const { mask } = this;
    for (let word = 0; word < mask.length; word++) if (((a[word] ^ b[word]) & ~mask[word]) !== 0) return false;
    return true;
  }

  addTo(state: Int32Array, other: Int32Array): void {
    for (const word of this.denseWords) state[word] |= other[word];
    for (const word of this.sparseWords)
      if (!isSubset(pool().data, other[word], state[word]))
        state[word] = pack([...new Set([...unpack(state[word]), ...unpack(other[word])])].sort((a, b) => a - b));
  }
}
