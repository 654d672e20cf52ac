/** Quorate as a library. Everything exported here stays compatible in later releases. */

import { setImmediate } from "node:timers/promises";
import { SIMULATION_DEFAULTS } from "./conformance/defaults.js";
import type { AdapterRequest } from "./conformance/driver/adapter.js";
import { eventsLog } from "./conformance/logs/sources.js";
import { modelOf, type Model as Stepper } from "./conformance/simulation/stepping.js";
import { compile } from "./language/compile.js";
import { sourcesOf } from "./language/files/load.js";
import { InputError } from "./model/errors.js";
import { Instance, type Parameters } from "./model/instance.js";
import type { ParameterValue } from "./model/parameters.js";
import type {
  Result as Checked,
  ConformResult as Conformed,
  DriveResult as Driven,
  HistoryResult as Judged,
  Progress,
  SimulateResult as Sampled,
  Schedule,
} from "./model/result.js";
import { plain, type Trace, type Value } from "./model/trace.js";
import type { Call, CopiedLog, Work } from "./workflows/calls.js";
import { deadline, stopReason } from "./workflows/control.js";
import { WorkerPool } from "./workflows/processes/pool.js";
import {
  type Stopped,
  stoppedCheck,
  stoppedConform,
  stoppedHistory,
  stoppedResult,
  stoppedSimulation,
} from "./workflows/supervision/stopped.js";
import { Supervisor } from "./workflows/supervision/supervisor.js";

export type { ModelState } from "./conformance/simulation/stepping.js";
export { InputError } from "./model/errors.js";
export type { ParameterValue } from "./model/parameters.js";
export type { Progress, Schedule, Verdict } from "./model/result.js";
export type { Step, Trace } from "./model/trace.js";

/** The parameters are typed as numbers. To read a switch, widen the type, as in `const result: Result<ParameterValue>`. */
type WithParameters<Given extends ParameterValue> = { parameters: Record<string, Given> };

export type Result<Given extends ParameterValue = number> = Checked & WithParameters<Given>;
export type ConformResult<Given extends ParameterValue = number> = Conformed & WithParameters<Given>;
export type DriveResult<Given extends ParameterValue = number> = Driven & WithParameters<Given>;
export type HistoryResult<Given extends ParameterValue = number> = Judged & WithParameters<Given>;
export type Model<Given extends ParameterValue = number> = Stepper & Readonly<WithParameters<Given>>;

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
  /** Audit all of a safe verdict, and not a sample, like `--audit`. */
  audit?: boolean;
}

export interface ConformOptions extends Options {
  /** The rules that the logs leave out. */
  hidden?: readonly string[];
  /** The system's own names: `{ alpha: "Node 1" }`, or a list in the order of the model's processes. */
  actors?: Readonly<Record<string, string>> | readonly string[];
  /** The path of a module that turns each raw line into events, like `--map`. */
  map?: string;
}

export interface HistoryOptions extends Options {
  /** The object to judge by, if the model has several. */
  object?: string;
}

export interface SimulateOptions extends Options {
  runs?: number;
  depth?: number;
  seed?: number;
}

export interface DriveOptions extends SimulateOptions, Pick<ConformOptions, "hidden"> {
  /** Only every nth run, starting with the ith. */
  shard?: readonly [i: number, n: number];
  /** Pick each request with even odds, and not by what is new. */
  uniform?: boolean;
  /** The path of a saved trace, or a result that has one. */
  follow?: string | Result<ParameterValue> | SimulateResult<ParameterValue>;
  /** The path of a saved schedule, or the `schedule` of an earlier result. */
  schedule?: string | Schedule;
  /** How long the adapter may take over one request. */
  answerTimeoutSeconds?: number;
}

type AdapterAnswer<More = object> =
  ({ events: readonly LogEvent[] } & More) | Promise<{ events: readonly LogEvent[] } & More>;

/** Hosts all the nodes. Each method gets one request of the line protocol, and gives its answer. */
export interface Adapter {
  reset(request: AdapterRequest & { do: "reset" }): AdapterAnswer<{ actions: readonly string[] }>;
  fire?(request: AdapterRequest & { do: "fire" }): AdapterAnswer;
  deliver?(request: AdapterRequest & { do: "deliver" }): AdapterAnswer;
  restart?(request: AdapterRequest & { do: "restart" }): AdapterAnswer;
}

/** One line of a log. */
export interface LogEvent {
  actor: string;
  action?: string;
  arguments?: Record<string, Value>;
  /** By the name of a variable, or by an expression such as "length(log)". */
  state?: Record<string, Value>;
  /** All that the step sent. */
  sent?: readonly LogMessage[];
  received?: LogMessage;
  changes?: readonly { variable: string; before?: Value; after: Value }[];
  /** Where the event came from, for a divergence to cite. */
  origin?: string | number | { file: string; line: number };
}

