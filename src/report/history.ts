/** The verdicts on recorded histories, as text for people. */
import { printable } from "../model/errors.js";
import type { HistoryResult } from "../model/result.js";
import { grouped, listed, plural } from "../model/wording.js";
import { timelineLines } from "./calls.js";
import { type Colors, joinSections, paintVerdict } from "./text.js";

/** Among several, a history gets one line. */
export function historyLines(result: HistoryResult, colors: Colors, isAlone: boolean): string {
  const [file, explanation] = [result.file, result.explanation].map((text) => printable(text).replaceAll("\n", " "));
  const verdict = `${colors.bold(paintVerdict(colors, result.verdict))}: ${explanation}`;
  if (!isAlone) return `${file}: ${verdict}\n`;
  return joinSections([
    [`${colors.bold(result.object)} ${file}`],
    result.verdict === "unsafe" ? timelineLines(result.timeline, colors) : [],
    [verdict + colors.dim(` (history, ${result.seconds.toFixed(1)} s)`)],
  ]);
}

export function historySummary(results: readonly HistoryResult[], unread: number): string {
  const count = (verdict: string): number => results.filter((each) => each.verdict === verdict).length;
  const parts = Object.entries({
    conforming: count("conforms"),
    unsafe: count("unsafe"),
    unknown: count("unknown"),
    unreadable: unread,
  });
  const found = parts.flatMap(([word, amount]) => (amount > 0 ? [`${grouped(amount)} ${word}`] : []));
  return `${plural(results.length + unread, "file")}: ${listed(found)}`;
}
