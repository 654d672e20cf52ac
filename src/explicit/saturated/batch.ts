/**
 * Some states of one stage, which the threads of a saturated search expand side by side. A thread marks only what went
 * smoothly. The leading thread does the rest again by itself, so it meets every finding and every error as it would alone.
 */
import { sharedWords } from "../tree-store/region.js";
import type { Expander } from "./expander.js";

/** The words of the plan. A task is `TASK_STATES` states in a row. `FIRST_NEW` is the size of the store before the batch. */
export const [STATES, TASK_STATES, FIRST_NEW] = [0, 1, 2];
export const NOT_EXPANDED = -1;

export interface BatchMemory {
  readonly plan: Int32Array;
  /** The numbers of the states, and for each its transitions or `NOT_EXPANDED`. */
  readonly states: Int32Array;
  readonly transitions: Int32Array;
  /** For each new state, 1 once it has been seen to show nothing. */
  readonly isHarmless: Int32Array;
  /** For each `reachable` property, 1 if it has been met. */
  readonly isMet: Int32Array;
  /** 1 where it is true in the `usage` of some helper. */
  readonly usage: Int32Array;
}

export const newBatchMemory = (expander: Expander, mostStates: number, mostNew: number): BatchMemory => ({
  plan: sharedWords(FIRST_NEW + 1),
  states: sharedWords(mostStates),
  transitions: sharedWords(mostStates),
  isHarmless: sharedWords(mostNew),
  isMet: sharedWords(expander.compiled.decisions.reachables.length),
  usage: sharedWords(expander.usage.length),
});

export function performTask(expander: Expander, memory: BatchMemory, task: number): void {
  const { plan, states, transitions, isHarmless } = memory;
  const { store, graph } = expander;
  const state = new Int32Array(graph.width);
  const judge = (successor: Int32Array, index: number): void => {
    if (expander.goalsShownBy(successor).length === 0) isHarmless[index - plan[FIRST_NEW]] = 1;
  };
  const end = Math.min(plan[STATES], (task + 1) * plan[TASK_STATES]);
  for (let at = task * plan[TASK_STATES]; at < end; at++) {
    if (!store.isKept(states[at]) || graph.hasFailure(store.read(states[at], state))) continue;
    const count = expander.expand(states[at], state, judge);
    if (count < 0) return;
    transitions[at] = count;
  }
}
