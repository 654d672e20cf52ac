/**
 * Does one job in this process. Z3 is loaded only for a job that needs it. The engines are not imported on demand,
 * since the bundler would then make their constants variables, which slows a search by a third.
 */

import { withDecisionGoals } from "../analysis/thresholds.js";
import { screen } from "../diagnosis/repairs/trial.js";
import { explore } from "../explicit/explore.js";
import { falsify } from "../explicit/guided/falsify.js";
import { decide } from "../explicit/liveness/decide.js";
import { toSmt2 } from "../export/smt2.js";
import { compile } from "../language/compile.js";
import { Instance } from "../model/instance.js";
import type { Protocol, SourceFile } from "../model/protocol.js";
import { type ReportProgress, unknown } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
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
import { engineOf, ignoresTime, type Job, type Preparation, type ProveTask, type Reply, type Task } from "./jobs.js";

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

export async function perform({ sources, parameters, task }: Job, progress?: ReportProgress): Promise<Reply> {
  const protocol = compiled(sources);
  const instance = new Instance("onlyReachable" in task ? withDecisionGoals(protocol) : protocol, parameters);
  if (!hasTimers(protocol) || !ignoresTime(task)) return run(instance, task, progress);
  const report: ReportProgress = (message, partial, verdict) =>
    progress?.(message, partial && withoutWitnesses(partial), verdict && withTimeIgnored(protocol, verdict));
  const reply = await run(instance, task, progress && report).catch((error): Reply => {
    if (error instanceof RuledOutByTime) return { outcome: unknown(engineOf(task), error.message) };
    throw error;
  });
  return { ...reply, outcome: withTimeIgnored(protocol, reply.outcome) };
}

async function run(instance: Instance, task: Task, progress?: ReportProgress): Promise<Reply> {
  if (task.kind === "explore" && task.skipsProgress) return { outcome: explore(instance, task, progress) };
  if (task.kind === "explore") return { outcome: decide(instance, task, progress) };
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
