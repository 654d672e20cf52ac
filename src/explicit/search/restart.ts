/** Starts a reduced search again with the reductions that are costly to find, once it has grown large and they would pay. */

import { cellsOf } from "../../analysis/control/cells.js";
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
/** Past this share of its time, a search that started again would have less to report than the one that it ends. */
const LATEST_RESTART = 0.8;
/** A control graph is built only once the search has this many states for each row that the graph could have. */
const STATES_PER_ROW = 8;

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

/** A search that was stopped to start again with `reductions`. */
interface Restart {
  readonly reductions: Reductions;
  /** A sample cannot show what round order gains. So the new search must get this deep with no more than so many states. */
  readonly trial?: { readonly depth: number; readonly states: number };
}

/** Looks at a search as it grows, and proposes each restart at most once. */
function restartsOf(instance: Instance, first: Reductions): (soFar: Search, expanded: number) => Restart | undefined {
  // Forgetting clears most of what is dead, so with it a look pays only in a longer search.
  let nextLook = first.dead.length > 0 ? GROWTH * FIRST_LOOK : FIRST_LOOK;
  let [cleared, hasTriedControls]: [Reductions | undefined, boolean] = [undefined, false];
  return (soFar, expanded) => {
    const { size } = soFar.store;
    const isNearEnd = size < GROWTH * FIRST_LOOK && size - expanded < LEAST_FRONTIER * size;
    if (size < nextLook || isNearEnd) return undefined;
    if (!hasTriedControls && size >= STATES_PER_ROW * (cellsOf(instance, first.ordinary)?.rows ?? Infinity)) {
      hasTriedControls = true;
      const reductions = reducedByControls(first.question);
      if (reductions) return { reductions, trial: { depth: soFar.depth, states: MOST_DISTINCT * size } };
    }
    nextLook = GROWTH * size;
    cleared ??= reducedBy(first, deadVariables);
    const isNew = cleared.deadTables.length > 0 && soFar.options.reductions !== cleared;
    return isNew && distinctShare(soFar, cleared) <= MOST_DISTINCT ? { reductions: cleared } : undefined;
  };
}

/** The reductions that were used in the end are in the result's options. */
export function restartingSearch(instance: Instance, options: Omit<SearchOptions, "onLevel">): Search {
  let { reductions } = options;
  if (!reductions) return search(instance, options);
  const [started, { maxMilliseconds = Infinity }] = [performance.now(), options];
  const end = started + maxMilliseconds;
  const finished = (used: Reductions, onLevel: SearchOptions["onLevel"]): Search | undefined => {
    const found = search(instance, { ...options, reductions: used, maxMilliseconds: end - performance.now(), onLevel });
    return found.ending?.kind === "stopped" ? undefined : found;
  };
  const look = restartsOf(instance, reductions);
  for (;;) {
    const restarts: Restart[] = [];
    const found = finished(reductions, (soFar, expanded) => {
      const restart = look(soFar, expanded);
      if (restart && performance.now() < started + LATEST_RESTART * maxMilliseconds) restarts.push(restart);
      return restarts.length > 0;
    });
    if (found) return found;
    const [{ reductions: further, trial }] = restarts;
    const tried = trial && finished(further, ({ depth, store }) => depth <= trial.depth && store.size > trial.states);
    if (tried) return tried;
    if (!trial) reductions = further;
  }
}
