/** Which parts of the state belong to one process, and which rules can be put before any step of another. */
import { conjunctsOf } from "../model/enumeration.js";
import {
  actionExpressions,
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
import type { Action, Expr, Local, Message, Protocol, Statement, Table, Variable } from "../model/protocol.js";
import { structureKey } from "../model/structure.js";
import { channelReads } from "./monotonicity.js";

interface Access {
  action: Action;
  table: Table;
  keys: readonly Expr[];
  isWrite: boolean;
}

const accessesOf = (action: Action): Access[] => [
  ...subexpressions(actionExpressions(action)).flatMap((expr) =>
    "keys" in expr ? [{ action, table: tableOf(expr) as Table, keys: expr.keys, isWrite: false }] : [],
  ),
  ...flattenStatements(action.body).flatMap((each) =>
    "keys" in each
      ? [{ action, table: each.kind === "send" ? each.message : each.variable, keys: each.keys, isWrite: true }]
      : [],
  ),
];

const isLocal = (expr: Expr | undefined, local: Local | undefined): boolean =>
  expr?.kind === "local" && expr.local === local;

/** It is the actor's own variable, or a message that is addressed to the actor. */
function isOwn({ action: { role, self }, table, keys }: Access): boolean {
  if (!role || role !== (table.kind === "variable" ? table.role : table.to)) return false;
  return !role.sort || isLocal(keys[table.kind === "variable" ? 0 : (table.receiverKey as number)], self);
}

export class Ownership {
  /** Only the process that a cell belongs to writes it, and it has one first value. */
  readonly owned: ReadonlySet<Table>;
  /** Nor does another process read it. */
  readonly secret: ReadonlySet<Table>;
  /** One more of these in the channel never stops a rule, nor changes what it does. */
  readonly harmless: ReadonlySet<Table>;
  /** Owned variables that hold one number or element, which no step lowers. */
  readonly rising: readonly Variable[];
  private readonly protocol: Protocol;
  private readonly accesses: Access[];

  /** Of the protocol, if only these actions fire. */
  constructor(protocol: Protocol, actions: readonly Action[]) {
    const accesses = actions.flatMap(accessesOf);
    const foreign = accesses.filter((access) => !isOwn(access));
    const owned = variablesOf(protocol).filter(
      (variable) =>
        variable.role &&
        !variable.isFree &&
        !variable.isGhost &&
        variable.tracks !== "restart" &&
        !foreign.some(({ table, isWrite }) => table === variable && isWrite),
    );
    const spoilt = actions.flatMap(channelReads).flatMap(({ message, sense }) => (sense === "needs" ? [] : [message]));
    this.protocol = protocol;
    this.accesses = accesses;
    this.owned = new Set(owned);
    this.secret = new Set(owned.filter((variable) => !foreign.some(({ table }) => table === variable)));
    this.harmless = new Set(messagesOf(protocol).filter((message) => !message.capacity && !spoilt.includes(message)));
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
      this.harmless.has(message) &&
      message.positionKey === undefined &&
      !this.accesses.some((other) => other.table === message && other.action.fault);
    const taken = action.receives?.consumes ? action.receives.message : undefined;
    return (
      !action.fault &&
      this.accesses.every((access) =>
        access.table === taken && !access.isWrite && !isOwn(access)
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
    if (table.kind === "message") return !this.harmless.has(table);
    return this.protocol.actions.some(({ fault, guard, body }) => {
      const tests = conjunctsOf(guard).filter((part) => part.kind !== "not" || !isTable(part.operand));
      return !fault && subexpressions(tests, flattenStatements(body).flatMap(statementExpressions)).some(isTable);
    });
  }
}

function neverLowers(variable: Variable, action: Action): boolean {
  const isWrite = (each: Statement): boolean => each.kind === "assign" && each.variable === variable;
  // With one write, every condition on the way to it speaks of the value that it replaces.
  if (flattenStatements(action.body).filter(isWrite).length > 1) return false;
  const isOld = (expr: Expr): boolean =>
    expr.kind === "read" &&
    expr.variable === variable &&
    isOwn({ action, table: variable, keys: expr.keys, isWrite: false });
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
        return !isWrite(each) || adds(each.value) || known.some((fact) => shows(each.value, fact));
      if (each.kind === "for") return !flattenStatements(each.body).some(isWrite);
      return blocksOf(each).every((block, at) =>
        keeps(block, each.kind === "if" && at === 0 ? [...known, each.condition] : known),
      );
    });
  return keeps(action.body, [action.guard]);
}
