/** When the order of two steps, or of two writes, makes no difference. */

import { flattenStatements, statementExpressions, subexpressions, TRUE, tableOf } from "../model/expressions.js";
import { struckMessage } from "../model/faults.js";
import { linkOf, linkPattern, queuedWith } from "../model/links.js";
import type { Expr, Local, Message, Protocol, StatementOf, Table } from "../model/protocol.js";
import { structureKey } from "../model/structure.js";
import type { Sense } from "./effects/senses.js";

export type Access = Sense | "adds" | "removes" | "writes" | "fills" | "drains" | "churns";

/** For each access of the later action, the accesses of the earlier one that hold it in place. */
export const BLOCKERS: Record<Access, Access[]> = {
  needs: ["adds", "writes"],
  avoids: ["removes", "writes"],
  reads: ["adds", "removes", "writes"],
  adds: ["avoids", "reads", "writes"],
  removes: ["needs", "reads", "adds"],
  writes: ["needs", "avoids", "reads", "adds", "writes"],
  // The room in a bounded channel: two sends that both fit do so in either order.
  fills: ["drains", "churns"],
  drains: [],
  churns: ["fills", "drains", "churns"],
};

const reads = (expr: Expr, table: Table): boolean => subexpressions(expr).some((part) => tableOf(part) === table);

/**
 * If the assignment only turns cells from false to true, as adding to a set does, the conditions under which it does.
 * Two such assignments commute, unless something else reads the variable between them.
 */
export function additionsOf({ variable, keys, value }: StatementOf<"assign">): readonly Expr[] | undefined {
  const own = structureKey({ kind: "read", variable, keys });
  const parts = value.kind === "or" ? value.operands : [];
  const others = parts.filter((part) => structureKey(part) !== own);
  const adds = value === TRUE || others.length < parts.length;
  return adds && ![...others, ...keys].some((part) => reads(part, variable)) ? others : undefined;
}

interface Write {
  readonly table: Table;
  readonly keys: readonly Expr[];
  readonly onlyAdds: boolean;
}

/** Whether the loop does the same in whatever order it takes its values. If not, it tells a sort's elements apart. */
export function isOrderFree({ binders, body }: StatementOf<"for">): boolean {
  const statements = flattenStatements(body);
  const mayBlock = statements.some((each) => each.kind === "choose" || (each.kind === "send" && each.message.capacity));
  if (mayBlock && statements.some(({ kind }) => kind === "check")) return false;
  const writes = statements.flatMap((each): Write[] => {
    if (each.kind === "assign")
      return [{ table: each.variable, keys: each.keys, onlyAdds: Boolean(additionsOf(each)) }];
    if (each.kind === "cut")
      return [{ table: each.message, keys: linkPattern(each.message, each.link).keys, onlyAdds: false }];
    if (each.kind !== "send") return [];
    return [{ table: each.message, keys: each.keys, onlyAdds: each.message.positionKey === undefined }];
  });
  const parts = subexpressions(
    statements.flatMap((each) => {
      const added = each.kind === "assign" && additionsOf(each);
      return added ? [...each.keys, ...added] : statementExpressions(each);
    }),
  );
  const positionOf = ({ table, keys }: Omit<Write, "onlyAdds">, binder: Local): number =>
    (table.kind === "message" && table.positionKey !== undefined ? linkOf(table, keys) : keys).findIndex(
      (key) => key.kind === "local" && key.local === binder,
    );
  return writes.every((write) => {
    const { table } = write;
    const touched: readonly Table[] = table.kind === "message" ? queuedWith(table) : [table];
    const alike = writes.filter((other) => touched.includes(other.table));
    const readers = parts.flatMap((part) =>
      "keys" in part && tableOf(part) === table ? [{ table, keys: part.keys }] : [],
    );
    if (alike.every(({ onlyAdds }) => onlyAdds) && readers.length === 0) return true;
    // Otherwise each time round must have cells, or queues, of its own.
    return binders.every((binder) => {
      const at = positionOf(write, binder);
      return at >= 0 && [...alike, ...readers].every((other) => positionOf(other, binder) === at);
    });
  });
}

/** A cell that does not count copies forgets a send if it is full, so the send cannot pass a loss. */
export const forgetsSends = (protocol: Protocol, message: Message): boolean =>
  !protocol.counted.has(message) && protocol.actions.some((action) => struckMessage(action, "lose") === message);
