/** Runs the engine that a command stands for, and presents its result. */

import { loadSources, readLemmas } from "../../language/files/load.js";
import { InputError } from "../../model/errors.js";
import type { Instance, Parameters } from "../../model/instance.js";
import type { Progress } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import type { CheckpointFolder } from "../../workflows/checkpoints.js";
import type { Control } from "../../workflows/control.js";
import { measureCost } from "../../workflows/cost.js";
import { findGrowth, onceSlow } from "../../workflows/growth.js";
import { audited, type ProveTask, type Reply, type Room, type Task, withRoom } from "../../workflows/jobs.js";
import { usableCores } from "../../workflows/machine.js";
import { anticipateResult, jobFor, resultOf, secondsSince } from "../../workflows/results.js";
import { proveOrRefute } from "../../workflows/slow-proof.js";
import { type CheckpointFlags, openCheckpoint, withSavedWork } from "../checkpoint.js";
import { prepareFolder, requireWritable, writeCertificates } from "../files.js";
import { openModel } from "../open-model.js";
import { type OutputFlags, present } from "../present.js";
import { isSetting, type Request } from "../request.js";
import type { Context } from "../terminal.js";

interface VerifyFlags extends OutputFlags, CheckpointFlags {
  whySlow?: boolean;
  depth?: number;
  k?: number;
  allSizes?: boolean;
  /** A path, if `--lemmas` was given. */
  lemmas?: string | boolean;
  withoutLemmas?: boolean;
  infer?: boolean;
  seed?: number;
  certificate?: string;
  jobs?: number;
  maxMemory?: number;
  merge?: string[];
  spin?: boolean;
  tlc?: boolean;
}

function proofTask({ protocol }: Instance, flags: VerifyFlags): ProveTask {
  const { k, allSizes, infer, seed } = flags;
  if (k !== undefined && k > 1 && (allSizes || infer))
    throw new InputError(`${allSizes ? "--all-sizes" : "--infer"} uses 1-induction, so --k must be 1`);
  const ignoreLemmasIn = flags.withoutLemmas ? protocol.sources.filter(({ holdsLemmas }) => !holdsLemmas).length : 0;
  return { kind: "prove", k, allSizes, infer, seed, ignoreLemmasIn, certificates: flags.certificate !== undefined };
}

async function runEngine(
  { command, flags, endsAt }: Request<VerifyFlags>,
  { session }: Context,
  instance: Instance,
  control: Control,
  room: Room,
): Promise<Reply> {
  if (command === "cross-check") {
    const outside = [
      ...(flags.spin ? [(await import("../../workflows/cross-check/spin.js")).spinChecker()] : []),
      ...(flags.tlc ? [(await import("../../workflows/cross-check/tlc.js")).tlcChecker()] : []),
    ];
    const { crossCheck } = await import("../../workflows/cross-check/cross-check.js");
    return { outcome: await crossCheck(session, instance, control, { outside, endsAt }) };
  }
  if (command === "prove") {
    const task = audited(proofTask(instance, flags), flags.audit);
    if (flags.certificate !== undefined) prepareFolder(flags.certificate);
    return proveOrRefute(session, instance, task, control);
  }
  const { symmetry, reduce, jobs = usableCores() } = flags;
  const task: Task =
    command === "bmc" ? { kind: "bmc", depth: flags.depth } : { kind: "explore", symmetry, reduce, jobs };
  return session.run(jobFor(instance, audited(withRoom(task, room), flags.audit)), control);
}

export async function runVerify(request: Request<VerifyFlags>, context: Context): Promise<void> {
  const started = performance.now();
  const { model, flags } = request;
  // `--merge` takes every word after it.
  const words = [...request.words, ...(flags.merge?.filter(isSetting) ?? [])];
  const merged = flags.merge?.filter((word) => !isSetting(word));
  const sources = [...loadSources(model), ...(typeof flags.lemmas === "string" ? [readLemmas(flags.lemmas)] : [])];
  const { instance, given } = openModel(context, sources, words, [flags.report, flags.trace, flags.mermaid]);
  if (merged) {
    requireWritable([flags.report, flags.trace, flags.mermaid], merged);
    const { mergeShards } = await import("../../workflows/shards.js");
    return present(context, mergeShards(instance, merged), { instance, given, flags });
  }
  const checkpoint = await openCheckpoint(request, instance);
  try {
    await verify(request, context, { instance, given, started, checkpoint });
  } finally {
    checkpoint?.close();
  }
}

interface Work {
  instance: Instance;
  given: Parameters;
  /** By `performance.now()`. */
  started: number;
  checkpoint: CheckpointFolder | undefined;
}

async function verify(
  request: Request<VerifyFlags>,
  context: Context,
  { instance, given, started, checkpoint }: Work,
): Promise<void> {
  const { command, flags } = request;
  const { session, terminal } = context;
  const room: Room = { maxMegabytes: flags.maxMemory, checkpoint: checkpoint?.plan };
  const control = {
    signal: session.signal,
    onProgress: ({ engine, message, status }: Progress): void => terminal.status(`${engine}: ${status ?? message}`),
  };
  const growth = (): string[] =>
    command === "check" || command === "explore" ? findGrowth(instance, command === "check" || !!flags.reduce) : [];
  const early = onceSlow(() => terminal.warn(growth()), flags.timeout);
  if (command === "check") {
    const cost = flags.whySlow && (await measureCost(session, instance, control, flags.timeout));
    const shard = flags.shard && { shard: (await import("../../workflows/shards.js")).shardOf(instance, flags.shard) };
    const result = await (await import("../../workflows/check.js")).checkInstance(session, instance, control, {
      ...room,
      shard: flags.shard,
      cores: flags.jobs,
      seconds: flags.timeout,
      fullAudit: flags.audit,
      onVerdict: () => session.settle(),
    });
    clearTimeout(early);
    return present(
      context,
      withSavedWork({ ...result, ...shard, ...(cost && { ...cost, seconds: secondsSince(started) }) }, checkpoint),
      {
        instance,
        given,
        flags,
        withProofTable: false,
      },
    );
  }

  const [{ outcome, files }] = await Promise.all([
    runEngine(request, context, instance, control, room),
    anticipateResult(instance, false),
  ]);
  clearTimeout(early);
  if (outcome.verdict !== "unknown") session.settle();
  else if (!session.signal.aborted) growth();
  await present(context, withSavedWork(resultOf(instance, outcome, started), checkpoint), { instance, given, flags });
  if (flags.certificate === undefined) return;
  if (files) writeCertificates(flags.certificate, files);
  terminal.note(
    files
      ? `Wrote ${plural(files.length, "obligation")} to ${flags.certificate}; each must be unsat.`
      : "There is no proof, so no certificate was written.",
  );
}
