/** On generated protocols, the reduced search and the threads must find what the plain search finds. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { findReductions } from "../../src/analysis/reductions.js";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search.js";
import { LimitError } from "../../src/model/errors.js";
import { equal, quantify, ref } from "../../src/model/expressions.js";
import { contentsOf } from "../../src/semantics/channels.js";
import { protocols, runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { roundProtocols } from "../support/round-writer.js";

const OPTIONS = { symmetry: false, maxBytes: 1 << 27, maxStates: 25_000, invariants: undefined };

function onSearchable(texts, options, compare) {
  const property = fc.property(texts, fc.noBias(fc.nat()), (text, dice) => {
    const instance = fromText(text, {}, { forProof: true });
    try {
      const plain = search(instance, OPTIONS);
      fc.pre(plain.ending.kind === "exhausted" && plain.store.size > 8);
      compare(instance, plain, dice);
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, options);
}

/** An invariant that always holds, and that reads all of a table. */
function observerOf(table) {
  const keys = table.keys.map(ref);
  const cell =
    table.kind === "variable" ? { kind: "read", variable: table, keys } : { kind: "copies", message: table, keys };
  return { name: table.name, formula: quantify("forall", table.keys, equal(cell, cell)), place: table.place };
}

function projections(found, tables) {
  const { instance } = found.system.layout;
  const part = (state, table) =>
    table.kind === "variable"
      ? state[table.id].join()
      : contentsOf(instance, state, table)
          .map(({ keys, copies }) => [keys, copies])
          .join(";");
  const seen = new Set();
  for (let index = 0; index < found.store.size; index++) {
    const state = found.state(index);
    seen.add(tables.map((table) => part(state, table)).join("|"));
  }
  return [...seen].sort();
}

test("the reduced search reaches every combination of the variables and channels that a property reads", () => {
  const applied = new Set();
  onSearchable(roundProtocols, runs(60, 3000), (instance, plain, dice) => {
    const { tables } = instance.protocol;
    const variables = tables.filter(({ kind }) => kind === "variable");
    for (const watched of [variables, tables.filter((_, at) => (dice >> at) & (dice >> (at + 12)) & 1)]) {
      const reductions = findReductions(instance, watched.map(observerOf));
      const reduced = search(instance, { ...OPTIONS, reductions });
      expect(projections(reduced, watched)).toEqual(projections(plain, watched));
      if (reduced.store.size < plain.store.size) for (const name of reductions.names) applied.add(name);
    }
  });
  expect([...applied].sort()).toEqual(["eager sends", "forgetting", "round order"]);
});

test.each([
  ["with rounds", roundProtocols, runs(60, 3000)],
  ["of every kind", protocols, runs(40, 2000)],
])("the reduced search gives each verdict of the plain one, on protocols %s", (_, texts, options) => {
  const verdicts = new Set();
  onSearchable(texts, options, (instance) => {
    for (const lemma of instance.lemmas) {
      const [plain, reduced] = [false, true].map((reduce) => explore(instance, { invariants: [lemma], reduce }));
      expect(reduced.verdict, lemma.name).toBe(plain.verdict);
      if (plain.verdict === "safe") expect(reduced.reachable).toEqual(plain.reachable);
      if (reduced.reductions.length > 0) verdicts.add(plain.verdict);
    }
  });
  expect([...verdicts].sort()).toEqual(["safe", "unsafe"]);
});
