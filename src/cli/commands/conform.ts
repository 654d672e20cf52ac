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
import { isSetting, parseParameters } from "../settings.js";
import { supervise } from "../supervise.js";

const STANDARD_INPUT = "-";

const logAt = (path: string): LogSource =>
  path === STANDARD_INPUT ? { name: "<stdin>", bytes: () => process.stdin } : fileLog(path);

export async function runConform(
  model: string,
  rest: string[],
  flags: OutputFlags & { hidden?: string[] },
): Promise<void> {
  const started = performance.now();
  const paths = rest.filter((text) => !isSetting(text) || existsSync(text));
  if (/\.(jsonl?|ndjson|log)$/.test(model) || (paths.length === 0 && process.stdin.isTTY))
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
  const logs = (paths.length > 0 ? paths : [STANDARD_INPUT]).map(logAt);
  await supervise(flags.timeout, async ({ signal, status }) => {
    status("looking for an execution that fits");
    const { outcome, warnings, states } = await conform(instance, {
      logs,
      hidden: flags.hidden,
      signal,
      seconds: flags.timeout,
    });
    status();
    await present(completed(instance, outcome, started, warnings), { instance, given, flags, states });
  });
}