export interface LogMessage {
  name: string;
  fields?: Record<string, Value>;
  from?: string;
  to?: string;
  /** By this, `drive` asks for its delivery. */
  id?: number | string;
}

/** A path, or the events of one log and a name to report them by. */
export type Log = string | { name: string; events: readonly LogEvent[] };

/** One line of a history, with Jepsen's fields. */
export interface HistoryEvent {
  process: number | string;
  type: "invoke" | "ok" | "fail" | "info";
  f: string;
  value?: Value;
  key?: Value;
}

/** A path, or the events of one history and a name to report them by. */
export type History = string | { name: string; events: readonly HistoryEvent[] };

/** `traces` are a few of the runs, which between them cover every rule and branch that was reached. */
export type SimulateResult<Given extends ParameterValue = number> = Sampled &
  WithParameters<Given> & { traces: Trace[] };

const COMMON_OPTIONS = ["parameters", "timeoutSeconds", "signal"];

function requireUsable(caller: string, model: Source, options: Options, names: string[]): void {
  options.signal?.throwIfAborted();
  // A misplaced parameter would otherwise be ignored, and the verdict would be about another instance.
  const stray = Object.keys(options).find((name) => !names.includes(name));
  if (stray !== undefined)
    throw new InputError(`${caller} has no option "${stray}"; a protocol's parameters go in "parameters"`);
  if (options.timeoutSeconds !== undefined && !(options.timeoutSeconds > 0))
    throw new InputError("timeoutSeconds must be a positive number");
  if (typeof model !== "string" && typeof model?.source !== "string")
    throw new InputError("the model must be a built-in's name, a path, or { source: text }");
}

function requireRunCounts({ runs = 1, depth = 1, seed = 0 }: SimulateOptions): void {
  for (const [name, value, least] of [
    ["runs", runs, 1],
    ["depth", depth, 1],
    ["seed", seed, 0],
  ] as const)
    if (!(Number.isInteger(value) && value >= least))
      throw new InputError(`${name} must be a whole number from ${least}`);
}

/** Does the work in a thread. `ifStopped` completes the result of one that had to be ended. */
async function inThread<Answer>(
  model: Source,
  { parameters, timeoutSeconds, signal, onProgress }: CheckOptions,
  prepare: (signal: AbortSignal) => Work | Promise<Work>,
  ifStopped: (stopped: Stopped) => Answer,
): Promise<Answer & WithParameters<number>> {
  const started = performance.now();
  // Whatever no parameter can be is refused in the thread, by its text.
  const values = Object.entries(parameters ?? {}).map(([name, value]) => [
    name,
    typeof value === "number" || typeof value === "boolean" ? value : String(value),
  ]);
  const asked = { protocol: typeof model === "string" ? model : "", parameters: Object.fromEntries(values) };
  const limit = deadline(signal, timeoutSeconds);
  let supervisor: Supervisor<Progress, Answer> | undefined;
  limit.signal.addEventListener("abort", () => supervisor?.stop(stopReason(limit.signal), signal?.aborted));
  try {
    const work = await prepare(limit.signal);
    if (!limit.signal.aborted) {
      const source = typeof model === "string" ? model : { source: model.source };
      const call: Call = { model: source, parameters: asked.parameters, timeoutSeconds, ...work };
      const pool = new WorkerPool();
      supervisor = new Supervisor("library", call, pool, (progress) => onProgress?.(progress));
      if (work.kind === "check") pool.prepare({ engine: "search" });
    }
    const ending = (await supervisor?.ending.finally(() => signal?.throwIfAborted())) ?? {
      cause: stopReason(limit.signal),
      topic: undefined,
    };
    signal?.throwIfAborted();
    const answer = "answer" in ending ? ending.answer : ifStopped(stoppedResult(ending, asked, started));
    return answer as Answer & WithParameters<number>;
  } finally {
    limit.stop();
    await supervisor?.close();
  }
}

/** Looks for a violation and for a proof side by side, like `quorate check`. Bad input rejects with `InputError`. */
export async function check(model: Source, options: CheckOptions = {}): Promise<Result> {
  requireUsable("check", model, options, [...COMMON_OPTIONS, "onProgress", "audit"]);
  if (typeof (options.audit ?? false) !== "boolean") throw new InputError("audit must be true or false");
  return inThread(
    model,
    options,
    () => ({ kind: "check", audit: options.audit }),
    (stopped) => stoppedCheck(stopped, "check"),
  );
}

/** A little at a time, so that the caller's event loop stays free. It is cut short if the signal aborts. */
async function copyOf(log: Log | History, signal: AbortSignal): Promise<CopiedLog> {
  if (typeof log === "string") return log;
  if (!Array.isArray(log?.events)) throw new InputError("a log or a history must be a path, or { name, events }");
  const [name, chunks] = [String(log.name), [] as Uint8Array[]];
  for await (const chunk of eventsLog(name, [...log.events]).bytes()) {
    if (signal.aborted) break;
    chunks.push(chunk);
    await setImmediate();
  }
  return { name, chunks };
}

