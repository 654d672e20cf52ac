/** Which messages a Byzantine member may take without acting on them. That is a step only where someone could tell. */
import { actionExpressions, subexpressions } from "../../model/expressions.js";
import type { Action, Expr, Message, Role } from "../../model/protocol.js";

/** All that can look at a channel. */
export interface Observers {
  readonly actions: readonly Action[];
  readonly formulas: readonly Expr[];
  readonly hasProgress: boolean;
}

/** The messages that the expressions look for, other than those that are addressed to the process that runs `action`. */
function watchedIn(exprs: readonly Expr[], action?: Action): Message[] {
  return subexpressions(exprs).flatMap((expr) => {
    if (expr.kind !== "present" && expr.kind !== "copies") return [];
    const { to, receiverKey } = expr.message;
    const receiver = receiverKey === undefined ? undefined : expr.keys[receiverKey];
    const isOwn =
      to && to === action?.role && (!receiver || (receiver.kind === "local" && receiver.local === action.self));
    return isOwn ? [] : [expr.message];
  });
}

/** Waiting for the message that it receives is no test: with fewer of those, a rule only has fewer options. */
const testsOf = (action: Action): Expr[] => [
  ...(action.receives?.keys ?? []),
  ...actionExpressions({ ...action, receives: undefined }),
];

export function discardable(role: Role, messages: readonly Message[], observers: Observers): Message[] {
  const { actions, formulas, hasProgress } = observers;
  const watched = new Set([...watchedIn(formulas), ...actions.flatMap((each) => watchedIn(testsOf(each), each))]);
  const taken = new Set(actions.flatMap((each) => (each.role === role && each.receives?.message) || []));
  return messages.filter((message) => {
    const { to, persistent, delivery, connection, capacity, positionKey } = message;
    if (persistent || delivery === "lossy") return false;
    // It holds up others while it stays, even if the role has no rule for it.
    if (connection || capacity) return to ? to === role : taken.has(message);
    // Others can then get what was behind it, or wait for it in vain.
    const isContended = !to && (positionKey !== undefined || hasProgress);
    return taken.has(message) && (watched.has(message) || isContended);
  });
}
