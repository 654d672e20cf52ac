/** Loading protocols in tests, and searching them with the reference interpreter alone. */

import { symmetricSorts } from "../../src/analysis/symmetry.js";
import { explore } from "../../src/explicit/explore.js";
import { unsupportedConstruct } from "../../src/export/promela-support.js";
import { compile } from "../../src/language/compile.js";
import { builtinNames } from "../../src/language/files/builtins.js";
import { sourcesFromText, sourcesOf } from "../../src/language/files/load.js";
import { LimitError } from "../../src/model/errors.js";
import { isCompound, variablesOf } from "../../src/model/expressions.js";
import { Instance } from "../../src/model/instance.js";
import { entriesOf, pack, packMap, unpack } from "../../src/model/values.js";
import { enabledActions, holds, initialStates, stateKey, transitions } from "../../src/semantics/interpreter.js";
import { withAuxiliaries } from "../../src/transforms/auxiliaries.js";

/** Makes any change to the model throw, so that every test also shows that no engine makes one. */
function frozen(protocol) {
  const parts = new Set([protocol]);
  for (const part of parts)
    for (const value of Object.values(Object.freeze(part))) if (value && typeof value === "object") parts.add(value);
  return protocol;
}

export const builtin = (name, parameters = {}) => new Instance(frozen(compile(sourcesOf(name))), parameters);

/** With `forProof`, the protocol has the state that only its lemmas read, so that every one of them can be evaluated. */
export function fromText(text, parameters = {}, { forProof = false } = {}) {
  const protocol = frozen(compile(sourcesFromText(text, "test.qrt")));
  return new Instance(forProof ? frozen(withAuxiliaries(protocol)) : protocol, parameters);
}

/** Each text extends the one before it. */
export function fromFiles(texts, lemmas, parameters = {}) {
  const sources = texts.map((text, at) => ({ path: `${at}.qrt`, text }));
  if (lemmas) sources.push({ path: "lemmas.qrt", text: lemmas, holdsLemmas: true });
  return new Instance(frozen(compile(sources)), parameters);
}

export const keyOf = stateKey;

/** Every reachable state with its distance, or `undefined` if there are more than `limit`. */
export function referenceSearch(instance, limit = 20_000) {
  const seen = new Map();
  for (const state of initialStates(instance))
    if (seen.set(keyOf(state), { state, depth: 0 }).size > limit) return undefined;
  let [steps, rangeErrorAt] = [0, Infinity];
  for (const { state, depth } of seen.values()) {
    for (const action of instance.protocol.actions.flatMap((each) => enabledActions(instance, state, each))) {
      for (const next of transitions(instance, state, action)) {
        if (next.problem) rangeErrorAt = Math.min(rangeErrorAt, depth + 1);
        else if (++steps && !seen.has(keyOf(next.state)))
          seen.set(keyOf(next.state), { state: next.state, depth: depth + 1 });
      }
    }
    if (seen.size > limit) return undefined;
  }
  const visits = [...seen.values()];
  const brokenAt = (property) => visits.find(({ state }) => !holds(instance, property, state))?.depth ?? Infinity;
  return {
    states: visits.map(({ state }) => state),
    transitions: steps,
    depth: visits.at(-1).depth,
    rangeErrorAt,
    brokenAt,
    /** The length of a shortest violation, or Infinity. */
    shortest: (properties = instance.protocol.invariants) => Math.min(rangeErrorAt, ...properties.map(brokenAt)),
  };
}

export const lengthOf = (outcome) => (outcome.verdict === "unsafe" ? outcome.trace.length : Infinity);

const permutations = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) => permutations(items.filter((other) => other !== item)).map((rest) => [item, ...rest]));

/** Counts classes of states by applying every renaming of every symmetric sort. */
export function countOrbits(instance, states) {
  const renamings = symmetricSorts(instance.protocol, []).reduce(
    (partial, sort) =>
      partial.flatMap((renaming) =>
        permutations(instance.domain({ kind: "sort", sort })).map((order) => new Map(renaming).set(sort, order)),
      ),
    [new Map()],
  );
  const image = (state, renaming) => {
    const rename = (type, value) => {
      if (!type || !isCompound(type)) return renaming.get(type?.sort)?.[value - 1] ?? value;
      if (type.kind === "map")
        return packMap(entriesOf(value).map(([key, held]) => [rename(type.key, key), rename(type.value, held)]));
      return pack(unpack(value).map((item, at) => rename(type.element ?? type.fields[at].type, item)));
    };
    return instance.protocol.tables.map((table) => {
      const cells = Array(instance.fixedCells(table));
      for (const [cell, value] of state[table.id].entries()) {
        const keys = instance.keysOf(table, cell).map((key, at) => rename(table.keys[at].type, key));
        if (value !== 0) cells[instance.cellFor(table, keys)] = rename(table.type, value);
      }
      return Int32Array.from(cells);
    });
  };
  const covered = new Set();
  return states.filter(
    (state) => !covered.has(keyOf(state)) && renamings.map((renaming) => covered.add(keyOf(image(state, renaming)))),
  ).length;
}

/** The built-in bugs that break an invariant, but for those of replicated logs, on which a proof at a fixed size takes minutes. */
export const smallBugs = () =>
  builtinNames().filter(
    (name) =>
      name.startsWith("bugs/") &&
      builtin(name).protocol.progress.length === 0 &&
      unsupportedConstruct(builtin(name).protocol) === undefined,
  );

/** A plain search, which is `unknown` for a protocol that is too large in any way. */
export function exploreSmall(instance, maxStates) {
  try {
    return explore(instance, { symmetry: false, maxStates });
  } catch (error) {
    if (error instanceof LimitError) return { verdict: "unknown" };
    throw error;
  }
}

export const variablesNamed = ({ protocol }, names) =>
  names.map((name) => variablesOf(protocol).find((each) => each.name === name));
