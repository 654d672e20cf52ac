import { quorate } from "./measure.js";
import { SAFE, Targets, writePage } from "./targets.js";
import { NO_TLC, tlc } from "./tlc.js";

const targets = new Targets();

for (const [file, size] of [
  ["totality", "nodes=7"],
  ["paxos-recovery", "proposers=3 acceptors=4"],
  ["token-ring", "nodes=9"],
]) {
  const model = `bench/models/${file}`;
  const safety = await quorate(`explore ${model}-safety.qrt ${size}`, SAFE, 120);
  await targets.command(`explore ${model}.qrt ${size}`, SAFE, { ...safety, name: "no progress property" }, 1 / 3);
}

const instance = "reliable-broadcast-progress nodes=4";
const { text, config } = JSON.parse(
  (await quorate(`export ${instance} --to tla --json`, /MODULE/, 20, 1)).output,
) as Record<string, string>;
const peer = await tlc(
  "ReliableBroadcastProgress",
  text.replace(/^---- CONFIG.*/ms, ""),
  config,
  /No error has been found/,
);
if (peer)
  for (const flags of ["", " --no-symmetry"]) await targets.command(`explore ${instance}${flags}`, SAFE, peer, 10);

writePage("progress", "Progress", [
  "Files are in [bench/models](../bench/models). A target of 0.33 allows three times the time of the same search without its progress properties.",
  peer
    ? "TLC checks what `export --to tla` writes, with a worker for each core. If it is stopped, the speed is a lower bound."
    : NO_TLC,
  targets.table,
]);
