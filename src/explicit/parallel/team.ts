/** The leading thread's side of a search on several cores. It works like any other, and alone until helpers are started. */
import { type MessagePort, Worker } from "node:worker_threads";
import { type Program, programPath } from "../../model/release.js";
import { Board } from "./board.js";
import type { TaskKind } from "./expander.js";
import { transferOf } from "./transfer.js";

export class Team {
  /** The time in phases that had work for several threads, and the part of it that this thread spent waiting for others. */
  sharedMilliseconds = 0;
  waitingMilliseconds = 0;
  threads = 1;
  readonly board = new Board();

  /** Adds a helper, and returns whether it could. The search is only slower without it. */
  start(program: Program, assignment: unknown, transferList: MessagePort[] = []): boolean {
    const workerData = transferOf(assignment);
    try {
      new Worker(programPath(program), { workerData, transferList, execArgv: [] }).on("error", () => undefined).unref();
    } catch {
      return false;
    }
    this.threads++;
    return true;
  }

  /** Returns or throws only once no thread is at work. If `board.hasFailed` then, some tasks were left unfinished. */
  share(kind: TaskKind, count: number, perform: (task: number) => void, segments = 0): void {
    const { board } = this;
    const started = performance.now();
    board.open(kind, count, segments);
    try {
      for (let task = board.claim(); task >= 0; task = board.claim()) board.attempt(perform, task);
    } finally {
      for (let task = board.claim(); task >= 0; task = board.claim()) board.attempt(() => undefined, task);
      const finished = performance.now();
      board.awaitEndOfPhase();
      const now = performance.now();
      this.sharedMilliseconds += now - started;
      this.waitingMilliseconds += now - finished;
    }
  }

  stop(): void {
    this.board.close();
    this.threads = 1;
  }
}
