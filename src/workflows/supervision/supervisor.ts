/**
 * Runs a command's or a call's own work in a thread, and that thread's jobs in a pool. It never touches a model itself,
 * so it always hears the time limit and Ctrl-C, and can end the thread in whatever phase it is.
 */

import type { Writable } from "node:stream";
import { Worker } from "node:worker_threads";
import { unhandled } from "../../model/collections.js";
import { type Program, programPath } from "../../model/release.js";
import type { Progress } from "../../model/result.js";
import { checkpointOf } from "../jobs.js";
import type { WorkerPool } from "../processes/pool.js";
import { errorOf, type FromThread, failureOf, type Topic, type ToThread } from "./messages.js";

/** How long a thread that has been told to stop may take to say how far it got. */
const GRACE_MILLISECONDS = 600;

/** The thread's answer, or why it was ended without one. */
export type Ending<Answer> = { answer: Answer } | { cause: string; topic: Topic | undefined };

export class Supervisor<Note, Answer> {
  /** It rejects with whatever the thread, or `onNote`, throws. Always call `close` after it. */
  readonly ending: Promise<Ending<Answer>>;
  private readonly thread: Worker;
  private readonly pool: WorkerPool;
  private readonly jobs = new Map<number, AbortController>();
  /** The jobs that have a checkpoint to save before they end. */
  private readonly saving = new Map<number, Promise<void>>();
  private end: (ending: Ending<Answer>) => void = () => undefined;
  private topic: Topic | undefined;
  private isSettled = false;
  private isOver = false;
  private grace: NodeJS.Timeout | undefined;

  /** The program must call `serve`. */
  constructor(program: Program, request: unknown, pool: WorkerPool, onNote: (note: Note) => void) {
    this.pool = pool;
    this.thread = new Worker(programPath(program), { workerData: request, execArgv: [], stdin: true });
    this.ending = new Promise<Ending<Answer>>((resolve, reject) => {
      this.end = resolve;
      this.thread.on("message", (message: FromThread<Note, Answer>) => {
        try {
          if (!this.isOver) this.hear(message, onNote);
        } catch (error) {
          reject(error);
        }
      });
      this.thread.on("error", (error: NodeJS.ErrnoException) =>
        error.code === "ERR_WORKER_OUT_OF_MEMORY"
          ? resolve({ cause: "it ran out of memory", topic: this.topic })
          : reject(error),
      );
    }).finally(() => {
      this.isOver = true;
    });
  }

  /** What is written here is the thread's standard input. */
  get input(): Writable {
    return this.thread.stdin as Writable;
  }

  private post(message: ToThread): void {
    this.thread.postMessage(message);
  }

  private hear(message: FromThread<Note, Answer>, onNote: (note: Note) => void): void {
    switch (message.kind) {
      case "prepare":
        this.pool.prepare(message.preparation);
        break;
      case "run":
        this.start(message);
        break;
      case "cancel":
        this.jobs.get(message.id)?.abort(message.reason);
        break;
      case "note":
        onNote(message.note);
        this.post({ kind: "reply", id: message.id });
        break;
      case "topic":
        this.topic = message.topic;
        break;
      case "settled":
        if (!this.isSettled) clearTimeout(this.grace);
        this.isSettled = true;
        break;
      case "answer":
        this.end({ answer: message.answer });
        break;
      case "failure":
        throw errorOf(message.failure);
      default:
        unhandled(message);
    }
  }

  private start(request: FromThread<Note, Answer> & { kind: "run" }): void {
    const running = this.run(request);
    if (checkpointOf(request.job.task)) this.saving.set(request.id, running);
  }

  private async run({ id, job, priority }: FromThread<Note, Answer> & { kind: "run" }): Promise<void> {
    const controller = new AbortController();
    this.jobs.set(id, controller);
    const onProgress = (progress: Progress): void => this.post({ kind: "progress", id, progress });
    try {
      this.post({
        kind: "reply",
        id,
        reply: await this.pool.run(job, { signal: controller.signal, onProgress }, priority),
      });
    } catch (error) {
      this.post({ kind: "failure", id, failure: failureOf(error) });
    }
    this.jobs.delete(id);
    this.saving.delete(id);
  }

  /** A thread that is already giving its answer is left to finish, unless the stop `isUrgent`. */
  stop(reason: string, isUrgent = false): void {
    this.post({ kind: "stop", reason });
    if (this.isOver || (this.isSettled && !isUrgent)) return;
    clearTimeout(this.grace);
    // The thread may be too busy to stop them, and its moment starts only once they have saved.
    for (const id of this.saving.keys()) this.jobs.get(id)?.abort(reason);
    if (this.saving.size > 0) void Promise.all(this.saving.values()).then(() => this.stop(reason, isUrgent));
    else this.grace = setTimeout(() => this.end({ cause: reason, topic: this.topic }), GRACE_MILLISECONDS);
  }

  /** Resolves once the thread and every worker are gone. */
  async close(): Promise<void> {
    this.isOver = true;
    clearTimeout(this.grace);
    await Promise.all([this.thread.terminate(), this.pool.close()]);
  }
}
