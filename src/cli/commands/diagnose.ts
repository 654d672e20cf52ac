/** `quorate mutate` and `quorate repair` */

import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import type { Heading } from "../../diagnosis/edits/variant.js";
import { toItf } from "../../export/itf.js";
import { builtinNames } from "../../language/files/builtins.js";
import { loadSources } from "../../language/files/load.js";
import { catchOf } from "../../model/diagnosis.js";
import { InputError, printable, withFile } from "../../model/errors.js";
import { Instance, type Parameters, showParameters } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import { mutantsPage, repairPage } from "../../report/html/edits.js";
import { resultPage } from "../../report/html/page.js";
import { renderMutants } from "../../report/mutants.js";
import { renderRepair } from "../../report/repair.js";
import { renderResult } from "../../report/terminal.js";
import type { Options } from "../../workflows/diagnosis/judge.js";
import { type Mutation, mutate } from "../../workflows/diagnosis/mutate.js";
import { repair } from "../../workflows/diagnosis/repair.js";
import { usableCores } from "../../workflows/machine.js";
import { explained } from "../../workflows/results.js";
import { EXIT } from "../exit.js";
import { prepareFolder, replaceFiles, writeWhole } from "../files.js";
import { openModel } from "../open-model.js";
import { keepsEarlier, type OutputFlags } from "../present.js";
import type { Request } from "../request.js";
import type { Context } from "../terminal.js";

interface Flags extends OutputFlags {
  out?: string;
  jobs?: number;
  shard?: [index: number, total: number];
  instanceTimeout?: number;
  larger?: number;
}

function prepare(
  { model, words, flags }: Request<Flags>,
  context: Context,
  outputs: (string | undefined)[],
): [Instance, Parameters, Options] {
  const { session, terminal } = context;
  const { instance, given } = openModel(context, loadSources(model), words, outputs);
  const { signal } = session;
  // Work that hears the stop has an answer: what it has found so far.
  signal.addEventListener("abort", () => session.settle());
  const { jobs: cores = usableCores(), shard, instanceTimeout: instanceSeconds } = flags;
  return [instance, given, { cores, shard, instanceSeconds, signal, onProgress: terminal.status }];
}

/** How a file in the folder names the model as its base. */
function baseFrom(folder: string, model: string, { protocol }: Instance): string {
  if (builtinNames().includes(model)) return model;
  const own = protocol.sources[protocol.sources.length - 1].path;
  // Behind a link, ".." means two things.
  const isLinked =
    existsSync(folder) && realpathSync(folder) !== resolve(folder) && relative(folder, own).startsWith("..");
  const path = (isLinked ? resolve(own) : relative(folder, own)).replaceAll(sep, "/");
  if (/["\n]/.test(path))
    throw new InputError(printable(`no file can extend ${path}, because of a quote or a line break in its path`));
  return `"${path}"`;
}

/** It replaces the mutants that an earlier run wrote, unless one of those is the model. */
function requireReplaceable(folder: string, { protocol }: Instance): void {
  const sources = protocol.sources.filter(({ path }) => existsSync(path)).map(({ path }) => realpathSync(path));
  const isOwn = (path: string): boolean =>
    /^\/\/ Line \d+: .*\nprotocol \w+Mutant\d+ /.test(withFile("read", path, () => readFileSync(path, "utf8"))) &&
    !sources.includes(realpathSync(path));
  const other = readdirSync(folder).find((name) => /^mutant-\d+\.qrt$/.test(name) && !isOwn(join(folder, name)));
  if (other) throw new InputError(printable(`cannot write to ${folder}: that would replace ${join(folder, other)}`));
}

/** Each mutant as a file that extends the model, and the trace that catches it. */
function filesOf({ variants }: Mutation, given: Parameters): { name: string; text: string }[] {
  return [...variants].flatMap(([mutant, protocol]) => {
    const [{ path, text }, caught] = [protocol.sources[protocol.sources.length - 1], catchOf(mutant)];
    const traces =
      caught?.verdict === "unsafe" ? [toItf(new Instance(protocol, caught.parameters), caught, given)] : [];
    return [
      { name: path, text },
      ...traces.map((trace) => ({ name: `mutant-${mutant.number}.itf.json`, text: trace })),
    ];
  });
}

export async function runMutate(request: Request<Flags>, context: Context): Promise<void> {
  const [{ model, flags }, { session, terminal }] = [request, context];
  const [instance, given, options] = prepare(request, context, [flags.report]);
  if (flags.out !== undefined) prepareFolder(flags.out);
  if (flags.out !== undefined) requireReplaceable(flags.out, instance);
  const base = baseFrom(flags.out ?? ".", model, instance);
  const mutation = await mutate(session, instance, { ...options, larger: flags.larger, base });
  const { result, own, variants } = mutation;
  session.settle();
  terminal.exitWith(EXIT[result.verdict]);
  const hint =
    result.mutants.length > 0 && !flags.out && !flags.report ? ["For the traces, use --report or --out."] : [];
  const trace =
    own.verdict === "unsafe"
      ? `${renderResult(instance, await explained(instance, own, { withSteps: false }), terminal.colors)}\n`
      : "";
  await terminal.print(
    flags.json
      ? `${JSON.stringify(result)}\n`
      : trace + renderMutants(result, instance.protocol.sources, terminal.colors, hint),
  );
  terminal.warn(result.warnings);
  if (flags.report && !(result.verdict === "unknown" && keepsEarlier(context, flags.report)))
    writeWhole(
      flags.report,
      own.verdict === "unsafe" ? resultPage(instance, own) : mutantsPage(instance, result, variants),
    );
  if (flags.out !== undefined && result.mutants.length > 0) {
    const files = filesOf(mutation, given);
    // Shards may share a folder, so each clears only the traces of its own mutants.
    const numbers =
      flags.shard || result.verdict === "unknown" ? result.mutants.map(({ number }) => number).join("|") : "\\d+";
    replaceFiles(flags.out, files, new RegExp(`^mutant-(${numbers})\\.(qrt|itf\\.json)$`));
    terminal.note(
      `Wrote ${plural(files.length, "file")} to ${flags.out}. To see a trace, run replay on a mutant and its .itf.json.`,
    );
  }
}

export async function runRepair(request: Request<Flags>, context: Context): Promise<void> {
  const [{ model, flags }, { session, terminal }] = [request, context];
  const [instance, , options] = prepare(request, context, [flags.out, flags.report]);
  const path = flags.out ?? "repaired.qrt";
  const heading: Heading = {
    path,
    header: `// A repair that was checked at ${showParameters(instance.parameters) || "its only size"}.\nprotocol ${instance.protocol.name}Repaired extends ${baseFrom(dirname(path), model, instance)}`,
  };
  const result = await repair(session, instance, { ...options, heading });
  session.settle();
  terminal.exitWith(EXIT[result.verdict]);
  await terminal.print(flags.json ? `${JSON.stringify(result)}\n` : renderRepair(result, terminal.colors));
  terminal.warn(result.warnings);
  if (flags.out !== undefined && result.verdict === "repaired") writeWhole(flags.out, result.source);
  if (flags.report && !(result.verdict === "unknown" && keepsEarlier(context, flags.report)))
    writeWhole(flags.report, repairPage(instance, result));
  if (flags.out !== undefined)
    terminal.note(
      result.verdict === "repaired"
        ? `Wrote ${flags.out}, which extends ${model}.`
        : `${result.verdict === "safe" ? "There is nothing to repair" : "No repair was found"}, so ${flags.out} was not written.`,
    );
}
