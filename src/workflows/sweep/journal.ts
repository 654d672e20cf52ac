/** A sweep's results on disk: JSON Lines, appended one whole result at a time. */

import { appendFileSync, existsSync, readFileSync, statSync, truncateSync } from "node:fs";
import { z } from "zod";
import { parametersSchema } from "../../export/saved-trace.js";
import { readText } from "../../language/files/decode.js";
import { InputError, printable, withFile } from "../../model/errors.js";
import type { Protocol } from "../../model/protocol.js";
import type { Result } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import { type Fingerprints, fingerprintsOf, releasedFingerprints } from "./fingerprint.js";

export type SweepRecord = Result &
  Fingerprints & {
    /** If safe: whether it was seen to decide, without which no crashes count as tolerated. */
    decides?: boolean;
    /** If safe, with progress properties: the most crashes with which they were seen to hold. */
    verifiedCrashes?: number;
  };

/** Release 0.1.0, which alone does not name itself, could call an unsafe protocol safe. */
export const isDoubtful = ({ release }: SweepRecord): boolean => release === undefined;

/** Release 0.2.0 rechecked no "safe", and a few of them were wrong. Its results are reused all the same. */
const isUnaudited = (record: SweepRecord): boolean =>
  record.verdict === "safe" && !isDoubtful(record) && !("audit" in record);

/** One note for all the results that a sweep reused, if it needs any. */
export function unauditedNote(reused: readonly SweepRecord[]): string | undefined {
  const { length } = reused.filter(isUnaudited);
  if (length === 0) return undefined;
  return `Reused ${plural(length, "safe result")} that no audit has checked, and release 0.2.0 could be wrong; to decide such results again, resume with --out and --audit.`;
}

/** How a record starts as Quorate writes it, and once a tool has sorted its keys. */
const OPENINGS = ["formatVersion", "audit", "decides", "depth", "engine"].map((key) => `{"${key}":`);
const LARGEST_BYTES = 500 << 20;

const sentences = z.array(z.string()).optional();
const recordSchema = z.object({
  formatVersion: z.literal(1),
  release: z.string().optional(),
  fingerprint: z.string(),
  tokenFingerprint: z.string().optional(),
  parameters: parametersSchema,
  verdict: z.enum(["safe", "unsafe", "unknown"]),
  engine: z.string(),
  explanation: z.string(),
  seconds: z.number(),
  warnings: z.array(z.string()),
  proof: z.object({ conditions: sentences, assumptions: sentences, implied: sentences }).optional(),
});

/** The records that are about this protocol, with their parameters in its order, by which they are looked up. */
export function recordsFor(protocol: Protocol, records: SweepRecord[]): SweepRecord[] {
  const { tokenFingerprint } = fingerprintsOf(protocol);
  const [first, second] = [releasedFingerprints(protocol, "0.1.0"), releasedFingerprints(protocol, "0.2.0")];
  const isOwn = (record: SweepRecord): boolean =>
    record.tokenFingerprint === tokenFingerprint ||
    second.includes(record.fingerprint) ||
    (isDoubtful(record) && first.includes(record.fingerprint));
  const names = protocol.parameters.map(({ name }) => name);
  return records.filter(isOwn).map((record) => {
    const entries = Object.entries(record.parameters).sort(([a], [b]) => names.indexOf(a) - names.indexOf(b));
    return { ...record, parameters: Object.fromEntries(entries) };
  });
}

function startsLike(line: string, openings: readonly string[]): boolean {
  const start = line.slice(0, 64).replace(/\s/g, "");
  return openings.some((opening) => start.startsWith(opening) || opening.startsWith(start));
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const isVersioned = (json: unknown): json is { formatVersion: unknown } =>
  typeof json === "object" && json !== null && "formatVersion" in json;

function parseLine(line: string): unknown {
  const whole = parsed(line);
  if (whole !== undefined) return whole;
  // Joining files leaves a torn line in front of the next file's first record.
  return Array.from(line.matchAll(/\{\s*"/g), ({ index }) => line.slice(index))
    .filter((rest) => startsLike(rest, OPENINGS))
    .map(parsed)
    .find(isVersioned);
}

/** Skips lines that a kill tore. Refuses any other file, so that a sweep never writes into something else. */
export function readJournal(path: string): SweepRecord[] {
  const lines = readText(path, LARGEST_BYTES)
    .split("\n")
    .map((raw) => raw.trim());
  const contents = lines.map(parseLine);
  // Other programs' files may start with "engine" too, so such a line needs more to show that this file is a sweep's.
  const isSweep = contents.some(isVersioned) || /"fingerprint":\s*"[\da-f]{64}"/.test(lines[0]);
  const openings = isSweep ? OPENINGS : OPENINGS.slice(0, 1);
  return contents.flatMap((json, at) => {
    if (json === undefined && startsLike(lines[at], openings)) return [];
    const { error } = recordSchema.safeParse(json);
    if (!error) return [json as SweepRecord];
    const isNewer = isVersioned(json) && Number(json.formatVersion) > 1;
    const field = isVersioned(json) ? ` (its "${error.issues[0].path.join(".")}" is missing or wrong)` : "";
    const problem = isNewer ? "a later version of Quorate wrote this result" : `this is not a sweep result${field}`;
    throw new InputError(printable(`${path}:${at + 1}: ${problem}, so the file is left as it is`));
  });
}

export class Journal {
  readonly records: SweepRecord[];
  private readonly path: string;

  constructor(path: string) {
    this.path = path;
    const refuse = (reason: string): InputError => new InputError(printable(`cannot resume from ${path}: ${reason}`));
    if (existsSync(path) && !statSync(path).isFile())
      throw refuse("it is not a plain file; to stream results, use --json");
    this.records = existsSync(path) ? readJournal(path) : [];
    this.write("");
    const bytes = withFile("read", path, () => readFileSync(path));
    if (bytes.includes(0)) throw refuse("it is in UTF-16; convert it to UTF-8, or read it with --merge");
    const tailStart = Math.max(bytes.lastIndexOf("\n"), bytes.lastIndexOf("\r")) + 1;
    if (tailStart === bytes.length) return;
    if (parseLine(bytes.toString("utf8", tailStart).trim())) this.write("\n");
    else withFile("write", path, () => truncateSync(path, tailStart));
  }

  append(record: SweepRecord): void {
    this.write(`${JSON.stringify(record)}\n`);
  }

  private write(text: string): void {
    withFile("write", this.path, () => appendFileSync(this.path, text));
  }
}
