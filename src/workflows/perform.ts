/**
 * Does one job in this process. Z3 is loaded only for a job that needs it. The engines are not imported on demand,
 * since the bundler would then make their constants variables, which slows a search by a third.
 */

import { dirname } from "node:path";
import { withDecisionGoals } from "../analysis/thresholds.js";
import { screen } from "../diagnosis/repairs/trial.js";
import { diskAdvice } from "../explicit/advice.js";
import { Checkpoint, Suspended } from "../explicit/checkpoint/checkpoint.js";
import { Damaged } from "../explicit/checkpoint/frames.js";
import { explore } from "../explicit/explore.js";
import { falsify } from "../explicit/guided/falsify.js";
import { decide } from "../explicit/liveness/decide.js";
import { DiskFailure } from "../explicit/store/disk.js";
import { toSmt2 } from "../export/smt2.js";
import { compile } from "../language/compile.js";
import { Instance } from "../model/instance.js";
import type { Protocol, SourceFile } from "../model/protocol.js";
import { type Details, type ReportProgress, unknown } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import { plural } from "../model/wording.js";
import { RuledOutByTime } from "../semantics/time/placement.js";
import { withoutWitnesses, withTimeIgnored } from "../semantics/time/verdicts.js";
import { loadZ3 } from "../smt/z3/session.js";
import { proveAllSizes } from "../symbolic/all-sizes/prove.js";
import { bmc } from "../symbolic/bmc/bmc.js";
import { decideByHistories } from "../symbolic/histories/decide.js";
import { prove as proveByInduction } from "../symbolic/induction/prove.js";
import { proveByInference } from "../symbolic/inference/infer.js";
import { allLemmas } from "../transforms/auxiliaries.js";
import { compare } from "./cross-check/comparisons.js";
import {
  checkpointOf,
  damagedCheckpoint,
  engineOf,
  ignoresTime,
  type Job,
  type Preparation,
  type ProveTask,
  type Reply,
  type Task,
} from "./jobs.js";

let latest: { key: string; protocol: Protocol } | undefined;

/** A sweep sends one worker many jobs on the same sources. */
function compiled(sources: readonly SourceFile[]): Protocol {
  const key = JSON.stringify(sources);
  if (latest?.key !== key) latest = { key, protocol: compile(sources) };
  return latest.protocol;
}

export async function prepare(preparation: Preparation): Promise<void> {
  if ("sources" in preparation) compiled(preparation.sources);
  else if (preparation.engine === "solver") await loadZ3();
}

/** `signals` tell a job that has a checkpoint when to save it and stop. */
export async function perform(job: Job, progress?: ReportProgress, signals?: Int32Array): Promise<Reply> {
  const plan = checkpointOf(job.task);
  if (!plan) return performOn(job, progress);
  try {
    const checkpoint = new Checkpoint(plan, signals);
    if (checkpoint.savedStates) progress?.(`loading ${plural(checkpoint.savedStates, "state")} from the checkpoint`);
    const resumed = (): Partial<Details> => (checkpoint.resumedFrom ? { resumedFrom: checkpoint.resumedFrom } : {});
    const report: ReportProgress = (message, partial, verdict, status) =>
      progress?.(message, partial && { ...partial, ...resumed() }, verdict && { ...verdict, ...resumed() }, status);
    const { outcome } = await performOn(job, report, checkpoint);
    return { outcome: { ...outcome, ...resumed() } };
  } catch (error) {
    if (error instanceof Suspended) return { outcome: unknown("explore", "stopped"), isSuspended: true };
    if (error instanceof DiskFailure) return { outcome: unknown("explore", diskAdvice(error.message)) };
    throw error instanceof Damaged ? damagedCheckpoint(dirname(plan.folder)) : error;
  }
}

async function performOn(
  { sources, parameters, task }: Job,
  progress?: ReportProgress,
  checkpoint?: Checkpoint,
): Promise<Reply> {
  const protocol = compiled(sources);
  const instance = new Instance("onlyReachable" in task ? withDecisionGoals(protocol) : protocol, parameters);
  if (!hasTimers(protocol) || !ignoresTime(task)) return run(instance, task, progress, checkpoint);
  const report: ReportProgress = (message, partial, verdict, status) =>
    progress?.(message, partial && withoutWitnesses(partial), verdict && withTimeIgnored(protocol, verdict), status);
  const reply = await run(instance, task, progress && report, checkpoint).catch((error): Reply => {
    if (error instanceof RuledOutByTime) return { outcome: unknown(engineOf(task), error.message) };
    throw error;
  });
  return { ...reply, outcome: withTimeIgnored(protocol, reply.outcome) };
}

async function run(instance: Instance, task: Task, progress?: ReportProgress, checkpoint?: Checkpoint): Promise<Reply> {
  if (task.kind === "explore")
    return { outcome: (task.skipsProgress ? explore : decide)(instance, { ...task, checkpoint }, progress) };
  if (task.kind === "falsify") return falsify(instance, task, progress);
  if (task.kind === "screen")
    return {
      outcome: unknown("explore", "the edits were screened"),
      promising: screen(instance.protocol, task.family, task.failure),
    };
  await loadZ3();
  if (task.kind === "bmc") return { outcome: bmc(instance, task, progress) };
  if (task.kind === "histories") return { outcome: decideByHistories(instance, task, progress) };
  if (task.kind === "comparison") return { outcome: compare(instance, task, progress) };
  if (task.kind === "prove") return prove(instance, task, progress);
  const text = toSmt2(instance, task.depth);
  return { outcome: unknown("bmc", "the query was exported"), files: [{ name: "query", text }] };
}

async function prove(instance: Instance, task: ProveTask, progress?: ReportProgress): Promise<Reply> {
  const { protocol } = instance;
  const { k, quick, anyQuorums, allSizes = false, seed = 1, ignoreLemmasIn = 0 } = task;
  const lemmas = allLemmas(protocol).filter(({ place }) => protocol.sources.indexOf(place.file) >= ignoreLemmasIn);
  let files: Reply["files"];
  const keep = (certificates: Reply["files"]): void => {
    files = certificates;
  };
  const prover = task.infer ? proveByInference : allSizes ? proveAllSizes : proveByInduction;
  const options = {
    lemmas,
    k,
    quick,
    anyQuorums,
    allSizes,
    seed,
    fullAudit: task.fullAudit,
    onCertificates: task.certificates ? keep : undefined,
  };
  const outcome = prover(instance, options, progress);
  return { outcome, files };
}
