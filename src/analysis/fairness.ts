/** Which steps fairness forces. docs/progress.md has the rule. */

import { memoize } from "../model/collections.js";
import {
  actionExpressions,
  and,
  chosenLocals,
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
import { runsCommands } from "../model/faults.js";
import type { Action, Expr, Message, Protocol, Role, Statement } from "../model/protocol.js";
import { listed } from "../model/wording.js";
import { type ChannelRead, channelReads, isMonotone, nonMonotoneMessages, progressGoals } from "./monotonicity.js";

/** A step is due where both forms are enabled, neither can leave the state as it is, and it passes `partial`. */
export interface ForcedRule {
  readonly action: Action;
  /** The rule, blind to the messages of crashed and Byzantine senders. Absent if it reads none. */
  readonly heard?: Action;
  /** Its reads of those messages, if it may fare worse with a part of them than with all or none. Each part is tried. */
  readonly partial: readonly ChannelRead[];
}

/**
 * Fairness leaves two cases open: a message that names no sender may be from a failed one, and a rule may do something
 * else without some of a failed sender's messages. "trust" forces such steps, so its violations are real. "distrust"
 * does not.
 */
export type Doubt = "trust" | "distrust";

const isForced = ({ fault, isOptional }: Action): boolean => !fault && !isOptional;

export function sendersOf({ actions }: Protocol, message: Message, withForgers: boolean): Role[] {
  const sends = (action: Action): boolean =>
    (withForgers || runsCommands(action)) &&
    flattenStatements(action.body).some((each) => each.kind === "send" && each.message === message);
  return [...new Set(actions.filter(sends).flatMap(({ role }) => role ?? []))];
}

export const isLive = (protocol: Protocol, role: Role, member: readonly Expr[]): Expr =>
  and(...failuresOf(protocol, role).map((variable) => not({ kind: "read", variable, keys: member })));

/** Whether a message with these keys is sure to arrive. */
export function isHeard(protocol: Protocol, doubt: Doubt, message: Message, keys: readonly Expr[]): Expr {
  const { from, senderKey } = message;
  if (from) return isLive(protocol, from, senderKey === undefined ? [] : [keys[senderKey]]);
  const live = sendersOf(protocol, message, doubt === "distrust").map((role) => {
    const members = failuresOf(protocol, role)[0]?.keys ?? [];
    return quantify(doubt === "trust" ? "exists" : "forall", members, isLive(protocol, role, members.map(ref)));
  });
  if (doubt === "distrust") return and(...live);
  return live.includes(TRUE) ? TRUE : or(...live);
}

/**
 * A rule that only needs messages is worst off with none of them, and one that only avoids them with all. But a choice
 * that avoids them gains options as they go missing.
 */
function partialReads(protocol: Protocol, doubt: Doubt, action: Action): ChannelRead[] {
  const reads = channelReads(action).filter(({ message, keys }) => isHeard(protocol, doubt, message, keys) !== TRUE);
  const isWorstAtAnEnd =
    reads.every(({ sense }) => isMonotone(sense)) ||
    (reads.every(({ sense }) => sense === "avoids") && chosenLocals(action).length === 0);
  return isWorstAtAnEnd ? [] : reads;
}

function heardForm(protocol: Protocol, doubt: Doubt, action: Action): Action | undefined {
  let isChanged = false;
  const blind: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
    if (!readsState(expr)) return expr;
    const inner = mapChildren(expr, blind);
    // A connection is broken whether or not the notice ever arrives.
    if ((inner.kind !== "present" && inner.kind !== "copies") || inner.message.isNotice) return inner;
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
  protocol.actions.filter(isForced).map((action) => ({
    action,
    heard: heardForm(protocol, doubt, action),
    partial: partialReads(protocol, doubt, action),
  }));

function unsignedMessages(protocol: Protocol): Message[] {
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

/** What a verdict that differs between the two kinds of `Doubt` depends on, or `undefined` if none can. */
export function doubtAbout(protocol: Protocol): string | undefined {
  const unsigned = unsignedMessages(protocol).map(({ name }) => name);
  const steered = forcedRules(protocol, "distrust").flatMap(({ action, partial }) =>
    partial.length > 0 ? [action.name] : [],
  );
  const doubts = [
    unsigned.length > 0 &&
      `whether a message came from a crashed or Byzantine process: give ${listed(unsigned)} a sender with "from"`,
    steered.length > 0 &&
      `what ${listed(steered)} would do if some of a failed sender's messages never arrived: receive them with "on", or pick senders with "any ... of"`,
  ];
  return doubts.filter(Boolean).join("; or on ") || undefined;
}

/** A channel in which the forged copies beyond those that one step can see might hold up progress. */
export function floodable(protocol: Protocol): Message | undefined {
  const nonMonotone = nonMonotoneMessages(protocol, protocol.progress.flatMap(progressGoals));
  return protocol.actions
    .flatMap(({ fault, body }) => (fault === "forge" ? body : []))
    .flatMap((each) => (each.kind === "send" && each.limit ? [each.message] : []))
    .find((message) => protocol.counted.has(message) && nonMonotone.has(message));
}
