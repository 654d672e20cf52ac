/** A state whose cells are circuits. */
import type { Instance } from "../../model/instance.js";
import type { Table } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import type { Model } from "../../smt/circuits/solver.js";
import { constant, type Value, valueIn } from "./values.js";

/** One array of cells for each table. A message's cell holds its number of copies. */
export type SymbolicState = Value[][];

/** An open-ended channel's array leaves out cells that hold nothing. */
export const cellIn = (state: SymbolicState, table: Table, cell: number): Value => state[table.id][cell] ?? constant(0);

/** Every cell that the table is known to have. */
export const cellsIn = (instance: Instance, state: SymbolicState, table: Table): Value[] =>
  Array.from({ length: instance.knownCells(table) }, (_, cell) => cellIn(state, table, cell));

export function stateIn(instance: Instance, state: SymbolicState, model: Model): State {
  return instance.protocol.tables.map((table) => {
    const cells = Int32Array.from(cellsIn(instance, state, table), (value) => valueIn(model, value));
    return instance.isOpenEnded(table) ? cells.subarray(0, cells.findLastIndex(Boolean) + 1) : cells;
  });
}
