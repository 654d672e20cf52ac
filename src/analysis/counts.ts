/** Brings a comparison of counts into a normal form, however it is spelt. */

import { memoize } from "../model/collections.js";
import { conjunctsOf } from "../model/enumeration.js";
import { arithmetic, children, integer, isConstant, not, or, ref, substitute } from "../model/expressions.js";
import type { Expr, ExprOf, Local, Sort } from "../model/protocol.js";
import { structureKey } from "../model/structure.js";

/** `count(binder | body) >= threshold`, or its negation. */
export interface ThresholdTest {
  binder: Local;
  sort: Sort;
  body: Expr;
  threshold: Expr;
  negated: boolean;
}

/** More than half of the members that satisfy `among` satisfy `body`, or its negation. `body` implies `among`. */
export type MajorityTest = Omit<ThresholdTest, "threshold"> & { among: Expr };

/** A sum of terms, each with a whole factor, and a number. */
interface Linear {
  terms: ReadonlyMap<string, [factor: number, term: Expr]>;
  offset: number;
}

const number = (offset: number): Linear => ({ terms: new Map(), offset });

function plus(a: Linear, b: Linear, times = 1): Linear {
  const terms = new Map(a.terms);
  for (const [key, [factor, term]] of b.terms) terms.set(key, [(terms.get(key)?.[0] ?? 0) + times * factor, term]);
  return { terms: new Map([...terms].filter(([, [factor]]) => factor !== 0)), offset: a.offset + times * b.offset };
}

const scaled = (sum: Linear, times: number): Linear => plus(number(0), sum, times);

function linear(expr: Expr): Linear {
  if (expr.kind === "constant") return number(expr.value);
  if (expr.kind === "arithmetic" && "+-*".includes(expr.operator)) {
    const [left, right] = [linear(expr.left), linear(expr.right)];
    if (expr.operator !== "*") return plus(left, right, expr.operator === "+" ? 1 : -1);
    if (left.terms.size === 0 || right.terms.size === 0)
      return left.terms.size === 0 ? scaled(right, left.offset) : scaled(left, right.offset);
  }
  return { terms: new Map([[structureKey(expr), [1, expr]]]), offset: 0 };
}

function written({ terms, offset }: Linear): Expr {
  const parts = [...terms.values(), ...(offset === 0 ? [] : [[offset] as const])].sort(
    ([a], [b]) => Number(b > 0) - Number(a > 0),
  );
  const sum = parts.reduce<Expr | undefined>((total, [factor, term]) => {
    const size = integer(Math.abs(factor));
    const part = !term ? size : Math.abs(factor) === 1 ? term : arithmetic("*", size, term);
    return total || factor < 0 ? arithmetic(factor > 0 ? "+" : "-", total ?? integer(0), part) : part;
  }, undefined);
  return sum ?? integer(0);
}

const varying = ({ terms }: Linear): [factor: number, term: Expr][] =>
  [...terms.values()].filter(([, term]) => !isConstant(term));

/** A sum that is at least 0 exactly if the comparison holds, with no count under a division. */
function margin({ operator, left, right }: ExprOf<"compare">): Linear {
  const sum = plus(plus(linear(right), linear(left), -1), number(operator === "<" ? -1 : 0));
  const [factor, half] = varying(sum).find(([, term]) => term.kind === "arithmetic" && term.operator === "/") ?? [];
  if (
    half?.kind !== "arithmetic" ||
    half.right.kind !== "constant" ||
    half.right.value < 1 ||
    (factor !== 1 && factor !== -1)
  )
    return sum;
  const divisor = half.right.value;
  const rest = scaled(plus(sum, linear(half), -factor), divisor);
  return plus(plus(rest, linear(half.left), factor), number(factor < 0 ? divisor - 1 : 0));
}

type Counted = Pick<ThresholdTest, "binder" | "sort" | "body">;

function counted(expr: Expr): Counted | undefined {
  if (expr.kind !== "count" || expr.binders.length !== 1) return undefined;
  const [{ type }] = expr.binders;
  return type.kind === "sort" && !type.optional
    ? { binder: expr.binders[0], sort: type.sort, body: expr.body }
    : undefined;
}

/** The body of `whole` in terms of the binder of `part`, if `part` plainly counts only members that `whole` does. */
function container(part: Counted, whole: Counted): Expr | undefined {
  const among = substitute(whole.body, new Map([[whole.binder, ref(part.binder)]]));
  const known = new Set(conjunctsOf(part.body).map((each) => structureKey(each)));
  return part.sort === whole.sort && conjunctsOf(among).every((each) => known.has(structureKey(each)))
    ? among
    : undefined;
}

const hasCount = (expr: Expr): boolean =>
  expr.kind === "count" || (expr.kind === "arithmetic" && children(expr).some(hasCount));

/** The margin and its counts: as it is, and then that of the negation. */
function readings(expr: Expr): { sum: Linear; counts: (Counted & { factor: number })[]; negated: boolean }[] {
  if (expr.kind !== "compare" || expr.operator === "==" || !children(expr).some(hasCount)) return [];
  return [margin(expr), plus(number(-1), margin(expr), -1)].flatMap((sum, at) => {
    const counts = varying(sum).flatMap(([factor, term]) =>
      [counted(term) ?? []].flat().map((each) => ({ ...each, factor })),
    );
    const constants = { ...sum, terms: new Map([...sum.terms].filter(([, [, term]]) => isConstant(term))) };
    return counts.length === varying(sum).length
      ? [{ sum: constants, counts: counts.sort((a, b) => b.factor - a.factor), negated: at > 0 }]
      : [];
  });
}

export const asThresholdTest = memoize((expr: Expr): ThresholdTest | undefined => {
  for (const { sum, counts, negated } of readings(expr)) {
    const [{ factor = 0, ...part } = {}, whole, extra] = counts as Partial<(typeof counts)[number]>[];
    if (factor <= 0 || extra) continue;
    const test = { ...(part as Counted), negated };
    const needed = scaled(sum, -1);
    if (!whole) {
      const quotient = arithmetic("/", written(plus(needed, number(-1))), integer(factor));
      const literal = integer(Math.ceil(needed.offset / factor) + 0);
      return {
        ...test,
        threshold:
          needed.terms.size === 0 ? literal : factor === 1 ? written(needed) : arithmetic("+", quotient, integer(1)),
      };
    }
    // A part less its whole is all that the whole leaves out and the part, less all members.
    const among = factor === 1 && whole.factor === -1 && container(test, whole as Counted);
    if (among)
      return { ...test, body: or(test.body, not(among)), threshold: written(plus(needed, linear(test.sort.size))) };
  }
  return undefined;
});

export function asMajorityTest(expr: Expr): MajorityTest | undefined {
  for (const { sum, counts, negated } of readings(expr)) {
    const [part, whole] = counts;
    const among =
      counts.length === 2 &&
      part.factor === 2 &&
      whole.factor === -1 &&
      sum.terms.size === 0 &&
      sum.offset === -1 &&
      container(part, whole);
    if (among) return { ...part, among, negated };
  }
  return undefined;
}
