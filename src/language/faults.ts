/** Turns fault clauses into ordinary actions, so that no engine needs to know about them. */
import { and, arithmetic, count, integer, less, not, ref, sortType, substitute, TRUE } from "../model/expressions.js";
import type { Action, Expr, Fault, Local, Message, Place, Role, Statement, Variable } from "../model/protocol.js";

export const selfOf = (role: Role): Local | undefined => role.sort && { name: "self", type: sortType(role.sort) };

const memberKeys = (self?: Local): Expr[] => (self ? [ref(self)] : []);

/** Ordinary rules are for correct members: whatever else a Byzantine one could send, it can forge. */
export function isCorrect(role: Role, self?: Local): Expr {
  return role.corrupted ? not({ kind: "read", variable: role.corrupted, keys: memberKeys(self) }) : TRUE;
}

function faultOf(role: Role, fault: Fault, rule: string, place: Place): Action {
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

/** `used` counts the restarts of the whole role. */
export function restartAction(used: Variable, limit: Expr, volatiles: Variable[], place: Place): Action {
  const action = faultOf(used.role, "restart", "(restart)", place);
  const own = memberKeys(action.self);
  const resets = volatiles.map((variable): Statement => {
    const binders = variable.keys.slice(own.length);
    const value = substitute(variable.initial, new Map(own.map((key) => [variable.keys[0], key])));
    return { kind: "assign", variable, binders, keys: [...own, ...binders.map(ref)], value };
  });
  const soFar: Expr = { kind: "read", variable: used, keys: [] };
  const tally: Statement = {
    kind: "assign",
    variable: used,
    binders: [],
    keys: [],
    value: arithmetic("+", soFar, integer(1)),
  };
  return { ...action, guard: and(less(soFar, limit), isCorrect(used.role, action.self)), body: [...resets, tally] };
}

export function corruptAction(corrupted: Variable, limit: Expr, place: Place): Action {
  const action = faultOf(corrupted.role, "corrupt", "(corrupt)", place);
  const other = selfOf(corrupted.role);
  const soFar = count(other ? [other] : [], not(isCorrect(corrupted.role, other)));
  return {
    ...action,
    guard: and(isCorrect(corrupted.role, action.self), less(soFar, limit)),
    body: [{ kind: "assign", variable: corrupted, binders: [], keys: memberKeys(action.self), value: TRUE }],
  };
}

/** Unless copies matter, one forged copy at a time is enough: another can follow as soon as it is consumed. */
export function forgeAction(role: Role, message: Message, copiesMatter: boolean, place: Place): Action {
  const action = faultOf(role, "forge", `(forge ${message.name})`, place);
  const keys = message.keys.map((key, at) => (at === message.senderKey ? (action.self as Local) : { ...key }));
  return {
    ...action,
    parameters: [...new Set([...action.parameters, ...keys])],
    guard: not(isCorrect(role, action.self)),
    body: [{ kind: "send", message, binders: [], keys: keys.map(ref), limit: copiesMatter ? undefined : integer(1) }],
  };
}

export function duplicateAction(message: Message, place: Place): Action {
  const parameters = message.keys.map((key) => ({ ...key }));
  const keys = parameters.map(ref);
  const rule = `(duplicate ${message.name})`;
  const body: Statement[] = [{ kind: "send", message, binders: [], keys, limit: message.duplicates }];
  return {
    name: `network.${rule}`,
    rule,
    parameters,
    guard: { kind: "present", message, keys },
    body,
    fault: "duplicate",
    place,
  };
}
