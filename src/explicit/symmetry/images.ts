/** Applies a renaming to a packed state. One that comes up often gets code of its own, which moves many cells at once. */

import { pool } from "../../model/pool.js";
import { generated } from "../compile/generated.js";
import { type MovingCells, targetOf } from "./cells.js";
import type { Mover } from "./movers.js";

type Apply = (source: Int32Array, image: Int32Array) => void;

/** Compiling a renaming costs about as much as applying it this often. */
const USES_BEFORE_COMPILING = 3000;
/** Beyond these, there would be too much code. */
const [MOST_CODES, MOST_CELLS] = [1 << 14, 1500];

function compile(cells: MovingCells, renaming: Int32Array): Apply {
  const movers: Mover[] = [];
  const terms = Array.from(cells.bits, (bits, word) => (bits === -1 ? [] : [`(s[${word}]&${~bits})`]));
  /** For each word, the masks of the plain cells that come from one word by one shift. */
  const moves = Array.from(cells.bits, () => new Map<string, number>());
  for (const cell of cells.all) {
    const { bit, mask, mover, valueBase } = cell;
    const target = targetOf(cell, renaming);
    const [from, shift] = [`s[${bit >> 5}]`, (target & 31) - (bit & 31)];
    if (mover) terms[target >> 5].push(`movers[${movers.push(mover) - 1}].rename(${from},${pool().intern(renaming)})`);
    else if (valueBase !== undefined)
      terms[target >> 5].push(
        `((x=(${from}>>>${bit & 31})&${mask})===0?0:(numbers[x+(${valueBase})]-(${valueBase}))<<${target & 31})`,
      );
    else {
      const shifted = shift < 0 ? `${from}>>>${-shift}` : `${from}<<${shift}`;
      moves[target >> 5].set(shifted, (moves[target >> 5].get(shifted) ?? 0) | (mask << target));
    }
  }
  const body = terms.map((own, word) => {
    const moved = Array.from(moves[word], ([shifted, mask]) => `((${shifted})&${mask})`);
    return `t[${word}]=${[...own, ...moved].join("|")};`;
  });
  return generated({ movers, numbers: renaming.slice() }, `return (s,t)=>{let x=0;${body.join("")}};`);
}

export class Images {
  private readonly cells: MovingCells;
  /** A renaming's code has a digit for each element. For each, the weight of its digit, or 0 if none is compiled. */
  private readonly weights: Int32Array;
  private readonly uses: Int32Array;
  private readonly compiled: (Apply | undefined)[];

  constructor(cells: MovingCells) {
    const { firstOfSort, all } = cells;
    let codes = 1;
    const weights = firstOfSort.map((first) => {
      const weight = codes;
      codes *= firstOfSort.lastIndexOf(first) - first + 1;
      return weight;
    });
    const compiles = codes <= MOST_CODES && all.length <= MOST_CELLS;
    this.cells = cells;
    this.weights = Int32Array.from(weights, (weight) => (compiles ? weight : 0));
    this.uses = new Int32Array(compiles ? codes : 0);
    this.compiled = new Array<Apply | undefined>(this.uses.length).fill(undefined);
  }

  /** `renaming` has each element's new number. The two states must be different arrays. */
  apply(renaming: Int32Array, source: Int32Array, image: Int32Array): void {
    if (this.uses.length > 0) {
      const { firstOfSort } = this.cells;
      let code = 0;
      for (let element = 0; element < renaming.length; element++)
        code += this.weights[element] * (renaming[element] - firstOfSort[element]);
      const compiled = this.compiled[code];
      if (compiled !== undefined) {
        compiled(source, image);
        return;
      }
      if (++this.uses[code] === USES_BEFORE_COMPILING) this.compiled[code] = compile(this.cells, renaming);
    }
    this.applyCellByCell(renaming, source, image);
  }

  private applyCellByCell(renaming: Int32Array, source: Int32Array, image: Int32Array): void {
    const { cells } = this;
    let handle = 0;
    for (let word = 0; word < image.length; word++) image[word] = source[word] & ~cells.bits[word];
    for (let word = 0; word < image.length; word++) {
      for (let bits = source[word] & cells.bits[word]; bits !== 0; ) {
        const cell = cells.highest(word, bits);
        const { valueBase, mover } = cell;
        const value = (bits >>> cell.bit) & cell.mask;
        const bit = targetOf(cell, renaming);
        bits &= ~(cell.mask << cell.bit);
        if (mover) {
          handle ||= pool().intern(renaming);
          image[bit >> 5] = mover.rename(value, handle);
        } else image[bit >> 5] |= (valueBase === undefined ? value : renaming[valueBase + value] - valueBase) << bit;
      }
    }
  }
}
