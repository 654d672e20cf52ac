import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { conform, load, simulate } from "../../src/index.js";
import { folderWith, json } from "../support/cli.js";

test("it finds a violation in an instance too large to search, and shortens it", async () => {
  const result = await simulate("raft-election", { parameters: { nodes: 9, terms: 6, quorum: 4 } });
  // Two candidates, three more votes for each, and two wins; a node that has moved on to a later term costs more.
  expect(result).toMatchObject({ verdict: "unsafe", property: "oneLeaderPerTerm" });
  expect(result.trace.filter(({ action }) => action === "Node.win")).toHaveLength(2);
  expect(result.trace.length).toBeLessThan(22);
});

test("it never says safe, and names what it did not reach", async () => {
  const source =
    "protocol T role A { var x: 0..2 = 0 action go { if x == 2 { x := 0 } else { x := 1 } } action never when x == 2 {} }";
  expect(await simulate({ source }, { runs: 5 })).toMatchObject({
    verdict: "sampled",
    runs: 5,
    unreached: ["A.go, <source>:1: x == 2 is true", "A.never"],
  });
});

test("a seed fixes the runs, and shards make the same runs as the whole", () => {
  const steps = (flags) => json(`simulate bugs/raft-forget-vote quorum=3 --runs 30 ${flags}`).steps;
  expect(steps("--seed 4 --shard 1/2") + steps("--seed 4 --shard 2/2")).toBe(steps("--seed 4"));
  expect(steps("--seed 5")).not.toBe(steps("--seed 4"));
});

test("--out writes a few traces that cover every rule, replay, and replace earlier ones", () => {
  const cwd = folderWith({ "trace-99.itf.json": "", "other.json": "" });
  expect(json("simulate raft entries=2 --out .", { cwd })).toMatchObject({
    verdict: "sampled",
    unreached: [],
    status: 0,
  });
  const files = readdirSync(cwd).filter((name) => name !== "other.json");
  const steps = files.flatMap((name) => JSON.parse(readFileSync(join(cwd, name), "utf8")).states.slice(1));
  expect(new Set(steps.map((state) => state["#meta"].quorate.action)).size).toBe(7);
  expect(files.length).toBeLessThan(5);
  expect(json(`replay raft ${files[0]}`, { cwd }).explanation).toMatch(/^all \d+ steps are possible/);
});

test.each(["viewstamped", "tendermint", "multi-paxos", "reliable-broadcast"])(
  "the steps of a run of %s are a log that conforms",
  async (name) => {
    const { traces } = await simulate(name, { runs: 30, depth: 40 });
    expect((await conform(name, [{ name: "run", events: traces[0].trace }])).verdict).toBe("conforms");
  },
);

test("a program can step through a model", () => {
  const model = load("raft-election", { parameters: { nodes: 2, quorum: 1 } });
  const [start] = model.initialStates();
  expect(model.enabledSteps(start).map(({ actor, action }) => `${actor} ${action}`)).toEqual([
    "Node 1 Node.timeout",
    "Node 2 Node.timeout",
  ]);
  const steps = [1, 2].flatMap((self) =>
    ["Node.timeout", "Node.win"].map((action) => ({ action, arguments: { self } })),
  );
  const last = steps.reduce((state, step) => model.take(state, step), start);
  expect([start.broken, last.broken, last.variables["Node[2].status"], last.messages.length]).toEqual([
    [],
    ["oneLeaderPerTerm"],
    "leader",
    4,
  ]);
  expect(() => model.take(start, steps[1])).toThrow(
    "Node.win is not enabled: the guard of Node.win needs status == candidate",
  );
});
