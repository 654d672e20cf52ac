/** Starts a reduced search again with the reductions that are costly to find, once it has grown large and they would pay. */

import { cellsOf } from "../../analysis/control/cells.js";
import { memoize } from "../../model/collections.js";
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

/** What has been decided so far. It is plain data, so that a checkpoint can hold it. */
interface Course {
  /** Whether dead variables are cleared. */
  clears: boolean;
  hasTriedControls: boolean;
  /**
   * Set while the search with a control graph is tried. A sample cannot show what round order gains, so that search must get
   * this deep with no more than so many states.
   */
  trial?: { readonly depth: number; readonly states: number } | undefined;
  nextLook: number;
}

interface Choices {
  readonly first: Reductions;
  cleared(): Reductions;
  controlled(): Reductions | undefined;
}

/** Looks at a search as it grows, and says what to change. It proposes each change at most once. */
function look(soFar: Search, course: Course, { first, cleared, controlled }: Choices): Partial<Course> | undefined {
  const { size } = soFar.store;
  const isNearEnd = size < GROWTH * FIRST_LOOK && size - soFar.expanded < LEAST_FRONTIER * size;
  if (size < course.nextLook || isNearEnd) return undefined;
  const rows = (): number => cellsOf(soFar.instance, first.ordinary)?.rows ?? Infinity;
  if (!course.hasTriedControls && size >= STATES_PER_ROW * rows()) {
    course.hasTriedControls = true;
    if (controlled()) return { trial: { depth: soFar.depth, states: MOST_DISTINCT * size } };
  }
  course.nextLook = GROWTH * size;
  const isNew = !course.clears && cleared().deadTables.length > 0;
  return isNew && distinctShare(soFar, cleared()) <= MOST_DISTINCT ? { clears: true } : undefined;
}

/** The reductions that were used in the end are in the result's options. */
export function restartingSearch(instance: Instance, options: Omit<SearchOptions, "onLevel">): Search {
  const { reductions: first, maxMilliseconds = Infinity } = options;
  if (!first) return search(instance, options);
  const started = performance.now();
  const [cleared, controlled] = [
    memoize((from: Reductions) => reducedBy(from, deadVariables)),
    memoize((from: Reductions) => reducedByControls(from.question)),
  ];
  const choices: Choices = { first, cleared: () => cleared(first), controlled: () => controlled(first) };
  // Forgetting clears most of what is dead, so with it a look pays only in a longer search.
  const nextLook = first.dead.length > 0 ? GROWTH * FIRST_LOOK : FIRST_LOOK;
  const initial: Course = { clears: false, hasTriedControls: false, nextLook };
  const course = options.checkpoint?.note("restarts", initial) ?? initial;
  for (;;) {
    const { trial, clears } = course;
    let change: Partial<Course> | undefined;
    const found = search(instance, {
      ...options,
      reductions: (trial && choices.controlled()) ?? (clears ? choices.cleared() : first),
      maxMilliseconds: started + maxMilliseconds - performance.now(),
      onLevel: (soFar) => {
        if (trial) return soFar.depth <= trial.depth && soFar.store.size > trial.states;
        change = look(soFar, course, choices);
        return change !== undefined && performance.now() < started + LATEST_RESTART * maxMilliseconds;
      },
    });
    if (found.ending?.kind !== "stopped") return found;
    Object.assign(course, trial ? { trial: undefined } : change);
  }
}
