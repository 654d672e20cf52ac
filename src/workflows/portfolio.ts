/** Runs searches and proofs side by side until one of them is conclusive. */

import { sparseChannels } from "../explicit/compile/layout.js";
import { hasManyMessageSets, reducedSearchFor } from "../explicit/saturated/suitability.js";
import { memoize } from "../model/collections.js";
import { LimitError } from "../model/errors.js";
import { isCompound } from "../model/expressions.js";
import { cellCount, requireGroundable } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Table } from "../model/protocol.js";
import { methodOf, type Outcome, unknown } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import { withProgressOpen } from "../semantics/time/verdicts.js";
import { hasRoomForZ3, NO_ROOM } from "../smt/z3/room.js";
import { obstacleToHistories } from "../symbolic/histories/processes.js";
import { reductionsOf } from "../transforms/reductions/reduce.js";
import { type Control, deadline, type Priority, stopReason, type Workers } from "./control.js";
import { audited, type Room, type Task, withRoom } from "./jobs.js";
import { usableCores } from "./machine.js";
import { jobFor, leftOutOf } from "./results.js";

/** If nothing has answered by then, one more task starts even though the cores are busy. No task starves. */
const PATIENCE_MILLISECONDS = 1500;
/** A search that has not ended by then is not a small one. */
const HEAD_START_MILLISECONDS = 1000;
/** A search needs a second core for this long, to compile its code. Many are over by then, and none on Z3 is. */
const QUIET_MILLISECONDS = 250;
/** From this many cells on, a proof for all sizes is usually quicker than one for the instance. */
const LARGE_CELLS = 1200;
/** With more members or rounds than this, even a reduced search rarely ends. */
const SEARCHABLE_SIZE = 7;
/** Past this many, it is not worth starting on an instance that only the search could spell out. */
const CROWD_SIZE = 500;

/** The search holds a list, a record or a queue as one number. Z3's encoding has a case for each value that it can take. */
const holdsCompounds = (table: Table): boolean =>
  table.kind === "variable"
    ? isCompound(table.type)
    : table.positionKey !== undefined || table.keys.some(({ type }) => isCompound(type));

/**
 * Whether the reduced search is much likelier to answer than Z3. It is on compound values. It is on rounds too, unless
 * the file's lemmas make a proof quick, which they do not once each query has all that a Byzantine member could forge.
 */
function favoursSearch(instance: Instance): boolean {
  const { sorts, tables, actions, lemmas } = instance.protocol;
  if (sorts.some((sort) => instance.size(sort) > SEARCHABLE_SIZE)) return false;
  if (tables.some(holdsCompounds)) return true;
  const hasQuickProof = lemmas.length > 0 && !actions.some(({ fault }) => fault === "forge");
  return !hasQuickProof && reductionsOf(instance).order !== undefined;
}

export const isLarge = (instance: Instance): boolean => cellCount(instance) > LARGE_CELLS && !favoursSearch(instance);

export const sizeObstacle = memoize((instance: Instance): string | undefined => {
  try {
    const sparse = sparseChannels(instance);
    const isCrowded = instance.protocol.sorts.some((sort) => instance.size(sort) > CROWD_SIZE);
    requireGroundable(instance, [], isCrowded ? undefined : (table) => sparse.has(table));
    return undefined;
  } catch (error) {
    if (error instanceof LimitError) return error.message.replace(/\. Use smaller.*/, "");
    throw error;
  }
});

export interface Lineup {
  /** Cheapest first. */
  tasks: Task[];
  /** The first task gets every core. The others join it one by one. */
  isLed?: boolean;
}

