// Replicated logs: the reduced search beside TLC, and how far each protocol gets in a minute.
import { readFileSync } from "node:fs";
import { markdownTable, type Row } from "./markdown.js";
import { quorate } from "./measure.js";
import { Comparisons, cost, LONG_LIMIT, labelOf, SAFE, writePage } from "./pages.js";
import { besideTlc, TLC_NOTE, tlc } from "./tlc-runs.js";

const model = (file: string): string => `bench/models/${file}`;
const raftSize = (size: string): string => size.replace(/(\d) (\d) (\d)/, "nodes=$1 terms=$2 entries=$3");
const [module, config] = ["tla", "cfg"].map((ending) => readFileSync(model(`RaftLog.${ending}`), "utf8"));
const peer = await tlc({ name: "RaftLog", module, config }, true, LONG_LIMIT);
if (typeof peer !== "string" && !/128179 distinct states/.test(peer.output)) throw new Error("TLC's count has changed");

const byHand = new Comparisons("TLC");
for (const command of ["check", "explore"]) {
  const words = `${command} ${model("raft-log.qrt")} ${raftSize("3 2 1")}`;
  byHand.add(labelOf(words), await quorate(words, SAFE), peer);
}

const exported = new Comparisons("TLC");
for (const size of ["3 4 2", "5 2 1", "4 3 2"]) await besideTlc(exported, `raft ${raftSize(size)}`, SAFE);

const REACH = [
  ...["3 4 3", "5 3 1", "5 3 2", "7 2 1"].map((size) => `raft ${raftSize(size)}`),
  "raft-reconfiguration nodes=4 terms=3 entries=2",
  "multi-paxos proposers=3 acceptors=3 slots=2",
  "multi-paxos proposers=2 acceptors=5 slots=3",
  "viewstamped replicas=3 views=3 operations=3",
  "viewstamped replicas=5 views=2 operations=2",
  "tendermint rounds=3",
  "chain-replication servers=5 writes=3",
];
const reach: Row[] = [];
for (const instance of REACH) {
  const run = await quorate(`explore ${instance} --reduce --timeout 60 --json`, /"verdict":"(safe|unknown)"/, 90, 1);
  const { verdict, states } = JSON.parse(run.output.split("\n")[0]) as { verdict: string; states: number };
  reach.push([`\`${instance}\``, verdict, states.toLocaleString("en"), cost(run)]);
}

writePage("logs", "Replicated logs", [
  "## Beside a specification that is written for TLC",
  "[RaftLog.tla](../bench/models/RaftLog.tla) is the same protocol as [raft-log.qrt](../bench/models/raft-log.qrt).",
  byHand.table,
  "## Larger sizes",
  `Times of \`check\`. ${TLC_NOTE}`,
  exported.table,
  "## Reach within a minute",
  "One run each of `explore --reduce --timeout 60`. An `unknown` shows the states that it got through. TLC was not run on these larger sizes.",
  markdownTable([["Instance", "Verdict", "States", "Cost"], ...reach]),
]);
