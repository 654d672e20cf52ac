/** Induction lets a received message stay in its channel, so samples must too, or they would suggest what it cannot prove. */
import { memoize } from "../../model/collections.js";
import { countedByCopies } from "../../model/copies.js";
import { formulasOf, mapChildren, mapExpressions } from "../../model/expressions.js";
import type { Action, Expr, Message, Property, Protocol, Statement } from "../../model/protocol.js";

/** The protocol in which every message whose copies nothing counts is persistent, and has no capacity. */
export const redelivering = memoize((protocol: Protocol): Protocol => {
  const exact = countedByCopies(protocol.actions, formulasOf(protocol.invariants));
  const channel = memoize(
    (message: Message): Message =>
      exact.has(message) ? message : { ...message, persistent: true, capacity: undefined },
  );
  const expression = (expr: Expr): Expr =>
    mapChildren("message" in expr ? { ...expr, message: channel(expr.message) } : expr, expression);
  const statement = (each: Statement): Statement => {
    const changed = mapExpressions(each, expression);
    if (changed.kind === "for") return { ...changed, body: changed.body.map(statement) };
    if (changed.kind === "if")
      return { ...changed, ifTrue: changed.ifTrue.map(statement), ifFalse: changed.ifFalse.map(statement) };
    return changed.kind === "send" ? { ...changed, message: channel(changed.message) } : changed;
  };
  const action = ({ receives, guard, body, ...rest }: Action): Action => ({
    ...rest,
    receives: receives && {
      message: channel(receives.message),
      keys: receives.keys.map(expression),
      consumes: receives.consumes && (rest.fault === "lose" || exact.has(receives.message)),
    },
    guard: expression(guard),
    body: body.map(statement),
  });
  const property = (each: Property): Property => ({ ...each, formula: expression(each.formula) });
  return {
    ...protocol,
    tables: protocol.tables.map((table) => (table.kind === "message" ? channel(table) : table)),
    counted: exact,
    actions: protocol.actions.map(action),
    invariants: protocol.invariants.map(property),
    lemmas: [],
    auxiliaries: undefined,
    reachables: protocol.reachables.map(property),
  };
});
