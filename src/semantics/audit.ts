/** Checks a verdict without a violation again, on the model as it is written. docs/audit.md says what is checked. */

import { LimitError } from "../model/errors.js";
import type { Instance, Parameters } from "../model/instance.js";
import type { Property } from "../model/protocol.js";
import { type Random, seededRandom } from "../model/random.js";
import type { Audit, Details } from "../model/result.js";
import type { Path, State, Trace } from "../model/trace.js";
import { describeStart, describeSteps } from "./describe.js";
import { type Execution, lastStateOf } from "./execution.js";
import { applyMove, holds, initialState, isInitial, MisfitError, type Transition } from "./interpreter.js";
import { randomExecution, randomStart } from "./random-execution.js";

/** The execution that speaks against a verdict, or that leads to where a search went wrong. */
export type Evidence = Trace & { parameters: Parameters };

/** An engine's answer did not survive the audit. That is a fault in Quorate, and never a verdict. */
export class AuditFailure extends Error {
  readonly evidence: Evidence;

  constructor(
    problem: string,
    instance: Instance,
    { start, run }: Execution = { start: initialState(instance), run: [] },
  ) {
    super(problem);
    const trace = describeSteps(instance, start, run);
    this.evidence = { parameters: instance.parameters, ...describeStart(instance, start), trace };
  }
}

/** Replays an engine's path. `what` names the state that it is said to reach. */
export function replayed(instance: Instance, { start = initialState(instance), moves }: Path, what: string): Execution {
  const execution: Execution = { start, run: [] };
  if (!isInitial(instance, start)) throw new AuditFailure(`the way to ${what} starts in no initial state`, instance);
  for (const move of moves) {
    const next = applyMove(instance, lastStateOf(execution), move);
    if (!next || next.problem !== undefined)
      throw new AuditFailure(
        `the way to ${what} goes on with ${move.action.name}, which it cannot`,
        instance,
        execution,
      );
    execution.run.push(next);
  }
  return execution;
}

/** Checks an engine's word that the path ends in a state which meets a `reachable` property. */
export function requireWitness(instance: Instance, property: Property, path: Path): void {
  const execution = replayed(instance, path, property.name);
  if (!holds(instance, property, lastStateOf(execution)))
    throw new AuditFailure(`${property.name} was said to be reached here, but it is not`, instance, execution);
}

/** What a verdict says of every execution, besides that it keeps the invariants and stays within its ranges. */
export interface Claims {
  /** What was checked instead of the protocol's invariants. */
  invariants?: readonly Property[] | undefined;
  /** Those that are `false` are never met. */
  reachable?: Details["reachable"];
  /** The verdict speaks only of executions of up to this many steps. */
  depth?: number | undefined;
  /** Gives the way to some state that the engine has seen. Every other execution goes on from one, and so gets deeper. */
  prefix?: () => Execution | undefined;
  /** Each says what is wrong, if anything is. */
  ofState?: (state: State) => string | undefined;
  ofExecution?: (execution: Execution) => string | undefined;
}

/** An execution that outgrows the interpreter just ends, since a proof may well cover it. */
function nextOf(steps: Iterator<Transition>, instance: Instance, soFar: Execution): Transition | undefined {
  try {
    return steps.next().value;
  } catch (error) {
    if (error instanceof LimitError) return undefined;
    throw error instanceof MisfitError
      ? new AuditFailure(`after this execution, ${error.message}`, instance, soFar)
      : error;
  }
}

/** The part of the time that goes to an audit which is not full. */
const SHARE = 0.05;
const FULL_EXECUTIONS = 200;
/** An execution has this many steps whatever the time, if it can, and at most that many. */
const [FEWEST_STEPS, MOST_STEPS] = [4, 120];

/** A process may give many verdicts, so each audit is paid for by the time since the one before. */
let lastAuditEnded = 0;

export class Auditor {
  /** What has been checked so far. */
  readonly record: Audit;
  /** Always from one seed, so a full audit makes the executions of any shorter one. */
  readonly random: Random = seededRandom(1);
  private readonly deadline: number;

  /** `earlier` is the audit of another part of the same verdict, which this one adds to. */
  constructor(isFull = false, earlier?: Audit) {
    const now = performance.now();
    this.record = { full: isFull, executions: 0, steps: 0, ...earlier };
    this.deadline = isFull ? Infinity : now + SHARE * (now - lastAuditEnded);
  }

  /** A test of whether this share of the time that is left has not run out yet. */
  allow(share: number): () => boolean {
    const end = share * this.deadline + (1 - share) * performance.now();
    return () => performance.now() < end;
  }

  /** Throws `AuditFailure` if a random execution of the instance goes against the claims. */
  execute(instance: Instance, claims: Claims = {}, share = 1): void {
    const { invariants = instance.protocol.invariants, reachable = {}, depth = Infinity } = claims;
    const unreachable = instance.protocol.reachables.filter(({ name }) => reachable[name] === false);
    const objectionTo = (state: State): string | undefined => {
      const broken = invariants.find((property) => !holds(instance, property, state));
      if (broken) return `a random execution breaks ${broken.name}`;
      const met = unreachable.find((property) => holds(instance, property, state));
      return met ? `a random execution meets ${met.name}, which was said to be unreachable` : claims.ofState?.(state);
    };
    const hasTime = this.allow(share);
    for (let count = 0; count === 0 || (count < FULL_EXECUTIONS && hasTime()); count++) {
      const random = seededRandom(count + 1);
      const prefix = count % 2 === 0 ? claims.prefix?.() : undefined;
      const execution: Execution = prefix ?? { start: randomStart(instance, random), run: [] };
      const { run } = execution;
      // A reduced search may forget how an execution went wrong by the time that it ends, so some must end early.
      const own = count % 4 < 2 ? MOST_STEPS : Math.ceil(MOST_STEPS ** random());
      const [fewest, most] = [run.length + FEWEST_STEPS, Math.min(depth, run.length + own)];
      const steps = randomExecution(instance, lastStateOf(execution), random, execution);
      let problem = objectionTo(lastStateOf(execution));
      while (!problem && run.length < most && (run.length < fewest || hasTime())) {
        const next = nextOf(steps, instance, execution);
        if (!next) break;
        run.push(next);
        problem = next.problem ? `a random execution leaves a range: ${next.problem}` : objectionTo(next.state);
      }
      problem ??= claims.ofExecution?.(execution);
      if (problem) throw new AuditFailure(problem, instance, execution);
      this.record.executions++;
      this.record.steps += run.length;
    }
  }

  finish(): Audit {
    lastAuditEnded = performance.now();
    return this.record;
  }
}
