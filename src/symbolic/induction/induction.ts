/** k-induction on one instance. */
import { countedByCopies } from "../../model/copies.js";
import { formulasOf, messagesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { type Action, type Property, RANGE_PROPERTY } from "../../model/protocol.js";
import type { InductionCounterexample } from "../../model/result.js";
import { ReplayError } from "../../semantics/counterexample.js";
import { describeState, describeStep, describeViolation, problemWitness } from "../../semantics/describe.js";
import { applyMove, holds } from "../../semantics/interpreter.js";
import { type Literal, not } from "../../smt/circuits/circuit.js";
import { Solver } from "../../smt/circuits/solver.js";
import { using } from "../../smt/z3/session.js";
import { COPIES_GOAL, type Failures, type Goal, goalsOf, INITIAL, largestInductiveSubset } from "./goals.js";
import { BaseCase, InductionStep } from "./obligations.js";
import { System } from "./system.js";

export interface Induction {
  k: number;
  system: System;
  goals: Goal[];
  failures: Failures;
  /** For each dropped goal, the goals that were assumed when it first broke. */
  assumedAtFailure: Map<Goal, Goal[]>;
}

/** When the expected number of copies is not inductive, one more attempt allows this many more. */
const EXTRA_COPIES = 3;

export function induct(instance: Instance, lemmas: readonly Property[], k: number, untilHopeless = false): Induction {
  const properties = [...instance.protocol.invariants, ...lemmas];
  const copies: Goal[] =
    countedByCopies(instance.protocol.actions, formulasOf(properties)).size > 0 ||
    messagesOf(instance.protocol).some(({ positionKey }) => positionKey !== undefined)
      ? [{ name: COPIES_GOAL, kind: "invariant" }]
      : [];
  const goals = [...goalsOf(instance.protocol, lemmas), ...copies];
  let induction = inductOn(new System(instance, properties), goals, k, untilHopeless);
  if (induction.failures.has(copies[0]))
    induction = inductOn(new System(instance, properties, EXTRA_COPIES), goals, k, untilHopeless);
  // Every other goal was shown only for states within the bound.
  if (induction.failures.has(copies[0]))
    for (const goal of goals) induction.failures.set(goal, induction.failures.get(goal) ?? []);
  return induction;
}

function inductOn(system: System, goals: Goal[], k: number, untilHopeless: boolean): Induction {
  const { actions } = system.instance.protocol;
  const induction: Induction = { k, system, goals, failures: new Map(), assumedAtFailure: new Map() };
  const base = new BaseCase(system, k);
  const step = new InductionStep(system, k);
  // Z3 is much faster with hypotheses that it cannot take back, so each set of them gets its own solver.
  let hypotheses: Goal[] | undefined;
  let solver = new Solver(system.circuit);
  const breaks = (name: string, active: Goal[]): Goal[] => {
    if (active !== hypotheses) {
      hypotheses = active;
      solver.close();
      solver = new Solver(system.circuit);
      solver.assert(system.circuit.all([step.rules, ...active.map((goal) => step.assumed(goal))]));
    }
    const action = actions.find((each) => each.name === name) as Action;
    const broken = breakable(solver, [], active, (goal) => step.broken(goal, action));
    for (const goal of broken) if (!induction.assumedAtFailure.has(goal)) induction.assumedAtFailure.set(goal, active);
    return broken;
  };
  try {
    for (const goal of breakable(solver, [base.rules], goals, (each) => base.broken(each)))
      induction.failures.set(goal, [INITIAL]);
    const names = actions.map(({ name }) => name);
    largestInductiveSubset(goals, induction.failures, names, breaks, untilHopeless);
  } finally {
    solver.close();
  }
  return induction;
}

/** The goals whose `broken` formula can hold together with `given`. */
function breakable(solver: Solver, given: Literal[], goals: Goal[], broken: (goal: Goal) => Literal): Goal[] {
  let open = goals;
  for (;;) {
    const model = solver.find([...given, solver.circuit.any(open.map(broken))]);
    if (!model) return goals.filter((goal) => !open.includes(goal));
    const remaining = open.filter((goal) => !model(broken(goal)));
    if (remaining.length === open.length) throw new Error("Z3's model does not satisfy its query");
    open = remaining;
  }
}

/** A small step that breaks a goal which `induction` dropped. The interpreter confirms it. */
export function inductionCounterexample(
  { system, failures, assumedAtFailure }: Induction,
  goal: Goal,
): InductionCounterexample | undefined {
  const { instance } = system;
  const assumed = assumedAtFailure.get(goal);
  const action = instance.protocol.actions.find(({ name }) => name === failures.get(goal)?.[0]);
  if (!assumed || !action || goal.name === COPIES_GOAL) return undefined;
  const step = new InductionStep(system, 1);
  const { effect } = step.attempt(action);
  const required = [step.rules, ...assumed.map((each) => step.assumed(each)), step.broken(goal, action)];
  const model = using(new Solver(system.circuit), (solver) =>
    solver.preferring(required, [not(effect.leavesCopy), ...system.untouched(step.states[0])]),
  );

  const [state, move] = [step.states[0].stateIn(model), effect.moveIn(model)];
  const received = model(effect.leavesCopy) ? applyMove(instance, state, move)?.received : undefined;
  if (received) state[received.message.id][instance.cellOf(received.message, received.keys)]++;
  const transition = applyMove(instance, state, move);
  const isBroken = goal.property
    ? transition && !holds(instance, goal.property, transition.state)
    : transition?.problem !== undefined;
  if (!transition || !isBroken) {
    // A second copy may not fit in its channel, and then the step exists only in the abstraction.
    if (model(effect.leavesCopy)) return undefined;
    throw new ReplayError(`a counterexample to induction for ${goal.name} does not replay`);
  }
  return {
    property: goal.property?.name ?? RANGE_PROPERTY,
    ...describeState(instance, state),
    step: describeStep(instance, state, transition, 1),
    witness: goal.property
      ? describeViolation(instance, transition.state, goal.property)
      : problemWitness(transition.problem as string),
  };
}
