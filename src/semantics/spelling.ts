/** Values as traces and logs spell them, and back. */
import { fits } from "../model/domains.js";
import type { Instance } from "../model/instance.js";
import { decodeNumber, encodeNumber, firstNumberOf } from "../model/optional-numbers.js";
import type { Sort, Type } from "../model/protocol.js";
import type { Items, LocalValue, Value } from "../model/trace.js";
import { type Entry, pack, packMap, sortedEntries, unpack } from "../model/values.js";

export const shaped = (shape: Items["shape"], items: Value[]): Items => Object.assign(items, { shape });

const MOST_LISTED_KEYS = 32;

/** A missing entry reads well as `none` or as an empty collection, but not as 0 or `false`. */
const hasVisibleZero = (type: Type): boolean =>
  type.kind === "map"
    ? !type.isSet && hasVisibleZero(type.value)
    : type.kind === "bool" || (type.kind === "int" && type.first === undefined);

/** With `shownIn`, it is for people and not for files: a small map has its zeros too. */
export function toValue(type: Type, raw: LocalValue, shownIn?: Instance): Value {
  const inner = (own: Type, part: number): Value => toValue(own, part, shownIn);
  if (Array.isArray(raw)) return raw.map((element) => inner(type, element));
  switch (type.kind) {
    case "bool":
      return raw === 1;
    case "int":
      return type.first === undefined ? raw : decodeNumber(raw, type.first);
    case "sort":
      return raw || null;
    case "enum":
      return type.names[raw - 1] ?? null;
    case "list":
      return shaped(
        "list",
        unpack(raw).map((item) => inner(type.element, item)),
      );
    case "record": {
      if (raw === 0) return null;
      const parts = unpack(raw).map((item, at) => inner(type.fields[at].type, item));
      return type.name
        ? Object.fromEntries(type.fields.map(({ name }, at) => [name, parts[at]]))
        : shaped("tuple", parts);
    }
    case "map": {
      const listsZeros =
        shownIn &&
        hasVisibleZero(type) &&
        shownIn.combinationCount([{ name: "key", type: type.key }]) <= MOST_LISTED_KEYS;
      const zeros = listsZeros ? shownIn.domain(type.key).map((key): Entry => [key, 0]) : [];
      const entries = [...new Map([...zeros, ...sortedEntries(type.key, raw)])];
      if (type.isSet) return entries.map(([key]) => inner(type.key, key));
      const pairs = shaped(
        "map",
        entries.map(([key, value]) => [inner(type.key, key), inner(type.value, value)]),
      );
      return pairs.length === 0 && hasVisibleZero(type) ? Object.assign(pairs, { all: inner(type.value, 0) }) : pairs;
    }
  }
}

const isInteger = (value: Value | undefined): value is number => typeof value === "number" && value === (value | 0);

const whole = (parts: (number | undefined)[]): number[] | undefined =>
  parts.includes(undefined) ? undefined : (parts as number[]);

/** The member that a name stands for, if it is one of the sort's. */
export type MemberNamed = (sort: Sort, name: string) => number | undefined;

/** The value that is spelt so, whatever the ranges and bounds of the type. */
export function parseValue(type: Type, value: Value | undefined, named?: MemberNamed): number | undefined {
  if (value === null) return "optional" in type || firstNumberOf(type) !== undefined ? 0 : undefined;
  switch (type.kind) {
    case "bool":
      return typeof value === "boolean" ? Number(value) : undefined;
    case "int": {
      const raw = typeof value === "number" && type.first !== undefined ? encodeNumber(value, type.first) : value;
      return isInteger(raw) ? raw : undefined;
    }
    case "sort":
      if (typeof value === "string") return named?.(type.sort, value);
      return isInteger(value) && value > 0 ? value : undefined;
    case "enum":
      return type.names.indexOf(value as string) + 1 || undefined;
    case "list": {
      const items = Array.isArray(value) && whole(value.map((item) => parseValue(type.element, item, named)));
      return items ? pack(items) : undefined;
    }
    case "record": {
      if (
        typeof value !== "object" ||
        Object.values(Array.isArray(value) ? [...value] : value).length !== type.fields.length
      )
        return undefined;
      const parts = whole(
        type.fields.map(({ name, type: own }, at) =>
          parseValue(own, Array.isArray(value) ? value[at] : value[name], named),
        ),
      );
      return parts && pack(parts);
    }
    case "map": {
      if (!Array.isArray(value)) return undefined;
      const pairs = value.map((item) =>
        type.isSet ? [item, true] : Array.isArray(item) && item.length === 2 ? item : [],
      );
      const entries = pairs.map(([key, held]) =>
        whole([parseValue(type.key, key, named), parseValue(type.value, held, named)]),
      );
      return entries.includes(undefined) ? undefined : packMap([...new Map(entries as Entry[])]);
    }
  }
}

/** `undefined` unless it is one of the type's values in this instance. */
export function fromValue(instance: Instance, type: Type, value: Value | undefined): number | undefined {
  const raw = parseValue(type, value);
  return raw !== undefined && fits(instance, type, raw) ? raw : undefined;
}
