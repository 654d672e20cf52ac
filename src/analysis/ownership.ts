/** Which parts of the state belong to one process, and which rules can be put before any step of another. */

import { conjunctsOf } from "../model/enumeration.js";
import {
  blocksOf,
  flattenStatements,
  formulasOf,
  hasMemberKey,
  messagesOf,
  statementExpressions,
  subexpressions,
  tableOf,
  variablesOf,
} from "../model/expressions.js";
import { runsCommands } from "../model/faults.js";
import type { Action, Expr, Message, Protocol, Statement, Table, Variable } from "../model/protocol.js";
import { structureKey } from "../model/structure.js";
import { isOwn as isOwnCell } from "./effects/partial.js";
import { effectsOf, isWrite, type RuleEffect } from "./effects/rules.js";
import { nonMonotoneMessages } from "./monotonicity.js";

type Access = RuleEffect & { action: Action };

/** It is the actor's own variable, or a message that is addressed to the actor. */
function isOwn({ action: { role, self }, table, keyExprs, isOwn }: Access): boolean {
  if (table.kind === "variable") return isOwn;
  const receiver = keyExprs[table.receiverKey ?? -1];
  return (
    role !== undefined && role === table.to && (!role.sort || (receiver?.kind === "local" && receiver.local === self))
  );
}

export class Ownership {
  /** Only the process that a cell belongs to writes it, and it has one first value. */
  readonly owned: ReadonlySet<Table>;
  /** Nor does another process read it. */
  readonly secret: ReadonlySet<Table>;
  /** Owned variables that hold one number or element, which no step lowers. */
  readonly rising: readonly Variable[];
  /** A log can show a step that changes nothing, so those count. */
  private readonly monotone: ReadonlySet<Table>;
  private readonly protocol: Protocol;
  private readonly accesses: Access[];

  /** Of the protocol, if only these actions fire. */
  constructor(protocol: Protocol, actions: readonly Action[]) {
    const accesses = actions.flatMap((action) => effectsOf(action).map((effect) => ({ ...effect, action })));
    const foreign = accesses.filter((access) => !isOwn(access));
    const owned = variablesOf(protocol).filter(
      (variable) =>
        variable.role &&
        !variable.isFree &&
        !variable.isGhost &&
        variable.tracks !== "restart" &&
        !foreign.some((access) => access.table === variable && isWrite(access)),
    );
    const nonMonotone = nonMonotoneMessages({ ...protocol, actions }, []);
    this.protocol = protocol;
    this.accesses = accesses;
    this.owned = new Set(owned);
    this.secret = new Set(owned.filter((variable) => !foreign.some(({ table }) => table === variable)));
    this.monotone = new Set(messagesOf(protocol).filter((message) => !nonMonotone.has(message)));
    this.rising = owned.filter(
      (variable) =>
        variable.keys.length === Number(hasMemberKey(variable)) &&
        (variable.type.kind === "int" || (variable.type.kind === "sort" && variable.type.sort.ordered)) &&
        actions.every((action) => neverLowers(variable, action)),
    );
  }

  /** Whether taking this step sooner, before steps of other processes, leaves all of those as they were. */
  movesEarlier(action: Action): boolean {
    const isQuiet = (message: Message): boolean =>
      this.monotone.has(message) && !this.accesses.some((other) => other.table === message && other.action.fault);
    const taken = action.receives?.consumes ? action.receives.message : undefined;
    return (
      !action.fault &&
      this.accesses.every((access) =>
        access.table === taken && !isWrite(access) && !isOwn(access)
          ? false
          : access.action !== action ||
            (access.table.kind === "message" ? isQuiet(access.table) : this.secret.has(access.table)),
      )
    );
  }

  /** Whether anything depends on the table, other than that a process which has failed takes no step. */
  isObserved(table: Table): boolean {
    const isTable = (expr: Expr): boolean => tableOf(expr) === table;
    if (subexpressions(formulasOf(this.protocol.invariants)).some(isTable)) return true;
    if (table.kind === "message") return !this.monotone.has(table);
    return this.protocol.actions.some((action) => {
      const { guard, body } = action;
      const tests = conjunctsOf(guard).filter((part) => part.kind !== "not" || !isTable(part.operand));
      return (
        runsCommands(action) &&
        subexpressions(tests, flattenStatements(body).flatMap(statementExpressions)).some(isTable)
      );
    });
  }
}

function neverLowers(variable: Variable, action: Action): boolean {
  const assigns = (each: Statement): boolean => each.kind === "assign" && each.variable === variable;
  // With one write, every condition on the way to it speaks of the value that it replaces.
  if (flattenStatements(action.body).filter(assigns).length > 1) return false;
  const isOld = (expr: Expr): boolean =>
    expr.kind === "read" && expr.variable === variable && isOwnCell(action, variable, expr.keys);
  const shows = (value: Expr, condition: Expr): boolean => {
    const isValue = (expr: Expr): boolean => structureKey(expr) === structureKey(value);
    const orders = (low: Expr, high: Expr): boolean => value.kind === "local" && isOld(low) && isValue(high);
    if (condition.kind === "and") return condition.operands.some((each) => shows(value, each));
    if (condition.kind === "or") return condition.operands.every((each) => shows(value, each));
    if (condition.kind === "compare")
      return (
        orders(condition.left, condition.right) ||
        (condition.operator === "==" && orders(condition.right, condition.left))
      );
    const denied = condition.kind === "not" ? condition.operand : undefined;
    if (denied?.kind !== "compare") return false;
    if (denied.operator !== "==") return orders(denied.right, denied.left);
    return (
      value.kind === "next" &&
      isOld(value.operand) &&
      isValue(denied.left) &&
      denied.right.kind === "constant" &&
      denied.right.value === 0
    );
  };
  const adds = (value: Expr): boolean =>
    value.kind === "arithmetic" &&
    value.operator === "+" &&
    isOld(value.left) &&
    value.right.kind === "constant" &&
    value.right.value >= 0;
  const keeps = (statements: readonly Statement[], known: readonly Expr[]): boolean =>
    statements.every((each) => {
      if (each.kind === "assign")
        return !assigns(each) || adds(each.value) || known.some((fact) => shows(each.value, fact));
      if (each.kind === "for") return !flattenStatements(each.body).some(assigns);
      return blocksOf(each).every((block, at) =>
        keeps(block, each.kind === "if" && at === 0 ? [...known, each.condition] : known),
      );
    });
  return keeps(action.body, [action.guard]);
}
