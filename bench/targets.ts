// Collects measurements beside their peers and targets, and writes a page of results.
import { writeFileSync } from "node:fs";
import { markdownTable, type Row } from "./markdown.js";
import { machine, quorate, type Run, spin } from "./measure.js";

export const TARGET_LIMIT = 600;
export const [SAFE, UNSAFE] = [/^safe:/m, /^unsafe:/m];
export const seconds = (run: Run): string =>
  `${run.timedOut ? "over " : ""}${run.seconds.toFixed(run.seconds < 10 ? 2 : 0)} s`;
export const cost = (run?: Run): string => (run ? `${seconds(run)}, ${Math.round(run.megabytes)} MB` : "not run");

export type Peer = Run & { name: string };

const spinRuns = new Map<string, Peer>();
export async function spinAt(proposers: number, acceptors: number, limit = TARGET_LIMIT): Promise<Peer> {
  const name = `Spin ${proposers} x ${acceptors}`;
  const run = spinRuns.get(name) ?? { ...(await spin(proposers, acceptors, limit)), name };
  spinRuns.set(name, run);
  return run;
}

/** The peer in whose time most targets are stated. */
export const unit = (): Promise<Peer> => spinAt(3, 4);

/** `speed` is the least ratio of the peer's time to ours. */
type Goal = [peer: Peer, speed: number, megabytes?: number];

export class Targets {
  private readonly rows: Row[] = [];

  record(label: string, run: Run, ...[peer, speed, megabytes = Infinity]: Goal): void {
    const ratio = peer.seconds / run.seconds;
    const isMet = !run.timedOut && ratio >= speed && run.megabytes <= megabytes;
    const wanted = `${speed.toFixed(2)}${megabytes < Infinity ? `, in ${Math.round(megabytes)} MB` : ""}`;
    this.rows.push([
      label,
      cost(run),
      `${peer.name}: ${cost(peer)}`,
      ratio.toFixed(2),
      wanted,
      isMet ? "yes" : "**no**",
    ]);
  }

  async command(command: string, expected: RegExp, ...goal: Goal): Promise<Run> {
    const run = await quorate(command, expected, TARGET_LIMIT);
    this.record(`\`${command.replaceAll("bench/models/", "")}\``, run, ...goal);
    return run;
  }

  get table(): string {
    return markdownTable([["Work", "Quorate", "Peer", "Speed", "Target", "Met"], ...this.rows]);
  }
}

export function writePage(name: string, title: string, sections: string[]): void {
  const method = name === "benchmark" ? "" : ", by [the benchmark's method](benchmark.md)";
  const origin = `Written by \`npm run bench -- ${name}\` on ${machine()}${method}.`;
  writeFileSync(`results/${name}.md`, `${[`# ${title}`, origin, ...sections].join("\n\n")}\n`);
  console.log(`Wrote results/${name}.md`);
}
