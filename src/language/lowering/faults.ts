/** Turns fault clauses into ordinary actions, so that no engine needs to know about them. */
import { and, count, integer, less, not, presence, ref, sortType, substitute, TRUE } from "../../model/expressions.js";
import type { Action, Expr, Fault, Local, Message, Place, Role, Statement, Variable } from "../../model/protocol.js";

export const selfOf = (role: Role): Local | undefined => role.sort && { name: "self", type: sortType(role.sort) };

export const memberKeys = (self?: Local): Expr[] => (self ? [ref(self)] : []);

/** Ordinary rules are for members that have not failed: whatever else a Byzantine one could send, it can forge. */
export function isUnmarked(marks: readonly Variable[], self?: Local): Expr {
  return and(...marks.map((variable) => not({ kind: "read", variable, keys: memberKeys(self) })));
}

export function faultOf(role: Role, fault: Fault, rule: string, place: Place): Action {
  const self = selfOf(role);
  return {
    name: `${role.name}.${rule}`,
    rule,
    role,
    self,
    parameters: self ? [self] : [],
    guard: TRUE,
    body: [],
    fault,
    place,
  };
}

function chooseAnew(variable: Variable, binders: readonly Local[], own: readonly Expr[]): Statement {
  const local: Local = { name: variable.name, type: variable.type, repeats: true };
  const assign: Statement = {
    kind: "assign",
    variable,
    binders: [],
    keys: [...own, ...binders.map(ref)],
    value: ref(local),
  };
  return {
    kind: "for",
    binders,
    condition: TRUE,
    body: [{ kind: "choose", locals: [local], condition: TRUE }, assign],
  };
}

/** Puts one member's cells back as they were at the start. */
export function initialise(variable: Variable, own: readonly Expr[]): Statement {
  const binders = variable.keys.slice(own.length);
  if (variable.isFree) return chooseAnew(variable, binders, own);
  const value = substitute(variable.initial, new Map(own.map((key) => [variable.keys[0], key])));
  return { kind: "assign", variable, binders, keys: [...own, ...binders.map(ref)], value };
}

/** A member crashes, or turns Byzantine, as `mark` says. One that has failed in either way does so no further. */
export function failAction(mark: Variable, allowance: Expr, marks: readonly Variable[]): Action {
  const { role, place, tracks } = mark;
  const action = faultOf(role as Role, tracks as Fault, `(${tracks})`, place);
  const other = selfOf(role as Role);
  const soFar = count(other ? [other] : [], not(isUnmarked([mark], other)));
  return {
    ...action,
    allowance,
    guard: and(isUnmarked(marks, action.self), { ...less(soFar, allowance), place }),
    body: [{ kind: "assign", variable: mark, binders: [], keys: memberKeys(action.self), value: TRUE }],
  };
}

/** It forges as many copies at a time as a step can tell apart: another can follow as soon as one is consumed. */
export function forgeAction(corruption: Variable, message: Message, visibleCopies: number | undefined): Action {
  const { role, place } = corruption;
  const action = faultOf(role as Role, "forge", `(forge ${message.name})`, place);
  const keys = message.keys
    .slice(0, message.positionKey)
    .map((key, at) => (at === message.senderKey ? (action.self as Local) : { ...key }));
  const end = message.positionKey === undefined ? [] : [integer(0)];
  const limit = visibleCopies === undefined ? undefined : integer(visibleCopies);
  return {
    ...action,
    parameters: [...new Set([...action.parameters, ...keys])],
    guard: not(isUnmarked([corruption], action.self)),
    body: [{ kind: "send", message, binders: [], keys: [...keys.map(ref), ...end], limit, place }],
  };
}

/** A Byzantine member can take its messages without acting on them. */
export function discardAction(corruption: Variable, message: Message): Action {
  const action = faultOf(corruption.role as Role, "discard", `(discard ${message.name})`, corruption.place);
  const open = message.keys
    .slice(0, message.positionKey)
    .map((key, at) => (at === message.receiverKey ? (action.self as Local) : { ...key }));
  const head = message.positionKey === undefined ? [] : [integer(1)];
  return {
    ...action,
    parameters: [...new Set([...action.parameters, ...open])],
    receives: { message, keys: [...open.map(ref), ...head], consumes: true },
    guard: not(isUnmarked([corruption], action.self)),
    body: [],
  };
}

export function networkAction(fault: "duplicate" | "lose", message: Message, place: Place): Action {
  const parameters = message.keys.map((key) => ({ ...key }));
  const keys = parameters.map(ref);
  const rule = `(${fault} ${message.name})`;
  const action = { name: `network.${rule}`, rule, parameters, fault, place };
  if (fault === "lose") return { ...action, receives: { message, keys, consumes: true }, guard: TRUE, body: [] };
  const copy: Statement = { kind: "send", message, binders: [], keys, place };
  const { positionKey, duplicates: limit } = message;
  if (positionKey === undefined) return { ...action, guard: presence({ message, keys }), body: [{ ...copy, limit }] };
  // In a queue, the copy takes the place next to the original.
  const position = { ...message.keys[positionKey] };
  const copies = count([position], presence({ message, keys: keys.with(positionKey, ref(position)) }));
  return { ...action, guard: and(presence({ message, keys }), less(copies, limit as Expr)), body: [copy] };
}
