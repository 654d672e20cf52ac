/** Which cells are dead at each node of the control graph. Plain data, for other threads. */
import { type Cell, type Control, rowOf } from "../../analysis/control/cells.js";
import type { State } from "../../model/trace.js";

export interface CellTable {
  readonly controls: readonly Control[];
  readonly rows: number;
  /** For each row at each stage, a position in `sets`. */
  readonly positions: Uint32Array;
  readonly sets: readonly (readonly Cell[])[];
  /** Numbered like `positions`: equal for nodes that nothing can tell apart, and 0 for what is no node. */
  readonly classes: Uint32Array;
}

/** The cells in which a state of the reduced search may differ from the real one that it stands for. */
export function unobservedCells(table: CellTable, real: State, reduced: State, stage: number): readonly Cell[] {
  const { controls, rows, positions, sets, classes } = table;
  const [own, other] = [real, reduced].map(
    (state) => stage * rows + rowOf(controls, ({ variable, index }) => state[variable.id][index]),
  );
  // A control that was reset may have changed again since.
  return [...sets[positions[own]], ...(classes[own] > 0 && classes[own] === classes[other] ? controls : [])];
}
