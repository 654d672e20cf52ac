/** Reads whole logs, line by line. */
import { LineDecoder, type TextLimits } from "../../language/files/decode.js";
import type { InputError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import type { Action } from "../../model/protocol.js";
import { type ActorNames, Actors } from "./actors.js";
import type { Converter } from "./converter.js";
import { EventList } from "./event-list.js";
import { BadLine, isObject } from "./fields.js";
import { LineReader } from "./line.js";
import { chunksOf, errorOnLine, type LogSource } from "./sources.js";

export interface Log {
  files: EventList[];
  actors: Actors;
  /** The rules that some line names. */
  named: ReadonlySet<Action>;
  warnings: string[];
  /** The log that was being read when the signal aborted. */
  cutOff?: string;
}

export interface ReadOptions {
  signal?: AbortSignal | undefined;
  actors?: ActorNames | undefined;
  converter?: Converter | undefined;
}

const LOG_LIMITS: TextLimits = { bytes: LIMITS.logBytes, lineLength: LIMITS.logLineBytes };

/** An event that a converter held back belongs to the line of this file that its origin names. */
function ownLineOf(json: unknown, file: string): number | undefined {
  const origin = isObject(json) ? json.origin : undefined;
  const inText = typeof origin === "string" && origin.startsWith(`${file}:`) && Number(origin.slice(file.length + 1));
  const line = isObject(origin) ? origin.file === file && origin.line : inText || origin;
  return typeof line === "number" && Number.isInteger(line) && line > 0 && line < 2 ** 31 ? line : undefined;
}

async function readFile(
  source: LogSource,
  reader: LineReader,
  events: EventList,
  { signal, converter }: ReadOptions,
): Promise<void> {
  const file = source.name;
  let [line, lastWritten] = [0, 0];
  /** A line that is not JSON, and is forgiven if it turns out to be the last. */
  let torn: { line: number; isClosed: boolean; error: InputError } | undefined;
  const add = (text: string, parse: () => unknown[]): void => {
    let cited = lastWritten;
    try {
      for (const json of parse()) {
        const own = converter && ownLineOf(json, file);
        cited = own ?? lastWritten;
        events.push(reader.event(own ? { ...(json as object), origin: undefined } : json, file, cited));
      }
    } catch (cause) {
      if (!(cause instanceof BadLine || cause instanceof SyntaxError)) throw cause;
      const advice = /^[[{]/.test(text) ? "" : "; to read another format, use --map";
      const problem = cause instanceof SyntaxError ? `this line is not JSON: ${cause.message}${advice}` : cause.message;
      const error = errorOnLine(file, cited, problem);
      if (!(cause instanceof SyntaxError && /^[{\ufffd]/.test(text))) throw error;
      torn = { line, isClosed: text.endsWith("}"), error };
    }
  };
  const addLine = (untrimmed: string): void => {
    const text = untrimmed.trim();
    line++;
    if (text === "") return;
    if (torn) throw torn.error;
    lastWritten = line;
    add(text, () => (converter ? converter.eventsOf(untrimmed, file, line) : [JSON.parse(text)]));
  };
  const decoder = new LineDecoder(file, LOG_LIMITS);
  for await (const chunk of chunksOf(source, signal)) for (const text of decoder.write(chunk)) addLine(text);
  for (const text of decoder.end()) addLine(text);
  if (converter) add("", () => converter.lastEventsOf(file));
  if (torn?.isClosed && torn.line < line) throw torn.error;
  if (torn) reader.warnings.push(`${file}:${torn.line}: the last line is torn, so it was left out`);
  if (events.length === 0) reader.warnings.push(`${file} has no events`);
}

/** Throws `InputError` for a line that cannot be read, or that needs a larger instance. */
export async function readLog(
  instance: Instance,
  sources: readonly LogSource[],
  hidden: ReadonlySet<Action>,
  options: ReadOptions = {},
): Promise<Log> {
  const actors = new Actors(instance, options.actors ?? options.converter?.actors);
  const reader = new LineReader(instance, actors, hidden);
  const log = { files: sources.map(() => new EventList()), actors, named: reader.named, warnings: reader.warnings };
  for (const [at, source] of sources.entries()) {
    try {
      await readFile(source, reader, log.files[at], options);
    } catch (error) {
      if (options.signal?.aborted) return { ...log, cutOff: source.name };
      throw error;
    }
  }
  reader.exceeded.requireNone();
  return log;
}
