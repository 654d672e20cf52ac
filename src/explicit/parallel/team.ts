/** The leading thread's side of a search on several cores. It works like any other, and alone until helpers are started. */
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { pool } from "../../model/pool.js";
import { programPath } from "../../model/release.js";
import type { System } from "../search/system.js";
import type { StoreView } from "../tree-store/view.js";
import { Board } from "./board.js";
import { Expander, type TaskKind } from "./expander.js";
import type { Assignment } from "./helper.js";
import { type Round, Setback } from "./round.js";

export class Team {
  /** The time in phases that had work for several threads, and the part of it that this thread spent waiting for others. */
  sharedMilliseconds = 0;
  waitingMilliseconds = 0;
  private readonly board = new Board();
  private readonly system: System;
  private readonly store: StoreView;
  private readonly round: Round;
  private readonly fired: Uint8Array[];
  private readonly expander: Expander;
  private readonly ports: MessagePort[] = [];
  private sentSegments = 0;

  constructor(system: System, store: StoreView, round: Round, fired: Uint8Array[]) {
    this.system = system;
    this.store = store;
    this.round = round;
    this.fired = fired;
    this.expander = new Expander(system, store, round, fired[0]);
  }

  get threads(): number {
    return 1 + this.ports.length;
  }

  start(helpers: number): void {
    for (let count = 0; count < helpers; count++) {
      const { port1, port2: port } = new MessageChannel();
      const workerData: Assignment = {
        blueprint: this.system.blueprint,
        values: pool().data.buffer as SharedArrayBuffer,
        board: this.board.words,
        store: this.store.memory,
        round: this.round.memory,
        fired: this.fired,
        port,
      };
      try {
        new Worker(programPath("helper"), { workerData, transferList: [port], execArgv: [] })
          .on("error", () => undefined)
          .unref();
      } catch {
        // The search is only slower without it.
        break;
      }
      this.ports.push(port1);
    }
  }

  /** Returns once all the tasks are done. */
  run(kind: TaskKind, count: number): void {
    if (count > 1 && this.ports.length > 0) this.share(kind, count);
    else for (let task = 0; task < count; task++) this.expander.perform(kind, task);
  }

  private share(kind: TaskKind, count: number): void {
    const { board } = this;
    const started = performance.now();
    const segments = this.store.segments.all;
    for (; this.sentSegments < segments.length; this.sentSegments++)
      for (const port of this.ports) port.postMessage(segments[this.sentSegments]);
    board.open(kind, count, segments.length);
    for (let task = board.claim(); task >= 0; task = board.claim()) {
      this.expander.perform(kind, task);
      board.finish();
    }
    const finished = performance.now();
    board.awaitEndOfPhase();
    const now = performance.now();
    this.sharedMilliseconds += now - started;
    this.waitingMilliseconds += now - finished;
    if (!board.hasFailed) return;
    if (kind !== "expand") throw new Error("a thread of the search failed while it stored states");
    // The round is done again by this thread, which either gets through it or can report why not.
    this.round.setback = Setback.error;
    this.stop();
  }

  stop(): void {
    this.board.close();
    for (const port of this.ports.splice(0)) port.close();
  }
}
