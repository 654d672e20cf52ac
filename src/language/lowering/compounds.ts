/** Builds the model's expressions on lists, records and tuples. */
import {
  and,
  arithmetic,
  atMost,
  conditional,
  equal,
  FALSE,
  integer,
  isOptional,
  less,
  none,
  not,
  or,
  quantify,
  ref,
  TRUE,
  typeOf,
} from "../../model/expressions.js";
import type { Expr, Local, Operator, Type, TypeOf } from "../../model/protocol.js";
import { larger, numberSpan, orZero, rangeType, smaller, spanOf, union, unionOf } from "../../model/types.js";
import type { RecordType, StaticType } from "../types/tree.js";
import { isNumber, mayBeBelowRange } from "./optional-numbers.js";

/** A constant that is a number has no type, even if the number is optional. */
export const noneOf = (type: Type): Expr => (type.kind === "int" ? integer(0) : none(type));

export const operation = (operator: Operator, type: Type, ...operands: Expr[]): Expr => ({
  kind: "operation",
  operator,
  operands,
  type,
});

const listSpan = (list: Expr): TypeOf<"list"> => spanOf(list) as TypeOf<"list">;

/** `element` is the type of the items, for when there are none. */
export function listOfItems(items: readonly Expr[], element: () => Type): Expr {
  const type: Type = {
    kind: "list",
    element: items.length > 0 ? unionOf(items.map(spanOf)) : element(),
    bound: integer(items.length),
  };
  return items.length > 0 ? operation("pack", type, ...items) : { kind: "constant", value: 0, type };
}

export function recordOfItems(items: readonly Expr[], name: string | undefined, fieldNames: readonly string[]): Expr {
  const fields = items.map((item, at) => ({ name: fieldNames[at], type: spanOf(item) }));
  return operation("pack", { kind: "record", name, fields, optional: false }, ...items);
}

export const lengthOf = (list: Expr): Expr => operation("length", rangeType(integer(0), listSpan(list).bound), list);

/** With `isInside`, the position is known to be one of the list's. */
export function itemOf(list: Expr, position: Expr, isInside = false): Expr {
  const { element } = listSpan(list);
  return operation("item", isInside ? element : orZero(element), list, position);
}

export function isItemOf(list: Expr, element: Expr): Expr {
  const position: Local = { name: "position", type: between(integer(1), lengthOf(list)) };
  const isItem = and(atMost(ref(position), lengthOf(list)), equal(element, itemOf(list, ref(position), true)));
  return quantify("exists", [position], isItem);
}

export function partOf(record: Expr, at: number): Expr {
  if (record.kind === "operation" && record.operator === "pack") return record.operands[at];
  const { fields, optional } = spanOf(record) as TypeOf<"record">;
  return operation("item", optional ? orZero(fields[at].type) : fields[at].type, record, integer(at + 1));
}

export function sliceOf(list: Expr, from = integer(1), to?: Expr): Expr {
  const type = listSpan(list);
  const bound = to ? smaller(type.bound, larger(integer(0), numberSpan(to).high)) : type.bound;
  return operation("slice", { ...type, bound }, list, from, to ?? lengthOf(list));
}

export function joined(left: Expr, right: Expr): Expr {
  const [a, b] = [listSpan(left), listSpan(right)];
  return operation(
    "concat",
    { kind: "list", element: union(a.element, b.element), bound: arithmetic("+", a.bound, b.bound) },
    left,
    right,
  );
}

export function withItem(list: Expr, position: Expr, item: Expr): Expr {
  const type = listSpan(list);
  return operation("replace", { ...type, element: union(type.element, spanOf(item)) }, list, position, item);
}

export function withPart(record: Expr, at: number, part: Expr): Expr {
  const { name, fields } = spanOf(record) as TypeOf<"record">;
  return recordOfItems(
    fields.map((_, other) => (other === at ? part : partOf(record, other))),
    name,
    fields.map((field) => field.name),
  );
}

export const isPrefix = (shorter: Expr, longer: Expr): Expr =>
  equal(shorter, sliceOf(longer, integer(1), lengthOf(shorter)));

/** Whether a value is one of the type's. */
export function isOfType(value: Expr, type: Type): Expr {
  switch (type.kind) {
    case "bool":
      return TRUE;
    case "int":
      return and(atMost(type.low, value), atMost(value, type.high));
    case "enum":
    case "sort":
      return type.optional ? TRUE : not(equal(value, none(type)));
    case "list":
    case "record":
    case "map":
      return operation("fits", type, value);
  }
}

/** Records and tuples go by their first difference, and `none` comes before them all. */
export function precedes(a: Expr, b: Expr, orEqual: boolean, written: StaticType): Expr {
  const type = typeOf(a);
  if (written.kind === "optionalNumber" && [a, b].some(mayBeBelowRange))
    return conditional(isNumber(a), and(isNumber(b), (orEqual ? atMost : less)(a, b)), orEqual ? TRUE : isNumber(b));
  if (type?.kind === "bool") return orEqual ? or(not(a), b) : and(not(a), b);
  if (type?.kind !== "record") return (orEqual ? atMost : less)(a, b);
  const byParts = type.fields.reduceRight((rest: Expr, _, at) => {
    const [x, y] = [partOf(a, at), partOf(b, at)];
    const part = (written as RecordType).fields[at].type;
    if (at === type.fields.length - 1) return precedes(x, y, orEqual, part);
    return or(precedes(x, y, false, part), and(equal(x, y), rest));
  }, FALSE);
  if (![a, b].some((side) => isOptional(spanOf(side)))) return byParts;
  const isSome = (side: Expr): Expr => not(equal(side, none(type)));
  return conditional(isSome(a), and(isSome(b), byParts), orEqual ? TRUE : isSome(b));
}

/** The numbers from one expression to another, as a type that holds them all. */
export const between = (low: Expr, high: Expr): Type =>
  rangeType(numberSpan(low).low, larger(numberSpan(low).low, numberSpan(high).high));
