/** Cuts out what the parameters rule out, so that a branch behind a switch holds up no reduction. It keeps every state. */
import { memoize } from "../model/collections.js";
import { BOOL, FALSE, isConstant, junction, mapChildren, mapExpressions, TRUE, typeOf } from "../model/expressions.js";
import { mapBlocks } from "../model/ghosts.js";
import type { Instance } from "../model/instance.js";
import type { Expr, Statement } from "../model/protocol.js";
import { rewriting, type Transform } from "./transform.js";

export const withoutDeadBranches = memoize((instance: Instance): Transform => {
  /** What has nothing to cut stays the same object, since some expressions are known by identity. */
  const cut: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
    if (isConstant(expr)) return typeOf(expr)?.kind === BOOL.kind ? (instance.constant(expr) ? TRUE : FALSE) : expr;
    let isChanged = false;
    const inner = mapChildren(expr, (child) => {
      isChanged ||= cut(child) !== child;
      return cut(child);
    });
    if (!isChanged) return expr;
    if (inner.kind === "conditional" && isConstant(inner.condition))
      return inner.condition === TRUE ? inner.ifTrue : inner.ifFalse;
    if (inner.kind !== "and" && inner.kind !== "or") return isConstant(inner) ? cut(inner) : inner;
    const decisive = inner.kind === "and" ? FALSE : TRUE;
    return inner.operands.includes(decisive) ? decisive : junction(inner.kind, inner.operands);
  });
  const block = (statements: readonly Statement[]): Statement[] =>
    statements.flatMap((statement) => {
      const each = mapExpressions(statement, cut);
      if (each.kind !== "if" || !isConstant(each.condition)) return [mapBlocks(each, block)];
      return block(instance.constant(each.condition) ? each.ifTrue : each.ifFalse);
    });
  return rewriting(instance.protocol, (action) => {
    // Its reply to a stale message would keep that message alive.
    if (action.interrupts && instance.constant(action.interrupts.addsNoState)) return undefined;
    const guard = cut(action.guard);
    return { ...action, guard, body: guard === FALSE && !action.fault ? [] : block(action.body) };
  });
});
