/** Collects reachable states for other engines to learn from. */
import type { Instance } from "../model/instance.js";
import type { State } from "../model/trace.js";
import { type Search, search } from "./search.js";
import { hashOf, StateStore } from "./store.js";
import { seededRandom, walks } from "./walk.js";

export interface Sample {
  /** In random order. */
  states: State[];
  /** A state or an action that was met breaks an invariant or a range. */
  isUnsafe: boolean;
  isComplete: boolean;
}

const MAX_BYTES = 1 << 28;

/** Every state up to symmetry if there are at most `exhaustive`; otherwise about `walked` from random executions. */
export function sampleStates(instance: Instance, exhaustive: number, walked: number, seed: number): Sample {
  const random = seededRandom(seed);
  const { invariants } = instance.protocol;
  const found = search(instance, { symmetry: true, maxBytes: MAX_BYTES, maxStates: exhaustive, invariants });
  const kind = found.ending?.kind;
  const store =
    kind === "violation" || kind === "range-error"
      ? undefined
      : kind === "exhausted"
        ? found.store
        : walk(found, walked, random);
  if (!store) return { states: [], isUnsafe: true, isComplete: false };
  const packed = new Int32Array(found.system.layout.words);
  const states: State[] = [];
  for (let index = 0; index < store.size; index++) {
    const place = Math.floor(random() * (index + 1));
    states.push(states[place]);
    states[place] = found.system.layout.decode(store.read(index, packed));
  }
  return { states, isUnsafe: false, isComplete: kind === "exhausted" };
}

function walk(found: Search, wanted: number, random: () => number): StateStore | undefined {
  const store = new StateStore(found.system.layout.words, MAX_BYTES);
  let remaining = wanted / 4;
  for (const { path, ending } of walks(found.system, random)) {
    if (ending) return undefined;
    for (const packed of path) store.add(packed, 0, hashOf(packed, 0, packed.length), -1);
    if (store.size >= wanted || --remaining <= 0) break;
  }
  return store;
}
