/** Whether a larger value of a part of an expression helps, hinders, or may do either. */
import { isConstant } from "../../model/expressions.js";
import type { Expr, StatementOf } from "../../model/protocol.js";

/** `needs` can only be spoilt by losing a message, and `avoids` only by gaining one. `reads` may be by either. */
export type Sense = "needs" | "avoids" | "reads";

export const OPPOSITE: Record<Sense, Sense> = { needs: "avoids", avoids: "needs", reads: "reads" };

/** How a rule depends on the condition of an `if` that it may as well wait for. */
export const senseAsGuard = ({ ifTrue, ifFalse }: StatementOf<"if">): Sense =>
  ifFalse.length === 0 ? "needs" : ifTrue.length === 0 ? "avoids" : "reads";

function isNeverNegative(expr: Expr): boolean {
  if (expr.kind === "conditional") return isNeverNegative(expr.ifTrue) && isNeverNegative(expr.ifFalse);
  if (expr.kind === "arithmetic")
    return expr.operator !== "-" && isNeverNegative(expr.left) && isNeverNegative(expr.right);
  return expr.kind === "constant" ? expr.value >= 0 : ["parameter", "count", "copies", "index"].includes(expr.kind);
}

/** One sense for each child, or one for them all. `sense` is "needs" if a larger value of `expr` can only help. */
export function childSenses(expr: Expr, sense: Sense): Sense[] {
  switch (expr.kind) {
    case "not":
      return [OPPOSITE[sense]];
    case "and":
    case "or":
    case "forall":
    case "exists":
    case "count":
    case "sum":
      return [sense];
    case "compare":
      return expr.operator === "==" ? ["reads"] : [OPPOSITE[sense], sense];
    case "arithmetic": {
      const { operator, left, right } = expr;
      if (operator === "-") return [sense, OPPOSITE[sense]];
      const scales = operator === "*" && [left, right].some((side) => isConstant(side) && isNeverNegative(side));
      return [operator === "+" || operator === "/" || scales ? sense : "reads"];
    }
    case "conditional": {
      const adds = expr.ifFalse.kind === "constant" && expr.ifFalse.value === 0 && isNeverNegative(expr.ifTrue);
      return [adds ? sense : "reads", sense, sense];
    }
    case "constant":
    case "parameter":
    case "local":
    case "member":
    case "read":
    case "present":
    case "copies":
    case "convert":
    case "next":
    case "index":
    case "operation":
    case "greatest":
    case "least":
    case "collect":
      return ["reads"];
  }
}
