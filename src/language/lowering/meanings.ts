/** What a term stands for on its way to the model's scalar expressions. */
import { ref } from "../../model/expressions.js";
import type { Expr, Local, Message, Role, Sort, Type, Variable } from "../../model/protocol.js";
import type { Bound, MessageInfo, RoleInfo, ScalarType, SortInfo, Typed, VariableInfo } from "../types/tree.js";

/** The cell, or the group of cells, that a meaning was read from. */
export interface Storage {
  readonly variable: Variable;
  readonly keys: readonly Expr[];
}

export interface Scalar {
  readonly kind: "scalar";
  readonly expr: Expr;
  readonly storage?: Storage;
}

/** A map, or a set seen as a map to Booleans. */
export interface Collection {
  readonly kind: "collection";
  readonly key: Type;
  at(key: Expr): Value;
  readonly storage?: Storage;
}

export type Value = Scalar | Collection;

export type Meaning =
  | Value
  | { readonly kind: "process"; readonly member?: Expr }
  /** One local for each key of a message that `max` or `min` picked. */
  | { readonly kind: "message"; readonly keys: readonly Local[] };

/** The model's counterparts of what a protocol declares. Terms nest in types, so they too are reached through this. */
export interface Lowerer {
  meaning(term: Typed, scope: Scope): Meaning;
  type(type: ScalarType): Type;
  sort(sort: SortInfo): Sort;
  role(role: RoleInfo): Role;
  variable(variable: VariableInfo): Variable;
  message(message: MessageInfo): Message;
  /** Absent unless the role can have Byzantine members. */
  corruption(role: RoleInfo): Variable | undefined;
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
  at: (element) => scalar(has(element)),
});
export const contains = (set: Meaning, element: Expr): Expr => ((set as Collection).at(element) as Scalar).expr;

/** The types pass has made sure of the kind of each meaning. */
export const lowerValue = (term: Typed, scope: Scope): Value => scope.lowerer.meaning(term, scope) as Value;
export const lowerScalar = (term: Typed, scope: Scope): Expr => (scope.lowerer.meaning(term, scope) as Scalar).expr;

export const localFor = ({ name, type }: Bound<ScalarType>, { lowerer }: Scope): Local => ({
  name,
  type: lowerer.type(type),
});

export const bindLocals = (scope: Scope, names: readonly Bound[], locals: readonly Local[]): Scope =>
  names.reduce((inner, name, at) => bind(inner, name, scalar(ref(locals[at]))), scope);

export function variableMeaning(variable: Variable, keys: readonly Expr[]): Value {
  const storage = { variable, keys };
  if (keys.length === variable.keys.length) return { kind: "scalar", expr: { kind: "read", variable, keys }, storage };
  const at = (key: Expr): Value => variableMeaning(variable, [...keys, key]);
  return { kind: "collection", key: variable.keys[keys.length].type, at, storage };
}

/** Applies `combine` to the matching cells of two values of one type. */
export function zip(a: Value, b: Value, combine: (a: Expr, b: Expr) => Expr): Value {
  if (a.kind === "scalar") return scalar(combine(a.expr, (b as Scalar).expr));
  return { kind: "collection", key: a.key, at: (key) => zip(a.at(key), (b as Collection).at(key), combine) };
}

/** The value's cell at these keys. One scalar may fill a whole map. */
export const cellAt = (value: Value, keys: readonly Expr[]): Expr =>
  value.kind === "scalar" ? value.expr : cellAt(value.at(keys[0]), keys.slice(1));
