/** Tells a line that the model rules out from one that its bounds are too small for. */
import { type Instance, tryInstance } from "../../model/instance.js";
import type { Action, Message } from "../../model/protocol.js";
import { nestedTypes } from "../../model/types.js";
import type { Event } from "../logs/events.js";
import { ceilingOf, parametersIn } from "../logs/exceeded-bounds.js";
import { Executions } from "./executions.js";

/** A role's size is left out: a larger one changes who leads and what is a majority, and the reader has seen every member. */
function boundsOf({ protocol: { tables, roles }, switches }: Instance): string[] {
  const types = tables
    .flatMap((table) => [...table.keys, ...(table.kind === "variable" ? [table] : [])])
    .flatMap(({ type }) => nestedTypes(type));
  const members = parametersIn(roles.flatMap(({ sort }) => sort?.size ?? []));
  return parametersIn(types.flatMap((type) => ceilingOf(type) ?? [])).filter(
    (each) => !members.includes(each) && !Object.hasOwn(switches, each),
  );
}

/** The parameters with whose larger values the line would fit the current state. `raised` gives such a value. */
export function boundsInTheWay(
  { store, expressions, current }: Executions,
  event: Event,
  refills: ReadonlyMap<Message, Action>,
  raised: (value: number) => number,
): string[] | undefined {
  const { instance } = store;
  const fitsWith = (names: string[]): boolean => {
    const values = names.map((name) => [name, raised(instance.numbers[name])]);
    const larger = tryInstance(instance.protocol, { ...instance.parameters, ...Object.fromEntries(values) });
    if (!larger) return false;
    const moved = new Executions(larger, expressions.decisions, refills, store.movedTo(larger));
    return moved.stepsFor(event).length > 0;
  };
  // The copy knows nothing of time, so it would also take a line that only comes too early.
  if (current.timeline && fitsWith([])) return undefined;
  const bounds = boundsOf(instance);
  return [...bounds.map((name) => [name]), ...(bounds.length > 1 ? [bounds] : [])].find(fitsWith);
}
