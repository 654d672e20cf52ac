/** The built-ins that follow running systems, at their default sizes, and the mistakes that those sizes show. */
import { expect, test } from "vitest";
import { check } from "../src/index.js";

test.each(["raft-shipped", "raft-read-index", "raft-kv", "raft-snapshots", "raft-wal", "kafka", "safekeeper"])(
  "%s is safe, gets somewhere and has no warning",
  async (name) => {
    const result = await check(name);
    expect(result).toMatchObject({ verdict: "safe", warnings: [] });
    expect(new Set(Object.values(result.reachable))).toEqual(new Set([true]));
  },
);

test.each([
  ["raft-shipped-old-term-commit", "stateMachineSafety"],
  ["raft-read-before-commit", "freshReads"],
  ["raft-read-without-quorum", "freshReads"],
  ["raft-kv-read-without-quorum", "atomic"],
  ["raft-kv-read-before-commit", "atomic"],
  ["raft-kv-apply-twice", "atomic"],
  ["raft-kv-follower-read", "atomic"],
  ["raft-snapshot-discards-log", "durability"],
  ["raft-wal-ack-before-sync", "stateMachineSafety"],
  ["raft-wal-count-unsynced", "stateMachineSafety"],
  ["raft-wal-vote-before-sync", "electionSafety"],
  ["raft-wal-torn-vote", "electionSafety"],
  ["kafka-truncate-to-watermark", "noLoss"],
  ["kafka-truncate-unknown-epoch", "noDivergence"],
  ["safekeeper-old-term-commit", "agreement"],
])("bugs/%s breaks %s", async (name, property) => {
  expect(await check(`bugs/${name}`)).toMatchObject({ verdict: "unsafe", property, warnings: [] });
});

test.each([
  ["raft-shipped", { terms: 4, entries: 1, batch: 1, reboots: 0 }],
  ["safekeeper", { writers: 1, terms: 4, entries: 2 }],
])("%s is safe at %j, where its old-term bug shows", async (name, parameters) => {
  expect((await check(name, { parameters })).verdict).toBe("safe");
});

test.each([
  ["raft-shipped", "Node", "def upToDate(lastTerm: Term?, lastIndex: Index) = true"],
  ["raft-shipped", "Node", "volatile var votedFor: Node? = none"],
  ["raft-shipped", "Node", "def followerCommit(c: Index, matched: Index) = max(commit, min(c, length(log)))"],
  ["safekeeper", "Writer", "def rank(k: Keeper) = votes[k].end"],
])("%s is unsafe if a %s has %s", async (base, role, change) => {
  const source = `protocol Changed extends ${base} role ${role} { ${change} }`;
  expect((await check({ source })).verdict).toBe("unsafe");
});

test("a log that neither search can finish is safe by process histories", async () => {
  const result = await check("bench/models/shipped/overwritten-wal.qrt", { parameters: { fixed: 1 } });
  expect(result).toMatchObject({ verdict: "safe", warnings: [] });
  expect(result.reductions).toContain("process histories");
  expect(Object.values(result.reachable)).toEqual([true]);
});
