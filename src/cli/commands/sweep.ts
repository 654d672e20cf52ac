/** `quorate sweep` */
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { InputError, printable } from "../../model/errors.js";
import { plural } from "../../model/result.js";
import { sweepPage } from "../../report/html/page.js";
import { conclusions, renderSweep, sweepCsv } from "../../report/sweep.js";
import { colorsFor } from "../../report/text.js";
import { fingerprintOf, Journal, readJournal, type SweepRecord } from "../../workflows/sweep/journal.js";
import { expandGrid } from "../../workflows/sweep/ranges.js";
import { sweep } from "../../workflows/sweep/run.js";
import { summarize } from "../../workflows/sweep/summary.js";
import { EXIT } from "../exit.js";
import { requireWritable, writeWhole } from "../files.js";
import { note, type OutputFlags, warn } from "../present.js";
import { splitSettings } from "../settings.js";
import { supervise } from "../supervise.js";

interface SweepFlags extends OutputFlags {
  csv?: boolean;
  out?: string;
  shard?: [index: number, total: number];
  merge?: string[];
  jobs?: number;
  instanceTimeout?: number;
}

export async function runSweep(model: string, settings: string[], flags: SweepFlags): Promise<void> {
  const protocol = compile(loadSources(model));
  if (settings.length === 0) throw new InputError("say what to sweep, as in acceptors=2..8 quorum=1..acceptors");
  const grid = expandGrid(protocol, splitSettings(settings));
  const [index, total] = flags.shard ?? [1, 1];
  const instances = grid.instances.filter((_, at) => at % total === index - 1);
  if (flags.out?.toLowerCase().endsWith(".csv"))
    throw new InputError(printable(`--out writes JSON Lines; for CSV, use --csv > ${flags.out}`));
  requireWritable([flags.out, flags.report], [...protocol.sources.map(({ path }) => path), ...(flags.merge ?? [])]);
  const journal = flags.out === undefined ? undefined : new Journal(flags.out);
  const known = journal?.records ?? flags.merge?.flatMap(readJournal) ?? [];
  const fingerprint = fingerprintOf(protocol);
  const foreign = known.filter((record) => record.fingerprint !== fingerprint).length;
  warn([
    ...protocol.warnings,
    ...grid.warnings,
    ...(foreign > 0 ? [`ignored ${plural(foreign, "saved result")} for another or a changed protocol`] : []),
  ]);
  if (instances.length === 0) return note(`Shard ${index}/${total} has no instances.`);

  await supervise(flags.timeout, async ({ pool, signal, status }) => {
    const printed = new Set<SweepRecord>();
    let reused = 0;
    const onRecord = (record: SweepRecord, isNew: boolean): void => {
      if (isNew) journal?.append(record);
      else reused++;
      status();
      if (flags.json) process.stdout.write(`${JSON.stringify(record)}\n`);
      status(`${printed.add(record).size} of ${plural(instances.length, "instance")} done`);
    };
    const options = {
      known,
      onlyKnown: flags.merge !== undefined,
      jobs: flags.jobs,
      instanceSeconds: flags.instanceTimeout,
      signal,
      onRecord,
    };
    const summary = summarize(instances, grid.names, await sweep(pool, instances, options));
    status();
    const { records } = summary;
    process.exitCode = records.some(({ verdict }) => verdict === "unknown") ? EXIT.unknown : EXIT.safe;
    if (flags.json)
      for (const record of records.filter((each) => !printed.has(each)))
        process.stdout.write(`${JSON.stringify(record)}\n`);
    else process.stdout.write(flags.csv ? sweepCsv(summary) : renderSweep(summary, colorsFor(process.stdout)));
    if (flags.json || flags.csv) note(conclusions(summary).join("\n"));
    if (journal && reused > 0) note(`Reused ${plural(reused, "result")} from ${flags.out}.`);
    const vacuous = records.filter(({ warnings }) => warnings.length > protocol.warnings.length);
    if (vacuous.length > 0) warn([`in ${plural(vacuous.length, "instance")}, ${vacuous[0].warnings.at(-1)}`]);
    if (flags.report) writeWhole(flags.report, sweepPage(summary));
  });
}
