/** What `mutate` found, as text for people. The page shares the wording. */
import { groupBy } from "../model/collections.js";
import { catchOf, isNoticed, type Judgement, type Mutant, type MutateResult } from "../model/diagnosis.js";
import { printable } from "../model/errors.js";
import { type Parameters, showParameters } from "../model/instance.js";
import { RANGE_PROPERTY, type SourceFile } from "../model/protocol.js";
import { listed, plural } from "../model/wording.js";
import { type Colors, joinSections, paintVerdict } from "./text.js";

export type Finding = "needed" | "larger" | "unnoticed" | "undecided";

export const findingOf = (mutant: Mutant): Finding =>
  isNoticed(mutant) ? "needed" : mutant.caughtAt ? "larger" : mutant.verdict === "safe" ? "unnoticed" : "undecided";

export const LABELS: Record<Finding, string> = {
  needed: "caught",
  larger: "too small",
  unnoticed: "unnoticed",
  undecided: "undecided",
};

/** Only the parameters that differ. */
export const sizeBeside = (own: Parameters, other: Parameters): string =>
  showParameters(Object.fromEntries(Object.entries(other).filter(([name, value]) => own[name] !== value)));

export function consequenceOf(judgement: Judgement): string {
  if (judgement.verdict === "unsafe") {
    const steps = plural(judgement.trace.length, "step");
    return judgement.property === RANGE_PROPERTY
      ? `a value leaves its range after ${steps}`
      : `${judgement.property} breaks after ${steps}`;
  }
  return judgement.lost ? `${listed(judgement.lost)} can no longer come about` : judgement.explanation.split("\n")[0];
}

export function describeFinding(mutant: Mutant): string {
  const { parameters, larger = [], verdict } = mutant;
  const caught = catchOf(mutant);
  if (caught === mutant || verdict === "unknown") return consequenceOf(mutant);
  if (caught) return `unnoticed here, but at ${sizeBeside(parameters, caught.parameters)} ${consequenceOf(caught)}`;
  const open = larger
    .filter((each) => each.verdict === "unknown")
    .map((each) => sizeBeside(parameters, each.parameters));
  return open.length > 0 ? `not decided at ${open.join("; ")}` : "";
}

/** What the larger sizes showed, in sentences. */
export function sizeLines({ parameters, sizes, smallestSize, mutants }: MutateResult): string[] {
  const named = (verdict: Judgement["verdict"]): string[] =>
    sizes.filter((each) => each.verdict === verdict).map((each) => sizeBeside(parameters, each.parameters));
  const tried = new Set(
    mutants.flatMap(({ larger = [] }) => larger.map((each) => sizeBeside(parameters, each.parameters))),
  );
  const unnoticed = mutants.filter((each) => findingOf(each) === "unnoticed").length;
  const isLarger = smallestSize && sizeBeside(parameters, smallestSize) !== "";
  const but = unnoticed > 0 ? ` but the ${unnoticed} that no size did` : "";
  const catching = [
    ...new Set(mutants.flatMap(({ caughtAt }) => (caughtAt ? [sizeBeside(parameters, caughtAt)] : []))),
  ];
  const isSplit = !smallestSize && catching.length > 0;
  return [
    ...(tried.size > 0
      ? [`Unnoticed mutants were tried again at ${plural(tried.size, "larger size")}: ${[...tried].join("; ")}.`]
      : []),
    ...(named("unsafe").length > 0 ? [`The protocol itself is unsafe at ${named("unsafe").join("; ")}.`] : []),
    ...(named("unknown").length > 0
      ? [
          `The protocol itself was not decided at ${named("unknown").join("; ")}. To wait longer, use --instance-timeout.`,
        ]
      : []),
    ...(isLarger
      ? [`This size is too small. Use ${showParameters(smallestSize)}, which catches every mutant${but}.`]
      : []),
    ...(isSplit
      ? [`No one size was found that catches them all. Check this one, and also ${catching.join("; ")}.`]
      : []),
    ...(unnoticed > 0
      ? [
          "An unnoticed mutant lacks something that these properties do not need, or that only a still larger size needs.",
        ]
      : []),
  ];
}

export function renderMutants(
  result: MutateResult,
  sources: readonly SourceFile[],
  colors: Colors,
  hint: string[],
): string {
  const { protocol, parameters, mutants, verdict, explanation, seconds } = result;
  const paints = { needed: colors.green, larger: colors.red, unnoticed: colors.yellow, undecided: colors.yellow };
  const [lineDigits, digits] = [mutants.map(({ line }) => line), mutants.map(({ number }) => number)].map(
    (all) => String(Math.max(0, ...all)).length,
  );
  const gutter = (line: number | ""): string => colors.dim(`  ${String(line).padStart(lineDigits)} |`);
  const files = Array.from(
    groupBy(mutants, ({ file }) => file),
    ([file, own]) => {
      const lines = sources.find(({ path }) => path === file)?.text.split("\n") ?? [];
      return [
        colors.bold(printable(file)),
        ...Array.from(groupBy(own, ({ line }) => line)).flatMap(([line, here]) => [
          `${gutter(line)} ${printable(lines[line - 1].trim())}`,
          ...here.map((mutant) => {
            const [finding, why] = [findingOf(mutant), describeFinding(mutant)];
            const label = paints[finding](LABELS[finding].padEnd(LABELS.unnoticed.length));
            return `${gutter("")}   ${label} ${`#${mutant.number}`.padEnd(digits + 1)} ${printable(mutant.change + (why && `: ${why}`))}`;
          }),
        ]),
      ];
    },
  );
  return joinSections([
    [`${colors.bold(protocol)} ${showParameters(parameters)}`.trimEnd()],
    ...files,
    [
      ...[...sizeLines(result), ...hint].map((line) => `  ${printable(line)}`),
      `${colors.bold(paintVerdict(colors, verdict))}: ${printable(explanation)}${colors.dim(` (mutate, ${seconds.toFixed(1)} s)`)}`,
    ],
  ]);
}
