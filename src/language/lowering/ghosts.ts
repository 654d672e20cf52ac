/** A ghost variable is for properties: what a process does must not depend on one. */
import {
  blocksOf,
  children,
  enablingCondition,
  formulasOf,
  statementExpressions,
  statementLocals,
  subexpressions,
  variablesOf,
} from "../../model/expressions.js";
import { ghostsIn, withInputs, withoutWrites } from "../../model/ghosts.js";
import type {
  Action,
  Auxiliaries,
  Expr,
  Local,
  Place,
  Protocol,
  Statement,
  Table,
  Variable,
} from "../../model/protocol.js";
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

/** The rule as its process runs it. */
export const withoutGhosts = (protocol: Protocol, action: Action): Action =>
  withoutWrites(new Set(variablesOf(protocol).filter(({ isGhost }) => isGhost)), action);

type Model = Omit<Protocol, "sources" | "warnings">;

/** The ghosts that lemmas read, and on which neither a property nor any other ghost depends. */
export function lemmaGhosts({ tables, actions, lemmas }: Model, properties: readonly Expr[]): Variable[] {
  const read = new Set(ghostsIn(formulasOf(lemmas)));
  if (read.size === 0) return [];
  const ghosts = tables.flatMap((table) => (table.kind === "variable" && table.isGhost ? [table] : []));
  const kept = withInputs([...ghostsIn(properties), ...ghosts.filter((ghost) => !read.has(ghost))], actions);
  return ghosts.filter((ghost) => !kept.has(ghost));
}

/** The model, with what only lemmas can see kept apart from it. */
export function settingAside(auxiliaries: Auxiliaries, model: Model): Model {
  const { counted, discarded } = auxiliaries;
  const ghosts = new Set(auxiliaries.ghosts);
  if (ghosts.size + counted.size + discarded.size === 0) return model;
  const isAside = (table: Table): boolean => table.kind === "variable" && ghosts.has(table);
  const seesMore = (expr: Expr): boolean =>
    expr.kind === "read"
      ? isAside(expr.variable)
      : "message" in expr && (discarded.has(expr.message) || (expr.kind === "copies" && counted.has(expr.message)));
  // Nothing outside this pass has seen the tables yet, so they can still be numbered anew.
  for (const ghost of ghosts) Object.assign(ghost, { id: -1 });
  return {
    ...model,
    tables: model.tables.filter((table) => !isAside(table)).map((table, id) => Object.assign(table, { id })),
    actions: model.actions.map((action) => withoutWrites(ghosts, action)),
    lemmas: model.lemmas.filter(({ formula }) => !subexpressions(formula).some(seesMore)),
    auxiliaries,
  };
}
