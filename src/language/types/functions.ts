/** Checks calls of the built-in functions. */

import { FUNCTIONS, type FunctionName } from "../names/program.js";
import { mistake } from "../problems.js";
import type { Reference, Term } from "../syntax/tree.js";
import { alike, isOptionalNumber, orNumber } from "./optional-numbers.js";
import { checkPattern, checkSigned } from "./patterns.js";
import {
  anyValue,
  argumentsOf,
  bindingOf,
  listValue,
  needsHint,
  number,
  pair,
  requireCompatible,
  requireOrdered,
  type Scope,
  valueLike,
} from "./scope.js";
import { itemAt, roleOf } from "./selectors.js";
import { type ListType, type SortInfo, Stage, type StaticType, type Typed, type ValueType } from "./tree.js";
import {
  BOOL,
  either,
  elementOf,
  innermost,
  isOptional,
  isSet,
  listOf,
  literalNumber,
  mismatch,
  NUMBER,
  typed,
  withOptional,
} from "./types.js";

/** The sort that an argument names, as in `first(Round)`. */
function sortNamed(term: Term, scope: Scope): SortInfo | undefined {
  const binding = term.kind === "reference" && !term.args ? bindingOf(term.name, scope) : undefined;
  const type = binding?.kind === "global" ? scope.checker.declared.typeNamedBy(binding.declaration) : undefined;
  return type?.kind === "sort" ? type.sort : undefined;
}

const calculated = (operator: "+" | "-" | "%", left: Typed, right: Typed): Typed =>
  typed({ kind: "binary", operator, left, right }, NUMBER, left.place, [left, right]);

const positionOf = (value: Typed): Typed =>
  value.type.kind === "number" ? value : typed({ kind: "index", operand: value }, NUMBER, value.place, [value]);

/** A list whose items can be `none`, or one on its way to being such a list. */
function compactable(term: Term, scope: Scope, hint?: StaticType): Typed<ListType> {
  const list = listValue(term, scope, hint);
  const { element } = list.type;
  const wanted = innermost(hint);
  if (isOptional(element) || (wanted?.kind === "list" && isOptional(wanted.element) && "optional" in element))
    return list;
  throw mistake(term.place, 'a compacted item reads as none, so the items must be optional, as in "list[3] of Entry?"');
}

