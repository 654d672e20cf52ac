/** A result as text for people. */

import { printable } from "../model/errors.js";
import { type Instance, showParameters } from "../model/instance.js";
import { type AnyResult, type Comparison, isVerification, methodOf, type Proof, type Result } from "../model/result.js";
import type { Counterexample, State, Step } from "../model/trace.js";
import { listed, plural } from "../model/wording.js";
import { statesAlong } from "../semantics/replay.js";
import { auditLine } from "./audit.js";
import { basisLines, coverageLines } from "./basis.js";
import { timelineLines } from "./calls.js";
import { markLines, propertyLines, refusalLines } from "./causes.js";
import { costSections } from "./cost.js";
import { proofTable } from "./proof.js";
import { stateTableLines } from "./states.js";
import { brokenHeadline, effects, headline, stateLines, whenOf, witnessLines } from "./steps.js";
import { type Colors, joinSections, paintVerdict, table } from "./text.js";

const indented = (lines: string[]): string[] => lines.map((line) => `    ${line}`);

function stepLines(
  trace: Step[],
  colors: Colors,
  { stuckAfter, loopStart }: Pick<Counterexample, "stuckAfter" | "loopStart"> = {},
): string[] {
  const digits = String(trace.at(-1)?.step).length;
  const verbs = trace.some(({ started }) => started) ? "starts".length : "sends".length;
  return trace.flatMap((step) => [
    ...(stuckAfter && step.step === stuckAfter + 1 ? [colors.red("  The goal is not met from here on.")] : []),
    ...(step.step === loopStart ? [colors.red("  These steps repeat for ever:")] : []),
    `  ${String(step.step).padStart(digits)}. ${whenOf(step)}${colors.bold(step.actor)} ${step.fault ? colors.yellow(headline(step)) : headline(step)}`,
    ...effects(step).map(([verb, text]) => `${" ".repeat(digits + 6)}${colors.dim(verb.padEnd(verbs))} ${text}`),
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
  abstracted,
}: Result): string[] {
  const symmetry = symmetricSorts.length > 0 ? `, up to renaming ${symmetricSorts.join(" and ")}` : "";
  const counts =
    states === undefined || transitions === undefined
      ? []
      : [
          `  ${plural(states, "state")}, ${plural(transitions, "transition")}${depth === undefined ? "" : `, depth ${depth}`}${symmetry}`,
        ];
  if (counts.length === 0 && !reductions?.includes("process histories")) return [];
  return [
    ...counts,
    ...(reductions?.length ? [`  reduced by ${listed(reductions)}`] : []),
    ...(abstracted ? [`  abstracted, and so allowed to do more than in the model: ${abstracted.join(", ")}`] : []),
    ...(neverFired.length > 0 ? [`  never fired: ${neverFired.join(", ")}`] : []),
  ];
}

function verificationSections(
  { proof, comparisons, difference, whySlow }: Result,
  colors: Colors,
  withProofTable: boolean,
): string[][] {
  const sections = proof ? proofSections(proof, colors, withProofTable) : [];
  if (whySlow) sections.push(...costSections(whySlow));
  if (comparisons) sections.push(comparisonLines(comparisons, colors));
  if (difference?.trace)
    sections.push(["Only some of the engines find this trace:", ...stepLines(difference.trace, colors)]);
  if (difference?.variables) {
    const lines = stateLines(difference.variables, difference.messages ?? []);
    sections.push(["The state in question differs from the initial one in:", ...indented(lines)]);
  }
  return sections;
}

function verificationLines(result: Result, colors: Colors): string[] {
  const { reachable = {}, progress, leftOut, restsOn, audit, engine, verdict, resumedFrom } = result;
  const met = Object.keys(reachable).filter((name) => reachable[name]);
  const basis = restsOn ? basisLines(restsOn, engine === "all-sizes", Boolean(progress)) : [];
  return [
    ...statistics(result),
    ...(resumedFrom ? [`  went on from a checkpoint of ${plural(resumedFrom, "state")}`] : []),
    ...(met.length > 0 && verdict !== "unsafe" ? [`  reachable: ${met.join(", ")}`] : []),
    ...(progress ? [`  progress: ${Object.keys(progress).join(", ")}`] : []),
    ...(leftOut ? [`  left out: ${leftOut.join(", ")}`] : []),
    ...(audit ? [colors.dim(`  ${auditLine(audit)}`)] : []),
    ...basis.map((line, at) => colors.dim(`${at > 0 ? "    " : "  "}${line}`)),
  ];
}

/** Of the way to a divergence in a log, only the end says much. */
const STEPS_BEFORE_DIVERGENCE = 8;

export interface Rendering {
  withProofTable?: boolean;
  states?: State[];
}

/** The verdict comes last, where a long trace cannot push it off the screen. */
export function renderResult(
  instance: Instance,
  result: AnyResult,
  colors: Colors,
  { withProofTable = true, states }: Rendering = {},
): string {
  const sections: string[][] = [[`${colors.bold(result.protocol)} ${showParameters(result.parameters)}`.trimEnd()]];
  if (isVerification(result)) sections.push(...verificationSections(result, colors, withProofTable));
  if ("trace" in result) {
    const isCut = result.verdict === "diverges" && result.engine === "conform";
    const shown = isCut ? result.trace.slice(-STEPS_BEFORE_DIVERGENCE) : result.trace;
    const earlier = (shown[0]?.step ?? 1) - 1;
    const last = (states ?? statesAlong(instance, result)).slice(1).at(-1);
    sections.push(
      [
        ...(earlier > 0 ? [`  After ${plural(earlier, "earlier step")}:`] : startLines(result)),
        ...stepLines(shown, colors, result.verdict === "unsafe" ? result : {}),
      ],
      last ? stateTableLines(instance, last) : [],
    );
  }
  if (result.verdict === "unsafe" && result.witness.timeline)
    sections.push(timelineLines(result.witness.timeline, colors));
  if (result.verdict === "unsafe") {
    const { causes = {} } = result;
    const why = [propertyLines(causes), refusalLines(causes), markLines(causes, result.trace, colors)];
    sections.push(brokenLines(result, colors), ...why.map((lines) => lines.map((line) => `  ${line}`)));
  }

  const [reason, ...notes] = printable(result.explanation).split("\n");
  const broken =
    result.verdict === "unsafe"
      ? `${result.property} is broken after ${plural(result.trace.at(-1)?.step ?? 0, "action")}; `
      : "";
  const method = result.engine === "replay" ? "" : colors.dim(` (${methodOf(result)}, ${result.seconds.toFixed(1)} s)`);
  sections.push([
    ...(isVerification(result) ? verificationLines(result, colors) : coverageLines(result).map((line) => `  ${line}`)),
    `${colors.bold(paintVerdict(colors, result.verdict))}: ${broken}${reason}${method}`,
    ...notes.map((note) => `  ${note}`),
  ]);
  return joinSections(sections);
}
