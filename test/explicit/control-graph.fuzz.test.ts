import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { explore, searchOptions } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { LimitError } from "../../src/model/errors.js";
import { reducedByControls } from "../../src/transforms/reductions/reduce.js";
import { exploreByControls, searchByControls } from "../support/clearing.js";
import { protocols, runs } from "../support/generator.js";
import { countOrbits, fromText } from "../support/models.js";
import { observerOf } from "../support/observers.js";
import { sharedProtocols } from "../support/shared-writer.js";
import { withoutMessages } from "../support/without-messages.js";

const MOST_STATES = 20_000;

const statesOf = (found) => Array.from({ length: found.store.size }, (_, at) => found.state(at));
const isWhole = (found) => found?.ending.kind === "exhausted";

/** A formula whose value is that of the cell. */
const viewOf = (instance, variable, cell) => ({
  name: variable.name,
  place: variable.place,
  formula: {
    kind: "read",
    variable,
    keys: instance
      .keysOf(variable, cell)
      .map((value, at) => ({ kind: "constant", value, type: variable.keys[at].type })),
  },
});

describe.each([
  ["with shared stores", sharedProtocols, (instance) => instance, runs(10, 400)],
  ["of every kind", protocols, withoutMessages, runs(15, 1000)],
])("on protocols %s, the search by the control graph", (_, texts, adapted, options) => {
  /** `check` returns a word for each comparison that it could make. */
  function comparisons(check) {
    const made = [];
    const property = fc.property(texts, fc.noBias(fc.nat()), (text, dice) => {
      try {
        made.push(...check(adapted(fromText(text, {}, { forProof: true })), dice));
      } catch (error) {
        fc.pre(!(error instanceof LimitError));
        throw error;
      }
    });
    fc.assert(property, options);
    return made;
  }

  test("gives each verdict of the plain search, and passes its audit", () => {
    const verdicts = comparisons((instance, dice) =>
      instance.lemmas.flatMap((lemma, at) => {
        const limits = { invariants: [lemma], maxStates: MOST_STATES };
        const reduced = exploreByControls(instance, { ...limits, fullAudit: (dice + at) % 16 === 0 });
        const plain = reduced && reduced.verdict !== "unknown" && explore(instance, limits);
        if (!plain || plain.verdict === "unknown") return [];
        expect(reduced.verdict, lemma.name).toBe(plain.verdict);
        if (plain.verdict === "safe") {
          expect(reduced.reachable).toEqual(plain.reachable);
          expect(plain.neverFired).toEqual(expect.arrayContaining(reduced.neverFired));
        }
        return plain.verdict;
      }),
    );
    expect(new Set(verdicts)).toEqual(new Set(["safe", "unsafe"]));
  });

  test("gives the cells that the properties see just the values that they can have together", () => {
    const names = comparisons((instance, dice) => {
      const settings = {
        ...searchOptions(instance, { maxStates: MOST_STATES, symmetry: false }),
        invariants: undefined,
      };
      const plain = search(instance, settings);
      if (!isWhole(plain)) return [];
      const states = statesOf(plain);
      const cells = instance.protocol.tables.flatMap((table) =>
        Array.from(states[0][table.id], (_, at) => [table, at]),
      );
      return [1, 3, 6].flatMap((odds) => {
        const draws = fc.sample(fc.noBias(fc.nat(odds - 1)), { seed: dice, numRuns: cells.length });
        const seen = cells.filter((_, at) => draws[at] === 0);
        const goals = seen.map(([table, at]) => viewOf(instance, table, at));
        const reductions = reducedByControls({ instance, goals, kind: "safety" });
        const reduced = reductions && search(instance, { ...settings, reductions });
        if (!isWhole(reduced)) return [];
        const views = (some) =>
          [...new Set(some.map((state) => seen.map(([{ id }, at]) => state[id][at]).join()))].sort();
        expect(views(statesOf(reduced))).toEqual(views(states));
        return reductions.names;
      });
    });
    expect(names).toEqual(expect.arrayContaining(["round order", "dead variables"]));
  });

  test("treats the members of a sort alike", () => {
    const counted = comparisons((instance, dice) => {
      const { tables } = instance.protocol;
      const limits = { invariants: [observerOf(tables[dice % tables.length])], maxStates: MOST_STATES / 5 };
      const all = searchByControls(instance, { ...limits, symmetry: false });
      if (!isWhole(all)) return [];
      expect(searchByControls(instance, limits).store.size).toBe(
        countOrbits(all.system.layout.instance, statesOf(all)),
      );
      return ["orbits"];
    });
    expect(counted).not.toEqual([]);
  });
});
