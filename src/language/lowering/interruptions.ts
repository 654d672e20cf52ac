/** The part of a rule that has run when a restart comes at one of its syncs. */
import { blocksOf, FALSE, flattenStatements, not, TRUE } from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Expr, Statement, Variable } from "../../model/protocol.js";
import { perhaps, type Sync, when } from "./disks.js";

const leadsTo = (block: readonly Statement[], sync: Sync): boolean => flattenStatements(block).includes(sync);
const require = (condition: Expr): Statement => ({ kind: "choose", locals: [], condition });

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
    return [...before, require(isTaken ? last.condition : not(last.condition)), ...branch];
  }
  if (last.kind !== "for") return before;

  const variable = flag();
  const hasStopped: Expr = { kind: "read", variable, keys: own };
  const mark = (value: Expr): Statement => ({ kind: "assign", variable, binders: [], keys: own, value });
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
  return [...before, mark(FALSE), ...stopping([last]), require(hasStopped), mark(FALSE)];
}
