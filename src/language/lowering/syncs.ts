/** Where a rule syncs, and which of its writes that leaves in the buffer. */
import { blocksOf, flattenStatements, TRUE } from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Place, Statement, StatementOf, Variable } from "../../model/protocol.js";

/** It stands in a rule's body, where it does nothing, until disks.ts has given it its effect. */
export type Sync = StatementOf<"choose"> & { readonly syncs: readonly Variable[]; readonly place: Place };

export const syncOf = (syncs: readonly Variable[], place: Place): Sync => ({
  kind: "choose",
  locals: [],
  condition: TRUE,
  syncs,
  place,
});

export const isSync = (statement: Statement): statement is Sync => "syncs" in statement;

export const syncsIn = (block: readonly Statement[]): Sync[] => flattenStatements(block).filter(isSync);

export const withoutSyncs = (block: readonly Statement[]): Statement[] =>
  block.flatMap((statement) => (isSync(statement) ? [] : [mapBlocks(statement, withoutSyncs)]));

export type Write = StatementOf<"assign">;

/** Adds the writes of the variable that no sync need follow. Returns whether that goes for a write before the block. */
function findUnsynced(block: readonly Statement[], variable: Variable, isOpen: boolean, found: Set<Write>): boolean {
  return block.reduceRight((open, statement) => {
    if (isSync(statement)) return open && !statement.syncs.includes(variable);
    if (open && statement.kind === "assign" && statement.variable === variable) found.add(statement);
    const inner = blocksOf(statement).map((each) => findUnsynced(each, variable, open, found));
    return statement.kind === "if" ? inner.includes(true) : open;
  }, isOpen);
}

/** Whether the variable is surely synced at the end of the block. `isAtFirst` says that it is at its start. */
export function endsSynced(block: readonly Statement[], variable: Variable, isAtFirst: boolean): boolean {
  const found = new Set<Write>();
  const maySkipSync = findUnsynced(block, variable, true, found);
  return found.size === 0 && (isAtFirst || !maySkipSync);
}

export function unsyncedWrites(block: readonly Statement[], variable: Variable): Set<Write> {
  const found = new Set<Write>();
  findUnsynced(block, variable, true, found);
  return found;
}
