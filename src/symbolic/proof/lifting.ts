/** Checks that what a proof adds to a model takes nothing away from it. */
import type { Instance } from "../../model/instance.js";
import type { Message, Table } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { contentsOf, copiesOf } from "../../semantics/channels.js";
import type { Execution } from "../../semantics/execution.js";
import { applyMove, initialState } from "../../semantics/interpreter.js";

/** Where only the lemmas count copies, the model knows of one for any number. */
function contents(instance: Instance, state: State, table: Table, isCounted: boolean): string {
  if (table.kind === "variable") return state[table.id].join();
  return contentsOf(instance, state, table)
    .map(({ keys, copies }) => `${keys}: ${isCounted ? copies : 1}`)
    .join();
}

/** What is wrong, unless `extended` can take the same steps as the model, and ends with the same values. */
export function liftingFault(model: Instance, extended: Instance, { start, run }: Execution): string | undefined {
  const { tables, counted } = model.protocol;
  let state: State = [...start, ...initialState(extended).slice(start.length)];
  for (const { move, received } of run) {
    const action = extended.protocol.actions.find(({ name }) => name === move.action.name);
    const lost = move.action.fault === "lose" && received && !counted.has(received.message) ? received : undefined;
    for (let times = lost ? Math.max(1, copiesOf(extended, state, lost)) : 1; times > 0; times--) {
      const next = action && applyMove(extended, state, { ...move, action });
      if (!next || next.problem !== undefined) return `what the proof adds to the model stops ${move.action.name}`;
      state = next.state;
    }
  }
  const last = run.at(-1)?.state ?? start;
  const differs = (table: Table): boolean => {
    const isCounted = counted.has(table as Message);
    return contents(model, last, table, isCounted) !== contents(extended, state, table, isCounted);
  };
  const changed = tables.find(differs);
  return changed && `what the proof adds to the model changes ${changed.name}`;
}
