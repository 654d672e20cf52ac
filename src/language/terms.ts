/** Type-checks terms and lowers them to the model's expressions. */
import { errorAt } from "../model/errors.js";
import {
  and,
  arithmetic,
  atMost,
  BOOL,
  children,
  conditional,
  count,
  equal,
  FALSE,
  implies,
  integer,
  isConstant,
  isOptional,
  junction,
  less,
  memoize,
  none,
  not,
  or,
  quantify,
  ref,
  substitute,
  TRUE,
  withOptional,
} from "../model/expressions.js";
import { LIMITS } from "../model/limits.js";
import type { ArithmeticOperator, Expr, Local, Place, Type } from "../model/protocol.js";
import {
  type Collection,
  compatible,
  contains,
  describeType,
  isNumber,
  localMeaning,
  type Meaning,
  mismatch,
  type Scalar,
  scalar,
  setOf,
  truth,
} from "./meanings.js";
import { elaborateField, elaborateLookup, elaborateReference, isKnown } from "./references.js";
import { bind, type Scope } from "./symbols.js";
import type { Term, TermOf } from "./syntax/tree.js";

/** The size and depth of an expression once shared parts are written out. */
const measure: (expr: Expr) => { size: number; depth: number } = memoize((expr: Expr) =>
  children(expr)
    .map((child) => measure(child))
    .reduce((whole, part) => ({ size: whole.size + part.size, depth: Math.max(whole.depth, part.depth + 1) }), {
      size: 1,
      depth: 1,
    }),
);

/** `hint` is the type that the context wants; it gives `none`, `{}` and enum values theirs. */
export function elaborate(term: Term, scope: Scope, hint?: Type): Meaning {
  const { effort } = scope.symbols;
  const withinLimits = (depth: number, size: number): void => {
    if (depth > LIMITS.nesting) throw errorAt(term.place, `this is nested more than ${LIMITS.nesting} levels deep`);
    if (size > LIMITS.expandedNodes) {
      throw errorAt(
        term.place,
        `the definitions expand to more than ${LIMITS.expandedNodes.toLocaleString("en")} terms`,
      );
    }
  };
  withinLimits(++effort.depth, ++effort.nodes);
  const meaning = elaborateByKind(term, scope, hint);
  effort.depth--;
  const probe = meaning.kind === "collection" ? meaning.at(ref({ name: "key", type: meaning.key })) : meaning;
  if (probe.kind === "scalar") withinLimits(measure(probe.expr).depth, measure(probe.expr).size);
  return meaning;
}

export function anyScalar(term: Term, scope: Scope, hint?: Type): Scalar {
  const meaning = elaborate(term, scope, hint);
  if (meaning.kind === "scalar") return meaning;
  throw mismatch(term.place, hint ? describeType(hint) : "a single value", meaning);
}

/** A scalar that can be compared with `type`. An absent type stands for any number. */
export function scalarOf(term: Term, scope: Scope, type: Type | undefined): Scalar {
  const meaning = elaborate(term, scope, type);
  if (meaning.kind === "scalar" && compatible(meaning.type, type)) return meaning;
  const convertible = type?.kind === "sort" && term.kind === "number";
  throw mismatch(
    term.place,
    convertible ? `${type.sort.name}, such as ${type.sort.name}(1)` : describeType(type),
    meaning,
  );
}

export const condition = (term: Term, scope: Scope): Expr => scalarOf(term, scope, BOOL).expr;
export const number = (term: Term, scope: Scope): Expr => scalarOf(term, scope, undefined).expr;

export function constantNumber(term: Term, scope: Scope): Expr {
  const expr = number(term, scope);
  if (isConstant(expr)) return expr;
  throw errorAt(term.place, "this number may depend on parameters only");
}

export function setWithKey(term: Term, scope: Scope, key?: Type): Collection {
  const meaning = elaborate(term, scope, key);
  if (meaning.kind === "collection" && meaning.isSet && (!key || compatible(meaning.key, key))) return meaning;
  throw mismatch(term.place, key ? `a set of ${describeType(key)}` : "a set", meaning);
}

