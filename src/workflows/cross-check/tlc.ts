/** Runs TLC on the TLA+ export, for a cross-check. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { type TlaExport, toTla } from "../../export/tla/module.js";
import { applied } from "../../export/tla/text.js";
import { valueText } from "../../export/tla/types.js";
import { groupBy } from "../../model/collections.js";
import { InputError, printable } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import type { OutsideChecker } from "./cross-check.js";
import { runTool } from "./outside.js";

export interface TlcVerdict {
  verdict: "safe" | "unsafe" | "unknown";
  states: number;
  /** What is broken, if anything. */
  kind?: "invariant" | "eventually" | "recoverable";
}

function requireTlc(): string {
  const jar = process.env.TLA2TOOLS;
  if (!jar) throw new InputError("--tlc needs TLC: set TLA2TOOLS to the path of tla2tools.jar");
  if (!existsSync(jar)) throw new InputError(printable(`TLA2TOOLS names ${jar}, which does not exist`));
  if (spawnSync("java", ["-version"]).error) throw new InputError("--tlc needs java, which is not on the PATH");
  return resolve(jar);
}

/** TLC cannot state `recoverable`. This module marks each state with the premises and goals, for its dump of the graph. */
function marking(instance: Instance, { name, config, recoverables }: TlaExport): { module: string; config: string } {
  const marks = recoverables.flatMap(({ property: { parameters }, premise, goal }) =>
    instance.combinations(parameters).map((values) => {
      const args = values.map((value, at) => valueText(parameters[at].type, value));
      return `IF ${applied(goal, args)} THEN "g" ELSE IF ${applied(premise, args)} THEN "p" ELSE "-"`;
    }),
  );
  const module = `---- MODULE Marked ----
EXTENDS ${name}
VARIABLE marks
Marks == ${marks.map((mark) => `(${mark})`).join(" \\o ")}
MarkedInit == Init /\\ marks = Marks
MarkedRule == Rule /\\ marks' = Marks'
MarkedFault == Fault /\\ marks' = Marks'
MarkedNext == MarkedRule \\/ MarkedFault
====
`;
  return {
    module,
    config: `INIT MarkedInit\nNEXT MarkedNext\n${config.replace(/^(SPECIFICATION|INVARIANT|PROPERTY) .*\n/gm, "")}`,
  };
}

function allRecover(dot: string): boolean {
  const marks = new Map(
    Array.from(dot.matchAll(/^(-?\d+) \[label=".*?\bmarks = \\"([gp-]*)/gm), ([, state, text]) => [state, text]),
  );
  const sources = groupBy(dot.matchAll(/^(-?\d+) -> (-?\d+) \[label="MarkedRule"/gm), ([, , to]) => to);
  const [first] = marks.values();
  return [...first].every((_, at) => {
    const recovering = new Set([...marks].flatMap(([state, text]) => (text[at] === "g" ? [state] : [])));
    for (const state of recovering) for (const [, from] of sources.get(state) ?? []) recovering.add(from);
    return [...marks].every(([state, text]) => text[at] !== "p" || recovering.has(state));
  });
}

/** A longer dump does not fit in a string. */
const MOST_DUMP_BYTES = 500e6;

export async function runTlc(instance: Instance, signal?: AbortSignal): Promise<TlcVerdict> {
  const jar = requireTlc();
  const folder = mkdtempSync(join(tmpdir(), "quorate-tlc-"));
  const check = async (
    name: string,
    { module, config }: { module: string; config: string },
    ...flags: string[]
  ): Promise<TlcVerdict> => {
    writeFileSync(join(folder, `${name}.tla`), module);
    writeFileSync(join(folder, `${name}.cfg`), config);
    const java = [
      `-Duser.home=${folder}`,
      `-Djava.io.tmpdir=${folder}`,
      "-XX:+UseParallelGC",
      "-Xss64m",
      "-cp",
      jar,
      "tlc2.TLC",
    ];
    const { output } = await runTool(
      "java",
      [...java, "-workers", "auto", "-lncheck", "final", ...flags, name],
      folder,
      signal,
    );
    const states = Number(
      [...output.matchAll(/([\d,]+) distinct states? found/g)].at(-1)?.[1].replaceAll(",", "") ?? 0,
    );
    if (
      /Invariant \w+ is violated|The invariant of \w+ is equal to FALSE|argument of Assert evaluated to FALSE/.test(
        output,
      )
    )
      return { verdict: "unsafe", states, kind: "invariant" };
    if (/Temporal propert.* violated/.test(output)) return { verdict: "unsafe", states, kind: "eventually" };
    if (/No error has been found/.test(output)) return { verdict: "safe", states };
    const failure = /^(Error: |\*\*\*).*/ms.exec(output)?.[0];
    if (!failure || signal?.aborted || /out of memory|too many elements|No space left/i.test(failure))
      return { verdict: "unknown", states };
    throw new Error(`TLC failed on the TLA+ export: ${failure.slice(0, 600)}`);
  };
  try {
    // With this in its home folder, TLC reports to nobody.
    mkdirSync(join(folder, ".tlaplus"));
    writeFileSync(join(folder, ".tlaplus/esc.txt"), "NO_STATISTICS\n");
    const exported = toTla(instance, "Model");
    const found = await check(exported.name, exported);
    if (found.verdict !== "safe" || exported.recoverables.length === 0) return found;
    const dump = join(folder, "graph.dot");
    const marked = await check("Marked", marking(instance, exported), "-dump", "dot,actionlabels", dump);
    if (marked.verdict !== "safe" || statSync(dump).size > MOST_DUMP_BYTES) return { ...found, verdict: "unknown" };
    return allRecover(readFileSync(dump, "utf8")) ? found : { ...found, verdict: "unsafe", kind: "recoverable" };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Throws `InputError` unless TLC can be run. */
export function tlcChecker(): OutsideChecker {
  requireTlc();
  return {
    subject: "TLC",
    async compare(instance, expected, signal) {
      const { verdict, states, kind } = await runTlc(instance, signal);
      if (verdict === "unknown") return { finding: "did not finish", agrees: null };
      // A search that stops at a broken invariant has no count to compare.
      const isWhole = kind !== "invariant";
      const sameCount = !isWhole || expected.states === undefined || states === expected.states;
      const sameKind = isWhole === (expected.verdict !== "unsafe" || expected.witness.stall !== undefined);
      const finding = `${verdict}${isWhole ? `, ${plural(states, "state")}` : ""}`;
      return { finding, agrees: verdict === expected.verdict && sameCount && sameKind };
    },
  };
}
