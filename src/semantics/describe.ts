/** Puts states and transitions in the protocol's own words. */

import { relevance } from "../model/enumeration.js";
import { lineOf } from "../model/errors.js";
import { hasMemberKey, messagesOf, variablesOf } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Expr, Local, Message, Property, Role, Variable } from "../model/protocol.js";
import { hasTimers } from "../model/timers.js";
import type { Change, Counterexample, LocalValue, State, Step, TraceMessage, Value, Witness } from "../model/trace.js";
import { showValue } from "../model/trace.js";
import { choiceType, wholeType } from "../model/types.js";
import { packMap } from "../model/values.js";
import type { Bindings } from "./bindings.js";
import { describeMark } from "./calls.js";
import { contentsOf, type Envelope, inQueueOrder } from "./channels.js";
import { type Context, candidates, evaluate } from "./evaluate.js";
import { initialState, type Transition } from "./interpreter.js";
import { quorumOf } from "./quorums.js";
import { toValue } from "./spelling.js";
import { clocksOf } from "./time/clocks.js";
import { describeEvents } from "./time/describe.js";
import { constraintsOf, eventsAlong, readableTimes } from "./time/schedule.js";

export const describeBindings = (bindings: Iterable<readonly [Local, LocalValue]>): Record<string, Value> =>
  Object.fromEntries([...bindings].map(([local, raw]) => [local.name, toValue(choiceType(local), raw)]));

export const processName = (role: Role, member?: number): string => (role.sort ? `${role.name} ${member}` : role.name);

export const messageName = ({ isNotice, connection, name }: Message): string =>
  isNotice ? `(reset ${connection?.name})` : name;

export function describeMessage({ message, keys }: Envelope): TraceMessage {
  const fields = describeBindings(message.keys.slice(0, message.fieldCount).map((key, at) => [key, keys[at]] as const));
  return {
    name: messageName(message),
    fields,
    ...(message.from && { from: processName(message.from, keys[message.senderKey ?? 0]) }),
    ...(message.to && { to: processName(message.to, keys[message.receiverKey ?? 0]) }),
  };
}

/** As a property would name the cell, or the cells, at these keys. */
export function cellName(variable: Variable, keys: readonly number[]): string {
  const indices = keys.map((key, at) => `[${showValue(toValue(variable.keys[at].type, key))}]`);
  const owner = variable.role ? `${variable.role.name}${hasMemberKey(variable) ? indices.shift() : ""}.` : "";
  return owner + variable.name + indices.join("");
}

/** A set is shown whole, so its elements are not part of the name. */
function describeCell(
  instance: Instance,
  state: State,
  variable: Variable,
  keys: number[],
): [name: string, value: Value] {
  const path = variable.isSet ? keys.slice(0, -1) : keys;
  const name = cellName(variable, path);
  const read = (at: number[]): number => state[variable.id][instance.cellOf(variable, at)];
  if (!variable.isSet) return [name, toValue(variable.type, read(keys))];
  const { type } = variable.keys[path.length];
  const elements = instance.domain(type).filter((element) => read([...path, element]));
  return [name, toValue(type, elements)];
}

/** The value of all the variable's cells whose keys start with these. */
export function wholeValue(instance: Instance, state: State, variable: Variable, keys: number[]): number {
  const next = variable.keys[keys.length];
  if (!next) return state[variable.id][instance.cellOf(variable, keys)];
  return packMap(instance.domain(next.type).map((key) => [key, wholeValue(instance, state, variable, [...keys, key])]));
}

export function describeChanges(instance: Instance, from: State, to: State): Change[] {
  const changes = new Map<string, Change>();
  for (const table of instance.protocol.tables) {
    if (table.kind !== "variable" || table.isInternal || from[table.id] === to[table.id]) continue;
    for (const [cell, value] of to[table.id].entries()) {
      if (value === from[table.id][cell]) continue;
      const keys = instance.combination(table.keys, cell);
      const [variable, before] = describeCell(instance, from, table, keys);
      changes.set(variable, { variable, before, after: describeCell(instance, to, table, keys)[1] });
    }
  }
  return [...changes.values()];
}

/** One entry for each copy. */
function messagesIn(instance: Instance, state: State): Envelope[] {
  return messagesOf(instance.protocol)
    .flatMap((message) => contentsOf(instance, state, message))
    .flatMap((envelope) => Array.from({ length: envelope.copies }, () => envelope));
}

/** The variables that differ from their initial values, and the messages in the channels. */
export function describeState(
  instance: Instance,
  state: State,
): { variables: Record<string, Value>; messages: TraceMessage[] } {
  const changes = describeChanges(instance, initialState(instance), state);
  return {
    variables: Object.fromEntries(changes.map(({ variable, after }) => [variable, after])),
    messages: messagesIn(instance, state).map(describeMessage),
  };
}

const identity = ({ message, keys }: Envelope): string => `${message.id}:${keys}`;
const distinct = (envelopes: Envelope[]): Envelope[] => [
  ...new Map(envelopes.map((each) => [identity(each), each])).values(),
];

