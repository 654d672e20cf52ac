/** Reruns described steps, perhaps on another protocol than the one that they came from. */
import { textAt } from "../model/errors.js";
import { chosenLocals, presence, subexpressions } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import { quote } from "../model/print.js";
import type { Action, Local, Type } from "../model/protocol.js";
import { type LocalValue, type State, type Step, showAddressed, showValue, type Value } from "../model/trace.js";
import { describeMessage } from "./describe.js";
import { evaluate, extend } from "./evaluate.js";
import { holds, initialState, type Transition, transitions } from "./interpreter.js";

/** What identifies a step. The rest of a `Step` follows from it. */
export type SavedStep = Pick<Step, "action" | "arguments" | "choices">;

export interface Rerun {
  /** The steps that were possible, up to the first violation. */
  run: Transition[];
  violated: boolean;
  /** Why the next step was not possible. */
  obstacle?: string;
}

export function rerun(instance: Instance, steps: SavedStep[]): Rerun {
  const run: Transition[] = [];
  let state = initialState(instance);
  const isViolated = (): boolean =>
    run.at(-1)?.problem !== undefined ||
    instance.protocol.invariants.some((property) => !holds(instance, property, state));
  for (const step of steps) {
    if (isViolated()) break;
    const next = take(instance, state, step);
    if (typeof next === "string") return { run, violated: false, obstacle: next };
    run.push(next);
    state = next.state;
  }
  return { run, violated: isViolated() };
}

function fromValue(instance: Instance, type: Type, value: Value): number | undefined {
  let raw: number | undefined;
  if (type.kind === "bool") raw = typeof value === "boolean" ? Number(value) : undefined;
  else if (value === null) raw = type.kind === "int" ? undefined : 0;
  else if (type.kind === "enum") raw = type.names.indexOf(value as string) + 1 || undefined;
  else raw = typeof value === "number" ? value : undefined;
  const { low, high } = instance.range(type);
  return raw !== undefined && raw >= low && raw <= high ? raw : undefined;
}

function localValue(instance: Instance, local: Local, saved: Record<string, Value>): LocalValue | undefined {
  const value = Object.hasOwn(saved, local.name) ? saved[local.name] : undefined;
  if (value === undefined || Array.isArray(value) !== Boolean(local.isSet)) return undefined;
  if (!Array.isArray(value)) return fromValue(instance, local.type, value);
  return value.flatMap((element) => fromValue(instance, local.type, element) ?? []);
}

function take(instance: Instance, state: State, step: SavedStep): Transition | string {
  const action = instance.protocol.actions.find(({ name }) => name === step.action);
  if (!action) return `the protocol has no rule ${step.action}`;
  // A repair may rename a rule's variables, so names that no longer match are taken in order.
  const saved = Object.entries(step.arguments);
  const byName = action.parameters.every(({ name }) => Object.hasOwn(step.arguments, name));
  if (!byName && saved.length !== action.parameters.length) return `${action.name} now has other parameters`;
  const args: number[] = [];
  for (const [at, { name, type }] of action.parameters.entries()) {
    const value = byName ? step.arguments[name] : saved[at][1];
    const raw = fromValue(instance, type, value);
    if (raw === undefined) return `${name} cannot be ${showValue(value)} in this instance`;
    args.push(raw);
  }
  const choices = new Map(
    chosenLocals(action).flatMap((local) => {
      const value = localValue(instance, local, step.choices);
      return value === undefined ? [] : [[local, value] as const];
    }),
  );
  const attempt = (fixed: Map<Local, LocalValue>): Transition | undefined =>
    transitions(instance, state, { action, args }, fixed).next().value;
  return attempt(choices) ?? attempt(new Map()) ?? whyDisabled(instance, state, action, args);
}

function whyDisabled(instance: Instance, state: State, action: Action, args: number[]): string {
  const bindings = extend(new Map(), action.parameters, args);
  const context = { instance, state };
  if (action.receives && !evaluate(presence(action.receives), context, bindings)) {
    const keys = action.receives.keys.map((key) => evaluate(key, context, bindings));
    return `${showAddressed(describeMessage({ message: action.receives.message, keys }))} is not in its channel`;
  }
  const { guard, fault } = action;
  const failed = (guard.kind === "and" ? guard.operands : [guard]).find(
    (conjunct) => !evaluate(conjunct, context, bindings),
  );
  if (!failed) return `${action.name} blocks: a choice has no option, or a channel is full`;
  if (fault === "duplicate") return "the message is not in its channel";
  if (
    !failed.place &&
    subexpressions(failed).some((part) => part.kind === "read" && part.variable.tracks === "corrupt")
  )
    return `the process is ${fault === "forge" ? "not " : ""}Byzantine`;
  if (fault) return `"${textAt(action.place)}" allows no more`;
  return `the guard of ${action.name} needs ${quote(failed.place ? failed : { ...failed, place: guard.place })}`;
}
