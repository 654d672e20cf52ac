/**
 * Gives each element a hash of its part in a state, which no renaming changes. That is a sum over the state's words, and
 * one state after another mostly has the same words, so only those that differ are looked at.
 */
import { generated, unrolled } from "../compile/generated.js";
import type { Cell, MovingCells } from "./cells.js";
import { type Mover, mix } from "./movers.js";

const CACHE_BITS = 12;

export class Signatures {
  /** The latest state, and its signatures. */
  readonly state: Int32Array;
  readonly values: Int32Array;
  private readonly cells: MovingCells;
  readonly update: (next: Int32Array) => void;
  /** For recent contents of words: the word's position plus one, its moving bits, and what it adds to each signature. */
  private readonly cache: Int32Array;

  constructor(cells: MovingCells) {
    const [words, count] = [cells.bits.length, cells.firstOfSort.length];
    this.cells = cells;
    this.state = new Int32Array(words);
    this.values = new Int32Array(count);
    this.cache = new Int32Array((2 + count) << CACHE_BITS);
    const { state, values, cache } = this;
    const visit = (word: number): string => {
      const bits = cells.bits[word];
      const change = bits === 0 ? "" : `if(((w^state[${word}])&${bits})!==0)change(${word},w&${bits});`;
      return `w=next[${word}];${change}state[${word}]=w;`;
    };
    // `shares` has what each word now adds to each signature.
    this.update = generated(
      { state, values, cache, shares: new Int32Array(words * count), workOut: this.workOut.bind(this) },
      `function change(word,bits){
        const e=(Math.imul(bits+Math.imul(word,0x2c1b3c6d),0x9e3779b1)>>>${32 - CACHE_BITS})*${2 + count},o=word*${count};
        if(cache[e]!==word+1||cache[e+1]!==bits)workOut(word,bits,e);
        let x=0;${unrolled(count, (at) => `x=cache[e+${2 + at}];values[${at}]+=x-shares[o+${at}];shares[o+${at}]=x;`)}
      }
      return (next)=>{let w=0;${unrolled(words, visit)}};`,
    );
  }

  private workOut(word: number, contents: number, entry: number): void {
    const { cache } = this;
    const first = entry + 2;
    cache[entry] = word + 1;
    cache[entry + 1] = contents;
    for (let element = 0; element < this.values.length; element++) cache[first + element] = 0;
    for (let bits = contents; bits !== 0; ) {
      const cell = this.cells.highest(word, bits);
      bits &= ~(cell.mask << cell.bit);
      const value = (contents >>> cell.bit) & cell.mask;
      const { elements, valueBase, mover } = cell;
      if (mover) {
        this.addInside(cell, mover, value, first);
        continue;
      }
      const feature = mix(cell.family, valueBase === undefined ? value : elements.indexOf(valueBase + value));
      for (let at = 0; at < elements.length; at++) cache[first + elements[at]] += mix(feature, at);
      if (valueBase !== undefined) cache[first + valueBase + value] += mix(feature, -2);
    }
  }

  private addInside({ elements, family }: Cell, mover: Mover, handle: number, first: number): void {
    const { cache } = this;
    const { profiles } = mover;
    const start = mover.profile(handle);
    const feature = mix(family, profiles[start]);
    for (let at = 0; at < elements.length; at++)
      cache[first + elements[at]] += mix(feature + profiles[start + 1 + elements[at]], at);
    for (let element = 0; element < this.values.length; element++)
      cache[first + element] += mix(feature, profiles[start + 1 + element]);
  }
}
