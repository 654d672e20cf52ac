/** On generated protocols, process histories may leave a question open, but never give another answer than the plain search. */
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { variablesOf } from "../../src/model/expressions.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { decideByHistories } from "../../src/symbolic/histories/decide.js";
import { denying, onEach } from "../support/denials.js";
import { protocols, runs } from "../support/generator.js";
import { isolatedProtocols } from "../support/isolated-writer.js";

beforeAll(loadZ3);

const MOST_STATES = 20_000;
const budget = { steps: 5000, effort: 5_000_000 };

const WRITERS = [
  ["whose processes share only messages", isolatedProtocols, runs(15, 600)],
  ["of every kind", protocols, runs(40, 1500)],
];

test.each(WRITERS)("its verdicts are those of the plain search, on protocols %s", (_, texts, options) => {
  const verdicts = new Set();
  onEach(texts, options, (instance, dice) => {
    for (const [at, lemma] of instance.lemmas.entries()) {
      const found = decideByHistories(instance, { invariants: [lemma], budget, fullAudit: (dice + at) % 25 === 0 });
      verdicts.add(found.verdict);
      // An unsafe verdict has been replayed.
      if (found.verdict !== "safe") continue;
      const plain = explore(instance, { invariants: [lemma], maxStates: MOST_STATES });
      expect(plain.verdict, lemma.name).not.toBe("unsafe");
      for (const [name, isMet] of Object.entries(found.reachable))
        if (isMet !== null) expect(plain.reachable[name], name).not.toBe(!isMet);
      if (plain.verdict === "safe") expect(plain.neverFired).toEqual(expect.arrayContaining(found.neverFired));
    }
  });
  expect([...verdicts]).toEqual(expect.arrayContaining(["safe", "unsafe"]));
});

test.each(WRITERS)("it rules out no values that a reachable state has, on protocols %s", (_, texts, options) => {
  const verdicts = new Set();
  onEach(texts, options, (instance, dice) => {
    const plain = search(instance, {
      symmetry: false,
      maxBytes: 1 << 27,
      maxStates: MOST_STATES,
      invariants: undefined,
    });
    const variables = variablesOf(instance.protocol).filter(({ tracks, role }) => role && !tracks);
    for (let turn = 0; turn < 4; turn++) {
      const seed = Math.imul(dice + turn, 0x9e3779b1) >>> 1;
      const state = plain.state(plain.store.size - 1 - ((seed >> 8) % Math.ceil(plain.store.size / 2)));
      const watched = variables.filter((_, at) => turn === 0 || (seed >> at) & 1);
      verdicts.add(decideByHistories(instance, { invariants: [denying(instance, state, watched)], budget }).verdict);
      expect([...verdicts]).not.toContain("safe");
    }
  });
  expect([...verdicts]).toContain("unsafe");
});
