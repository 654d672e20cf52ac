/** The cells of a packed state that a renaming can move or change. Elements of all renamed sorts share one numbering. */
import type { Sort, Type } from "../../model/protocol.js";
import { type Layout, maskOf } from "../compile/layout.js";
import { Mover, mix } from "./movers.js";

export const sortIn = (type: Type): Sort | undefined => (type.kind === "sort" ? type.sort : undefined);

export interface Cell {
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
}

/** The bit at which a cell starts after a renaming. */
export function targetOf({ elements, strides, positions, index }: Cell, renaming: Int32Array): number {
  let target = index;
  for (let key = 0; key < elements.length; key++) target += strides[key] * (renaming[elements[key]] - elements[key]);
  return positions[target];
}

export class MovingCells {
  readonly all: Cell[] = [];
  /** For each word, the bits that they cover. */
  readonly bits: Int32Array;
  /** For each element, the number of its sort's first element. */
  readonly firstOfSort: number[] = [];
  private readonly atBit: (Cell | undefined)[];

  constructor(layout: Layout, sorts: readonly Sort[]) {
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
        if (cell.elements.length > 0 || valueBase !== undefined || mover) this.all.push(cell);
      }
    }
    this.atBit = new Array<Cell | undefined>(32 * words).fill(undefined);
    this.bits = new Int32Array(words);
    for (const cell of this.all) {
      this.bits[cell.bit >> 5] |= cell.mask << cell.bit;
      this.atBit.fill(cell, cell.bit, cell.bit + 32 - Math.clz32(cell.mask));
    }
  }

  /** The one that covers the highest of these bits of a word. */
  highest(word: number, bits: number): Cell {
    return this.atBit[32 * word + 31 - Math.clz32(bits)] as Cell;
  }
}
