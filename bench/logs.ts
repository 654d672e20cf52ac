// Replicated logs: the reduced search, the threads, and how far each protocol gets in a minute.
import { readFileSync } from "node:fs";
import { markdownTable, type Row } from "./markdown.js";
import { measure, quorate } from "./measure.js";
import { cost, SAFE, spinAt, Targets, UNSAFE, unit, writePage } from "./targets.js";
import { NO_TLC, tlc } from "./tlc.js";

const targets = new Targets();
const spin = await unit();
const model = (file: string): string => `bench/models/${file}`;
const raftSize = (size: string): string => size.replace(/(\d) (\d) (\d)/, "nodes=$1 terms=$2 entries=$3");
const [module, config] = ["tla", "cfg"].map((ending) => readFileSync(model(`RaftLog.${ending}`), "utf8"));
const peer = await tlc("RaftLog", module, config, /128179 distinct states/);

for (const raft of ["raft", model("raft-log.qrt")]) {
  if (peer) await targets.command(`check ${raft} ${raftSize("3 2 1")}`, SAFE, peer, 20);
  await targets.command(`check ${raft} ${raftSize("3 3 2")}`, SAFE, spin, 2);
  for (const size of ["3 4 2", "5 2 1", "4 3 2"])
    await targets.command(`check ${raft} ${raftSize(size)}`, SAFE, spin, 1 / 2, 1024);
}
await targets.command("check bugs/raft-old-term-commit", UNSAFE, spin, 1);
await targets.command(`check ${model("raft-old-term-commit.qrt")}`, UNSAFE, spin, 1);
await targets.command("check bugs/raft-change-before-commit", UNSAFE, spin, 1 / 2);
await targets.command("check bugs/viewstamped-truncate", UNSAFE, spin, 1 / 10);
await targets.command(`check ${model("tendermint.qrt")}`, SAFE, spin, 1 / 2);
await targets.command(`check ${model("tendermint.qrt")} rounds=3`, SAFE, spin, 1 / 10);
await targets.command(`check ${model("multi-paxos.qrt")}`, SAFE, spin, 2);
await targets.command("check paxos proposers=4 acceptors=3", SAFE, await spinAt(4, 3), 60);

const baseline = process.env.QUORATE_BASELINE;
for (const search of [
  `explore ${model("raft-log.qrt")} ${raftSize("3 2 1")}`,
  "explore paxos acceptors=6 --no-symmetry",
]) {
  const serial = baseline
    ? { ...(await measure(process.execPath, [baseline, ...search.split(" ")], SAFE)), name: "release 0.1.0" }
    : { ...(await quorate(`${search} --jobs 1`, SAFE)), name: "`--jobs 1`" };
  await targets.command(search, SAFE, serial, 1.5);
}

for (const [instance, engine] of [
  [`raft ${raftSize("4 3 2")}`, "explore --reduce"],
  ["paxos-basic", "explore --reduce"],
  ["paxos proposers=3 acceptors=7", "prove"],
]) {
  const best = { ...(await quorate(`${engine} ${instance}`, SAFE)), name: `\`${engine}\`` };
  await targets.command(`check ${instance}`, SAFE, best, 1 / 1.3);
}

const bounded = (room: number): string => `explore ${model("roomy-raft.qrt")} room=${room}`;
const tight = { ...(await quorate(bounded(2), SAFE)), name: "`room=2`" };
await targets.command(bounded(20), SAFE, tight, 1 / 2, 2 * tight.megabytes);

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
  "Files are in [bench/models](../bench/models). A target of 0.5 beside Spin 3 x 4 allows twice Spin's time.",
  "Plain `explore` is held against release 0.1.0 if `QUORATE_BASELINE` names its `main.js`, and else against one thread.",
  ...(peer ? [] : [NO_TLC]),
  targets.table,
  "## Reach within a minute",
  "One run each of `explore --reduce --timeout 60`. An `unknown` shows the states that it got through.",
  markdownTable([["Instance", "Verdict", "States", "Cost"], ...reach]),
]);
