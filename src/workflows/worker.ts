/** The entry point of a worker process. Engines run synchronously here, and are stopped by killing it. */

import { Worker } from "node:worker_threads";
import { LimitError } from "../model/errors.js";
import { unknown } from "../model/result.js";
import { AuditFailure } from "../semantics/audit.js";
import { reportFailedAudit } from "./audit-file.js";
import { engineOf, type Job, type Preparation, type WorkerMessage } from "./jobs.js";
import { perform, prepare } from "./perform.js";

// A busy engine never sees its channel close, so a thread watches for a parent that was killed outright.
const WATCHDOG = `setInterval(() => { if (process.ppid !== ${Number(process.argv[2])}) process.kill(process.pid, "SIGKILL"); }, 200);`;
new Worker(WATCHDOG, { eval: true }).unref();

const send = (message: WorkerMessage): void => void process.send?.(message, undefined, undefined, () => undefined);

const isExhaustion = (error: unknown): error is RangeError =>
  error instanceof RangeError &&
  /call stack|allocation failed|Invalid (string|array) length|maximum size|out of memory/i.test(error.message);

process.on("message", async (job: Job | Preparation) => {
  // Any error comes up again with the job.
  if (!("task" in job)) return void prepare(job).catch(() => undefined);
  try {
    const reply = await perform(job, (message, partial, verdict) =>
      send({ kind: "progress", message, partial, verdict }),
    );
    // A long search keeps its memory until the process ends.
    send({ kind: "done", reply, isReusable: process.memoryUsage.rss() < 2 ** 29 });
  } catch (error) {
    if (error instanceof LimitError || isExhaustion(error)) {
      const explanation =
        error instanceof LimitError ? error.message : "it ran out of memory: use smaller parameters, or allow it more";
      send({ kind: "done", reply: { outcome: unknown(engineOf(job.task), explanation) }, isReusable: false });
    } else if (error instanceof AuditFailure) send({ kind: "failed", message: reportFailedAudit(job, error) });
    else
      send({
        kind: "failed",
        message: (process.env.QUORATE_DEBUG && (error as Error).stack) || String((error as Error).message ?? error),
      });
  }
});
