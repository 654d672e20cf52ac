/** Runs the engine that a command stands for, and presents its result. */

import { loadSources, readLemmas } from "../../language/files/load.js";
import { InputError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Progress } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import type { Control } from "../../workflows/control.js";
import { measureCost } from "../../workflows/cost.js";
import { findGrowth, onceSlow } from "../../workflows/growth.js";
import { audited, type ProveTask, type Reply, type Task } from "../../workflows/jobs.js";
import { usableCores } from "../../workflows/machine.js";
import { anticipateResult, jobFor, resultOf, secondsSince } from "../../workflows/results.js";
import { proveOrRefute } from "../../workflows/slow-proof.js";
import { prepareFolder, writeCertificates } from "../files.js";
import { openModel } from "../open-model.js";
import { type OutputFlags, present } from "../present.js";
import type { Request } from "../request.js";
import type { Context } from "../terminal.js";

interface VerifyFlags extends OutputFlags {
  audit?: boolean;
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
  symmetry?: boolean;
  reduce?: boolean;
  jobs?: number;
  maxMemory?: number;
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
  const { symmetry, reduce, maxMemory: maxMegabytes, jobs = usableCores() } = flags;
  const task: Task =
    command === "bmc" ? { kind: "bmc", depth: flags.depth } : { kind: "explore", symmetry, maxMegabytes, reduce, jobs };
  return session.run(jobFor(instance, audited(task, flags.audit)), control);
}

export async function runVerify(request: Request<VerifyFlags>, context: Context): Promise<void> {
  const started = performance.now();
  const { command, model, words, flags } = request;
  const { session, terminal } = context;
  const sources = [...loadSources(model), ...(typeof flags.lemmas === "string" ? [readLemmas(flags.lemmas)] : [])];
  const { instance, given } = openModel(context, sources, words, [flags.report, flags.trace, flags.mermaid]);
  const control = {
    signal: session.signal,
    onProgress: ({ engine, message }: Progress): void => terminal.status(`${engine}: ${message}`),
  };
  const growth = (): string[] =>
    command === "check" || command === "explore" ? findGrowth(instance, command === "check" || !!flags.reduce) : [];
  const early = onceSlow(() => terminal.warn(growth()), flags.timeout);
  if (command === "check") {
    const cost = flags.whySlow && (await measureCost(session, instance, control, flags.timeout));
    const result = await (await import("../../workflows/check.js")).checkInstance(session, instance, control, {
      cores: flags.jobs,
      seconds: flags.timeout,
      fullAudit: flags.audit,
      onVerdict: () => session.settle(),
    });
    clearTimeout(early);
    return present(context, cost ? { ...result, ...cost, seconds: secondsSince(started) } : result, {
      instance,
      given,
      flags,
      withProofTable: false,
    });
  }

  const [{ outcome, files }] = await Promise.all([
    runEngine(request, context, instance, control),
    anticipateResult(instance, false),
  ]);
  clearTimeout(early);
  if (outcome.verdict !== "unknown") session.settle();
  else if (!session.signal.aborted) growth();
  await present(context, resultOf(instance, outcome, started), { instance, given, flags });
  if (flags.certificate === undefined) return;
  if (files) writeCertificates(flags.certificate, files);
  terminal.note(
    files
      ? `Wrote ${plural(files.length, "obligation")} to ${flags.certificate}; each must be unsat.`
      : "There is no proof, so no certificate was written.",
  );
}
