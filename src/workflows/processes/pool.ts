/** Runs jobs in child processes, which can be killed at any moment and are reused when they are not. */

import { type ChildProcess, fork } from "node:child_process";
import { getPriority, setPriority } from "node:os";
import { programPath } from "../../model/release.js";
import { type Details, type Outcome, unknown } from "../../model/result.js";
import { type Control, INTERRUPTED, type Priority, stopReason, type Workers } from "../control.js";
import { engineOf, type Job, type Preparation, type Reply, threadsOf, type WorkerMessage } from "../jobs.js";
import { usableCores } from "../machine.js";
import { Turns } from "./turns.js";

/** Beside a search on two cores, a few workers at a low priority take about a fifth of the time. */
const NICENESS: Record<Priority, number> = { urgent: 0, normal: 0, low: 8, lowest: 15 };

function lowerPriority({ pid }: ChildProcess, niceness: number): void {
  try {
    if (pid) setPriority(pid, Math.min(19, getPriority() + niceness));
  } catch {
    // It only shares the cores evenly then.
  }
}

export class WorkerPool implements Workers {
  private readonly idle = new Set<ChildProcess>();
  /** A process may not raise its priority again. */
  private readonly niceness = new WeakMap<ChildProcess, number>();
  private running = 0;
  /** Each live worker, and the promise of its end. */
  private readonly living = new Map<ChildProcess, Promise<void>>();

  private readonly turns: Turns | undefined;

  /** It keeps no more than `cores` busy. Windows cannot pause a process, so there it may. */
  constructor(cores?: number) {
    const usable = usableCores();
    const allowed = Math.min(cores ?? usable, usable);
    this.turns = process.platform === "win32" ? undefined : new Turns(allowed, allowed < usable);
  }

  /** Tells the next job's worker what to get ready for, and starts it if need be. That takes a core of its own. */
  prepare(preparation: Preparation): void {
    if (this.turns?.cores === 1) return;
    const worker = this.workerFor("normal");
    this.idle.add(worker);
    worker.send(preparation, () => undefined);
  }

  private workerFor(priority: Priority): ChildProcess {
    const at = (niceness: number): ChildProcess | undefined =>
      [...this.idle].find((worker) => (this.niceness.get(worker) ?? 0) === niceness);
    // With no other job to yield to, a low priority costs less than a new process.
    return at(NICENESS[priority]) ?? at(0) ?? (this.running === 0 ? at(NICENESS.low) : undefined) ?? this.start();
  }

  private start(): ChildProcess {
    // A worker makes no connections, and reading certificates would double its start-up time.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const worker = fork(programPath("worker"), [String(process.pid)], {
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

  run(job: Job, { signal, onProgress }: Control = {}, priority: Priority = "normal"): Promise<Reply> {
    const engine = engineOf(job.task);
    let latest = "";
    let details: Partial<Details> | undefined;
    let verdict: Outcome | undefined;
    const cutShort = (cause: string): Reply => ({
      outcome:
        verdict ??
        unknown(engine, `${cause}; ${latest ? `so far: ${latest}` : "nothing was established yet"}`, details),
    });
    if (signal?.aborted) return Promise.resolve(cutShort(stopReason(signal)));
    const worker = this.workerFor(priority);
    this.idle.delete(worker);
    this.running++;
    if (NICENESS[priority] > 0) {
      lowerPriority(worker, NICENESS[priority]);
      this.niceness.set(worker, NICENESS[priority]);
    }
    this.turns?.join(worker, threadsOf(job.task), priority);
    return new Promise((resolve, reject) => {
      const release = (isReusable: boolean): void => {
        signal?.removeEventListener("abort", onAbort);
        worker.off("message", onMessage).off("exit", onExit).off("error", onExit);
        this.running--;
        this.turns?.leave(worker);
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
        resolve(cutShort(killedBy === "SIGINT" ? INTERRUPTED : lost));
      };
      const onMessage = (message: WorkerMessage): void => {
        if (message.kind === "progress") {
          [latest, details, verdict] = [message.message, message.partial ?? details, message.verdict ?? verdict];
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
    await this.turns?.close();
  }
}
