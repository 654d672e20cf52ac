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
import { missingEngines } from "../../workflows/portfolio.js";
import {
  isDoubtful,
  Journal,
  readJournal,
  recordsFor,
  type SweepRecord,
  unauditedNote,
} from "../../workflows/sweep/journal.js";
import { expandGrid } from "../../workflows/sweep/ranges.js";
import { sweep } from "../../workflows/sweep/run.js";
import { summarize } from "../../workflows/sweep/summary.js";
import { EXIT } from "../exit.js";
import { requireWritable, writeWhole } from "../files.js";
import { keepsEarlier, type OutputFlags } from "../present.js";
import type { Request } from "../request.js";
import { splitSettings } from "../settings.js";
import type { Context } from "../terminal.js";

interface SweepFlags extends OutputFlags {
  audit?: boolean;
  csv?: boolean;
  out?: string;
  shard?: [index: number, total: number];
  merge?: string[];
  jobs?: number;
  instanceTimeout?: number;
}

/** `--merge` takes every word up to the next flag, so the ranges that follow its files arrive among them. */
const isRange = (word: string): boolean => /^\w+=/.test(word) && !existsSync(word);

export async function runSweep(
  { model, words: leading, flags: given }: Request<SweepFlags>,
  context: Context,
): Promise<void> {
  const { session, terminal } = context;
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
  terminal.warn([
    ...common,
    ...missingEngines(),
    ...grid.warnings,
    ...(foreign > 0 ? [`ignored ${plural(foreign, "saved result")} for another or a changed protocol`] : []),
  ]);
  if (instances.length === 0) return terminal.note(`Shard ${index}/${total} has no instances.`);

  const printed = new Set<SweepRecord>();
  const fresh = new Set<SweepRecord>();
  const reused: SweepRecord[] = [];
  const onRecord = (record: SweepRecord, isNew: boolean): void => {
    if (isNew) journal?.append(record);
    if (isNew) fresh.add(record);
    else reused.push(record);
    if (flags.json) void terminal.print(`${JSON.stringify(record)}\n`);
    terminal.status(`${printed.add(record).size} of ${plural(instances.length, "instance")} done`);
  };
  const options = {
    known,
    onlyKnown: flags.merge !== undefined,
    findsDecisions: true,
    given: splitSettings(settings).map(([name]) => name),
    jobs: flags.jobs,
    instanceSeconds: flags.instanceTimeout,
    fullAudit: flags.audit,
    signal: session.signal,
    onRecord,
  };
  // A sweep that hears the stop has an answer: the instances that it has decided.
  session.signal.addEventListener("abort", () => session.settle());
  const swept = await sweep(session, instances, options);
  session.settle();
  const summary = summarize(instances, grid.names, swept);
  const { records } = summary;
  const isOpen = records.some(({ verdict }) => verdict === "unknown");
  terminal.exitWith(isOpen ? EXIT.unknown : EXIT.safe);
  await terminal.print(
    flags.json
      ? records.flatMap((record) => (printed.has(record) ? [] : [`${JSON.stringify(record)}\n`])).join("")
      : flags.csv
        ? sweepCsv(summary)
        : renderSweep(summary, terminal.colors),
  );
  if (flags.json || flags.csv) terminal.note(conclusions(summary).join("\n"));
  if (journal && reused.length > 0) terminal.note(`Reused ${plural(reused.length, "result")} from ${flags.out}.`);
  const unaudited = unauditedNote(reused);
  if (unaudited) terminal.note(unaudited);
  const redecided = new Set(
    recordsFor(protocol, known)
      .filter(isDoubtful)
      .map(({ parameters }) => showParameters(parameters)),
  );
  const again = records.filter(
    (record) => fresh.has(record) && redecided.has(showParameters(record.parameters)),
  ).length;
  if (again > 0)
    terminal.note(`Decided ${plural(again, "result")} of release 0.1.0 again, since that release could be wrong.`);
  terminal.warn(ownWarnings(records, common));
  if (flags.report && !(isOpen && keepsEarlier(context, flags.report))) writeWhole(flags.report, sweepPage(summary));
}

/** One line for each kind of warning that only some instances have. */
function ownWarnings(records: SweepRecord[], common: string[]): string[] {
  const own = records.flatMap(({ warnings }) => warnings.filter((warning) => !common.includes(warning)));
  const kinds = groupBy(own, (warning) => warning.replace(/(?<!:)\b\d+/g, ""));
  return [...kinds.values()].map((alike) => `in ${plural(alike.length, "instance")}, ${alike[0]}`);
}
