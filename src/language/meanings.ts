/** What a term can stand for, before it is lowered to the model's scalar expressions. */
import { errorAt } from "../model/errors.js";
import { BOOL, ref, sameFamily } from "../model/expressions.js";
import { printType } from "../model/print.js";
import type { Expr, Local, Place, Role, Type, Variable } from "../model/protocol.js";

/** The cell, or the group of cells, that a meaning was read from. */
export interface Storage {
  variable: Variable;
  keys: Expr[];
}

export interface Scalar {
  kind: "scalar";
  expr: Expr;
  /** Absent for a number that has no declared range. */
  type?: Type;
  storage?: Storage;
}

/** A map, or a set seen as a map to Booleans. */
export interface Collection {
  kind: "collection";
  key: Type;
  isSet: boolean;
  at(key: Expr): Scalar | Collection;
  storage?: Storage;
}

export type Meaning =
  | Scalar
  | Collection
  | { kind: "message"; name: string; fields: Map<string, () => Scalar> }
  | { kind: "process"; role: Role; member?: Expr };

/** A declared type: a scalar, under any number of keys. */
export interface Shape {
  keys: Type[];
  isSet: boolean;
  value: Type;
}

export const scalar = (expr: Expr, type?: Type): Scalar => ({ kind: "scalar", expr, type });
export const truth = (expr: Expr): Scalar => scalar(expr, BOOL);
export const localMeaning = (local: Local): Scalar => scalar(ref(local), local.type);
export const isNumber = (type?: Type): boolean => type === undefined || type.kind === "int";

export const setOf = (key: Type, contains: (element: Expr) => Expr): Collection => ({
  kind: "collection",
  key,
  isSet: true,
  at: (element) => truth(contains(element)),
});

export const contains = (set: Collection, element: Expr): Expr => (set.at(element) as Scalar).expr;

export function variableMeaning(variable: Variable, keys: Expr[]): Scalar | Collection {
  const storage = { variable, keys };
  if (keys.length === variable.keys.length)
    return { ...scalar({ kind: "read", variable, keys }, variable.type), storage };
  return {
    kind: "collection",
    key: variable.keys[keys.length].type,
    isSet: variable.isSet && keys.length === variable.keys.length - 1,
    at: (key) => variableMeaning(variable, [...keys, key]),
    storage,
  };
}

export const compatible = (a?: Type, b?: Type): boolean => (a && b ? sameFamily(a, b) : isNumber(a) && isNumber(b));

export const describeType = (type?: Type): string => (type && type.kind !== "int" ? printType(type) : "a number");

export function describe(meaning: Meaning): string {
  if (meaning.kind === "scalar") return describeType(meaning.type);
  if (meaning.kind === "message") return `a ${meaning.name} message`;
  if (meaning.kind === "process") return `the role ${meaning.role.name}`;
  return `a ${meaning.isSet ? "set of" : "map from"} ${printType(meaning.key)}`;
}

export function mismatch(place: Place, wanted: string, found: Meaning): Error {
  return errorAt(place, `expected ${wanted}, but this is ${describe(found)}`);
}
