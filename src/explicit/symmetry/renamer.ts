/** Orders the elements of sorts by a signature that no renaming changes, and tries every order of the ties. */
import { pool } from "../../model/pool.js";
import type { Sort, Type } from "../../model/protocol.js";
import { type Layout, maskOf } from "../compile/layout.js";
import { Mover, mix } from "./movers.js";

export type Canonicalize = (state: Int32Array) => void;

export const sortIn = (type: Type): Sort | undefined => (type.kind === "sort" ? type.sort : undefined);

/** A cell that a renaming can move or change. Elements of all renamed sorts share one numbering. */
interface Cell {
  bit: number;
  mask: number;
  index: number;
  positions: Int32Array;
  /** The renamed elements among its keys, and how far the cell moves when each goes up by one. */
  elements: number[];
  strides: number[];
  /** If it stores an element of a renamed sort, that element's number less the stored value. */
  valueBase: number | undefined;
  /** If it holds a handle of something that has renamed elements inside. */
  mover: Mover | undefined;
  /** Equal for cells that a renaming can map to one another. */
  family: number;
  /** What it holds in the state at hand. */
  value: number;
}

export class Renamer {
  private readonly cells: Cell[] = [];
  /** For each bit of a state, the cell that covers it. */
  private readonly cellAtBit: (Cell | undefined)[];
  private readonly movingBits: Int32Array;
  /** For each element, the number of its sort's first element. */
  private readonly firstOfSort: number[] = [];
  private readonly sortParts: Canonicalize;
  private readonly occupied: Cell[] = [];
  private occupiedCount = 0;
  private readonly signatures: Int32Array;
  /** The elements in order of signature. */
  private readonly order: Int32Array;
  /** For each place in `order`, the nearest earlier place whose element can swap with it and change nothing. */
  private readonly twin: Int32Array;
  private readonly tieStart: Int32Array;
  private readonly placed: Uint8Array;
  private readonly renaming: Int32Array;
  private readonly source: Int32Array;
  private readonly image: Int32Array;
  private hasBest = false;
  /** Hears of the new number of each element, whenever a renaming gives the least image so far. */
  onBest: ((renaming: Int32Array) => void) | undefined;
  /** The same, whenever one gives that image again. */
  private onTie: ((renaming: Int32Array) => void) | undefined;

  constructor(layout: Layout, sorts: Sort[], sortParts: Canonicalize) {
    const { instance, words } = layout;
    const bases = new Map<Sort | undefined, number>();
    for (const sort of sorts) {
      const first = this.firstOfSort.length;
      bases.set(sort, first - 1);
      for (let element = 0; element < instance.size(sort); element++) this.firstOfSort.push(first);
    }
    for (const table of instance.protocol.tables) {
      const { positions, width } = layout.fields[table.id];
      const valueBase = table.kind === "variable" ? bases.get(sortIn(table.type)) : undefined;
      const isSparse = table.kind === "message" && layout.isSparse(table);
      const all = { bases, count: this.firstOfSort.length };
      const mover =
        table.kind === "variable"
          ? Mover.forType(table.type, all)
          : isSparse
            ? Mover.forChannel(table, all)
            : undefined;
      for (const [index, bit] of positions.entries()) {
        const cell: Cell = {
          bit,
          mask: maskOf(width),
          index,
          positions,
          elements: [],
          strides: [],
          valueBase,
          mover,
          family: table.id,
          value: 0,
        };
        for (const [at, key] of (isSparse ? [] : instance.combination(table.keys, index)).entries()) {
          const sort = sortIn(table.keys[at].type);
          const base = key > 0 ? bases.get(sort) : undefined;
          if (base !== undefined) {
            cell.elements.push(base + key);
            cell.strides.push(instance.combinationCount(table.keys.slice(at + 1)));
            cell.family = mix(cell.family, -2 - cell.elements.indexOf(base + key));
          } else if (!sort || sort !== layout.blocks?.sort) cell.family = mix(cell.family, key);
        }
        if (cell.elements.length > 0 || valueBase !== undefined || mover) this.cells.push(cell);
      }
    }
    this.cellAtBit = new Array<Cell | undefined>(32 * words).fill(undefined);
    this.movingBits = new Int32Array(words);
    for (const cell of this.cells) {
      this.movingBits[cell.bit >> 5] |= cell.mask << cell.bit;
      this.cellAtBit.fill(cell, cell.bit, cell.bit + 32 - Math.clz32(cell.mask));
    }
    const elements = this.firstOfSort.length;
    this.sortParts = sortParts;
    this.signatures = new Int32Array(elements);
    this.order = new Int32Array(elements);
    this.twin = new Int32Array(elements);
    this.tieStart = new Int32Array(elements);
    this.placed = new Uint8Array(elements);
    this.renaming = new Int32Array(elements);
    this.source = new Int32Array(words);
    this.image = new Int32Array(words);
  }

  canonicalize(state: Int32Array): void {
    for (let word = 0; word < state.length; word++) this.source[word] = state[word];
    this.sign();
    this.orderElements();
    this.hasBest = false;
    this.arrange(0, state);
  }

