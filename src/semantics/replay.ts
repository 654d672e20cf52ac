/** Reruns described steps, perhaps on another protocol than the one that they came from. */

import { lineOf, textAt } from "../model/errors.js";
import { chosenLocals, presence, subexpressions, variablesOf } from "../model/expressions.js";
import { FAULTS, isByzantineStep } from "../model/faults.js";
import type { Instance } from "../model/instance.js";
import { quote } from "../model/print.js";
import type { Action, Local } from "../model/protocol.js";
import {
  type LocalValue,
  type State,
  type Step,
  showAddressed,
  showName,
  showValue,
  type Value,
} from "../model/trace.js";
import { choiceType } from "../model/types.js";
import { extend } from "./bindings.js";
import { cellName, describeMessage } from "./describe.js";
import { evaluate } from "./evaluate.js";
import { holds, initialState, type Transition, transitions } from "./interpreter.js";
import { fromValue } from "./spelling.js";
import { Timeline } from "./time/timeline.js";

/** What identifies a step. The rest of a `Step` follows from it. */
export type SavedStep = Pick<Step, "action" | "arguments" | "choices">;

export interface SavedPath {
  initial?: Record<string, Value>;
  trace: SavedStep[];
}

export interface Rerun {
  start: State;
  /** The steps that were possible, up to the first violation. */
  run: Transition[];
  violated: boolean;
  /** After those steps, in a protocol with timers. */
  timeline: Timeline | undefined;
  /** Why the next step was not possible. */
  obstacle?: string;
}

export function rerun(
  instance: Instance,
  { initial = {}, trace: steps }: SavedPath,
  invariants = instance.protocol.invariants,
): Rerun {
  const run: Transition[] = [];
  const start = startOf(instance, initial);
  let [state, timeline] = [start, Timeline.of(instance)];
  const isViolated = (): boolean =>
    run.at(-1)?.problem !== undefined || invariants.some((property) => !holds(instance, property, state));
  for (const step of steps) {
    if (isViolated()) break;
    const next = takeSaved(instance, state, step);
    if (typeof next === "string") return { start, run, timeline, violated: false, obstacle: next };
    const obstacle = timeline?.obstacleTo(next.move);
    if (obstacle) return { start, run, timeline, violated: false, obstacle };
    run.push(next);
    timeline = timeline?.afterStep(state, next);
    state = next.state;
  }
  return { start, run, timeline, violated: isViolated() };
}

/** Before the first step, and after each, also past a broken invariant. */
export function statesAlong(instance: Instance, path: SavedPath): State[] {
  const { start, run } = rerun(instance, path, []);
  return [start, ...run.map(({ state }) => state)];
}

/** A saved value that is no longer possible gives way to the first one that is. */
export function startOf(instance: Instance, initial: Record<string, Value>): State {
  const start = initialState(instance);
  for (const variable of variablesOf(instance.protocol).filter(({ isFree }) => isFree)) {
    for (const [cell, keys] of instance.combinations(variable.keys).entries()) {
      const saved = initial[cellName(variable, variable.isSet ? keys.slice(0, -1) : keys)];
      const isMember = (): boolean =>
        Array.isArray(saved) &&
        saved.some((each) => fromValue(instance, variable.keys[keys.length - 1].type, each) === keys.at(-1));
      start[variable.id][cell] = variable.isSet
        ? Number(isMember())
        : (fromValue(instance, variable.type, saved) ?? start[variable.id][cell]);
    }
  }
  return start;
}

function localValue(instance: Instance, local: Local, saved: Record<string, Value>): LocalValue | undefined {
  const value = Object.hasOwn(saved, local.name) ? saved[local.name] : undefined;
  if (!local.isSet) return fromValue(instance, choiceType(local), value);
  return Array.isArray(value) ? value.flatMap((element) => fromValue(instance, local.type, element) ?? []) : undefined;
}

/** The step, or why it is not possible. Unless `isExact`, a choice that is ruled out is made afresh. */
export function takeSaved(instance: Instance, state: State, step: SavedStep, isExact = false): Transition | string {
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
    if (raw === undefined) return `${showName(name)} cannot be ${showValue(value)} in this instance`;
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
  return attempt(choices) ?? (isExact ? undefined : attempt(new Map())) ?? whyDisabled(instance, state, action, args);
}

function whyDisabled(instance: Instance, state: State, action: Action, args: number[]): string {
  const bindings = extend(new Map(), action.parameters, args);
  const context = { instance, state };
  if (action.receives && !evaluate(presence(action.receives), context, bindings)) {
    const keys = action.receives.keys.map((key) => evaluate(key, context, bindings));
    return `${showAddressed(describeMessage({ message: action.receives.message, keys }))} is not ${action.receives.message.positionKey === undefined ? "in its channel" : "next in its queue"}`;
  }
  const { guard, fault } = action;
  const failed = (guard.kind === "and" ? guard.operands : [guard]).find(
    (conjunct) => !evaluate(conjunct, context, bindings),
  );
  if (!failed && action.interrupts) {
    const { rule, place } = action.interrupts;
    return `${rule} does not get to its sync on line ${lineOf(place)}, or has done nothing by then that outlasts a restart`;
  }
  if (!failed) return `${action.name} blocks: a choice has no option, or a channel is full`;
  const budget = fault && FAULTS[fault].budget;
  if (budget === "copies") return "the message is not in its channel";
  if (
    !failed.place &&
    subexpressions(failed).some((part) => part.kind === "read" && part.variable.tracks === "corrupt")
  )
    return `the process is ${isByzantineStep(action) ? "not " : ""}Byzantine`;
  if (budget && budget !== "none" && (!action.interrupts || failed.place === action.place))
    return `"${textAt(action.place)}" allows no more`;
  return `the guard of ${action.name} needs ${quote(failed.place ? failed : { ...failed, place: guard.place })}`;
}
