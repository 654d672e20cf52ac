/** Which steps fairness forces. docs/progress.md has the rule. */
import { memoize } from "../model/collections.js";
import {
  actionExpressions,
  and,
  conditional,
  failuresOf,
  flattenStatements,
  integer,
  mapChildren,
  mapExpressions,
  messagesOf,
  not,
  or,
  quantify,
  readsState,
  ref,
  subexpressions,
  TRUE,
  tableOf,
} from "../model/expressions.js";
import type { Action, Expr, Message, Protocol, Role, Statement } from "../model/protocol.js";

/** A step is due where both forms are enabled, and neither can leave the state as it is. */
export interface ForcedRule {
  readonly action: Action;
  /** The rule, blind to the messages of crashed and Byzantine senders. Absent if it reads none. */
  readonly heard?: Action;
}

/** Whether a message that names no sender is taken to be from a live one, when it may or may not be. */
export type Doubt = "trust" | "distrust";

const isForced = ({ fault, isOptional }: Action): boolean => !fault && !isOptional;

function sendersOf({ actions }: Protocol, message: Message, withForgers: boolean): Role[] {
  const sends = ({ body, fault }: Action): boolean =>
    (withForgers || !fault) && flattenStatements(body).some((each) => each.kind === "send" && each.message === message);
  return [...new Set(actions.filter(sends).flatMap(({ role }) => role ?? []))];
}

export const isLive = (protocol: Protocol, role: Role, member: readonly Expr[]): Expr =>
  and(...failuresOf(protocol, role).map((variable) => not({ kind: "read", variable, keys: member })));

function isHeard(protocol: Protocol, doubt: Doubt, message: Message, keys: readonly Expr[]): Expr {
  const { from, senderKey } = message;
  if (from) return isLive(protocol, from, senderKey === undefined ? [] : [keys[senderKey]]);
  const live = sendersOf(protocol, message, doubt === "distrust").map((role) => {
    const members = failuresOf(protocol, role)[0]?.keys ?? [];
    return quantify(doubt === "trust" ? "exists" : "forall", members, isLive(protocol, role, members.map(ref)));
  });
  if (doubt === "distrust") return and(...live);
  return live.includes(TRUE) ? TRUE : or(...live);
}

function heardForm(protocol: Protocol, doubt: Doubt, action: Action): Action | undefined {
  let isChanged = false;
  const blind: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
    if (!readsState(expr)) return expr;
    const inner = mapChildren(expr, blind);
    if (inner.kind !== "present" && inner.kind !== "copies") return inner;
    const heard = isHeard(protocol, doubt, inner.message, inner.keys);
    if (heard === TRUE) return inner;
    isChanged = true;
    return {
      ...(inner.kind === "present" ? and(inner, heard) : conditional(heard, inner, integer(0))),
      place: expr.place,
    };
  });
  const block = (statements: readonly Statement[]): Statement[] =>
    statements.map((each) => {
      const changed = mapExpressions(each, blind);
      if (changed.kind === "if") return { ...changed, ifTrue: block(changed.ifTrue), ifFalse: block(changed.ifFalse) };
      return changed.kind === "for" ? { ...changed, body: block(changed.body) } : changed;
    });
  const receives = action.receives && { ...action.receives, keys: action.receives.keys.map(blind) };
  const sender = receives ? isHeard(protocol, doubt, receives.message, receives.keys) : TRUE;
  const heard = { ...action, receives, guard: and(blind(action.guard), sender), body: block(action.body) };
  return isChanged || sender !== TRUE ? heard : undefined;
}

export const forcedRules = (protocol: Protocol, doubt: Doubt = "trust"): ForcedRule[] =>
  protocol.actions.filter(isForced).map((action) => ({ action, heard: heardForm(protocol, doubt, action) }));

/** The messages for which the choice of a `Doubt` can matter. */
export function unsignedMessages(protocol: Protocol): Message[] {
  const read = new Set(subexpressions(protocol.actions.filter(isForced).flatMap(actionExpressions)).map(tableOf));
  return messagesOf(protocol).filter((message) => {
    const senders = sendersOf(protocol, message, true);
    const isOneProcess = senders.length === 1 && !senders[0].sort;
    return (
      !message.from &&
      read.has(message) &&
      !isOneProcess &&
      senders.some((role) => failuresOf(protocol, role).length > 0)
    );
  });
}
