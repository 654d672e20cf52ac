import { formulasOf, subexpressions, variablesOf } from "../../model/expressions.js";
import type { Local, Protocol, Sort, Type } from "../../model/protocol.js";
import { nestedTypes, partsOf } from "../../model/types.js";

export const isOf = (sort: Sort, type: Type): boolean => type.kind === "sort" && type.sort === sort;

/** The sorts that only number independent copies of something, as the slots of a log do. A lemma speaks of one at a time. */
export function indexSorts(protocol: Protocol): Sort[] {
  const held = variablesOf(protocol)
    .flatMap(({ type }) => nestedTypes(type))
    .flatMap((type) => (type.kind === "map" ? [type.value] : type.kind === "sort" ? [] : partsOf(type)));
  const values = [...variablesOf(protocol).map(({ type }) => type), ...held];
  const groups: (readonly Local[])[] = [
    ...protocol.tables.map(({ keys }) => keys),
    ...formulasOf(protocol.invariants).map((formula) =>
      subexpressions(formula).flatMap((expr) => ("binders" in expr ? expr.binders : [])),
    ),
  ];
  return protocol.sorts.filter(
    (sort) =>
      !sort.ordered &&
      !protocol.roles.some((role) => role.sort === sort) &&
      !values.some((type) => isOf(sort, type)) &&
      groups.every((locals) => locals.filter(({ type }) => isOf(sort, type)).length < 2),
  );
}
