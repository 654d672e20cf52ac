/** Turns an engine's moves into a counterexample: replayed, with nothing left to drop, and described. */
import { chosenLocals } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import { type Property, RANGE_PROPERTY } from "../model/protocol.js";
import type { Counterexample, Move, Path, State } from "../model/trace.js";
import { describeStart, describeSteps, describeViolation, problemWitness } from "./describe.js";
import { applyMove, holds, initialState, isInitial, type Transition, transitions } from "./interpreter.js";

/** An engine reported a trace that the interpreter rejects. */
export class ReplayError extends Error {}

/** Trying every subset again is not worth it beyond this many members. */
const SMALL_SET = 10;
const LONG_RUN = 48;

export function confirm(
  instance: Instance,
  { start = initialState(instance), moves }: Path,
  properties = instance.protocol.invariants,
): Counterexample {
  if (!isInitial(instance, start)) throw new ReplayError("an engine's trace starts in no initial state");
  const isBad = (last?: Transition): boolean =>
    last?.problem !== undefined || properties.some((property) => !holds(instance, property, last?.state ?? start));

  /** Extends a run up to its first violation. A move that `step` refuses is skipped. */
  const continueRun = (run: Transition[], rest: Move[], step: typeof applyMove): Transition[] | undefined => {
    for (const move of rest) {
      const next = step(instance, run.at(-1)?.state ?? start, move);
      if (!next) continue;
      run.push(next);
      if (isBad(next)) return run;
    }
    return undefined;
  };

  let run = isBad() ? [] : continueRun([], moves, applyOrThrow);
  if (!run) throw new ReplayError("an engine's trace breaks no property when it is replayed");
  // A random run is mostly beside the point, so whole stretches of a long one go first.
  for (let stretch = run.length > LONG_RUN ? run.length >> 2 : 1; stretch > 0; ) {
    const before: number = run.length;
    for (let drop: number = run.length - 1 - stretch; drop >= 0; drop = Math.min(drop, run.length - 1) - stretch) {
      const rest: Move[] = run.slice(drop + stretch).map(({ move }) => move);
      run = continueRun(run.slice(0, drop), rest, applyLoosely) ?? run;
    }
    if (stretch > 1 || run.length === before) stretch >>= 1;
  }
  return describeRun(instance, start, run, properties);
}

export function applyOrThrow(instance: Instance, state: State, move: Move): Transition {
  const next = applyMove(instance, state, move);
  if (next) return next;
  throw new ReplayError(`an engine's trace takes ${move.action.name}(${move.args.join(", ")}), which is not enabled`);
}

/** Dropping an earlier step may change what a later one can choose. */
function applyLoosely(instance: Instance, state: State, move: Move): Transition | undefined {
  const locals = chosenLocals(move.action);
  const exact = applyMove(instance, state, move);
  if (exact || locals.length === 0) return exact;
  if (locals.some((local) => local.isSet && instance.combinationCount([local]) > SMALL_SET)) return undefined;
  return transitions(instance, state, move).next().value;
}

/** Describes a run whose last state breaks one of the properties, or whose last step leaves a range. */
export function describeRun(
  instance: Instance,
  start: State,
  run: Transition[],
  properties: readonly Property[],
): Counterexample {
  const path = { ...describeStart(instance, start), trace: describeSteps(instance, start, run) };
  const problem = run.at(-1)?.problem;
  if (problem !== undefined) return { property: RANGE_PROPERTY, ...path, witness: problemWitness(problem) };
  const last = run.at(-1)?.state ?? start;
  const broken = properties.find((property) => !holds(instance, property, last)) as Property;
  return { property: broken.name, ...path, witness: describeViolation(instance, last, broken) };
}
