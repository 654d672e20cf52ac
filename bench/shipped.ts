// Protocols as their implementers write them, under plain `check`.
import { Comparisons, SAFE, UNSAFE, writePage } from "./pages.js";
import { besideTlc, TLC_NOTE } from "./tlc-runs.js";

const ROWS: [subject: string, verdict: RegExp][] = [
  ["shipped-raft.qrt", SAFE],
  ["shipped-raft.qrt terms=3 entries=2", SAFE],
  ["shipped-raft.qrt nodes=5 reboots=0", SAFE],
  ["figure-8.qrt", UNSAFE],
  ["read-index.qrt bug=1", UNSAFE],
  ["read-index.qrt bug=2 entries=2", UNSAFE],
  ["read-index.qrt entries=2", SAFE],
  ["snapshots.qrt bug=1 entries=2", UNSAFE],
  ["snapshots.qrt entries=2", SAFE],
  ["kafka.qrt fix=2", SAFE],
  ["kafka.qrt fix=2 entries=2", SAFE],
  ["safekeeper.qrt terms=3 entries=3", SAFE],
  ["safekeeper.qrt terms=4 entries=4 commitOld=1", UNSAFE],
  ["safekeeper.qrt terms=4 entries=4", SAFE],
  ["lease-checked-by-timer.qrt", UNSAFE],
  ["lease-checked-by-timer.qrt fixed=1", SAFE],
  ["torn-vote-on-disk.qrt", UNSAFE],
  ["torn-vote-on-disk.qrt fixed=true", SAFE],
  ["lease-checked-with-timers.qrt", UNSAFE],
  ["lease-checked-with-timers.qrt fixed=true", SAFE],
  ["lease.qrt", SAFE],
  ["lease.qrt grantFor=110000 holdFor=89900", SAFE],
  ["lease.qrt holdFor=900", UNSAFE],
  ["lease.qrt fromReply=true", UNSAFE],
  ["lease.qrt reboots=1", UNSAFE],
  ["overwritten-wal.qrt", UNSAFE],
  ["overwritten-wal.qrt fixed=1", SAFE],
  ["hotstuff.qrt", SAFE],
  ["raft-on-disk.qrt", SAFE],
  ["raft-shipped terms=3", SAFE],
  ["raft-wal terms=3", SAFE],
  ["raft nodes=5 terms=3 entries=2", SAFE],
];

const table = new Comparisons("TLC");
for (const [subject, verdict] of ROWS)
  await besideTlc(table, `${subject.includes(".qrt") ? "bench/models/shipped/" : ""}${subject}`, verdict);

writePage("shipped", "Protocols as they are shipped", [
  "Times of `check`. Files are in [bench/models/shipped](../bench/models/shipped). They are written as their systems are coded, and none is adapted to the search.",
  TLC_NOTE,
  table.table,
]);
