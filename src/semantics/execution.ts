/** An execution, as the interpreter makes it. */
import type { State } from "../model/trace.js";
import type { Transition } from "./interpreter.js";

export interface Execution {
  start: State;
  run: Transition[];
}

export const lastStateOf = ({ start, run }: Execution): State => run.at(-1)?.state ?? start;

/** Before the first step, and after each. */
export const statesOf = ({ start, run }: Execution): State[] => [start, ...run.map(({ state }) => state)];
