/** A result as text for people. */

import { type Instance, showParameters } from "../model/instance.js";
import type { Comparison, Proof, ReplayResult, Result } from "../model/result.js";
import type { Counterexample, Step } from "../model/trace.js";
import { listed, plural } from "../model/wording.js";
import { rerun } from "../semantics/replay.js";
import { basisLines } from "./basis.js";
import { proofTable } from "./proof.js";
import { stateTableLines } from "./states.js";
import { brokenHeadline, effects, headline, stateLines, witnessLines } from "./steps.js";
import { type Colors, joinSections, paintVerdict, table } from "./text.js";

const indented = (lines: string[]): string[] => lines.map((line) => `    ${line}`);

function stepLines(
  trace: Step[],
  colors: Colors,
  { stuckAfter, loopStart }: Pick<Counterexample, "stuckAfter" | "loopStart"> = {},
): string[] {
  const digits = String(trace.length).length;
  return trace.flatMap((step) => [
    ...(stuckAfter && step.step === stuckAfter + 1 ? [colors.red("  The goal is not met from here on.")] : []),
    ...(step.step === loopStart ? [colors.red("  These steps repeat for ever:")] : []),
    `  ${String(step.step).padStart(digits)}. ${colors.bold(step.actor)} ${step.fault ? colors.yellow(headline(step)) : headline(step)}`,
    ...effects(step).map(([verb, text]) => `${" ".repeat(digits + 6)}${colors.dim(verb.padEnd(5))} ${text}`),
  ]);
}

const startLines = ({ initial }: Pick<Counterexample, "initial">): string[] =>
  initial ? ["  It starts with", ...indented(stateLines(initial, []))] : [];

function brokenLines({ property, witness, stuckAfter }: Omit<Counterexample, "trace">, colors: Colors): string[] {
  return [`  ${colors.red(brokenHeadline(property, witness))}`, ...indented(witnessLines({ witness, stuckAfter }))];
}

function proofSections(proof: Proof, colors: Colors, withTable: boolean): string[][] {
  const paint = (cell: string): string => (cell === "FAILS" || cell === "false" ? colors.red(cell) : cell);
  const sections = withTable ? [table(proofTable(proof), paint)] : [];
  for (const { name, refutation } of proof.properties) {
    if (!refutation) continue;
    const heading = `Lemma ${name} is false, and here is a real trace:`;
    sections.push([
      heading,
      ...startLines(refutation),
      ...stepLines(refutation.trace, colors),
      ...brokenLines(refutation, colors),
    ]);
  }
  if (proof.inferred?.length)
    sections.push([
      "// Inferred and proved. Paste these into the file to skip inference next time.",
      ...proof.inferred,
    ]);
  const { counterexample } = proof;
  if (!counterexample) return sections;
  const before = stateLines(counterexample.variables, counterexample.messages);
  return sections.concat([
    [
      `Counterexample to induction for ${counterexample.property}. This state may be unreachable; if so, add a lemma that rules it out.`,
      before.length > 0 ? "  From a state that differs from the initial one in:" : "  From the initial state:",
      ...indented(before),
      ...stepLines([counterexample.step], colors),
      ...brokenLines(counterexample, colors),
    ],
  ]);
}

function comparisonLines(comparisons: Comparison[], colors: Colors): string[] {
  const rows = comparisons.map(({ subject, finding, agrees }) => [
    agrees ? "ok" : agrees === null ? "-" : "DIFFERS",
    subject,
    finding,
  ]);
  return table(rows, (cell) => (cell === "DIFFERS" ? colors.red(cell) : cell));
}

function statistics({
  states,
  transitions,
  depth,
  symmetricSorts = [],
  neverFired = [],
  reductions,
}: Result): string[] {
  if (states === undefined || transitions === undefined) return [];
  const symmetry = symmetricSorts.length > 0 ? `, up to renaming ${symmetricSorts.join(" and ")}` : "";
  const counts = `  ${plural(states, "state")}, ${plural(transitions, "transition")}${depth === undefined ? "" : `, depth ${depth}`}${symmetry}`;
  return [
    counts,
    ...(reductions?.length ? [`  reduced by ${listed(reductions)}`] : []),
    ...(neverFired.length > 0 ? [`  never fired: ${neverFired.join(", ")}`] : []),
  ];
}

/** The verdict comes last, where a long trace cannot push it off the screen. */
export function renderResult(
  instance: Instance,
  result: Result | ReplayResult,
  colors: Colors,
  withProofTable = true,
): string {
  const sections: string[][] = [[`${colors.bold(result.protocol)} ${showParameters(result.parameters)}`.trimEnd()]];
  if (result.engine !== "replay") {
    const { proof, comparisons, difference } = result;
    if (proof) sections.push(...proofSections(proof, colors, withProofTable));
    if (comparisons) sections.push(comparisonLines(comparisons, colors));
    if (difference?.trace)
      sections.push(["Only some of the engines find this trace:", ...stepLines(difference.trace, colors)]);
    if (difference?.variables) {
      const lines = stateLines(difference.variables, difference.messages ?? []);
      sections.push(["The state in question differs from the initial one in:", ...indented(lines)]);
    }
  }
  if ("trace" in result) {
    const { start, run } = rerun(instance, result);
    const final = run.length > 0 ? stateTableLines(instance, run.at(-1)?.state ?? start) : [];
    sections.push(
      [...startLines(result), ...stepLines(result.trace, colors, result.verdict === "unsafe" ? result : {})],
      final,
    );
  }
  if (result.verdict === "unsafe") sections.push(brokenLines(result, colors));

  const [reason, ...notes] = result.explanation.split("\n");
  const broken =
    result.verdict === "unsafe" ? `${result.property} is broken after ${plural(result.trace.length, "action")}; ` : "";
  const method = result.engine === "replay" ? "" : colors.dim(` (${result.engine}, ${result.seconds.toFixed(1)} s)`);
  const met = Object.entries(result.engine === "replay" ? {} : (result.reachable ?? {})).flatMap(([name, found]) =>
    found ? [name] : [],
  );
  const basis =
    "restsOn" in result && result.restsOn
      ? basisLines(result.restsOn, result.engine === "all-sizes", Boolean(result.progress))
      : [];
  sections.push([
    ...(result.engine === "replay" ? [] : statistics(result)),
    ...(met.length > 0 && result.verdict !== "unsafe" ? [`  reachable: ${met.join(", ")}`] : []),
    ...("progress" in result && result.progress ? [`  progress: ${Object.keys(result.progress).join(", ")}`] : []),
    ...("leftOut" in result && result.leftOut ? [`  left out: ${result.leftOut.join(", ")}`] : []),
    ...basis.map((line, at) => colors.dim(`${at > 0 ? "    " : "  "}${line}`)),
    `${colors.bold(paintVerdict(colors, result.verdict))}: ${broken}${reason}${method}`,
    ...notes.map((note) => `  ${note}`),
  ]);
  return joinSections(sections);
}
