/** On generated protocols, the reduced search must find what the plain search finds, and pass its audit. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { LimitError } from "../../src/model/errors.js";
import { contentsOf } from "../../src/semantics/channels.js";
import { findReductions } from "../../src/transforms/reductions/reduce.js";
import { protocols, runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { observerOf } from "../support/observers.js";
import { branchingRoundProtocols, roundProtocols } from "../support/round-writer.js";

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
  ["with rounds", roundProtocols, runs(40, 3000)],
  ["with ifs for guards", branchingRoundProtocols, runs(30, 3000)],
  ["of every kind", protocols, runs(25, 2000)],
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

test.each([
  ["with rounds", roundProtocols, runs(15, 1500)],
  ["with ifs for guards", branchingRoundProtocols, runs(15, 1500)],
  ["of every kind", protocols, runs(15, 1500)],
])("a full audit raises no false alarm, whatever the properties read, on protocols %s", (_, texts, options) => {
  let audited = 0;
  onSearchable(texts, options, (instance, _, dice) => {
    const invariants = instance.protocol.tables
      .filter((_, at) => (dice >> at) & (dice >> (at + 12)) & 1)
      .map(observerOf);
    const { audit } = explore(instance, { invariants, reduce: dice % 5 > 0, fullAudit: true });
    if (audit?.full) audited++;
  });
  expect(audited).toBeGreaterThan(5);
});
