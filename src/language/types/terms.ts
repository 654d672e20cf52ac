/** Checks operators, literals and quantifiers. */
import { LIMITS } from "../../model/limits.js";
import { grouped } from "../../model/wording.js";
import { mistake } from "../problems.js";
import type { Term, TermOf } from "../syntax/tree.js";
import { ANY_OPTIONAL_NUMBER, alike, heldBy, isOptionalNumber, isSome, orNumber } from "./optional-numbers.js";
import { checkQuantifier } from "./quantifiers.js";
import { checkReference } from "./references.js";
import {
  anyValue,
  condition,
  needsHint,
  number,
  pair,
  requireCompatible,
  requireOrdered,
  type Scope,
  valueLike,
} from "./scope.js";
import { checkField, checkLookup, checkSlice } from "./selectors.js";
import { type BinaryOperator, Stage, type StaticType, type Typed, type ValueType } from "./tree.js";
import {
  BOOL,
  compatible,
  describe,
  either,
  innermost,
  isScalar,
  isSet,
  isValue,
  listOf,
  mismatch,
  NUMBER,
  partsOf,
  setOf,
  tupleOf,
  typed,
  withOptional,
} from "./types.js";

export function checkTerm(term: Term, scope: Scope, hint?: StaticType): Typed {
  const { place } = term;
  switch (term.kind) {
    case "number":
      if (term.value <= LIMITS.integerMagnitude) return typed({ kind: "literal", value: term.value }, NUMBER, place);
      throw mistake(place, `a number may be at most ${grouped(LIMITS.integerMagnitude)}`);
    case "boolean":
      return typed({ kind: "literal", value: Number(term.value) }, BOOL, place);
    case "none": {
      const type = innermost(hint);
      if (type && "optional" in type) return typed({ kind: "literal", value: 0 }, withOptional(type, true), place);
      throw mistake(place, '"none" fits only where a sort, an enum, a record or an optional number is expected');
    }
    case "not":
    case "negate": {
      const operand = (term.kind === "not" ? condition : number)(term.operand, scope);
      return typed({ kind: term.kind, operand }, term.kind === "not" ? BOOL : NUMBER, place, [operand]);
    }
    case "and":
    case "or": {
      const operands = scope.checker.problems.all(term.operands, (operand) => condition(operand, scope));
      return typed({ kind: term.kind, operands }, BOOL, place, operands);
    }
    case "binary":
      return checkBinary(term, scope, hint);
    case "if": {
      const test = condition(term.condition, scope);
      const besideNumber = isOptionalNumber(innermost(hint)) ? hint : ANY_OPTIONAL_NUMBER;
      const [ifTrue, ifFalse] = values(alike(pair(term.ifTrue, term.ifFalse, scope, hint, besideNumber)));
      const type = either(ifTrue.type, ifFalse.type);
      return typed({ kind: "if", condition: test, ifTrue, ifFalse }, type, place, [test, ifTrue, ifFalse]);
    }
    case "set":
    case "list":
      return checkElements(term, scope, innermost(hint));
    case "tuple": {
      const wanted = innermost(hint);
      const hints = wanted?.kind === "record" ? partsOf(wanted) : [];
      const elements = scope.checker.problems.all(term.elements, (each, at) => anyValue(each, scope, hints[at]));
      return typed(
        { kind: "items", elements },
        tupleOf(elements.map(({ type }) => type)),
        place,
        elements,
        Stage.locals,
      );
    }
    case "slice":
      return checkSlice(term, scope);
    case "reference":
      return checkReference(term, scope, hint);
    case "field":
      return checkField(term, scope);
    case "lookup":
      return checkLookup(term, scope);
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "comprehension":
    case "max":
    case "min":
    case "map":
      return checkQuantifier(term, scope, hint);
  }
}

/** Two values of one type. */
function values([first, second]: [Typed, Typed]): Typed<ValueType>[] {
  if (!isValue(first.type)) throw mismatch(first, "a value");
  requireCompatible(first, second);
  return [first, second] as Typed<ValueType>[];
}

const SET_OPERATORS = new Map<string, BinaryOperator>([
  ["+", "union"],
  ["-", "difference"],
  ["*", "intersection"],
]);

