/** What arithmetic can say about quorums, whatever the number of members. */

import { thresholdTests } from "../../analysis/thresholds.js";
import { uniqueBy } from "../../model/collections.js";
import { actionExpressions, arithmetic, atMost, integer, less } from "../../model/expressions.js";
import { printExpr } from "../../model/print.js";
import type { Expr, Property, Protocol, Sort } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";

export interface Threshold {
  sort: Sort;
  amount: Expr;
}

/** If `condition` holds, then any sets that reach these thresholds have a member in common. */
export interface Fact {
  thresholds: Threshold[];
  condition: Expr;
  text: string;
}

/** Equal for the thresholds that are the same by structure. */
export const thresholdKey = ({ sort, amount }: Threshold): string => `${structureKey(amount)} of ${sort.name}`;
export const thresholdName = ({ sort, amount }: Threshold): string => `${printExpr(amount)} of ${sort.name}`;

/** In the order in which a proof should try to do without them. */
export function candidateFacts(protocol: Protocol, lemmas: readonly Property[]): Fact[] {
  const formulas = [...protocol.invariants, ...lemmas].map(({ formula }) => formula);
  const found = thresholdTests(protocol.actions.flatMap(actionExpressions), formulas).map(
    ({ sort, threshold }): Threshold => ({ sort, amount: threshold }),
  );
  const thresholds = uniqueBy(found, thresholdKey);
  const meet = (a: Threshold, b: Threshold): Fact => {
    const total = arithmetic("+", a.amount, b.amount);
    const shown = a === b ? printExpr(arithmetic("*", integer(2), a.amount)).replace(" * ", "·") : printExpr(total);
    return { thresholds: [a, b], condition: less(a.sort.size, total), text: `${shown} > ${printExpr(a.sort.size)}` };
  };
  const inhabited = (only: Threshold): Fact => ({
    thresholds: [only],
    condition: atMost(integer(1), only.amount),
    text: `${printExpr(only.amount)} >= 1`,
  });
  const pairs = thresholds.flatMap((a, at) =>
    thresholds.slice(at + 1).flatMap((b) => (a.sort === b.sort ? [meet(a, b)] : [])),
  );
  return [...thresholds.map((each) => meet(each, each)), ...pairs, ...thresholds.map(inhabited)];
}
