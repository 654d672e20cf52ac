/** Runs searches and proofs side by side until one of them is conclusive. */

import { LimitError } from "../model/errors.js";
import { cellCount, requireGroundable } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import { type Outcome, unknown } from "../model/result.js";
import { hasRoomForZ3, NO_ROOM } from "../smt/z3/room.js";
import type { Task } from "./jobs.js";
import { usableCores } from "./machine.js";
import { type Control, deadline, stopReason, type WorkerPool } from "./pool.js";
import { jobFor } from "./results.js";

/** If nothing has answered by then, one more task starts even though the cores are busy. No task starves. */
const PATIENCE_MILLISECONDS = 1500;
/** From this many cells on, a proof for all sizes is usually quicker than one for the instance. */
const LARGE_CELLS = 1200;

export const isLarge = (instance: Instance): boolean => cellCount(instance) > LARGE_CELLS;

export function sizeObstacle(instance: Instance): string | undefined {
  try {
    requireGroundable(instance);
    return undefined;
  } catch (error) {
    if (error instanceof LimitError) return error.message.replace(/\. Use smaller.*/, "");
    throw error;
  }
}

/** Cheapest first. With `expectViolation`, the searches go before the proofs. */
export function tasksFor(instance: Instance, expectViolation = false): Task[] {
  const forAll: Task = { kind: "prove", allSizes: true, quick: true };
  const forThis: Task = { kind: "prove", k: 1, quick: true };
  const inferring = (task: Task): Task => ({ ...task, infer: true }) as Task;
  if (sizeObstacle(instance)) return [forAll, inferring(forAll)];

  const large = isLarge(instance);
  const [glance, bmc, explore]: Task[] = [
    { kind: "explore", maxMilliseconds: large ? 100 : 200, walkMilliseconds: 250 },
    { kind: "bmc" },
    { kind: "explore" },
  ];
  const proof = large ? forAll : forThis;
  const later = large ? [forThis, inferring(forAll), explore, inferring(forThis)] : [explore, inferring(forThis)];
  return [glance, ...(expectViolation ? [bmc, proof] : [proof, bmc]), ...later];
}

/** Why some engines take no part in a race, if any do not. */
export const missingEngines = (): string[] => (hasRoomForZ3() ? [] : [`only explore could run, because ${NO_ROOM}`]);

export interface Race {
  /** The first conclusive outcome, or `unknown` with what each task managed. */
  outcome: Outcome;
  /** Every outcome, including those of tasks that were stopped. */
  all: Outcome[];
}

export async function race(
  pool: WorkerPool,
  instance: Instance,
  tasks: Task[],
  control: Control,
  { cores = usableCores(), isConclusive = (outcome: Outcome): boolean => outcome.verdict !== "unknown" } = {},
): Promise<Race> {
  const { signal, stop } = deadline(control.signal);
  const waiting = tasks.filter(({ kind }) => kind === "explore" || hasRoomForZ3());
  const all: Outcome[] = [];
  let winner: Outcome | undefined;
  const lane = async (): Promise<void> => {
    for (let task = waiting.shift(); task && !signal.aborted; task = waiting.shift()) {
      const { outcome } = await pool.run(jobFor(instance, task), { signal, onProgress: control.onProgress });
      all.push(outcome);
      if (!winner && isConclusive(outcome)) {
        winner = outcome;
        stop();
      }
    }
  };
  const failures: unknown[] = [];
  const lanes: Promise<void>[] = [];
  const openLane = (): void => {
    const fail = (error: unknown): void => {
      failures.push(error);
      stop();
    };
    if (waiting.length > 0) lanes.push(lane().catch(fail));
  };
  for (let core = 0; core < cores; core++) openLane();
  const timer = setInterval(openLane, (PATIENCE_MILLISECONDS * Math.max(2, cores)) / cores);
  for (const running of lanes) await running;
  clearInterval(timer);
  stop();
  if (failures.length > 0) throw failures[0];
  return { outcome: winner ?? noAnswer(instance, all, control.signal), all };
}

function noAnswer(instance: Instance, all: Outcome[], signal?: AbortSignal): Outcome {
  const cause = signal?.aborted ? stopReason(signal) : "no engine reached a verdict";
  const latest = new Map(all.map(({ engine, explanation }) => [engine, explanation.replace(`${cause}; `, "")]));
  const notes = [...latest]
    .map(([engine, explanation]) => `${engine}: ${explanation}`)
    .concat(sizeObstacle(instance) ?? []);
  const advice = `try smaller parameters${cause.startsWith("timed out") ? ", a longer --timeout," : ""} or more lemmas`;
  const depths = all.flatMap(({ depth }) => depth ?? []);
  return unknown(
    "check",
    [`${cause}; ${advice}`, ...notes].join("\n"),
    depths.length > 0 ? { depth: Math.max(...depths) } : {},
  );
}
