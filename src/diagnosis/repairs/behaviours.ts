/** A sample of the executions that break nothing. The fewer of them an edit removes, the better a repair it is. */

import { ruleActions } from "../../analysis/thresholds.js";
import { sparseWalks } from "../../conformance/simulation/sparse-walks.js";
import { memoize } from "../../model/collections.js";
import { Instance } from "../../model/instance.js";
import type { Protocol } from "../../model/protocol.js";
import { randomBelow, randomForRun } from "../../model/random.js";
import type { State, Step } from "../../model/trace.js";
import { runOf } from "../../semantics/counterexample.js";
import { describeStart, describeSteps } from "../../semantics/describe.js";
import { type Execution, lastStateOf, statesOf } from "../../semantics/execution.js";
import { initialState, type Transition } from "../../semantics/interpreter.js";
import { randomExecution } from "../../semantics/random-execution.js";
import { rerun } from "../../semantics/replay.js";
import { changesOf, featuresOf, milestonesOf, observedIn } from "./features.js";
import { type Failure, follow, instanceFor, isViolation, type SizedPath } from "./following.js";

export interface Behaviour extends SizedPath {
  readonly trace: Step[];
  /** What each step shows to other processes and to the properties. */
  readonly effects: readonly string[];
  readonly features: ReadonlySet<string>;
  /** See `milestonesOf`. There are none if it has faults. */
  readonly milestones: ReadonlySet<string>;
  readonly weight: number;
}

export const BEHAVIOURS = 96;
const [SEED, DETOUR_STEPS] = [1, 12];
/**
 * Every third execution has faults, and counts for little. A repair is mostly about what happens after a fault, and should
 * above all leave alone what the protocol does without any.
 */
const [FAULTY_EVERY, FAULTY_WEIGHT] = [3, 0.1];
export const MEAN_WEIGHT = (FAULTY_EVERY - 1 + FAULTY_WEIGHT) / FAULTY_EVERY;

const withoutFaults = memoize(
  ({ protocol, parameters }: Instance): Instance =>
    new Instance({ ...protocol, actions: ruleActions(protocol) }, parameters),
);

const effectOf = (protocol: Protocol, before: State, step: Transition): string =>
  [
    ...step.sent.map(({ message, keys }) => `${message.name} ${keys}`).sort(),
    ...Array.from(
      changesOf(observedIn(protocol), before, step),
      ([{ name }, cell, value]) => `${name} ${cell} ${value}`,
    ),
  ].join("|");

const walksOf = memoize(sparseWalks);

function behaviourOf(instance: Instance, execution: Execution, weight: number): Behaviour {
  const { protocol, parameters } = instance;
  const { start, run } = execution;
  const states = statesOf(execution);
  return {
    ...describeStart(instance, start),
    trace: describeSteps(instance, start, run),
    parameters,
    features: new Set(run.flatMap((step, at) => [...featuresOf(protocol, states[at], step)])),
    weight,
    milestones: new Set(
      run.some(({ move }) => move.action.fault)
        ? []
        : run.flatMap((step, at) => [...milestonesOf(instance, states[at], step)]),
    ),
    effects: run.map((step, at) => effectOf(protocol, states[at], step)),
  };
}

/** A random execution, cut short before its violation if it has one. */
function sample(instance: Instance, run: number, depth: number): Behaviour {
  const hasFaults = run % FAULTY_EVERY === 0;
  const walk = walksOf(hasFaults ? instance : withoutFaults(instance)).walk(randomForRun(SEED, run), depth);
  const { start = initialState(instance), moves } = walk.path();
  const steps = runOf(instance, start, walk.isViolation ? moves.slice(0, -1) : moves);
  return behaviourOf(instance, { start, run: steps }, hasFaults ? FAULTY_WEIGHT : 1);
}

/**
 * The start of a counterexample, and then random steps. Random executions seldom get as far, and would let an edit pass as
 * harmless that cuts off all the way there.
 */
