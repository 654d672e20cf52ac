/** What a term stands for on its way to the model's scalar expressions. */

import {
  and,
  conditional,
  equal,
  implies,
  isCompound,
  isOptional,
  quantify,
  ref,
  TRUE,
  typeOf,
  withOptional,
} from "../../model/expressions.js";
import type {
  Expr,
  Local,
  Message,
  MonitorSpecification,
  Operation,
  Role,
  Sort,
  Statement,
  Type,
  Variable,
} from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { orZero, spanOf, union } from "../../model/types.js";
import type {
  Bound,
  Failure,
  MessageInfo,
  RoleInfo,
  SortInfo,
  Typed,
  TypedCommand,
  TypedOperation,
  ValueType,
  VariableInfo,
} from "../types/tree.js";
import { isOfType, operation } from "./compounds.js";

/** The cell, or the group of cells, that a meaning was read from. */
export interface Storage {
  readonly variable: Variable;
  readonly keys: readonly Expr[];
}

/** Anything that is one integer in the model, a list or a record included. */
export interface Scalar {
  readonly kind: "scalar";
  readonly expr: Expr;
  readonly storage?: Storage;
}

/** A map, or a set seen as a map to Booleans. */
export interface Collection {
  readonly kind: "collection";
  readonly key: Type;
  readonly isSet: boolean;
  at(key: Expr): Value;
  /** It has one value under any key at all. */
  readonly isUniform?: boolean;
  /** The map as one value, if it already is one. */
  readonly whole?: Expr;
  readonly storage?: Storage;
}

export type Value = Scalar | Collection;

export type Meaning =
  | Value
  | { readonly kind: "process"; readonly member?: Expr }
  /** One of the messages that match a pattern. */
  | { readonly kind: "message"; readonly keys: readonly Expr[] };

/** The model's counterparts of what a protocol declares. Terms nest in types, so they too are reached through this. */
export interface Lowerer {
  meaning(term: Typed, scope: Scope): Meaning;
  /** The meaning of a definition's body. Uses with the very same `inputs` may share it. */
  expansion(body: Typed, inputs: readonly unknown[], scope: Scope): Meaning;
  type(type: ValueType): Type;
  sort(sort: SortInfo): Sort;
  role(role: RoleInfo): Role;
  variable(variable: VariableInfo): Variable;
  /** The variable that holds `synced` of a buffered one. */
  synced(variable: Variable): Variable;
  /** For a buffered variable that starts with a free choice, whether its copies have taken that value yet. */
  adopted(variable: Variable): Variable;
  message(message: MessageInfo): Message;
  operation(operation: TypedOperation): Operation;
  /** Absent if no property judges the calls. */
  readonly monitor: Monitor | undefined;
  /** The variables that mark the role's members who have failed, in any of the ways that are given. */
  failed(role: RoleInfo, ways?: readonly Failure[]): Variable[];
  /** Hears what each command became, for a reader that follows a rule through its source. */
  onCommand?(command: TypedCommand, lowered: LoweredCommand): void;
}

export interface LoweredCommand {
  readonly statements: readonly Statement[];
  /** The scope before the command, and that which follows it. */
  readonly scope: Scope;
  readonly after: Scope;
}

/** The ghost that follows the calls. */
export interface Monitor {
  readonly variable: Variable;
  readonly specification: MonitorSpecification;
}

export interface Scope {
  readonly lowerer: Lowerer;
  /** The innermost bound name; the others are behind `outer`. */
  readonly bound?: { readonly name: Bound; readonly meaning: Meaning; readonly outer: Scope["bound"] };
  /** The member that acts. */
  readonly self?: Expr;
}

export const bind = (scope: Scope, name: Bound, meaning: Meaning): Scope => ({
  ...scope,
  bound: { name, meaning, outer: scope.bound },
});

export function boundMeaning(name: Bound, scope: Scope): Meaning {
  let link = scope.bound;
  while (link && link.name !== name) link = link.outer;
  return link?.meaning as Meaning;
}

export const scalar = (expr: Expr): Scalar => ({ kind: "scalar", expr });
export const setOf = (key: Type, has: (element: Expr) => Expr): Collection => ({
  kind: "collection",
  key,
  isSet: true,
  at: (element) => scalar(has(element)),
});
export const contains = (set: Meaning, element: Expr): Expr => ((set as Collection).at(element) as Scalar).expr;

