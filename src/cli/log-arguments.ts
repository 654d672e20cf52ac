/** The arguments of a command that takes a model, what a running system recorded, and parameter values. */
import { existsSync } from "node:fs";
import { fileLog, type LogSource } from "../conformance/logs/sources.js";
import { compile } from "../language/compile.js";
import { loadSources } from "../language/files/load.js";
import { InputError, printable } from "../model/errors.js";
import { Instance, type Parameters } from "../model/instance.js";
import { requireWritable } from "./files.js";
import type { OutputFlags } from "./present.js";
import { isSetting, type Request } from "./request.js";
import { parseParameters } from "./settings.js";
import type { Context } from "./terminal.js";

const STANDARD_INPUT = "-";

export const logAt = (path: string, { terminal }: Context): LogSource =>
  path === STANDARD_INPUT ? { name: "<stdin>", bytes: () => terminal.input() } : fileLog(path);

/** `usage` is the error for a call that lacks the model or the files. */
export function readLogArguments(
  { model, words, flags, isTerminal }: Request<OutputFlags>,
  usage: string,
): { instance: Instance; given: Parameters; paths: string[] } {
  const paths = words.filter((text) => !isSetting(text) || existsSync(text));
  if (/\.(jsonl?|ndjson|log|edn)$/.test(model) || (paths.length === 0 && isTerminal.input)) throw new InputError(usage);
  const repeated = paths.find((path, at) => paths.indexOf(path) !== at);
  if (repeated !== undefined) throw new InputError(printable(`${repeated} is named twice`));
  const protocol = compile(loadSources(model));
  const given = parseParameters(
    protocol,
    words.filter((text) => !paths.includes(text)),
  );
  const instance = new Instance(protocol, given);
  requireWritable([flags.report], [...paths, ...protocol.sources.map(({ path }) => path)]);
  return { instance, given, paths: paths.length > 0 ? paths : [STANDARD_INPUT] };
}
