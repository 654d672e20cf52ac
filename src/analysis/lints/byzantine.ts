/** A count in a property skips Byzantine members. Where a rule makes the same count with them, the two disagree. */
import { lineOf } from "../../model/errors.js";
import { actionExpressions, formulasOf, subexpressions, tableOf } from "../../model/expressions.js";
import type { Diagnostic, Expr, ExprOf, Protocol, Role, Sort, Table } from "../../model/protocol.js";
import { ruleActions } from "../thresholds.js";

type Count = ExprOf<"forall" | "exists" | "count" | "sum">;

const countsIn = (roots: readonly Expr[]): Count[] =>
  subexpressions(roots).filter((expr): expr is Count => expr.kind === "count" || expr.kind === "sum");

/** The role whose Byzantine members the count skips without saying so: a test that the file wrote has a place. */
function skippedRole({ binders, body }: Count): Role | undefined {
  for (const expr of subexpressions(body)) {
    if (expr.kind !== "read" || expr.variable.tracks !== "corrupt" || expr.place) continue;
    if (expr.keys.some((key) => key.kind === "local" && binders.includes(key.local))) return expr.variable.role;
  }
  return undefined;
}

const tablesIn = ({ body }: Count): Table[] =>
  subexpressions(body)
    .flatMap((expr) => tableOf(expr) ?? [])
    .filter((table) => table.kind === "message" || !table.tracks);

/** For a sort and a table, the position of the first count that goes over the one and reads the other. */
function firstCounts(counts: readonly Count[]): Map<Sort | undefined, Map<Table, number>> {
  const first = new Map<Sort | undefined, Map<Table, number>>();
  for (const [at, count] of counts.entries()) {
    for (const { type } of count.binders) {
      if (type.kind !== "sort") continue;
      const byTable = first.get(type.sort) ?? new Map<Table, number>();
      first.set(type.sort, byTable);
      for (const table of tablesIn(count)) if (!byTable.has(table)) byTable.set(table, at);
    }
  }
  return first;
}

export function countsWithoutByzantine(protocol: Protocol): Diagnostic[] {
  const inRules = countsIn(ruleActions(protocol).flatMap(actionExpressions));
  const first = firstCounts(inRules);
  return countsIn(formulasOf(protocol.invariants, protocol.reachables)).flatMap((count) => {
    const role = skippedRole(count);
    const twins = role ? tablesIn(count).flatMap((table) => first.get(role.sort)?.get(table) ?? []) : [];
    const twin = inRules[twins.reduce((a, b) => Math.min(a, b), Infinity)];
    if (!role || !twin || !count.place) return [];
    const rule = twin.place ? `the rule on line ${lineOf(twin.place)}` : "a rule";
    const advice = `write "any ${role.name}" to count them too, and add "not byzantine(...)" to leave them out`;
    return [
      {
        place: count.place,
        problem: `in a property this skips Byzantine members of ${role.name}, which ${rule} counts; ${advice}`,
      },
    ];
  });
}
