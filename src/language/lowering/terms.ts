/** Lowers typed terms to the model's expressions. */
import {
  and,
  arithmetic,
  atMost,
  conditional,
  count,
  equal,
  FALSE,
  implies,
  integer,
  isOptional,
  junction,
  less,
  none,
  not,
  or,
  quantify,
  ref,
  substitute,
  TRUE,
  withOptional,
} from "../../model/expressions.js";
import type { Expr, Local, Type } from "../../model/protocol.js";
import type { ScalarType, Typed, TypedOf } from "../types/tree.js";
import { isCorrect } from "./faults.js";
import {
  bind,
  bindLocals,
  boundMeaning,
  type Collection,
  contains,
  localFor,
  lowerScalar,
  lowerValue,
  type Meaning,
  type Scalar,
  type Scope,
  scalar,
  setOf,
  type Value,
  variableMeaning,
  zip,
} from "./meanings.js";
import { countCopies, countSenders, isPresent, lowerPattern } from "./patterns.js";

export function lowerTerm(term: Typed, scope: Scope): Meaning {
  const { lowerer } = scope;
  const of = (part: Typed): Expr => lowerScalar(part, scope);
  switch (term.kind) {
    case "literal":
      if (term.type.kind === "number") return scalar(integer(term.value));
      if (term.type.kind === "bool") return scalar(term.value ? TRUE : FALSE);
      return scalar({ kind: "constant", value: term.value, type: lowerer.type(term.type as ScalarType) });
    case "parameter":
      return scalar({ kind: "parameter", name: term.name });
    case "bound":
      return boundMeaning(term.name, scope);
    case "self":
      return scalar(scope.self as Expr);
    case "process":
      return { kind: "process", member: term.member && of(term.member) };
    case "variable":
      return variableMeaning(lowerer.variable(term.variable), memberKeys(term.owner, scope));
    case "byzantine": {
      const variable = lowerer.corruption(term.role);
      return variable ? variableMeaning(variable, memberKeys(term.owner, scope)) : scalar(FALSE);
    }
    case "lookup":
      return (lowerValue(term.collection, scope) as Collection).at(of(term.key));
    case "picked":
      return scalar(ref((boundMeaning(term.pick, scope) as Meaning & { kind: "message" }).keys[term.key]));
    case "call":
      return expand(term, scope);
    case "not":
      return scalar(not(of(term.operand)));
    case "negate":
      return scalar(arithmetic("-", integer(0), of(term.operand)));
    case "index":
      return scalar({ kind: "index", operand: of(term.operand) });
    case "size": {
      const set = lowerValue(term.operand, scope) as Collection;
      const element: Local = { name: "element", type: set.key };
      return scalar(count([element], contains(set, ref(element))));
    }
    case "next":
      return scalar({ kind: "next", sort: lowerer.sort(term.sort), operand: of(term.operand) });
    case "convert":
      return scalar({ kind: "convert", sort: lowerer.sort(term.sort), operand: of(term.operand), total: term.total });
    case "and":
    case "or":
      return scalar(junction(term.kind, term.operands.map(of)));
    case "binary":
      return lowerBinary(term, scope);
    case "if": {
      const test = of(term.condition);
      return zip(lowerValue(term.ifTrue, scope), lowerValue(term.ifFalse, scope), (a, b) => conditional(test, a, b));
    }
    case "set": {
      const members = term.elements.map(of);
      return finiteSet(lowerer.type(term.key), (element) =>
        junction(
          "or",
          members.map((member) => equal(element, member)),
        ),
      );
    }
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "comprehension":
      return lowerQuantifier(term, scope);
    case "present":
      return scalar(isPresent(lowerPattern(term.pattern, scope)));
    case "senders":
      return scalar(countSenders(lowerPattern(term.pattern, scope)));
    case "copies":
      return scalar(countCopies(lowerPattern(term.pattern, scope)));
  }
}

/** The key that picks a process's variables: none in a role of one. */
function memberKeys(owner: Typed | undefined, scope: Scope): Expr[] {
  const meaning = owner && scope.lowerer.meaning(owner, scope);
  const member = !meaning ? scope.self : meaning.kind === "process" ? meaning.member : (meaning as Scalar).expr;
  return member ? [member] : [];
}

