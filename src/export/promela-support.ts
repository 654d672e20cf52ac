/** Names the constructs that the Promela export cannot express, since it spells out plain cells. */

import {
  actionExpressions,
  flattenStatements,
  isCompound,
  statementLocals,
  subexpressions,
  typeOf,
} from "../model/expressions.js";
import { orderingOf } from "../model/links.js";
import { monitoredProperty } from "../model/objects/monitor.js";
import { quote } from "../model/print.js";
import type { Expr, Local, Protocol, Type } from "../model/protocol.js";

function compoundName(type: Type | undefined): string | undefined {
  if (!type || !isCompound(type)) return undefined;
  if (type.kind === "record") return type.name ? `the record ${type.name}` : "a tuple";
  return type.kind === "list" ? "a list" : `a ${type.isSet ? "set" : "map"} as a value`;
}

const compoundAmong = (locals: readonly Local[]): string | undefined =>
  locals.map(({ type }) => compoundName(type)).find(Boolean);

function compoundConstruct(roots: readonly Expr[]): string | undefined {
  for (const expr of subexpressions(roots)) {
    if (expr.kind === "greatest" || expr.kind === "least")
      return `"${expr.kind === "least" ? "min" : "max"}" over a set (${quote(expr)})`;
    const found = compoundName(typeOf(expr)) ?? ("binders" in expr ? compoundAmong(expr.binders) : undefined);
    if (found) return found;
  }
  return undefined;
}

/** The first of them in the protocol, as "where uses what". */
export function unsupportedConstruct(protocol: Protocol): string | undefined {
  const { name, tables, actions, invariants } = protocol;
  const findings = [
    [name, monitoredProperty(protocol)],
    ...tables.map((table) => [
      table.name,
      table.kind === "variable"
        ? (compoundName(table.type) ?? (table.isFree ? '"= any"' : compoundConstruct([table.initial])))
        : (orderingOf(table) ?? (table.isPerLink ? '"per link"' : compoundAmong(table.keys))),
    ]),
    ...actions.map((action) => {
      const statements = flattenStatements(action.body);
      const locals = [...action.parameters, ...statements.flatMap(statementLocals)];
      const loop = statements.some(({ kind }) => kind === "for") ? '"for"' : undefined;
      return [action.name, loop ?? compoundAmong(locals) ?? compoundConstruct(actionExpressions(action))];
    }),
    ...invariants.map(({ name, formula }) => [name, compoundConstruct([formula])]),
  ];
  const [where, what] = findings.find(([, found]) => found) ?? [];
  return what && `${where} uses ${what}`;
}
