/**
 * The ways to set the switches that decide whether a role syncs, as in `if fixed { sync }`. Its restarts are lowered for each
 * on its own, so that a model with the sync switched on costs no more than one that always syncs.
 */
import { uniqueBy } from "../../model/collections.js";
import { and, flattenStatements, isConstant, not, TRUE } from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Expr, Statement } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";
import { isSync } from "./syncs.js";

export interface Setting {
  /** The parameters are set in this way. */
  readonly holds: Expr;
  /** By `structureKey`. */
  readonly values: ReadonlyMap<string, boolean>;
}

/** Each doubles the work. Further ones are left to the engines, like conditions on the state. */
const MOST_SWITCHES = 4;

const usesDisk = (statement: Statement): boolean =>
  isSync(statement) || (statement.kind === "assign" && Boolean(statement.variable.isBuffered));

export const switchesIn = (block: readonly Statement[]): Expr[] =>
  flattenStatements(block).flatMap((statement) =>
    statement.kind === "if" &&
    statement.condition.kind !== "constant" &&
    isConstant(statement.condition) &&
    flattenStatements([statement]).some(usesDisk)
      ? [statement.condition]
      : [],
  );

export const settingsOf = (bodies: readonly (readonly Statement[])[]): Setting[] =>
  uniqueBy(bodies.flatMap(switchesIn), structureKey)
    .slice(0, MOST_SWITCHES)
    .reduce<Setting[]>(
      (settings, condition) =>
        settings.flatMap(({ holds, values }) =>
          [true, false].map((value) => ({
            holds: and(holds, value ? condition : not(condition)),
            values: new Map(values).set(structureKey(condition), value),
          })),
        ),
      [{ holds: TRUE, values: new Map() }],
    );

export function valueIn({ values }: Setting, condition: Expr): boolean | undefined {
  if (condition.kind === "constant") return condition.value !== 0;
  return isConstant(condition) ? values.get(structureKey(condition)) : undefined;
}

/** The block, without the branches that the setting rules out. */
export const under = (setting: Setting, block: readonly Statement[]): Statement[] =>
  block.flatMap((statement) => {
    const value = statement.kind === "if" ? valueIn(setting, statement.condition) : undefined;
    if (statement.kind !== "if" || value === undefined) return [mapBlocks(statement, (inner) => under(setting, inner))];
    return under(setting, value ? statement.ifTrue : statement.ifFalse);
  });
