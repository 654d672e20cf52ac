/** Small pieces that the terminal reports share. */
import picocolors from "picocolors";

export type Colors = ReturnType<typeof picocolors.createColors>;

export function colorsFor(stream: { isTTY?: boolean }): Colors {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const isForced = Boolean(FORCE_COLOR) && FORCE_COLOR !== "0";
  return picocolors.createColors(!NO_COLOR && (isForced || (stream.isTTY === true && TERM !== "dumb")));
}

export function paintVerdict(colors: Colors, verdict: string): string {
  if (["safe", "not-reproduced", "conforms", "repaired"].includes(verdict)) return colors.green(verdict);
  return verdict === "unsafe" || verdict === "diverges" ? colors.red(verdict) : colors.yellow(verdict);
}

/** An explanation as it reads right after its verdict, which some begin by repeating. */
export const afterVerdict = (verdict: string, explanation: string): string =>
  explanation.replace(new RegExp(`^${verdict}(?![\\w-])[:,;]? *`), "");

/** Pads cells into columns. `paint` sees each cell after it is measured, so colours do not count as width. */
export function table(rows: string[][], paint: (cell: string) => string = (cell) => cell): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  return rows.map((row) =>
    `  ${row.map((cell, at) => paint(cell) + " ".repeat(widths[at] - cell.length)).join("  ")}`.trimEnd(),
  );
}

/** Leaves a blank line between the sections that have any lines. */
export const joinSections = (sections: string[][]): string =>
  `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n")}\n`;
