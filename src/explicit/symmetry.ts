/**
 * Maps each state to one representative of all its renamings, exactly.
 *
 * If members of a sort own disjoint parts of the state, sorting those parts is enough. Elements of other sorts are
 * ordered by a signature that no renaming changes, and every order of the ties is tried.
 */
import { symmetricSorts } from "../analysis/symmetry.js";
import type { Instance } from "../model/instance.js";
import type { Property, Sort, Type } from "../model/protocol.js";
import { type Blocks, type Layout, maskOf } from "./layout.js";

export type Canonicalize = (state: Int32Array) => void;

const sortIn = (type: Type): Sort | undefined => (type.kind === "sort" ? type.sort : undefined);

/** The symmetric sorts whose renaming can change a state. */
export function renamedSorts(instance: Instance, properties: readonly Property[]): Sort[] {
  const { tables } = instance.protocol;
  const types = tables.flatMap((table) => [
    ...table.keys.map(({ type }) => type),
    ...("type" in table ? [table.type] : []),
  ]);
  const used = new Set(types.map(sortIn));
  return symmetricSorts(instance.protocol, properties).filter((sort) => instance.size(sort) > 1 && used.has(sort));
}

/** The largest of the sorts whose members own disjoint parts of the state. */
export function blockSortAmong(instance: Instance, sorts: Sort[]): Sort | undefined {
  const ownsParts = (sort: Sort): boolean =>
    instance.protocol.tables.every((table) => {
      const keys = table.keys.filter(({ type }) => sortIn(type) === sort);
      const stored = table.kind === "variable" && sortIn(table.type) === sort;
      return !stored && keys.length <= 1 && keys.every(({ type }) => instance.range(type).low === 1);
    });
  return sorts.filter(ownsParts).sort((a, b) => instance.size(b) - instance.size(a))[0];
}

export function canonicalizer(layout: Layout, sorts: Sort[]): Canonicalize | undefined {
  if (sorts.length === 0) return undefined;
  const { blocks } = layout;
  const sortParts: Canonicalize = blocks ? (state) => sortBlocks(state, blocks) : () => undefined;
  const others = sorts.filter((sort) => sort !== blocks?.sort);
  if (others.length === 0) return sortParts;
  const renamer = new Renamer(layout, others, sortParts);
  return (state) => renamer.canonicalize(state);
}

/** Insertion sort, because a successor of a sorted state is nearly sorted. */
function sortBlocks(state: Int32Array, { start, words, count }: Blocks): void {
  for (let next = 1; next < count; next++) {
    for (let right = start + next * words; right > start; right -= words) {
      const left = right - words;
      let at = 0;
      while (at < words && state[left + at] === state[right + at]) at++;
      if (at === words || state[left + at] < state[right + at]) break;
      for (; at < words; at++) {
        const word = state[left + at];
        state[left + at] = state[right + at];
        state[right + at] = word;
      }
    }
  }
}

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
  /** Equal for cells that a renaming can map to one another. */
  family: number;
  /** What it holds in the state at hand. */
  value: number;
}

function mix(a: number, b: number): number {
  const hash = Math.imul(a ^ (a >>> 15), 0x85ebca6b) + Math.imul(b + 1, 0xc2b2ae35);
  return Math.imul(hash ^ (hash >>> 13), 0x27d4eb2f);
}

class Renamer {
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
      for (const [index, bit] of positions.entries()) {
        const cell: Cell = {
          bit,
          mask: maskOf(width),
          index,
          positions,
          elements: [],
          strides: [],
          valueBase,
          family: table.id,
          value: 0,
        };
        for (const [at, key] of instance.combination(table.keys, index).entries()) {
          const sort = sortIn(table.keys[at].type);
          const base = key > 0 ? bases.get(sort) : undefined;
          if (base !== undefined) {
            cell.elements.push(base + key);
            cell.strides.push(instance.combinationCount(table.keys.slice(at + 1)));
            cell.family = mix(cell.family, -2 - cell.elements.indexOf(base + key));
          } else if (!sort || sort !== layout.blocks?.sort) cell.family = mix(cell.family, key);
        }
        if (cell.elements.length > 0 || valueBase !== undefined) this.cells.push(cell);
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
        const { elements, valueBase } = cell;
        const feature = mix(
          cell.family,
          valueBase === undefined ? cell.value : elements.indexOf(valueBase + cell.value),
        );
        for (let at = 0; at < elements.length; at++) signatures[elements[at]] += mix(feature, at);
        if (valueBase !== undefined) signatures[valueBase + cell.value] += mix(feature, -2);
      }
    }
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
      if (!this.hasBest || image[word] < best[word]) for (let at = 0; at < image.length; at++) best[at] = image[at];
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
    for (let word = 0; word < image.length; word++) image[word] = source[word] & ~this.movingBits[word];
    for (let at = 0; at < this.occupiedCount; at++) {
      const { elements, strides, positions, valueBase, value, index } = this.occupied[at];
      let target = index;
      for (let key = 0; key < elements.length; key++)
        target += strides[key] * (renaming[elements[key]] - elements[key]);
      const bit = positions[target];
      image[bit >> 5] |= (valueBase === undefined ? value : renaming[valueBase + value] - valueBase) << bit;
    }
  }
}
