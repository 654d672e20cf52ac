// Paxos beside Spin, the built-ins beside TLC, and start-up.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { builtinNames } from "../dist/language/files/builtins.js";
import { markdownTable } from "./markdown.js";
import { LIMIT_SECONDS, measure, quorate, type Run, spin } from "./measure.js";
import { Comparisons, cost, LONG_LIMIT, labelOf, SAFE, timings, UNSAFE, writePage } from "./pages.js";
import { plot, type Series, type Size, TOOLS } from "./plot.js";
import { besideTlc, TLC_NOTE } from "./tlc-runs.js";

const spinRuns = new Map<string, Run>();
async function spinAt(proposers: number, acceptors: number, limit = LONG_LIMIT): Promise<Run> {
  const key = `${proposers} ${acceptors}`;
  const run = spinRuns.get(key) ?? (await spin(proposers, acceptors, limit));
  spinRuns.set(key, run);
  return run;
}

const paxos = new Comparisons("Spin");
for (const [command, proposers, acceptors, expected] of [
  ["check", 3, 4, SAFE],
  ["check", 4, 3, SAFE],
  ["explore --no-symmetry", 2, 6, /3,983,101 states/],
] as const) {
  const words = `${command} paxos proposers=${proposers} acceptors=${acceptors}`;
  const peer = await spinAt(proposers, acceptors);
  paxos.add(labelOf(words), await quorate(words, expected, LONG_LIMIT), peer);
}

const builtins = new Comparisons("TLC");
// linearizability.ts measures the others.
for (const name of builtinNames().filter((each) => !/raft-kv|^objects\//.test(each)))
  await besideTlc(builtins, name, name.startsWith("bugs/") ? UNSAFE : SAFE);

const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const broken = join(folder, "broken.qrt");
writeFileSync(broken, "protocol Broken\nrole {\n");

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
const startUp = timings([
  ["Node.js alone, as `node -e 0`", await measure(process.execPath, ["-e", "0"], /^$/)],
  ["`--help`", await quorate("--help", /Usage/)],
  ["A syntax error", await quorate(`check ${broken}`, /expected a name/)],
  ["Loading a file of about 800 kB", await loading(700)],
]);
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
writePage("benchmark", "Paxos and the built-ins", [
  "## Paxos beside Spin",
  "Spin runs a [model](../bench/paxos.pml) that is tuned by hand. Its time is for its search alone, without generating or compiling the verifier. Quorums are majorities.",
  paxos.table,
  "## Growth",
  `Each tool shows that \`paxos\` is safe: \`explore\` with symmetry, \`bmc\` with no depth limit, and \`prove\` with the
file's lemmas. Sizes are proposers x acceptors. Except for Spin's runs above, a run is stopped after ${LIMIT_SECONDS} s, and that tool is not run on larger sizes.`,
  markdownTable([["Size", "Spin", "explore", "bmc", "prove", "Fastest"], ...scaling]),
  "![Time and memory against size](scaling.svg)",
  "## The built-ins beside TLC",
  `Times of \`check\`, at each file's own size. ${TLC_NOTE}`,
  builtins.table,
  "## Start-up",
  startUp,
]);
