/** `quorate simulate` */
import { join } from "node:path";
import { type Plan, simulate } from "../../conformance/simulation/simulate.js";
import { toItf } from "../../export/itf.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import { completed } from "../../workflows/results.js";
import { prepareFolder, replaceFiles, requireWritable } from "../files.js";
import { keepsEarlier, type OutputFlags, present } from "../present.js";
import type { Request } from "../request.js";
import { parseParameters } from "../settings.js";
import type { Context } from "../terminal.js";

export async function runSimulate(
  { model, words: settings, flags }: Request<OutputFlags & Plan & { out?: string }>,
  context: Context,
): Promise<void> {
  const started = performance.now();
  const { out, runs, depth, seed, shard } = flags;
  const protocol = compile(loadSources(model));
  const given = parseParameters(protocol, settings);
  const instance = new Instance(protocol, given);
  if (shard && runs !== undefined && runs < shard[0])
    throw new InputError(`shard ${shard.join("/")} has none of ${plural(runs, "run")}`);
  requireWritable(
    [flags.report, flags.trace, flags.mermaid],
    protocol.sources.map(({ path }) => path),
  );
  if (out !== undefined) prepareFolder(out);
  const { session, terminal } = context;
  session.workOn(instance);
  const hooks = { signal: session.signal, onProgress: terminal.status, onViolation: () => session.settle() };
  const { outcome, traces } = await simulate(instance, { runs, depth, seed, shard, ...hooks });
  await present(context, completed(instance, outcome, started), { instance, given, flags });
  const stem = shard ? `shard-${shard[0]}-trace` : "trace";
  if (out === undefined || (outcome.verdict === "unknown" && keepsEarlier(context, join(out, `${stem}-1.itf.json`))))
    return;
  const all = outcome.verdict === "unsafe" ? [...traces(), outcome] : traces();
  const files = all.map((trace, at) => ({ name: `${stem}-${at + 1}.itf.json`, text: toItf(instance, trace, given) }));
  replaceFiles(out, files, new RegExp(`^${stem}-\\d+\\.itf\\.json$`));
  terminal.note(`Wrote ${plural(files.length, "trace")} to ${out}.`);
}
