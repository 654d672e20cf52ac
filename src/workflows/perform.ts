/** Does one job in this process. Engines are imported on demand, so that `explore` never loads Z3. */
import { withDecisionGoals } from "../analysis/thresholds.js";
import { compile } from "../language/compile.js";
import { Instance } from "../model/instance.js";
import type { Protocol, SourceFile } from "../model/protocol.js";
import { type ReportProgress, unknown } from "../model/result.js";
import { allLemmas } from "../transforms/auxiliaries.js";
import type { Job, Preparation, ProveTask, Reply } from "./jobs.js";

let latest: { key: string; protocol: Protocol } | undefined;

/** A sweep sends one worker many jobs on the same sources. */
function compiled(sources: readonly SourceFile[]): Protocol {
  const key = JSON.stringify(sources);
  if (latest?.key !== key) latest = { key, protocol: compile(sources) };
  return latest.protocol;
}

const loadSolver = async (): Promise<void> => (await import("../smt/z3/session.js")).loadZ3();

export async function prepare(preparation: Preparation): Promise<void> {
  if ("sources" in preparation) compiled(preparation.sources);
  else if (preparation.engine === "solver") await loadSolver();
  else await import("../explicit/liveness/decide.js");
}

export async function perform({ sources, parameters, task }: Job, progress?: ReportProgress): Promise<Reply> {
  const protocol = compiled(sources);
  const instance = new Instance("onlyReachable" in task ? withDecisionGoals(protocol) : protocol, parameters);
  if (task.kind === "explore" && task.skipsProgress)
    return { outcome: (await import("../explicit/explore.js")).explore(instance, task, progress) };
  if (task.kind === "explore")
    return { outcome: (await import("../explicit/liveness/decide.js")).decide(instance, task, progress) };
  await loadSolver();
  if (task.kind === "bmc") return { outcome: (await import("../symbolic/bmc/bmc.js")).bmc(instance, task, progress) };
  if (task.kind === "comparison")
    return { outcome: (await import("./cross-check/comparisons.js")).compare(instance, task, progress) };
  if (task.kind === "prove") return prove(instance, task, progress);
  const text = (await import("../export/smt2.js")).toSmt2(instance, task.depth);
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
  const prover = task.infer
    ? (await import("../symbolic/inference/infer.js")).proveByInference
    : allSizes
      ? (await import("../symbolic/all-sizes/prove.js")).proveAllSizes
      : (await import("../symbolic/induction/prove.js")).prove;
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
