/** Counts of tokens. Whether one is 0, 1 or more needs no arithmetic, only "somebody" and "two different ones". */
import type { Expr, ExprOf, Local } from "../../model/protocol.js";
import { and, FALSE, not, or, type Term, TRUE } from "../../smt/first-order/terms.js";

/** Whether the expression adds up copies and counts, and nothing negative. */
export function isTally(expr: Expr): boolean {
  if (expr.kind === "constant") return !expr.type && expr.value >= 0;
  if (expr.kind === "arithmetic") return expr.operator === "+" && isTally(expr.left) && isTally(expr.right);
  if (expr.kind === "conditional") return isTally(expr.ifTrue) && isTally(expr.ifFalse);
  return expr.kind === "sum" ? isTally(expr.body) : expr.kind === "count" || expr.kind === "copies";
}

/** How to translate the parts of a tally, under the names that are bound so far. */
export interface Reader {
  holds(condition: Expr): Term;
  hasTwoCopies(cell: ExprOf<"copies">): Term;
  some(binders: readonly Local[], body: (inner: Reader) => Term): Term;
  /** Whether the binders have the same values here as there. */
  agrees(binders: readonly Local[], other: this): Term;
}

export function atLeast(amount: number, tally: Expr, reader: Reader): Term {
  if (amount <= 0) return TRUE;
  const of = (part: Expr, least = amount): Term => atLeast(least, part, reader);
  if (tally.kind === "constant") return tally.value >= amount ? TRUE : FALSE;
  if (tally.kind === "arithmetic")
    return or(of(tally.left), of(tally.right), amount > 1 ? and(of(tally.left, 1), of(tally.right, 1)) : FALSE);
  if (tally.kind === "conditional")
    return or(
      and(reader.holds(tally.condition), of(tally.ifTrue)),
      and(not(reader.holds(tally.condition)), of(tally.ifFalse)),
    );
  if (tally.kind === "copies")
    return amount > 1 ? reader.hasTwoCopies(tally) : reader.holds({ ...tally, kind: "present" });
  const { kind, binders, body } = tally as ExprOf<"count" | "sum">;
  const adds = (inner: Reader, least: number): Term =>
    kind === "sum" ? atLeast(least, body, inner) : least > 1 ? FALSE : inner.holds(body);
  const byOne = reader.some(binders, (inner) => adds(inner, amount));
  if (amount === 1) return byOne;
  return or(
    byOne,
    reader.some(binders, (first) =>
      and(
        adds(first, 1),
        reader.some(binders, (second) => and(adds(second, 1), not(first.agrees(binders, second)))),
      ),
    ),
  );
}