  /** Like `canonicalize`, and gives every renaming that leads there, as the handle of each element's new number. */
  everyRenaming(state: Int32Array): number[] {
    const found: number[] = [];
    this.onTie = (renaming) => found.push(pool().intern(renaming));
    this.onBest = (renaming) => found.splice(0, found.length, pool().intern(renaming));
    this.source.set(state);
    this.sign();
    this.orderElements();
    this.twin.fill(-1);
    this.hasBest = false;
    this.arrange(0, state);
    return found;
  }

  private sign(): void {
    const { source, signatures } = this;
    signatures.fill(0);
    this.occupiedCount = 0;
    for (let word = 0; word < source.length; word++) {
      for (let bits = source[word] & this.movingBits[word]; bits !== 0; ) {
        const cell = this.cellAtBit[32 * word + 31 - Math.clz32(bits)] as Cell;
        bits &= ~(cell.mask << cell.bit);
        cell.value = (source[word] >>> cell.bit) & cell.mask;
        this.occupied[this.occupiedCount++] = cell;
        const { elements, valueBase, mover } = cell;
        if (mover) {
          this.signInside(cell, mover);
          continue;
        }
        const feature = mix(
          cell.family,
          valueBase === undefined ? cell.value : elements.indexOf(valueBase + cell.value),
        );
        for (let at = 0; at < elements.length; at++) signatures[elements[at]] += mix(feature, at);
        if (valueBase !== undefined) signatures[valueBase + cell.value] += mix(feature, -2);
      }
    }
  }

  private signInside({ elements, family, value }: Cell, mover: Mover): void {
    const { signatures } = this;
    const { profiles } = mover;
    const start = mover.profile(value);
    const feature = mix(family, profiles[start]);
    for (let at = 0; at < elements.length; at++)
      signatures[elements[at]] += mix(feature + profiles[start + 1 + elements[at]], at);
    for (let element = 0; element < signatures.length; element++)
      signatures[element] += mix(feature, profiles[start + 1 + element]);
  }

  private orderElements(): void {
    const { order, signatures, firstOfSort, renaming, twin, tieStart } = this;
    for (let element = 0; element < order.length; element++) {
      let place = element;
      for (; place > firstOfSort[element] && signatures[order[place - 1]] > signatures[element]; place--) {
        order[place] = order[place - 1];
      }
      order[place] = element;
      renaming[element] = element;
    }
    for (let place = 0; place < order.length; place++) {
      const tied = place > firstOfSort[place] && signatures[order[place - 1]] === signatures[order[place]];
      tieStart[place] = tied ? tieStart[place - 1] : place;
      let other = place - 1;
      while (other >= tieStart[place] && !this.swapChangesNothing(order[other], order[place])) other--;
      twin[place] = other >= tieStart[place] ? other : -1;
    }
  }

  private swapChangesNothing(a: number, b: number): boolean {
    const { renaming, image, source } = this;
    renaming[a] = b;
    renaming[b] = a;
    this.rename();
    renaming[a] = a;
    renaming[b] = b;
    for (let word = 0; word < source.length; word++) if (image[word] !== source[word]) return false;
    return true;
  }

  /** Tries each tied element for `target`, taking twins in one order only, and keeps the least image in `best`. */
  private arrange(target: number, best: Int32Array): void {
    const { order, placed, twin, tieStart, image } = this;
    if (target === order.length) {
      this.rename();
      this.sortParts(image);
      let word = 0;
      while (word < image.length - 1 && image[word] === best[word]) word++;
      if (!this.hasBest || image[word] < best[word]) {
        for (let at = 0; at < image.length; at++) best[at] = image[at];
        this.onBest?.(this.renaming);
      } else if (image[word] === best[word]) this.onTie?.(this.renaming);
      this.hasBest = true;
      return;
    }
    for (let place = tieStart[target]; place < order.length && tieStart[place] === tieStart[target]; place++) {
      if (placed[place] || (twin[place] >= 0 && !placed[twin[place]])) continue;
      placed[place] = 1;
      this.renaming[order[place]] = target;
      this.arrange(target + 1, best);
      placed[place] = 0;
    }
  }

  private rename(): void {
    const { image, source, renaming } = this;
    let moves = false;
    for (let element = 0; element < renaming.length; element++) if (renaming[element] !== element) moves = true;
    if (!moves) {
      for (let word = 0; word < image.length; word++) image[word] = source[word];
      return;
    }
    let handle = 0;
    for (let word = 0; word < image.length; word++) image[word] = source[word] & ~this.movingBits[word];
    for (let at = 0; at < this.occupiedCount; at++) {
      const { elements, strides, positions, valueBase, value, index, mover } = this.occupied[at];
      let target = index;
      for (let key = 0; key < elements.length; key++)
        target += strides[key] * (renaming[elements[key]] - elements[key]);
      const bit = positions[target];
      if (mover) {
        handle ||= pool().intern(renaming);
        image[bit >> 5] = mover.rename(value, handle);
      } else image[bit >> 5] |= (valueBase === undefined ? value : renaming[valueBase + value] - valueBase) << bit;
    }
  }
}
