/** Which parameters an all-sizes proof speaks of, besides its conditions on quorums. */
import { memoize } from "../../model/collections.js";
import { behaviourConditions, type Condition, instanceConditions } from "../../model/conditions.js";
import { atMost, integer, subexpressions } from "../../model/expressions.js";
import { printExpr } from "../../model/print.js";
import type { Expr, Protocol } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";
import { findContradiction } from "../../smt/first-order/instantiation.js";
import { implication, isArithmetic } from "./query.js";

const WORK = 1_500_000;

const conjuncts = (expr: Expr): readonly Expr[] => (expr.kind === "and" ? expr.operands : [expr]);

/** Those of the conditions that follow neither from the `given` ones nor from sizes starting at 1. */
function narrowing(protocol: Protocol, conditions: readonly Condition[], given: readonly Expr[]): Expr[] {
  const all = conditions.flatMap(({ condition }) => conjuncts(condition));
  const sizes = protocol.sorts.map(({ size }) => size).filter(({ kind }) => kind === "parameter");
  const known = [...sizes.map((size) => atMost(integer(1), size)), ...given];
  const isObvious = (expr: Expr): boolean =>
    // Every instance met this when it was made, so it holds.
    !subexpressions(expr).some(({ kind }) => kind === "parameter") ||
    (expr.kind === "compare" && expr.operator === "<=" && structureKey(expr.left) === structureKey(expr.right)) ||
    known.some((other) => structureKey(other) === structureKey(expr));
  const found: Expr[] = [];
  for (const condition of all.filter((each) => !isObvious(each))) {
    const premises = [...known, ...found].filter(isArithmetic);
    const follows =
      isArithmetic(condition) &&
      typeof findContradiction(implication(protocol, premises, condition, false), WORK) === "object";
    if (!follows) found.push(condition);
  }
  return found;
}

/** The conditions that the rules and invariants imply, beyond the file's `assume`s. */
export const impliedConditions = memoize((protocol: Protocol): string[] =>
  narrowing(protocol, behaviourConditions(protocol), protocol.assumptions.filter(isArithmetic)).map((each) =>
    printExpr(each),
  ),
);

/** What the rules of `extended` need of the parameters, and some instance of the model may not meet. */
export function addedConditions(model: Protocol, extended: Protocol): string[] {
  const given = instanceConditions(model).flatMap(({ condition }) => conjuncts(condition));
  return narrowing(model, behaviourConditions(extended), given).map((each) => printExpr(each));
}
