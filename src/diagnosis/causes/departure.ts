/** Runs a variant's trace in the protocol that it extends, and finds where the two part. */
import { ruleActions } from "../../analysis/thresholds.js";
import { compile } from "../../language/compile.js";
import type { Departure, Part } from "../../model/causes.js";
import { InputError } from "../../model/errors.js";
import { qualifiedName, variablesOf } from "../../model/expressions.js";
import { type Instance, type Parameters, showParameters, tryInstance } from "../../model/instance.js";
import type { Protocol } from "../../model/protocol.js";
import { type Counterexample, type State, type Step, showAddressed, showBriefly, showCall } from "../../model/trace.js";
import { listed } from "../../model/wording.js";
import { picksAmongMany } from "../../semantics/counterexample.js";
import { describeStep } from "../../semantics/describe.js";
import { type Execution, statesOf } from "../../semantics/execution.js";
import { holds, sameState, stepsFrom, type Transition } from "../../semantics/interpreter.js";
import { obstacleTo } from "../../semantics/obstacles.js";
import { startOf, takeSaved } from "../../semantics/replay.js";
import { Timeline } from "../../semantics/time/timeline.js";
import { failingGuard } from "./refusals.js";
import { followStep } from "./step.js";

const MOST_NEXT_STEPS = 200;