function elaborateByKind(term: Term, scope: Scope, hint?: Type): Meaning {
  switch (term.kind) {
    case "number":
      if (term.value <= LIMITS.integerMagnitude) return scalar(integer(term.value));
      throw errorAt(term.place, `a number may be at most ${LIMITS.integerMagnitude.toLocaleString("en")}`);
    case "boolean":
      return truth(term.value ? TRUE : FALSE);
    case "none":
      if (hint && "optional" in hint) return scalar(none(hint), withOptional(hint, true));
      throw errorAt(term.place, '"none" fits only where a sort or an enum is expected');
    case "not":
      return truth(not(condition(term.operand, scope)));
    case "negate":
      return scalar(arithmetic("-", integer(0), number(term.operand, scope)));
    case "and":
    case "or":
      return truth(
        junction(
          term.kind,
          term.operands.map((operand) => condition(operand, scope)),
        ),
      );
    case "binary":
      return elaborateBinary(term, scope, hint);
    case "if": {
      const [ifTrue, ifFalse] = elaboratePair(term.ifTrue, term.ifFalse, scope, hint);
      return select(condition(term.condition, scope), ifTrue, ifFalse, term.ifFalse.place);
    }
    case "set":
      return elaborateSet(term, scope, hint);
    case "reference":
      return elaborateReference(term, scope, hint);
    case "field":
      return elaborateField(term, scope);
    case "lookup":
      return elaborateLookup(term, scope);
    default:
      return elaborateQuantifier(term, scope);
  }
}

function needsHint(term: Term, scope: Scope, depth = 0): boolean {
  if (depth > LIMITS.nesting) return false;
  const all = (...parts: Term[]): boolean => parts.every((part) => needsHint(part, scope, depth + 1));
  if (term.kind === "reference") return !term.args && !isKnown(term.name.text, scope);
  if (term.kind === "if") return all(term.ifTrue, term.ifFalse);
  return term.kind === "none" || (term.kind === "set" && term.elements.every((element) => all(element)));
}

const hintFrom = (meaning: Meaning): Type | undefined =>
  meaning.kind === "scalar" ? meaning.type : meaning.kind === "collection" ? meaning.key : undefined;

/** Elaborates two terms of one type, starting with the one that can tell the other its type. */
export function elaboratePair(left: Term, right: Term, scope: Scope, hint?: Type): [Meaning, Meaning] {
  const swapped = needsHint(left, scope) && !needsHint(right, scope);
  const first = elaborate(swapped ? right : left, scope, hint);
  const second = elaborate(swapped ? left : right, scope, hintFrom(first) ?? hint);
  return swapped ? [second, first] : [first, second];
}

/** Applies `combine` to the matching cells of two scalars or collections. */
function zip(a: Meaning, b: Meaning, place: Place, combine: (a: Scalar, b: Scalar) => Scalar): Scalar | Collection {
  if (a.kind === "scalar" && b.kind === "scalar" && compatible(a.type, b.type)) return combine(a, b);
  if (a.kind === "collection" && b.kind === "collection" && compatible(a.key, b.key)) {
    return { kind: "collection", key: a.key, isSet: a.isSet, at: (key) => zip(a.at(key), b.at(key), place, combine) };
  }
  throw mismatch(place, a.kind === "scalar" ? describeType(a.type) : "a value like the other one", b);
}

export function select(test: Expr, ifTrue: Meaning, ifFalse: Meaning, place: Place): Scalar | Collection {
  return zip(ifTrue, ifFalse, place, (a, b) => {
    const type =
      a.type && b.type && !isNumber(a.type) ? withOptional(a.type, [a.type, b.type].some(isOptional)) : undefined;
    return scalar(conditional(test, a.expr, b.expr), type);
  });
}

function everywhere(meaning: Scalar | Collection): Expr {
  if (meaning.kind === "scalar") return meaning.expr;
  const key: Local = { name: "key", type: meaning.key };
  return quantify("forall", [key], everywhere(meaning.at(ref(key))));
}

export function requireOrdered(value: Meaning, place: Place): Scalar {
  if (value.kind === "scalar" && (isNumber(value.type) || (value.type?.kind === "sort" && value.type.sort.ordered))) {
    return value;
  }
  throw mismatch(place, 'a number or an element of an "ordered sort"', value);
}

