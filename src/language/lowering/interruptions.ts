/** The part of a rule that has run when a restart comes at one of its syncs. */
import { and, blocksOf, equal, FALSE, flattenStatements, not, or, readsState, TRUE } from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Action, Expr, Statement, Variable } from "../../model/protocol.js";
import { naming, perhaps, read, waitFor, when, write } from "./statements.js";
import type { Sync } from "./syncs.js";

const leadsTo = (block: readonly Statement[], sync: Sync): boolean => flattenStatements(block).includes(sync);

/**
 * It waits unless the rule gets to the sync. A restart just after a sync needs no step of its own: it leaves the same as
 * one just before it that loses nothing of what the sync is for.
 *
 * A loop cannot be left early, so a sync inside one sets `flag`, which the rest of the loop tests.
 */
export function upTo(sync: Sync, block: readonly Statement[], flag: () => Variable, own: readonly Expr[]): Statement[] {
  const at = block.findIndex((statement) => leadsTo([statement], sync));
  const [before, last] = [block.slice(0, at), block[at]];
  if (last.kind === "if") {
    const isTaken = leadsTo(last.ifTrue, sync);
    const branch = upTo(sync, isTaken ? last.ifTrue : last.ifFalse, flag, own);
    return [...before, waitFor(isTaken ? last.condition : not(last.condition)), ...branch];
  }
  if (last.kind !== "for") return before;

  const variable = flag();
  const hasStopped = read(variable, own);
  const mark = (value: Expr): Statement => write(variable, own, value);
  const stopping = (statements: readonly Statement[]): Statement[] => {
    const index = statements.findIndex((statement) => leadsTo([statement], sync));
    if (index < 0) return [...statements];
    const [earlier, found, later] = [statements.slice(0, index), statements[index], statements.slice(index + 1)];
    if (blocksOf(found).length === 0)
      return [...earlier, ...perhaps("(restart comes now)", mark(TRUE)), when(not(hasStopped), found, ...later)];
    const inner = mapBlocks(found, (each) =>
      found.kind === "for" ? [when(not(hasStopped), ...stopping(each))] : stopping(each),
    );
    return [...earlier, inner, ...(later.length > 0 ? [when(not(hasStopped), ...later)] : [])];
  };
  return [...before, mark(FALSE), ...stopping([last]), waitFor(hasStopped), mark(FALSE)];
}

/** Whether nothing of the rule is left to run after the sync. */
export function isLast(sync: Sync, block: readonly Statement[]): boolean {
  const last = block.at(-1);
  return last === sync || (last?.kind === "if" && blocksOf(last).some((branch) => isLast(sync, branch)));
}

/**
 * Whether a restart that comes after the rule has taken its message could have lost that message anyway. A lossy channel
 * takes a step of its own for that, and the state in between could meet the goal of a progress property.
 */
export const mayLoseMessage = ({ receives }: Action, hasProgress: boolean): boolean =>
  !receives?.consumes ||
  receives.message.connection !== undefined ||
  (receives.message.delivery === "lossy" && !hasProgress);

/** Its condition may then read a ghost, on which no step may wait. */
const isForGhosts = (statement: Statement): boolean =>
  flattenStatements([statement]).every(
    (each) => each.kind !== "send" && (each.kind !== "assign" || each.variable.isGhost),
  );

/**
 * A restart that undoes all that its rule did is no different from one before the rule. Offering it all the same would make
 * every stale message one that can still change its receiver, and tie early rounds to later ones.
 *
 * Gives the block, and a condition that holds after the restart unless it has undone everything. `isLost` tells the variables
 * that a restart resets.
 */
export function withLastingEffect(
  block: readonly Statement[],
  own: readonly Expr[],
  isLost: (variable: Variable) => boolean,
): [Statement[], Expr] {
  const starts = new Map<Variable, [Statement, Expr]>();
  const effectOf = (statement: Statement): Expr => {
    if (statement.kind === "send") return TRUE;
    if (statement.kind !== "assign" || isLost(statement.variable)) return FALSE;
    const { variable } = statement;
    if (!variable.isBuffered || variable.keys.length > own.length) return TRUE;
    const start = starts.get(variable) ?? naming(`(first ${variable.name})`, read(variable, own));
    starts.set(variable, start);
    return not(equal(read(variable, own), start[1]));
  };
  const anyOf = (effects: readonly Expr[]): Expr => (effects.includes(TRUE) ? TRUE : or(...effects));
  const effectIn = (statements: readonly Statement[]): Expr => anyOf(flattenStatements(statements).map(effectOf));
  const effects: Expr[] = [];
  const named = block.flatMap((statement): Statement[] => {
    if (statement.kind !== "if" || effectIn([statement]) === FALSE || isForGhosts(statement)) {
      effects.push(effectIn([statement]));
      return [statement];
    }
    const [name, condition] = readsState(statement.condition)
      ? naming("(taken)", statement.condition)
      : [undefined, statement.condition];
    const branches = [
      [condition, effectIn(statement.ifTrue)],
      [not(condition), effectIn(statement.ifFalse)],
    ];
    effects.push(...branches.flatMap(([isTaken, effect]) => (effect === FALSE ? [] : [and(isTaken, effect)])));
    return name ? [name, { ...statement, condition }] : [statement];
  });
  const condition = anyOf(effects);
  return condition === TRUE
    ? [[...block], TRUE]
    : [[...Array.from(starts.values(), ([name]) => name), ...named], condition];
}
