/** Runs jobs in child processes, which can be killed at any moment and are reused when they are not. */

import { type ChildProcess, fork } from "node:child_process";
import { getPriority, setPriority, totalmem } from "node:os";
import { InputError } from "../../model/errors.js";
import { programPath } from "../../model/release.js";
import { type Details, type Outcome, unknown } from "../../model/result.js";
import { type Control, INTERRUPTED, NOT_NEEDED, type Priority, stopReason, type Workers } from "../control.js";
import {
  engineOf,
  type Job,
  type Preparation,
  type Reply,
  SAVES_FIRST,
  type Task,
  threadsOf,
  type WorkerMessage,
} from "../jobs.js";
import { usableCores } from "../machine.js";
import { Turns } from "./turns.js";

/** Beside a search on two cores, a few workers at a low priority take about a fifth of the time. */
const NICENESS: Record<Priority, number> = { urgent: 0, normal: 0, low: 8, lowest: 15 };

/** The most that Node allows by itself. */
const USUAL_HEAP_MEGABYTES = 4096;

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

  /** A search that the user has given room gets a process of its own, whose heap may take that room. */
  private startFor(task: Task): ChildProcess | undefined {
    if (task.kind !== "explore" || !(task.checkpoint || (task.maxMegabytes ?? 0) > USUAL_HEAP_MEGABYTES))
      return undefined;
    const megabytes = Math.max(USUAL_HEAP_MEGABYTES, task.maxMegabytes ?? Math.floor(totalmem() / 2 ** 20));
    return this.start([`--max-old-space-size=${Math.min(megabytes, 2 ** 24)}`], task.checkpoint !== undefined);
  }

  /** V8 does not take the saved bytecode under other flags, so `execArgv` slows the start. */
  private start(execArgv: string[] = [], savesFirst = false): ChildProcess {
    // A worker makes no connections, and reading certificates would double its start-up time.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const worker = fork(programPath("worker"), [String(process.pid), ...(savesFirst ? [SAVES_FIRST] : [])], {
      env,
      execArgv,
      // Unlike JSON, this keeps the mark that tells a list from a set.
      serialization: "advanced",
      stdio: [savesFirst ? "pipe" : "ignore", "ignore", "ignore", "ipc"],
    });
    worker.stdin?.on("error", () => undefined);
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
    const own = this.startFor(job.task);
    const worker = own ?? this.workerFor(priority);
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
        if (isReusable && !own) this.idle.add(worker);
        else worker.kill("SIGKILL");
      };
      const giveUp = (): void => {
        release(false);
        resolve(cutShort(stopReason(signal)));
      };
      const onAbort = (): void => {
        if (!worker.stdin || stopReason(signal) === NOT_NEEDED) giveUp();
        else {
          // It has a checkpoint to save, and must not be paused meanwhile.
          this.turns?.leave(worker);
          worker.stdin.write("\n");
        }
      };
      const onExit = (_: unknown, killedBy?: string): void => {
        release(false);
        const lost = `the solver process ${killedBy ? `was killed (${killedBy})` : "died"}, perhaps for lack of memory`;
        resolve(cutShort(signal?.aborted ? stopReason(signal) : killedBy === "SIGINT" ? INTERRUPTED : lost));
      };
      const onMessage = (message: WorkerMessage): void => {
        if (message.kind === "progress") {
          [latest, details, verdict] = [message.message, message.partial ?? details, message.verdict ?? verdict];
          try {
            onProgress?.({ engine, message: latest, ...(message.status && { status: message.status }) });
          } catch (error) {
            release(false);
            reject(error);
          }
          return;
        }
        release(message.kind === "done" && message.isReusable);
        if (message.kind === "done") resolve(message.reply.isSuspended ? cutShort(stopReason(signal)) : message.reply);
        else reject(new (message.isBadInput ? InputError : Error)(message.message));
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
