/** A loop whose rounds cannot see one another does all its writes at once, which first-order logic can say. */
import { additionsOf } from "../../analysis/commutation.js";
import {
  and,
  flattenStatements,
  mapExpressions,
  not,
  or,
  statementExpressions,
  subexpressions,
  substitute,
  TRUE,
  tableOf,
} from "../../model/expressions.js";
import type { Expr, Local, Statement, StatementOf } from "../../model/protocol.js";
import { Unsupported } from "./translate.js";

export const isLocal = (expr: Expr, local: Local): boolean => expr.kind === "local" && expr.local === local;

/** It happens for each value of the binders that meets the condition. Both read the state from before the loop. */
export interface Effect {
  statement: StatementOf<"assign" | "send" | "check">;
  binders: readonly Local[];
  condition: Expr;
}

function effectsOf(
  body: readonly Statement[],
  binders: readonly Local[],
  condition: Expr,
  outer: ReadonlyMap<Local, Expr>,
): Effect[] {
  const named = new Map(outer);
  return body.flatMap((written): Effect[] => {
    const statement = mapExpressions(written, (expr) => substitute(expr, named));
    if (statement.kind === "choose") throw new Unsupported('a choice or a "require" inside "for"');
    if (statement.kind === "cut") throw new Unsupported("a connection");
    if (statement.kind === "for")
      return effectsOf(statement.body, [...binders, ...statement.binders], and(condition, statement.condition), named);
    if (statement.kind === "if")
      return [
        ...effectsOf(statement.ifTrue, binders, and(condition, statement.condition), named),
        ...effectsOf(statement.ifFalse, binders, and(condition, not(statement.condition)), named),
      ];
    if (statement.kind === "let") {
      named.set(statement.local, statement.value);
      return [];
    }
    const added = statement.kind === "assign" && statement.variable.type.kind === "bool" && additionsOf(statement);
    if (!added || statement.value === TRUE) return [{ statement, binders, condition }];
    return [
      {
        statement: { ...statement, binders: [], value: TRUE },
        binders: [...binders, ...statement.binders],
        condition: and(condition, or(...added)),
      },
    ];
  });
}

export function flattenedLoop({ binders, condition, body }: StatementOf<"for">): Effect[] {
  // The loop's own condition is tested before it starts, so only those of the body can see a write.
  const effects = effectsOf(body, binders, TRUE, new Map());
  const read = new Set(
    subexpressions(effects.flatMap((each) => [each.condition, ...statementExpressions(each.statement)])).map(tableOf),
  );
  const assignments = effects.flatMap(({ statement, ...rest }) =>
    statement.kind === "assign" ? [{ ...rest, statement }] : [],
  );
  const isAlone = ({ statement: { variable, keys }, binders: all }: (typeof assignments)[number]): boolean => {
    const alike = assignments.filter((other) => other.statement.variable === variable);
    return (
      alike.every((other) => other.statement.value === TRUE) ||
      (alike.length === 1 && all.every((binder) => keys.some((key) => isLocal(key, binder))))
    );
  };
  const seesWrite = flattenStatements(body).some(
    (each) => (each.kind === "assign" && read.has(each.variable)) || (each.kind === "send" && read.has(each.message)),
  );
  if (seesWrite || !assignments.every(isAlone)) throw new Unsupported('a "for" whose rounds depend on one another');
  return effects.map((each) => ({ ...each, condition: and(condition, each.condition) }));
}
