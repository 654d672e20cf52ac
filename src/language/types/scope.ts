/** What the parts of the types pass share. Terms nest in one another, so each part reaches the rest through `Checker`. */

import { plural } from "../../model/wording.js";
import type { Binding, Program } from "../names/program.js";
import { Abandoned, mistake, type Problems } from "../problems.js";
import type { Name, Reference, Term } from "../syntax/tree.js";
import type { Declared } from "./declared.js";
import {
  type Bound,
  type CollectionType,
  type RoleInfo,
  type ScalarType,
  Stage,
  type StaticType,
  type Typed,
} from "./tree.js";
import { BOOL, compatible, describe, isOrdered, isScalar, isSet, mismatch, NUMBER } from "./types.js";

export interface Checker {
  readonly program: Program;
  readonly problems: Problems;
  readonly declared: Declared;
  /** `hint` is the type that the context wants; it gives `none`, `{}` and enum values theirs. */
  term(term: Term, scope: Scope, hint?: StaticType): Typed;
}

export interface Scope {
  readonly checker: Checker;
  /** By the place where each was bound. One whose own declaration has a mistake is missing. */
  readonly bound: Map<Name, { name: Bound; stage: Stage }>;
  /** The role whose rule or definition this is. */
  readonly owner?: RoleInfo;
  /** In a property, quantifiers skip Byzantine members. */
  readonly inProperty?: boolean;
  /** Hears of each role to which a pattern leaves the receiver open without saying so. */
  readonly anyReceiver?: Map<RoleInfo, Name>;
  readonly picked?: Map<Bound, Set<number>>;
}

export const topScope = (checker: Checker): Scope => ({ checker, bound: new Map() });

export function declare<Named extends Bound>(
  scope: Scope,
  binder: Name,
  name: Named,
  stage: Stage = Stage.locals,
): Named {
  scope.bound.set(binder, { name, stage });
  return name;
}

export function bindingOf(name: Name, { checker }: Pick<Scope, "checker">): Binding {
  const binding = checker.program.bindings.get(name);
  if (!binding) throw new Abandoned();
  return binding;
}

export function argumentsOf({ name, args = [], place }: Reference, expected: number): Term[] {
  if (args.length === expected) return args;
  throw mistake(place, `${name.text} takes ${plural(expected, "argument")}, not ${args.length}`);
}

export function anyScalar(term: Term, scope: Scope, hint?: ScalarType): Typed<ScalarType> {
  const value = scope.checker.term(term, scope, hint);
  if (isScalar(value.type)) return value as Typed<ScalarType>;
  throw mismatch(value, hint ? describe(hint) : "a single value");
}

/** A scalar that can be compared with `type`. */
export function scalarOf(term: Term, scope: Scope, type: ScalarType): Typed<ScalarType> {
  const value = scope.checker.term(term, scope, type);
  if (compatible(value.type, type)) return value as Typed<ScalarType>;
  const isPosition = type.kind === "sort" && term.kind === "number";
  throw mismatch(value, isPosition ? `${type.sort.name}, such as ${type.sort.name}(1)` : describe(type));
}

export const condition = (term: Term, scope: Scope): Typed => scalarOf(term, scope, BOOL);
export const number = (term: Term, scope: Scope): Typed => scalarOf(term, scope, NUMBER);

export function setWithKey(term: Term, scope: Scope, key?: ScalarType): Typed<CollectionType> {
  const value = scope.checker.term(term, scope, key);
  if (isSet(value.type) && (!key || compatible(value.type.key, key))) return value as Typed<CollectionType>;
  throw mismatch(value, key ? `a set of ${describe(key)}` : "a set");
}

export function requireOrdered(value: Typed): void {
  if (!isOrdered(value.type)) throw mismatch(value, 'a number or an element of an "ordered sort"');
}

/** Whether only the context can say what type the term has. */
export function needsHint(term: Term, scope: Scope): boolean {
  const all = (parts: readonly Term[]): boolean => parts.every((part) => needsHint(part, scope));
  if (term.kind === "if") return all([term.ifTrue, term.ifFalse]);
  if (term.kind === "set") return all(term.elements);
  if (term.kind === "binary") return term.operator === "??" && all([term.left, term.right]);
  if (term.kind !== "reference") return term.kind === "none";
  const binding = scope.checker.program.bindings.get(term.name);
  if (binding?.kind === "function") return ["next", "max", "min"].includes(binding.name) && all(term.args ?? []);
  if (binding?.kind !== "global") return binding?.kind === "enumValue";
  return !term.args && binding.declaration.kind !== "param" && binding.declaration.kind !== "def";
}

/** Checks two terms of one type, starting with the one that can tell the other its type. */
export function pair(left: Term, right: Term, scope: Scope, hint?: StaticType): [Typed, Typed] {
  const swapped = needsHint(left, scope) && !needsHint(right, scope);
  const first = scope.checker.term(swapped ? right : left, scope, hint);
  const told = first.type.kind === "collection" ? first.type.key : first.type;
  const second = scope.checker.term(swapped ? left : right, scope, told.kind === "number" ? hint : told);
  return swapped ? [second, first] : [first, second];
}

export function requireCompatible(first: Typed, second: Typed): void {
  if (!compatible(first.type, second.type)) throw mismatch(second, describe(first.type));
}
