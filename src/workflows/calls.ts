/** What the library asks of its thread. Everything here is copied to it. */
import type { Parameters } from "../model/instance.js";

export type Call = {
  /** A built-in's name, a path, or the text of a protocol. */
  model: string | { source: string };
  parameters: Parameters | undefined;
  timeoutSeconds: number | undefined;
} & Work;

export type Work =
  | { kind: "check"; audit: boolean | undefined }
  /** Each log is a path, or its lines. */
  | { kind: "conform"; logs: (string | { name: string; text: string })[]; hidden: readonly string[] }
  | { kind: "simulate"; plan: { runs: number; depth: number; seed: number } };
