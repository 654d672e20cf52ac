/** On generated protocols with switches, optional numbers and the like, the engines must agree with the interpreter. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { toItf } from "../../src/export/itf.js";
import { parseTrace } from "../../src/export/saved-trace.js";
import { Instance } from "../../src/model/instance.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { compareStateSet } from "../../src/symbolic/bmc/state-set.js";
import { replay } from "../../src/workflows/replay.js";
import { render } from "../support/designs.js";
import { designsBy, runs } from "../support/generator.js";
import { fromText, lengthOf, referenceSearch } from "../support/models.js";
import { ShorthandWriter } from "../support/shorthand-writer.js";

beforeAll(loadZ3);

const protocols = designsBy(ShorthandWriter).map((design) => render(design));

test("the generator uses each of them", () => {
  const corpus = fc.sample(protocols, { seed: 1, numRuns: 100 }).join("\n");
  const constructs = [/\(flag\)/, /shade ==/, /\(1\.\.2\)\?/, /\?\? \d/, /\]\.mine/, /action \w+\(\w+ in /];
  expect(constructs.filter((construct) => !construct.test(corpus))).toEqual([]);
});

test("the searches and the encoding agree with the interpreter, and each trace can be read back", () => {
  const property = fc.property(protocols, (text) => {
    const { protocol } = fromText(text, {}, { forProof: true });
    const reference = referenceSearch(new Instance(protocol), 200);
    fc.pre(reference !== undefined && reference.states.length > 4);
    expect(compareStateSet(new Instance(protocol), reference.states, reference.depth)).toBeUndefined();
    for (const lemma of protocol.lemmas.slice(0, 2)) {
      const instance = new Instance({ ...protocol, invariants: [lemma] });
      const outcome = explore(instance);
      expect(lengthOf(outcome)).toBe(reference.shortest([lemma]));
      expect(explore(instance, { reduce: true }).verdict).toBe(outcome.verdict);
      if (outcome.verdict === "unsafe")
        expect(replay(instance, parseTrace(toItf(instance, outcome, {}), "trace.json")).verdict).toBe("unsafe");
    }
  });
  fc.assert(property, runs(15, 400));
});
