/** Compares the states that the layered encoding can reach with a list from elsewhere. */
import type { Instance } from "../../model/instance.js";
import type { State } from "../../model/trace.js";
import { FALSE, type Literal, not } from "../../smt/circuits/circuit.js";
import { Solver } from "../../smt/circuits/solver.js";
import { using } from "../../smt/z3/session.js";
import { cellsIn, stateIn } from "../encoding/state.js";
import { is } from "../encoding/values.js";
import { Unrolling } from "./layers.js";

export interface StateDifference {
  /** Whether it is the encoding that has the state, or the list. */
  isEncoded: boolean;
  state: State;
}

/**
 * Layer by layer, Z3 is asked for each listed state that it has not yet reached, and then for any state that is not
 * listed. `depth` is the most actions that a listed state needs, which bounds the layers.
 */
export function compareStateSet(
  instance: Instance,
  listed: State[],
  depth: number,
  progress?: (found: number) => void,
): StateDifference | undefined {
  const unrolling = new Unrolling(instance, []);
  const { circuit } = unrolling;
  return using(new Solver(circuit), (solver) => {
    let missing = listed;
    for (let layers = 1; ; layers++) {
      const wasComplete = missing.length === 0;
      const { state: cells, fires, failed } = unrolling.extend(solver);
      solver.assert(not(failed));
      const describe = (state: State): Literal[] =>
        instance.protocol.tables.flatMap((table) =>
          cellsIn(instance, cells, table).map((value, cell) => is(value, state[table.id][cell] ?? 0)),
        );
      const stranger = solver.find([not(circuit.any(listed.map((state) => circuit.all(describe(state)))))]);
      if (stranger)
        return {
          isEncoded: true,
          state: stateIn(instance, cells, stranger),
        };
      // One more layer after the last listed state shows that none of them has an unlisted successor.
      if (wasComplete) return undefined;
      if (missing.length > 0 && (layers > depth + 1 || solver.check([circuit.any(fires)]) === "unsat") && layers > 1)
        return { isEncoded: false, state: missing[0] };
      const obstacles: Literal[][] = [];
      let found = listed.length - missing.length;
      missing = missing.filter((state) => {
        const wanted = new Set(describe(state));
        if (wanted.has(FALSE) || obstacles.some((core) => core.every((literal) => wanted.has(literal)))) return true;
        if (solver.check([...wanted]) === "unsat") return obstacles.push([...solver.core()]) > 0;
        if (++found % 100 === 0) progress?.(found);
        return false;
      });
    }
  });
}
