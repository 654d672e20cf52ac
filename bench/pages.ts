// Sets measurements beside those of other tools on the same protocol, and writes a page of results.
import { writeFileSync } from "node:fs";
import { markdownTable, type Row } from "./markdown.js";
import { machine, type Run } from "./measure.js";

export const LONG_LIMIT = 600;
export const [SAFE, UNSAFE] = [/^safe:/m, /^unsafe:/m];
export const grouped = (amount: number): string => Math.round(amount).toLocaleString("en");
export const seconds = (run: Run): string =>
  `${run.timedOut ? "over " : ""}${run.seconds.toFixed(run.seconds < 10 ? 2 : 0)} s`;
export const cost = (run?: Run): string => (run ? `${seconds(run)}, ${Math.round(run.megabytes)} MB` : "not run");
export const labelOf = (command: string): string => `\`${command.replace(/bench\/models\/(shipped\/)?/g, "")}\``;

/** How many times as long the peer took. If it was stopped, that is a lower bound. */
export function ratio(run: Run, peer: Run): string {
  const times = peer.seconds / run.seconds;
  if (run.timedOut || (peer.timedOut && times < 1)) return "";
  return `${peer.timedOut ? "over " : ""}${times.toFixed(times < 10 ? 1 : 0)}`;
}

export class Comparisons {
  private readonly rows: Row[];

  constructor(peer: string) {
    this.rows = [["Work", "Quorate", peer, "Times as fast"]];
  }

  /** In place of a run, the peer may have the reason that it has none. */
  add(label: string, run: Run, peer: Run | string): void {
    this.rows.push([label, cost(run), ...(typeof peer === "string" ? [peer, ""] : [cost(peer), ratio(run, peer)])]);
  }

  get table(): string {
    return markdownTable(this.rows);
  }
}

/** For work that no other tool here does. */
export const timings = (rows: [label: string, run: Run][]): string =>
  markdownTable([["Work", "Quorate"], ...rows.map(([label, run]) => [label, cost(run)])]);

export function writePage(name: string, title: string, sections: string[]): void {
  const origin = `Written by \`npm run bench -- ${name}\` on ${machine()}, by [this method](README.md#method).`;
  writeFileSync(`results/${name}.md`, `${[`# ${title}`, origin, ...sections].join("\n\n")}\n`);
  console.log(`Wrote results/${name}.md`);
}
