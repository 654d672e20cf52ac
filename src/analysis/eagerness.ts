/** Sends that may as well happen at once, because more of their messages never prevents anything. */
import { children, flattenStatements, messagesOf, not, readsState } from "../model/expressions.js";
import type { Action, Expr, Message, Property, Protocol } from "../model/protocol.js";
import { channelReads, childSenses, type Sense } from "./monotonicity.js";

/** The channels of which another message could make a true formula false. */
function spoilers(expr: Expr, sense: Sense): Message[] {
  if (!readsState(expr)) return [];
  const senses = childSenses(expr, sense);
  const own = "message" in expr && sense !== "needs" ? [expr.message] : [];
  return [...own, ...children(expr).flatMap((child, at) => spoilers(child, senses[at] ?? senses[0]))];
}

/** For each channel in which another message could disable a step, change one or hide a violation, where that is. */
export function unwelcomeMessages(protocol: Protocol, invariants: readonly Property[]): Map<Message, string> {
  const found = new Map<Message, string>();
  const note = (messages: readonly Message[], reason: string): void => {
    for (const message of messages) if (!found.has(message)) found.set(message, reason);
  };
  note(
    messagesOf(protocol).filter(({ capacity }) => capacity),
    "has a capacity",
  );
  note(
    messagesOf(protocol).filter(({ positionKey }) => positionKey !== undefined),
    "is a queue",
  );
  for (const action of protocol.actions)
    note(
      channelReads(action).flatMap(({ message, sense }) => (sense === "needs" ? [] : [message])),
      `matters to ${action.name} by its absence`,
    );
  for (const { name, formula } of invariants)
    note(spoilers(not(formula), "needs"), `matters to ${name} by its absence`);
  for (const { name, formula } of protocol.reachables)
    note(spoilers(formula, "needs"), `matters to ${name} by its absence`);
  return found;
}

/** Why an action that does nothing but send cannot fire at once; `true` if it can, and `false` if it does more. */
export function eagerness(
  { counted }: Protocol,
  action: Action,
  unwelcome: ReadonlyMap<Message, string>,
): boolean | string {
  const statements = flattenStatements(action.body);
  const sends = statements.filter((each) => each.kind === "send");
  if (action.receives?.consumes || sends.length === 0 || statements.some(({ kind }) => kind === "assign")) return false;
  for (const { message, limit } of sends) {
    const reason = unwelcome.get(message) ?? (counted.has(message) && !limit && 'is not "persistent"');
    if (reason) return `${action.name} cannot fire at once, because ${message.name} ${reason}`;
  }
  return true;
}
