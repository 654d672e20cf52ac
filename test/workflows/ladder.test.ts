/** What a check that ran out of time says of smaller sizes. */
import { expect, test } from "vitest";
import { scaleParameters } from "../../src/analysis/scales.js";
import { settleSmallerSizes } from "../../src/workflows/ladder.js";
import { perform } from "../../src/workflows/perform.js";
import { builtin, fromText } from "../support/models.js";

const LEASE = `protocol Lease
param nodes = 5
param entries = 4
param spare = 3
param lease = 6
param fixed = 1
param quorum = nodes / 2 + 1
message vote from Node persistent
role Node[nodes + fixed] {
  var left: 0..lease = 0
  var slot: 0..spare = 0
  var log: list[entries] of bool
  var won: bool = false
  action vote { send vote }
  action win when count(vote) >= quorum and fixed == 1 { won := true  left := lease }
}
invariant few: count(n: Node | n.won) < 5`;

/** Only instances of up to so many nodes get a verdict. */
async function adviceOn(instance, mostNodes) {
  const tried = [];
  const run = async (job) => {
    tried.push(job.parameters);
    const task = { ...job.task, maxMilliseconds: undefined };
    return job.parameters.nodes > mostNodes ? { outcome: { verdict: "unknown" } } : perform({ ...job, task });
  };
  return { advice: await settleSmallerSizes({ run }, instance, new AbortController().signal, 0.01), tried };
}

test("a size is what sizes a type or a role, and no duration or switch", () => {
  expect(scaleParameters(fromText(LEASE).protocol)).toEqual(["nodes", "entries", "spare"]);
  expect(scaleParameters(builtin("raft").protocol)).toEqual(["nodes", "terms", "entries"]);
});

test("it keeps every other setting, and says what a smaller safe size leaves open", async () => {
  const { advice, tried } = await adviceOn(fromText(LEASE, { quorum: 2 }), 3);
  for (const parameters of tried) expect(parameters).toMatchObject({ lease: 6, fixed: 1, quorum: 2 });
  expect(advice).toEqual([
    "a smaller size was settled: nodes=3 entries=4 spare=3 lease=6 fixed=1 quorum=2 is safe",
    "that leaves open every violation that needs nodes above 3",
  ]);
});

test("a smaller size that is unsafe does not speak for the one that was asked about", async () => {
  const { advice } = await adviceOn(fromText(LEASE, { nodes: 9 }), 4);
  expect(advice).toEqual([
    expect.stringMatching(/nodes=4 .* is unsafe$/),
    expect.stringMatching(/few breaks; .* still open$/),
  ]);
});

test.each([
  ["has one member", {}, 1],
  ["can form no quorum", { quorum: 5 }, 3],
])("it names no size that %s", async (_, parameters, mostNodes) => {
  expect((await adviceOn(fromText(LEASE, parameters), mostNodes)).advice).toEqual([]);
});
