/** A compacted list is a list of optional items in which the first few are `none`. So every position stays as it was. */
import { and, arithmetic, atMost, equal, integer, less, not, or, ref } from "../../model/expressions.js";
import type { Expr, Local, TypeOf } from "../../model/protocol.js";
import { larger, numberSpan, orZero, rangeType, spanOf } from "../../model/types.js";
import { itemOf, lengthOf, noneOf, operation } from "./compounds.js";

export function compacted(list: Expr, upTo: Expr): Expr {
  const { element, bound } = spanOf(list) as TypeOf<"list">;
  const type = { kind: "list", element: orZero(element), bound: larger(bound, numberSpan(upTo).high) } as const;
  return operation("compact", type, list, upTo);
}

/** How many items at the start of the list are `none`. */
export function compactedLength(list: Expr): Expr {
  const { element, bound } = spanOf(list) as TypeOf<"list">;
  const gone: Local = { name: "gone", type: rangeType(integer(0), bound) };
  const [length, following] = [lengthOf(list), itemOf(list, arithmetic("+", ref(gone), integer(1)))];
  const isEnd = or(not(less(ref(gone), length)), not(equal(following, noneOf(element))));
  return {
    kind: "least",
    binders: [gone],
    condition: and(atMost(ref(gone), length), isEnd),
    body: ref(gone),
    type: gone.type,
  };
}
