/** The main job: a verdict from whichever engine gets there first, and a test that safety is not vacuous. */

import { type Instance, showParameters } from "../model/instance.js";
import type { Result } from "../model/result.js";
import { type Control, deadline, type Workers } from "./control.js";
import { scheduleFor, seekAsShard, seekViolation } from "./falsification.js";
import type { Room } from "./jobs.js";
import { usableCores } from "./machine.js";
import { lineupFor, missingEngines, race } from "./portfolio.js";
import { settleReachable, standInFor } from "./reachability.js";
import { anticipateResult, resultOf } from "./results.js";

export interface Allowance extends Room {
  /** For the ith of n jobs that are to look for a violation in different ways. */
  shard?: readonly [index: number, total: number] | undefined;
  cores?: number;
  /** When `control` will stop the check, if it will. */
  seconds?: number;
  fullAudit?: boolean;
  /** Hears that there is a verdict, ahead of the work that completes it. */
  onVerdict?: () => void;
}

export async function checkInstance(
  workers: Workers,
  instance: Instance,
  control: Control,
  { cores = usableCores(), seconds, fullAudit, onVerdict, shard, ...room }: Allowance = {},
): Promise<Result> {
  const started = performance.now();
  const { signal, stop } = deadline(control.signal);
  // Every shard would cover the same states in the same order, so only the first gives its cores to that.
  const isInBackground = shard !== undefined && shard[0] > 1;
  const schedule = scheduleFor(instance.protocol, seconds);
  const seeking = isInBackground
    ? seekAsShard(workers, instance, signal, schedule, { index: shard[0], cores })
    : seekViolation(workers, instance, signal, schedule);
  const racing = isInBackground ? 1 : cores;
  // If it merely runs out of things to try, the race goes on.
  seeking.then(
    ({ violation }) => violation && stop(),
    () => stop(),
  );
  const [{ outcome: raced, all }, { violation, advice }] = await Promise.all([
    race(
      workers,
      instance,
      lineupFor(instance, racing),
      { ...control, signal },
      { ...room, cores: racing, fullAudit, isInBackground },
    ).finally(stop),
    seeking,
    anticipateResult(instance),
  ]);
  const outcome = raced.verdict === "unsafe" ? raced : (violation ?? raced);
  if (outcome.verdict === "unknown") outcome.explanation = [outcome.explanation, ...advice].join("\n");
  else onVerdict?.();
  if (outcome.verdict !== "safe") return resultOf(instance, outcome, started, missingEngines());

  const reachable = await settleReachable(workers, { instance, known: all, cores }, control);
  const open = Object.keys(reachable).filter((name) => reachable[name] === null);
  const standIn = open.length > 0 ? standInFor(instance) : undefined;
  const there =
    standIn && standIn !== instance ? await settleReachable(workers, { instance: standIn, cores }, control) : undefined;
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
  return resultOf(instance, { ...outcome, reachable }, started, [...warnings, ...missingEngines()]);
}
