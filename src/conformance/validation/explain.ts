/** Hands the end of an execution to the reference interpreter, which confirms its steps and says why a line does not fit. */
import { fits } from "../../model/domains.js";
import { LimitError } from "../../model/errors.js";
import { actionExpressions, subexpressions, tableOf, variablesOf } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import { type Move, type State, type Step, showValue } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { runOf } from "../../semantics/counterexample.js";
import { describeStep, describeSteps, wholeValue } from "../../semantics/describe.js";
import { initialState, transitions } from "../../semantics/interpreter.js";
import { nearest, type Obstacle, obstacleTo } from "../../semantics/obstacles.js";
import { toValue } from "../../semantics/spelling.js";
import { groundsOf, titleOf } from "../../semantics/stall.js";
import { clocksOf } from "../../semantics/time/clocks.js";
import type { Timeline } from "../../semantics/time/timeline.js";
import type { Event, Reading } from "../logs/events.js";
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
const MOST_OUTCOMES = 256;
/** A variable that differs puts a rule almost as far from a line as a false guard does. */
const DIFFERENCE = 2.5;

const movesOf = ({ refill, move }: Execution): Move[] => [refill ?? [], move ?? []].flat();

function spelledOut({ store }: Executions, steps: readonly Execution[]): State {
  const { instance } = store;
  if (variablesOf(instance.protocol).some(({ keys }) => instance.combinationCount(keys) > MOST_CELLS))
    throw new LimitError("the state is too large to spell out");
  const state = initialState(instance);
  for (const { table, cell, after, isChoice } of steps.flatMap(({ writes }) => writes))
    if (isChoice) state[table.id][cell] = after;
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

function differences(instance: Instance, state: State, ground: GroundAction, event: Event): Obstacle | undefined {
  const reasons: Obstacle[] = [];
  for (const next of transitions(instance, state, ground)) {
    const texts = event.state.flatMap(([variable, logged]) => {
      const held = wholeValue(instance, next.state, variable, event.process.member);
      const [ours, theirs] = [held, logged].map((value) => showValue(toValue(wholeType(variable), value)));
      return held === logged ? [] : [`leaves ${variable.name} = ${ours}, but the log has ${theirs}`];
    });
    const text = next.problem ? `overflows: ${next.problem}` : texts.join("; ");
    if (reasons.push({ text, distance: DIFFERENCE * texts.length }) >= MOST_OUTCOMES) break;
  }
  return nearest(reasons);
}

function reasonsFor(
  instance: Instance,
  state: State,
  event: Event,
  { action, args }: Reading,
  timeline?: Timeline,
): Obstacle[] {
  const stray = action.parameters.findIndex(
    ({ type }, at) => args[at] !== undefined && !fits(instance, type, args[at]),
  );
  if (stray >= 0) {
    const { name, type } = action.parameters[stray];
    return [
      {
        text: `${action.rule} cannot take ${name} = ${showValue(toValue(type, args[stray] as number))}`,
        distance: Infinity,
      },
    ];
  }
  const grounds = args.includes(undefined)
    ? groundsOf(instance, state, action, args)
    : [{ action, args: args as number[] }];
  if (grounds.length === 0)
    return [{ text: `${action.rule} cannot fire with any arguments that fit the line`, distance: Infinity }];
  return grounds.slice(-MOST_OUTCOMES).map((ground) => {
    const obstacle = obstacleTo(instance, state, ground);
    if (obstacle) return { ...obstacle, text: `${titleOf(ground)} cannot fire: ${obstacle.text}` };
    const lateness = timeline?.obstacleTo(ground);
    if (lateness) return { text: lateness, distance: DIFFERENCE };
    const difference = differences(instance, state, ground, event) as Obstacle;
    return { ...difference, text: `${titleOf(ground)} ${difference.text}` };
  });
}

/** Of all that the line could mean, what comes nearest to fitting. */
export function reasonAgainst(
  instance: Instance,
  state: State,
  event: Event,
  timeline?: Timeline,
): { text: string; lacksOnlyMessages: boolean } {
  // A restart's line does not say that it came inside a rule, so why that rule cannot fire would explain nothing.
  const readings = event.readings.filter(
    ({ action, args }, at) =>
      at === 0 ||
      !action.interrupts ||
      groundsOf(instance, state, action, args).some((ground) => !obstacleTo(instance, state, ground)),
  );
  const reasons = readings.flatMap((reading) =>
    reasonsFor(instance, state, event, reading, timeline).map(({ text, distance }) => ({
      text: `${event.process.name}: ${text}`,
      lacksOnlyMessages: distance < DIFFERENCE,
      // A rule whose arguments can be read off the line is likelier to be the one that was meant.
      distance: distance - reading.args.filter((arg) => arg !== undefined).length,
    })),
  );
  const reason = nearest(reasons) ?? reasons[0];
  const lateness = timeline && heldUp(instance, event, timeline).filter((each) => !reason.text.includes(each));
  return lateness?.length ? { ...reason, text: [reason.text, ...lateness].join("; ") } : reason;
}

/** Why the timers that the line's process runs, and that its rule or its state speaks of, cannot run out first. */
function heldUp(instance: Instance, { process, readings, state }: Event, timeline: Timeline): string[] {
  const read = subexpressions(readings.flatMap(({ action }) => actionExpressions(action))).map(tableOf);
  const relevant = new Set([...read, ...state.map(([variable]) => variable)]);
  return timeline.runningClocks.flatMap((clock) => {
    const { timer, cell } = clocksOf(instance).at(clock);
    const keys = instance.keysOf(timer, cell);
    const isOwn = timer.role === process.role && process.member.every((each) => each === keys[0]);
    return (isOwn && relevant.has(timer) && timeline.objectionTo(clock)) || [];
  });
}
