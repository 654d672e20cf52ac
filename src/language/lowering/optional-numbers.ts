/** Lowers optional numbers to the integers of model/optional-numbers.ts. */
import { memoize } from "../../model/collections.js";
import { arithmetic, conditional, equal, integer, isConstant, less, not } from "../../model/expressions.js";
import { encodeNumber, shifted } from "../../model/optional-numbers.js";
import type { Expr, Type } from "../../model/protocol.js";
import { numberSpan } from "../../model/types.js";
import type { StaticType } from "../types/tree.js";
import { isValue, partsOf } from "../types/types.js";

/** No value of the number is less than this, whatever the parameters. */
const floorOf: (expr: Expr) => number = memoize((expr: Expr): number => {
  if (expr.kind === "constant") return expr.value;
  if (expr.kind === "parameter") return 0;
  if (expr.kind === "conditional") return Math.min(floorOf(expr.ifTrue), floorOf(expr.ifFalse));
  if (expr.kind !== "arithmetic") return isConstant(expr) ? -Infinity : floorOf(numberSpan(expr).low);
  const { operator, left, right } = expr;
  if (operator === "+") return floorOf(left) + floorOf(right);
  if (operator === "-") return right.kind === "constant" ? floorOf(left) - right.value : -Infinity;
  return operator === "%" || Math.min(floorOf(left), floorOf(right)) >= 0 ? 0 : -Infinity;
});

/** Whether an optional number may lie below its range, where the order of the integers would put it before `none`. */
export const mayBeBelowRange = (raw: Expr): boolean => floorOf(raw) < 0;

export const isNumber = (raw: Expr): Expr => not(equal(raw, integer(0)));

function encoded(value: Expr, first: number): Expr {
  if (value.kind === "constant") return integer(encodeNumber(value.value, first));
  const inside = shifted(value, 1 - first);
  return floorOf(value) >= first ? inside : conditional(less(value, integer(first)), shifted(value, -first), inside);
}

/** It never gives `raw` itself, which would go on being spelt as an optional number. */
export function decoded(raw: Expr, first: number): Expr {
  const plus = (by: number): Expr => arithmetic(by < 0 ? "-" : "+", raw, integer(Math.abs(by)));
  return mayBeBelowRange(raw) ? conditional(less(raw, integer(0)), plus(first), plus(first - 1)) : plus(first - 1);
}

/** A number of one type as one of the other. At least one of them is optional. */
export function recode(expr: Expr, from: StaticType, to: StaticType): Expr {
  const value = from.kind === "optionalNumber" ? decoded(expr, from.first) : expr;
  if (to.kind !== "optionalNumber") return value;
  return value === expr ? encoded(value, to.first) : conditional(isNumber(expr), encoded(value, to.first), integer(0));
}

/** The span of a computed value, which has forgotten where its optional numbers are, with those marked again. */
export function spelledAs(span: Type, type: StaticType): Type {
  if (span.kind === "int") return type.kind === "optionalNumber" ? { ...span, first: type.first } : span;
  if (!holdsOptionalNumber(type)) return span;
  if (span.kind === "list" && type.kind === "list") return { ...span, element: spelledAs(span.element, type.element) };
  if (span.kind === "map" && type.kind === "collection")
    return { ...span, key: spelledAs(span.key, type.key), value: spelledAs(span.value, type.value) };
  if (span.kind !== "record" || type.kind !== "record") return span;
  return {
    ...span,
    fields: span.fields.map((field, at) => ({ ...field, type: spelledAs(field.type, type.fields[at].type) })),
  };
}

export const holdsOptionalNumber = (type: StaticType): boolean =>
  type.kind === "optionalNumber" || (isValue(type) && partsOf(type).some(holdsOptionalNumber));
