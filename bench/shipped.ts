// Protocols as their implementers write them, under plain `check`.
import { quorate } from "./measure.js";
import { SAFE, TARGET_LIMIT, Targets, UNSAFE, unit, writePage } from "./targets.js";

const MEGABYTES = 2048;
/** A row is stopped at this multiple of its target, plus a moment, so that a near miss still shows its time. */
const [SLACK, GRACE_SECONDS] = [1.25, 1];

/** `units` is the most time allowed, as a multiple of Spin's. */
type Row = [instance: string, verdict: RegExp, units: number, megabytes?: number];

const ROWS: Row[] = [
  ["shipped-raft.qrt", SAFE, 0.5],
  ["shipped-raft.qrt terms=3 entries=2", SAFE, 3],
  ["shipped-raft.qrt nodes=5 reboots=0", SAFE, 4],
  ["figure-8.qrt", UNSAFE, 1],
  ["read-index.qrt bug=1", UNSAFE, 1],
  ["read-index.qrt bug=2 entries=2", UNSAFE, 2],
  ["read-index.qrt entries=2", SAFE, 4],
  ["snapshots.qrt bug=1 entries=2", UNSAFE, 1],
  ["snapshots.qrt entries=2", SAFE, 3],
  ["kafka.qrt fix=2", SAFE, 0.4],
  ["kafka.qrt fix=2 entries=2", SAFE, 6],
  ["safekeeper.qrt terms=3 entries=3", SAFE, 3],
  ["safekeeper.qrt terms=4 entries=4 commitOld=1", UNSAFE, 6],
  ["safekeeper.qrt terms=4 entries=4", SAFE, 30, Infinity],
  ["lease-checked-by-timer.qrt", UNSAFE, 2],
  ["lease-checked-by-timer.qrt fixed=1", SAFE, 2],
  ["torn-vote-on-disk.qrt", UNSAFE, 1],
  ["torn-vote-on-disk.qrt fixed=true", SAFE, 1],
  ["lease-checked-with-timers.qrt", UNSAFE, 1],
  ["lease-checked-with-timers.qrt fixed=true", SAFE, 1],
  ["lease.qrt", SAFE, 1],
  ["lease.qrt grantFor=110000 holdFor=89900", SAFE, 1],
  ["lease.qrt holdFor=900", UNSAFE, 1],
  ["lease.qrt fromReply=true", UNSAFE, 1],
  ["lease.qrt reboots=1", UNSAFE, 1],
  ["raft-lease-read", SAFE, 1],
  ["overwritten-wal.qrt", UNSAFE, 2],
  ["overwritten-wal.qrt fixed=1", SAFE, 2],
  ["hotstuff.qrt", SAFE, 10],
  ["raft nodes=5 terms=3 entries=2", SAFE, 12, Infinity],
];

const targets = new Targets();
const spin = await unit();

for (const [instance, verdict, units, megabytes = MEGABYTES] of ROWS) {
  const folder = instance.includes(".qrt") ? "bench/models/shipped/" : "";
  const limit = SLACK * units * spin.seconds + GRACE_SECONDS;
  // A search that gives up, as for lack of memory, misses its row. Only the opposite verdict stops the benchmark.
  const run = await quorate(`check ${folder}${instance}`, new RegExp(`${verdict.source}|^unknown:`, "m"), limit);
  const label = `\`check ${instance}\`: ${verdict === SAFE ? "safe" : "unsafe"}`;
  targets.record(label, { ...run, timedOut: run.timedOut || !verdict.test(run.output) }, spin, 1 / units, megabytes);
}

const MOST_FOR_A_DISK = 10;
for (const size of ["", " terms=3"]) {
  const name = `\`check raft-shipped${size}\``;
  const peer = { ...(await quorate(`check raft-shipped${size}`, SAFE, TARGET_LIMIT)), name };
  for (const model of ["bench/models/shipped/raft-on-disk.qrt", "raft-wal"])
    await targets.command(`check ${model}${size}`, SAFE, peer, 1 / MOST_FOR_A_DISK);
}

writePage("shipped", "Protocols as they are shipped", [
  "Files are in [bench/models/shipped](../bench/models/shipped). They are written as their systems are coded, and none is adapted to the search.",
  'A target of 0.5 allows twice the peer\'s time. A run is stopped a little past its target. A time marked "over" gave no verdict, and its speed is an upper bound.',
  targets.table,
]);
