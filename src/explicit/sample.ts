/** Collects reachable states for other engines to learn from. */
import type { Instance } from "../model/instance.js";
import type { State } from "../model/trace.js";
import { type Search, search } from "./search.js";
import { hashOf, StateStore } from "./store.js";

export interface Sample {
  /** In random order. */
  states: State[];
  /** A state or an action that was met breaks an invariant or a range. */
  isUnsafe: boolean;
}

const MAX_BYTES = 1 << 28;
const LONGEST_WALK = 400;

/** Mulberry32, a generator small enough not to be worth a dependency. Gives numbers from 0 up to 1. */
export function seededRandom(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    const again = (mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)) ^ mixed;
    return ((again ^ (again >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Every state up to symmetry if there are at most `exhaustive`; otherwise about `walked` from random executions. */
export function sampleStates(instance: Instance, exhaustive: number, walked: number, seed: number): Sample {
  const random = seededRandom(seed);
  const { invariants } = instance.protocol;
  const found = search(instance, { symmetry: true, maxBytes: MAX_BYTES, maxStates: exhaustive, invariants });
  const kind = found.ending?.kind;
  const store = kind === "violation" || kind === "range-error" ? undefined : kind === "exhausted" ? found.store : walk(found, walked, random);
  if (!store) return { states: [], isUnsafe: true };
  const packed = new Int32Array(found.layout.words);
  const states: State[] = [];
  for (let index = 0; index < store.size; index++) {
    const place = Math.floor(random() * (index + 1));
    states.push(states[place]);
    states[place] = found.layout.decode(store.read(index, packed));
  }
  return { states, isUnsafe: false };
}

/** Each walk favours some actions strongly. With even odds, a late round would nearly always cut the early ones short. */
function walk({ machine, layout }: Search, wanted: number, random: () => number): StateStore | undefined {
  const store = new StateStore(layout.words, MAX_BYTES);
  const invariants = machine.tests.slice(0, layout.instance.protocol.invariants.length);
  const rounds = machine.actions.map(({ action, args }) => args.find((_, at) => {
    const { type } = action.parameters[at];
    return type.kind === "sort" && type.sort.ordered;
  }) ?? 0);
  const chosen = new Int32Array(layout.words);
  let isUnsafe = false;
  for (let walks = 0; store.size < wanted && walks < wanted / 4; walks++) {
    const [spread, haste] = [8 * random(), 6 * random()];
    const weights = rounds.map((round) => Math.exp(spread * random() - haste * Math.min(round, 50)));
    machine.reset();
    for (let steps = 0, total = 1; total > 0 && steps < LONGEST_WALK; steps++) {
      store.add(machine.current, 0, hashOf(machine.current, 0, layout.words), -1);
      total = 0;
      machine.expand({
        successor(action) {
          total += weights[action];
          if (random() * total <= weights[action]) chosen.set(machine.next);
        },
        rangeError() {
          isUnsafe = true;
        },
        overflow: () => undefined,
      });
      if (isUnsafe || !invariants.every((holds) => holds(machine.current))) return undefined;
      machine.current.set(chosen);
    }
  }
  return store;
}