function describeRecovery(
  instance: Instance,
  { move: { action, args }, recovered }: Transition,
): Pick<Step, "recovered"> {
  if (!recovered) return {};
  const buffered = variablesOf(instance.protocol).filter(({ isBuffered, role }) => isBuffered && role === action.role);
  if (buffered.length === 0) return {};
  const own = action.self ? [args[0]] : [];
  const values = buffered.map((variable) => [
    cellName(variable, own),
    toValue(wholeType(variable), wholeValue(instance, recovered, variable, own)),
  ]);
  return { recovered: Object.fromEntries(values) };
}

/** A reset's arguments are the members of those of its two roles that have several. */
const endsOf = ([one, other]: readonly [Role, Role], args: readonly number[]): [string, string] => [
  processName(one, args[0]),
  processName(other, args.at(-1)),
];

export function clockName(instance: Instance, clock: number): string {
  const { timer, cell } = clocksOf(instance).at(clock);
  return cellName(timer, instance.keysOf(timer, cell));
}

export function describeStep(
  instance: Instance,
  before: State,
  transition: Transition,
  step: number,
  time?: number,
): Step {
  const clocks = hasTimers(instance.protocol) ? clocksOf(instance) : undefined;
  const { move, received, seen, sent, dropped = [] } = transition;
  const { action, args } = move;
  const calls = transition.marked?.flatMap((each) => describeMark(instance, each)) ?? [];
  const counted = distinct(seen).filter((envelope) => !received || identity(envelope) !== identity(received));
  return {
    step,
    actor: action.role ? processName(action.role, args[0]) : "network",
    action: action.name,
    arguments: describeBindings(action.parameters.map((parameter, at) => [parameter, args[at]] as const)),
    choices: describeBindings(move.choices),
    ...(action.fault && { fault: action.fault }),
    ...(action.interrupts && { interrupted: { rule: action.interrupts.rule, line: lineOf(action.interrupts.place) } }),
    ...(action.between && { between: endsOf(action.between, args) }),
    ...describeRecovery(instance, transition),
    ...(received && { received: describeMessage(received) }),
    counted: counted.map(describeMessage),
    sent: sent.map(describeMessage),
    ...(dropped.length > 0 && { dropped: inQueueOrder(dropped).map(describeMessage) }),
    changes: describeChanges(instance, before, transition.state),
    ...(calls.length > 0 && { calls }),
    ...(clocks &&
      describeEvents(clocks, (clock) => clockName(instance, clock), clocks.eventsOf(before, transition), time)),
  };
}

export const describeVariables = (
  instance: Instance,
  state: State,
  variables = variablesOf(instance.protocol),
): Record<string, Value> =>
  Object.fromEntries(
    variables.flatMap((variable) =>
      instance
        .combinations(variable.isSet ? variable.keys.slice(0, -1) : variable.keys)
        .map((keys) => describeCell(instance, state, variable, variable.isSet ? [...keys, 0] : keys)),
    ),
  );

export function describeStart(instance: Instance, start: State): Pick<Counterexample, "initial"> {
  const free = variablesOf(instance.protocol).filter(({ isFree }) => isFree);
  return free.length > 0 ? { initial: describeVariables(instance, start, free) } : {};
}

export function describeSteps(instance: Instance, start: State, run: Transition[]): Step[] {
  const clocks = hasTimers(instance.protocol) ? clocksOf(instance) : undefined;
  const times = clocks && readableTimes(clocks, constraintsOf(eventsAlong(clocks, { start, run })));
  return run.map((each, at) => {
    const before = run[at - 1]?.state ?? start;
    const step = describeStep(instance, before, each, at + 1, times?.[at]);
    const quorum = step.counted.length > 0 && !step.fault ? quorumOf(instance, before, each.move) : undefined;
    return quorum === undefined || quorum === step.counted.length ? step : { ...step, quorum };
  });
}

export const problemWitness = (problem: string): Witness => ({ bindings: {}, values: {}, messages: [], problem });

/** The variables that an expression reads, and the messages that it finds. */
export function valuesRead({ instance, state }: Context, expr: Expr, bindings: Bindings): Omit<Witness, "bindings"> {
  const values = new Map<string, Value>();
  const found: Envelope[] = [];
  const onRead: Context["onRead"] = (table, keys, value) => {
    if (table.kind === "message") found.push(...(value > 0 ? [{ message: table, keys }] : []));
    else if (!table.monitors && (!table.tracks || table.tracks === "restart" || value))
      values.set(...describeCell(instance, state, table, keys));
  };
  evaluate(expr, { instance, state, onRead }, bindings);
  return { values: Object.fromEntries(values), messages: distinct(found).map(describeMessage) };
}

export function describeViolation(instance: Instance, state: State, property: Property): Witness {
  const [formula, bindings] = failingPart({ instance, state }, property.formula, new Map());
  return { bindings: describeBindings(bindings), ...valuesRead({ instance, state }, formula, bindings) };
}

function failingPart(context: Context, formula: Expr, bindings: Bindings): [Expr, Bindings] {
  if (formula.kind === "forall") {
    for (const inner of candidates(context, formula.binders, () => relevance(formula), bindings)) {
      if (!evaluate(formula.body, context, inner)) return failingPart(context, formula.body, inner);
    }
  }
  const conjunct = formula.kind === "and" && formula.operands.find((operand) => !evaluate(operand, context, bindings));
  return conjunct ? failingPart(context, conjunct, bindings) : [formula, bindings];
}
