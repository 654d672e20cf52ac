/** A walk is what the page remembers. The server keeps nothing, so each tab has its own, and a reload of the model loses none. */

import { z } from "zod";
import { claimFields, parametersSchema, type SavedTrace, stepSchema, valuesSchema } from "../export/saved-trace.js";
import { memoize } from "../model/collections.js";
import { Instance, type Parameters } from "../model/instance.js";
import type { Protocol } from "../model/protocol.js";
import type { ReplayResult } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import type { State } from "../model/trace.js";
import { rerun, statesAlong } from "../semantics/replay.js";
import type { Timeline } from "../semantics/time/timeline.js";
import { replay } from "../workflows/replay.js";

export const walkSchema = z.object({
  /** Those that are not left to their defaults. */
  parameters: parametersSchema,
  initial: valuesSchema.optional(),
  trace: z.array(stepSchema),
  /** How many of the steps are taken. The rest lie ahead. */
  cursor: z.int().min(0),
  /** What a counterexample to a progress property says of its steps. */
  claim: z.object(claimFields).optional(),
});

export type Walk = z.infer<typeof walkSchema>;

/** A walk, as far as the protocol allows it. A broken invariant does not end it, but a value out of range does. */
export interface Journey {
  readonly instance: Instance;
  /** What `replay` says, which stops at the first violation. */
  readonly result: ReplayResult;
  /** The same, had the protocol no invariants, if there are steps past that violation. */
  readonly whole: ReplayResult;
  /** Before the first step, and after each. */
  readonly states: readonly State[];
}

/** A parameter that the file no longer has is passed over. */
export const instanceOf = (protocol: Protocol, parameters: Parameters): Instance =>
  new Instance(
    protocol,
    Object.fromEntries(
      Object.entries(parameters).filter(([given]) => protocol.parameters.some(({ name }) => name === given)),
    ),
  );

const withoutInvariants = memoize((protocol: Protocol): Protocol => ({ ...protocol, invariants: [] }));

/** Throws if the instance cannot be walked. It evaluates no invariant, so it is quick at any size. */
export function requireWalkable(protocol: Protocol, parameters: Parameters): void {
  replay(instanceOf(withoutInvariants(protocol), parameters), { parameters, given: [], trace: [] });
}

let latest: { protocol: Protocol; key: string; journey: Journey } | undefined;

/** Moving the cursor asks for the same journey again, and rechecking a stuck trace is a search. */
export function journeyOf(protocol: Protocol, { parameters, initial, trace, claim }: Walk): Journey {
  const saved: SavedTrace = { parameters, given: Object.keys(parameters), initial, trace, ...claim };
  const key = JSON.stringify(saved);
  if (latest?.protocol === protocol && latest.key === key) return latest.journey;
  const instance = instanceOf(protocol, parameters);
  const result = replay(instance, saved);
  const whole =
    result.verdict === "unsafe" && result.trace.length < trace.length
      ? replay(instanceOf(withoutInvariants(protocol), parameters), { ...saved, stuckAfter: undefined })
      : result;
  latest = { protocol, key, journey: { instance, result, whole, states: statesAlong(instance, whole) } };
  return latest.journey;
}

/** Why some of the walk's steps are not taken, if that is so. */
export function whyCutShort({ whole }: Journey, { trace }: Walk): string | undefined {
  if (whole.verdict !== "unsafe") return whole.blocked && whole.explanation;
  const isCut = whole.witness.problem !== undefined && whole.trace.length < trace.length;
  return isCut ? `step ${whole.trace.length} takes a value out of its range` : undefined;
}

export const cursorOf = ({ states }: Journey, { cursor }: Walk): number => Math.min(cursor, states.length - 1);

/** Only for a protocol with timers. */
export function timelineAt(journey: Journey, walk: Walk): Timeline | undefined {
  const { instance, whole } = journey;
  if (!hasTimers(instance.protocol)) return undefined;
  return rerun(instance, { initial: walk.initial, trace: whole.trace.slice(0, cursorOf(journey, walk)) }, []).timeline;
}

/** The walk that stands at the end of a trace. */
export function walkAlong(instance: Instance, saved: Omit<SavedTrace, "parameters" | "given">): Walk {
  const { initial, trace, property, stuckAfter, loopStart } = saved;
  return {
    parameters: givenOf(instance),
    initial,
    trace: trace.map(({ action, arguments: args, choices }) => ({ action, arguments: args, choices })),
    cursor: trace.length,
    claim: stuckAfter === undefined ? undefined : { property, stuckAfter, loopStart },
  };
}

/** The parameters that differ from their defaults, so that the others go on following the file. */
function givenOf(instance: Instance): Parameters {
  const { protocol, parameters, numbers } = instance;
  const given = protocol.parameters.filter(
    ({ name, defaultValue }) => instance.constant(defaultValue) !== numbers[name],
  );
  return Object.fromEntries(given.map(({ name }) => [name, parameters[name]]));
}
