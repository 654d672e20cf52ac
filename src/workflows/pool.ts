/** Runs jobs in child processes, which can be killed at any moment and are reused when they are not. */

import { type ChildProcess, fork } from "node:child_process";
import { setMaxListeners } from "node:events";
import { getPriority, setPriority } from "node:os";
import { packagePath } from "../model/release.js";
import { type Details, type Progress, unknown } from "../model/result.js";
import { engineOf, type Job, type Preparation, type Reply, type WorkerMessage } from "./jobs.js";

/** Through `dist`, so that this also works when the source is run directly, as in tests. */
const WORKER = packagePath("dist/workflows/worker.js");

export interface Control {
  /** Its reason, if a string, is the start of the explanation, such as "interrupted". */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export const stopReason = (signal?: AbortSignal): string =>
  typeof signal?.reason === "string" ? signal.reason : "stopped";

/** A signal that aborts when `outer` does, when the time is up, or on `stop`. Always call `stop` in the end. */
export function deadline(
  outer: AbortSignal | undefined,
  seconds?: number,
): { signal: AbortSignal; stop: (reason?: string) => void } {
  const controller = new AbortController();
  const follow = (): void => stop(stopReason(outer));
  const timer =
    seconds === undefined
      ? undefined
      : setTimeout(() => stop(`timed out after ${seconds} s`), Math.min(seconds * 1000, 2 ** 31 - 1));
  function stop(reason = "stopped"): void {
    clearTimeout(timer);
    outer?.removeEventListener("abort", follow);
    controller.abort(reason);
  }
  setMaxListeners(0, controller.signal);
  if (outer?.aborted) follow();
  else outer?.addEventListener("abort", follow);
  return { signal: controller.signal, stop };
}

/** Beside a search on two cores, a few such workers take about a fifth of the time. */
const BACKGROUND_NICENESS = 8;

function lowerPriority({ pid }: ChildProcess): void {
  try {
    if (pid) setPriority(pid, Math.min(19, getPriority() + BACKGROUND_NICENESS));
  } catch {
    // It only shares the cores evenly then.
  }
}

export class WorkerPool {
  private readonly idle = new Set<ChildProcess>();
  /** Each live worker, and the promise of its end. */
  private readonly living = new Map<ChildProcess, Promise<void>>();

  /** Starts a worker ahead of its job. Returns a way to tell it what to get ready for. */
  warmUp(): (preparation: Preparation) => void {
    const worker = this.start();
    this.idle.add(worker);
    return (preparation) => void worker.send(preparation, () => undefined);
  }

  private start(): ChildProcess {
    // A worker makes no connections, and reading certificates would double its start-up time.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const worker = fork(WORKER, [String(process.pid)], {
      env,
      execArgv: [],
      // Unlike JSON, this keeps the mark that tells a list from a set.
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    const ended = new Promise<void>((resolve) => {
      const forget = (): void => {
        this.living.delete(worker);
        this.idle.delete(worker);
        resolve();
      };
      worker.once("exit", forget).on("error", forget);
    });
    this.living.set(worker, ended);
    return worker;
  }

  /** A job that is stopped, or whose worker dies, ends as `unknown` with whatever it last reported. */
  run(job: Job, { signal, onProgress }: Control = {}, isBackground = false): Promise<Reply> {
    const engine = engineOf(job.task);
    let latest = "";
    let details: Partial<Details> | undefined;
    const cutShort = (cause: string): Reply => ({
      outcome: unknown(engine, `${cause}; ${latest ? `so far: ${latest}` : "nothing was established yet"}`, details),
    });
    if (signal?.aborted) return Promise.resolve(cutShort(stopReason(signal)));
    const [worker = this.start()] = this.idle;
    this.idle.delete(worker);
    if (isBackground) lowerPriority(worker);
    return new Promise((resolve, reject) => {
      const release = (isReusable: boolean): void => {
        signal?.removeEventListener("abort", onAbort);
        worker.off("message", onMessage).off("exit", onExit).off("error", onExit);
        if (isReusable) this.idle.add(worker);
        else worker.kill("SIGKILL");
      };
      const onAbort = (): void => {
        release(false);
        resolve(cutShort(stopReason(signal)));
      };
      const onExit = (_: unknown, killedBy?: string): void => {
        release(false);
        const lost = `the solver process ${killedBy ? `was killed (${killedBy})` : "died"}, perhaps for lack of memory`;
        resolve(cutShort(killedBy === "SIGINT" ? "interrupted" : lost));
      };
      const onMessage = (message: WorkerMessage): void => {
        if (message.kind === "progress") {
          [latest, details] = [message.message, message.partial ?? details];
          try {
            onProgress?.({ engine, message: latest });
          } catch (error) {
            release(false);
            reject(error);
          }
          return;
        }
        release(message.kind === "done" && message.isReusable);
        if (message.kind === "done") resolve(message.reply);
        else reject(new Error(message.message));
      };
      signal?.addEventListener("abort", onAbort);
      worker.on("message", onMessage).once("exit", onExit).once("error", onExit);
      worker.send(job, () => undefined);
    });
  }

  /** Resolves once every worker is gone. */
  async close(): Promise<void> {
    for (const worker of this.living.keys()) worker.kill("SIGKILL");
    await Promise.all(this.living.values());
  }
}
