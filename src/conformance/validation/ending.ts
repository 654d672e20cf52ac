/** Hands the end of an execution to the reference interpreter, which confirms its steps and describes them. */

import { LimitError } from "../../model/errors.js";
import { variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Tail } from "../../model/result.js";
import type { Counterexample, Move, State, Step } from "../../model/trace.js";
import { timelineOf } from "../../semantics/calls.js";
import { ReplayError, runOf } from "../../semantics/counterexample.js";
import { describeStart, describeStep, describeSteps, describeViolation } from "../../semantics/describe.js";
import { holds, initialState } from "../../semantics/interpreter.js";
import { type Execution, type Executions, KEPT_STEPS, lastSteps } from "./executions.js";

/** The last steps of an execution. */
export interface Ending {
  trace: Step[];
  /** Before the first of them, and after each. */
  states: State[];
  omitted: number;
}

/** An execution of more than `KEPT_STEPS` is cut to its last so many. */
const SHOWN_STEPS = 50;
const MOST_CELLS = 5_000_000;

const movesOf = ({ refill, move }: Execution): Move[] => [refill ?? [], move ?? []].flat();

/** With the first values that the steps settle. One that none of them has read can be any. */
export function initialStateOf(instance: Instance, steps: readonly Pick<Execution, "writes">[]): State {
  const state = initialState(instance);
  for (const { table, cell, after, isChoice } of steps.flatMap(({ writes }) => writes))
    if (isChoice) state[table.id][cell] = after;
  return state;
}

/** The current state. `steps` are those ahead, which may settle first values. */
function spelledOut({ store }: Executions, steps: readonly Execution[]): State {
  const { instance } = store;
  const huge = variablesOf(instance.protocol).find(({ keys }) => instance.combinationCount(keys) > MOST_CELLS);
  if (huge)
    throw new LimitError(
      `the state is too large to spell out, since ${huge.name} has so many keys: use smaller parameters`,
    );
  const state = initialStateOf(instance, steps);
  const entries = Array.from(store.entries(), ([table, keys, value]) => [
    table.id,
    instance.cellFor(table, keys),
    value,
  ]);
  for (const table of instance.protocol.tables.filter(instance.isOpenEnded))
    state[table.id] = new Int32Array(instance.knownCells(table));
  for (const [id, cell, value] of entries) state[id][cell] = value;
  return state;
}

export function endingOf(executions: Executions, last: Execution): Ending {
  const { instance } = executions.store;
  const [start, ...steps] = lastSteps(last).slice(last.depth > KEPT_STEPS ? -SHOWN_STEPS - 1 : 0);
  executions.goTo(start);
  const ending: Ending = { trace: [], states: [spelledOut(executions, steps)], omitted: start.moves + start.refills };
  const run = runOf(instance, ending.states[0], steps.flatMap(movesOf));
  ending.states.push(...run.map(({ state }) => state));
  // Times would depend on the steps that are left out.
  ending.trace =
    ending.omitted > 0
      ? run.map((step, at) => describeStep(instance, ending.states[at], step, ending.omitted + at + 1))
      : describeSteps(instance, ending.states[0], run);
  executions.goTo(last);
  return ending;
}

export const pathOf = (instance: Instance, { trace, states, omitted }: Ending): Tail => ({
  ...(omitted > 0 ? { omittedSteps: omitted } : describeStart(instance, states[0])),
  trace,
});

/** The execution up to its first step that breaks an invariant. */
export function violationIn(
  executions: Executions,
  whole: Execution,
): { violation: Counterexample & Tail; states: State[] } {
  const { instance } = executions.store;
  const ending = endingOf(...executions.violationIn(whole));
  const last = ending.states[ending.trace.length];
  const broken = instance.protocol.invariants.find((property) => !holds(instance, property, last));
  if (!broken) throw new ReplayError("an execution that fits the logs breaks no property when it is replayed");
  const witness = { ...describeViolation(instance, last, broken), ...timelineOf(instance, ending.trace, broken.name) };
  return { violation: { property: broken.name, ...pathOf(instance, ending), witness }, states: ending.states };
}
