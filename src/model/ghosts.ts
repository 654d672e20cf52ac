/** The statements of a rule that are there for its ghosts. */
import { blocksOf, freeLocals, statementExpressions, subexpressions, TRUE } from "./expressions.js";
import type { Action, Expr, Local, Statement, Variable } from "./protocol.js";

export const ghostsIn = (exprs: readonly Expr[]): Variable[] =>
  subexpressions(exprs).flatMap((expr) => (expr.kind === "read" && expr.variable.isGhost ? [expr.variable] : []));

/** Each statement with the checks just before it, which are those of the values that it stores or sends. */
export function withTheirChecks(block: readonly Statement[]): { checks: Statement[]; statement: Statement }[] {
  let checks: Statement[] = [];
  return block.flatMap((statement, at) => {
    if (statement.kind === "check" && at < block.length - 1) {
      checks.push(statement);
      return [];
    }
    const group = { checks, statement };
    checks = [];
    return [group];
  });
}

export function mapBlocks(statement: Statement, change: (block: readonly Statement[]) => Statement[]): Statement {
  if (statement.kind === "if")
    return { ...statement, ifTrue: change(statement.ifTrue), ifFalse: change(statement.ifFalse) };
  return statement.kind === "for" ? { ...statement, body: change(statement.body) } : statement;
}

/** The ghosts, and all others on which their writes depend. */
export function withInputs(ghosts: readonly Variable[], actions: readonly Action[]): Set<Variable> {
  const inputs = new Map<Variable | Local, Set<Variable>>();
  const walk = (block: readonly Statement[], around: readonly Variable[]): void => {
    for (const { checks, statement } of withTheirChecks(block)) {
      const exprs = [...checks, statement].flatMap(statementExpressions);
      const named = exprs.flatMap(freeLocals).flatMap((local) => [...(inputs.get(local) ?? [])]);
      const read = [...around, ...ghostsIn(exprs), ...named];
      const target = statement.kind === "assign" ? statement.variable : statement.kind === "let" && statement.local;
      if (target && read.length > 0) inputs.set(target, new Set([...(inputs.get(target) ?? []), ...read]));
      for (const inner of blocksOf(statement)) walk(inner, read);
    }
  };
  const found = new Set(ghosts);
  for (const { body } of found.size > 0 ? actions : []) walk(body, []);
  for (const ghost of found) for (const input of inputs.get(ghost) ?? []) found.add(input);
  return found;
}

/** Whether a loop has lost its writes, and is left with at most free choices, as a restart's is for a ghost that is `= any`. */
const isEmptied = (before: Statement, after: Statement): boolean =>
  before.kind === "for" &&
  after.kind === "for" &&
  after.body.length < before.body.length &&
  after.body.every((each) => each.kind === "choose" && each.condition === TRUE);

/** The action without the writes of these ghosts, their checks, and whatever reads them. No other ghost may depend on them. */
export function withoutWrites(ghosts: ReadonlySet<Variable>, action: Action): Action {
  const dropped = new Set<Local>();
  const without = (block: readonly Statement[]): Statement[] =>
    withTheirChecks(block).flatMap(({ checks, statement }) => {
      const own = statementExpressions(statement);
      const isIdle =
        (statement.kind === "assign" && ghosts.has(statement.variable)) ||
        ghostsIn(own).some((ghost) => ghosts.has(ghost)) ||
        own.flatMap(freeLocals).some((local) => dropped.has(local));
      if (isIdle && statement.kind === "let") dropped.add(statement.local);
      if (isIdle) return [];
      const rest = mapBlocks(statement, without);
      return isEmptied(statement, rest) ? checks : [...checks, rest];
    });
  return ghosts.size === 0 ? action : { ...action, body: without(action.body) };
}
