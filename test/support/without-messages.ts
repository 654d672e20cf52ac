import { BOOL, FALSE, flattenStatements, mapChildren, mapExpressions, TRUE } from "../../src/model/expressions.js";
import { Instance } from "../../src/model/instance.js";

/** The same rules, with every message always there and no channel in the state. Most constructs then reach the control graph. */
export function withoutMessages(instance) {
  const { protocol, parameters } = instance;
  // A loop over messages now takes all of them, and a choice in each turn would give a state too many successors.
  const isTooWide = ({ kind, binders, body }) =>
    kind === "for" &&
    instance.combinationCount(binders) > 3 &&
    flattenStatements(body).some((each) => each.locals?.length);
  const change = (expr) => ("message" in expr ? TRUE : mapChildren(expr, change));
  const block = (body) =>
    body.flatMap((statement) => {
      if (statement.kind === "send" || isTooWide(statement)) return [];
      const own = mapExpressions(statement, change);
      if (own.kind === "if") return { ...own, ifTrue: block(own.ifTrue), ifFalse: block(own.ifFalse) };
      return own.kind === "for" ? { ...own, body: block(own.body) } : own;
    });
  const properties = (some) => some.map((each) => ({ ...each, formula: change(each.formula) }));
  const unused = ({ id, name, place }) => ({ kind: "variable", id, name, place, keys: [], type: BOOL, initial: FALSE });
  return new Instance(
    {
      ...protocol,
      tables: protocol.tables.map((table) => (table.kind === "message" ? unused(table) : table)),
      counted: new Set(),
      actions: protocol.actions
        .filter(({ fault }) => !["lose", "duplicate", "forge"].includes(fault))
        .map((action) => ({ ...action, receives: undefined, guard: change(action.guard), body: block(action.body) })),
      lemmas: properties(protocol.lemmas),
      reachables: properties(protocol.reachables),
    },
    parameters,
  );
}
