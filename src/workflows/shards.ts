/** Marks the result of one shard of a check, and merges the results of several. */
import { existsSync } from "node:fs";
import { z } from "zod";
import { parametersSchema, recordOf, requireTrace } from "../export/saved-trace.js";
import { parseJson, readText } from "../language/files/decode.js";
import { sum, uniqueBy } from "../model/collections.js";
import { InputError, printable } from "../model/errors.js";
import { type Instance, showParameters } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import { type Outcome, type Result, type Shard, unknown } from "../model/result.js";
import { grouped, listed, plural } from "../model/wording.js";
import { replay } from "./replay.js";
import { resultOf } from "./results.js";
import { fingerprintsOf } from "./sweep/fingerprint.js";

export const shardOf = ({ protocol }: Instance, [index, total]: readonly [number, number]): Shard => ({
  index,
  total,
  tokenFingerprint: fingerprintsOf(protocol).tokenFingerprint,
});

const verdictSchema = z.object({
  formatVersion: z.literal(1, "this Quorate reads version 1; a later one may have written the file"),
  protocol: z.string(),
  parameters: parametersSchema,
  verdict: z.enum(["safe", "unsafe", "unknown"]),
  engine: z.enum(["bmc", "explore", "induction", "all-sizes", "check"]),
  explanation: z.string(),
  seconds: z.number(),
  reachable: recordOf(z.boolean().nullable(), "true, false and null").optional(),
  progress: recordOf(z.enum(["holds", "vacuous"]), '"holds" and "vacuous"').optional(),
  shard: z
    .object({ index: z.int().min(1), total: z.int().min(1).max(1_000_000), tokenFingerprint: z.string() })
    .optional(),
});

type Entry = z.infer<typeof verdictSchema> & { shard: Shard; place: string; json: unknown };

const MOST_LISTED = 8;

const refusal = (place: string, problem: string): InputError => new InputError(printable(`${place}: ${problem}`));

/** The value of some JSON, or `undefined` if it is not whole. */
function jsonOf(text: string, place: string): unknown {
  try {
    return parseJson(text, place);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return undefined;
  }
}

/** A file has one result, or one on each line. What a job that died may leave is only a warning, so that it hides no other's bug. */
function entriesIn(path: string, warnings: string[]): Entry[] {
  const text = existsSync(path) ? readText(path, LIMITS.traceBytes).trim() : "";
  if (text === "")
    warnings.push(`${path} is ${existsSync(path) ? "empty" : "missing"}, as when its shard did not finish`);
  const lines = /^\{\s*\n/.test(text) || !text.startsWith("{") ? [text] : text.split("\n");
  return lines.flatMap((line, at) => {
    if (line.trim() === "") return [];
    const place = lines.length > 1 ? `${path}:${at + 1}` : path;
    const json = jsonOf(line, place);
    if (json === undefined) {
      warnings.push(`${place} is not JSON: its shard did not finish, or ran without --json`);
      return [];
    }
    const { data, error } = verdictSchema.safeParse(json);
    if (!data) {
      const [{ path: field, message }] = error.issues;
      throw refusal(
        place,
        `not a result of check --shard --json: ${field.map(String).join(".") || "the file"}: ${message}`,
      );
    }
    if (data.shard) return [{ ...data, shard: data.shard, place, json }];
    if (data.verdict !== "unknown") throw refusal(place, "this result is not from check --shard");
    warnings.push(`${place} does not say which shard it is from, as when that was stopped at once`);
    return [];
  });
}

function requireSameInstance({ protocol, parameters }: Instance, entries: readonly Entry[]): void {
  const { tokenFingerprint } = fingerprintsOf(protocol);
  for (const { place, shard, ...entry } of entries) {
    if (entry.protocol !== protocol.name)
      throw refusal(place, `this is a result for ${entry.protocol}, and not for ${protocol.name}`);
    if (shard.tokenFingerprint !== tokenFingerprint)
      throw refusal(place, `this is a result for another version of ${protocol.name}: its text has changed since`);
    if (Object.keys(parameters).some((name) => entry.parameters[name] !== parameters[name]))
      throw refusal(
        place,
        `this is a result for ${showParameters(entry.parameters)}, and not for ${showParameters(parameters)}`,
      );
  }
}

const nameOf = ({ shard }: Entry): string => `shard ${shard.index}/${shard.total}`;

/** The trace is run again, so a file cannot claim a violation that the model does not have. */
function violationIn(instance: Instance, entry: Entry): Outcome & { verdict: "unsafe" } {
  const replayed = replay(instance, requireTrace(entry.json, entry.place));
  if (replayed.verdict !== "unsafe") throw refusal(entry.place, `its trace does not hold up: ${replayed.explanation}`);
  return { ...replayed, engine: entry.engine, explanation: `in ${nameOf(entry)}, ${entry.explanation}` };
}

/** Of the largest set of shards. Smaller ones may be from earlier hunts. */
function missingAmong(entries: readonly Entry[]): string[] {
  const total = Math.max(...entries.map(({ shard }) => shard.total));
  const present = new Set(entries.map(({ shard }) => shard.index));
  const missing = Array.from({ length: total }, (_, at) => at + 1).filter((index) => !present.has(index));
  const more = missing.length > MOST_LISTED ? [`${missing.length - MOST_LISTED} more`] : [];
  const names = [...missing.slice(0, MOST_LISTED).map(String), ...more];
  return missing.length > 0 ? [`of ${total} shards, there is no result for ${listed(names)}`] : [];
}

function noVerdictAmong(entries: readonly Entry[]): Outcome {
  const distinct = uniqueBy(entries, nameOf);
  const effort = `${plural(distinct.length, "shard")}, which ran for ${grouped(Math.round(sum(distinct.map(({ seconds }) => seconds))))} s in all`;
  return unknown(
    "check",
    [`no violation in ${effort}, but none of them covered everything`, ...missingAmong(entries)].join("\n"),
  );
}

export function mergeShards(instance: Instance, paths: readonly string[]): Result {
  const [started, warnings] = [performance.now(), [] as string[]];
  const entries = paths.flatMap((path) => entriesIn(path, warnings));
  if (entries.length === 0) throw new InputError(printable(["there is no result to merge", ...warnings].join("\n")));
  requireSameInstance(instance, entries);
  const [violation] = entries
    .flatMap((entry) => (entry.verdict === "unsafe" ? [violationIn(instance, entry)] : []))
    .sort((a, b) => a.trace.length - b.trace.length);
  const proof = entries.find(({ verdict }) => verdict === "safe");
  if (violation && proof) warnings.push(`${proof.place} says safe, which the trace shows to be wrong`);
  const outcome: Outcome =
    violation ??
    (proof
      ? {
          verdict: "safe",
          engine: proof.engine,
          explanation: `in ${nameOf(proof)}, ${proof.explanation}`,
          reachable: proof.reachable,
          progress: proof.progress,
        }
      : noVerdictAmong(entries));
  return resultOf(instance, outcome, started, warnings);
}
