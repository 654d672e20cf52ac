/** Tells a line that the model rules out from one that its bounds are too small for. */
import { type Instance, tryInstance } from "../../model/instance.js";
import { nestedTypes } from "../../model/types.js";
import { ceilingOf, parametersIn } from "../logs/exceeded-bounds.js";
import { Executions } from "./executions.js";

/** A role's size is left out: a larger one changes who leads and what is a majority, and the reader has seen every member. */
export function boundsOf({ protocol: { tables, roles }, switches }: Instance): string[] {
  const types = tables
    .flatMap((table) => [...table.keys, ...(table.kind === "variable" ? [table] : [])])
    .flatMap(({ type }) => nestedTypes(type));
  const members = parametersIn(roles.flatMap(({ sort }) => sort?.size ?? []));
  return parametersIn(types.flatMap((type) => ceilingOf(type) ?? [])).filter(
    (each) => !members.includes(each) && !Object.hasOwn(switches, each),
  );
}

/**
 * Those of the bounds with whose larger values a line would fit. `raised` gives such a value, and `fits` tries the line
 * on a tree that stands at the current state.
 */
export function boundsInTheWay(
  { store, expressions, current, refills }: Executions,
  bounds: string[],
  raised: (value: number) => number,
  fits: (executions: Executions) => boolean,
): string[] | undefined {
  const { instance } = store;
  const fitsWith = (names: string[]): boolean => {
    const values = names.map((name) => [name, raised(instance.numbers[name])]);
    const larger = tryInstance(instance.protocol, { ...instance.parameters, ...Object.fromEntries(values) });
    return larger !== undefined && fits(new Executions(larger, expressions.decisions, refills, store.movedTo(larger)));
  };
  // The copy knows nothing of time, so it would also take a line that only comes too early.
  if (current.timeline && fitsWith([])) return undefined;
  return [...bounds.map((name) => [name]), ...(bounds.length > 1 ? [bounds] : [])].find(fitsWith);
}
