/** On generated protocols, the saturated search must find what the plain search finds, whatever their style. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { variablesOf } from "../../src/model/expressions.js";
import { denying, onEach } from "../support/denials.js";
import { protocols, runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { roundProtocols } from "../support/round-writer.js";
import { render, STYLES, shippedDesigns, shippedProtocols } from "../support/shipped-writer.js";

const MOST_STATES = 20_000;
const saturated = (instance, options) =>
  explore(instance, { reduce: true, method: "saturated", maxStates: 5 * MOST_STATES, ...options });

const WRITERS = [
  ["as they are coded", shippedProtocols, runs(6, 600)],
  ["with rounds", roundProtocols, runs(12, 600)],
  ["of every kind", protocols, runs(20, 1500)],
];

test.each(WRITERS)("it gives each verdict of the plain search, on protocols %s", (_, texts, options) => {
  const verdicts = new Set();
  onEach(texts, options, (instance, dice) => {
    for (const [at, lemma] of instance.lemmas.entries()) {
      const plain = explore(instance, { invariants: [lemma], maxStates: MOST_STATES });
      const reduced = saturated(instance, { invariants: [lemma], fullAudit: (dice + at) % 12 === 0 });
      // An unsafe verdict has been replayed, so it stands even where the plain search does not end.
      if (plain.verdict !== "unknown" && reduced.verdict !== "unknown")
        expect(reduced.verdict, lemma.name).toBe(plain.verdict);
      if (plain.verdict === "safe" && reduced.verdict === "safe") {
        expect(reduced.reachable).toEqual(plain.reachable);
        expect(plain.neverFired).toEqual(expect.arrayContaining(reduced.neverFired));
      }
      verdicts.add(reduced.verdict);
    }
  });
  expect([...verdicts]).toEqual(expect.arrayContaining(["safe", "unsafe"]));
});

test.each(WRITERS)(
  "it finds its way to the values that a reachable state has, on protocols %s",
  (_, texts, options) => {
    const used = new Set();
    onEach(texts, options, (instance, dice) => {
      const plain = search(instance, {
        symmetry: false,
        maxBytes: 1 << 27,
        maxStates: MOST_STATES,
        invariants: undefined,
      });
      const variables = variablesOf(instance.protocol).filter(({ tracks }) => !tracks);
      for (let turn = 0; turn < 4; turn++) {
        const seed = Math.imul(dice + turn, 0x9e3779b1) >>> 1;
        const state = plain.state(plain.store.size - 1 - ((seed >> 8) % Math.ceil(plain.store.size / 2)));
        const watched = variables.filter((_, at) => turn === 0 || (seed >> at) & 1);
        const outcome = saturated(instance, { invariants: [denying(instance, state, watched)], symmetry: false });
        expect(outcome.verdict).not.toBe("safe");
        for (const name of outcome.reductions) used.add(name);
      }
    });
    expect([...used]).toEqual(expect.arrayContaining(["saturation", "dead variables", "subsumption"]));
  },
);

test("no style moves the number of states by a factor of 3", () => {
  let compared = 0;
  const property = fc.property(shippedDesigns, (drawn) => {
    const design = { ...drawn, nodes: 3, channels: Array(3).fill("lossy duplicated") };
    const statesIn = (style) => {
      const instance = fromText(
        `${render(design, style)}invariant seen: forall n: Node. n.status == leader implies n.score >= 0 and (n.term == none or n.term != none)`,
      );
      const { verdict, states } = saturated(instance, { maxStates: MOST_STATES });
      return verdict === "safe" ? states : Infinity;
    };
    const usual = statesIn({});
    fc.pre(usual < MOST_STATES / 3);
    for (const name of STYLES) {
      const states = statesIn({ [name]: true });
      expect(Math.max(states / usual, usual / states), name).toBeLessThan(3);
      compared++;
    }
  });
  fc.assert(property, runs(8, 40));
  expect(compared).toBeGreaterThan(0);
});
