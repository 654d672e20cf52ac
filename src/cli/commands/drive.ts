/** `quorate drive` */
import { DRIVE_DEFAULTS } from "../../conformance/defaults.js";
import { type DrivePlan, drive } from "../../conformance/driver/drive.js";
import { showSchedule } from "../../conformance/driver/schedule.js";
import { compile } from "../../language/compile.js";
import { parseJson, readText } from "../../language/files/decode.js";
import { loadSources } from "../../language/files/load.js";
import { LIMITS } from "../../model/limits.js";
import type { Schedule } from "../../model/result.js";
import { prepareDrive, type Stored } from "../../workflows/drive.js";
import { AdapterProcess } from "../../workflows/processes/adapter.js";
import { completed } from "../../workflows/results.js";
import { requireWritable, writeWhole } from "../files.js";
import { type OutputFlags, present } from "../present.js";
import type { Request } from "../request.js";
import { parseParameters } from "../settings.js";
import type { Context } from "../terminal.js";

type Flags = OutputFlags &
  Pick<DrivePlan, "runs" | "depth" | "seed" | "shard" | "uniform" | "hidden"> & {
    adapter: string;
    answerTimeout?: number;
    follow?: string;
    schedule?: string;
    out?: string;
  };

const stored = (name: string | undefined): Stored | undefined =>
  name === undefined ? undefined : { name, json: parseJson(readText(name, LIMITS.traceBytes), name) };

export async function runDrive({ model, words, flags }: Request<Flags>, context: Context): Promise<void> {
  const started = performance.now();
  const { session, terminal } = context;
  const { signal } = session;
  const { out, answerTimeout = DRIVE_DEFAULTS.answerSeconds } = flags;
  const protocol = compile(loadSources(model));
  const given = parseParameters(protocol, words);
  const inputs = { ...flags, follow: stored(flags.follow), schedule: stored(flags.schedule) };
  const { instance, follow, schedule } = await prepareDrive(protocol, given, inputs);
  requireWritable(
    [flags.report, out],
    [flags.follow ?? [], flags.schedule ?? [], protocol.sources.map(({ path }) => path)].flat(),
  );
  session.workOn(instance);
  const save = (run: Schedule): void => {
    if (out === undefined) return;
    writeWhole(out, showSchedule(run));
    terminal.note(`Wrote the requests to ${out}. To make them again, use --schedule ${out}`);
  };
  const link = new AdapterProcess(flags.adapter, answerTimeout, signal);
  const plan = { ...flags, follow, schedule, signal, onProgress: terminal.status, onFault: save };
  const { outcome, warnings, states } = await drive(instance, link, plan);
  await present(context, completed(instance, outcome, started, warnings), { instance, given, flags, states });
  if (outcome.schedule) save(outcome.schedule);
  else if (out !== undefined) terminal.note(`No run failed, so ${out} was not written.`);
}
