/** Whether a member that turns Byzantine at some point may as well be so from the start, and forge what it sent. */
import { sum } from "../model/collections.js";
import { conjunctsOf } from "../model/enumeration.js";
import {
  actionExpressions,
  children,
  flattenStatements,
  hasMemberKey,
  not,
  readsState,
  subexpressions,
} from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Action, Expr, Local, Message, Property, Protocol, Role, Variable } from "../model/protocol.js";

/** A member, as the local that names it. A role of one stands for its own. */
type Member = Local | Role;

function memberOf(variable: Variable, [key]: readonly Expr[]): Member | undefined {
  return hasMemberKey(variable) ? (key.kind === "local" ? key.local : undefined) : variable.role;
}

/** The members of the role that are correct wherever the condition holds. */
const correctUnder = (condition: Expr, role: Role): Member[] =>
  conjunctsOf(condition).flatMap((each) => {
    const flag = each.kind === "not" && each.operand.kind === "read" ? each.operand : undefined;
    return (
      (flag?.variable.tracks === "corrupt" && flag.variable.role === role && memberOf(flag.variable, flag.keys)) || []
    );
  });

/** Whether the value can depend on a variable of a member that is Byzantine. `seesFlags` allows asking who is. */
function readsFaulty(expr: Expr, role: Role, correct: readonly Member[], seesFlags: boolean): boolean {
  if (!readsState(expr)) return false;
  if (expr.kind === "read" && expr.variable.role === role && !(seesFlags && expr.variable.tracks)) {
    const member = memberOf(expr.variable, expr.keys);
    if (!member || !correct.includes(member)) return true;
  }
  const within = (at: number): Member[] => {
    // A member that is correct when a rule asks may turn later, so only a property's question excuses a read.
    if (!seesFlags) return [];
    if (expr.kind === "and" || expr.kind === "or") return correctUnder(expr.kind === "and" ? expr : not(expr), role);
    return "condition" in expr && at === 1 ? correctUnder(expr.condition, role) : [];
  };
  const inScope =
    "binders" in expr ? correct.filter((member) => !(expr.binders as readonly Member[]).includes(member)) : correct;
  return children(expr).some((child, at) => readsFaulty(child, role, [...inScope, ...within(at)], seesFlags));
}

/** What rules it out, if anything. */
export function objectionToEarlyCorruption(
  { actions }: Protocol,
  role: Role,
  properties: readonly Property[],
  unwelcome: ReadonlyMap<Message, string>,
  eager: readonly Action[],
): string | undefined {
  const isForged = (message: Message): boolean =>
    eager.some(
      ({ fault, role: forger, body: [send] }) =>
        fault === "forge" && forger === role && send.kind === "send" && send.message === message,
    );
  const watcher = properties.find(({ formula }) => readsFaulty(formula, role, [], true));
  if (watcher) return `${watcher.name} reads the variables of Byzantine members of ${role.name}`;
  for (const action of actions.filter(({ fault }) => !fault)) {
    const isMember = action.role === role;
    if (actionExpressions(action).some((expr) => readsFaulty(expr, role, isMember ? [action.self ?? role] : [], false)))
      return `${action.name} looks at another member of ${role.name}`;
    if (!isMember) continue;
    const taken = action.receives?.consumes && unwelcome.has(action.receives.message) && action.receives.message;
    for (const statement of flattenStatements(action.body)) {
      const isShared = statement.kind === "assign" && (statement.variable.isGhost || !statement.variable.role);
      if (isShared) return `${action.name} writes ${statement.variable.name}, which a forger cannot`;
      if (statement.kind === "send" && !isForged(statement.message))
        return `${statement.message.name} ${unwelcome.get(statement.message) ?? "has its copies counted"}`;
    }
    if (taken) return `${taken.name} ${unwelcome.get(taken)}`;
  }
  return undefined;
}

/** How many members of the role must stay as they are for the formula to keep this value, if others turn Byzantine. */
function witnesses(expr: Expr, value: boolean, role: Role, named: readonly Local[]): number {
  if (expr.kind === "not") return witnesses(expr.operand, !value, role, named);
  if (expr.kind === "and" || expr.kind === "or") {
    const parts = expr.operands.map((operand) => witnesses(operand, value, role, named));
    return (expr.kind === "and") === value ? sum(parts) : Math.max(0, ...parts);
  }
  if (expr.kind === (value ? "exists" : "forall")) {
    const members = expr.binders.filter(({ type }) => type.kind === "sort" && type.sort === role.sort);
    return members.length + witnesses(expr.body, value, role, [...named, ...members]);
  }
  const parts = subexpressions(expr);
  const rebound = parts.flatMap((part) => ("binders" in part ? part.binders : []));
  const isNamed = (member: Member | undefined): boolean =>
    named.some((local) => local === member && !rebound.includes(local));
  return parts.every(
    (part) => part.kind !== "read" || part.variable.role !== role || isNamed(memberOf(part.variable, part.keys)),
  )
    ? 0
    : Infinity;
}

/**
 * Whether, given early corruption, the role may as well have all the Byzantine members that it is allowed.
 * That is so if enough are left to show any violation, or to take any step, since the others can forge their part.
 */
export function mayCorruptFully(
  instance: Instance,
  { role, allowance }: Action,
  invariants: readonly Property[],
): boolean {
  if (!role?.sort || !allowance) return false;
  const needed = [
    ...invariants.map(({ formula }) => witnesses(formula, false, role, [])),
    ...instance.protocol.reachables.map(({ formula }) => witnesses(formula, true, role, [])),
  ];
  return Math.max(1, ...needed) <= instance.size(role.sort) - instance.constant(allowance);
}
