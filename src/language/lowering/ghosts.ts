/** A ghost variable is for properties: what a process does must not depend on one. */
import {
  blocksOf,
  children,
  enablingCondition,
  statementExpressions,
  statementLocals,
} from "../../model/expressions.js";
import type { Action, Expr, Local, Place, Statement, Variable } from "../../model/protocol.js";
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
