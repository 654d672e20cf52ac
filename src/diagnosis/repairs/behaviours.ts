/** A sample of the executions that break nothing. The fewer of them an edit removes, the better a repair it is. */
import { ruleActions } from "../../analysis/thresholds.js";
import { memoize } from "../../model/collections.js";
import { formulasOf, progressFormulas, qualifiedName, subexpressions, variablesOf } from "../../model/expressions.js";
import { Instance } from "../../model/instance.js";
import type { Protocol, Variable } from "../../model/protocol.js";
import { randomForRun } from "../../model/random.js";
import type { State } from "../../model/trace.js";
import { describeStart, describeSteps } from "../../semantics/describe.js";
import type { Transition } from "../../semantics/interpreter.js";
import { randomExecution, randomStart } from "../../semantics/random-execution.js";
import { follow, instanceFor, isViolation, type SizedPath } from "./following.js";

export interface Behaviour extends SizedPath {
  /** What each step shows to other processes and to the properties. */
  readonly effects: readonly string[];
  readonly features: ReadonlySet<string>;
  readonly weight: number;
}

export const BEHAVIOURS = 192;
const SEED = 1;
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

const observedIn = memoize((protocol: Protocol): Variable[] => {
  const formulas = [...formulasOf(protocol.invariants, protocol.reachables), ...progressFormulas(protocol.progress)];
  const read = new Set(subexpressions(formulas).flatMap((expr) => (expr.kind === "read" ? [expr.variable] : [])));
  return variablesOf(protocol).filter((variable) => read.has(variable) && !variable.isInternal && !variable.monitors);
});

const effectOf = (protocol: Protocol, { sent, state }: Transition): string =>
  [
    ...sent.map(({ message, keys }) => `${message.name} ${keys}`).sort(),
    ...observedIn(protocol).map(({ id }) => state[id].join()),
  ].join("|");

/** What a step shows to be possible, in words. A repair that rules one of these out has switched a part of the protocol off. */
function* featuresOf(
  protocol: Protocol,
  before: State,
  { move, sent, state, marked = [] }: Transition,
): Generator<string> {
  if (!move.action.fault) yield firing(move.action.name);
  for (const { message } of sent) yield `${message.name} is sent`;
  if (marked.some(({ mark }) => mark.kind === "respond")) yield "a call gets its response";
  for (const variable of observedIn(protocol)) {
    const { id, type } = variable;
    for (const [cell, value] of state[id] === before[id] ? [] : state[id].entries())
      if (value !== before[id][cell] && !move.action.fault)
        yield `${qualifiedName(variable)} ${type.kind === "enum" && value > 0 ? `becomes ${type.names[value - 1]}` : "changes"}`;
  }
}

export const firing = (action: string): string => `${action} fires`;

/** A random execution, cut short before its first violation. */
function sample(instance: Instance, run: number, depth: number): Behaviour {
  const { protocol, parameters } = instance;
  const random = randomForRun(SEED, run);
  const start = randomStart(instance, random);
  const [steps, features]: [Transition[], Set<string>] = [[], new Set()];
  for (const step of randomExecution(run % FAULTY_EVERY === 0 ? instance : withoutFaults(instance), start, random)) {
    if (isViolation(instance, step)) break;
    for (const feature of featuresOf(protocol, steps.at(-1)?.state ?? start, step)) features.add(feature);
    if (steps.push(step) === depth) break;
  }
  const path = { ...describeStart(instance, start), trace: describeSteps(instance, start, steps) };
  const weight = run % FAULTY_EVERY === 0 ? FAULTY_WEIGHT : 1;
  return { ...path, parameters, features, weight, effects: steps.map((step) => effectOf(protocol, step)) };
}

export class Behaviours {
  private readonly instances: readonly Instance[];
  private readonly depth: number;
  private readonly sampled: Behaviour[] = [];

  /** The instances take turns. Two conditions that agree at one size may differ at the next. */
  constructor(instances: readonly Instance[], depth: number) {
    this.instances = instances;
    this.depth = depth;
  }

  at(run: number): Behaviour {
    this.sampled[run] ??= sample(this.instances[run % this.instances.length], run, this.depth);
    return this.sampled[run];
  }

  get all(): Behaviour[] {
    return Array.from({ length: BEHAVIOURS }, (_, run) => this.at(run));
  }
}

/** Whether the edited protocol can take the same steps, with the same effects. */
export function keeps(protocol: Protocol, behaviour: Behaviour): boolean {
  let at = 0;
  for (const { step } of follow(instanceFor(protocol, behaviour), behaviour))
    if (!step || step.problem !== undefined || effectOf(protocol, step) !== behaviour.effects[at++]) return false;
  return true;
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
  for (let run = 0; missing.size > 0 && run < BEHAVIOURS / 4; run++)
    for (const feature of sample(instance, BEHAVIOURS + run, depth).features) missing.delete(feature);
  return [...missing];
}
