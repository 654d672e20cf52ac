/** Sets `drive` up from what a user gave: a trace or a schedule brings its own parameters. */
import { DRIVE_DEFAULTS } from "../conformance/defaults.js";
import type { DrivePlan } from "../conformance/driver/drive.js";
import { InputError, printable } from "../model/errors.js";
import { Instance, type Parameters } from "../model/instance.js";
import type { Protocol } from "../model/protocol.js";
import { plural } from "../model/wording.js";

/** JSON, and a name to report it by. */
export interface Stored {
  name: string;
  json: unknown;
}

export async function prepareDrive(
  protocol: Protocol,
  given: Parameters,
  {
    follow,
    schedule,
    shard,
    runs,
  }: { follow?: Stored | undefined; schedule?: Stored | undefined } & Pick<DrivePlan, "shard" | "runs">,
): Promise<{ instance: Instance } & Pick<DrivePlan, "follow" | "schedule">> {
  if (shard && (runs ?? DRIVE_DEFAULTS.runs) < shard[0])
    throw new InputError(`shard ${shard.join("/")} has none of ${plural(runs ?? DRIVE_DEFAULTS.runs, "run")}`);
  if (follow) {
    const [{ requireTrace }, { replayInstance }] = await Promise.all([
      import("../export/saved-trace.js"),
      import("./replay.js"),
    ]);
    const saved = requireTrace(follow.json, follow.name);
    if (saved.stuckAfter !== undefined)
      throw new InputError(
        printable(
          `${follow.name} is about progress, which drive does not check; follow a trace that breaks an invariant`,
        ),
      );
    return {
      instance: replayInstance(protocol, saved, given),
      follow: { steps: saved.trace, property: saved.property },
    };
  }
  if (!schedule) return { instance: new Instance(protocol, given) };
  const saved = (await import("../conformance/driver/saved-schedule.js")).requireSchedule(schedule.json, schedule.name);
  const inherited = Object.entries(saved.parameters).filter(([name]) =>
    protocol.parameters.some((each) => each.name === name),
  );
  return {
    instance: new Instance(protocol, { ...Object.fromEntries(inherited), ...given }),
    schedule: { name: schedule.name, saved },
  };
}
