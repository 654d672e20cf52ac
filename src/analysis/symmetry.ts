/** Which sorts can be renamed without changing what a protocol does. */

import { memoize } from "../model/collections.js";
import {
  flattenStatements,
  formulasOf,
  isCompound,
  protocolExpressions,
  subexpressions,
  typeOf,
} from "../model/expressions.js";
import { objectExpressions, statementsOf } from "../model/objects/operations.js";
import type { Expr, Property, Protocol, SequentialObject, Sort } from "../model/protocol.js";
import { sortsIn } from "../model/types.js";
import { isOrderFree } from "./commutation.js";

/** The sorts whose elements the expressions tell apart by position. */
function positionalSorts(roots: readonly Expr[]): Set<Sort> {
  const found = new Set<Sort>();
  for (const expr of subexpressions(roots)) {
    if (expr.kind !== "convert" && expr.kind !== "next" && expr.kind !== "index") continue;
    const source = typeOf(expr.operand);
    if (source?.kind === "sort") found.add(source.sort);
    if ("sort" in expr) found.add(expr.sort);
  }
  return found;
}

/** A loop in an operation can end at a `return`, so its order always counts. */
export const sortsToldApartBy = (object: SequentialObject): Sort[] => [
  ...positionalSorts(objectExpressions(object)),
  ...statementsOf(object).flatMap((each) =>
    each.kind === "for" ? each.binders.flatMap(({ type }) => sortsIn(type)) : [],
  ),
];

const symmetricInProtocol = memoize((protocol: Protocol): Sort[] => {
  const initials = protocol.tables.flatMap((table) => (table.kind === "variable" ? [table.initial] : []));
  const positional = positionalSorts([...initials, ...protocolExpressions(protocol)]);
  const inObjects = protocol.consistency.flatMap(({ object }) => sortsToldApartBy(object));
  const inTurn = protocol.actions
    .flatMap(({ body }) => flattenStatements(body))
    .flatMap((statement) => (statement.kind === "for" && !isOrderFree(statement) ? statement.binders : []))
    .flatMap(({ type }) => sortsIn(type));
  // The search for a stuck state follows a parameter through renamings only if it is a plain element.
  const inside = protocol.progress.flatMap(({ parameters }) =>
    parameters.flatMap(({ type }) => (isCompound(type) ? sortsIn(type) : [])),
  );
  return protocol.sorts.filter(
    (sort) => !sort.ordered && !positional.has(sort) && ![...inTurn, ...inside, ...inObjects].includes(sort),
  );
});

/**
 * Renaming one of these maps executions to executions, and keeps the value of the protocol's own properties.
 * An engine that tests any other property, such as a lemma, must name it in `properties`.
 */
export function symmetricSorts(protocol: Protocol, properties: readonly Property[]): Sort[] {
  const positional = positionalSorts(formulasOf(properties));
  return symmetricInProtocol(protocol).filter((sort) => !positional.has(sort));
}