function expand({ name, parameters, args, body }: TypedOf<"call">, scope: Scope): Meaning {
  const values = args.map((arg) => lowerValue(arg, scope));
  const outer: Scope = { lowerer: scope.lowerer, self: scope.self };
  const result = scope.lowerer.meaning(
    body,
    parameters.reduce((inner, each, at) => bind(inner, each, values[at]), outer),
  );
  const scalars = values.flatMap((value) => (value.kind === "scalar" ? [value.expr] : []));
  if (name === undefined || scalars.length < args.length || result.kind !== "scalar" || result.expr.kind === "local")
    return result;
  return { ...result, expr: { ...result.expr, call: { name, args: scalars } } };
}

function everywhere(value: Value): Expr {
  if (value.kind === "scalar") return value.expr;
  const key: Local = { name: "key", type: value.key };
  return quantify("forall", [key], everywhere(value.at(ref(key))));
}

function lowerBinary({ operator, left, right }: TypedOf<"binary">, scope: Scope): Meaning {
  const [a, b] = [lowerValue(left, scope), lowerValue(right, scope)];
  const combined = (combine: (x: Expr, y: Expr) => Expr): Value => zip(a, b, combine);
  switch (operator) {
    case "implies":
      return combined(implies);
    case "in":
      return scalar(contains(b, (a as Scalar).expr));
    case "not in":
      return scalar(not(contains(b, (a as Scalar).expr)));
    case "==":
      return scalar(everywhere(combined(equal)));
    case "!=":
      return scalar(not(everywhere(combined(equal))));
    case "<":
      return combined(less);
    case "<=":
      return combined(atMost);
    case ">":
      return combined((x, y) => less(y, x));
    case ">=":
      return combined((x, y) => atMost(y, x));
    case "max":
      return combined((x, y) => conditional(less(y, x), x, y));
    case "min":
      return combined((x, y) => conditional(less(x, y), x, y));
    case "??":
      return combined((x, y) => conditional(not(equal(x, none(scope.lowerer.type(left.type as ScalarType)))), x, y));
    case "union":
      return combined((x, y) => or(x, y));
    case "difference":
      return combined((x, y) => and(x, not(y)));
    case "+":
    case "-":
    case "*":
    case "/":
    case "%":
      return combined((x, y) => arithmetic(operator, x, y));
  }
}

/** `none` is in no set, whatever the set's formula says of it. */
function finiteSet(key: Type, test: (element: Expr) => Expr): Collection {
  const mayBeNone = (element: Expr): boolean =>
    "optional" in key && (element.kind !== "local" || isOptional(element.local.type));
  return setOf(withOptional(key, false), (element) =>
    mayBeNone(element) ? and(not(equal(element, none(key))), test(element)) : test(element),
  );
}

function lowerQuantifier(
  term: TypedOf<"forall" | "exists" | "count" | "sum" | "comprehension">,
  scope: Scope,
): Meaning {
  const binders = term.binders.map((binder) => localFor(binder, scope));
  const correct = term.binders.flatMap(({ correctIn }, at) =>
    correctIn ? [isCorrect(scope.lowerer.corruption(correctIn), binders[at])] : [],
  );
  const body = lowerScalar(term.body, bindLocals(scope, term.binders, binders));
  const restricted = (restrict: (test: Expr) => Expr): Expr => (correct.length > 0 ? restrict(and(...correct)) : body);
  const both = (test: Expr): Expr => and(test, body);
  switch (term.kind) {
    case "sum":
      return scalar(
        quantify(
          "sum",
          binders,
          restricted((test) => conditional(test, body, integer(0))),
        ),
      );
    case "forall":
      return scalar(
        quantify(
          "forall",
          binders,
          restricted((test) => implies(test, body)),
        ),
      );
    case "exists":
      return scalar(quantify("exists", binders, restricted(both)));
    case "count":
      return scalar(count(binders, restricted(both)));
    case "comprehension":
      return finiteSet(binders[0].type, (element) => substitute(restricted(both), new Map([[binders[0], element]])));
  }
}
