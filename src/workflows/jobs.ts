/** What a worker process can be asked to do. Everything here is copied across a process boundary. */
import { join } from "node:path";
import type { Failure } from "../diagnosis/repairs/following.js";
import type { CheckpointPlan } from "../explicit/checkpoint/checkpoint.js";
import type { ExploreOptions } from "../explicit/explore.js";
import type { FalsifyOptions } from "../explicit/guided/falsify.js";
import { InputError, printable } from "../model/errors.js";
import type { Parameters } from "../model/instance.js";
import type { SourceFile } from "../model/protocol.js";
import type { Details, Engine, Outcome } from "../model/result.js";
import type { BmcOptions } from "../symbolic/bmc/bmc.js";
import type { Certificate } from "../symbolic/induction/goals.js";

/** What `cross-check` holds against the search, as it names them. */
export type Subject =
  | "explore --no-symmetry"
  | "explore --reduce"
  | "process histories"
  | "bmc"
  | "reachable states"
  | "prove"
  | "prove --all-sizes"
  | "progress --no-symmetry"
  | "progress --reduce"
  | "progress by definition";

export interface ProveTask {
  kind: "prove";
  k?: number;
  allSizes?: boolean;
  infer?: boolean;
  seed?: number;
  quick?: boolean;
  anyQuorums?: boolean;
  /** Lemmas in this many leading sources are left out. */
  ignoreLemmasIn?: number;
  certificates?: boolean;
  fullAudit?: boolean;
}

export interface ExploreTask extends Omit<ExploreOptions, "invariants" | "checkpoint"> {
  kind: "explore";
  skipsProgress?: boolean;
  /** A job with one needs a process that has had no other. */
  checkpoint?: CheckpointPlan;
}

export type Task =
  | ExploreTask
  | ({ kind: "falsify" } & FalsifyOptions)
  | ({ kind: "bmc" } & Omit<BmcOptions, "invariants">)
  | { kind: "histories"; fullAudit?: boolean }
  | ProveTask
  /** One of those that `cross-check` makes, against what the search found. */
  | { kind: "comparison"; subject: Subject; reference: Outcome }
  /** Holds one family of `FIXES` against a counterexample. */
  | { kind: "screen"; family: number; failure: Failure }
  | { kind: "smt2"; depth: number };

export interface Job {
  sources: readonly SourceFile[];
  parameters: Parameters;
  task: Task;
}

/** What a worker can load or compile ahead of its job. It changes no result. */
export type Preparation = { engine: "search" | "solver" } | { sources: readonly SourceFile[] };

export interface Reply {
  outcome: Outcome;
  /** From a guided search that has nothing more to try. */
  isExhausted?: boolean;
  /** From a search that saved its checkpoint because it was asked to stop. */
  isSuspended?: boolean;
  /** From a screening: the positions of the edits that stop the counterexample. */
  promising?: number[];
  /** Certificates, or an export. */
  files?: Certificate[];
}

/** The argument of a worker that has to save its checkpoint before it ends. */
export const SAVES_FIRST = "--saves-first";

export type WorkerMessage =
  | { kind: "progress"; message: string; partial?: Partial<Details>; verdict?: Outcome; status?: string }
  | { kind: "done"; reply: Reply; isReusable: boolean }
  | { kind: "failed"; message: string; isBadInput?: boolean };

export function engineOf(task: Task): Engine {
  if (task.kind === "prove") return task.allSizes ? "all-sizes" : "induction";
  if (task.kind === "falsify" || task.kind === "screen") return "explore";
  if (task.kind === "smt2" || task.kind === "histories") return "bmc";
  return task.kind === "comparison" ? "cross-check" : task.kind;
}

/** Whether its engine lets any timer run out at any moment. */
export const ignoresTime = (task: Task): boolean =>
  task.kind === "explore" ? task.ignoresTime === true : task.kind !== "comparison";

export const threadsOf = (task: Task): number => (task.kind === "explore" ? (task.jobs ?? 1) : 1);

/** What a user has allowed a search that may run for long. */
export interface Room {
  maxMegabytes?: number | undefined;
  checkpoint?: CheckpointPlan | undefined;
}

/** The task with that room, if it is a search of every state. Each kind of search has its own part of a checkpoint. */
export function withRoom(task: Task, { maxMegabytes, checkpoint }: Room): Task {
  if (task.kind !== "explore" || task.maxMilliseconds !== undefined) return task;
  const name = `search-${task.ignoresTime ? "untimed" : (task.method ?? "main")}`;
  return {
    ...task,
    maxMegabytes,
    ...(checkpoint && { checkpoint: { ...checkpoint, folder: join(checkpoint.folder, name) } }),
  };
}

export const checkpointOf = (task: Task): CheckpointPlan | undefined =>
  task.kind === "explore" ? task.checkpoint : undefined;

export const damagedCheckpoint = (folder: string): InputError =>
  new InputError(
    printable(
      `the checkpoint ${folder} is damaged: a file in it is missing, or not as it was written. Name another folder, or remove this one`,
    ),
  );

/** The task, with a full audit of its verdict if that is wanted. */
export const audited = <Kind extends Task>(task: Kind, fullAudit: boolean | undefined): Kind =>
  fullAudit ? { ...task, fullAudit } : task;