/** A base may be written only to be extended, and not compile by itself. */
function baseOf({ sources }: Protocol): Protocol | undefined {
  const files = sources.filter(({ holdsLemmas }) => !holdsLemmas);
  try {
    return files.length > 1 ? compile(files.slice(0, -1)) : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** What the step does in the variant and not in the base, and the other way round. */
function differences(here: Step, there: Step): string[] {
  const [own, other] = [here, there].map(({ changes }) => new Map(changes.map((each) => [each.variable, each])));
  const values = [...new Set([...own.keys(), ...other.keys()])].flatMap((variable) => {
    const [a, b] = [own.get(variable), other.get(variable)];
    if (variable.includes(".(") || JSON.stringify(a?.after) === JSON.stringify(b?.after)) return [];
    const inBase = b ? `sets ${variable} to ${showBriefly(b.after)}` : `leaves ${variable} as it is`;
    return `${inBase} (here it ${a ? `becomes ${showBriefly(a.after)}` : `stays ${showBriefly(b?.before ?? null)}`})`;
  });
  const extra = (first: Step, second: Step): string[] => {
    const known = new Set(second.sent.map(showAddressed));
    return first.sent.map(showAddressed).filter((text) => !known.has(text));
  };
  const [added, lacking] = [extra(there, here), extra(here, there)];
  const timers = ({ started = [] }: Step): string =>
    listed(started.map(({ timer, duration }) => `${timer} for ${duration}`));
  const calls = ({ calls = [] }: Step): string => JSON.stringify(calls.map(({ kind, response }) => [kind, response]));
  return [
    ...values,
    ...(added.length > 0 ? [`sends ${added[0]}${lacking.length > 0 ? ` (here it is ${lacking[0]})` : ""}`] : []),
    ...(added.length === 0 && lacking.length > 0 ? [`does not send ${lacking[0]}`] : []),
    ...(values.length === 0 && timers(here) !== timers(there) ? [`starts ${timers(there) || "no timer"}`] : []),
    ...(calls(here) === calls(there) ? [] : ["starts or ends another call"]),
  ];
}

type Side = [instance: Instance, before: State, transition: Transition];

/** A sync shows in no variable until a restart, which is far from the line that differs. */
function missingSyncs(here: Side, there: Side, { changes }: Step): string[] {
  const [own, other] = [here, there].map((side) =>
    followStep(...side).ran.flatMap(({ command }) =>
      command?.kind === "sync" ? command.variables.map(({ name }) => name) : [],
    ),
  );
  const count = (names: string[], name: string): number => names.filter((each) => each === name).length;
  const isWritten = (name: string): boolean => changes.some(({ variable }) => variable.split(/[.[]/).includes(name));
  const missing = [...new Set(other)].filter((name) => isWritten(name) && count(other, name) > count(own, name));
  return missing.length > 0 ? [`also syncs ${listed(missing)}`] : [];
}

/** The first line of the rule that both have, and that has another value in each. */
function turningPoint(here: Side, there: Side): Pick<Departure, "here" | "there"> {
  const [own, other] = [here, there].map((side) => followStep(...side).ran.map(({ account }) => account));
  const valuesOf = (parts: Part[]): string => parts.map(({ value }) => value).join();
  for (const { text, parts } of own) {
    const twin = other.find((each) => each.text === text);
    if (twin && valuesOf(twin.parts) !== valuesOf(parts)) return { here: parts, there: twin.parts };
  }
  return {};
}

/** A step that the base could take where the variant is stuck. One that takes a recent message says most. */
function wayOn(instance: Instance, last: State, base: Instance, state: State, trace: Step[]): string | undefined {
  const ways: Step[] = [];
  let tried = 0;
  for (const next of stepsFrom(base, state, ruleActions(base.protocol))) {
    if (++tried > MOST_NEXT_STEPS) break;
    const step = describeStep(base, state, next, 0);
    if (!sameState(state, next.state) && typeof takeSaved(instance, last, step) === "string") ways.push(step);
  }
  const age = ({ received }: Step): number =>
    trace.findLastIndex(({ sent }) => received && sent.some((each) => showAddressed(each) === showAddressed(received)));
  const [way] = ways.sort((a, b) => age(b) - age(a));
  if (!way) return undefined;
  const rule = way.action.slice(way.action.indexOf(".") + 1);
  const deed = way.received
    ? `take ${showAddressed({ ...way.received, to: undefined })} with ${rule}`
    : `run ${showCall(rule, way)}`;
  return `there ${way.actor} can then ${deed}, and here it cannot`;
}

function otherDefaults(base: Protocol, given: Parameters): string {
  const usual = tryInstance(base, {})?.parameters ?? given;
  const changed = Object.entries(usual).filter(([name, value]) => given[name] !== value);
  return changed.length > 0 ? `; by default it has ${showParameters(Object.fromEntries(changed))}` : "";
}

/** `undefined` if the protocol extends none, or if its base has no instance at these parameters. */
export function departureOf(instance: Instance, execution: Execution, found: Counterexample): Departure | undefined {
  const protocol = baseOf(instance.protocol);
  const given = Object.fromEntries(
    Object.entries(instance.parameters).filter(([name]) => protocol?.parameters.some((each) => each.name === name)),
  );
  const base = protocol && tryInstance(protocol, given);
  if (!base) return undefined;
  const { name, actions, invariants } = base.protocol;
  const states = statesOf(execution);
  // A variable that only one of the two has cannot differ.
  const [own, other] = [instance, base].map((each) => variablesOf(each.protocol).map(qualifiedName));
  const common = new Set(own.filter((variable) => other.includes(variable)));
  const shared = (step: Step): Step => ({
    ...step,
    changes: step.changes.filter(({ variable }) =>
      common.has(variable.replace(/^(\w+)\[\d+\]\./, "$1.").split("[")[0]),
    ),
  });
  let [state, timeline] = [startOf(base, found.initial ?? {}), Timeline.of(base)];
  for (const [at, transition] of execution.run.entries()) {
    // A trace that was read from JSON no longer tells a list from a set.
    const step = describeStep(instance, states[at], transition, at + 1);
    const here: Side = [instance, states[at], transition];
    const leaves = (reason: string, parts: Partial<Departure> = {}): Departure => ({
      base: name,
      step: step.step,
      reason,
      ...parts,
    });
    const action = actions.find((each) => each.name === step.action);
    if (!action)
      return leaves(
        step.fault ? `${name} does not allow this fault` : `${name} has no rule ${transition.move.action.rule}`,
      );
    const isExact = picksAmongMany(base, action);
    const next = takeSaved(base, state, step, isExact);
    if (typeof next === "string") {
      const { args } = transition.move;
      const isAlike =
        !step.fault && `${action.parameters.map((each) => each.name)}` === `${Object.keys(step.arguments)}`;
      const there = isAlike ? failingGuard(base, state, { action, args }) : [];
      if (there.length > 0) return leaves(`${name} cannot take it, as its guard is false there`, { there });
      return leaves(
        `${name} cannot take it: ${(isAlike && !isExact && obstacleTo(base, state, { action, args })?.text) || next}`,
      );
    }
    const obstacle = timeline?.obstacleTo(next.move);
    if (obstacle) return leaves(`${name} cannot take it: ${obstacle}`);
    const there: Side = [base, state, next];
    const changes = [
      ...differences(shared(step), shared(describeStep(base, state, next, step.step))),
      ...(step.fault ? [] : missingSyncs(here, there, step)),
    ];
    if (changes.length > 0) return leaves(`in ${name} it ${listed(changes)}`, turningPoint(here, there));
    timeline = timeline?.afterStep(state, next);
    state = next.state;
  }
  const way = found.stuckAfter !== undefined && wayOn(instance, states[found.trace.length], base, state, found.trace);
  const isBroken = invariants.some((each) => each.name === found.property && !holds(base, each, state));
  const ending = way
    ? `, but ${way}`
    : isBroken
      ? `, and breaks ${found.property} too${otherDefaults(base.protocol, given)}`
      : "";
  return { base: name, reason: `${name} allows the whole trace at these parameters${ending}` };
}
