import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { unknown } from "../../src/model/result.js";
import { Circuit, TRUE } from "../../src/smt/circuits/circuit.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import * as dependence from "../../src/symbolic/bmc/dependence.js";
import { Effect } from "../../src/symbolic/encoding/effect.js";
import { InductionStep } from "../../src/symbolic/induction/obligations.js";
import { crossCheck } from "../../src/workflows/cross-check/cross-check.js";
import { perform } from "../../src/workflows/perform.js";
import { builtin } from "../support/models.js";

beforeAll(loadZ3);
afterEach(() => vi.restoreAllMocks());

/** In this process, where a fault can be planted. */
const here = { run: (job) => perform(job) };

const differing = ({ comparisons }) =>
  comparisons.filter(({ agrees }) => agrees === false).map(({ subject }) => subject);

test.each([
  ["paxos", { acceptors: 2 }, "safe"],
  ["paxos", { acceptors: 2, quorum: 1 }, "unsafe"],
  ["flexible-paxos", { acceptors: 2, quorum1: 1, quorum2: 2 }, "safe"],
  ["fast-paxos", { acceptors: 2 }, "safe"],
  ["fast-paxos", { acceptors: 2, fastQuorum: 1 }, "unsafe"],
  ["two-phase-commit", {}, "safe"],
  ["raft-election", {}, "safe"],
  ["reliable-broadcast", { nodes: 3, faulty: 1, echoQuorum: 2 }, "safe"],
  ["reliable-broadcast", { nodes: 2, echoQuorum: 1 }, "unsafe"],
  ["bugs/duplicate-promise", { acceptors: 2 }, "safe"],
  ["bugs/forget-promise", {}, "unsafe"],
  ["bugs/raft-stale-vote", {}, "unsafe"],
])("the engines agree that %s %j is %s", async (name, parameters, verdict) => {
  const outcome = await crossCheck(here, builtin(name, parameters));
  expect([outcome.verdict, differing(outcome)]).toEqual([verdict, []]);
  expect(outcome.comparisons.find(({ subject }) => subject === "bmc").agrees).toBe(true);
});

function shiftCounts(shift) {
  const { atLeast } = Circuit.prototype;
  vi.spyOn(Circuit.prototype, "atLeast").mockImplementation(function (wanted, literals, weights) {
    return atLeast.call(this, weights ? wanted + shift : wanted, literals, weights);
  });
}

test.each([
  ["counting guards that want one too many", { quorum: 1 }, () => shiftCounts(1), "bmc"],
  ["counting guards that want one too few", {}, () => shiftCounts(-1), "bmc"],
  [
    "a receive that does not consume",
    {},
    () => vi.spyOn(Effect.prototype, "consume").mockReturnValue(),
    "reachable states",
  ],
  [
    "a dependence that is missed",
    { quorum: 1 },
    () =>
      vi
        .spyOn(dependence, "dependencies")
        .mockImplementation((_, actions) => actions.map((_each, on) => [{ on, onlyForRoom: false }])),
    "reachable states",
  ],
  [
    "an induction step that nothing can break",
    { quorum: 1 },
    () => vi.spyOn(InductionStep.prototype, "broken").mockReturnValue(TRUE ^ 1),
    "prove",
  ],
])("a planted fault is caught: %s", async (_, parameters, plant, subject) => {
  plant();
  const outcome = await crossCheck(here, builtin("paxos", { acceptors: 2, ...parameters }));
  expect(differing(outcome)).toContain(subject);
  expect(outcome).toMatchObject({ verdict: "unknown", difference: expect.anything() });
});

test("a comparison that would take all the time gets only its share, and the outside checker is reached", async () => {
  const stalling = {
    run: (job, { signal }) =>
      job.task.subject === "bmc"
        ? new Promise((resolve) =>
            signal.addEventListener("abort", () => resolve({ outcome: unknown("bmc", "stopped") })),
          )
        : perform(job),
  };
  const outside = [{ subject: "Other", compare: async (_, { states }) => ({ finding: `${states}`, agrees: true }) }];
  const options = { outside, endsAt: Date.now() + 20_000 };
  const { verdict, comparisons } = await crossCheck(stalling, builtin("two-phase-commit"), {}, options);
  expect([verdict, comparisons.at(-1)]).toEqual(["safe", { subject: "Other", finding: "288", agrees: true }]);
  expect(comparisons.find(({ subject }) => subject === "bmc").finding).toMatch(
    /did not finish in its share of the time/,
  );
});
