/**
 * An optional number is an integer like any other, which only its spelling tells apart. `none` is 0, the first number of
 * its range is 1, and a number below that range is negative. So one that does not fit is never taken for `none`.
 */
import { arithmetic, integer, messagesOf, variablesOf } from "./expressions.js";
import type { Expr, Protocol, Type } from "./protocol.js";
import { nestedTypes } from "./types.js";

/** The number that 1 stands for, if the type is that of an optional number. */
export const firstNumberOf = (type: Type | undefined): number | undefined =>
  type?.kind === "int" ? type.first : undefined;

export const encodeNumber = (value: number, first: number): number => value - first + Number(value >= first);

export const decodeNumber = (raw: number, first: number): number | null =>
  raw === 0 ? null : raw + first - Number(raw > 0);

/** The expression plus a number, with no more arithmetic than it takes. */
export function shifted(expr: Expr, by: number): Expr {
  if (by === 0) return expr;
  if (expr.kind === "constant") return integer(expr.value + by);
  if (expr.kind === "arithmetic" && (expr.operator === "+" || expr.operator === "-") && expr.right.kind === "constant")
    return shifted(expr.left, by + (expr.operator === "+" ? expr.right.value : -expr.right.value));
  return arithmetic(by < 0 ? "-" : "+", expr, integer(Math.abs(by)));
}

/** What the reader of an export has to know, if the protocol stores an optional number. */
export function optionalNumbersNote(protocol: Protocol): string | undefined {
  const types = [...variablesOf(protocol), ...messagesOf(protocol).flatMap(({ keys }) => keys)];
  return types.flatMap(({ type }) => nestedTypes(type)).some((type) => firstNumberOf(type) !== undefined)
    ? "In an optional number, 0 is none and 1 is the first number of its range."
    : undefined;
}
