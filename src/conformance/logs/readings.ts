/** Which rules a line may stand for, and which of their arguments the rest of the line gives away. */

import { memoize } from "../../model/collections.js";
import { InputError, printable } from "../../model/errors.js";
import { flattenStatements, hasMemberKey } from "../../model/expressions.js";
import { isPlainRestart } from "../../model/faults.js";
import type { Action, Expr, Protocol, StatementOf, Variable } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import type { Pattern } from "../machine/memory.js";
import type { Event, LoggedMessage, Reading } from "./events.js";

/** The variables that a rule ends by holding one of its arguments, each with that argument's position. */
export const echoesOf = memoize((action: Action): Map<Variable, number> => {
  const writes = flattenStatements(action.body).filter((each) => each.kind === "assign");
  return new Map(
    writes.flatMap((write) => {
      const { variable, value, keys } = write;
      const isSure =
        action.body.includes(write) && writes.every((other) => other === write || other.variable !== variable);
      const isOwn =
        variable.role === action.role &&
        keys.every((key) => key.kind === "local" && key.local === action.self) &&
        keys.length === Number(hasMemberKey(variable));
      const at = value.kind === "local" ? action.parameters.indexOf(value.local) : -1;
      return isSure && isOwn && at >= 0 ? [[variable, at] as const] : [];
    }),
  );
});

/**
 * The rules that a name stands for, with or without its role. A fault's name needs no brackets. A process that logs a
 * restart cannot know where it was cut off, so that stands for a restart inside a rule too.
 */
export function rulesNamed(actions: readonly Action[], wanted: string): Action[] {
  const named =
    [wanted, `(${wanted})`]
      .map((text) => actions.filter(({ name, rule }) => name === text || rule === text))
      .find(({ length }) => length > 0) ?? [];
  const restarting = named.flatMap((action) => (isPlainRestart(action) ? [action.role] : []));
  return [...named, ...actions.filter(({ interrupts, role }) => interrupts && restarting.includes(role))];
}

/** `purpose` ends the error for a name that stands for no rule. */
export function requireRules({ actions, name: title }: Protocol, name: string, purpose: string): Action[] {
  const found = rulesNamed(actions, name);
  if (found.length > 0) return found;
  const known = actions.flatMap((each) => [each.rule, each.name]);
  throw new InputError(printable(`${title} has no rule "${name}" ${purpose}.${didYouMean(name, known)}`));
}

export const hiddenRules = (protocol: Protocol, names: readonly string[] = []): Set<Action> =>
  new Set(names.flatMap((name) => requireRules(protocol, name, "to hide")));

/** The sends that the rule makes exactly once, and that are its only ones of their message. */
const sureSendsOf = memoize(({ body }: Action): StatementOf<"send">[] => {
  const sends = flattenStatements(body).filter((each) => each.kind === "send");
  return sends.filter(
    (send) =>
      body.includes(send) &&
      send.binders.length === 0 &&
      sends.every((other) => other === send || other.message !== send.message),
  );
});

/** The arguments, with those filled in that stand bare among a message's keys. */
export function unified({ action, args }: Reading, keys: readonly Expr[], values: Pattern): Reading {
  const keyFor = (at: number): number | undefined =>
    values[keys.findIndex((key) => key.kind === "local" && key.local === action.parameters[at])];
  return { action, args: args.map((given, at) => given ?? keyFor(at)) };
}

/** If the rule receives such a message, the reading in which it is this one, as far as the line leaves that open. */
export function receiving(reading: Reading, { message, keys }: Pick<LoggedMessage, "message" | "keys">): Reading {
  const { receives } = reading.action;
  return receives?.message === message ? unified(reading, receives.keys, keys) : reading;
}

/** The keys of the message that the rule receives, as far as its arguments give them. */
export const receivedKeys = ({ action, args }: Reading): Pattern =>
  (action.receives?.keys ?? []).map((key) =>
    key.kind === "local" ? args[action.parameters.indexOf(key.local)] : undefined,
  );

/** It rules out no step that fits the line, and saves trying the others. */
export function narrowed(given: Reading, { state, observed }: Pick<Event, "state" | "observed">): Reading {
  const [echoes, args] = [echoesOf(given.action), [...given.args]];
  for (const [variable, value] of state) {
    const at = echoes.get(variable);
    if (at !== undefined) args[at] ??= value;
  }
  let reading: Reading = { action: given.action, args };
  if (observed?.received) reading = receiving(reading, observed.received);
  for (const send of observed?.sent ? sureSendsOf(given.action) : []) {
    const logged = observed?.sent?.find(({ message }) => message === send.message);
    if (logged) reading = unified(reading, send.keys, logged.keys);
  }
  return reading;
}
