/** The meaning of the operators on numbers. */
import type { ArithmeticOperator } from "./protocol.js";

export function calculate(operator: ArithmeticOperator, left: number, right: number): number {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  // Adding zero turns JavaScript's negative zero into the ordinary one.
  if (operator === "*") return left * right + 0;
  const quotient = Math.floor(left / right) + 0;
  return operator === "/" ? quotient : left - quotient * right;
}

export function compare(operator: "==" | "<" | "<=", left: number, right: number): boolean {
  return operator === "==" ? left === right : operator === "<" ? left < right : left <= right;
}
