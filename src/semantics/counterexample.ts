/** Turns an engine's moves into a counterexample: replayed, shortened, and described. */

import { chosenLocals } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import { type Action, type Property, RANGE_PROPERTY } from "../model/protocol.js";
import type { Outcome, ReportProgress } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import type { Counterexample, Move, Path, State } from "../model/trace.js";
import { timelineOf } from "./calls.js";
import { describeStart, describeSteps, describeViolation, problemWitness } from "./describe.js";
import { type Execution, lastStateOf } from "./execution.js";
import { applyMove, holds, initialState, isInitial, type Transition, transitions } from "./interpreter.js";
import { Conflict, inRealTime } from "./time/placement.js";

/** An engine reported a trace that the interpreter rejects. */
export class ReplayError extends Error {}

/** Trying every subset again is not worth it beyond this many members. */
const SMALL_SET = 10;
const LONG_RUN = 48;
/** Each attempt to shorten a run replays it, so the attempts get this many steps in all, and this many for each of the run's. */
const [SHORTENING_STEPS, SHORTENING_STEPS_EACH] = [60_000, 6];

/** Extends an execution up to its first violation. A move that `step` refuses is skipped. */
function continued(
  instance: Instance,
  properties: readonly Property[],
  execution: Execution,
  moves: readonly Move[],
  step: typeof applyMove,
): Execution | undefined {
  for (const move of moves) {
    const next = step(instance, lastStateOf(execution), move);
    if (!next) continue;
    execution.run.push(next);
    if (next.problem !== undefined || properties.some((each) => !holds(instance, each, next.state))) return execution;
  }
  return undefined;
}

/** The violation as time allows it, with timers running out where they must. */
function timed(instance: Instance, properties: readonly Property[], violation: Execution): Execution | Conflict {
  if (!hasTimers(instance.protocol)) return violation;
  const leavesRange = violation.run.at(-1)?.problem !== undefined;
  const placed = inRealTime(
    instance,
    violation,
    (last) => leavesRange || properties.some((each) => !holds(instance, each, last)),
  );
  if (placed instanceof Conflict || placed === violation) return placed;
  const moves = placed.run.map(({ move }) => move);
  return continued(instance, properties, { start: placed.start, run: [] }, moves, applyOrThrow) ?? placed;
}

/** The path up to its first violation. Throws `RuledOutByTime` if that comes of ignoring time. */
export function replayViolation(
  instance: Instance,
  { start = initialState(instance), moves }: Path,
  properties: readonly Property[],
): Execution {
  if (!isInitial(instance, start)) throw new ReplayError("an engine's trace starts in no initial state");
  if (properties.some((each) => !holds(instance, each, start))) return { start, run: [] };
  const execution = continued(instance, properties, { start, run: [] }, moves, applyOrThrow);
  if (!execution) throw new ReplayError("an engine's trace breaks no property when it is replayed");
  const real = timed(instance, properties, execution);
  if (real instanceof Conflict) throw real.asError();
  return real;
}

/** Tries to drop steps from a violation, and gives the shortest so far after each attempt. */
export function* shortenings(
  instance: Instance,
  { start, run }: Execution,
  properties: readonly Property[],
): Generator<Execution> {
  let effort = SHORTENING_STEPS + SHORTENING_STEPS_EACH * run.length;
  // A random run is mostly beside the point, so whole stretches of a long one go first.
  for (let stretch = run.length > LONG_RUN ? run.length >> 2 : 1; stretch > 0; ) {
    const before = run.length;
    for (let drop = run.length - 1 - stretch; drop >= 0; drop = Math.min(drop, run.length - 1) - stretch) {
      const rest = run.slice(drop + stretch).map(({ move }) => move);
      const shorter = continued(instance, properties, { start, run: run.slice(0, drop) }, rest, applyLoosely);
      const real = shorter && timed(instance, properties, shorter);
      if (real && !(real instanceof Conflict) && real.run.length < run.length) run = real.run;
      yield { start, run };
      effort -= rest.length;
      if (effort < 0) return;
    }
    if (stretch > 1 || run.length === before) stretch >>= 1;
  }
}

/** Shortening that ends sooner than this is not worth describing the trace twice. */
const PATIENCE_MILLISECONDS = 20;

/** `onSlow` gets the violation as it stands, if shortening it takes a while. */
export function confirm(
  instance: Instance,
  path: Path,
  properties = instance.protocol.invariants,
  onSlow?: (counterexample: Counterexample) => void,
): Counterexample {
  let patience = performance.now() + PATIENCE_MILLISECONDS;
  const reportIfSlow = (): void => {
    if (performance.now() < patience) return;
    patience = Infinity;
    onSlow?.(describeRun(instance, shortest, properties));
  };
  let shortest = replayViolation(instance, path, properties);
  reportIfSlow();
  for (shortest of shortenings(instance, shortest, properties)) reportIfSlow();
  return describeRun(instance, shortest, properties);
}

export const UNSHORTENED = "the trace may have needless steps, since shortening it was cut short";

/** For `confirm`: makes the violation the engine's answer, should it be stopped before the trace is short. */
export const reportingUnshortened = (
  outcomeWith: (counterexample: Counterexample) => Outcome,
  progress: ReportProgress | undefined,
): ((counterexample: Counterexample) => void) | undefined =>
  progress &&
  ((counterexample) => {
    const outcome = outcomeWith(counterexample);
    const explanation = `${outcome.explanation}\n${UNSHORTENED}`;
    progress(`shortening a violation of ${counterexample.property}`, undefined, { ...outcome, explanation });
  });

export function applyOrThrow(instance: Instance, state: State, move: Move): Transition {
  const next = applyMove(instance, state, move);
  if (next) return next;
  throw new ReplayError(`an engine's trace takes ${move.action.name}(${move.args.join(", ")}), which is not enabled`);
}

export function runOf(instance: Instance, start: State, moves: readonly Move[]): Transition[] {
  const run: Transition[] = [];
  for (const move of moves) run.push(applyOrThrow(instance, run.at(-1)?.state ?? start, move));
  return run;
}

/** Whether it picks a quorum among so many members that the subsets cannot be tried in turn. */
export const picksAmongMany = (instance: Instance, action: Action): boolean =>
  chosenLocals(action).some((local) => local.isSet && instance.combinationCount([local]) > SMALL_SET);

/** Dropping an earlier step may change what a later one can choose. */
export function applyLoosely(instance: Instance, state: State, move: Move): Transition | undefined {
  const exact = applyMove(instance, state, move);
  if (exact || chosenLocals(move.action).length === 0 || picksAmongMany(instance, move.action)) return exact;
  return transitions(instance, state, move).next().value;
}

/** Describes a run whose last state breaks one of the properties, or whose last step leaves a range. */
export function describeRun(
  instance: Instance,
  { start, run }: Execution,
  properties: readonly Property[],
): Counterexample {
  const path = { ...describeStart(instance, start), trace: describeSteps(instance, start, run) };
  const problem = run.at(-1)?.problem;
  if (problem !== undefined) return { property: RANGE_PROPERTY, ...path, witness: problemWitness(problem) };
  const last = run.at(-1)?.state ?? start;
  const broken = properties.find((property) => !holds(instance, property, last)) as Property;
  const witness = { ...describeViolation(instance, last, broken), ...timelineOf(instance, path.trace, broken.name) };
  return { property: broken.name, ...path, witness };
}
