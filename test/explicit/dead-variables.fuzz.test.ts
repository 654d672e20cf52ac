import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { LimitError } from "../../src/model/errors.js";
import { deadVariables } from "../../src/transforms/reductions/dead-variables.js";
import { recoveryOf } from "../../src/transforms/reductions/recovery.js";
import { reducedBy } from "../../src/transforms/reductions/reduce.js";
import { exploreClearing } from "../support/clearing.js";
import { protocols, runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { NEAR_MISSES } from "../support/near-misses.js";
import { roundProtocols } from "../support/round-writer.js";
import { shippedProtocols } from "../support/shipped-writer.js";

/** `votes` matters only while a node collects. */
const collectors = (nodes, rest = "") =>
  fromText(`protocol T
    role Node[${nodes}] {
      var isCollecting: bool = false
      var votes: set of 1..5 = {}
      action begin when not isCollecting { isCollecting := true  votes := {} }
      action collect(vote: 1..5) when isCollecting and not (vote in votes) { votes := votes + {vote} }
      action finish when isCollecting { isCollecting := false }
    }
    ${rest}`);

test("a search that grows large starts again with dead variables, and a small one does not", () => {
  // Without a message, the control graph would find them.
  const [small, large] = [2, 3].map((nodes) =>
    explore(collectors(nodes, "message unused"), { reduce: true, method: "packed", symmetry: false }),
  );
  expect(small.reductions).not.toContain("dead variables");
  expect([large.verdict, large.reductions.includes("dead variables")]).toEqual(["safe", true]);
  expect(large.states).toBe((2 ** 5 + 1) ** 3);
});

test("the searches for progress clear no dead variable", () => {
  const instance = collectors(2, "recoverable q: forall n: Node. n.isCollecting");
  const { reductions } = recoveryOf(instance, instance.protocol.progress[0]);
  expect(reducedBy(reductions, deadVariables)).toBe(reductions);
});

test("a variable that is written back is left alone if no cleared value fits its type", () => {
  const instance = fromText(`protocol T
    role A { var isOn: bool = false  var mode: {fast, slow} = fast  var isFast: bool = false
      action flip { mode := if isOn then slow else mode  isOn := not isOn }
      action begin when not isOn { mode := fast  isOn := true }
      action look when isOn { isFast := true } }
    invariant p: A.isFast or not A.isFast`);
  expect(exploreClearing(instance, { fullAudit: true }).verdict).toBe("safe");
});

test.each(Object.entries(NEAR_MISSES))("with dead variables, the search finds the violation with %s", (_, text) => {
  expect(exploreClearing(fromText(text)).verdict).toBe("unsafe");
});

test.each([
  ["as they are coded", shippedProtocols, runs(3, 300)],
  ["with rounds", roundProtocols, runs(6, 1000)],
  ["of every kind", protocols, runs(10, 1500)],
])("it gives each verdict of the plain search and passes its audit, on protocols %s", (_, texts, options) => {
  let cleared = 0;
  const property = fc.property(texts, fc.noBias(fc.nat()), (text, dice) => {
    try {
      const instance = fromText(text, {}, { forProof: true });
      for (const [at, lemma] of instance.lemmas.entries()) {
        const limits = { invariants: [lemma], maxStates: 5000 };
        const plain = explore(instance, limits);
        const reduced = exploreClearing(instance, { ...limits, fullAudit: (dice + at) % 12 === 0 });
        if (reduced.reductions.includes("dead variables")) cleared++;
        if (plain.verdict === "unknown" || reduced.verdict === "unknown") continue;
        expect(reduced.verdict, lemma.name).toBe(plain.verdict);
        if (plain.verdict !== "safe") continue;
        expect(reduced.reachable).toEqual(plain.reachable);
        expect(plain.neverFired).toEqual(expect.arrayContaining(reduced.neverFired));
      }
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, options);
  expect(cleared).toBeGreaterThan(0);
});
