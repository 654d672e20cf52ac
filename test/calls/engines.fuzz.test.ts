/** Every engine and reduction against the plain search, on generated stores that mark their calls. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { seededRandom } from "../../src/model/random.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { runs } from "../support/generator.js";
import { countOrbits, fromText, lengthOf, referenceSearch } from "../support/models.js";
import { storeFrom } from "../support/store-writer.js";

beforeAll(loadZ3);

const stores = fc.noBias(fc.nat()).map((seed) => storeFrom(seededRandom(seed)));

test("the reduced searches keep real-time order, and every answer that can still matter", () => {
  const verdicts = { safe: 0, unsafe: 0 };
  const property = fc.property(stores, (text) => {
    const instance = fromText(text);
    const { verdict } = explore(instance, { symmetry: false });
    verdicts[verdict]++;
    for (const method of ["packed", "saturated"])
      expect(explore(instance, { reduce: true, method }).verdict).toBe(verdict);
  });
  fc.assert(property, runs(120, 3000));
  expect(Math.min(verdicts.safe, verdicts.unsafe)).toBeGreaterThan(25);
});

test("the plain search, symmetry and BMC agree with the interpreter", () => {
  const property = fc.property(stores, (text) => {
    const instance = fromText(text);
    const reference = referenceSearch(instance, 3000);
    fc.pre(reference !== undefined);
    const [shortest, found] = [reference.shortest(), explore(instance)];
    expect(lengthOf(found)).toBe(shortest);
    if (found.verdict === "safe") expect(found.states).toBe(countOrbits(instance, reference.states));
    expect(bmc(instance, { depth: Math.min(shortest, 6) }).verdict === "unsafe").toBe(shortest <= 6);
  });
  fc.assert(property, runs(14, 400));
});
