// Three shipped protocols beside TLC, each at the largest size that TLC finishes in ten minutes.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { markdownTable, type Row } from "./markdown.js";
import { quorate } from "./measure.js";
import { cost, grouped, LONG_LIMIT, ratio, SAFE, writePage } from "./pages.js";
import { tlcOnExport } from "./tlc-runs.js";

const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const raft = join(folder, "raft-shipped.qrt");
writeFileSync(raft, readFileSync("encodings/raft-shipped.qrt", "utf8").replaceAll("lossy duplicated", "persistent"));

/** `next` is a slightly larger size. Only rounds and entries are varied. */
const SIZES = [
  { name: "raft-shipped", model: raft, size: "terms=1 entries=1", next: "terms=1 entries=2" },
  { name: "kafka", model: "kafka", size: "epochs=3 entries=1", next: "epochs=2 entries=2" },
  { name: "safekeeper", model: "safekeeper", size: "terms=2 entries=2", next: "terms=3 entries=1" },
];

/** Enough to show that a size is out of reach. */
const COUNTING_SECONDS = 20;

const countsIn = (output: string): { states: number; transitions: number } =>
  JSON.parse(/^\{.*/m.exec(output)?.[0] ?? "");

const [rows, larger]: Row[][] = [[], []];
for (const { name, model, size, next } of SIZES) {
  const whole = (at: string): string => `explore ${model} ${at} --no-symmetry --json`;
  const same = await quorate(whole(size), /"verdict":"safe"/, LONG_LIMIT);
  const { states, transitions } = countsIn(same.output);
  const check = await quorate(`check ${model} ${size}`, SAFE, LONG_LIMIT);
  const peer = await tlcOnExport(`${model} ${size}`, true, LONG_LIMIT);
  if (typeof peer === "string") throw new Error(`TLC on ${name}: ${peer}. TLA2TOOLS must name its jar`);
  if (!peer.timedOut && !peer.output.includes(` ${states} distinct states found, 0 states left`))
    throw new Error(`TLC does not count ${states} states of ${name}`);
  rows.push([
    `\`${name} ${size}\``,
    grouped(states),
    cost(peer),
    cost(same),
    ratio(same, peer),
    cost(check),
    ratio(check, peer),
  ]);
  const further = await quorate(`${whole(next)} --timeout ${COUNTING_SECONDS}`, /"transitions"/, LONG_LIMIT, 1);
  const growth = countsIn(further.output).transitions / transitions;
  const over = /"verdict":"safe"/.test(further.output) ? "" : "over ";
  larger.push([
    `\`${name} ${next}\``,
    over + growth.toFixed(1),
    `${over}${grouped((growth * peer.seconds) / 60)} minutes`,
  ]);
  console.error(rows.at(-1), larger.at(-1));
}
rmSync(folder, { recursive: true });

writePage("tlc", "Shipped protocols beside TLC", [
  "TLC checks what `export --to tla` writes for three built-ins, at the largest size that it finishes in ten minutes. `explore --no-symmetry` visits the same states, and both tools count the same number. `check` is what you would run: it gives the same verdict, with its reductions.",
  markdownTable([
    ["Instance", "States", "TLC", "`explore --no-symmetry`", "Times as fast", "`check`", "Times as fast"],
    ...rows,
  ]),
  "As it is written, `raft-shipped` has endlessly many states at every size, since its retries pile up copies of a message. So here its channels are `persistent`, which [allows the same violations](../docs/reductions.md) and is how TLA+ specifications usually model a network.",
  "The export is generated and declares no symmetry. A specification that is written by hand for TLC may well be faster; [one of Raft](logs.md) is measured too.",
  "## The next size",
  "TLC's time on these is estimated from its time above, and from the steps that `explore` counts.",
  markdownTable([["Instance", "Times as many steps", "TLC would take"], ...larger]),
]);