/** Asks whether some execution of the model fits the logs, like `quorate conform`. */
export async function conform(
  model: Source,
  logs: readonly Log[],
  options: ConformOptions = {},
): Promise<ConformResult> {
  requireUsable("conform", model, options, [...COMMON_OPTIONS, "hidden", "actors", "map"]);
  const { hidden = [], actors, map } = options;
  if (typeof (map ?? "") !== "string" || typeof (actors ?? {}) !== "object")
    throw new InputError('"map" must be the path of a module, and "actors" an object or an array');
  if (!Array.isArray(logs) || !Array.isArray(hidden)) throw new InputError('the logs, and "hidden", must be arrays');
  const prepare = async (signal: AbortSignal): Promise<Work> => ({
    kind: "conform",
    logs: await Promise.all(logs.map((log) => copyOf(log, signal))),
    hidden,
    actors,
    map,
  });
  return inThread(model, options, prepare, stoppedConform);
}

/** Asks whether each history is linearizable, like `quorate history`. There is one result for each, in their order. */
export async function history(
  model: Source,
  histories: readonly History[],
  options: HistoryOptions = {},
): Promise<HistoryResult[]> {
  requireUsable("history", model, options, [...COMMON_OPTIONS, "object"]);
  if (!Array.isArray(histories)) throw new InputError("the histories must be an array");
  const prepare = async (signal: AbortSignal): Promise<Work> => ({
    kind: "history",
    histories: await Promise.all(histories.map((each) => copyOf(each, signal))),
    object: options.object === undefined ? undefined : String(options.object),
  });
  return inThread(model, options, prepare, (stopped) =>
    histories.map((each) => stoppedHistory(stopped, typeof each === "string" ? each : each.name) as HistoryResult),
  );
}

/** Makes seeded random runs, like `quorate simulate`. */
export async function simulate(model: Source, options: SimulateOptions = {}): Promise<SimulateResult> {
  requireUsable("simulate", model, options, [...COMMON_OPTIONS, "runs", "depth", "seed"]);
  const {
    runs = SIMULATION_DEFAULTS.runs,
    depth = SIMULATION_DEFAULTS.depth,
    seed = SIMULATION_DEFAULTS.seed,
  } = options;
  requireRunCounts(options);
  const plan = { runs, depth, seed };
  return inThread<SimulateResult<ParameterValue>>(
    model,
    options,
    () => ({ kind: "simulate", plan }),
    (stopped) => ({
      ...stoppedSimulation(stopped, plan),
      traces: [],
    }),
  );
}

/**
 * Runs your code as its network, its clock and its faults, like `quorate drive`. The adapter is an object, or a command.
 * The work is done in the caller's thread, where the object is.
 */
export async function drive(
  model: Source,
  adapter: Adapter | string,
  options: DriveOptions = {},
): Promise<DriveResult> {
  const names = ["runs", "depth", "seed", "shard", "uniform", "hidden", "follow", "schedule", "answerTimeoutSeconds"];
  requireUsable("drive", model, options, [...COMMON_OPTIONS, ...names]);
  requireRunCounts(options);
  const { shard = [1, 1], hidden = [], follow, schedule, answerTimeoutSeconds = 1 } = options;
  if (typeof adapter !== "string" && typeof adapter?.reset !== "function")
    throw new InputError(
      "the adapter must be a command, or an object with the methods reset, fire, deliver and restart",
    );
  if (!Array.isArray(shard) || !shard.every(Number.isInteger) || !(shard[0] >= 1 && shard[0] <= shard[1]))
    throw new InputError("shard must be [i, n], with i from 1 to n");
  if (!Array.isArray(hidden)) throw new InputError('"hidden" must be an array');
  if (!(answerTimeoutSeconds > 0)) throw new InputError("answerTimeoutSeconds must be a positive number");
  if (follow !== undefined && schedule !== undefined) throw new InputError('give "follow" or "schedule", and not both');
  const limit = deadline(options.signal, options.timeoutSeconds);
  try {
    const { driveProtocol } = await import("./workflows/drive.js");
    const { instance, result, states } = await driveProtocol(compile(sourcesOf(model)), adapter, {
      ...options,
      signal: limit.signal,
    });
    options.signal?.throwIfAborted();
    const { explained } = await import("./workflows/results.js");
    return plain(await explained(instance, result, { states })) as DriveResult;
  } finally {
    limit.stop();
  }
}

/** A model to step through by hand. */
export function load(model: Source, options: Pick<Options, "parameters"> = {}): Model {
  requireUsable("load", model, options, ["parameters"]);
  return modelOf(new Instance(compile(sourcesOf(model)), options.parameters)) as Model;
}
