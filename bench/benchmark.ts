// Paxos beside Spin, the built-ins, and start-up.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { builtinNames } from "../dist/language/files/builtins.js";
import { markdownTable } from "./markdown.js";
import { LIMIT_SECONDS, measure, quorate, type Run } from "./measure.js";
import { plot, type Series, type Size, TOOLS } from "./plot.js";
import { cost, SAFE, spinAt, TARGET_LIMIT, Targets, UNSAFE, writePage } from "./targets.js";

const targets = new Targets();
const small = await spinAt(3, 4);
await targets.command("bmc paxos proposers=3 acceptors=5 --depth 60", SAFE, small, 1, 1024);
await targets.command("bmc paxos acceptors=50 quorum=25 --depth 106", UNSAFE, small, 1, 1024);
await targets.command("prove paxos --all-sizes", SAFE, small, 1, 1024);
// linearizability.ts measures the others.
for (const name of builtinNames().filter((each) => !/raft-kv|^objects\//.test(each)))
  await targets.command(`check ${name}`, name.startsWith("bugs/") ? UNSAFE : SAFE, small, 1);

const wide = await spinAt(2, 6);
await targets.command("explore paxos acceptors=6 --no-symmetry", /3,983,101 states/, wide, 1.5, wide.megabytes / 2);
await targets.command("explore paxos acceptors=6", SAFE, wide, 15);

const deep = await spinAt(4, 3);
await targets.command("prove paxos proposers=4 acceptors=3", SAFE, deep, 20);
await targets.command("prove paxos --no-lemmas --infer --all-sizes", SAFE, deep, 1, 2048);
targets.record(
  "the paper's 51 rows",
  await measure(process.execPath, [".bench/paper.js", "--rows-only"], /51 rows decided/, { limit: TARGET_LIMIT }),
  deep,
  1,
);

const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const broken = join(folder, "broken.qrt");
writeFileSync(broken, "protocol Broken\nrole {\n");
const node = { ...(await measure(process.execPath, ["-e", "0"], /^$/)), name: "`node -e 0`" };
await targets.command("--help", /Usage/, node, 1 / 3);
await targets.command("list", /paxos/, node, 1 / 3);
targets.record("a syntax error", await quorate(`check ${broken}`, /expected a name/), node, 1 / 3);

/** Paxos with many copies of its lemmas, which `export` loads and checks but does not translate. */
function loading(copies: number): Promise<Run> {
  const text = readFileSync("encodings/paxos.qrt", "utf8");
  const lemmas = text.slice(text.indexOf("lemma oneOfferPerRound"));
  const path = join(folder, `${copies}.qrt`);
  writeFileSync(
    path,
    text + Array.from({ length: copies }, (_, at) => lemmas.replace(/^lemma \w+/gm, `$&${at}`)).join(""),
  );
  return quorate(`export ${path} --to promela`, /proctype/);
}
const tenth = { ...(await loading(70)), name: "a tenth of it" };
targets.record("loading a file of about 800 kB", await loading(700), tenth, 0.1);
rmSync(folder, { recursive: true });

/** Once a tool runs out of time, it is not tried on larger sizes. */
async function scale(varying: keyof Size, fixed: string, sizes: Size[]): Promise<Series> {
  const rows: Series["rows"] = [];
  for (const size of sizes) {
    const row: Series["rows"][number] = { ...size };
    for (const tool of TOOLS) {
      if (rows.length > 0 && rows.at(-1)?.[tool]?.timedOut !== false) continue;
      const { proposers, acceptors } = size;
      row[tool] = await (tool === "Spin"
        ? spinAt(proposers, acceptors, LIMIT_SECONDS)
        : quorate(`${tool} paxos proposers=${proposers} acceptors=${acceptors}`, SAFE));
    }
    rows.push(row);
  }
  return { varying, fixed, rows };
}

const series = [
  await scale(
    "acceptors",
    "2 proposers",
    [2, 3, 4, 5, 6, 7, 8, 10].map((acceptors) => ({ proposers: 2, acceptors })),
  ),
  await scale(
    "proposers",
    "3 acceptors",
    [2, 3, 4, 5].map((proposers) => ({ proposers, acceptors: 3 })),
  ),
];
const scaling = [...series[0].rows, ...series[1].rows.slice(1)].map((row) => {
  const [fastest] = TOOLS.filter((tool) => row[tool]?.timedOut === false).sort(
    (a, b) => Number(row[a]?.seconds) - Number(row[b]?.seconds),
  );
  return [`${row.proposers} x ${row.acceptors}`, ...TOOLS.map((tool) => cost(row[tool])), fastest ?? "none"];
});

writeFileSync("results/scaling.svg", plot(series));
writePage("benchmark", "Benchmark", [
  `Quorate's times are for the whole process, start-up included. Spin's are for its search alone, on the hand-tuned
[model](../bench/paxos.pml), without generating or compiling the verifier. A time is the median of 9 runs below
half a second, of 3 below 8 s, and otherwise one run. Memory is the sum of the peak resident sizes of a process and
its workers, sampled every 25 ms. Speed is the peer's time divided by Quorate's, in the same run. Sizes of Paxos are
proposers x acceptors, with majority quorums.`,
  "## Growth",
  `Each tool shows that \`paxos\` is safe: \`explore\` with symmetry, \`bmc\` with no depth limit, and \`prove\` with the
file's lemmas. Except for the peers of the targets, a run is stopped after ${LIMIT_SECONDS} s, and that tool is not run on larger sizes.`,
  markdownTable([["Size", "Spin", "explore", "bmc", "prove", "Fastest"], ...scaling]),
  "![Time and memory against size](scaling.svg)",
  "## Targets",
  targets.table,
]);
