/** What the library asks of its thread. Everything here is copied to it. */
import type { ActorNames } from "../conformance/logs/actors.js";
import type { Parameters } from "../model/instance.js";

export type Call = {
  /** A built-in's name, a path, or the text of a protocol. */
  model: string | { source: string };
  parameters: Parameters | undefined;
  timeoutSeconds: number | undefined;
} & Work;

/** A path, or the log itself. */
export type CopiedLog = string | { name: string; chunks: Uint8Array[] };

export type Work =
  | { kind: "check"; audit: boolean | undefined }
  | {
      kind: "conform";
      logs: CopiedLog[];
      hidden: readonly string[];
      actors: ActorNames | undefined;
      map: string | undefined;
    }
  | { kind: "history"; histories: CopiedLog[]; object: string | undefined }
  | { kind: "simulate"; plan: { runs: number; depth: number; seed: number } };
