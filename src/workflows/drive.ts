/** `drive` from what a user gave: it reads the trace or the schedule, which brings its own parameters, and starts the adapter. */
import { DRIVE_DEFAULTS } from "../conformance/defaults.js";
import { type DrivePlan, drive } from "../conformance/driver/drive.js";
import { type Handlers, objectLink } from "../conformance/driver/object-link.js";
import { parseJson, readText } from "../language/files/decode.js";
import { InputError, printable } from "../model/errors.js";
import { Instance, type Parameters, tryInstance } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import type { Protocol } from "../model/protocol.js";
import type { DriveResult } from "../model/result.js";
import type { State } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { AdapterProcess } from "./processes/adapter.js";
import { completed } from "./results.js";

export interface DriveRequest extends Omit<DrivePlan, "follow" | "schedule"> {
  parameters?: Parameters;
  /** A path, or what such a file holds. */
  follow?: string | object | undefined;
  schedule?: string | object | undefined;
  answerTimeoutSeconds?: number | undefined;
  signal: AbortSignal;
  onInstance?: (instance: Instance) => void;
}

const contentOf = (stored: string | object, title: string): [json: unknown, name: string] =>
  typeof stored === "string" ? [parseJson(readText(stored, LIMITS.traceBytes), stored), stored] : [stored, title];

/** The readers are loaded only if they are needed, since that takes as long as a short drive. */
async function prepared(
  protocol: Protocol,
  { parameters = {}, follow, schedule }: DriveRequest,
): Promise<{ instance: Instance } & Pick<DrivePlan, "follow" | "schedule">> {
  if (follow !== undefined) {
    const [{ requireTrace }, { replayInstance }] = await Promise.all([
      import("../export/saved-trace.js"),
      import("./replay.js"),
    ]);
    const [json, name] = contentOf(follow, "the trace");
    const saved = requireTrace(json, name);
    if (saved.stuckAfter !== undefined)
      throw new InputError(
        printable(`${name} is about progress, which drive does not check; follow a trace that breaks an invariant`),
      );
    return {
      instance: replayInstance(protocol, saved, parameters),
      follow: { steps: saved.trace, property: saved.property },
    };
  }
  if (schedule === undefined) return { instance: new Instance(protocol, parameters) };
  const [json, name] = contentOf(schedule, "the schedule");
  const saved = (await import("../conformance/driver/saved-schedule.js")).requireSchedule(json, name);
  const inherited = Object.entries(saved.parameters).filter(([own]) =>
    protocol.parameters.some((each) => each.name === own),
  );
  return {
    instance: new Instance(protocol, { ...Object.fromEntries(inherited), ...parameters }),
    schedule: { name, saved },
  };
}

/** `states` are those of the result's trace. */
export async function driveProtocol(
  protocol: Protocol,
  adapter: string | Handlers,
  request: DriveRequest,
): Promise<{ instance: Instance; result: DriveResult; states: State[] | undefined }> {
  const started = performance.now();
  const { shard, signal, runs = DRIVE_DEFAULTS.runs, answerTimeoutSeconds = DRIVE_DEFAULTS.answerSeconds } = request;
  if (shard && runs < shard[0]) throw new InputError(`shard ${shard.join("/")} has none of ${plural(runs, "run")}`);
  if (typeof adapter === "string" && adapter.trim() === "") throw new InputError("the adapter's command is empty");
  const { instance, follow, schedule } = await prepared(protocol, request);
  request.onInstance?.(instance);
  const link =
    typeof adapter === "string"
      ? new AdapterProcess(adapter, answerTimeoutSeconds, signal)
      : objectLink(adapter, answerTimeoutSeconds, signal);
  const { outcome, warnings, states } = await drive(instance, link, { ...request, follow, schedule });
  const usual = follow && tryInstance(protocol, request.parameters ?? {})?.switches;
  const switched = Object.entries(instance.switches).flatMap(([name, value]) =>
    usual && usual[name] !== value
      ? [`the trace has ${name}=${value}, and so has the model; for its default, add ${name}=${usual[name]}`]
      : [],
  );
  return { instance, result: completed(instance, outcome, started, [...switched, ...warnings]), states };
}
