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
  fc.assert(property, runs(30, 400));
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
