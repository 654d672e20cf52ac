/** The least instance of a protocol that is likely to show all that it can do. */

import { actionExpressions, subexpressions } from "../model/expressions.js";
import { type Instance, tryInstance } from "../model/instance.js";
import { withoutSwitches } from "../model/parameters.js";
import type { Protocol, Sort } from "../model/protocol.js";
import { nestedTypes } from "../model/types.js";
import { parametersIn, ruleActions, sizeParameters } from "./thresholds.js";

const MOST_GROWTH = 5;

/**
 * Three members show a third party, and three rounds one between two others; a ring needs four, and values and the items of a list two. Roles grow
 * until the protocol allows the instance and, if it has Byzantine members, until there is one. `members` and `others`
 * ask for that many more, and with `isCapped` no size exceeds the instance's own.
 */
export function smallInstance(
  { protocol, numbers, switches }: Instance,
  { members = 0, others = 0, isCapped = false } = {},
): Instance | undefined {
  const sets = (name: string, test: (sort: Sort) => boolean): boolean =>
    protocol.sorts.some((sort) => test(sort) && parametersIn(sort.size).includes(name));
  const isRole = (sort: Sort): boolean => !sort.ordered && protocol.roles.some((role) => role.sort === sort);
  const types = protocol.tables
    .flatMap((table) => [...table.keys, ...(table.kind === "variable" ? [table] : [])])
    .flatMap(({ type }) => nestedTypes(type));
  const lengths = parametersIn(types.flatMap((type) => (type.kind === "list" ? [type.bound] : [])));
  const rings = ringSorts(protocol);
  const sizeOf = (name: string, growth: number): number =>
    sets(name, isRole)
      ? 3 + growth
      : (sets(name, (sort) => rings.includes(sort)) ? 4 : sets(name, ({ ordered }) => ordered) ? 3 : 2) + others;
  const grown = Array.from({ length: MOST_GROWTH + 1 }, (_, growth) =>
    tryInstance(protocol, {
      ...switches,
      ...Object.fromEntries(
        [...sizeParameters(protocol), ...withoutSwitches(protocol, lengths)].map((name) => [
          name,
          Math.min(sizeOf(name, growth), isCapped ? numbers[name] : Infinity),
        ]),
      ),
    }),
  ).filter((each) => each !== undefined);
  const showsFaults = (each: Instance): boolean =>
    protocol.actions.every(({ fault, allowance }) => fault !== "corrupt" || !allowance || each.constant(allowance) > 0);
  return (grown.some(showsFaults) ? grown.filter(showsFaults) : grown)[members];
}

/** A clause can hold for every size but the least, by leaning on a second member. */
export const loneInstance = ({ protocol, numbers, switches }: Instance): Instance | undefined =>
  tryInstance(protocol, {
    ...switches,
    ...Object.fromEntries(
      sizeParameters(protocol).map((name) => [
        name,
        parametersIn(protocol.roles.flatMap(({ sort }) => sort?.size ?? [])).includes(name) ? 1 : numbers[name],
      ]),
    ),
  });

/** The ordered roles whose members a rule picks by position, as it does to go round a ring. */
export function ringSorts(protocol: Protocol): Sort[] {
  const all = subexpressions(ruleActions(protocol).flatMap(actionExpressions));
  return protocol.sorts.filter(
    (sort) =>
      sort.ordered &&
      protocol.roles.some((role) => role.sort === sort) &&
      all.some((expr) => expr.kind === "convert" && expr.sort === sort),
  );
}
