/** Quorate as a library. Everything exported here stays compatible in later releases. */
import { conform as judge } from "./conformance/conform.js";
import { simulate as sample } from "./conformance/simulate.js";
import { eventsLog, fileLog, type LogSource } from "./conformance/sources.js";
import { type Model, modelOf } from "./conformance/stepping.js";
import { compile } from "./language/compile.js";
import { loadSources, sourcesFromText } from "./language/files/load.js";
import { InputError } from "./model/errors.js";
import { Instance, type Parameters } from "./model/instance.js";
import type { ConformResult, Progress, Result, SimulateResult as Sampled } from "./model/result.js";
import { plain, type Trace, type Value } from "./model/trace.js";
import { checkInstance } from "./workflows/check.js";
import { deadline, WorkerPool } from "./workflows/pool.js";
import { completed } from "./workflows/results.js";

export type { Model, ModelState } from "./conformance/stepping.js";
export { InputError } from "./model/errors.js";
export type { ConformResult, Progress, Result, Verdict } from "./model/result.js";
export type { Step, Trace } from "./model/trace.js";

/** A built-in's name, a path, or the text of a protocol. */
type Source = string | { source: string };

interface Options {
  /** Parameters that are left out take their defaults. */
  parameters?: Parameters;
  /** When the time is up, the verdict is `unknown`. */
  timeoutSeconds?: number;
  /** Aborting stops the work, and rejects with the signal's reason. */
  signal?: AbortSignal;
}

export interface CheckOptions extends Options {
  onProgress?: (progress: Progress) => void;
}

export interface ConformOptions extends Options {
  /** The rules that the logs leave out. */
  hidden?: readonly string[];
}

export interface SimulateOptions extends Options {
  runs?: number;
  depth?: number;
  seed?: number;
}

/** One line of a log. */
export interface LogEvent {
  actor: string;
  action?: string;
  arguments?: Record<string, Value>;
  state?: Record<string, Value>;
}

/** A path, or the events of one log and a name to report them by. */
export type Log = string | { name: string; events: readonly LogEvent[] };

/** `traces` are a few of the runs, which between them cover every rule and branch that was reached. */
export type SimulateResult = Sampled & { traces: Trace[] };

const COMMON_OPTIONS = ["parameters", "timeoutSeconds", "signal"];

function instanceFor(caller: string, model: Source, options: Options, names: string[]): Instance {
  options.signal?.throwIfAborted();
  // A misplaced parameter would otherwise be ignored, and the verdict would be about another instance.
  const stray = Object.keys(options).find((name) => !names.includes(name));
  if (stray !== undefined)
    throw new InputError(`${caller} has no option "${stray}"; a protocol's parameters go in "parameters"`);
  if (options.timeoutSeconds !== undefined && !(options.timeoutSeconds > 0))
    throw new InputError("timeoutSeconds must be a positive number");
  if (typeof model !== "string" && typeof model?.source !== "string")
    throw new InputError("the model must be a built-in's name, a path, or { source: text }");
  return new Instance(
    compile(typeof model === "string" ? loadSources(model) : sourcesFromText(model.source)),
    options.parameters,
  );
}

async function within<Answer>(options: Options, work: (signal: AbortSignal) => Promise<Answer>): Promise<Answer> {
  const { signal, stop } = deadline(options.signal, options.timeoutSeconds);
  try {
    const answer = await work(signal);
    options.signal?.throwIfAborted();
    return plain(answer);
  } finally {
    stop();
  }
}

/** Looks for a violation and for a proof side by side, like `quorate check`. Bad input rejects with `InputError`. */
export async function check(model: Source, options: CheckOptions = {}): Promise<Result> {
  const instance = instanceFor("check", model, options, [...COMMON_OPTIONS, "onProgress"]);
  const { onProgress, timeoutSeconds: seconds } = options;
  const pool = new WorkerPool();
  try {
    return await within(options, (signal) => checkInstance(pool, instance, { signal, onProgress }, { seconds }));
  } finally {
    await pool.close();
  }
}

function sourceOf(log: Log): LogSource {
  if (typeof log === "string") return fileLog(log);
  if (!Array.isArray(log?.events)) throw new InputError("a log must be a path, or { name, events }");
  return eventsLog(String(log.name), [...log.events]);
}

/** Asks whether some execution of the model fits the logs, like `quorate conform`. */
export async function conform(
  model: Source,
  logs: readonly Log[],
  options: ConformOptions = {},
): Promise<ConformResult> {
  const started = performance.now();
  const instance = instanceFor("conform", model, options, [...COMMON_OPTIONS, "hidden"]);
  const { hidden = [], timeoutSeconds: seconds } = options;
  if (!Array.isArray(logs) || !Array.isArray(hidden)) throw new InputError('the logs, and "hidden", must be arrays');
  return within(options, async (signal) => {
    const { outcome, warnings } = await judge(instance, { logs: logs.map(sourceOf), hidden, signal, seconds });
    return completed(instance, outcome, started, warnings);
  });
}

/** Makes seeded random runs, like `quorate simulate`. */
export async function simulate(model: Source, options: SimulateOptions = {}): Promise<SimulateResult> {
  const started = performance.now();
  const instance = instanceFor("simulate", model, options, [...COMMON_OPTIONS, "runs", "depth", "seed"]);
  const { runs, depth, seed } = options;
  for (const [name, value, least] of [
    ["runs", runs, 1],
    ["depth", depth, 1],
    ["seed", seed, 0],
  ] as const)
    if (value !== undefined && !(Number.isInteger(value) && value >= least))
      throw new InputError(`${name} must be a whole number from ${least}`);
  return within(options, async (signal) => {
    const { outcome, traces } = await sample(instance, { runs, depth, seed, signal });
    return completed(instance, { ...outcome, traces: traces() }, started);
  });
}

/** A model to step through by hand. */
export const load = (model: Source, options: Pick<Options, "parameters"> = {}): Model =>
  modelOf(instanceFor("load", model, options, ["parameters"]));
