/** How many copies of each message a protocol can tell apart. */
import { actionExpressions, flattenStatements, statementExpressions, subexpressions } from "./expressions.js";
import type { Action, Expr, Message } from "./protocol.js";

/** The messages whose copies the actions or the formulas count. */
export function countedByCopies(actions: readonly Action[], formulas: readonly Expr[]): Set<Message> {
  const all = subexpressions(actions.flatMap(actionExpressions), formulas);
  return new Set(all.flatMap((expr) => (expr.kind === "copies" ? [expr.message] : [])));
}

/** The expressions in which a rule's body looks at the channel that the rule has just taken a copy from. */
export function readsAfterTaking({ receives, body }: Action): Expr[] {
  if (!receives?.consumes) return [];
  const readsChannel = (expr: Expr): boolean =>
    subexpressions(expr).some((part) => "message" in part && part.message === receives.message);
  return flattenStatements(body).flatMap(statementExpressions).filter(readsChannel);
}

export interface CopyUse {
  /** A rule takes copies out one by one, or something counts them. */
  readonly isCounted: boolean;
  /**
   * The most copies that one step can tell from more, or `undefined` if there is no such bound.
   * A rule sees whether there is one, and if it looks again after taking it, whether there was another.
   */
  readonly visible: number | undefined;
}

export function copyUses(rules: readonly Action[], formulas: readonly Expr[]): (message: Message) => CopyUse {
  const exact = countedByCopies(rules, formulas);
  const takers = rules.filter(({ receives }) => receives?.consumes);
  const taken = new Set(takers.map(({ receives }) => receives?.message));
  const reread = new Set(
    takers.filter((rule) => readsAfterTaking(rule).length > 0).map(({ receives }) => receives?.message),
  );
  return (message) =>
    exact.has(message) || message.capacity || message.positionKey !== undefined
      ? { isCounted: true, visible: undefined }
      : { isCounted: taken.has(message), visible: reread.has(message) ? 2 : 1 };
}
