/** An all-sizes proof is held against `explore` at every small size that its own words claim. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { FALSE } from "../../src/model/expressions.js";
import { Instance, tryInstance } from "../../src/model/instance.js";
import { findContradiction } from "../../src/smt/first-order/instantiation.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { candidateFacts } from "../../src/symbolic/all-sizes/facts.js";
import { allSizesObstacle, proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { problemOf } from "../../src/symbolic/all-sizes/query.js";
import { render } from "../support/designs.js";
import { designs, runs } from "../support/generator.js";
import { fromFiles, fromText } from "../support/models.js";

beforeAll(loadZ3);

const SIZES = [1, 2, 3, 4].flatMap((n) => [0, 1, 2, 3].map((q) => ({ n, q })));

/** The sizes that a verdict's sentence claims, read as a user would read it. */
function claimedSizes(explanation) {
  const words = /^safe for all sizes(.*?)(;|$)/.exec(explanation)[1];
  const conditions = words
    .replace(/^ where |^, given that /, "")
    .replace(", given that ", " and ")
    .replaceAll("·", "*");
  const { protocol } = fromText(
    `protocol Claim param n = 0 param q = 0 param holds = if ${conditions || "true"} then 1 else 0`,
  );
  return SIZES.filter((size) => new Instance(protocol, size).parameters.holds === 1);
}

/** It is false, and makes sense only from some size on. Dropping it must drop that too. */
const NARROW_LEMMA = "lemma narrow: forall i: 3..n. false";

test("what is proved for all sizes holds at each size that the verdict claims", () => {
  let confirmed = 0;
  const property = fc.property(designs, (generated) => {
    const design = { ...generated, n: 3 };
    const survey = fromText(render(design), {}, { forProof: true });
    fc.pre(!allSizesObstacle(survey.protocol));
    const holds = (lemma) => explore(survey, { invariants: [lemma], maxStates: 500 }).verdict !== "unsafe";
    const formulas = design.formulas.filter((_, at) => holds(survey.protocol.lemmas[at])).slice(0, 2);
    for (const formula of formulas) {
      const text = render({ ...design, formulas: [formula], goal: undefined }, "invariant");
      const instance = fromFiles([text], NARROW_LEMMA);
      const { verdict, explanation } = proveAllSizes(instance, { lemmas: instance.protocol.lemmas, quick: true });
      const { protocol } = fromText(text);
      for (const size of verdict === "safe" ? claimedSizes(explanation) : []) {
        const context = `${explanation} at ${JSON.stringify(size)}\n${text}`;
        expect(tryInstance(protocol, size), context).toBeDefined();
        expect(explore(new Instance(protocol, size), { maxStates: 2000 }).verdict, context).not.toBe("unsafe");
        confirmed++;
      }
    }
  });
  fc.assert(property, runs(30, 600));
  expect(confirmed).toBeGreaterThan(0);
});

test("the axioms have a model: an action that fires is never shown to be impossible", () => {
  const absurd = { name: "absurd", kind: "invariant", property: { name: "absurd", formula: FALSE } };
  const property = fc.property(designs, (design) => {
    const instance = fromText(render({ ...design, formulas: [], goal: undefined }));
    const { protocol } = instance;
    fc.pre(!allSizesObstacle(protocol));
    const { neverFired } = explore(instance, { maxStates: 2000 });
    const facts = candidateFacts(protocol, []).filter(({ condition }) => instance.constant(condition));
    const fired = neverFired ? protocol.actions.filter(({ name }) => !neverFired.includes(name)) : [];
    for (const action of [undefined, ...fired])
      expect(
        findContradiction(problemOf(protocol, { goal: absurd, action, assumed: [], facts }), 300_000),
        render(design),
      ).toBeTypeOf("string");
  });
  fc.assert(property, runs(30, 600));
});
