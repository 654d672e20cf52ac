// Driving real code: its speed, two Raft libraries, and guided against uniform runs. Needs Debian's golang-etcd-server-dev.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { markdownTable, type Row } from "./markdown.js";
import { measure, type Run } from "./measure.js";
import { grouped, LONG_LIMIT, seconds, timings, writePage } from "./pages.js";

const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const [etcd, liferaft] = [join(folder, "etcd"), join(folder, "liferaft")];
const env = { ...process.env, GO111MODULE: "off", GOPATH: "/usr/share/gocode" };
execFileSync("go", ["build", "-o", etcd, "adapter.go"], { cwd: "examples/etcd-raft", env });
cpSync("examples/liferaft", liferaft, { recursive: true });
execFileSync("npm", ["ci", "--ignore-scripts", "--no-audit"], { cwd: liferaft });

const manual = readFileSync("docs/implementations.md", "utf8");
for (const [, name, text] of manual.matchAll(/^```js title="(.+)"\n([\s\S]*?)^```/gm))
  writeFileSync(join(folder, name), text);

const SHIPPED = "raft-shipped terms=20 entries=20 reboots=3";
const ETCD = "raft-etcd terms=50 entries=100 batch=4 reboots=5";
const EXAMPLE = "node examples/adapter/main.js";
const argumentsOf = (words: string, adapter: string): string[] => [
  "dist/cli/main.js",
  ...`drive ${words} --json --adapter`.split(" "),
  adapter,
];
const drive = (words: string, adapter: string, verdict: string): Promise<Run> =>
  measure(process.execPath, argumentsOf(words, adapter), new RegExp(`"verdict":"${verdict}"`), {
    limit: LONG_LIMIT,
    repeats: 3,
  });
const resultOf = (output: string): { verdict: string; steps: number; schedule: { requests: unknown[] } } =>
  JSON.parse(output.split("\n")[0]);

const failures: [string, Run][] = [];
for (const [label, words, adapter] of [
  ["etcd's library, with a vote that is not stored", ETCD, `${etcd} -forget-vote`],
  ["liferaft's wrong vote", "raft-shipped terms=20 entries=20 reboots=0", `node ${liferaft}/adapter.js`],
]) {
  const run = await drive(words, adapter, "diverges");
  failures.push([`${label}, shrunk to ${resultOf(run.output).schedule.requests.length} requests`, run]);
}

const speeds: Row[] = [];
for (const [label, words, adapter] of [
  ["The manual's election, in Node", "raft-election terms=100", `FIXED=1 node ${join(folder, "adapter.mjs")}`],
  ["examples/adapter, in Node", SHIPPED, EXAMPLE],
  ["examples/etcd-raft, in Go", ETCD, etcd],
]) {
  const run = await drive(`${words} --runs 1000`, adapter, "conforms");
  const { steps } = resultOf(run.output);
  speeds.push([label, `\`${words}\``, grouped(steps), seconds(run), grouped(steps / run.seconds)]);
}
rmSync(folder, { recursive: true });

const [SEEDS, FIRST_SEED, RUNS] = [9, 101, 400];
const { BUGS } = (await import(resolve("examples/adapter/bugs.js"))) as { BUGS: object };

/** The median, and how many seeds missed the bug. */
function stepsTo(bug: string, flags: string): string {
  const found = Array.from({ length: SEEDS }, (_, at) => {
    const words = `${SHIPPED} --runs ${RUNS} --seed ${FIRST_SEED + at}${flags}`;
    const { verdict, steps } = resultOf(
      spawnSync(process.execPath, argumentsOf(words, `${EXAMPLE} ${bug}`), { encoding: "utf8" }).stdout,
    );
    return { steps, isMissed: verdict !== "diverges" };
  }).sort((a, b) => Number(a.isMissed) - Number(b.isMissed) || a.steps - b.steps);
  const [median, misses] = [found[SEEDS >> 1], found.filter(({ isMissed }) => isMissed).length];
  console.error(bug, flags, median);
  return `${median.isMissed ? "over " : ""}${grouped(median.steps)}${misses > 0 ? ` (${misses} missed)` : ""}`;
}

writePage("drive", "Driving real code", [
  "## Time to a shrunk failure",
  "No other tool was run on these libraries.",
  timings(failures),
  "## Speed",
  "Whole-process times, for 1,000 runs through an adapter that is a process. A step is a request. The runs that are made twice are not counted.",
  markdownTable([["Adapter", "Model", "Steps", "Time", "Steps a second"], ...speeds]),
  "## Guided against uniform runs",
  `Steps until each of [the planted bugs](../examples/adapter/bugs.js) shows, on \`${SHIPPED}\`. Each figure is the median of ${SEEDS} seeds, with at most ${RUNS} runs each. The guide was tuned on these bugs, with other seeds.`,
  markdownTable([
    ["Bug", "Guided", "`--uniform`"],
    ...Object.keys(BUGS).map((bug): Row => [`\`${bug}\``, stepsTo(bug, ""), stepsTo(bug, " --uniform")]),
  ]),
]);
