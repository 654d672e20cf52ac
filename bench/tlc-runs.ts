// Times TLC, if TLA2TOOLS names its jar.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { toTla } from "../dist/export/tla/module.js";
import { compile } from "../dist/language/compile.js";
import { loadSources } from "../dist/language/files/load.js";
import { InputError, LimitError } from "../dist/model/errors.js";
import { Instance } from "../dist/model/instance.js";
import { hasTimers } from "../dist/model/timers.js";
import { findGrowth } from "../dist/workflows/growth.js";
import { measure, quorate, type Run } from "./measure.js";
import { type Comparisons, LONG_LIMIT, labelOf, SAFE } from "./pages.js";

const SHORT_LIMIT = 10;
export const TLC_NOTE = `TLC checks what \`export --to tla\` writes, and is stopped after ${SHORT_LIMIT} s. [Given ten minutes](tlc.md), it finishes only small sizes of such protocols.`;

const [HOLDS, BREAKS] = [/No error has been found/, /(is|were) violated/];

export interface Specification {
  name: string;
  module: string;
  config: string;
}

/** Its run, or why there is none. */
export async function tlc(
  { name, module, config }: Specification,
  isSafe: boolean,
  limit: number,
): Promise<Run | string> {
  const jar = process.env.TLA2TOOLS;
  if (!jar) return "not run";
  const cwd = mkdtempSync(join(tmpdir(), "quorate-bench-"));
  try {
    mkdirSync(join(cwd, ".tlaplus"));
    writeFileSync(join(cwd, ".tlaplus/esc.txt"), "NO_STATISTICS\n");
    writeFileSync(join(cwd, `${name}.tla`), module);
    writeFileSync(join(cwd, `${name}.cfg`), config);
    const java = [`-Duser.home=${cwd}`, "-XX:+UseParallelGC", "-cp", resolve(jar), "tlc2.TLC"];
    const args = [...java, "-workers", "auto", "-deadlock", "-cleanup", "-lncheck", "final", name];
    const run = await measure("java", args, /Finished in/, { cwd, limit, repeats: 1, label: `TLC ${name}` });
    if ((isSafe ? BREAKS : HOLDS).test(run.output))
      throw new Error(`TLC disagrees on ${name}:\n${run.output.slice(-500)}`);
    return run.timedOut || (isSafe ? HOLDS : BREAKS).test(run.output) ? run : "stops with an error";
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** `subject` is a model and its settings, as on the command line. */
export function instanceOf(subject: string): Instance {
  const [model, ...settings] = subject.split(" ");
  const values = settings.map((each) => each.split("=")).map(([name, value]) => [name, JSON.parse(value)]);
  return new Instance(compile(loadSources(model)), Object.fromEntries(values));
}

export async function tlcOnExport(subject: string, isSafe: boolean, limit = SHORT_LIMIT): Promise<Run | string> {
  const instance = instanceOf(subject);
  if (hasTimers(instance.protocol)) return "the export has no time";
  if (instance.protocol.progress.some(({ kind }) => kind === "recoverable")) return "the export has no `recoverable`";
  if (isSafe && findGrowth(instance, false).length > 0) return "would never end";
  try {
    return await tlc(toTla(instance), isSafe, limit);
  } catch (error) {
    if (error instanceof InputError || error instanceof LimitError) return "no export";
    throw error;
  }
}

/** Adds a row for `check`. */
export async function besideTlc(table: Comparisons, subject: string, verdict: RegExp): Promise<void> {
  const run = await quorate(`check ${subject}`, verdict, LONG_LIMIT);
  table.add(
    `${labelOf(subject)}: ${verdict === SAFE ? "safe" : "unsafe"}`,
    run,
    await tlcOnExport(subject, verdict === SAFE),
  );
}
