/** What a step shows a protocol to be capable of. Most edits that make one safe do so by taking some of that away. */
import { memoize } from "../../model/collections.js";
import {
  formulasOf,
  hasMemberKey,
  progressFormulas,
  qualifiedName,
  subexpressions,
  variablesOf,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Protocol, Type, Variable } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { unpack } from "../../model/values.js";
import type { Transition } from "../../semantics/interpreter.js";

const declaredIn = memoize((protocol: Protocol): Variable[] =>
  variablesOf(protocol).filter(({ isInternal, monitors, tracks }) => !(isInternal || monitors || tracks)),
);
const realIn = memoize((protocol: Protocol): Variable[] => declaredIn(protocol).filter(({ isGhost }) => !isGhost));

/** The variables that a property reads. */
export const observedIn = memoize((protocol: Protocol): Variable[] => {
  const formulas = [...formulasOf(protocol.invariants, protocol.reachables), ...progressFormulas(protocol.progress)];
  const read = new Set(subexpressions(formulas).flatMap((expr) => (expr.kind === "read" ? [expr.variable] : [])));
  return declaredIn(protocol).filter((variable) => read.has(variable));
});

export function* changesOf(
  variables: readonly Variable[],
  before: State,
  { state }: Transition,
): Generator<[Variable, cell: number, value: number]> {
  for (const variable of variables) {
    const { id } = variable;
    for (const [cell, value] of state[id] === before[id] ? [] : state[id].entries())
      if (value !== before[id][cell]) yield [variable, cell, value];
  }
}

export const firing = (action: string): string => `${action} fires`;

/** In words. An edit that rules one of these out has switched a part of the protocol off, and is no repair. */
export function* featuresOf(protocol: Protocol, before: State, step: Transition): Generator<string> {
  const { move, sent, marked = [] } = step;
  if (move.action.fault) return;
  yield firing(move.action.name);
  for (const { message } of sent) yield `${message.name} is sent`;
  if (marked.some(({ mark }) => mark.kind === "respond")) yield "a call gets its response";
  for (const [variable, , value] of changesOf(observedIn(protocol), before, step)) {
    const { type } = variable;
    yield `${qualifiedName(variable)} ${type.kind === "enum" && value > 0 ? `becomes ${type.names[value - 1]}` : "changes"}`;
  }
}

const isLevel = (type: Type): boolean => type.kind === "int" || (type.kind === "sort" && type.sort.ordered);
const isMode = ({ kind }: Type): boolean => kind === "enum" || kind === "bool";

/**
 * Finer than the features, as in "a node becomes the leader in term 2" or "a follower replaces an entry". The right repair may
 * rule one out, so that only counts against an edit.
 */
export function* milestonesOf(instance: Instance, before: State, step: Transition): Generator<string> {
  const { protocol } = instance;
  const observed = observedIn(protocol);
  // An edit that waits for more members survives fewer failures.
  const senders = new Set(step.seen.flatMap(({ message, keys }) => keys[message.senderKey ?? -1] ?? []));
  if (!step.received && senders.size > 0) yield `${step.move.action.name} hears ${senders.size}`;
  for (const { message, keys } of step.sent)
    yield `${message.name} ${keys.filter((_, at) => isMode(message.keys[at].type))}`;
  for (const [variable, cell, value] of changesOf(realIn(protocol), before, step)) {
    const [name, { type, role }] = [qualifiedName(variable), variable];
    const [old, items] = type.kind === "list" ? [before[variable.id][cell], value].map(unpack) : [];
    yield `${step.move.action.name} ${name}`;
    if (items && old.some((item, at) => items[at] !== item) && items.length >= old.length)
      yield `${name} is overwritten`;
    if (!observed.includes(variable)) continue;
    if (isLevel(type) || items) yield `${name} ${items?.length ?? value}`;
    if (!isMode(type) || variable.keys.length > Number(hasMemberKey(variable))) continue;
    const round = observed.find(
      (each) => each.role === role && each.keys.length === variable.keys.length && isLevel(each.type),
    );
    yield `${name} ${value} ${round ? step.state[round.id][cell] : ""}`;
  }
}
