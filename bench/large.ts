// Long searches: the gain from cores, the memory for a state, and the price of the disk and of checkpoints.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { markdownTable, type Row } from "./markdown.js";
import { measure, quorate, type Run } from "./measure.js";
import { cost, grouped, LONG_LIMIT, labelOf, ratio, SAFE, seconds, timings, writePage } from "./pages.js";

const SAFEKEEPER = "bench/models/shipped/safekeeper.qrt terms=3 entries=3";
const VIEWSTAMPED = "viewstamped replicas=5 views=2 operations=2";
const STATES = 20_000_000;
const cores = availableParallelism();
const explore = (words: string): Promise<Run> => quorate(`explore ${words}`, SAFE, LONG_LIMIT, 1);

const plain = await explore(SAFEKEEPER);
const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const prices = timings([
  ["In memory", plain],
  ["With `--checkpoint`", await explore(`${SAFEKEEPER} --checkpoint ${folder}`)],
  ["Loading that checkpoint, and its audit", await explore(`${SAFEKEEPER} --checkpoint ${folder}`)],
  ["With `--max-memory 140`, so partly on disk", await explore(`${SAFEKEEPER} --max-memory 140`)],
]);
rmSync(folder, { recursive: true });

const gains: Row[] = [];
for (const words of [
  SAFEKEEPER,
  "paxos acceptors=6 --no-symmetry",
  "tendermint rounds=3 --reduce",
  "bench/models/shipped/safekeeper.qrt terms=4 entries=3 --reduce",
  `${VIEWSTAMPED} --reduce`,
  "raft-shipped terms=4 entries=2 --reduce",
  "bench/models/shipped/kafka.qrt fix=2 --reduce",
]) {
  const [one, all] = [await explore(`${words} --jobs 1`), words === SAFEKEEPER ? plain : await explore(words)];
  const kind = /reduced by.*subsumption/.test(all.output) ? "saturated" : "packed";
  gains.push([labelOf(words), kind, seconds(one), seconds(all), ratio(all, one)]);
}

const [memories, shares]: Row[][] = [[], []];
for (const [kind, subject] of [
  ...[SAFEKEEPER, "raft terms=3 entries=2", "raft-shipped", "kafka entries=2"].map((each) => ["packed", each]),
  ["saturated", VIEWSTAMPED],
]) {
  const run = await measure(process.execPath, [".bench/probe.js", kind, subject, String(STATES)], /"bytes"/, {
    limit: LONG_LIMIT,
    repeats: 1,
  });
  const { states, bytes, words, serialShare } = JSON.parse(run.output) as Record<string, number>;
  const gainOn = (count: number): string => (1 / (serialShare + (1 - serialShare) / count)).toFixed(0);
  memories.push([
    labelOf(subject),
    kind,
    grouped(states),
    words ? 4 * words : "",
    (bytes / states).toFixed(1),
    cost(run),
  ]);
  shares.push([labelOf(subject), kind, `${(100 * serialShare).toFixed(1)}%`, gainOn(16), gainOn(64)]);
}

writePage("large", "Long searches", [
  "These compare Quorate with itself, in one run each. [Another page](tlc.md) sets the same search beside TLC, and [a third](half-billion.md) takes it to 500 million states.",
  "## Memory",
  `The packed searches are unreduced, and stopped at ${grouped(STATES)} states. The bytes are all that \`--max-memory\` counts: records, index, parts, lists and messages. The whole process takes about 100 MB more, for Node.js.`,
  markdownTable([
    ["Instance", "Search", "States", "Bytes in a whole state", "Bytes stored for each", "Whole process"],
    ...memories,
  ]),
  "## Cores",
  "Times of `explore`. Short searches gain least. Node.js spends their first seconds compiling each thread's code, and with `--jobs 1` it already uses the second core for that.",
  markdownTable([["Instance", "Search", "`--jobs 1`", `${cores} cores`, "Times as fast"], ...gains]),
  "The **serial share** is the part of a search's work during which only one thread has anything to do. It is timed inside the searches of the first table, and includes their first moments, before other threads start. The gains follow from it by Amdahl's law, and were not measured. They are upper bounds: cores also compete for memory, and for one lock when a step makes a list or a message that is new.",
  markdownTable([["Instance", "Search", "Serial share", "Gain on 16 cores", "On 64"], ...shares]),
  "## The disk, and checkpoints",
  `Times of \`explore\` on ${labelOf(SAFEKEEPER)}. The system had memory to spare for its cache of files, so a search that really has none left will be slower on disk.`,
  prices,
]);
