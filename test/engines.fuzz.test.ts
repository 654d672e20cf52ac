/** Differential tests: on generated protocols, every engine must agree with the reference interpreter. */

import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../src/explicit/explore.js";
import { search } from "../src/explicit/search/search.js";
import { LimitError } from "../src/model/errors.js";
import { Instance } from "../src/model/instance.js";
import { loadZ3 } from "../src/smt/z3/session.js";
import { bmc } from "../src/symbolic/bmc/bmc.js";
import { compareStateSet } from "../src/symbolic/bmc/state-set.js";
import { induct } from "../src/symbolic/induction/induction.js";
import { runSpin } from "../src/workflows/cross-check/spin.js";
import { plainProtocols, protocols, runs } from "./support/generator.js";
import { countOrbits, fromText, keyOf, lengthOf, referenceSearch } from "./support/models.js";
import { has } from "./support/tools.js";

beforeAll(loadZ3);

/** Runs `compare` on generated protocols with a few states at least, and at most `limit`. */
function onSmallProtocols(options, limit, compare, texts = protocols) {
  const property = fc.asyncProperty(texts, async (text) => {
    const instance = fromText(text, {}, { forProof: true });
    const reference = referenceSearch(instance, limit);
    fc.pre(reference !== undefined && reference.states.length > 4 && reference.depth < 30);
    try {
      await compare(instance, reference);
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  return fc.assert(property, options);
}

/** The generated formula that fails deepest, and those that never fail. */
function tellingProperties({ protocol }, { brokenAt }) {
  const failing = protocol.lemmas
    .filter((lemma) => brokenAt(lemma) < Infinity)
    .sort((a, b) => brokenAt(b) - brokenAt(a));
  return [failing.slice(0, 1), protocol.lemmas.filter((lemma) => !failing.includes(lemma))];
}

test("the generator uses every construct", () => {
  const corpus = fc.sample(protocols, { seed: 1, numRuns: 300 }).join("\n");
  const constructs = [
    ...[
      "persistent",
      "lossy",
      "reliable",
      "(mine)",
      "next(none)",
      "capacity",
      "duplicated",
      "restarts",
      "volatile",
      "byzantine",
      " per ",
      "set of",
      "map ",
      "helper(x",
    ],
    ...[
      "broadcast",
      "choose",
      "require",
      " else {",
      "= max m",
      "= min m",
      "= any q of",
      " ?? ",
      " then ",
      " not in ",
      "some",
    ],
    ...[
      "fifo",
      "= any\n",
      "for ",
      "append(",
      "length(",
      "prefix(",
      "first(",
      "last(",
      "prev(",
      "cycle(",
      "map(",
      "[..",
      "..]",
    ],
    ...["Rec(", "].o :=", "ghostly :=", "shared :=", "by (", " in m0(", "max(x", "min(x", " in 1.."],
    ...[
      "count(m",
      "copies(",
      "sum(",
      "index(",
      "next(",
      "Val(",
      "forall",
      "exists",
      "implies",
      " % ",
      " / ",
      " * ",
      " - {",
    ],
  ];
  expect(constructs.filter((construct) => !corpus.includes(construct))).toEqual([]);
});

test("explore reaches the interpreter's states, and one state of each orbit with symmetry", () =>
  onSmallProtocols(runs(60, 2000), 600, (instance, reference) => {
    const options = {
      maxBytes: 1 << 26,
      invariants: undefined,
      mostDenseCells: reference.transitions % 2 ? 0 : undefined,
    };
    const plain = search(instance, { ...options, symmetry: false });
    const found = Array.from({ length: plain.store.size }, (_, index) => keyOf(plain.state(index)));
    expect(found.sort()).toEqual(reference.states.map(keyOf).sort());
    expect(plain.transitions).toBe(reference.transitions);
    expect(search(instance, { ...options, symmetry: true }).store.size).toBe(countOrbits(instance, reference.states));
    for (const invariants of tellingProperties(instance, reference)) {
      for (const symmetry of [false, true])
        expect(lengthOf(explore(instance, { symmetry, invariants }))).toBe(reference.shortest(invariants));
    }
  }));

test("bmc finds a violation at exactly the shortest depth, and is safe only if there is none", () =>
  onSmallProtocols(runs(20, 1500), 400, (instance, reference) => {
    for (const invariants of tellingProperties(instance, reference)) {
      const shortest = reference.shortest(invariants);
      const depth = Math.min(shortest, reference.depth + 1);
      expect(lengthOf(bmc(instance, { depth, invariants }))).toBe(shortest);
      if (shortest > 0 && shortest < Infinity)
        expect(bmc(instance, { depth: depth - 1, invariants }).verdict).toBe("bounded");
    }
    const [goal] = instance.protocol.reachables;
    const isReachable = reference.brokenAt({ formula: { kind: "not", operand: goal.formula } }) < Infinity;
    expect([isReachable, null, undefined]).toContain(bmc(instance, { depth: 4 }).reachable?.goal);
  }));

test("the layered encoding reaches exactly the interpreter's states", () =>
  onSmallProtocols(runs(40, 1000), 200, (instance, { states, depth }) => {
    expect(compareStateSet(instance, states, depth)).toBeUndefined();
  }));

test("whatever k-induction proves holds in every state", async () => {
  let proved = 0;
  await onSmallProtocols(runs(20, 800), 600, (instance, reference) => {
    for (const k of [1, 2, 3]) {
      const { goals, failures } = induct(instance, instance.protocol.lemmas, k);
      for (const { name, property } of goals.filter((goal) => !failures.has(goal) && goal.name !== "bounded-copies")) {
        expect(property ? reference.brokenAt(property) : reference.rangeErrorAt, `${name} at k = ${k}`).toBe(Infinity);
        proved++;
      }
    }
  });
  expect(proved).toBeGreaterThan(0);
});

test.skipIf(!has("spin", "gcc"))("Spin agrees on the Promela export", () =>
  onSmallProtocols(
    runs(5, 80),
    600,
    async (instance, reference) => {
      const [failing, holding] = tellingProperties(instance, reference);
      const invariants = reference.states.length % 3 === 0 ? failing : holding;
      const expected =
        reference.shortest(invariants) < Infinity
          ? { verdict: "unsafe" }
          : { verdict: "safe", states: reference.states.length };
      expect(await runSpin(new Instance({ ...instance.protocol, invariants }, instance.parameters))).toMatchObject(
        expected,
      );
    },
    plainProtocols,
  ),
);
