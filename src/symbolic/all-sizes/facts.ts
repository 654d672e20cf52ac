/** What arithmetic can say about quorums, whatever the number of members. */

import { thresholdTests } from "../../analysis/thresholds.js";
import { groupBy, uniqueBy } from "../../model/collections.js";
import {
  actionExpressions,
  arithmetic,
  atMost,
  corruptionOf,
  formulasOf,
  integer,
  less,
  subexpressions,
  typeOf,
} from "../../model/expressions.js";
import { runsCommands } from "../../model/faults.js";
import { printExpr } from "../../model/print.js";
import type { Expr, Property, Protocol, Sort, Variable } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";

export interface Threshold {
  sort: Sort;
  amount: Expr;
}

/**
 * What follows for any sets that reach the thresholds, if `condition` holds. They "meet" in a member, who with `faulty`
 * is not Byzantine; or the one set "reaches" the `other` threshold too; or the one threshold "fits", so that such a set exists.
 */
export interface Fact {
  kind: "meet" | "reaches" | "fits";
  thresholds: Threshold[];
  faulty?: { mark: Variable; allowance: Expr };
  other?: Threshold;
  condition: Expr;
  text: string;
}

/** Equal for the thresholds that are the same by structure. */
export const thresholdKey = ({ sort, amount }: Threshold): string => `${structureKey(amount)} of ${sort.name}`;
export const thresholdName = ({ sort, amount }: Threshold): string => `${printExpr(amount)} of ${sort.name}`;

/** "Somebody" and "two of them" need no arithmetic, unless two can be a quorum. */
export const isSpeltOut = ({ sort, amount }: Threshold): boolean =>
  amount.kind === "constant" && amount.value <= (sort.size.kind === "constant" ? 1 : 2);

/** Few proofs need these, and they lead the search astray, so it tries without them first. */
export const isRare = ({ kind, thresholds }: Fact): boolean => kind !== "meet" || thresholds.length > 2;

const times = (factor: number, amount: Expr): Expr =>
  factor === 1 ? amount : arithmetic("*", integer(factor), amount);
const total = (amounts: readonly Expr[]): Expr => amounts.reduce((sum, amount) => arithmetic("+", sum, amount));
const shown = (expr: Expr): string => printExpr(expr).replace(/(?<![*/%] )\b([23]) \* /g, "$1·");

function meet(thresholds: Threshold[], faulty?: Fact["faulty"]): Fact {
  const sizes = total(
    [...groupBy(thresholds, (each) => each).values()].map((alike) => times(alike.length, alike[0].amount)),
  );
  const left = [
    ...(thresholds.length > 1 ? [times(thresholds.length - 1, thresholds[0].sort.size)] : []),
    ...(faulty ? [faulty.allowance] : []),
  ];
  const fact = { kind: "meet", thresholds, faulty } as const;
  if (left.length === 0) return { ...fact, condition: atMost(integer(1), sizes), text: `${printExpr(sizes)} >= 1` };
  return { ...fact, condition: less(total(left), sizes), text: `${shown(sizes)} > ${shown(total(left))}` };
}

/** Each way to pick so many, with repeats. Those with one threshold throughout come first, as they ask the most of it. */
function picks(thresholds: readonly Threshold[], size: number): Threshold[][] {
  const all =
    size === 0
      ? [[]]
      : thresholds.flatMap((first, at) => picks(thresholds.slice(at), size - 1).map((rest) => [first, ...rest]));
  return all.sort((a, b) => new Set(a).size - new Set(b).size);
}

/** In the order in which a proof should try to do without them. */
export function candidateFacts(protocol: Protocol, lemmas: readonly Property[]): Fact[] {
  const compared = subexpressions(
    protocol.actions.filter(runsCommands).flatMap(actionExpressions),
    formulasOf(protocol.invariants, lemmas),
  );
  const found = thresholdTests(compared.flatMap((expr) => orderings(expr) ?? expr)).map(
    ({ sort, threshold }): Threshold => ({ sort, amount: threshold }),
  );
  const bySort = groupBy(
    uniqueBy(found, thresholdKey).filter((each) => !isSpeltOut(each)),
    ({ sort }) => sort,
  );
  return [...bySort].flatMap(([sort, thresholds]) => {
    const faulty = protocol.actions.flatMap(({ fault, role, allowance }) =>
      fault === "corrupt" && role?.sort === sort && allowance
        ? [{ mark: corruptionOf(protocol, role) as Variable, allowance }]
        : [],
    );
    const meetings = (size: number): Fact[] =>
      [...faulty, undefined].flatMap((each) => picks(thresholds, size).map((some) => meet(some, each)));
    const reaches = thresholds.flatMap((own) =>
      thresholds.flatMap((other): Fact[] =>
        own === other
          ? []
          : [
              {
                kind: "reaches",
                thresholds: [own],
                other,
                condition: atMost(other.amount, own.amount),
                text: `${printExpr(own.amount)} >= ${printExpr(other.amount)}`,
              },
            ],
      ),
    );
    const fits = thresholds.map(
      (own): Fact => ({
        kind: "fits",
        thresholds: [own],
        condition: atMost(own.amount, sort.size),
        text: `${printExpr(own.amount)} <= ${printExpr(sort.size)}`,
      }),
    );
    return [...fits, ...picks(thresholds, 3).map((some) => meet(some)), ...reaches, ...meetings(2), ...meetings(1)];
  });
}

/** An equation of numbers as two comparisons, each of which may be a threshold test. */
export const orderings = (expr: Expr): Expr[] | undefined =>
  expr.kind === "compare" && expr.operator === "==" && !typeOf(expr.left)
    ? [atMost(expr.left, expr.right), atMost(expr.right, expr.left)]
    : undefined;

export function factMeaning({ kind, thresholds, faulty, text }: Fact): string {
  if (kind !== "meet")
    return `Because ${text}, ${kind === "fits" ? "there is such a quorum" : "a quorum of the first size is one of the second"}.`;
  const subject = ["such a quorum has", "two such quorums share", "three such quorums share"][thresholds.length - 1];
  return `Because ${text}, ${subject} a ${faulty ? "correct " : ""}member.`;
}
