/** Which parameters an all-sizes proof speaks of, besides its conditions on quorums. */
import { memoize } from "../../model/collections.js";
import { behaviourConditions } from "../../model/conditions.js";
import { atMost, integer, subexpressions } from "../../model/expressions.js";
import { printExpr } from "../../model/print.js";
import type { Expr, Protocol } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";
import { findContradiction } from "../../smt/first-order/instantiation.js";
import { implication, isArithmetic } from "./query.js";

const WORK = 1_500_000;

const conjuncts = (expr: Expr): readonly Expr[] => (expr.kind === "and" ? expr.operands : [expr]);

/**
 * The conditions that the rules and invariants imply, and that narrow the sizes: those that do not follow from the
 * file's `assume`s and from sizes starting at 1.
 */
export const impliedConditions = memoize((protocol: Protocol): string[] => {
  const all = behaviourConditions(protocol).flatMap(({ condition }) => conjuncts(condition));
  const sizes = protocol.sorts.map(({ size }) => size).filter(({ kind }) => kind === "parameter");
  const known = [...sizes.map((size) => atMost(integer(1), size)), ...protocol.assumptions.filter(isArithmetic)];
  const isObvious = (expr: Expr): boolean =>
    // Every instance met this when it was made, so it holds.
    !subexpressions(expr).some(({ kind }) => kind === "parameter") ||
    (expr.kind === "compare" && expr.operator === "<=" && structureKey(expr.left) === structureKey(expr.right)) ||
    known.some((other) => structureKey(other) === structureKey(expr));
  const narrowing: Expr[] = [];
  for (const condition of all.filter((each) => !isObvious(each))) {
    const premises = [...known, ...narrowing.filter(isArithmetic)];
    const follows =
      isArithmetic(condition) &&
      typeof findContradiction(implication(protocol, premises, condition, false), WORK) === "object";
    if (!follows) narrowing.push(condition);
  }
  return narrowing.map((condition) => printExpr(condition));
});