function checkBinary({ operator, place, ...sides }: TermOf<"binary">, scope: Scope, hint?: StaticType): Typed {
  const result = ([left, right]: Typed[], type: StaticType, as: BinaryOperator = operator, stage?: Stage): Typed =>
    typed({ kind: "binary", operator: as, left, right }, type, place, [left, right], stage);
  switch (operator) {
    case "implies":
      return result(
        scope.checker.problems.all([sides.left, sides.right], (side) => condition(side, scope)),
        BOOL,
      );
    case "in":
    case "not in": {
      const known = needsHint(sides.right, scope) ? anyValue(sides.left, scope) : undefined;
      const holder = scope.checker.term(
        sides.right,
        scope,
        known && (sides.right.kind === "list" ? listOf : setOf)(known.type),
      );
      const { type } = holder;
      if (!isSet(type) && type.kind !== "list") throw mismatch(holder, "a set or a list");
      const [held] = partsOf(type);
      const stage = type.kind === "list" ? Stage.locals : undefined;
      const element = known ?? (held.kind === "number" ? anyValue : valueLike)(sides.left, scope, held);
      if (held.kind === "number" && isOptionalNumber(element.type)) {
        const operands = [isSome(element), result([heldBy(element), holder], BOOL, "in", stage)];
        const operand = typed({ kind: "and", operands }, BOOL, place, operands);
        return operator === "in" ? operand : typed({ kind: "not", operand }, BOOL, place, [operand]);
      }
      if (!compatible(element.type, held))
        throw known ? mismatch(holder, `a set of ${describe(element.type)}`) : mismatch(element, describe(held));
      return result([element, holder], BOOL, operator, stage);
    }
    case "==":
    case "!=": {
      const both = values(alike(pair(sides.left, sides.right, scope)));
      return result(both, BOOL, operator, both[0].type.kind === "collection" ? Stage.locals : undefined);
    }
    case "<":
    case "<=":
    case ">":
    case ">=": {
      const both = alike(pair(sides.left, sides.right, scope));
      if (isSet(both[0].type)) {
        const [small, large] = operator.startsWith("<") ? values(both) : values(both).reverse();
        const within = result([small, large], BOOL, "subset", Stage.locals);
        const operands = [within, result(both, BOOL, "!=", Stage.locals)];
        return operator.endsWith("=") ? within : typed({ kind: "and", operands }, BOOL, place, operands);
      }
      if (both[0].type.kind === "list")
        throw mistake(place, 'lists have no order; write "prefix(a, b)", or compare their lengths');
      requireOrdered(both[0]);
      return result(values(both), BOOL);
    }
    case "??": {
      const [value, fallback] = pair(sides.left, sides.right, scope, hint);
      const { type } = value;
      if (!("optional" in type)) throw mismatch(value, "an optional value");
      if (isOptionalNumber(type) && fallback.type.kind === "number") return orNumber(value, fallback, place);
      const both = alike([value, fallback]);
      return result(both, either(withOptional(type, false), values(both)[1].type));
    }
    case "+":
    case "-":
    case "*":
    case "/":
    case "%": {
      const both = pair(sides.left, sides.right, scope, hint);
      const [left, right] = both;
      const joined = isSet(left.type)
        ? SET_OPERATORS.get(operator)
        : left.type.kind === "list" && operator === "+" && "concat";
      if (joined === "concat" && right.type.kind !== "list")
        throw mismatch(right, 'a list (to add one item, write "append(list, item)")');
      if (joined)
        return result(
          both,
          values(both)
            .map(({ type }) => type)
            .reduce(either),
          joined,
        );
      if (left.type.kind === "sort")
        throw mismatch(left, 'a number (for an element\'s neighbours, write "next" or "prev")');
      if (left.type.kind === "process")
        throw mismatch(left, `a number or a set (for its members, write "{x: ${left.type.role.name} | true}")`);
      if (left.type.kind !== "number") throw mismatch(left, "a number");
      requireCompatible(left, right);
      if ((operator === "/" || operator === "%") && right.stage !== Stage.parameters)
        throw mistake(right.place, "a divisor may depend on parameters only");
      return result(both, NUMBER);
    }
  }
}

/** A set or a list. `wanted` is the type of the list, or that of the set's elements. */
function checkElements(
  { kind, elements: terms, place }: TermOf<"set" | "list" | "tuple">,
  scope: Scope,
  wanted?: ValueType,
): Typed {
  const member = isOptionalNumber(wanted) ? NUMBER : wanted;
  const hint = kind === "set" ? member : wanted?.kind === "list" ? wanted.element : undefined;
  const telling = Math.max(
    0,
    terms.findIndex((term) => !needsHint(term, scope)),
  );
  const first = terms.length > 0 ? anyValue(terms[telling], scope, hint) : undefined;
  const type = first?.type ?? hint;
  if (!type) throw mistake(place, `nothing here says what this empty ${kind} would hold`);
  if (first && kind === "set" && isOptionalNumber(type)) throw mismatch(first, "a number");
  const elements = terms.map((term, at) => (at === telling && first ? first : valueLike(term, scope, type)));
  const element = elements.map((each) => each.type).reduce(either, type);
  if (kind === "set")
    return typed(
      { kind, key: element, elements },
      setOf(element),
      place,
      elements,
      isScalar(type) ? undefined : Stage.locals,
    );
  return typed(
    { kind: "items", elements },
    listOf(elements.length > 0 ? element : withOptional(type, false)),
    place,
    elements,
    Stage.locals,
  );
}
