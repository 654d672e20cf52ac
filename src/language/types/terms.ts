/** Checks operators, literals and quantifiers. */
import { LIMITS } from "../../model/limits.js";
import { grouped } from "../../model/wording.js";
import { mistake } from "../problems.js";
import type { DeclarationOf, Term, TermOf } from "../syntax/tree.js";
import { checkField, checkLookup, checkReference } from "./references.js";
import {
  anyScalar,
  condition,
  declare,
  needsHint,
  number,
  pair,
  requireCompatible,
  requireOrdered,
  type Scope,
  scalarOf,
  setWithKey,
} from "./scope.js";
import {
  type BinaryOperator,
  type Quantified,
  type ScalarType,
  Stage,
  type StaticType,
  type Typed,
  type ValueType,
} from "./tree.js";
import { BOOL, either, innermost, isSet, isValue, mismatch, NUMBER, setOf, typed, withOptional } from "./types.js";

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
      throw mistake(place, '"none" fits only where a sort or an enum is expected');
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
      const [ifTrue, ifFalse] = values(pair(term.ifTrue, term.ifFalse, scope, hint));
      const type = either(ifTrue.type, ifFalse.type);
      return typed({ kind: "if", condition: test, ifTrue, ifFalse }, type, place, [test, ifTrue, ifFalse]);
    }
    case "set":
      return checkSet(term, scope, innermost(hint));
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
      return checkQuantifier(term, scope);
  }
}

/** Two values of one type. */
function values([first, second]: [Typed, Typed]): Typed<ValueType>[] {
  if (!isValue(first.type)) throw mismatch(first, "a value");
  requireCompatible(first, second);
  return [first, second] as Typed<ValueType>[];
}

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
      const known = needsHint(sides.right, scope) ? anyScalar(sides.left, scope) : undefined;
      const set = setWithKey(sides.right, scope, known?.type);
      return result([known ?? scalarOf(sides.left, scope, set.type.key), set], BOOL);
    }
    case "==":
    case "!=": {
      const both = values(pair(sides.left, sides.right, scope));
      return result(both, BOOL, operator, both[0].type.kind === "collection" ? Stage.locals : undefined);
    }
    case "<":
    case "<=":
    case ">":
    case ">=": {
      const both = pair(sides.left, sides.right, scope);
      requireOrdered(both[0]);
      return result(values(both), BOOL);
    }
    case "??": {
      const both = pair(sides.left, sides.right, scope, hint);
      const { type } = both[0];
      if (!("optional" in type)) throw mismatch(both[0], "an optional value");
      return result(both, either(withOptional(type, false), values(both)[1].type));
    }
    case "+":
    case "-":
    case "*":
    case "/":
    case "%": {
      const both = pair(sides.left, sides.right, scope, hint);
      const [left, right] = both;
      if (isSet(left.type) && (operator === "+" || operator === "-"))
        return result(values(both), left.type, operator === "+" ? "union" : "difference");
      if (left.type.kind !== "number") throw mismatch(left, "a number");
      requireCompatible(left, right);
      if ((operator === "/" || operator === "%") && right.stage !== Stage.parameters)
        throw mistake(right.place, "a divisor may depend on parameters only");
      return result(both, NUMBER);
    }
  }
}

function checkSet({ elements: terms, place }: TermOf<"set">, scope: Scope, hint?: ScalarType): Typed {
  const first = terms.length > 0 ? anyScalar(terms[0], scope, hint) : undefined;
  const key = first?.type ?? hint;
  if (!key || key.kind === "number") throw mistake(place, "a set needs elements of a known sort, role or enum");
  const elements = terms.map((term, at) => (at === 0 && first ? first : scalarOf(term, scope, key)));
  return typed({ kind: "set", key, elements }, setOf(key), place, elements);
}

function checkQuantifier(term: TermOf<"forall" | "exists" | "count" | "sum" | "comprehension">, scope: Scope): Typed {
  const { declared, program } = scope.checker;
  const { kind, place } = term;
  const binders = declared.scalars(term.binders).map((bound, at): Quantified => {
    const { name, type } = term.binders[at];
    const binding =
      scope.inProperty && type.kind === "named" && !type.includesByzantine
        ? program.bindings.get(type.name)
        : undefined;
    const declaration = binding?.kind === "global" ? binding.declaration : undefined;
    const role = declaration?.kind === "role" ? declared.role(declaration as DeclarationOf<"role">) : undefined;
    return declare(scope, name, { ...bound, correctIn: role?.isFallible ? role : undefined });
  });
  const body = (kind === "sum" ? number : condition)(term.body, scope);
  if (kind === "comprehension" && binders.length > 1) throw mistake(place, "a set has one variable");
  const scalar = kind === "count" || kind === "sum" ? NUMBER : BOOL;
  const type = kind === "comprehension" ? setOf(declared.keyType(term.binders[0].type)) : scalar;
  return typed({ kind, binders, body }, type, place, [body], Stage.locals);
}
