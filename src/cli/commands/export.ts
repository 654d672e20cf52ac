/** `quorate export` */
import { basename } from "node:path";
import { instanceWarnings } from "../../analysis/lints/warnings.js";
import { toPromela } from "../../export/promela.js";
import { asOneFile, toTla } from "../../export/tla/module.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError, LimitError, printable } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { listed } from "../../model/wording.js";
import { jobFor } from "../../workflows/results.js";
import { requireWritable, writeWhole } from "../files.js";
import { type OutputFlags, warn } from "../present.js";
import { parseParameters } from "../settings.js";
import { supervise } from "../supervise.js";

interface ExportFlags extends OutputFlags {
  to: "smt2" | "promela" | "tla";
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
  const configFile = to === "tla" && out?.endsWith(".tla") ? out.replace(/tla$/, "cfg") : undefined;
  requireWritable(
    [out, configFile],
    protocol.sources.map(({ path }) => path),
  );
  const leftOut = protocol.progress.flatMap(({ kind, name }) => (to === "tla" && kind === "eventually" ? [] : [name]));
  warn([...instanceWarnings(instance), ...(leftOut.length > 0 ? [`this export leaves out ${listed(leftOut)}`] : [])]);
  const deliver = (text: string, config?: string): void => {
    if (out !== undefined) writeWhole(out, text);
    if (json)
      process.stdout.write(
        `${JSON.stringify({ formatVersion: 1, protocol: protocol.name, parameters: instance.parameters, format: to, text, config })}\n`,
      );
    else if (out === undefined) process.stdout.write(text);
  };
  if (to === "promela") return deliver(toPromela(instance));
  if (depth === undefined) {
    const wanted = configFile && basename(configFile, ".cfg");
    const exported = toTla(instance, wanted);
    if (wanted && exported.name !== wanted)
      throw new InputError(
        printable(`TLA+ names a module after its file, and cannot take "${wanted}"; write ${exported.name}.tla`),
      );
    if (configFile) writeWhole(configFile, exported.config);
    return deliver(configFile ? exported.module : asOneFile(exported), exported.config);
  }
  await supervise(timeout, async ({ pool, signal, status }) => {
    const { outcome, files } = await pool.run(jobFor(instance, { kind: "smt2", depth }), { signal });
    status();
    if (!files) throw new LimitError(outcome.explanation);
    deliver(files[0].text);
  });
}
