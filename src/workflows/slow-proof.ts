/** A proof of something false can take minutes to fail, so a slow one gets a search beside it. */
import { setTimeout } from "node:timers/promises";
import type { Instance } from "../model/instance.js";
import { type Control, deadline, type Workers } from "./control.js";
import type { ProveTask, Reply } from "./jobs.js";
import { sizeObstacle } from "./portfolio.js";
import { jobFor } from "./results.js";

/** Most proofs end sooner, and one that fails says more than a trace does. */
const PATIENCE_MILLISECONDS = 10_000;
const SEARCH = { kind: "explore", reduce: true, maxMilliseconds: 20_000, jobs: 1 } as const;

export async function proveOrRefute(
  workers: Workers,
  instance: Instance,
  task: ProveTask,
  control: Control,
): Promise<Reply> {
  const { signal, stop } = deadline(control.signal);
  const refute = async (): Promise<Reply | undefined> => {
    await setTimeout(PATIENCE_MILLISECONDS, undefined, { signal }).catch(() => undefined);
    // The search would also judge progress, which a proof leaves out.
    if (signal.aborted || instance.protocol.progress.length > 0 || sizeObstacle(instance)) return undefined;
    const found = await workers.run(jobFor(instance, SEARCH), { signal }, true);
    if (found.outcome.verdict !== "unsafe") return undefined;
    stop();
    return found;
  };
  const proving = workers.run(jobFor(instance, task), { ...control, signal }).finally(stop);
  const [proof, refutation] = await Promise.all([proving, refute()]).finally(stop);
  return refutation ?? proof;
}