function detour(instance: Instance, failure: Failure, run: number): Behaviour {
  const random = randomForRun(SEED, run);
  const { start, run: all } = rerun(instance, failure);
  const half = all.length >> 1;
  const earlier = { start, run: all.slice(0, half + randomBelow(random, all.length - half)) };
  const steps = [...earlier.run];
  for (const step of randomExecution(withoutFaults(instance), lastStateOf(earlier), random, earlier))
    if (isViolation(instance, step) || steps.push(step) === earlier.run.length + DETOUR_STEPS) break;
  return behaviourOf(instance, { start, run: steps }, steps.some(({ move }) => move.action.fault) ? FAULTY_WEIGHT : 1);
}

export class Behaviours {
  private readonly instances: readonly Instance[];
  private readonly failure: Failure;
  private readonly sampled: Behaviour[] = [];

  /** The failure is of the first instance. The instances take turns, since two conditions that agree at one size may differ at the next. */
  constructor(instances: readonly Instance[], failure: Failure) {
    this.instances = instances;
    this.failure = failure;
  }

  at(run: number): Behaviour {
    const { instances, failure } = this;
    this.sampled[run] ??=
      run % FAULTY_EVERY === 1 && failure.stuckAfter === undefined
        ? detour(instances[0], failure, run)
        : sample(instances[run % instances.length], run, this.depth);
    return this.sampled[run];
  }

  /** Those of the first instance. */
  get smallest(): Behaviour[] {
    return this.all.filter(({ parameters }) => parameters === this.instances[0].parameters);
  }

  /** How many of their milestones are not reached after an edit, neither along them nor in new executions. */
  milestonesLost(protocol: Protocol): number {
    const { all, instances } = this;
    const missing = new Set(all.flatMap(({ milestones }) => [...milestones]));
    for (const behaviour of all) {
      const instance = instanceFor(protocol, behaviour);
      for (const { before, step } of [...behaviour.milestones].some((each) => missing.has(each))
        ? follow(instance, behaviour, true)
        : [])
        for (const milestone of step ? milestonesOf(instance, before, step) : []) missing.delete(milestone);
    }
    for (let run = 0; missing.size > 0 && run < BEHAVIOURS; run++) {
      const instance = instanceFor(protocol, instances[run % instances.length]);
      for (const milestone of run % FAULTY_EVERY === 0 ? [] : sample(instance, run, this.depth).milestones)
        missing.delete(milestone);
    }
    return missing.size;
  }

  private get depth(): number {
    return 2 * this.failure.trace.length + 10;
  }

  get all(): Behaviour[] {
    return Array.from({ length: BEHAVIOURS }, (_, run) => this.at(run));
  }
}

/** The loss of a behaviour that an edit only alters, and the number of impossible steps at which the loss is whole. */
export const [LEAST_LOSS, FATAL_STEPS] = [0.2, 8];

/**
 * 0 if the edited protocol can take the same steps with the same effects, and up to 1 the more of them it cannot take at all.
 * Putting off one commit is less of a loss than preventing an election, and with it all that the leader did.
 */
export function lossOf(protocol: Protocol, behaviour: Behaviour): number {
  let [at, differs, impossible] = [0, false, 0];
  for (const { before, step } of follow(instanceFor(protocol, behaviour), behaviour, true)) {
    if (step?.problem !== undefined || (!step && ++impossible === FATAL_STEPS)) return 1;
    differs ||= !step || effectOf(protocol, before, step) !== behaviour.effects[at++];
  }
  return differs ? LEAST_LOSS + ((1 - LEAST_LOSS) * impossible) / FATAL_STEPS : 0;
}

/** Those of the features that the instance does not show, along the paths or in random executions of its own. */
export function missingFeatures(instance: Instance, wanted: Iterable<string>, paths: readonly SizedPath[]): string[] {
  const missing = new Set(wanted);
  for (const path of paths) {
    if (missing.size === 0) break;
    for (const { before, step } of follow(instance, path))
      for (const feature of step ? featuresOf(instance.protocol, before, step) : []) missing.delete(feature);
  }
  const depth = Math.max(...paths.map(({ trace }) => trace.length));
  for (let run = 0; missing.size > 0 && run < BEHAVIOURS / 2; run++)
    for (const feature of sample(instance, BEHAVIOURS + run, depth).features) missing.delete(feature);
  return [...missing];
}