/** With `expectViolation`, the searches go before the proofs. */
export function lineupFor(instance: Instance, cores: number, expectViolation = false): Lineup {
  const forAll: Task = { kind: "prove", allSizes: true, quick: true };
  const forThis: Task = { kind: "prove", k: 1, quick: true };
  const inferring = (task: Task): Task => ({ ...task, infer: true }) as Task;
  if (hasTimers(instance.protocol) && !sizeObstacle(instance)) {
    // Only the first keeps time. The others can do more at large sizes, if the invariants do not depend on it.
    const timed: Task = { kind: "explore", reduce: true, skipsProgress: true };
    const proofs = instance.protocol.lemmas.length > 0 ? [forAll, forThis] : [inferring(forThis)];
    return { tasks: [timed, { ...timed, ignoresTime: true }, { kind: "bmc" }, { kind: "histories" }, ...proofs] };
  }
  // Only the search decides progress, but BMC may find a broken invariant first.
  if (instance.protocol.progress.length > 0)
    return { tasks: [{ kind: "explore", reduce: true, jobs: cores }, { kind: "bmc" }], isLed: true };
  if (sizeObstacle(instance)) return { tasks: [forAll, inferring(forAll)] };

  const search: Task = { kind: "explore", reduce: true, jobs: Math.max(1, cores - 2) };
  const [bmc, histories]: Task[] = [{ kind: "bmc" }, { kind: "histories" }];
  const glance = (maxMilliseconds: number): Task => ({
    kind: "explore",
    reduce: true,
    maxMilliseconds,
    walkMilliseconds: 250,
  });
  const onZ3 = (proof: Task): Task[] => (expectViolation ? [bmc, proof] : [proof, bmc]);
  if (favoursSearch(instance)) {
    const proofs = instance.protocol.lemmas.length > 0 ? [forAll, forThis] : [inferring(forThis)];
    // The saturated search may turn out not to gain.
    const packed: Task[] = cores > 1 ? [{ ...search, method: "packed" } as Task] : [];
    const [second, ...rest] =
      instance.protocol.lemmas.length > 0 ? [bmc, ...proofs, ...packed] : [...packed, bmc, ...proofs];
    // With few cores, the other engines and Node's compiler keep the rest busy at first.
    const leading: Task = { kind: "explore", reduce: true, jobs: cores, ...(cores < 4 && { soloMilliseconds: 2500 }) };
    return { tasks: [leading, second, histories, ...rest], isLed: true };
  }
  if (isLarge(instance))
    return { tasks: [glance(100), ...onZ3(forAll), forThis, inferring(forAll), search, inferring(forThis), histories] };
  return {
    tasks:
      cores > 1
        ? [search, ...onZ3(forThis), inferring(forThis), histories]
        : [glance(200), ...onZ3(forThis), search, inferring(forThis), histories],
  };
}

/** Asked only when a task's turn comes, since the analysis would hold up the first. */
function isPointless(instance: Instance, task: Task): boolean {
  if (task.kind === "histories") return obstacleToHistories(instance) !== undefined;
  // The packed search is worth a task of its own only if the leading one gives it up, and can get anywhere.
  return task.kind === "explore" && task.method === "packed" && reducedSearchFor(instance) !== "packed, then saturated";
}

/** Why some engines take no part in a race, if any do not. */
export const missingEngines = (): string[] => (hasRoomForZ3() ? [] : [`only explore could run, because ${NO_ROOM}`]);

const settlesAll = (instance: Instance, outcome: Outcome): boolean =>
  outcome.verdict !== "unknown" && (hasTimers(instance.protocol) || leftOutOf(instance, outcome).length === 0);

export interface Race {
  /** The first conclusive outcome, or `unknown` with what each task managed. */
  outcome: Outcome;
  /** Every outcome, including those of tasks that were stopped. */
  all: Outcome[];
}

interface Rules extends Room {
  /** Whether every task is to yield to the jobs of other work. */
  isInBackground?: boolean;
  cores?: number | undefined;
  fullAudit?: boolean | undefined;
  isConclusive?: (outcome: Outcome) => boolean;
}

