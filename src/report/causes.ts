/** The causes of a trace, in words. The terminal gets the gist, and a page gets all of it. */
import type { Causes, Departure, Part, Refusal, StepAccount } from "../model/causes.js";
import { printable } from "../model/errors.js";
import type { Step } from "../model/trace.js";
import { listed } from "../model/wording.js";
import { headline } from "./steps.js";
import type { Colors } from "./text.js";

const [MOST_LINES, MOST_REFUSALS, LONGEST_TEXT] = [10, 3, 110];

/** What follows a part's text. */
export function findingOf({ value, detail }: Part): string {
  if (value === undefined) return "";
  return ` is ${value}${detail ? (/^(with|for|by|as) /.test(detail) ? `, ${detail}` : `: ${detail}`) : ""}`;
}

/** A part with the value of all its parts, such as an `and` that is true, adds nothing to them. A def's name does. */
function isTransparent({ text, value, detail, parts = [] }: Part): boolean {
  const isCondition = value === "true" || value === "false";
  return (
    isCondition && !detail && parts.length > 0 && !/^(not )?[\w.]+(\([^()]*\))?$/.test(text) && !text.startsWith("not ")
  );
}

/** The parts without those that only group others, whose text the reader has before them. */
export const essential = (parts: readonly Part[]): Part[] =>
  parts.flatMap((part) => {
    const inner = essential(part.parts ?? []);
    const isGroup = isTransparent(part) && !part.text.includes(" := ");
    return isGroup ? inner : [{ ...part, parts: inner }];
  });

const clipped = (text: string): string => (text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text);
const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

const treeLines = (parts: readonly Part[], depth: number): string[] =>
  depth === 0
    ? []
    : parts.flatMap((part) => [
        printable(clipped(part.text) + findingOf(part)),
        ...indented(treeLines(part.parts ?? [], depth - 1)),
      ]);

/** As deep as fits. A plain value under a condition is left to the page. */
function partLines(all: readonly Part[]): string[] {
  const conditions = (parts: readonly Part[]): Part[] =>
    parts.flatMap((part) => {
      const inner = conditions(part.parts ?? []);
      const isPlain = part.value !== undefined && !/^(true|false)$/.test(part.value) && !part.detail;
      return isPlain && inner.length === 0 ? [] : [{ ...part, parts: inner }];
    });
  const parts = conditions(essential(all));
  let depth = 1;
  while (depth < MOST_LINES && treeLines(parts, depth + 1).length <= MOST_LINES) depth++;
  return treeLines(parts, depth).slice(0, MOST_LINES);
}

export function refusalHeadline({ process, message, step, withheld = [] }: Refusal): string {
  return step === undefined
    ? `${process} ignores ${message}, as no rule takes it`
    : `In step ${step}, ${process} takes ${message}, and skips ${listed(withheld.map((text) => `"${text}"`))}`;
}

export function departureHeadline({ base, step, reason }: Departure): string {
  return step === undefined ? `${reason}.` : `The trace leaves ${base} at step ${step}: ${reason}.`;
}

export const markedStep = ({ mark }: Causes, trace: readonly Step[]): Step | undefined =>
  trace.find(({ step }) => step === mark?.step);

export const accountOf = ({ steps }: Causes, step: number): StepAccount | undefined =>
  steps?.find((each) => each.step === step);

/** The property's text, and the values of its parts. */
export function propertyLines({ property }: Causes): string[] {
  if (!property) return [];
  return [...property.source.text.split(/\r?\n/).map(printable), ...indented(partLines(property.parts))];
}

export function refusalLines({ refusals = [] }: Causes): string[] {
  return refusals
    .slice(0, MOST_REFUSALS)
    .flatMap((refusal) => [
      `${refusalHeadline(refusal)}:`,
      ...refusal.rules.flatMap(({ rule, parts }) =>
        indented(
          refusal.step
            ? partLines(parts)
            : partLines(parts).map((line) => (line.startsWith(" ") ? line : `in ${rule}, ${line}`)),
        ),
      ),
    ]);
}

export function markLines(causes: Causes, trace: readonly Step[], colors: Colors): string[] {
  const { mark, departure, refusals } = causes;
  const step = markedStep(causes, trace);
  const side = (title: string, parts: Part[] = []): string[] => {
    const lines = partLines(parts);
    return lines.length > 0 ? indented([title, ...indented(lines)]) : [];
  };
  const isRefusal = refusals?.some((each) => each.step === departure?.step);
  return [
    ...(mark && step ? [colors.bold(`Look at step ${step.step}: ${step.actor} ${headline(step)}`)] : []),
    ...(mark && mark.kind !== "departure" ? [`  ${mark.reason}`] : []),
    ...(departure
      ? indented([
          printable(departureHeadline(departure)),
          ...side("Here:", isRefusal ? [] : departure.here),
          ...side(`In ${departure.base}:`, departure.there),
        ])
      : []),
  ];
}
