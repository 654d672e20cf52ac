import { beforeAll, describe, expect, test } from "vitest";
import { stronglyConnected } from "../../src/model/components.js";
import { LimitError } from "../../src/model/errors.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { decideByHistories } from "../../src/symbolic/histories/decide.js";
import { HISTORY_NEAR_MISSES } from "../support/history-near-misses.js";
import { builtin, fromText, referenceSearch } from "../support/models.js";

beforeAll(loadZ3);

const shipped = (name, parameters) => builtin(`bench/models/shipped/${name}.qrt`, parameters);

test.each(Object.entries(HISTORY_NEAR_MISSES))("%s is not called safe", (name, text) => {
  const instance = fromText(text);
  expect(referenceSearch(instance).shortest()).toBeLessThan(Infinity);
  // These share a variable, or need the votes to be cast at just the right points of a cycle.
  const isOpen = /another process reads|allowance|a cycle/.test(name);
  expect(decideByHistories(instance).verdict).toBe(isOpen ? "unknown" : "unsafe");
});

test.each([
  ["paxos", { acceptors: 5, proposers: 3 }, "safe"],
  ["paxos", { acceptors: 4, quorum: 2 }, "unsafe"],
  ["raft-election", {}, "safe"],
  ["bugs/raft-stale-vote", {}, "unsafe"],
  ["two-phase-commit", {}, "safe"],
])("%s %j is %s", (name, parameters, verdict) => {
  expect(decideByHistories(builtin(name, parameters)).verdict).toBe(verdict);
});

test("a log that is adopted from a quorum is safe, and its witness is replayed", () => {
  expect(decideByHistories(shipped("overwritten-wal", { fixed: 1, acceptors: 3, entries: 2 }))).toMatchObject({
    verdict: "safe",
    reductions: ["process histories"],
    reachable: { carried: true },
    audit: { witnesses: ["carried"] },
  });
});

test("a trace has the corruption and the forgeries that it needs", () => {
  const { verdict, trace, reductions } = decideByHistories(shipped("hotstuff", { quorum: 2 }));
  expect([verdict, reductions]).toEqual(["unsafe", ["process histories", "early corruption", "forging on demand"]]);
  expect(new Set(trace.flatMap(({ fault }) => fault ?? []))).toEqual(new Set(["corrupt", "forge"]));
});

test("a rule that no state allows, and a property that no histories meet, are reported", () => {
  const text = `protocol Idle
    message go persistent
    role Node { var x: 0..2 = 0  action up when x == 0 { x := 1 }  on go { x := 2 } }
    invariant low: Node.x < 2
    reachable high: Node.x == 2`;
  expect(decideByHistories(fromText(text))).toMatchObject({
    verdict: "safe",
    neverFired: ["Node.go"],
    reachable: { high: false },
  });
});

test("a loop over many messages does not go one way for each set of them", () => {
  const text = `protocol Scan
    message item(k: 1..40) from Source persistent
    role Source { action emit(k: 1..40) { send item(k) } }
    role Sink { var isSeen: bool = false  action scan { for m in item(_) { isSeen := true } } }
    invariant honest: Sink.isSeen implies item(_)`;
  expect(decideByHistories(fromText(text)).verdict).toBe("safe");
  const echoing = `${text.replace("isSeen := true", "send copy(m.k)")} message copy(k: 1..40) from Sink persistent`;
  expect(() => decideByHistories(fromText(echoing))).toThrow("a rule can go too many ways");
});

describe("it gives no verdict", () => {
  test("where two messages could only cause each other", () => {
    const text = `protocol Echo
      message ping from Left persistent
      message pong from Right persistent
      role Left {
        var mode: {undecided, loud, quiet} = undecided
        action shout when mode == undecided { mode := loud  send ping }
        action hush when mode == undecided { mode := quiet }
        on pong { send ping }
      }
      role Right { on ping { send pong } }
      invariant silent: Left.mode == quiet implies not pong`;
    expect(referenceSearch(fromText(text)).shortest()).toBe(Infinity);
    expect(decideByHistories(fromText(text))).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining("no order was found"),
    });
  });

  test.each([
    ["chain-replication", "update is a queue"],
    ["bugs/duplicate-promise", "the copies of promise are counted"],
    ["safekeeper", "Writer.restart shares keeperTerm"],
  ])("on %s, since %s", (name, reason) => {
    expect(decideByHistories(builtin(name))).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining(reason),
    });
  });

  test.each([{ steps: 10 }, { steps: 1e6, effort: 1 }])("past a budget of %j", (budget) => {
    expect(() => decideByHistories(builtin("paxos"), { budget })).toThrow(LimitError);
  });
});

test("components are numbered along the edges", () => {
  const [first, second, third, fourth, fifth] = stronglyConnected([[1, 4], [2], [1, 3], [3], [3]]);
  expect(second).toBe(third);
  expect(new Set([first, second, fourth, fifth]).size).toBe(4);
  expect([first < second, first < fifth, second < fourth, fifth < fourth]).not.toContain(false);
});
