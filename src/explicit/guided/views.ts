/** Draws the few tables by which one run of the guided search tells states apart. */

import {
  flattenStatements,
  isCompound,
  isConstant,
  subexpressions,
  tableOf,
  variablesOf,
} from "../../model/expressions.js";
import type { Protocol, Table } from "../../model/protocol.js";
import { type Random, randomBelow } from "../../model/random.js";

/** The chances that a view has a table which its invariant reads, a second table besides, and one that is drawn blindly. */
const [WATCHED, SECOND, BLIND] = [0.85, 0.2, 0.2];
/** How much likelier a table that holds history is to be drawn, and so is an invariant that reads one. */
const HISTORY_WEIGHT = 4;

const holdsHistory = (table: Table): boolean =>
  table.kind === "variable" && (isCompound(table.type) || Boolean(table.isGhost));

/**
 * A view is what one invariant reads, and a table or two more. Those are mostly variables that no rule resets, such as a
 * log or a term, since a deep violation has to be carried from one round to the next.
 */
export function viewsOf(protocol: Protocol): (random: Random) => Table[] {
  const statements = protocol.actions.flatMap(({ fault, body }) => (fault ? [] : flattenStatements(body)));
  const reset = new Set(
    statements.flatMap((each) => (each.kind === "assign" && isConstant(each.value) ? [each.variable] : [])),
  );
  const lasting = variablesOf(protocol)
    .filter((variable) => !variable.tracks && !variable.isInternal && !reset.has(variable))
    .flatMap((variable) => Array<Table>(holdsHistory(variable) ? HISTORY_WEIGHT : 1).fill(variable));
  const reads = protocol.invariants.flatMap(({ formula }) => {
    const tables = [...new Set(subexpressions(formula).flatMap((expr) => tableOf(expr) ?? []))];
    return Array<Table[]>(tables.some(holdsHistory) ? HISTORY_WEIGHT : 1).fill(tables);
  });
  return (random) => {
    const watched = reads[randomBelow(random, reads.length)] ?? [];
    const unwatched = lasting.filter((table) => !watched.includes(table));
    const extras = Array.from({ length: random() < SECOND ? 2 : 1 }, () => {
      const tables = unwatched.length === 0 || random() < BLIND ? protocol.tables : unwatched;
      return tables[randomBelow(random, tables.length)] ?? [];
    });
    return [...new Set([...watched.filter(() => random() < WATCHED), ...extras.flat()])];
  };
}
