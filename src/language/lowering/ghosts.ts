/** A ghost variable is for properties: what a process does must not depend on one. */
import {
  actionExpressions,
  blocksOf,
  children,
  enablingCondition,
  flattenStatements,
  formulasOf,
  freeLocals,
  statementExpressions,
  statementLocals,
  subexpressions,
} from "../../model/expressions.js";
import type { Action, Expr, Local, Place, Protocol, Statement, Table, Variable } from "../../model/protocol.js";
import { mistake } from "../problems.js";

interface Reading {
  ghost: Variable;
  place: Place;
}

export function requireGhostsUnread(action: Action): void {
  const haunted = new Map<Local, Reading>();
  const readingIn = (expr: Expr, outer: Place, seen = new Set<Expr>()): Reading | undefined => {
    const place = expr.place ?? outer;
    if (seen.size === seen.add(expr).size) return undefined;
    if (expr.kind === "read" && expr.variable.isGhost) return { ghost: expr.variable, place };
    let found = expr.kind === "local" ? haunted.get(expr.local) : undefined;
    for (const child of children(expr)) found ??= readingIn(child, place, seen);
    return found;
  };
  const refuse = (reading: Reading | undefined, what: string): void => {
    if (reading)
      throw mistake(
        reading.place,
        `${reading.ghost.name} is a ghost variable, so ${what} cannot depend on it; use it in a property, or leave out "ghost"`,
      );
  };
  const walk = (statements: readonly Statement[], around?: Reading): void => {
    for (const statement of statements) {
      const reading =
        statementExpressions(statement)
          .map((expr) => readingIn(expr, action.place))
          .find(Boolean) ?? around;
      if (statement.kind === "choose") refuse(reading, "whether a rule can fire");
      if (statement.kind === "send") refuse(reading, "a message");
      if (statement.kind === "assign" && !statement.variable.isGhost) refuse(reading, statement.variable.name);
      if (reading && statement.kind === "let")
        for (const local of statementLocals(statement)) haunted.set(local, reading);
      for (const block of blocksOf(statement)) walk(block, reading);
    }
  };
  refuse(readingIn(enablingCondition(action), action.place), "whether a rule can fire");
  walk(action.body);
}

const ghostsIn = (exprs: readonly Expr[]): Variable[] =>
  subexpressions(exprs).flatMap((expr) => (expr.kind === "read" && expr.variable.isGhost ? [expr.variable] : []));

function without(
  ghosts: ReadonlySet<Table>,
  statements: readonly Statement[],
  dropped = new Set<Local>(),
): Statement[] {
  return statements.flatMap((statement): Statement[] => {
    const own = statementExpressions(statement);
    const isIdle =
      (statement.kind === "assign" && ghosts.has(statement.variable)) ||
      ghostsIn(own).some((ghost) => ghosts.has(ghost)) ||
      own.flatMap(freeLocals).some((local) => dropped.has(local));
    if (isIdle && statement.kind === "let") dropped.add(statement.local);
    if (isIdle) return [];
    if (statement.kind === "if")
      return [
        {
          ...statement,
          ifTrue: without(ghosts, statement.ifTrue, dropped),
          ifFalse: without(ghosts, statement.ifFalse, dropped),
        },
      ];
    return [statement.kind === "for" ? { ...statement, body: without(ghosts, statement.body, dropped) } : statement];
  });
}

/** The rule as its process runs it. */
export const withoutGhosts = ({ tables }: Protocol, action: Action): Action => ({
  ...action,
  body: without(new Set(tables.filter((table) => table.kind === "variable" && table.isGhost)), action.body),
});

/** A ghost that only lemmas read would multiply the states of a search for nothing, so it and they exist only in proofs. */
export function withoutProofGhosts<Model extends Pick<Protocol, "tables" | "actions" | "lemmas">>(
  model: Model,
  properties: readonly Expr[],
): Model {
  const idle = new Set<Table>(ghostsIn(formulasOf(model.lemmas)));
  for (const ghost of ghostsIn(properties)) idle.delete(ghost);
  const keepsGhost = ({ body }: Action): boolean =>
    flattenStatements(body).some((each) => each.kind === "assign" && each.variable.isGhost && !idle.has(each.variable));
  for (let size = Infinity; idle.size < size; ) {
    size = idle.size;
    for (const ghost of ghostsIn(model.actions.filter(keepsGhost).flatMap(actionExpressions))) idle.delete(ghost);
  }
  if (idle.size === 0) return model;
  return {
    ...model,
    // Nothing outside this pass has seen the tables yet, so they can still be numbered anew.
    tables: model.tables.filter((table) => !idle.has(table)).map((table, id) => Object.assign(table, { id })),
    actions: model.actions.map((action) => ({ ...action, body: without(idle, action.body) })),
    lemmas: model.lemmas.filter(({ formula }) => !ghostsIn([formula]).some((ghost) => idle.has(ghost))),
  };
}
