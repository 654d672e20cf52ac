/** What `check` makes of smaller sizes: traces to lift, and advice for when it runs out of time. */
import { expect, test } from "vitest";
import { scaleParameters } from "../../src/analysis/scales.js";
import { rerun } from "../../src/semantics/replay.js";
import { seekAsShard, seekViolation } from "../../src/workflows/falsification.js";
import { perform } from "../../src/workflows/perform.js";
import { Sizes } from "../../src/workflows/sizes.js";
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

const AT_ONCE = { start: 0, urgentFrom: 0, urgentUntil: Infinity, lastUntil: Infinity, job: Infinity };
const UNKNOWN = { outcome: { verdict: "unknown" } };

/** Only the jobs that `isDone` picks are done. */
async function findingsOn(instance, isDone) {
  const tried = [];
  const run = async (job) => {
    tried.push(job.parameters);
    return isDone(job) ? perform(job) : UNKNOWN;
  };
  return { ...(await seekViolation({ run }, instance, new AbortController().signal, AT_ONCE)), tried };
}

/** Only full searches of up to so many nodes get a verdict. */
const adviceOn = (instance, mostNodes) =>
  findingsOn(instance, ({ task, parameters }) => task.kind === "explore" && parameters.nodes <= mostNodes);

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

test("a violation that was not lifted does not speak for the one that was asked about", async () => {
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

test.each(["explore", "falsify"])(
  "a smaller size's violation, from %s, becomes one of the size asked about",
  async (kind) => {
    const instance = builtin("bugs/raft-forget-vote", { nodes: 5, terms: 3 });
    const isDone = ({ task, parameters }) => task.smaller || (task.kind === kind && parameters.nodes < 5);
    const { violation } = await findingsOn(instance, isDone);
    expect(violation.explanation).toMatch(/^a violation at nodes=3 .* was lifted to this size$/);
    expect(rerun(instance, violation).violated).toBe(true);
  },
);

test("a size that is safe stays so, although a smaller one is not", async () => {
  const text = `protocol Pair param nodes = 2
    role Node[nodes] { var up: bool = false  action rise when count(n: Node | n.up) < 2 { up := true } }
    invariant someoneRests: exists n: Node. not n.up`;
  expect(await findingsOn(fromText(text, { nodes: 4 }), () => true)).toMatchObject({
    violation: undefined,
    advice: [expect.stringMatching(/nodes=2 is unsafe$/), expect.stringMatching(/still open$/)],
  });
});

test("a guided search starts at the defaults, and tries many members and many rounds apart", () => {
  const sizes = new Sizes(builtin("raft", { nodes: 5, terms: 5, entries: 3 })).promising();
  expect([...sizes.keys()].map(({ parameters: { nodes, terms, entries } }) => `${nodes} ${terms} ${entries}`)).toEqual([
    "3 3 2",
    "5 2 2",
    "3 5 2",
    "3 5 3",
    "5 5 3",
  ]);
});

test("no two shards, and no two cores of one, make the same guided search", async () => {
  const instance = fromText(LEASE);
  const seeds = [];
  const run = async ({ task }) => {
    if (task.kind === "falsify") seeds.push(task.seed);
    return { ...UNKNOWN, isExhausted: seeds.length % 7 === 0 };
  };
  const { signal } = new AbortController();
  await seekViolation({ run }, instance, signal, AT_ONCE);
  for (const [index, cores] of [
    [2, 3],
    [3, 1],
    [4, 2],
  ])
    await seekAsShard({ run }, instance, signal, AT_ONCE, { index, cores });
  expect(seeds.length).toBeGreaterThan(20);
  expect(new Set(seeds).size).toBe(seeds.length);
});
