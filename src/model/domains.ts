/** The values that a type has at fixed parameters. */
import { LimitError } from "./errors.js";
import { isCompound } from "./expressions.js";
import { LIMITS } from "./limits.js";
import { printType } from "./print.js";
import type { Expr, Type } from "./protocol.js";
import { compareValues, type Entry, entriesOf, pack, packMap, unpack } from "./values.js";
import { grouped } from "./wording.js";

/** The part of an instance that says how large types are. */
export interface Sizes {
  constant(expr: Expr): number;
  range(type: Type): { low: number; high: number };
  domain(type: Type): readonly number[];
}

/** May be `Infinity`. */
export function cardinality(sizes: Sizes, type: Type): number {
  if (!isCompound(type)) return Math.max(0, sizes.range(type).high - sizes.range(type).low + 1);
  if (type.kind === "map") return cardinality(sizes, type.value) ** Math.min(cardinality(sizes, type.key), 2000);
  if (type.kind === "record")
    return type.fields.reduce((product, field) => product * cardinality(sizes, field.type), 1) + Number(type.optional);
  const [items, bound] = [cardinality(sizes, type.element), sizes.constant(type.bound)];
  if (items === 1 || bound === 0) return bound + 1;
  return items === Infinity ? items : Math.round((items ** (bound + 1) - 1) / (items - 1));
}

export const productOf = (domains: readonly (readonly number[])[]): number[][] =>
  domains.reduce<number[][]>((rows, domain) => rows.flatMap((row) => domain.map((value) => [...row, value])), [[]]);

export function domainOf(sizes: Sizes, type: Type): number[] {
  const length = cardinality(sizes, type);
  if (!isCompound(type)) return Array.from({ length }, (_, offset) => sizes.range(type).low + offset);
  if (length > LIMITS.cells)
    throw new LimitError(
      `this needs every value of ${printType(type)}, which has more than ${grouped(LIMITS.cells)}: use smaller parameters`,
    );
  let values: number[];
  if (type.kind === "record") {
    values = productOf(type.fields.map((field) => sizes.domain(field.type))).map(pack);
    if (type.optional) values.push(0);
  } else if (type.kind === "list") {
    const ofLength = (items: number): number[][] =>
      productOf(Array.from({ length: items }, () => sizes.domain(type.element)));
    values = Array.from({ length: sizes.constant(type.bound) + 1 }, (_, items) => ofLength(items).map(pack)).flat();
  } else {
    const keys = sizes.domain(type.key);
    const rows = productOf(keys.map(() => sizes.domain(type.value)));
    values = rows.map((row) => packMap(row.map((value, at): Entry => [keys[at], value])));
  }
  return values.sort((a, b) => compareValues(type, a, b));
}

/** Whether a value of a compatible type is one of this type's. */
export function fits(sizes: Sizes, type: Type, value: number): boolean {
  if (!isCompound(type)) return value >= sizes.range(type).low && value <= sizes.range(type).high;
  if (type.kind === "map") {
    const entries = entriesOf(value);
    const isTotal = entries.length === cardinality(sizes, type.key) || fits(sizes, type.value, 0);
    return isTotal && entries.every(([key, held]) => fits(sizes, type.key, key) && fits(sizes, type.value, held));
  }
  const items = unpack(value);
  if (type.kind === "list")
    return items.length <= sizes.constant(type.bound) && items.every((item) => fits(sizes, type.element, item));
  return value === 0 ? type.optional : items.every((item, at) => fits(sizes, type.fields[at].type, item));
}
