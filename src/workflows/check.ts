/** The main job: a verdict from whichever engine gets there first, and a test that safety is not vacuous. */

import { resized } from "../analysis/thresholds.js";
import { type Instance, showParameters } from "../model/instance.js";
import type { Outcome, Result } from "../model/result.js";
import type { Task } from "./jobs.js";
import { type Control, deadline, type WorkerPool } from "./pool.js";
import { race, sizeObstacle, tasksFor } from "./portfolio.js";
import { resultOf } from "./results.js";

type Reachable = NonNullable<Outcome["reachable"]>;

const REACHABILITY_SECONDS = 10;
const STAND_IN_SIZE = 3;

export async function checkInstance(pool: WorkerPool, instance: Instance, control: Control): Promise<Result> {
  const started = performance.now();
  const { outcome, all } = await race(pool, instance, tasksFor(instance), control);
  if (outcome.verdict !== "safe") return resultOf(instance, outcome, started);

  const reachable = await settleReachable(pool, instance, all, control);
  const open = Object.keys(reachable).filter((name) => reachable[name] === null);
  const standIn = open.length > 0 ? resized(instance, (size) => Math.min(size, STAND_IN_SIZE)) : undefined;
  const there = standIn && standIn !== instance ? await settleReachable(pool, standIn, [], control) : undefined;
  const warnings = open.map((name) => {
    const found = standIn && there?.[name];
    const where = standIn && showParameters(standIn.parameters);
    const hint = found
      ? `; it is at ${where}`
      : found === false
        ? `; at ${where} it is not, so safety may be vacuous`
        : "";
    return `whether ${name} is reachable at this size was not settled${hint}`;
  });
  return resultOf(instance, { ...outcome, reachable }, started, warnings);
}

async function settleReachable(
  pool: WorkerPool,
  instance: Instance,
  known: Outcome[],
  control: Control,
): Promise<Reachable> {
  const outcomes = [...known];
  const merged = (): Reachable =>
    Object.fromEntries(
      instance.protocol.reachables.map(({ name }) => [
        name,
        outcomes.map(({ reachable }) => reachable?.[name]).find((found) => typeof found === "boolean") ?? null,
      ]),
    );
  const isSettled = (): boolean => !Object.values(merged()).includes(null);
  if (isSettled() || sizeObstacle(instance)) return merged();
  const { signal, stop } = deadline(control.signal, REACHABILITY_SECONDS);
  const tasks: Task[] = [
    { kind: "bmc", onlyReachable: true },
    { kind: "explore", onlyReachable: true },
  ];
  const isConclusive = (outcome: Outcome): boolean => outcomes.push(outcome) > 0 && isSettled();
  await race(pool, instance, tasks, { ...control, signal }, { isConclusive }).finally(stop);
  return merged();
}
