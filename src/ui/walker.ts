/** Runs the interpreter in a thread. At a large size it can take minutes, and ending the thread is the only way to stop it. */
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { InputError, LimitError } from "../model/errors.js";
import type { SourceFile } from "../model/protocol.js";
import { packagePath } from "../model/release.js";

export interface Job {
  readonly call: "view" | "load" | "save";
  readonly sources: readonly SourceFile[];
  /** As JSON. */
  readonly request: string;
}

export type Reply = { answer: object } | { problem: string; isExpected: boolean };

export class Walker {
  private thread?: Worker;
  private queue: Promise<unknown> = Promise.resolve();

  /** Jobs take turns, so that stopping one tab's job spoils no other's. */
  run(job: Job, signal: AbortSignal): Promise<object> {
    const answer = this.queue.then(() => this.runNow(job, signal));
    this.queue = answer.catch(() => undefined);
    return answer;
  }

  private async runNow(job: Job, signal: AbortSignal): Promise<object> {
    signal.throwIfAborted();
    this.thread ??= new Worker(packagePath("dist/ui/thread.js"));
    const { thread } = this;
    thread.postMessage(job);
    const [reply]: Reply[] = await once(thread, "message", { signal }).catch((error: NodeJS.ErrnoException) => {
      this.thread = undefined;
      void thread.on("error", () => undefined).terminate();
      throw error.code === "ERR_WORKER_OUT_OF_MEMORY"
        ? new LimitError("it ran out of memory; use smaller parameters")
        : error;
    });
    if ("answer" in reply) return reply.answer;
    throw reply.isExpected ? new InputError(reply.problem) : new Error(reply.problem);
  }
}
