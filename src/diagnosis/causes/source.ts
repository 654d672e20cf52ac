/**
 * A protocol's source, tied to its model. The model has lost the user's wording, so an explanation walks the typed tree
 * and lowers each piece afresh, onto the model's own tables, for the interpreter to evaluate.
 */
import { typedTreeOf } from "../../language/compile.js";
import { lowerRule } from "../../language/lowering/commands.js";
import { Declarations } from "../../language/lowering/declarations.js";
import type { LoweredCommand, Lowerer, Scope } from "../../language/lowering/meanings.js";
import { lowerTerm } from "../../language/lowering/terms.js";
import type { Rule, TypedCommand, TypedProtocol, TypedRole } from "../../language/types/tree.js";
import { memoize } from "../../model/collections.js";
import { qualifiedName } from "../../model/expressions.js";
import type { Action, Protocol, Table } from "../../model/protocol.js";

const tableKey = (table: Table): string =>
  table.kind === "variable" ? `var ${qualifiedName(table)}` : `${table.name} ${table.from?.name} ${table.to?.name}`;

export interface SourceRule {
  rule: Rule;
  /** As it is before faults and disks are added. Its parameters and choices have the names that a trace gives them. */
  action: Action;
  guardScope?: Scope;
  commands: ReadonlyMap<TypedCommand, LoweredCommand>;
}

export interface Source {
  typed: TypedProtocol;
  lowerer: Lowerer;
  ruleOf(role: TypedRole, rule: Rule): SourceRule;
}

function lowererFor(protocol: Protocol, typed: TypedProtocol): Lowerer {
  const declarations = new Declarations({
    type: (type) => type,
    sort: (sort) => protocol.sorts.find(({ name }) => name === sort.name) ?? sort,
  });
  declarations.declareTables(typed);
  const tables = new Map(protocol.tables.map((table) => [tableKey(table), table]));
  // A ghost that only lemmas read is no table of the model, and stays as it is.
  const own = <Kind extends Table>(table: Kind): Kind => (tables.get(tableKey(table)) ?? table) as Kind;
  return {
    meaning: lowerTerm,
    expansion: (body, _inputs, scope) => lowerTerm(body, scope),
    type: declarations.type,
    sort: declarations.sort,
    role: declarations.role,
    operation: declarations.operation,
    monitor: undefined,
    variable: (info) => own(declarations.variable(info)),
    synced: (variable) => own(declarations.synced(variable)),
    adopted: (variable) => own(declarations.adopted(variable)),
    message: (info) => own(declarations.message(info)),
    failed: (role, ways) => declarations.failed(role, ways).map(own),
  };
}

function followed(role: TypedRole, rule: Rule, lowerer: Lowerer): SourceRule {
  const commands = new Map<TypedCommand, LoweredCommand>();
  let guardScope: Scope | undefined;
  const action = lowerRule(rule, role.info, {
    ...lowerer,
    meaning: (term, scope) => {
      if (term === rule.guard) guardScope = scope;
      return lowerTerm(term, scope);
    },
    onCommand: (command, lowered) => commands.set(command, lowered),
  });
  return { rule, action, guardScope, commands };
}

export const sourceFor = memoize((protocol: Protocol): Source => {
  const typed = typedTreeOf(protocol);
  const lowerer = lowererFor(protocol, typed);
  const rules = new Map<Rule, SourceRule>();
  return {
    typed,
    lowerer,
    ruleOf: (role, rule) => {
      if (!rules.has(rule)) rules.set(rule, followed(role, rule, lowerer));
      return rules.get(rule) as SourceRule;
    },
  };
});

/** The rule that an action runs. A restart runs `on restart`, and other faults run none. */
export function ruleBehind(protocol: Protocol, action: Action, name = action.rule): SourceRule | undefined {
  const source = sourceFor(protocol);
  const role = source.typed.roles.find(({ info }) => info.name === action.role?.name);
  const isRecovery = action.fault === "restart" && name === action.rule;
  const rule = role?.rules.find((each) =>
    isRecovery ? each.trigger === "restart" : each.name === name && each.trigger !== "restart",
  );
  return role && rule && (!action.fault || action.fault === "restart") ? source.ruleOf(role, rule) : undefined;
}
