/** `quorate mutate` and `quorate repair` */
import { dirname, join, relative, sep } from "node:path";
import { type Heading, variantOf } from "../../diagnosis/edits/variant.js";
import { toItf } from "../../export/itf.js";
import { compile } from "../../language/compile.js";
import { builtinNames } from "../../language/files/builtins.js";
import { loadSources } from "../../language/files/load.js";
import { catchOf } from "../../model/diagnosis.js";
import { InputError, printable } from "../../model/errors.js";
import { Instance, type Parameters } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import { renderMutants } from "../../report/mutants.js";
import { renderRepair } from "../../report/repair.js";
import { renderResult } from "../../report/terminal.js";
import type { Options } from "../../workflows/diagnosis/judge.js";
import { type Mutation, mutate } from "../../workflows/diagnosis/mutate.js";
import { repair } from "../../workflows/diagnosis/repair.js";
import { usableCores } from "../../workflows/machine.js";
import { EXIT } from "../exit.js";
import { prepareFolder, requireWritable, writeWhole } from "../files.js";
import type { OutputFlags } from "../present.js";
import type { Request } from "../request.js";
import { parseParameters } from "../settings.js";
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
  { session, terminal }: Context,
  outputs: (string | undefined)[],
): [Instance, Parameters, Options] {
  const sources = loadSources(model);
  session.prepare({ sources });
  const protocol = compile(sources);
  const given = parseParameters(protocol, words);
  const instance = new Instance(protocol, given);
  session.workOn(instance);
  requireWritable(
    outputs,
    sources.map(({ path }) => path),
  );
  const { signal } = session;
  // Work that hears the stop has an answer: what it has found so far.
  signal.addEventListener("abort", () => session.settle());
  const { jobs: cores = usableCores(), shard, instanceTimeout: instanceSeconds } = flags;
  return [instance, given, { cores, shard, instanceSeconds, signal, onProgress: terminal.status }];
}

/** How a file in the folder names the model as its base. */
function baseFrom(folder: string, model: string, { protocol }: Instance): string {
  if (builtinNames().includes(model)) return model;
  const path = relative(folder, protocol.sources[protocol.sources.length - 1].path).replaceAll(sep, "/");
  if (/["\n]/.test(path))
    throw new InputError(printable(`no file can extend ${path}, because of a quote or a line break in its path`));
  return `"${path}"`;
}

/** Each mutant as a file that extends the model, and the trace that catches it. */
function writeMutants(folder: string, base: string, given: Parameters, { source, details }: Mutation): number {
  const files = [...details].flatMap(([mutant, { edit, protocol }]) => {
    const name = `mutant-${mutant.number}`;
    const header = `// Line ${mutant.line}: ${mutant.change}\nprotocol ${source.protocol.name}Mutant${mutant.number} extends ${base}`;
    const caught = catchOf(mutant);
    const traces =
      protocol && caught?.verdict === "unsafe" ? [toItf(new Instance(protocol, caught.parameters), caught, given)] : [];
    return [
      { name: `${name}.qrt`, text: variantOf(source, [edit], { header, path: name }).text },
      ...traces.map((text) => ({ name: `${name}.itf.json`, text })),
    ];
  });
  for (const { name, text } of files) writeWhole(join(folder, name), text);
  return files.length;
}

export async function runMutate(request: Request<Flags>, context: Context): Promise<void> {
  const [{ model, flags }, { session, terminal }] = [request, context];
  const [instance, given, options] = prepare(request, context, [flags.report]);
  if (flags.out !== undefined) prepareFolder(flags.out);
  const base = baseFrom(flags.out ?? ".", model, instance);
  const mutation = await mutate(session, instance, { ...options, larger: flags.larger });
  const { result, own } = mutation;
  session.settle();
  terminal.exitWith(EXIT[result.verdict]);
  const hint =
    result.mutants.length > 0 && !flags.out && !flags.report ? ["For the traces, use --report or --out."] : [];
  const trace = own.verdict === "unsafe" ? `${renderResult(instance, own, terminal.colors)}\n` : "";
  await terminal.print(
    flags.json
      ? `${JSON.stringify(result)}\n`
      : trace + renderMutants(result, instance.protocol.sources, terminal.colors, hint),
  );
  terminal.warn(result.warnings);
  if (flags.out !== undefined && result.mutants.length > 0) {
    const count = writeMutants(flags.out, base, given, mutation);
    terminal.note(
      `Wrote ${plural(count, "file")} to ${flags.out}. To see a trace, run replay on a mutant and its .itf.json.`,
    );
  }
}

export async function runRepair(request: Request<Flags>, context: Context): Promise<void> {
  const [{ model, flags }, { session, terminal }] = [request, context];
  const [instance, , options] = prepare(request, context, [flags.out, flags.report]);
  const path = flags.out ?? "repaired.qrt";
  const heading: Heading = {
    path,
    header: `protocol ${instance.protocol.name}Repaired extends ${baseFrom(dirname(path), model, instance)}`,
  };
  const result = await repair(session, instance, { ...options, heading });
  session.settle();
  terminal.exitWith(EXIT[result.verdict]);
  await terminal.print(flags.json ? `${JSON.stringify(result)}\n` : renderRepair(result, terminal.colors));
  terminal.warn(result.warnings);
  if (flags.out !== undefined && result.verdict === "repaired") writeWhole(flags.out, result.source);
  if (flags.out !== undefined)
    terminal.note(
      result.verdict === "repaired"
        ? `Wrote ${flags.out}, which extends ${model}.`
        : `There is no repair, so ${flags.out} was not written.`,
    );
}
