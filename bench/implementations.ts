// Checking logs, and finding bugs by random runs.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { electionLogs } from "./elections.js";
import { markdownTable, type Row } from "./markdown.js";
import { quorate, type Run } from "./measure.js";
import { LONG_LIMIT, seconds, timings, writePage } from "./pages.js";

const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));

function conform(events: number, isDamaged = false): Promise<Run> {
  const logs = electionLogs(events);
  if (isDamaged) logs[1].splice(logs[1].length >> 1, 1, { actor: "Node 2", state: { term: 1 } });
  const paths = logs.map((log, at) => {
    const path = join(folder, `${at}.jsonl`);
    writeFileSync(path, log.map((event) => `${JSON.stringify(event)}\n`).join(""));
    return path;
  });
  return quorate(
    `conform raft-election ${paths.join(" ")} nodes=5 terms=100000`,
    isDamaged ? /^diverges: .*1\.jsonl/m : /^conforms/m,
    LONG_LIMIT,
  );
}

const logs = timings([
  ["20,000 events that conform", await conform(20_000)],
  ["20,000 events with one bad line", await conform(20_000, true)],
  ["200,000 events that conform", await conform(200_000)],
]);
rmSync(folder, { recursive: true });

const HUNT_SECONDS = 15;
const hunts: Row[] = [];
for (const instance of [
  "bugs/forget-promise",
  "bugs/raft-old-term-commit",
  "bugs/raft-change-before-commit",
  "bugs/tendermint-no-lock",
  "paxos proposers=5 acceptors=10 quorum=5",
  "raft nodes=7 terms=5 entries=3 quorum=3",
  "bugs/raft-forget-vote nodes=7 terms=5",
  "viewstamped replicas=7 quorum=3",
]) {
  const times: string[] = [];
  for (const command of ["check", "simulate --runs 100000000"]) {
    const run = await quorate(
      `${command} ${instance} --timeout ${HUNT_SECONDS}`,
      /^(unsafe|unknown)/m,
      2 * HUNT_SECONDS,
      1,
    );
    times.push(/^unsafe/m.test(run.output) ? seconds(run) : "not found");
  }
  hunts.push([`\`${instance}\``, ...times]);
}

writePage("implementations", "Logs and random runs", [
  "`conform raft-election nodes=5 terms=100000`, on one file for each node of [a generated run](../bench/elections.ts). No other tool was run on these logs.",
  logs,
  "## Time to a violation",
  `One run each, for at most ${HUNT_SECONDS} s.`,
  markdownTable([["Instance", "check", "simulate"], ...hunts]),
]);
