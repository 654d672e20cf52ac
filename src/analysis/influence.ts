/** The cone of influence: the part of a protocol that can have a bearing on some formulas. */
import { actionExpressions, flattenStatements, subexpressions, tableOf } from "../model/expressions.js";
import type { Action, Expr, Protocol, Table } from "../model/protocol.js";

export interface Influence {
  readonly tables: ReadonlySet<Table>;
  /** The actions that change one of the tables. */
  readonly rules: ReadonlySet<Action>;
}

export const tablesIn = (exprs: readonly Expr[]): Table[] =>
  subexpressions(exprs).flatMap((expr) => tableOf(expr) ?? []);

const writtenBy = ({ receives, body }: Action): Table[] => [
  ...(receives?.consumes ? [receives.message] : []),
  ...flattenStatements(body).flatMap((each): Table[] =>
    each.kind === "assign" ? [each.variable] : each.kind === "send" ? [each.message] : [],
  ),
];

export function influenceOn({ actions }: Protocol, formulas: readonly Expr[]): Influence {
  const writers = new Map<Table, Action[]>();
  for (const action of actions)
    for (const table of writtenBy(action)) if (!writers.get(table)?.push(action)) writers.set(table, [action]);
  const [tables, rules] = [new Set(tablesIn(formulas)), new Set<Action>()];
  for (const table of tables) {
    for (const action of writers.get(table) ?? []) {
      if (rules.has(action)) continue;
      rules.add(action);
      // A send waits for room, so it reads a channel that has a capacity.
      const bounded = writtenBy(action).filter((each) => each.kind === "message" && each.capacity);
      for (const read of [...tablesIn(actionExpressions(action)), ...bounded]) tables.add(read);
    }
  }
  return { tables, rules };
}
