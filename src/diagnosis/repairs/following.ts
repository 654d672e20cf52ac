/** Takes the steps of an execution on an edited protocol, to see whether a counterexample survives the edit. */

import { ruleActions } from "../../analysis/thresholds.js";
import { memoize } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { Instance, type Parameters, showParameters } from "../../model/instance.js";
import type { Protocol } from "../../model/protocol.js";
import type { Counterexample, State } from "../../model/trace.js";
import { extend } from "../../semantics/bindings.js";
import { contentsOf, copiesOf } from "../../semantics/channels.js";
import { evaluate } from "../../semantics/evaluate.js";
import { statesOf } from "../../semantics/execution.js";
import { holds, stateKey, stepsFrom, type Transition, transitions } from "../../semantics/interpreter.js";
import { rerun, type SavedPath, type SavedStep, startOf, takeSaved } from "../../semantics/replay.js";
import { fromValue } from "../../semantics/spelling.js";
import { recheck } from "../../semantics/stuck.js";
import { Timeline } from "../../semantics/time/timeline.js";

/** An execution, with the size that it is of. */
export type SizedPath = SavedPath & { parameters: Parameters };
/** With `isOwn`, it is known to be one of the unedited protocol. */
export type Failure = Counterexample & SizedPath & { isOwn?: boolean };

/** Only so many of the states that can follow a stuck execution are looked at. The interpreter is too slow for more. */
const MOST_CONTINUATIONS = 50;

const instancesOf = memoize((_: Protocol) => new Map<string, Instance>());

export function instanceFor(protocol: Protocol, { parameters }: { parameters: Parameters }): Instance {
  const [known, key] = [instancesOf(protocol), showParameters(parameters)];
  return known.get(key) ?? (known.set(key, new Instance(protocol, parameters)).get(key) as Instance);
}

export interface Attempt {
  readonly before: State;
  /** Absent if the step is not possible. The rest are then tried without it. */
  readonly step: Transition | undefined;
}

/** The handler's step on a message that differs in one field, as it does if an edit has changed what was sent. */
function nearestStep(instance: Instance, state: State, saved: SavedStep): Transition | undefined {
  const action = instance.protocol.actions.find(({ name }) => name === saved.action);
  if (!action?.receives) return undefined;
  const { parameters, receives, self } = action;
  const args = parameters.map(({ name, type }) => fromValue(instance, type, saved.arguments[name]) ?? 0);
  const bindings = extend(new Map(), parameters, args);
  const wanted = receives.keys.map((key) => evaluate(key, { instance, state }, bindings));
  if (copiesOf(instance, state, { message: receives.message, keys: wanted }) > 0) return undefined;
  for (const { keys } of contentsOf(instance, state, receives.message)) {
    const differing = [...keys.keys()].filter((at) => keys[at] !== wanted[at]);
    const key = receives.keys[differing[0]];
    // The first field is usually the round, and a message of another round is no stand-in.
    if (
      differing.length > 1 ||
      differing[0] === 0 ||
      differing[0] >= receives.message.fieldCount ||
      key.kind !== "local" ||
      key.local === self
    )
      continue;
    const near = args.with(parameters.indexOf(key.local), keys[differing[0]]);
    const step = transitions(instance, state, { action, args: near }).next().value;
    if (step) return step;
  }
  return undefined;
}

export function* follow(
  instance: Instance,
  { initial = {}, trace }: SavedPath,
  takesNearest = false,
): Generator<Attempt> {
  let [before, timeline] = [startOf(instance, initial), Timeline.of(instance)];
  for (const saved of trace) {
    const exact = takeSaved(instance, before, saved);
    const taken = typeof exact === "object" ? exact : takesNearest ? nearestStep(instance, before, saved) : undefined;
    const step = taken && !timeline?.obstacleTo(taken.move) ? taken : undefined;
    yield { before, step };
    if (step?.problem !== undefined) return;
    if (step) [before, timeline] = [step.state, timeline?.afterStep(before, step)];
  }
}

export const isViolation = (instance: Instance, { problem, state }: Transition): boolean =>
  problem !== undefined || instance.protocol.invariants.some((property) => !holds(instance, property, state));

function isStillStuck(instance: Instance, failure: Failure, stuckAfter: number): boolean {
  const { start, run, violated, obstacle } = rerun(instance, failure);
  const property = instance.protocol.progress.find(({ name }) => name === failure.property);
  if (violated || obstacle || !property) return violated;
  try {
    const claim = { property, start, run, stuckAfter, loopStart: failure.loopStart };
    return typeof recheck(instance, claim, MOST_CONTINUATIONS) === "object";
  } catch (error) {
    if (error instanceof LimitError) return false;
    throw error;
  }
}

/** The first states that can follow once a `recoverable` property is lost, and the keys of those and of their successors. */
const continuationsIn = memoize((protocol: Protocol) =>
  memoize((failure: Failure): { expanded: State[]; keys: Set<string> } | undefined => {
    const instance = instanceFor(protocol, failure);
    const first = statesOf(rerun(instance, failure))[failure.stuckAfter ?? Infinity];
    if (!first || failure.witness.stall?.kind !== "recoverable") return undefined;
    const [expanded, seen]: [State[], Map<string, State>] = [[], new Map([[stateKey(first), first]])];
    for (const state of seen.values()) {
      for (const next of stepsFrom(instance, state, ruleActions(protocol))) seen.set(stateKey(next.state), next.state);
      if (expanded.push(state) === MOST_CONTINUATIONS) break;
    }
    return { expanded, keys: new Set(seen.keys()) };
  }),
);

/** A quick guess about a stuck execution of `original`: whether the edited rules lead nowhere that the old ones did not. */
export function leadsNowhereNew(
  original: Protocol,
  edited: Protocol,
  rules: ReadonlySet<string>,
  failure: Failure,
): boolean {
  const known = continuationsIn(original)(failure);
  const instance = instanceFor(edited, failure);
  const first = known && statesOf(rerun(instance, failure))[failure.stuckAfter as number];
  if (!known || !first || stateKey(first) !== stateKey(known.expanded[0])) return false;
  const actions = edited.actions.filter(({ name }) => rules.has(name));
  for (const state of known.expanded)
    for (const next of stepsFrom(instance, state, actions)) if (!known.keys.has(stateKey(next.state))) return false;
  return true;
}

/** What the processes, the network and the clients do in each step. */
function conductAlong(protocol: Protocol, path: SizedPath): string {
  const real = protocol.tables.filter((table) => table.kind === "message" || !(table.isGhost || table.monitors));
  const steps = Array.from(follow(instanceFor(protocol, path), path), ({ step }) =>
    step
      ? [
          real.map(({ id }) => step.state[id].join()),
          step.marked?.map(({ operands }) => operands.slice(1)),
          step.problem,
        ]
      : null,
  );
  return JSON.stringify(steps);
}

/** An edit that changes nothing but a ghost's value has only hidden the counterexample. */
export const onlyHides = (original: Protocol, edited: Protocol, failure: Failure): boolean =>
  conductAlong(original, failure) === conductAlong(edited, failure);

/** Whether its steps, or those of them that are possible, show that the protocol breaks a property. */
export function reproduces(protocol: Protocol, failure: Failure): boolean {
  const instance = instanceFor(protocol, failure);
  if (failure.stuckAfter !== undefined) return isStillStuck(instance, failure, failure.stuckAfter);
  if (failure.trace.length === 0) return rerun(instance, failure).violated;
  // Testing the invariants after every step would double the time, and seldom find more.
  const last = [...follow(instance, failure)].findLast(({ step }) => step)?.step;
  return last !== undefined && isViolation(instance, last);
}
