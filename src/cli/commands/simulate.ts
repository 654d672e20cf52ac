/** `quorate simulate` */
import { type Plan, simulate } from "../../conformance/simulate.js";
import { toItf } from "../../export/itf.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import { completed } from "../../workflows/results.js";
import { prepareFolder, replaceFiles, requireWritable } from "../files.js";
import { note, type OutputFlags, present } from "../present.js";
import { parseParameters } from "../settings.js";
import { supervise } from "../supervise.js";

export async function runSimulate(
  model: string,
  settings: string[],
  flags: OutputFlags & Plan & { out?: string },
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
  await supervise(flags.timeout, async ({ signal, status }) => {
    const { outcome, traces } = await simulate(instance, { runs, depth, seed, shard, signal, onProgress: status });
    status();
    await present(completed(instance, outcome, started), { instance, given, flags });
    if (out === undefined) return;
    const stem = shard ? `shard-${shard[0]}-trace` : "trace";
    const all = outcome.verdict === "unsafe" ? [...traces(), outcome] : traces();
    const files = all.map((trace, at) => ({ name: `${stem}-${at + 1}.itf.json`, text: toItf(instance, trace, given) }));
    replaceFiles(out, files, new RegExp(`^${stem}-\\d+\\.itf\\.json$`));
    note(`Wrote ${plural(files.length, "trace")} to ${out}.`);
  });
}
