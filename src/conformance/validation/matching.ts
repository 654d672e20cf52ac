/** Holds a step against what a line says of the state after it. */

import { fits } from "../../model/domains.js";
import type { Variable } from "../../model/protocol.js";
import { entriesOf } from "../../model/values.js";
import type { Event } from "../logs/events.js";
import type { Expressions } from "../machine/expressions.js";

/** Calls `visit` with each cell of a logged variable and the value logged for it, until it returns false. */
export function everyLoggedCell(
  { instance, decisions }: Expressions,
  { process, state }: Event,
  visit: (variable: Variable, keys: number[], value: number) => boolean,
): boolean {
  const from = (variable: Variable, keys: number[], value: number): boolean => {
    const next = variable.keys[keys.length];
    if (!next) return visit(variable, keys, value);
    const [entries, domain] = [new Map(entriesOf(value)), instance.domain(next.type)];
    decisions.spend(domain.length);
    return (
      [...entries.keys()].every((key) => fits(instance, next.type, key)) &&
      domain.every((key) => from(variable, [...keys, key], entries.get(key) ?? 0))
    );
  };
  return state.every(([variable, value]) => from(variable, process.member, value));
}
