/** Rechecks that an execution breaks a progress property. */
import { ruleActions } from "../analysis/thresholds.js";
import { LimitError } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import type { Expr, ProgressProperty } from "../model/protocol.js";
import type { Counterexample, State } from "../model/trace.js";
import { grouped } from "../model/wording.js";
import { type Bindings, each } from "./bindings.js";
import { describeBindings, describeStart, describeSteps, valuesRead } from "./describe.js";
import { evaluate } from "./evaluate.js";
import { starvedStep, stepKey } from "./fairness.js";
import { sameState, stateKey, stepsFrom, type Transition } from "./interpreter.js";
import { describeStall } from "./stall.js";

export interface Claim {
  property: ProgressProperty;
  start: State;
  run: Transition[];
  stuckAfter: number;
  loopStart?: number | undefined;
  /** The values of the parameters, if they are known. */
  bindings?: Bindings;
}

/** Whether a continuation without faults meets the goal, or `undefined` if there are too many to tell. */
function canRecover(
  instance: Instance,
  from: State,
  isGoal: (state: State) => boolean,
  mostStates: number,
): boolean | undefined {
  const seen = new Map([[stateKey(from), from]]);
  for (const state of seen.values()) {
    if (isGoal(state)) return true;
    if (seen.size > mostStates) return undefined;
    for (const next of stepsFrom(instance, state, ruleActions(instance.protocol)))
      if (!next.problem) seen.set(stateKey(next.state), next.state);
  }
  return false;
}

function unfairness(instance: Instance, states: State[], { run, loopStart }: Claim): string | undefined {
  const first = loopStart === undefined ? run.length : loopStart - 1;
  if (!states[first] || !sameState(states[first], states[run.length])) return "the loop no longer ends where it starts";
  const taken = new Set(run.slice(first).map(({ move }) => stepKey(move)));
  const starved = starvedStep(instance, states.slice(first), taken);
  return starved && `${loopStart ? "the loop" : "stopping there"} is not fair to ${starved.action.name}`;
}

/**
 * The counterexample, or why the claim is wrong. A `recoverable` property needs a search of every continuation.
 * If that passes `mostStates`, a `trusted` claim stands, and any other throws `LimitError`.
 */
export function recheck(
  instance: Instance,
  claim: Claim,
  mostStates: number,
  isTrusted = false,
): Counterexample | string {
  const { property, start, run, stuckAfter, loopStart } = claim;
  const { name, kind, premise, goal } = property;
  const states = [start, ...run.map(({ state }) => state)];
  const objectionTo = (bindings: Bindings): string | undefined => {
    const holdsIn = (expr: Expr, state: State): boolean => evaluate(expr, { instance, state }, bindings) === 1;
    if (kind === "recoverable") {
      const recovers = canRecover(instance, states[stuckAfter], (state) => holdsIn(goal, state), mostStates);
      if (recovers === undefined && !isTrusted)
        throw new LimitError(
          `the trace has more than ${grouped(mostStates)} continuations to recheck: run check instead`,
        );
      return recovers ? `the goal of ${name} can still be reached` : undefined;
    }
    const later = states.slice(Math.min(stuckAfter, (loopStart ?? Infinity) - 1));
    return later.some((state) => holdsIn(goal, state))
      ? `the goal of ${name} is met`
      : unfairness(instance, states, claim);
  };
  let objection = `the "when" of ${name} does not hold after step ${stuckAfter}`;
  if (!states[stuckAfter] || (kind === "eventually" && !property.hasWhen && stuckAfter > 0)) return objection;
  for (const bindings of claim.bindings ? [claim.bindings] : each(instance, property.parameters, new Map())) {
    if (!evaluate(premise, { instance, state: states[stuckAfter] }, bindings)) continue;
    objection = objectionTo(bindings) ?? "";
    if (objection) continue;
    const last = states[run.length];
    const stall = describeStall(
      instance,
      property,
      [states[stuckAfter], last],
      loopStart ? run.slice(loopStart - 1) : [],
    );
    const witness = {
      bindings: describeBindings(bindings),
      ...valuesRead({ instance, state: last }, goal, bindings),
      stall,
    };
    const path = { ...describeStart(instance, start), trace: describeSteps(instance, start, run) };
    return { property: name, ...path, witness, stuckAfter, ...(loopStart && { loopStart }) };
  }
  return objection;
}