export async function race(
  workers: Workers,
  instance: Instance,
  { tasks, isLed }: Lineup,
  control: Control,
  rules: Rules = {},
): Promise<Race> {
  const { cores = usableCores(), fullAudit, isConclusive = (outcome) => settlesAll(instance, outcome) } = rules;
  const { signal, stop } = deadline(control.signal);
  const waiting = tasks.filter(({ kind }) => kind === "explore" || hasRoomForZ3());
  const all: Outcome[] = [];
  let [winner, lead]: (Outcome | undefined)[] = [];
  const [first] = tasks;
  // A full search that goes first keeps its cores, and the other tasks share what is left.
  const isSearching = first.kind === "explore" && first.maxMilliseconds === undefined && !first.onlyReachable;
  const run = async (task: Task, priority: Priority): Promise<void> => {
    if (isPointless(instance, task)) return;
    const job = jobFor(instance, audited(withRoom(task, rules), fullAudit));
    const { outcome } = await workers.run(job, { ...control, signal }, rules.isInBackground ? "low" : priority);
    // Its engine alone would not tell it from BMC's, if it was stopped.
    if (task.kind === "histories") outcome.reductions ??= ["process histories"];
    all.push(outcome);
    if (isSearching && task === first) lead = outcome;
    if (!winner && isConclusive(outcome)) {
      winner = outcome;
      stop();
    }
  };
  const lane = async (): Promise<void> => {
    for (let task = waiting.shift(); task && !signal.aborted; task = waiting.shift())
      await run(task, isSearching && task !== first ? "low" : "normal");
  };
  const failures: unknown[] = [];
  const lanes: Promise<void>[] = [];
  const fail = (error: unknown): void => {
    failures.push(error);
    stop();
  };
  const openLane = (): void => {
    if (waiting.length > 0) lanes.push(lane().catch(fail));
  };
  // Process histories never list sets of messages, so where those slow a search, they are at least as likely to answer.
  const hastenHistories = async (): Promise<void> => {
    const at = waiting.findIndex(({ kind }) => kind === "histories");
    if (at < 0 || signal.aborted || !hasManyMessageSets(instance)) return;
    // With more cores they get most of one anyway, and pausing the search would leave the rest idle.
    await run(waiting.splice(at, 1)[0], cores > 2 ? "normal" : "urgent");
  };
  const headStart =
    isLed && cores > 1
      ? setTimeout(() => lanes.push(hastenHistories().catch(fail)), HEAD_START_MILLISECONDS)
      : undefined;
  const openOthers = (): void => {
    for (let core = 1; core < (isLed ? 1 : cores); core++) openLane();
  };
  openLane();
  const others = isSearching && cores <= 2 ? setTimeout(openOthers, QUIET_MILLISECONDS) : undefined;
  if (!others) openOthers();
  const timer = setInterval(openLane, PATIENCE_MILLISECONDS * (isSearching || cores === 1 ? 2 : 1));
  for (const running of lanes) await running;
  clearInterval(timer);
  clearTimeout(headStart);
  clearTimeout(others);
  stop();
  if (failures.length > 0) throw failures[0];
  const described = all.filter((each) => each === lead || each.engine !== lead?.engine);
  return {
    outcome: winner ? withProgressOpen(instance.protocol, winner) : noAnswer(instance, described, control.signal),
    all,
  };
}

function noAnswer(instance: Instance, all: Outcome[], signal?: AbortSignal): Outcome {
  const cause = signal?.aborted ? stopReason(signal) : "no engine reached a verdict";
  const latest = new Map(all.map((each) => [methodOf(each), each.explanation.replace(`${cause}; `, "")]));
  const notes = [...latest]
    .map(([method, explanation]) => `${method}: ${explanation}`)
    .concat(sizeObstacle(instance) ?? all.find(({ obstacles }) => obstacles)?.obstacles ?? []);
  const remedy =
    instance.protocol.progress.length > 0
      ? "fewer crashes"
      : instance.protocol.consistency.length > 0
        ? "fewer calls"
        : "more lemmas";
  const advice = `try smaller parameters${cause.startsWith("timed out") ? ", a longer --timeout," : ""} or ${remedy}; check --why-slow says what makes the search long`;
  const depths = all.flatMap(({ depth }) => depth ?? []);
  const resumedFrom = Math.max(0, ...all.map((each) => each.resumedFrom ?? 0));
  return unknown("check", [`${cause}; ${advice}`, ...notes].join("\n"), {
    ...(depths.length > 0 && { depth: Math.max(...depths) }),
    ...(resumedFrom > 0 && { resumedFrom }),
  });
}
