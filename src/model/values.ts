/**
 * Lists, records and maps, as handles. A list or a record is its items in order. A map is its keys and values in turn,
 * sorted by key, without the entries whose value is 0; a set is a map to 1.
 */
import { LimitError } from "./errors.js";
import { LIMITS } from "./limits.js";
import { pool } from "./pool.js";
import type { Operator, Type } from "./protocol.js";
import { grouped } from "./wording.js";

export const pack = (items: ArrayLike<number>): number => pool().intern(items);
export const unpack = (handle: number): number[] => pool().items(handle);

export type Entry = [key: number, value: number];

export const packMap = (entries: Entry[]): number =>
  pack(
    entries
      .filter(([, value]) => value !== 0)
      .sort((a, b) => a[0] - b[0])
      .flat(),
  );

export function entriesOf(map: number): Entry[] {
  const items = unpack(map);
  return Array.from({ length: items.length / 2 }, (_, at) => [items[2 * at], items[2 * at + 1]]);
}

/** The entries in the order of their keys' values, which unlike that of handles is the same in every run. */
export const sortedEntries = (key: Type, map: number): Entry[] =>
  entriesOf(map).sort((a, b) => compareValues(key, a[0], b[0]));

/** The list with 0 at each position up to `upTo`, which may lie past its end. */
function compact(list: number, upTo: number): number {
  if (upTo > LIMITS.cells) throw new LimitError(`a list is compacted past position ${grouped(LIMITS.cells)}`);
  return upTo < 1 ? list : pack([...new Array<number>(upTo).fill(0), ...unpack(list).slice(upTo)]);
}

function lookup(map: number, key: number): number {
  const { data } = pool();
  for (let low = 0, high = data[map] / 2; low < high; ) {
    const middle = (low + high) >> 1;
    const found = data[map + 1 + 2 * middle];
    if (found === key) return data[map + 2 + 2 * middle];
    if (found < key) low = middle + 1;
    else high = middle;
  }
  return 0;
}

/** Positions count from 1. What is not there reads as 0. */
export const OPERATIONS: Record<Exclude<Operator, "fits" | "mark">, (...operands: number[]) => number> = {
  pack: (...items) => pack(items),
  length: (list) => pool().data[list],
  item: (list, position) => (position >= 1 && position <= pool().data[list] ? pool().data[list + position] : 0),
  concat: (left, right) => pack([...unpack(left), ...unpack(right)]),
  slice: (list, from, to) => pack(unpack(list).slice(Math.max(from, 1) - 1, Math.max(to, 0))),
  replace: (list, position, item) => pack(unpack(list).map((old, at) => (at + 1 === position ? item : old))),
  compact,
  lookup,
};

/** Orders two lists by their first difference. */
export function compareAll(typeAt: (at: number) => Type, a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((item, position) => item !== b[position]);
  return at < 0 || at >= b.length ? a.length - b.length : compareValues(typeAt(at), a[at], b[at]);
}

/** Negative if `a` comes first. `none` and the empty value come before all others. */
export function compareValues(type: Type, a: number, b: number): number {
  if (a === b) return 0;
  switch (type.kind) {
    case "bool":
    case "int":
    case "enum":
    case "sort":
      return a - b;
    case "list":
      return compareAll(() => type.element, unpack(a), unpack(b));
    case "record":
      return compareAll((at) => type.fields[at].type, unpack(a), unpack(b));
    case "map": {
      const [left, right] = [a, b].map((map) => sortedEntries(type.key, map).flat());
      return compareAll((at) => (at % 2 === 0 ? type.key : type.value), left, right);
    }
  }
}
