/** Runs the engine that a command stands for, and presents its result. */

import { compile } from "../../language/compile.js";
import { InputError } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import type { SourceFile } from "../../model/protocol.js";
import type { Progress } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import type { Task } from "../../workflows/jobs.js";
import { usableCores } from "../../workflows/machine.js";
import { jobFor, resultOf } from "../../workflows/results.js";
import { proveOrRefute } from "../../workflows/slow-proof.js";
import { prepareFolder, requireWritable, writeCertificates } from "../files.js";
import { note, type OutputFlags, present } from "../present.js";
import { parseParameters } from "../settings.js";
import type { Supervision } from "../supervise.js";

export type VerifyCommand = "check" | "bmc" | "prove" | "explore" | "cross-check";

export interface VerifyFlags extends OutputFlags {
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

interface Request {
  command: VerifyCommand;
  sources: readonly SourceFile[];
  /** A file of further lemmas. */
  extra: readonly SourceFile[];
  settings: string[];
  flags: VerifyFlags;
}

function taskFor({ command, sources, flags }: Request): Task {
  if (command === "bmc") return { kind: command, depth: flags.depth };
  if (command === "explore")
    return {
      kind: command,
      symmetry: flags.symmetry,
      maxMegabytes: flags.maxMemory,
      reduce: flags.reduce,
      jobs: flags.jobs ?? usableCores(),
    };
  if (command !== "prove") return { kind: "cross-check" };
  const { k, allSizes, infer, seed } = flags;
  if (k !== undefined && k > 1 && (allSizes || infer))
    throw new InputError(`${allSizes ? "--all-sizes" : "--infer"} uses 1-induction, so --k must be 1`);
  return {
    kind: command,
    k,
    allSizes,
    infer,
    seed,
    ignoreLemmasIn: flags.withoutLemmas ? sources.length : 0,
    certificates: flags.certificate !== undefined,
  };
}

export async function verifyInstance(request: Request, { pool, signal, status }: Supervision): Promise<void> {
  const started = performance.now();
  const { command, sources, extra, settings, flags } = request;
  const protocol = compile([...sources, ...extra]);
  const given = parseParameters(protocol, settings);
  const instance = new Instance(protocol, given);
  requireWritable(
    [flags.report, flags.trace, flags.mermaid],
    protocol.sources.map(({ path }) => path),
  );
  const control = { signal, onProgress: ({ engine, message }: Progress): void => status(`${engine}: ${message}`) };
  if (command === "check") {
    const result = await (await import("../../workflows/check.js")).checkInstance(pool, instance, control, {
      cores: flags.jobs,
      seconds: flags.timeout,
    });
    status();
    return present(result, { instance, given, flags, withProofTable: false });
  }

  const task = taskFor(request);
  const spin = flags.spin ? await import("../../workflows/spin.js") : undefined;
  spin?.requireSpin();
  const tlc = flags.tlc ? await import("../../workflows/tlc.js") : undefined;
  tlc?.requireTlc();
  if (flags.certificate !== undefined) prepareFolder(flags.certificate);
  const reply = await (task.kind === "prove"
    ? proveOrRefute(pool, instance, task, control)
    : pool.run(jobFor(instance, task), control));
  status("running Spin");
  const afterSpin = spin ? await spin.withSpin(instance, reply.outcome, signal) : reply.outcome;
  status("running TLC");
  const outcome = tlc ? await tlc.withTlc(instance, afterSpin, signal) : afterSpin;
  status();
  await present(resultOf(instance, outcome, started), { instance, given, flags });
  if (flags.certificate === undefined) return;
  if (reply.files) writeCertificates(flags.certificate, reply.files);
  note(
    reply.files
      ? `Wrote ${plural(reply.files.length, "obligation")} to ${flags.certificate}; each must be unsat.`
      : "There is no proof, so no certificate was written.",
  );
}
