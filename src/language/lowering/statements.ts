/** Shorthands for the statements that lowering adds to a rule. */
import { BOOL, FALSE, ref, TRUE } from "../../model/expressions.js";
import type { Expr, Local, Statement, Variable } from "../../model/protocol.js";
import { spanOf } from "../../model/types.js";

export const read = (variable: Variable, keys: readonly Expr[]): Expr => ({ kind: "read", variable, keys });
export const write = (variable: Variable, keys: readonly Expr[], value: Expr): Statement => ({
  kind: "assign",
  variable,
  binders: [],
  keys,
  value,
});

export const waitFor = (condition: Expr): Statement => ({ kind: "choose", locals: [], condition });

export const when = (condition: Expr, ...ifTrue: Statement[]): Statement => ({
  kind: "if",
  condition,
  ifTrue,
  ifFalse: [],
});

/** As `when`, but with no test where the condition is known or there is nothing to do. */
export function onlyIf(condition: Expr, commands: () => Statement[]): Statement[] {
  const block = condition === FALSE ? [] : commands();
  return condition === TRUE || block.length === 0 ? block : [when(condition, ...block)];
}

/** The commands run or not, by a free choice of this name. */
export function perhaps(name: string, ...commands: Statement[]): Statement[] {
  const local: Local = { name, type: BOOL };
  return [{ kind: "choose", locals: [local], condition: TRUE }, when(ref(local), ...commands)];
}

/** The statement that names a value, and the name. */
export function naming(name: string, value: Expr): [Statement, Expr] {
  const local: Local = { name, type: spanOf(value), value };
  return [{ kind: "let", local, value }, ref(local)];
}

export const forEach = (binders: readonly Local[], body: Statement[]): Statement[] =>
  binders.length === 0 || body.length === 0 ? body : [{ kind: "for", binders, condition: TRUE, body }];
