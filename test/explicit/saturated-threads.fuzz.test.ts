/** Several threads must keep the states that one does, and give its answers, also when batches run out of room. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { SharedMemo } from "../../src/explicit/saturated/shared-memo.js";
import { LimitError } from "../../src/model/errors.js";
import { CODED_NEAR_MISSES } from "../support/coded-near-misses.js";
import { protocols, runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { shippedProtocols } from "../support/shipped-writer.js";
import { waitingForHelpers } from "../support/threads.js";

const SATURATED = { reduce: true, method: "saturated", maxStates: 20_000 };
const TOGETHER = { ...SATURATED, jobs: 3, soloMilliseconds: 0 };

test("on generated protocols", () => {
  const seen = waitingForHelpers();
  const verdicts = new Set();
  const rooms = fc.constantFrom(1, 5, undefined);
  const property = fc.property(fc.oneof(shippedProtocols, protocols), rooms, fc.nat(), (text, batchRoom, dice) => {
    const instance = fromText(text);
    const invariants = instance.lemmas.filter((_, at, all) => at === dice % (all.length + 1));
    try {
      const one = explore(instance, { ...SATURATED, invariants });
      fc.pre(one.verdict !== "unknown" && one.states > 10);
      const three = explore(instance, { ...TOGETHER, invariants, batchRoom });
      verdicts.add(one.verdict);
      expect(three.verdict).toBe(one.verdict);
      if (one.verdict !== "safe") return;
      expect(three.reachable).toEqual(one.reachable);
      if (`${three.abstracted}` === `${one.abstracted}`) expect(three.states).toBe(one.states);
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, runs(20, 400));
  expect([[...verdicts].sort(), seen.helped > 10]).toEqual([["safe", "unsafe"], true]);
});

test("no near miss is missed", () => {
  waitingForHelpers();
  for (const [name, text] of Object.entries(CODED_NEAR_MISSES))
    expect(explore(fromText(text), { ...TOGETHER, jobs: 2 }).verdict, name).toBe("unsafe");
});

test("the rules and the reductions that only a helper has used are reported", () => {
  const seen = waitingForHelpers();
  const instance = fromText("protocol Small extends raft-shipped\nparam terms = 2");
  const answer = (options) => {
    const { verdict, states, reductions, neverFired, reachable } = explore(instance, options);
    return { verdict, states, reductions, neverFired, reachable };
  };
  expect(answer(TOGETHER)).toEqual({ ...answer(SATURATED), verdict: "safe" });
  expect(seen.helped).toBeGreaterThan(0);
});

/** Ten states in a row, so that the threads have a batch to share. */
const fannedOut = (rules, rest = "") =>
  fromText(`protocol Fan
    var g: 0..30 = 0
    message m
    role P {
      action pick(k: 1..10) when g == 0 { g := k }
      action go when g >= 1 and g <= 10 { g := g + 10 }
      ${rules}
    }
    invariant fine: g != 28
    ${rest}`);

test("a rule that a helper ran has fired, even if the search then starts again", () => {
  waitingForHelpers();
  const instance = fannedOut(`var x: 0..99 = 0
    var y: 0..99 = 0
    action rare when g == 11 { g := 30 }
    action setX(a: 0..99) when g >= 12 and g <= 20 and x == 0 and y == 0 { x := a }
    action setY(a: 0..99) when g >= 12 and g <= 20 and y == 0 { y := a }
    action use when g == 12 and x == 99 and y == 99 { g := 29 }`);
  expect(explore(instance, { ...TOGETHER, jobs: 2 })).toMatchObject({ verdict: "safe", neverFired: [] });
});

test.each([
  ["a violation before a channel overflows", "action bad when g == 1 { g := 28 }", "unsafe"],
  ["a step that leaves its range before that", "action bad when g == 1 { g := 30 + g }", "unsafe"],
  ["the overflow itself", "", "unknown"],
])("a batch does not hide %s", (_, rule, verdict) => {
  waitingForHelpers();
  const flood = "action flood when g >= 12 and g <= 20 { for i in 1..300 { send m } }";
  const instance = fannedOut(`${rule}\n${flood}`, "invariant few: copies(m) != 7");
  const verdicts = [SATURATED, { ...TOGETHER, jobs: 2 }].map((options) => explore(instance, options).verdict);
  expect(verdicts).toEqual([verdict, verdict]);
});

test("a shared memo that cannot grow forgets new entries, and gives no wrong result", () => {
  const memo = new SharedMemo();
  memo.makeRoom(2);
  memo.isFixed = true;
  const keys = [...Array(5000).keys()];
  for (const key of keys) memo.set(key, 0, key % 3, 2 * key);
  const results = keys.map((key) => memo.get(key, 0, key % 3));
  const remembered = results.indexOf(-1);
  expect([memo.hasRoom, remembered > 1000]).toEqual([false, true]);
  memo.isFixed = false;
  memo.set(1, 1, 1, 1);
  expect(keys.map((key) => memo.get(key, 0, key % 3))).toEqual(keys.map((key) => (key < remembered ? 2 * key : -1)));
});
