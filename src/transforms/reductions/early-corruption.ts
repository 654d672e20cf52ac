/** A member that turns Byzantine at some point may as well be so from the start, and forge what it sent. */

import { effectsOf } from "../../analysis/effects/rules.js";
import { sum } from "../../model/collections.js";
import { conjunctsOf } from "../../model/enumeration.js";
import { actionExpressions, children, hasMemberKey, not, readsState, subexpressions } from "../../model/expressions.js";
import { runsCommands, struckMessage } from "../../model/faults.js";
import type { Action, Diagnostic, Expr, Local, Message, Role, Variable } from "../../model/protocol.js";
import { type Question, type Reduction, type Reductions, without } from "./reduction.js";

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
  // A member that is Byzantine from the start uses up no restarts, which leaves the others more.
  const isExcused = ({ tracks }: Variable): boolean => (seesFlags ? tracks !== undefined : tracks === "restart");
  if (expr.kind === "read" && expr.variable.role === role && !isExcused(expr.variable)) {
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
function objectionTo(
  { question: { instance, goals }, nonMonotone, eager }: Reductions,
  role: Role,
): Diagnostic | undefined {
  const isForged = (message: Message): boolean =>
    eager.some((action) => action.role === role && struckMessage(action, "forge") === message);
  const watcher = goals.find(({ formula }) => readsFaulty(formula, role, [], true));
  if (watcher)
    return {
      problem: `${watcher.name} reads the variables of Byzantine members of ${role.name}`,
      place: watcher.place,
    };
  for (const action of instance.protocol.actions.filter(runsCommands)) {
    const isMember = action.role === role;
    const correct = isMember ? [action.self ?? role] : [];
    const look = actionExpressions(action).find((expr) => readsFaulty(expr, role, correct, false));
    if (look)
      return { problem: `${action.name} looks at another member of ${role.name}`, place: look.place ?? action.place };
    for (const { kind, access, table, place } of isMember ? effectsOf(action, { instance }) : []) {
      if (table.kind === "variable") {
        const isShared = kind === "assign" && (table.isGhost || !table.role);
        if (isShared) return { problem: `${action.name} writes ${table.name}, which a forger cannot`, place };
        continue;
      }
      const reason = nonMonotone.get(table);
      if (kind === "send" && !isForged(table))
        return {
          problem: `${action.name} sends ${table.name}, which ${reason?.problem ?? "has its copies counted"}`,
          place: reason?.place ?? place,
        };
      if (kind === "requeue") return { problem: `${action.name} moves or drops ${table.name} in its queue`, place };
      if (access === "removes" && reason)
        return { ...reason, problem: `${action.name} takes ${table.name}, which ${reason.problem}` };
    }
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
function mayCorruptFully({ instance, goals }: Question, { role, allowance }: Action): boolean {
  if (!role?.sort || !allowance) return false;
  const needed = goals.map(({ formula }) => witnesses(formula, true, role, []));
  return Math.max(1, ...needed) <= instance.size(role.sort) - instance.constant(allowance);
}

/** It comes after eager sends, which must have made forging eager. */
export const earlyCorruption: Reduction = {
  name: "early corruption",
  keeps: ["safety"],
  apply(model) {
    const { question, ordinary } = model;
    const all = ordinary.filter(({ fault }) => fault === "corrupt");
    const objections = all.map(({ role }) => objectionTo(model, role as Role));
    const early = all.filter((_, at) => !objections[at]);
    const exhausted = early.filter((action) => mayCorruptFully(question, action));
    return {
      changes: early.length > 0 ? { early, exhausted, ordinary: without(ordinary, early) } : undefined,
      obstacles: objections.flatMap((objection) => objection ?? []),
    };
  },
};
