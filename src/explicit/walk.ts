/** Random executions. They prove nothing, but reach deep states long before a breadth-first search does. */
import { roundOf } from "../model/grounding.js";
import type { System } from "./system.js";

export interface Walk {
  /** Packed states, from the initial one. */
  path: Int32Array[];
  /** Set if the last state breaks an invariant, or has an action that leaves a range. */
  ending?: "violation" | "range-error";
}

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

/** Each walk favours some actions strongly. With even odds, a late round would nearly always cut the early ones short. */
export function* walks(system: System, random: () => number): Generator<Walk> {
  const { machine, starts, layout } = system;
  const rounds = machine.slots.map((ground) => Math.min(50, roundOf(ground) ?? 0));
  for (;;) {
    const [spread, haste] = [8 * random(), 6 * random()];
    const weights = rounds.map((round) => Math.exp(spread * random() - haste * round));
    const walk: Walk = { path: [] };
    const chosen = new Int32Array(layout.words);
    let total = 1;
    const listener = {
      successor(action: number): void {
        total += weights[action];
        if (random() * total <= weights[action]) chosen.set(machine.next);
      },
      rangeError(): void {
        walk.ending = "range-error";
      },
      overflow: (): void => undefined,
    };
    starts.choose((options) => Math.floor(random() * options));
    for (; total > 0 && !walk.ending && walk.path.length < LONGEST_WALK; machine.current.set(chosen)) {
      walk.path.push(machine.current.slice());
      total = 0;
      if (system.isSafe(machine.current)) machine.expand(listener);
      else walk.ending = "violation";
    }
    yield walk;
  }
}
