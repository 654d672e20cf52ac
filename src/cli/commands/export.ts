/** `quorate export` */
import { basename } from "node:path";
import { instanceWarnings } from "../../analysis/lints/warnings.js";
import { toPromela } from "../../export/promela.js";
import { asOneFile, toTla } from "../../export/tla/module.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError, LimitError, printable } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { hasTimers, TIME_IGNORED } from "../../model/timers.js";
import { listed } from "../../model/wording.js";
import { jobFor } from "../../workflows/results.js";
import { requireWritable, writeWhole } from "../files.js";
import type { OutputFlags } from "../present.js";
import type { Request } from "../request.js";
import { parseParameters } from "../settings.js";
import type { Context } from "../terminal.js";

interface ExportFlags extends OutputFlags {
  to: "smt2" | "promela" | "tla";
  depth?: number;
  out?: string;
}

export async function runExport(
  { model, words: settings, flags: { to, depth, out, json } }: Request<ExportFlags>,
  { session, terminal }: Context,
): Promise<void> {
  const protocol = compile(loadSources(model));
  const instance = new Instance(protocol, parseParameters(protocol, settings));
  session.workOn(instance);
  if ((to === "smt2") !== (depth !== undefined))
    throw new InputError(to === "smt2" ? "--to smt2 needs --depth" : "--depth applies only to --to smt2");
  const configFile = to === "tla" && out?.endsWith(".tla") ? out.replace(/tla$/, "cfg") : undefined;
  requireWritable(
    [out, configFile],
    protocol.sources.map(({ path }) => path),
  );
  const leftOut = protocol.progress.flatMap(({ kind, name }) => (to === "tla" && kind === "eventually" ? [] : [name]));
  terminal.warn([
    ...instanceWarnings(instance),
    ...(leftOut.length > 0 ? [`this export leaves out ${listed(leftOut)}`] : []),
    ...(hasTimers(protocol) ? [`in this export ${TIME_IGNORED}`] : []),
  ]);
  const deliver = (text: string, config?: string): void => {
    session.settle();
    if (configFile && config !== undefined) writeWhole(configFile, config);
    if (out !== undefined) writeWhole(out, text);
    if (json)
      void terminal.print(
        `${JSON.stringify({ formatVersion: 1, protocol: protocol.name, parameters: instance.parameters, format: to, text, config })}\n`,
      );
    else if (out === undefined) void terminal.print(text);
  };
  if (to === "promela") return deliver(toPromela(instance));
  if (depth === undefined) {
    const wanted = configFile && basename(configFile, ".cfg");
    const exported = toTla(instance, wanted);
    if (wanted && exported.name !== wanted)
      throw new InputError(
        printable(`TLA+ names a module after its file, and cannot take "${wanted}"; write ${exported.name}.tla`),
      );
    return deliver(configFile ? exported.module : asOneFile(exported), exported.config);
  }
  const { outcome, files } = await session.run(jobFor(instance, { kind: "smt2", depth }), { signal: session.signal });
  if (!files) throw new LimitError(outcome.explanation);
  deliver(files[0].text);
}
