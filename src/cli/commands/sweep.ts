/** `quorate sweep` */
import { existsSync } from "node:fs";
import { protocolWarnings } from "../../analysis/lints/warnings.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import { groupBy } from "../../model/collections.js";
import { InputError, printable } from "../../model/errors.js";
import { showParameters } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import { sweepPage } from "../../report/html/page.js";
import { conclusions, renderSweep, sweepCsv } from "../../report/sweep.js";
import { colorsFor } from "../../report/text.js";
import { missingEngines } from "../../workflows/portfolio.js";
import { isDoubtful, Journal, readJournal, recordsFor, type SweepRecord } from "../../workflows/sweep/journal.js";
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

/** `--merge` takes every word up to the next flag, so the ranges that follow its files arrive among them. */
const isRange = (word: string): boolean => /^\w+=/.test(word) && !existsSync(word);

export async function runSweep(model: string, leading: string[], given: SweepFlags): Promise<void> {
  const settings = [...leading, ...(given.merge?.filter(isRange) ?? [])];
  const flags = { ...given, merge: given.merge?.filter((word) => !isRange(word)) };
  if (flags.merge?.length === 0) throw new InputError("--merge needs the files of results to report");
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
  const foreign = known.length - recordsFor(protocol, known).length;
  const common = protocolWarnings(protocol);
  warn([
    ...common,
    ...missingEngines(),
    ...grid.warnings,
    ...(foreign > 0 ? [`ignored ${plural(foreign, "saved result")} for another or a changed protocol`] : []),
  ]);
  if (instances.length === 0) return note(`Shard ${index}/${total} has no instances.`);

  await supervise(flags.timeout, async ({ pool, signal, status }) => {
    const printed = new Set<SweepRecord>();
    const fresh = new Set<SweepRecord>();
    let reused = 0;
    const onRecord = (record: SweepRecord, isNew: boolean): void => {
      if (isNew) journal?.append(record);
      if (isNew) fresh.add(record);
      else reused++;
      status();
      if (flags.json) process.stdout.write(`${JSON.stringify(record)}\n`);
      status(`${printed.add(record).size} of ${plural(instances.length, "instance")} done`);
    };
    const options = {
      known,
      onlyKnown: flags.merge !== undefined,
      findsDecisions: true,
      given: splitSettings(settings).map(([name]) => name),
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
    const redecided = new Set(
      recordsFor(protocol, known)
        .filter(isDoubtful)
        .map(({ parameters }) => showParameters(parameters)),
    );
    const again = records.filter(
      (record) => fresh.has(record) && redecided.has(showParameters(record.parameters)),
    ).length;
    if (again > 0)
      note(`Decided ${plural(again, "result")} of release 0.1.0 again, since that release could be wrong.`);
    warn(ownWarnings(records, common));
    if (flags.report) writeWhole(flags.report, sweepPage(summary));
  });
}

/** One line for each kind of warning that only some instances have. */
function ownWarnings(records: SweepRecord[], common: string[]): string[] {
  const own = records.flatMap(({ warnings }) => warnings.filter((warning) => !common.includes(warning)));
  const kinds = groupBy(own, (warning) => warning.replace(/(?<!:)\b\d+/g, ""));
  return [...kinds.values()].map((alike) => `in ${plural(alike.length, "instance")}, ${alike[0]}`);
}
