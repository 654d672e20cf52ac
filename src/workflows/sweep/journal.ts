/** A sweep's results on disk: JSON Lines, appended one whole result at a time. */

import { createHash } from "node:crypto";
import { appendFileSync, existsSync, readFileSync, statSync, truncateSync } from "node:fs";
import { z } from "zod";
import { parametersSchema } from "../../export/saved-trace.js";
import { builtinPath } from "../../language/files/builtins.js";
import { readText } from "../../language/files/decode.js";
import { InputError, printable, withFile } from "../../model/errors.js";
import type { Protocol } from "../../model/protocol.js";
import type { Result } from "../../model/result.js";

export type SweepRecord = Result & {
  /** Identifies the protocol's text, including everything that it extends. */
  fingerprint: string;
  /** If safe: whether it was seen to decide, without which no crashes count as tolerated. */
  decides?: boolean;
  /** If safe, with progress properties: the most crashes with which they were seen to hold. */
  verifiedCrashes?: number;
};

/** Release 0.1.0, which alone does not name itself, could call an unsafe protocol safe. */
export const isDoubtful = ({ release }: SweepRecord): boolean => release === undefined;

const OPENING = '{"formatVersion":';
const LARGEST_BYTES = 500 << 20;

const sentences = z.array(z.string()).optional();
const recordSchema = z.object({
  formatVersion: z.literal(1),
  release: z.string().optional(),
  fingerprint: z.string(),
  parameters: parametersSchema,
  verdict: z.enum(["safe", "unsafe", "unknown"]),
  engine: z.string(),
  explanation: z.string(),
  seconds: z.number(),
  warnings: z.array(z.string()),
  proof: z.object({ conditions: sentences, assumptions: sentences, implied: sentences }).optional(),
});

export const fingerprintOf = ({ sources }: Protocol): string =>
  createHash("sha256")
    .update(JSON.stringify(sources.map(({ text }) => text)))
    .digest("hex");

/** The fingerprints that built-ins had in release 0.1.0, where their text has changed since. */
const FORMER_FINGERPRINTS = new Map([
  ["8d0b0b6dd9ad02b2cac455252dad70a5bdca6a1cbf97554486347f2bcac3cb94", "bugs/duplicate-promise"],
  ["aa57160120b1e36f053cb071b8f3308bc96c09d7ceb2b8b8b95e52f2c471f688", "bugs/raft-duplicate-vote"],
]);

/** The records that are about this protocol. */
export function recordsFor(protocol: Protocol, records: SweepRecord[]): SweepRecord[] {
  const [current, path] = [fingerprintOf(protocol), protocol.sources.at(-1)?.path];
  const wasBuiltin = (name: string | undefined): boolean => name !== undefined && builtinPath(name) === path;
  return records.filter(
    (record) =>
      record.fingerprint === current || (isDoubtful(record) && wasBuiltin(FORMER_FINGERPRINTS.get(record.fingerprint))),
  );
}

const isTorn = (line: string): boolean => line.startsWith(OPENING) || OPENING.startsWith(line);

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    // Joining files leaves a torn line in front of the next file's first record.
    const restart = line.lastIndexOf(OPENING);
    return restart > 0 ? parseLine(line.slice(restart)) : undefined;
  }
}

/** Skips lines that a kill tore. Refuses any other file, so that a sweep never writes into something else. */
export function readJournal(path: string): SweepRecord[] {
  const lines = readText(path, LARGEST_BYTES).split("\n");
  return lines.flatMap((raw, at) => {
    const line = raw.trim();
    const json = parseLine(line);
    if (json === undefined && isTorn(line)) return [];
    const { error } = recordSchema.safeParse(json);
    if (!error) return [json as SweepRecord];
    const isNewer = json !== undefined && line.startsWith(OPENING) && error.issues[0].path[0] === "formatVersion";
    const problem = isNewer ? "a later version of Quorate wrote this result" : "this is not a sweep result";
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
