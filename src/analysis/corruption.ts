/** Whether a member that turns Byzantine at some point may as well be so from the start, and forge what it sent. */
import { conjunctsOf } from "../model/enumeration.js";
import { actionExpressions, children, flattenStatements, hasMemberKey, not, readsState } from "../model/expressions.js";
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