function elaborateBinary(term: TermOf<"binary">, scope: Scope, hint?: Type): Meaning {
  const { operator, left, right } = term;
  if (operator === "implies") return truth(implies(condition(left, scope), condition(right, scope)));
  if (operator === "in" || operator === "not in") {
    const known = needsHint(right, scope) ? anyScalar(left, scope) : undefined;
    const set = setWithKey(right, scope, known?.type);
    const inside = contains(set, (known ?? scalarOf(left, scope, set.key)).expr);
    return truth(operator === "in" ? inside : not(inside));
  }
  const [a, b] = elaboratePair(left, right, scope, /[=<>]/.test(operator) ? undefined : hint);
  if (operator === "==" || operator === "!=") {
    const same = everywhere(zip(a, b, right.place, (x, y) => truth(equal(x.expr, y.expr))));
    return truth(operator === "==" ? same : not(same));
  }
  if (/^[<>]/.test(operator)) {
    const order = operator.endsWith("=") ? atMost : less;
    return zip(requireOrdered(a, left.place), b, right.place, (x, y) =>
      truth(operator.startsWith("<") ? order(x.expr, y.expr) : order(y.expr, x.expr)),
    );
  }
  if (operator === "??") {
    if (a.kind !== "scalar" || !a.type || !("optional" in a.type)) throw mismatch(left.place, "an optional value", a);
    return select(not(equal(a.expr, none(a.type))), scalar(a.expr, withOptional(a.type, false)), b, right.place);
  }
  if (a.kind === "collection" && a.isSet && (operator === "+" || operator === "-")) {
    return zip(a, b, right.place, (x, y) => truth(operator === "+" ? or(x.expr, y.expr) : and(x.expr, not(y.expr))));
  }
  if (a.kind !== "scalar" || !isNumber(a.type)) throw mismatch(left.place, "a number", a);
  return zip(a, b, right.place, (x, y) => {
    if (operator === "/" || operator === "%") {
      if (!isConstant(y.expr)) throw errorAt(right.place, "a divisor may depend on parameters only");
      scope.symbols.assume(less(integer(0), y.expr), "a divisor must be positive", right.place);
    }
    return scalar(arithmetic(operator as ArithmeticOperator, x.expr, y.expr));
  });
}

/** `none` is in no set, whatever the set's formula says of it. */
function finiteSet(key: Type, test: (element: Expr) => Expr): Collection {
  const mayBeNone = (element: Expr): boolean =>
    "optional" in key && (element.kind !== "local" || isOptional(element.local.type));
  return setOf(withOptional(key, false), (element) =>
    mayBeNone(element) ? and(not(equal(element, none(key))), test(element)) : test(element),
  );
}

function elaborateSet({ elements, place }: TermOf<"set">, scope: Scope, hint?: Type): Collection {
  const first = elements.length > 0 ? anyScalar(elements[0], scope, hint) : undefined;
  const key = first ? first.type : hint;
  if (!key || isNumber(key)) throw errorAt(place, "a set needs elements of a known sort, role or enum");
  const members = elements.map((element, at) => (at === 0 && first ? first : scalarOf(element, scope, key)).expr);
  return finiteSet(key, (element) =>
    junction(
      "or",
      members.map((member) => equal(element, member)),
    ),
  );
}

export function bindLocals(scope: Scope, locals: Local[]): Scope {
  return locals.reduce((inner, local) => bind(inner, local.name, localMeaning(local)), scope);
}

function elaborateQuantifier(
  term: TermOf<"forall" | "exists" | "count" | "sum" | "comprehension">,
  scope: Scope,
): Meaning {
  const binders = scope.symbols.locals(term.binders);
  const correct = term.binders.flatMap(({ type }, at): Expr[] => {
    if (!scope.inProperty || type.kind !== "named" || type.includesByzantine) return [];
    const variable = scope.symbols.roles.get(type.name.text)?.role.corrupted;
    return variable ? [not({ kind: "read", variable, keys: [ref(binders[at])] })] : [];
  });
  const inner = bindLocals(scope, binders);
  if (term.kind === "sum") {
    const body = number(term.body, inner);
    return scalar(quantify("sum", binders, correct.length > 0 ? conditional(and(...correct), body, integer(0)) : body));
  }
  const body = condition(term.body, inner);
  if (term.kind === "forall")
    return truth(quantify("forall", binders, correct.length > 0 ? implies(and(...correct), body) : body));
  const restricted = correct.length > 0 ? and(...correct, body) : body;
  if (term.kind === "exists") return truth(quantify("exists", binders, restricted));
  if (term.kind === "count") return scalar(count(binders, restricted));
  if (binders.length > 1) throw errorAt(term.place, "a set has one variable");
  const key = scope.symbols.keyType(term.binders[0].type);
  return finiteSet(key, (element) => substitute(restricted, new Map([[binders[0], element]])));
}
