/** Lowers an object. */
import { actionExpressions, children, tableOf } from "../../model/expressions.js";
import type { Expr, Place, SequentialObject, Table } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { mistake } from "../problems.js";
import type { TypedObject } from "../types/tree.js";
import type { Lowerer } from "./meanings.js";

export function lowerObject(typed: TypedObject, lowerer: Lowerer): SequentialObject {
  const { name, usesOneKey, place } = typed;
  const variables = typed.variables.map(({ info }) => lowerer.variable(info));
  const operations = typed.operations.map((operation) => lowerer.operation(operation));
  const seen = new Set<Expr>();
  const requireOwn = (expr: Expr, outer: Place): void => {
    if (seen.size === seen.add(expr).size) return;
    const table = tableOf(expr);
    if (table && !(variables as Table[]).includes(table))
      throw mistake(
        expr.place ?? outer,
        `${name} says what the protocol should do, so it cannot read the protocol's ${table.name}`,
      );
    for (const child of children(expr)) requireOwn(child, expr.place ?? outer);
  };
  for (const operation of operations)
    for (const expr of actionExpressions(operation)) requireOwn(expr, operation.place);
  const isKeyed =
    usesOneKey &&
    variables.every(
      ({ type }) => type.kind === "map" && operations.every(({ parameters }) => sameType(parameters[0].type, type.key)),
    );
  return { name, variables, operations, isKeyed, place };
}
