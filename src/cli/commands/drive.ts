import type { DrivePlan } from "../../conformance/driver/drive.js";
import { showSchedule } from "../../conformance/driver/schedule.js";
import { compile } from "../../language/compile.js";
import { loadSources } from "../../language/files/load.js";
import type { Schedule } from "../../model/result.js";
import { driveProtocol } from "../../workflows/drive.js";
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

export async function runDrive({ model, words, flags }: Request<Flags>, context: Context): Promise<void> {
  const { session, terminal } = context;
  const { out, follow = [], schedule = [] } = flags;
  const protocol = compile(loadSources(model));
  const given = parseParameters(protocol, words);
  requireWritable([flags.report, out], [follow, schedule, protocol.sources.map(({ path }) => path)].flat());
  const save = (run: Schedule): void => {
    if (out === undefined) return;
    writeWhole(out, showSchedule(run));
    terminal.note(`Wrote the requests to ${out}. To make them again, use --schedule ${out}`);
  };
  const { instance, result, states } = await driveProtocol(protocol, flags.adapter, {
    ...flags,
    parameters: given,
    answerTimeoutSeconds: flags.answerTimeout,
    signal: session.signal,
    onInstance: (prepared) => session.workOn(prepared),
    onProgress: terminal.status,
    onFault: save,
  });
  await present(context, result, { instance, given, flags, states });
  if (result.schedule) save(result.schedule);
  else if (out !== undefined) terminal.note(`No run failed, so ${out} was not written.`);
}
