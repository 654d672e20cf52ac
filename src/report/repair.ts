/** What `repair` found, as text for people. The page shares the wording. */
import type { Judgement, Rejection, Repair, RepairResult, ReportedEdit } from "../model/diagnosis.js";
import { printable } from "../model/errors.js";
import { type Parameters, showParameters } from "../model/instance.js";
import { listed, plural } from "../model/wording.js";
import { consequenceOf, sizeBeside } from "./mutants.js";
import { type Colors, joinSections, paintVerdict } from "./text.js";

function largerLine(own: Parameters, judgement: Judgement): string {
  const { verdict, parameters, lost } = judgement;
  const finding =
    verdict === "safe"
      ? `safe${lost ? `, but ${consequenceOf(judgement)}` : ""}`
      : `${verdict === "unsafe" ? verdict : "not decided"}: ${consequenceOf(judgement)}`;
  return `At ${sizeBeside(own, parameters)} it is ${finding}.`;
}

/** All that is known of the repaired protocol, in sentences. */
export function checkedLines({ checked: [own, ...larger], holds, behaviours }: Repair): string[] {
  const claim = (names: string[], one: string, several: string): string[] =>
    names.length > 0 ? [`${listed(names)} ${names.length > 1 ? several : one}`] : [];
  const claims = [
    ...claim([...holds.invariants, ...holds.progress], "holds", "hold"),
    ...claim(holds.reachable, "is reachable", "are reachable"),
    "every rule that could fire still can",
  ];
  return [
    `At this size it is safe: ${claims.join("; ")}.`,
    ...larger.map((each) => largerLine(own.parameters, each)),
    `Of ${plural(behaviours.sampled, "random execution")} that broke nothing, ${behaviours.kept} are the same after the repair.`,
  ];
}

export const editsLine = (edits: readonly ReportedEdit[]): string =>
  edits.map(({ change, line }) => `${change} (line ${line})`).join(", and ");

export const rejectionLine = ({ edits, reason }: Rejection): string => `${editsLine(edits)}: ${reason}`;

export function renderRepair(result: RepairResult, colors: Colors): string {
  const { protocol, parameters, counterexample, rejected, verdict, explanation, seconds } = result;
  const paint = (line: string): string =>
    /^(---|\+\+\+|@@) /.test(line)
      ? colors.dim(line)
      : line[0] === "+"
        ? colors.green(line)
        : line[0] === "-"
          ? colors.red(line)
          : line;
  const plain = (lines: string[]): string[] => lines.map((line) => `  ${printable(line)}`);
  const found = result.verdict === "repaired" ? result : undefined;
  return joinSections([
    [
      `${colors.bold(protocol)} ${showParameters(parameters)}`.trimEnd(),
      ...plain(
        counterexample
          ? [`As it is, ${consequenceOf({ ...counterexample, verdict: "unsafe", parameters, explanation })}.`]
          : [],
      ),
    ],
    plain(found?.edits.map(({ file, line, change }) => `${file}:${line}: ${change}`) ?? []),
    found ? found.diff.trimEnd().split(/\r?\n/).map(printable).map(paint) : [],
    found?.alternatives.length
      ? [
          "  These work at this size too, but take away more:",
          ...plain(found.alternatives.map((each) => `  ${editsLine(each)}`)),
        ]
      : [],
    !found && rejected.length > 0
      ? ["  These were turned down:", ...plain(rejected.map((each) => `  ${rejectionLine(each)}`))]
      : [],
    [
      ...plain(found ? checkedLines(found) : []),
      `${colors.bold(paintVerdict(colors, verdict))}: ${printable(explanation)}${colors.dim(` (repair, ${seconds.toFixed(1)} s)`)}`,
    ],
  ]);
}
