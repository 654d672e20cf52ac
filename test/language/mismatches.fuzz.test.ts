/** Values that are stored, sent and ranged over under other ranges and keys than those that they were made with. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { InputError, LimitError } from "../../src/model/errors.js";
import { RANGE_PROPERTY } from "../../src/model/protocol.js";
import { initialState } from "../../src/semantics/interpreter.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { allSizesObstacle, proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { induct } from "../../src/symbolic/induction/induction.js";
import { render } from "../support/designs.js";
import { mismatchedDesigns, runs } from "../support/generator.js";
import { fromText, lengthOf, referenceSearch } from "../support/models.js";

beforeAll(loadZ3);

/** The interpreter throws if it meets a value that is outside its type and that no check caught. */
function onMismatches(options, compare) {
  const property = fc.property(mismatchedDesigns, (design) => {
    const text = render({ ...design, formulas: design.truths });
    try {
      const instance = fromText(text);
      const reference = referenceSearch(instance, 200);
      fc.pre(reference !== undefined);
      compare(instance, reference);
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error instanceof fc.PreconditionFailure ? error : new Error(text, { cause: error });
    }
  });
  fc.assert(property, options);
}

test("every misfit fails a check, and the type that is worked out for a term holds its value", () =>
  onMismatches(runs(150, 5000), ({ protocol }, { brokenAt }) => {
    expect(protocol.lemmas.filter((lemma) => brokenAt(lemma) < Infinity).map(({ name }) => name)).toEqual([]);
  }));

test("the engines agree on the first misfit, and none proves that there is none", () =>
  onMismatches(runs(15, 600), (instance, { rangeErrorAt }) => {
    expect(lengthOf(explore(instance))).toBe(rangeErrorAt);
    expect(lengthOf(bmc(instance, { depth: 3 }))).toBe(rangeErrorAt);
    if (rangeErrorAt === Infinity) return;
    if (!allSizesObstacle(instance.protocol))
      expect(proveAllSizes(instance, { lemmas: [], quick: true }).verdict).not.toBe("safe");
    expect([...induct(instance, [], 1).failures.keys()].map(({ name }) => name)).toContain(RANGE_PROPERTY);
  }));

test("an initial value is refused, or it is of its type", () => {
  const outcomes = fc.sample(mismatchedDesigns, runs(150, 5000)).map(({ start, ...design }) => {
    const roles = design.roles.map((role) => ({ ...role, rules: [], variables: [...role.variables, start] }));
    const text = render({ ...design, roles, formulas: [] });
    try {
      initialState(fromText(text));
      return "starts";
    } catch (error) {
      if (!(error instanceof InputError || error instanceof LimitError)) throw new Error(text, { cause: error });
      return error.message.includes("started starts outside its range") ? "outside" : "refused";
    }
  });
  expect(outcomes).toEqual(expect.arrayContaining(["starts", "outside"]));
});