export function checkFunction(name: FunctionName, call: Reference, scope: Scope, hint?: StaticType): Typed {
  const { checker } = scope;
  const { place } = call;
  if ((name === "max" || name === "min") && call.args?.length === 1)
    throw mistake(place, `${name} takes 2 arguments; over a set, write "${name}(x in set | x)"`);
  const [first, second] = argumentsOf(call, FUNCTIONS[name]);
  switch (name) {
    case "max":
    case "min": {
      const both = pair(first, second, scope, hint);
      const plain = name === "max" ? both.find(({ type }) => type.kind === "number") : undefined;
      // The larger of a number and anything is a number.
      const [left, right] = alike(
        both.map((each) => (plain && isOptionalNumber(each.type) ? orNumber(each, plain) : each)),
      );
      requireOrdered(left);
      requireCompatible(left, right);
      const type = either(left.type as ValueType, right.type as ValueType);
      return typed({ kind: "binary", operator: name, left, right }, type, place, [left, right]);
    }
    case "count":
    case "copies": {
      const binding = first.kind === "reference" ? bindingOf(first.name, scope) : undefined;
      if (first.kind === "reference" && binding?.kind === "global" && binding.declaration.kind === "message") {
        const pattern = (name === "count" ? checkSigned : checkPattern)(first, scope);
        return typed({ kind: name === "count" ? "senders" : name, pattern }, NUMBER, place, [], Stage.state);
      }
      if (name === "copies") throw mistake(first.place, "copies needs a message pattern");
      const operand = checker.term(first, scope);
      if (!isSet(operand.type))
        throw mismatch(operand, operand.type.kind === "list" ? 'a set ("length" gives the length of a list)' : "a set");
      return typed({ kind: "size", operand }, NUMBER, place, [operand], Stage.locals);
    }
    case "byzantine":
    case "crashed": {
      const owner = checker.term(first, scope);
      const role = checker.declared.role(roleOf(owner, call.name, scope, ["failure"]));
      const mayFail = role.failures.includes(name);
      if (name === "crashed" && !mayFail)
        checker.problems.warn(place, `no member of ${role.name} counts as crashed; write "crashes N" in the role`);
      return typed(
        { kind: "failed", failure: name, role, owner },
        BOOL,
        place,
        [],
        mayFail ? Stage.state : Stage.parameters,
      );
    }
    case "synced": {
      const operand = checker.term(first, scope);
      if (operand.kind !== "variable")
        throw mistake(first.place, 'synced takes a whole variable; for a part of one, write "synced(log)[i]"');
      if (!operand.variable.isBuffered)
        throw mistake(first.place, `${operand.variable.name} is not buffered; declare it with "buffered var"`);
      return { ...operand, isSynced: true, place };
    }
    case "length": {
      const operand = listValue(first, scope);
      return typed({ kind: name, operand }, NUMBER, place, [operand]);
    }
    case "compact": {
      const left = compactable(first, scope, hint);
      const right = number(second, scope);
      const type = listOf(withOptional(left.type.element, true));
      return typed({ kind: "binary", operator: name, left, right }, type, place, [left, right]);
    }
    case "compacted": {
      const operand = compactable(first, scope);
      return typed({ kind: name, operand }, NUMBER, place, [operand]);
    }
    case "append": {
      const known = needsHint(first, scope) && !needsHint(second, scope) ? listOf(anyValue(second, scope).type) : hint;
      const left = listValue(first, scope, known);
      const item = valueLike(second, scope, left.type.element);
      const right = typed({ kind: "items", elements: [item] }, listOf(item.type), item.place, [item], Stage.locals);
      return typed({ kind: "binary", operator: "concat", left, right }, either(left.type, right.type), place, [
        left,
        right,
      ]);
    }
    case "prefix": {
      const [left, right] = pair(first, second, scope);
      if (left.type.kind !== "list") throw mismatch(left, "a list");
      requireCompatible(left, right);
      return typed({ kind: "binary", operator: name, left, right }, BOOL, place, [left, right]);
    }
    case "first":
    case "last": {
      const sort = sortNamed(first, scope);
      if (!sort) {
        const list = listValue(first, scope);
        const length = typed({ kind: "length", operand: list }, NUMBER, place, [list]);
        return itemAt(list, list.type.element, name === "first" ? literalNumber(1, place) : length, place);
      }
      if (!sort.ordered)
        throw mistake(
          first.place,
          `${sort.name} has no order; declare it with "ordered sort", or write ${sort.name}(1)`,
        );
      const nothing = typed({ kind: "literal", value: 0 }, withOptional(elementOf(sort), true), place);
      if (name === "first") return typed({ kind: "next", sort, operand: nothing }, elementOf(sort), place);
      return typed({ kind: "convert", sort, operand: sort.size, total: false }, elementOf(sort), place);
    }
    case "cycle": {
      const sort = sortNamed(first, scope);
      if (!sort) throw mistake(first.place, 'this needs the name of a role or a sort, as in "cycle(Replica, view)"');
      const turn = anyValue(second, scope);
      if (turn.type.kind !== "sort" && turn.type.kind !== "number")
        throw mismatch(turn, "a number or an element of a sort");
      const one = literalNumber(1, place);
      const operand = calculated("+", calculated("%", calculated("-", positionOf(turn), one), sort.size), one);
      return typed({ kind: "convert", sort, operand, total: false }, elementOf(sort), place, [operand]);
    }
    case "index":
    case "prev":
    case "next": {
      const operand = anyValue(first, scope, name !== "index" && hint?.kind === "sort" ? hint : undefined);
      if (operand.type.kind !== "sort") throw mismatch(operand, "an element of a sort");
      if (name === "index") return typed({ kind: name, operand }, NUMBER, place, [operand]);
      requireOrdered(operand);
      const { sort } = operand.type;
      const before = calculated("-", positionOf(operand), literalNumber(1, place));
      if (name === "prev")
        return typed({ kind: "convert", sort, operand: before, total: false }, elementOf(sort, true), place, [operand]);
      // A sort is never empty, so something follows `none`.
      return typed({ kind: name, sort, operand }, elementOf(sort, first.kind !== "none"), place, [operand]);
    }
  }
}
