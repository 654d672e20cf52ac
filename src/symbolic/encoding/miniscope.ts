/**
 * Moves quantifiers inwards: `forall r, s. P(r) or Q(r, s)` becomes `forall r. P(r) or forall s. Q(r, s)`.
 * Unrolled, that is one clause for each r instead of each pair, and a solver refutes each clause separately.
 */

import { memoize } from "../../model/collections.js";
import { freeLocals, junction, not, quantify, subexpressions } from "../../model/expressions.js";
import type { Expr, ExprOf } from "../../model/protocol.js";

function disjuncts(expr: Expr): Expr[] {
  if (expr.kind === "or") return expr.operands.flatMap(disjuncts);
  if (expr.kind === "not" && expr.operand.kind === "and")
    return expr.operand.operands.flatMap((operand) => disjuncts(not(operand)));
  return [expr];
}

/** Counts go outermost, since they are the hardest to reason about. */
const weight = (expr: Expr): number =>
  subexpressions(expr).reduce((total, part) => total + (part.kind === "count" ? 100 : 1), 0);

/** One step only: the quantifiers that it makes are scoped when they are met. */
export const miniscope = memoize((expr: ExprOf<"forall" | "exists" | "count" | "sum">): Expr => {
  const { binders } = expr;
  const parts = disjuncts(expr.body);
  const bindersOf = (part: Expr): typeof binders => binders.filter((binder) => freeLocals(part).includes(binder));
  const outer = bindersOf(parts.reduce((heaviest, part) => (weight(part) > weight(heaviest) ? part : heaviest)));
  const inner = binders.filter((binder) => !outer.includes(binder));
  if (inner.length === 0) return expr;
  const needsInner = (part: Expr): boolean => bindersOf(part).some((binder) => inner.includes(binder));
  const nested = parts.some(needsInner) ? [quantify("forall", inner, junction("or", parts.filter(needsInner)))] : [];
  return quantify("forall", outer, junction("or", [...parts.filter((part) => !needsInner(part)), ...nested]));
});
