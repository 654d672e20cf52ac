/** Quorate as a library. Everything exported here stays compatible in later releases. */
import { compile } from "./language/compile.js";
import { loadSources, sourcesFromText } from "./language/files/load.js";
import { InputError } from "./model/errors.js";
import { Instance, type Parameters } from "./model/instance.js";
import type { Progress, Result } from "./model/result.js";
import { checkInstance } from "./workflows/check.js";
import { deadline, WorkerPool } from "./workflows/pool.js";

export { InputError } from "./model/errors.js";
export type { Progress, Result, Verdict } from "./model/result.js";
export type { Step } from "./model/trace.js";

export interface CheckOptions {
  /** Parameters that are left out take their defaults. */
  parameters?: Parameters;
  /** When the time is up, the verdict is `unknown`. */
  timeoutSeconds?: number;
  /** Aborting stops every solver, and rejects with the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

const OPTION_NAMES = ["parameters", "timeoutSeconds", "signal", "onProgress"];

/**
 * Looks for a violation and for a proof side by side, like `quorate check`.
 * `model` is a built-in's name, a path, or the text of a protocol. Bad input rejects with `InputError`.
 */
export async function check(model: string | { source: string }, options: CheckOptions = {}): Promise<Result> {
  const { parameters, timeoutSeconds, onProgress } = options;
  options.signal?.throwIfAborted();
  // A misplaced parameter would otherwise be ignored, and the verdict would be about another instance.
  const stray = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (stray !== undefined)
    throw new InputError(`check has no option "${stray}"; a protocol's parameters go in "parameters"`);
  if (timeoutSeconds !== undefined && !(timeoutSeconds > 0))
    throw new InputError("timeoutSeconds must be a positive number");
  if (typeof model !== "string" && typeof model?.source !== "string") {
    throw new InputError("the model must be a built-in's name, a path, or { source: text }");
  }
  const instance = new Instance(
    compile(typeof model === "string" ? loadSources(model) : sourcesFromText(model.source)),
    parameters,
  );
  const pool = new WorkerPool();
  const { signal, stop } = deadline(options.signal, timeoutSeconds);
  try {
    const result = await checkInstance(pool, instance, { signal, onProgress }, { seconds: timeoutSeconds });
    options.signal?.throwIfAborted();
    return JSON.parse(JSON.stringify(result));
  } finally {
    stop();
    await pool.close();
  }
}
