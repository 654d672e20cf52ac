/** What the parts of the types pass share. Terms nest in one another, so each part reaches the rest through `Checker`. */

import { plural } from "../../model/wording.js";
import type { Binding, Program } from "../names/program.js";
import { Abandoned, mistake, type Problems } from "../problems.js";
import type { DeclarationOf, Name, Reference, Term } from "../syntax/tree.js";
import type { Declared } from "./declared.js";
import { fitted } from "./optional-numbers.js";
import {
  type Bound,
  type ListType,
  type RoleInfo,
  Stage,
  type StaticType,
  type Typed,
  type TypedOperation,
  type ValueType,
} from "./tree.js";
import { BOOL, compatible, describe, innermost, isOrdered, isSet, isValue, mismatch, NUMBER } from "./types.js";

/** The first type found for each term and each bound name, also in a declaration that has a mistake further on. */
export interface TypeNotes {
  readonly terms: Map<Term, Typed>;
  readonly binders: Map<Name, StaticType>;
}

export interface Checker {
  readonly notes?: TypeNotes;
  readonly program: Program;
  readonly problems: Problems;
  readonly declared: Declared;
  /** `hint` is the type that the context wants; it gives `none`, `{}` and enum values theirs. */
  term(term: Term, scope: Scope, hint?: StaticType): Typed;
  operation(declaration: DeclarationOf<"operation">): TypedOperation;
}

export interface Scope {
  readonly checker: Checker;
  /** By the place where each was bound. One whose own declaration has a mistake is missing. With `field`, it stands for that field of a message. */
  readonly bound: Map<Name, { name: Bound; stage: Stage; field?: number }>;
  /** The role whose rule or definition this is. The commands of an operation have none. */
  readonly owner?: RoleInfo;
  /** In a property, quantifiers skip Byzantine members. In a progress property, they skip crashed ones too. */
  readonly inProperty?: "safety" | "progress";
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
  const binders = scope.checker.notes?.binders;
  if (binders && !binders.has(binder)) binders.set(binder, name.type);
  return name;
}

export function bindingOf(name: Name, { checker }: Pick<Scope, "checker">): Binding {
  const binding = checker.program.bindings.get(name);
  if (!binding) throw new Abandoned();
  return binding;
}

export type Call = Pick<Reference, "name" | "args" | "place">;

export function argumentsOf({ name, args = [], place }: Call, expected: number): Term[] {
  if (args.length === expected) return args;
  throw mistake(place, `${name.text} takes ${plural(expected, "argument")}, not ${args.length}`);
}

export function anyValue(term: Term, scope: Scope, hint?: ValueType): Typed<ValueType> {
  const value = fitted(scope.checker.term(term, scope, hint), innermost(hint));
  if (isValue(value.type)) return value as Typed<ValueType>;
  throw mismatch(value, hint ? describe(hint) : "a value");
}

/** A value that can be compared with those of `type`. */
export function valueLike(term: Term, scope: Scope, type: ValueType): Typed<ValueType> {
  const value = fitted(scope.checker.term(term, scope, type), type);
  if (compatible(value.type, type)) return value as Typed<ValueType>;
  const isPosition = type.kind === "sort" && term.kind === "number";
  throw mismatch(value, isPosition ? `${type.sort.name}, such as ${type.sort.name}(1)` : describe(type));
}

export function listValue(term: Term, scope: Scope, hint?: StaticType): Typed<ListType> {
  const value = scope.checker.term(term, scope, hint);
  if (value.type.kind === "list") return value as Typed<ListType>;
  throw mismatch(value, isSet(value.type) ? 'a list ("count" gives the size of a set)' : "a list");
}

export const condition = (term: Term, scope: Scope): Typed => valueLike(term, scope, BOOL);
export const number = (term: Term, scope: Scope): Typed => valueLike(term, scope, NUMBER);

export function requireOrdered(value: Typed): void {
  if (!isOrdered(value.type)) throw mismatch(value, 'a number, an element of an "ordered sort", or a tuple of those');
}

/** Whether only the context can say what type the term has. */
export function needsHint(term: Term, scope: Scope): boolean {
  const all = (parts: readonly Term[]): boolean => parts.every((part) => needsHint(part, scope));
  if (term.kind === "if") return all([term.ifTrue, term.ifFalse]);
  if (term.kind === "set" || term.kind === "list") return all(term.elements);
  if (term.kind === "tuple") return term.elements.some((part) => needsHint(part, scope));
  if (term.kind === "binary") return term.operator === "??" && all([term.left, term.right]);
  if (term.kind !== "reference") return term.kind === "none";
  const binding = scope.checker.program.bindings.get(term.name);
  if (binding?.kind === "function" && binding.name === "compact") return all(term.args?.slice(0, 1) ?? []);
  if (binding?.kind === "function")
    return ["next", "prev", "max", "min"].includes(binding.name) && all(term.args ?? []);
  if (binding?.kind !== "global") return binding?.kind === "enumValue";
  return !term.args && !["param", "def", "var"].includes(binding.declaration.kind);
}

/** Checks two terms of one type, starting with the one that can tell the other its type. A number tells it `besideNumber`. */
export function pair(left: Term, right: Term, scope: Scope, hint?: StaticType, besideNumber = hint): [Typed, Typed] {
  const swapped = needsHint(left, scope) && !needsHint(right, scope);
  const first = scope.checker.term(swapped ? right : left, scope, hint);
  const second = scope.checker.term(
    swapped ? left : right,
    scope,
    first.type.kind === "number" ? besideNumber : first.type,
  );
  return swapped ? [second, first] : [first, second];
}

export function requireCompatible(first: Typed, second: Typed): void {
  if (compatible(first.type, second.type)) return;
  const isPosition = first.type.kind === "sort" && second.kind === "literal" && second.type.kind === "number";
  throw mismatch(
    second,
    describe(first.type) +
      (isPosition ? `, such as ${second.value === 0 ? "none" : `${first.type.sort.name}(${second.value})`}` : ""),
  );
}
