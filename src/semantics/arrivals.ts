/** What may never arrive, of the messages that crashed and Byzantine senders left behind. */

import { groupBy, memoize } from "../model/collections.js";
import {
  actionExpressions,
  flattenStatements,
  freeLocals,
  messagesOf,
  readsState,
  subexpressions,
  variablesOf,
} from "../model/expressions.js";
import { runsCommands } from "../model/faults.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import { linkOf, queuedWith } from "../model/links.js";
import type { Action, Expr, ExprOf, Role } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { extend } from "./bindings.js";
import { contentsOf, type Envelope, withCopies } from "./channels.js";
import { evaluate } from "./evaluate.js";

/** Up to this many, even the messages that a step cannot find are tried, which lets tests hold that shortcut against it. */
const FEW_MESSAGES = 6;

/** A send looks for a notice only to tell whether its connection is broken, which it is whether or not the notice arrives. */
const patternsOf = memoize((action: Action) =>
  subexpressions(actionExpressions(action)).filter(
    (expr): expr is ExprOf<"present" | "copies"> =>
      "message" in expr && (!expr.message.isNotice || expr.keys === action.receives?.keys),
  ),
);

/** For each member of the role, whether it has crashed or is Byzantine. */
function failedMembers(instance: Instance, state: State, role: Role): boolean[] {
  const marks = variablesOf(instance.protocol).filter(
    (each) => each.role === role && (each.tracks === "crash" || each.tracks === "corrupt"),
  );
  const length = role.sort ? instance.size(role.sort) : 1;
  return Array.from({ length }, (_, member) => marks.some(({ id }) => state[id][member] === 1));
}

/** A message without a sender is left behind if all who send it have failed, and to the wary if any who could has. */
function isLeftBehind(instance: Instance, state: State, { message, keys }: Envelope, isWary: boolean): boolean {
  const { from, senderKey } = message;
  if (from) return failedMembers(instance, state, from)[senderKey === undefined ? 0 : keys[senderKey] - 1];
  const failed = instance.protocol.actions.flatMap((action) => {
    const { role, body } = action;
    const sends = flattenStatements(body).some((each) => each.kind === "send" && each.message === message);
    return role && sends && (isWary || runsCommands(action)) ? failedMembers(instance, state, role) : [];
  });
  return isWary ? failed.includes(true) : !failed.includes(false);
}

/** The state in which none of it arrives. */
export const withoutLeftBehind = (instance: Instance, state: State): State =>
  messagesOf(instance.protocol)
    .flatMap((message) => contentsOf(instance, state, message))
    .filter((envelope) => isLeftBehind(instance, state, envelope, false))
    .reduce((rest, envelope) => withCopies(instance, rest, envelope, 0), state);

/** False if the step's arguments keep each of its patterns from matching the message, or any other in its queue. */
function mayMatter(instance: Instance, { action, args }: GroundAction, { message, keys }: Envelope): boolean {
  const bindings = extend(new Map(), action.parameters, args);
  const mayMatch = (key: Expr, at: number): boolean =>
    (message.positionKey !== undefined && (at < message.fieldCount || at === message.positionKey)) ||
    readsState(key) ||
    freeLocals(key).some((local) => !bindings.has(local)) ||
    evaluate(key, { instance, state: [] }, bindings) === keys[at];
  return patternsOf(action).some((pattern) => pattern.message === message && pattern.keys.every(mayMatch));
}

/** One tail of each list, in every way. The first has them whole. */
function* tails([first, ...rest]: readonly Envelope[][]): Generator<Envelope[]> {
  if (!first) return yield [];
  for (const others of tails(rest))
    for (let from = 0; from <= first.length; from++) yield [...first.slice(from), ...others];
}

/**
 * Each part of what was left behind in the channels that a step reads, from all of it to none. Copies go missing one by
 * one, and a queue from its end. Its messages are listed in their order.
 */
export function missingParts(
  instance: Instance,
  state: State,
  ground: GroundAction,
  isWary: boolean,
): Iterable<Envelope[]> {
  const left = [...new Set(patternsOf(ground.action).map(({ message }) => message))]
    .flatMap((message) => contentsOf(instance, state, message))
    .filter((envelope) => isLeftBehind(instance, state, envelope, isWary))
    .flatMap((envelope) => Array<Envelope>(envelope.copies).fill(envelope));
  const tried = left.filter(
    (each) => (left.length <= FEW_MESSAGES && !each.message.isNotice) || mayMatter(instance, ground, each),
  );
  const position = ({ message, keys }: Envelope): number => keys[message.positionKey ?? -1] ?? 0;
  const lineOf = ({ message, keys }: Envelope): string =>
    `${queuedWith(message)[0].id}: ${message.positionKey === undefined ? keys : linkOf(message, keys)}`;
  const inOrder = tried.toSorted((a, b) => position(a) - position(b));
  return tails([...groupBy(inOrder, lineOf).values()]);
}
