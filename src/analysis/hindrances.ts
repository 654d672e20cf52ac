/** Which bool variables can only hinder: with a cell false, every step that was possible still is, and does the same. */
import { blocksOf, children, enablingCondition, statementExpressions } from "../model/expressions.js";
import type { Action, Expr, Property, Statement, Variable } from "../model/protocol.js";
import { childSenses, type Sense, senseAsGuard } from "./effects/senses.js";

/**
 * Of the `candidates`, those that no goal is helped by either. A step that changes nothing counts as no step, so an `if`
 * that is a rule's only command counts as a guard.
 */
export function onlyHindering(
  candidates: Iterable<Variable>,
  actions: readonly Action[],
  goals: readonly Property[],
): Set<Variable> {
  const hindering = new Set(candidates);
  const seen: Record<Sense, Set<Expr>> = { needs: new Set(), avoids: new Set(), reads: new Set() };
  const read = (expr: Expr, sense: Sense): void => {
    if (seen[sense].has(expr)) return;
    seen[sense].add(expr);
    if (expr.kind === "read" && sense !== "avoids") hindering.delete(expr.variable);
    const senses = childSenses(expr, sense);
    for (const [at, child] of children(expr).entries()) read(child, senses[at] ?? senses[0]);
  };
  const walk = (block: readonly Statement[], isWholeRule: boolean): void => {
    for (const statement of block) {
      if (statement.kind === "if" && isWholeRule && block.length === 1)
        read(statement.condition, senseAsGuard(statement));
      else
        for (const expr of statementExpressions(statement)) read(expr, statement.kind === "choose" ? "needs" : "reads");
      for (const inner of blocksOf(statement)) walk(inner, false);
    }
  };
  for (const action of actions) {
    read(enablingCondition(action), "needs");
    walk(action.body, !action.receives?.consumes && !action.expires);
  }
  for (const { formula } of goals) read(formula, "needs");
  return hindering;
}