/** The types pass has made sure of the kind of each meaning. */
export const lowerValue = (term: Typed, scope: Scope): Value => scope.lowerer.meaning(term, scope) as Value;
export const lowerExpr = (term: Typed, scope: Scope): Expr => packed(lowerValue(term, scope));

export const localFor = ({ name, type }: Bound<ValueType>, { lowerer }: Scope): Local => ({
  name,
  type: lowerer.type(type),
});

/** The meaning of one of the model's expressions. */
export function unpacked(expr: Expr): Value {
  const type = typeOf(expr)?.kind === "map" ? spanOf(expr) : undefined;
  if (type?.kind !== "map") return scalar(expr);
  const at = (key: Expr): Value =>
    unpacked(operation("lookup", sameType(spanOf(key), type.key) ? type.value : orZero(type.value), expr, key));
  return { kind: "collection", key: type.key, isSet: type.isSet, at, whole: expr };
}

export function packed(value: Value): Expr {
  if (value.kind === "scalar") return value.expr;
  if (value.whole) return value.whole;
  const key: Local = { name: "key", type: value.key };
  const body = packed(value.at(ref(key)));
  return {
    kind: "collect",
    binders: [key],
    body,
    type: { kind: "map", key: value.key, value: spanOf(body), isSet: value.isSet },
  };
}

export function variableMeaning(variable: Variable, keys: readonly Expr[]): Value {
  const storage = { variable, keys };
  if (keys.length === variable.keys.length) return { ...unpacked({ kind: "read", variable, keys }), storage };
  const at = (key: Expr): Value => variableMeaning(variable, [...keys, key]);
  const isSet = variable.isSet && keys.length === variable.keys.length - 1;
  return { kind: "collection", key: variable.keys[keys.length].type, isSet, at, storage };
}

/** That an expression is one of the keys, unless it plainly is. */
function isKey(key: Expr, type: Type): Expr {
  if (type.kind === "int" || isCompound(type)) return sameType(spanOf(key), type) ? TRUE : isOfType(key, type);
  return key.kind === "local" && !isOptional(spanOf(key)) ? TRUE : isOfType(key, type);
}

/** `none` is in no set, and nor is anything outside its type, whatever the set's formula says of it. */
export function finiteSet(type: Type, test: (element: Expr) => Expr): Collection {
  const key = withOptional(type, false);
  return setOf(key, (element) =>
    isKey(element, key) === TRUE ? test(element) : and(isKey(element, key), test(element)),
  );
}

export function mapOver(key: Type, at: (key: Expr) => Value): Collection {
  const guarded = (each: Expr): Value => {
    const [exists, value] = [isKey(each, key), at(each)];
    const orNothing = (held: Expr): Expr =>
      conditional(exists, held, { kind: "constant", value: 0, type: typeOf(held) && orZero(spanOf(held)) });
    return exists === TRUE ? value : zip(value, value, orNothing);
  };
  return { kind: "collection", key, isSet: false, at: guarded };
}

/** Applies `combine` to the matching cells of two values of one type. */
export function zip(a: Value, b: Value, combine: (a: Expr, b: Expr) => Expr): Value {
  if (a.kind === "scalar" || b.kind === "scalar") return scalar(combine(packed(a), packed(b)));
  return {
    kind: "collection",
    key: union(a.key, b.key),
    isSet: a.isSet,
    at: (key) => zip(a.at(key), b.at(key), combine),
  };
}

export function isSubset(a: Collection, b: Value): Expr {
  const element: Local = { name: "element", type: a.key };
  return quantify("forall", [element], implies(contains(a, ref(element)), contains(b, ref(element))));
}

export function equalValues(a: Value, b: Value): Expr {
  if (a.kind === "scalar" || b.kind === "scalar" || (a.whole && b.whole)) return equal(packed(a), packed(b));
  // These may have far too many possible keys to try, so the comparison goes by those that they hold.
  if (a.isSet && b.isSet && (isCompound(a.key) || a.key.kind === "int")) return and(isSubset(a, b), isSubset(b, a));
  if (isCompound(a.key)) return equal(packed(a), packed(b));
  const key: Local = { name: "key", type: union(a.key, b.key) };
  return quantify("forall", [key], equalValues(a.at(ref(key)), b.at(ref(key))));
}

/** The value's cell at these keys. One value may fill a whole map. */
export const cellAt = (value: Value, keys: readonly Expr[]): Expr =>
  value.kind === "scalar" || keys.length === 0 ? packed(value) : cellAt(value.at(keys[0]), keys.slice(1));
