/** Walks to and from saved traces. Each answer has a `note` that says what was left out or does not fit. */
import { z } from "zod";
import { toItf } from "../export/itf.js";
import { requireTrace } from "../export/saved-trace.js";
import { parseJson, textOf } from "../language/files/decode.js";
import { InputError } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import type { Protocol } from "../model/protocol.js";
import { plural } from "../model/wording.js";
import { replayInstance } from "../workflows/replay.js";
import { journeyOf, type Walk, walkAlong, whyCutShort } from "./walk.js";

const named = z.object({ protocol: z.string() }).transform(({ protocol }) => protocol);
const protocolName = named.or(
  z.object({ "#meta": z.object({ quorate: named }) }).transform((itf) => itf["#meta"].quorate),
);

/** Another protocol's trace is welcome if it can start here, since this one may be its repair. */
export function loadWalk(protocol: Protocol, name: string, bytes: Buffer): { walk: Walk; note: string } {
  const json = parseJson(textOf(bytes, name, LIMITS.traceBytes), name);
  const saved = requireTrace(json, name);
  const origin = protocolName.safeParse(json).data ?? protocol.name;
  const walk = walkAlong(replayInstance(protocol, saved, {}), saved);
  if (origin === protocol.name) return { walk, note: `Loaded ${name}.` };
  const mismatch = `${name} is a trace of ${origin}, and not of ${protocol.name}`;
  const journey = journeyOf(protocol, walk);
  if (journey.whole.trace.length > 0) return { walk, note: `${mismatch}. It is loaded as far as it goes here.` };
  throw new InputError(`${mismatch}; ${whyCutShort(journey, walk) ?? "it has no steps"}. Your walk is unchanged.`);
}

/** A trace holds the state after each step, so it cannot hold a step that is no longer possible. */
export function saveWalk(protocol: Protocol, walk: Walk): { name: string; text: string; note: string } {
  const journey = journeyOf(protocol, walk);
  const { instance, result, whole } = journey;
  const [name, cut] = [`${protocol.name}.itf.json`, whyCutShort(journey, walk)];
  return {
    name,
    text: toItf(instance, { ...result, trace: whole.trace }, walk.parameters),
    note: cut
      ? `Saved only ${whole.trace.length} of ${plural(walk.trace.length, "step")} as ${name}, since ${cut}. This page keeps the rest.`
      : `Saved ${plural(whole.trace.length, "step")} as ${name}.`,
  };
}
