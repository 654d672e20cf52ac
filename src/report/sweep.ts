/** A sweep as a grid, as text and as CSV. */

import { showParameters } from "../model/instance.js";
import type { ParameterValue } from "../model/parameters.js";
import { plural } from "../model/wording.js";
import { isDoubtful } from "../workflows/sweep/journal.js";
import type { Summary } from "../workflows/sweep/summary.js";
import { basisLines } from "./basis.js";
import { type Colors, joinSections, paintVerdict, table } from "./text.js";

/** The last axis runs across, and the others down. The first row is the header. */
export function verdictGrid({ axes, records }: Summary): string[][] {
  const [down, across] = [axes.slice(0, -1), axes.at(-1)];
  if (across === undefined) return [["verdict"], [records[0].verdict]];
  const columns = [...new Set(records.map(({ parameters }) => parameters[across]))].sort((a, b) =>
    typeof a === "string" ? 0 : Number(a) - Number(b),
  );
  if (down.length === 0)
    return [[across, "verdict"], ...records.map(({ parameters, verdict }) => [String(parameters[across]), verdict])];
  const rows = new Map<string, Map<ParameterValue, string>>();
  for (const { parameters, verdict } of records) {
    const key = down.map((name) => parameters[name]).join();
    rows.set(key, (rows.get(key) ?? new Map<ParameterValue, string>()).set(parameters[across], verdict));
  }
  const header = [...down, ...columns.map((value, at) => (at === 0 ? `${across}=${value}` : String(value)))];
  return [
    header,
    ...[...rows].map(([key, cells]) => [...key.split(","), ...columns.map((value) => cells.get(value) ?? "")]),
  ];
}

export function smallestTable({ smallest }: Summary): string[][] {
  const rows = smallest.map(({ size, quorums, crashes }) => [
    showParameters(size) || "defaults",
    showParameters(quorums) || "none of those tried",
    crashes === undefined ? "" : String(crashes),
  ]);
  return rows.length > 0 ? [["size", "smallest safe quorum", "crashes tolerated"], ...rows] : [];
}

export function verifiedTable({ verified }: Summary): string[][] {
  const rows = verified.map(({ setting, crashes }) => [showParameters(setting) || "defaults", String(crashes)]);
  return rows.length > 0 ? [["instance", "progress verified with crashes"], ...rows] : [];
}

export function conclusions({ condition, scope, records }: Summary): string[] {
  const lines: string[] = [];
  if (condition) {
    const status = condition.proved
      ? `That it is safe there is proved for all sizes${scope}.`
      : "This only fits the grid.";
    lines.push(`Safe exactly when ${condition.text}. ${status}`);
  }
  if (scope !== undefined && !condition?.proved) lines.push(`Proved safe for all sizes${scope}.`);
  const { restsOn: basis, progress } = records.findLast(({ restsOn }) => restsOn) ?? {};
  if (basis) lines.push(`Each safe ${basisLines(basis, true, Boolean(progress)).join("; ")}.`);
  const safe = records.filter(({ verdict }) => verdict === "safe");
  const audits = [
    [safe.filter(({ audit }) => audit?.full).length, "in full"],
    [safe.filter(({ audit }) => audit && !audit.full).length, "by a sample"],
    [safe.filter(({ audit }) => !audit).length, "not at all"],
  ].flatMap(([count, how]) => (count ? [`${count} ${how}`] : []));
  if (audits.length > 0) lines.push(`Safe verdicts audited: ${audits.join(", ")}.`);
  const doubtful = records.filter(isDoubtful);
  if (doubtful.length > 0) {
    const some = doubtful
      .slice(0, 3)
      .map(({ parameters }) => showParameters(parameters))
      .join("; ");
    const advice = "Resume the sweep with --out to decide them again.";
    lines.push(
      `Release 0.1.0 gave ${plural(doubtful.length, "verdict")} here, which may be wrong: ${some}${doubtful.length > 3 ? "; ..." : "."} ${advice}`,
    );
  }
  const tally = ["safe", "unsafe", "unknown"].map(
    (wanted) => `${records.filter(({ verdict }) => verdict === wanted).length} ${wanted}`,
  );
  const open = records.find(({ verdict }) => verdict === "unknown");
  if (open) lines.push(`${showParameters(open.parameters)} is unknown: ${open.explanation.split("\n")[0]}`);
  return [...lines, `${plural(records.length, "instance")}: ${tally.join(", ")}`];
}

export function renderSweep(summary: Summary, colors: Colors): string {
  const paint = (cell: string): string => (/^(safe|unsafe|unknown)$/.test(cell) ? paintVerdict(colors, cell) : cell);
  const sections = [
    [colors.bold(summary.protocol)],
    table(verdictGrid(summary), paint),
    table(smallestTable(summary)),
    table(verifiedTable(summary)),
    conclusions(summary),
  ];
  return joinSections(sections);
}

/** Quotes what CSV needs quoted, and keeps a spreadsheet from reading a cell as a formula. */
function csvCell(value: ParameterValue | undefined): string {
  const text = typeof value === "string" && /^[=+\-@\t\r]/.test(value) ? `'${value}` : String(value ?? "");
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export const toCsv = (rows: (ParameterValue | undefined)[][]): string =>
  rows.map((row) => `${row.map(csvCell).join(",")}\n`).join("");

const RESULT_COLUMNS = ["verdict", "engine", "property", "actions", "crashes", "seconds"];

export function sweepCsv({ records, crashes }: Summary): string {
  const names = Object.keys(records[0].parameters);
  const rows = records.map((record, at) => [
    ...names.map((name) => record.parameters[name]),
    record.verdict,
    record.engine,
    ...(record.verdict === "unsafe" ? [record.property, record.trace?.length] : ["", ""]),
    crashes[at],
    record.seconds,
  ]);
  return toCsv([
    [...names.map((name) => (RESULT_COLUMNS.includes(name) ? `param:${name}` : name)), ...RESULT_COLUMNS],
    ...rows,
  ]);
}
