/** The values that a clause may speak of, and the plain tests on them. */

import {
  equal,
  integer,
  isCompound,
  isOptional,
  less,
  none,
  quantify,
  ref,
  sameFamily,
} from "../../model/expressions.js";
import type { Expr, Local, Message, Operator, Type, Variable } from "../../model/protocol.js";
import { orZero, rangeType } from "../../model/types.js";

export interface Typed {
  expr: Expr;
  type: Type;
}

export const typedRef = (local: Local): Typed => ({ expr: ref(local), type: local.type });

/** A message, a variable or a template gives at most this many atoms or terms in one context. */
const MAX_FILLINGS = 400;

export function product<Item>(options: Item[][]): Item[][] {
  if (options.reduce((total, each) => total * each.length, 1) > MAX_FILLINGS) return [];
  return options.reduce<Item[][]>(
    (partial, each) => partial.flatMap((prefix) => each.map((item) => [...prefix, item])),
    [[]],
  );
}

export const ofFamily = (terms: Typed[], type: Type): Expr[] =>
  terms.filter((term) => !isCompound(type) && sameFamily(term.type, type)).map(({ expr }) => expr);

const keysAmong = (terms: Typed[], type: Type): Expr[] =>
  ofFamily(
    terms.filter((term) => !isOptional(term.type)),
    type,
  );

/** What it takes to look inside a value of the type: a key for each map, and a position for each list. */
export function selectorsOf(type: Type): Local[] {
  if (type.kind === "map") return [{ name: "key", type: type.key }, ...selectorsOf(type.value)];
  if (type.kind === "list")
    return [{ name: "i", type: rangeType(integer(1), type.bound) }, ...selectorsOf(type.element)];
  return type.kind === "record" ? type.fields.flatMap((field) => selectorsOf(field.type)) : [];
}

/** The plain values inside a term, at the keys and positions that `selectors` offer. */
export function leavesOf(term: Typed, selectors: Typed[]): Typed[] {
  const { expr, type } = term;
  const part = (operator: Operator, own: Type, ...rest: Expr[]): Typed[] =>
    leavesOf({ expr: { kind: "operation", operator, operands: [expr, ...rest], type: own }, type: own }, selectors);
  if (type.kind === "record")
    return type.name
      ? type.fields.flatMap((field, at) =>
          part("item", type.optional ? orZero(field.type) : field.type, integer(at + 1)),
        )
      : [];
  if (type.kind === "map") return keysAmong(selectors, type.key).flatMap((key) => part("lookup", type.value, key));
  if (type.kind !== "list") return [term];
  const length = rangeType(integer(0), type.bound);
  return [
    ...part("length", length),
    ...keysAmong(selectors, length).flatMap((at) => part("item", orZero(type.element), at)),
  ];
}

export function readsOf(variable: Variable, terms: Typed[]): Typed[] {
  return product(variable.keys.map(({ type }) => keysAmong(terms, type))).flatMap((keys) =>
    leavesOf({ expr: { kind: "read", variable, keys }, type: variable.type }, terms),
  );
}

export function testsOf({ expr, type }: Typed): Expr[] {
  if (type.kind === "bool") return [expr];
  if (type.kind === "int") return [equal(expr, type.low), equal(expr, type.high)];
  const named =
    type.kind === "enum" ? type.names.map((_, at) => equal(expr, { kind: "constant", value: at + 1, type })) : [];
  return isOptional(type) ? [equal(expr, none(type)), ...named] : named;
}

export function relations(a: Typed, b: Typed): Expr[] {
  if (a.type.kind === "bool" || !sameFamily(a.type, b.type)) return [];
  const isOrdered = a.type.kind === "int" || (a.type.kind === "sort" && a.type.sort.ordered);
  return isOrdered ? [less(a.expr, b.expr), less(b.expr, a.expr), equal(a.expr, b.expr)] : [equal(a.expr, b.expr)];
}

export const comparisons = (terms: Typed[]): Expr[] =>
  terms.flatMap((term, at) => [...testsOf(term), ...terms.slice(at + 1).flatMap((other) => relations(term, other))]);

/** That the message exists, with each key either one of the terms or anything. */
export function presences(message: Message, terms: Typed[], plain: Typed[]): Expr[] {
  const keysFrom = (pool: Typed[]): (Expr | undefined)[][] =>
    product(message.keys.map(({ type }) => [undefined, ...ofFamily(pool, type)]));
  const all = keysFrom(terms);
  return (all.length > 0 ? all : keysFrom(plain)).map((given) => pattern(message, given));
}

export function pattern(message: Message, given: readonly (Expr | undefined)[]): Expr {
  const wildcards = message.keys.map((key) => ({ ...key }));
  const keys = given.map((key, at) => key ?? ref(wildcards[at]));
  return quantify(
    "exists",
    wildcards.filter((_, at) => !given[at]),
    { kind: "present", message, keys },
  );
}
