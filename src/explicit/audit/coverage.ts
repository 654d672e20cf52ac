/** Whether a search has covered an execution of the model as it is written. */

import type { Instance } from "../../model/instance.js";
import type { State } from "../../model/trace.js";
import { type Execution, lastStateOf, statesOf } from "../../semantics/execution.js";
import { applyMove, sameState } from "../../semantics/interpreter.js";
import type { Reductions } from "../../transforms/reductions/reduction.js";
import type { Transform } from "../../transforms/transform.js";
import { atFirstStage, differenceFrom, reducedMoves } from "../reductions/image.js";
import type { Search } from "../search/search.js";
import type { System } from "../search/system.js";

/** Says what is wrong, if anything is. */
type Coverage = (execution: Execution) => string | undefined;

function isStored({ store }: Search, system: System, packed: Int32Array): boolean {
  const stored = packed.slice();
  system.represent(stored);
  return store.find(stored) >= 0;
}

/** Without a reduction, every state along the execution must be stored, up to renaming. */
const exactCoverage =
  (found: Search, system: System): Coverage =>
  (execution) => {
    const { layout } = system;
    const lost = statesOf(execution).findIndex((state) => {
      const packed = layout.encode(state);
      return !sameState(state, layout.decode(packed)) || !isStored(found, system, packed);
    });
    return lost < 0 ? undefined : `the search lost the state after step ${lost} of this execution`;
  };

/** With reductions, the execution as they rearrange it must lead through stored states to one that stands for its last. */
const reducedCoverage =
  (found: Search, system: System, reductions: Reductions, staging: Transform): Coverage =>
  (execution) => {
    const { layout, eager, forget } = system;
    const staged: Instance = layout.instance;
    const settled = (state: State): State | undefined => {
      const packed = layout.encode(state);
      const isWhole = eager?.close(packed, -1) ?? true;
      forget?.(packed);
      return isWhole && isStored(found, system, packed) ? layout.decode(packed) : undefined;
    };
    const moves = reducedMoves([found.instance, staged], reductions, staging, execution);
    if (typeof moves === "string") return moves;
    let state = settled(atFirstStage(execution.start));
    for (const move of moves) {
      if (!state) break;
      const next = applyMove(staged, state, move);
      if (!next || next.problem !== undefined)
        return `the reduced search cannot follow this execution's ${move.action.name}`;
      state = settled(next.state);
    }
    if (!state) return "the reduced search lost a state that stands for one along this execution";
    const difference = differenceFrom(reductions, [found.instance, lastStateOf(execution)], [staged, state]);
    return difference && `the reduced search follows this execution, but ends with ${difference}`;
  };

/** `system` is a fresh copy of the search's. */
export function coverageBy(found: Search, system: System): Coverage {
  const { reductions } = found.options;
  const { staging } = system.blueprint;
  return reductions && staging ? reducedCoverage(found, system, reductions, staging) : exactCoverage(found, system);
}
