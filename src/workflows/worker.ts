/** The entry point of a worker process. Engines run synchronously here, and are stopped by killing it. */

import { Worker } from "node:worker_threads";
import { HAS_UNSAVED_WORK, IS_STOP_WANTED, SIGNAL_WORDS } from "../explicit/checkpoint/checkpoint.js";
import { InputError, LimitError } from "../model/errors.js";
import { unknown } from "../model/result.js";
import { AuditFailure } from "../semantics/audit.js";
import { reportFailedAudit } from "./audit-file.js";
import { STOP_SIGNALS } from "./control.js";
import { engineOf, type Job, type Preparation, SAVES_FIRST, type WorkerMessage } from "./jobs.js";
import { perform, prepare } from "./perform.js";

const signals = new Int32Array(new SharedArrayBuffer(4 * SIGNAL_WORDS));

// A busy engine hears nothing, so a thread watches for a parent that was killed outright. A parent that wants a checkpoint
// saved writes to standard input, and the process ends once nothing is unsaved.
const WATCHDOG = `
const { signals, parent, listens } = require("node:worker_threads").workerData;
const die = () => process.kill(process.pid, "SIGKILL");
setInterval(() => { if (process.ppid !== parent) die(); }, 200);
if (listens) require("node:fs").read(0, Buffer.alloc(1), 0, 1, null, (error, count) => {
  if (error || count === 0) die();
  Atomics.store(signals, ${IS_STOP_WANTED}, 1);
  setInterval(() => { if (Atomics.load(signals, ${HAS_UNSAVED_WORK}) === 0) die(); }, 50);
});`;
const [parent, listens] = [Number(process.argv[2]), process.argv[3] === SAVES_FIRST];
/** Starting the thread takes a tenth of a short check. A search reports often, so it can wait until it has run this long. */
const UNWATCHED_MILLISECONDS = 500;
let watchdog: Worker | undefined;

function watch(): void {
  watchdog ??= new Worker(WATCHDOG, { eval: true, workerData: { signals, parent, listens } });
  watchdog.unref();
}

// Ctrl-C, and a scheduler's signal, reach every process of a command. The parent decides what follows.
if (listens) for (const name of STOP_SIGNALS) process.on(name, () => undefined);

const send = (message: WorkerMessage): void => void process.send?.(message, undefined, undefined, () => undefined);

const isExhaustion = (error: unknown): error is RangeError =>
  error instanceof RangeError &&
  /call stack|allocation failed|Invalid (string|array) length|maximum size|out of memory/i.test(error.message);

process.on("message", async (job: Job | Preparation) => {
  // Any error comes up again with the job.
  if (!("task" in job)) return void prepare(job).catch(() => undefined);
  if (listens || job.task.kind !== "explore" || job.task.fullAudit) watch();
  try {
    const reply = await perform(
      job,
      (message, partial, verdict, status) => {
        if (performance.now() > UNWATCHED_MILLISECONDS) watch();
        send({ kind: "progress", message, partial, verdict, status });
      },
      signals,
    );
    // A long search keeps its memory until the process ends.
    send({ kind: "done", reply, isReusable: process.memoryUsage.rss() < 2 ** 29 });
  } catch (error) {
    if (error instanceof LimitError || isExhaustion(error)) {
      const explanation =
        error instanceof LimitError ? error.message : "it ran out of memory: use smaller parameters, or allow it more";
      send({ kind: "done", reply: { outcome: unknown(engineOf(job.task), explanation) }, isReusable: false });
    } else if (error instanceof InputError && listens)
      send({ kind: "failed", message: error.message, isBadInput: true });
    else if (error instanceof AuditFailure) send({ kind: "failed", message: reportFailedAudit(job, error) });
    else
      send({
        kind: "failed",
        message: (process.env.QUORATE_DEBUG && (error as Error).stack) || String((error as Error).message ?? error),
      });
  }
});
