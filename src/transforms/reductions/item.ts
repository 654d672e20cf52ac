import { arithmetic, integer } from "../../model/expressions.js";
import type { Expr, Type } from "../../model/protocol.js";
import { pack } from "../../model/values.js";

/** Looks up a table that an analysis has worked out. Positions count from 0. */
export function itemOf(items: ArrayLike<number>, type: Type, position: Expr): Expr {
  const list: Expr = {
    kind: "constant",
    value: pack(items),
    type: { kind: "list", element: type, bound: integer(items.length) },
  };
  return { kind: "operation", operator: "item", operands: [list, arithmetic("+", position, integer(1))], type };
}
