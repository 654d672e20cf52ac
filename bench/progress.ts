// What progress properties cost, beside TLC and beside the same search without them.

import { toTla } from "../dist/export/tla/module.js";
import { markdownTable, type Row } from "./markdown.js";
import { quorate } from "./measure.js";
import { Comparisons, cost, LONG_LIMIT, labelOf, SAFE, writePage } from "./pages.js";
import { instanceOf, tlc } from "./tlc-runs.js";

const rows: Row[] = [];
for (const [file, size] of [
  ["totality", "nodes=7"],
  ["paxos-recovery", "proposers=3 acceptors=4"],
  ["token-ring", "nodes=9"],
]) {
  const explore = (ending: string): string => `explore bench/models/${file}${ending}.qrt ${size}`;
  const runs = [await quorate(explore(""), SAFE, LONG_LIMIT), await quorate(explore("-safety"), SAFE, LONG_LIMIT)];
  rows.push([labelOf(explore("")), ...runs.map(cost)]);
}

const subject = "reliable-broadcast-progress nodes=4";
const [table, peer] = [new Comparisons("TLC"), await tlc(toTla(instanceOf(subject)), true, LONG_LIMIT)];
for (const words of [`explore ${subject}`, `explore ${subject} --no-symmetry`])
  table.add(labelOf(words), await quorate(words, SAFE, LONG_LIMIT), peer);

writePage("progress", "Progress", [
  "## Beside TLC",
  "TLC checks what `export --to tla` writes.",
  table.table,
  "## What progress adds to a search",
  "Files are in [bench/models](../bench/models).",
  markdownTable([["Work", "With its progress properties", "Without them"], ...rows]),
]);
