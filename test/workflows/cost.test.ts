/** What `check --why-slow` says of the methods that a search does not try by itself. */
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { json } from "../support/cli.js";
import { fromText } from "../support/models.js";

const obstaclesTo = (reduction, { whySlow }) => whySlow.obstacles.filter((each) => each.reduction === reduction);

test("it names what ties the processes together, and nothing where they have histories", () => {
  expect(obstaclesTo("process histories", json("check chain-replication --why-slow"))).toMatchObject([
    { problem: "update is a queue", file: expect.stringContaining("chain-replication") },
  ]);
  expect(obstaclesTo("process histories", json("check raft-election --why-slow"))).toEqual([]);
});

test.each([
  ["no variable can serve as a control", "var items: list[9] of bool = []", ""],
  [
    "no role keeps its round in a variable of its own, so the steps cannot be sorted over the controls Writer.isOpen",
    "var items: list[9] of bool = []  var isOpen: bool = true  action close when isOpen { isOpen := false }",
    "and isOpen",
  ],
])("of an unfinished search without messages, it says that %s", (problem, members, guard) => {
  const instance = fromText(`protocol T
    role Writer { ${members}  action add(item: bool) when length(items) < 9 ${guard} { items := append(items, item) } }
    invariant fine: true`);
  const costUpTo = (maxStates) =>
    obstaclesTo("round order", explore(instance, { reduce: true, measuresCost: true, maxStates }));
  expect(costUpTo(50)).toEqual([expect.objectContaining({ problem: expect.stringContaining(problem), line: 2 })]);
  expect(costUpTo(Infinity)).toEqual([]);
});
