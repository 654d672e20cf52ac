/** `quorate export` */
import { instanceWarnings } from "../../analysis/lints/warnings.js";
import { toPromela } from "../../export/promela.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError, LimitError } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { jobFor } from "../../workflows/results.js";
import { requireWritable, writeWhole } from "../files.js";
import { type OutputFlags, warn } from "../present.js";
import { parseParameters } from "../settings.js";
import { supervise } from "../supervise.js";

interface ExportFlags extends OutputFlags {
  to: "smt2" | "promela";
  depth?: number;
  out?: string;
}

export async function runExport(
  model: string,
  settings: string[],
  { to, depth, out, json, timeout }: ExportFlags,
): Promise<void> {
  const protocol = compile(loadSources(model));
  const instance = new Instance(protocol, parseParameters(protocol, settings));
  if ((to === "smt2") !== (depth !== undefined))
    throw new InputError(to === "smt2" ? "--to smt2 needs --depth" : "--depth applies only to --to smt2");
  requireWritable(
    [out],
    protocol.sources.map(({ path }) => path),
  );
  warn(instanceWarnings(instance));
  const deliver = (text: string): void => {
    if (out !== undefined) writeWhole(out, text);
    if (json)
      process.stdout.write(
        `${JSON.stringify({ formatVersion: 1, protocol: protocol.name, parameters: instance.parameters, format: to, text })}\n`,
      );
    else if (out === undefined) process.stdout.write(text);
  };
  if (depth === undefined) return deliver(toPromela(instance));
  await supervise(timeout, async ({ pool, signal, status }) => {
    const { outcome, files } = await pool.run(jobFor(instance, { kind: "smt2", depth }), { signal });
    status();
    if (!files) throw new LimitError(outcome.explanation);
    deliver(files[0].text);
  });
}
