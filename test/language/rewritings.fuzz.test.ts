/** Every engine shares the front end, so it needs witnesses of its own: changes that must not move a verdict or a count. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { REWRITINGS, render, withFaultsAsRules } from "../support/designs.js";
import { designs, plainDesigns, runs } from "../support/generator.js";
import { fromFiles, lengthOf } from "../support/models.js";

const MOST_STATES = 1000;

function everyState(instance, symmetry, maxStates = MOST_STATES) {
  const found = search(instance, { symmetry, maxStates, maxBytes: 1 << 24, invariants: undefined });
  return found.ending.kind === "exhausted" ? found : undefined;
}

/** The counts, which formulas are reachable, and the shortest range error. */
function behaviour(instance) {
  const plain = everyState(instance, false);
  if (!plain) return undefined;
  const reduced = explore(instance);
  return {
    states: plain.store.size,
    transitions: plain.transitions,
    reached: Object.fromEntries(instance.protocol.reachables.map((each) => [each.name, plain.witnesses.has(each)])),
    verdict: reduced.verdict,
    length: lengthOf(reduced),
    orbits: reduced.verdict === "safe" && reduced.states,
  };
}

test.each(Object.keys(REWRITINGS))("%s: the verdict and the counts stay", (name) => {
  const property = fc.property(designs, (generated) => {
    const design = { ...generated, formulas: generated.formulas.slice(0, 3).map((formula) => `not (${formula})`) };
    const before = behaviour(fromFiles([render(design, "reachable")]));
    fc.pre(before !== undefined);
    const { texts, lemmas } = REWRITINGS[name](design, "reachable");
    expect(behaviour(fromFiles(texts, lemmas)), [...texts, lemmas].join("\n\n")).toEqual(before);
  });
  fc.assert(property, runs(60, 2700));
});

/** The states, with who is Byzantine, but without how many copies there are or who restarted, or the `unseen` channels. */
function outline(found, unseen) {
  const { tables } = found.system.layout.instance.protocol;
  const kept = tables
    .filter(({ name }) => !name.includes("restart") && !unseen.includes(name))
    .map((table) => ({ table, name: `${table.role?.name}.${table.name.replace("(byzantine)", "bad")}` }));
  kept.sort((a, b) => a.name.localeCompare(b.name));
  const cellsOf = (state, table) => (table.kind === "message" ? state[table.id].map(Math.sign) : state[table.id]);
  const states = Array.from({ length: found.store.size }, (_, index) => found.state(index));
  return [...new Set(states.map((state) => kept.map(({ table }) => cellsOf(state, table).join()).join("|")))].sort();
}

const hasFault = ({ roles, messages }) =>
  roles.some(({ restarts, byzantine }) => restarts || byzantine) ||
  messages.some(({ duplicated, delivery }) => duplicated || delivery === "lossy");

test("fault clauses written out as rules reach the same states", () => {
  const property = fc.property(plainDesigns.filter(hasFault), (generated) => {
    const design = { ...generated, formulas: [], goal: undefined };
    const declared = everyState(fromFiles([render(design)]), false);
    const text = render(withFaultsAsRules(design));
    const written = declared && everyState(fromFiles([text]), false, 10 * MOST_STATES);
    fc.pre(written !== undefined);
    // The written member discards all that it can take. A declared one may skip that if nothing else ever differs.
    const discards = ({ system }, pattern) =>
      system.layout.instance.protocol.actions.flatMap(({ rule }) => pattern.exec(rule)?.[1] ?? []);
    const unseen = discards(written, /^discard_(\w+)/).filter(
      (name) => !discards(declared, /^\(discard (\w+)/).includes(name),
    );
    expect(outline(declared, unseen), text).toEqual(outline(written, unseen));
  });
  fc.assert(property, runs(250, 2700));
});
