/** `quorate conform` */
import { existsSync } from "node:fs";
import { conform } from "../../conformance/conform.js";
import { fileLog, type LogSource } from "../../conformance/sources.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError, printable } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { completed } from "../../workflows/results.js";
import { requireWritable } from "../files.js";
import { type OutputFlags, present } from "../present.js";
import type { Request } from "../request.js";
import { isSetting, parseParameters } from "../settings.js";
import type { Context } from "../terminal.js";

const STANDARD_INPUT = "-";

const logAt = (path: string, { terminal }: Context): LogSource =>
  path === STANDARD_INPUT ? { name: "<stdin>", bytes: () => terminal.input() } : fileLog(path);

export async function runConform(
  { model, words: rest, flags, isTerminal }: Request<OutputFlags & { hidden?: string[] }>,
  context: Context,
): Promise<void> {
  const started = performance.now();
  const paths = rest.filter((text) => !isSetting(text) || existsSync(text));
  if (/\.(jsonl?|ndjson|log)$/.test(model) || (paths.length === 0 && isTerminal.input))
    throw new InputError("conform takes a model and then its logs: quorate conform MODEL LOG...");
  const repeated = paths.find((path, at) => paths.indexOf(path) !== at);
  if (repeated !== undefined) throw new InputError(printable(`${repeated} is named twice`));
  const protocol = compile(loadSources(model));
  const given = parseParameters(
    protocol,
    rest.filter((text) => !paths.includes(text)),
  );
  const instance = new Instance(protocol, given);
  requireWritable([flags.report], [...paths, ...protocol.sources.map(({ path }) => path)]);
  const logs = (paths.length > 0 ? paths : [STANDARD_INPUT]).map((path) => logAt(path, context));
  const { session, terminal } = context;
  session.workOn(instance);
  terminal.status("looking for an execution that fits");
  const { hidden, timeout: seconds } = flags;
  const { outcome, warnings, states } = await conform(instance, { logs, hidden, signal: session.signal, seconds });
  await present(context, completed(instance, outcome, started, warnings), { instance, given, flags, states });
}
