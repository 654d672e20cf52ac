/** A history's values as an object's, and back. */
import { sortsToldApartBy } from "../../analysis/symmetry.js";
import type { SequentialObject, Sort, Type } from "../../model/protocol.js";
import type { Value } from "../../model/trace.js";
import { partsOf } from "../../model/types.js";
import { parseValue, shaped, toValue } from "../../semantics/spelling.js";

const withFieldsSorted = (_: string, value: Value): Value =>
  typeof value !== "object" || value === null || Array.isArray(value)
    ? value
    : Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));

/** The same for equal values, in whatever order their fields were written. */
export const identityOf = (value: Value): string =>
  typeof value === "object" ? JSON.stringify(value, withFieldsSorted) : JSON.stringify(value);

/** The value with each part that has no parts of its own changed. A string can stand for the list of its characters. */
export function mapLeaves(type: Type, value: Value, change: (type: Type, leaf: Value) => Value): Value {
  const parts = partsOf(type);
  if (value === null) return value;
  if (parts.length === 0) return change(type, value);
  const inner = (part: Value, at: number): Value =>
    parts[at] && part !== undefined ? mapLeaves(parts[at], part, change) : part;
  const items: Value = type.kind === "list" && typeof value === "string" ? [...value] : value;
  if (typeof items !== "object") return items;
  if (type.kind === "record")
    return Array.isArray(items)
      ? shaped("tuple", items.map(inner))
      : Object.fromEntries(
          Object.entries(items).map(([name, part]) => [
            name,
            inner(
              part,
              type.fields.findIndex((field) => field.name === name),
            ),
          ]),
        );
  if (type.kind !== "map" || type.isSet)
    return Array.isArray(items)
      ? shaped(
          type.kind === "list" ? "list" : undefined,
          items.map((item) => inner(item, 0)),
        )
      : items;
  const pairs = Array.isArray(items)
    ? items
    : Object.entries(items).map(([key, held]) => [/^-?\d+$/.test(key) ? Number(key) : key, held]);
  return shaped(
    "map",
    pairs.map((pair) => (Array.isArray(pair) ? pair.map(inner) : pair)),
  );
}

/**
 * If the object only tests a sort's elements for equality, any value in a history can be one: a string, a keyword, or a
 * number of any size. Each gets the next number.
 */
export class Spelling {
  /** For each such sort, the values in the order of their numbers. */
  readonly elements = new Map<Sort, Value[]>();
  private readonly numbers = new Map<Sort, Map<string, number>>();
  private readonly toldApart: readonly Sort[];

  constructor(object: SequentialObject) {
    this.toldApart = sortsToldApartBy(object);
  }

  isOpaque(sort: Sort): boolean {
    return !sort.ordered && !this.toldApart.includes(sort);
  }

  private numberOf(sort: Sort, value: Value): number {
    if (!this.numbers.has(sort)) this.numbers.set(sort, new Map());
    if (!this.elements.has(sort)) this.elements.set(sort, []);
    const [numbers, text] = [this.numbers.get(sort) as Map<string, number>, identityOf(value)];
    if (!numbers.has(text)) numbers.set(text, (this.elements.get(sort) as Value[]).push(value));
    return numbers.get(text) as number;
  }

  /** Whatever the type's ranges. `onNumber` hears of each other number in the value, with its type. */
  parse(type: Type, value: Value, onNumber?: (type: Type, value: number) => void): number | undefined {
    const numbered = mapLeaves(type, value, (own, leaf) => {
      // A pair is far likelier to be a key and a value that were not told apart.
      if (own.kind === "sort" && this.isOpaque(own.sort) && !Array.isArray(leaf)) return this.numberOf(own.sort, leaf);
      const raw = onNumber && typeof leaf === "number" ? parseValue(own, leaf) : undefined;
      if (raw !== undefined) onNumber?.(own, raw);
      return leaf;
    });
    return parseValue(type, numbered);
  }

  spell(type: Type, raw: number): Value {
    return mapLeaves(type, toValue(type, raw), (own, leaf) =>
      own.kind === "sort" && this.isOpaque(own.sort)
        ? (this.elements.get(own.sort)?.[Number(leaf) - 1] ?? `another ${own.sort.name}`)
        : leaf,
    );
  }
}
