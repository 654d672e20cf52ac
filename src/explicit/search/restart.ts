/** Starts a reduced search again with the reductions that are costly to find, once it has grown large and they would pay. */

import type { Instance } from "../../model/instance.js";
import { deadVariables } from "../../transforms/reductions/dead-variables.js";
import { reducedBy, reducedByControls } from "../../transforms/reductions/reduce.js";
import type { Reductions } from "../../transforms/reductions/reduction.js";
import { compileDeadVariables } from "../reductions/forget.js";
import { hashOf } from "../store/store.js";
import { type Search, type SearchOptions, search } from "./search.js";

/** The first look is at this many states, and each further one once they have grown this many times. */
const [FIRST_LOOK, GROWTH] = [100_000, 8];
const SAMPLE = 50_000;
/** A search of modest size is taken to be near its end if fewer than this share of its states are still to be expanded. */
const LEAST_FRONTIER = 0.1;
/** Starting again pays if no more than this share of the sample stays distinct. */
const MOST_DISTINCT = 0.8;

/** Among the latest states. Hashes that collide only make it a little lower. */
function distinctShare({ system, store }: Search, { deadTables }: Reductions): number {
  const clear = compileDeadVariables(system.layout, system.blueprint.staging?.stage, deadTables);
  const [packed, hashes] = [new Int32Array(system.layout.words), new Set<number>()];
  const sample = Math.min(store.size, SAMPLE);
  for (let state = store.size - sample; state < store.size; state++) {
    clear(store.read(state, packed));
    system.represent(packed);
    hashes.add(hashOf(packed, 0, packed.length));
  }
  return hashes.size / sample;
}

/**
 * Whether a search with other reductions gets as deep with clearly fewer states. A sample cannot show that for round order,
 * which leaves states out and merges none.
 */
function hasFewerStates(
  { instance, options, store, depth }: Search,
  reductions: Reductions,
  maxMilliseconds: number,
): boolean {
  const { symmetry, maxBytes, invariants } = options;
  const { ending } = search(instance, {
    symmetry,
    maxBytes,
    invariants,
    reductions,
    maxMilliseconds,
    maxStates: MOST_DISTINCT * store.size,
    onLevel: (trial) => trial.depth >= depth,
  });
  return ending?.kind !== "budget" && ending?.kind !== "memory";
}

/** The reductions that were used in the end are in the result's options. */
export function restartingSearch(instance: Instance, options: Omit<SearchOptions, "onLevel">): Search {
  const { reductions, maxMilliseconds = Infinity } = options;
  if (!reductions) return search(instance, options);
  const started = performance.now();
  const timeLeft = (): number => maxMilliseconds - (performance.now() - started);
  let further: Reductions | undefined;
  // Forgetting clears most of what is dead, so with it a look pays only in a longer search.
  let nextLook = reductions.dead.length > 0 ? GROWTH * FIRST_LOOK : FIRST_LOOK;
  const onLevel = (soFar: Search, expanded: number): boolean => {
    const { size } = soFar.store;
    const isNearEnd = size < GROWTH * FIRST_LOOK && size - expanded < LEAST_FRONTIER * size;
    if (size < nextLook || isNearEnd) return false;
    nextLook = GROWTH * size;
    const byControls = further ? undefined : reducedByControls(reductions.question);
    if (byControls && hasFewerStates(soFar, byControls, timeLeft())) {
      further = byControls;
      return true;
    }
    further ??= reducedBy(reductions, deadVariables);
    return further.deadTables.length > 0 && distinctShare(soFar, further) <= MOST_DISTINCT;
  };
  const finished = (): Search | undefined => {
    const found = search(instance, { ...options, onLevel });
    return found.ending?.kind === "stopped" ? undefined : found;
  };
  return (
    finished() ??
    search(instance, {
      ...options,
      reductions: further,
      maxMilliseconds: timeLeft(),
    })
  );
}
