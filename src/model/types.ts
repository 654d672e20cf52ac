/** Questions about types, and the tightest type that an expression is known to have. */
import { memoize } from "./collections.js";
import { plan, relevance, type Step } from "./enumeration.js";
import {
  ANY_NUMBER,
  and,
  arithmetic,
  atMost,
  conditional,
  FALSE,
  hasMemberKey,
  integer,
  isConstant,
  isOptional,
  less,
  MOST_COPIES,
  sortType,
  TRUE,
  typeOf,
  withOptional,
} from "./expressions.js";
import { LIMITS } from "./limits.js";
import type { Expr, ExprOf, Local, Quantifier, Sort, Type, TypeOf, Variable } from "./protocol.js";
import { sameType, structureKey } from "./structure.js";

export function partsOf(type: Type): Type[] {
  if (type.kind === "record") return type.fields.map((field) => field.type);
  return type.kind === "list" ? [type.element] : type.kind === "map" ? [type.key, type.value] : [];
}

/** The type, and all those inside it. */
export const nestedTypes = (type: Type): Type[] => [type, ...partsOf(type).flatMap(nestedTypes)];

export const sortsIn = (type: Type): Sort[] =>
  nestedTypes(type).flatMap((each) => (each.kind === "sort" ? [each.sort] : []));

/** The numbers that the type's own definition holds. */
export const boundsOf = (type: Type): Expr[] =>
  type.kind === "int" ? [type.low, type.high] : type.kind === "list" ? [type.bound] : [];

/** What a trace records for a chosen local. In a loop, that is one value for each time round. */
export const choiceType = ({ type, repeats }: Local): Type =>
  repeats ? { kind: "list", element: type, bound: integer(LIMITS.integerMagnitude) } : type;

/** A variable's type, as one value for each process. */
export function wholeType(variable: Variable, level = Number(hasMemberKey(variable))): Type {
  const key = variable.keys[level];
  if (!key) return variable.type;
  return {
    kind: "map",
    key: key.type,
    value: wholeType(variable, level + 1),
    isSet: variable.isSet && level === variable.keys.length - 1,
  };
}

export const rangeType = (low: Expr, high: Expr): TypeOf<"int"> => ({ kind: "int", low, high });

export const isSame = (a: Expr, b: Expr): boolean => a === b || structureKey(a) === structureKey(b);

function extreme(wantsLarger: boolean, a: Expr, b: Expr): Expr {
  const isPlain = a !== MOST_COPIES && b !== MOST_COPIES;
  if (isPlain && a.kind === "constant" && b.kind === "constant") return a.value > b.value === wantsLarger ? a : b;
  return isSame(a, b) ? a : conditional(less(a, b), wantsLarger ? b : a, wantsLarger ? a : b);
}

export const larger = (a: Expr, b: Expr): Expr => extreme(true, a, b);
export const smaller = (a: Expr, b: Expr): Expr => extreme(false, a, b);

/** A type that has the values of two compatible ones. The numbers of an empty set or list have no range, and add none. */
export function union(a: Type, b: Type): Type {
  if (a === ANY_NUMBER || b === ANY_NUMBER) return a === ANY_NUMBER ? b : a;
  if (sameType(a, b)) return a;
  if (a.kind === "int" && b.kind === "int") {
    const [range, first] = [rangeType(smaller(a.low, b.low), larger(a.high, b.high)), a.first ?? b.first];
    return first === undefined ? range : { ...range, first };
  }
  if (a.kind === "list" && b.kind === "list")
    return { kind: "list", element: union(a.element, b.element), bound: larger(a.bound, b.bound) };
  if (a.kind === "map" && b.kind === "map") {
    const value = union(a.value, b.value);
    return { ...a, key: union(a.key, b.key), value: sameType(a.key, b.key) ? value : orZero(value) };
  }
  const merged =
    a.kind === "record" && b.kind === "record"
      ? { ...a, fields: a.fields.map(({ name, type }, at) => ({ name, type: union(type, b.fields[at].type) })) }
      : a;
  return withOptional(merged, isOptional(a) || isOptional(b));
}

/** By halves, so that the bounds of a long list of numbers do not nest deeply. */
export function unionOf(types: readonly Type[]): Type {
  const half = Math.ceil(types.length / 2);
  return types.length === 1 ? types[0] : union(unionOf(types.slice(0, half)), unionOf(types.slice(half)));
}

/** The type, with the value that a missing item reads as. */
export function orZero(type: Type): Type {
  if (type.kind === "map") return { ...type, value: orZero(type.value) };
  return type.kind === "int" ? union(type, rangeType(integer(0), integer(0))) : withOptional(type, true);
}

/** The condition on the parameters under which the ranges and bounds of `inner` lie within those of `outer`, whatever is optional. */
export function liesWithin(inner: Type, outer: Type): Expr {
  const ordered = (a: Expr, b: Expr): Expr =>
    a.kind === "constant" && b.kind === "constant"
      ? a.value <= b.value
        ? TRUE
        : FALSE
      : isSame(a, b)
        ? TRUE
        : atMost(a, b);
  if (inner === ANY_NUMBER) return TRUE;
  if (inner.kind === "int" && outer.kind === "int")
    return and(ordered(outer.low, inner.low), ordered(inner.high, outer.high));
  if (inner.kind === "list" && inner.bound.kind === "constant" && inner.bound.value === 0) return TRUE;
  const fitsBound = inner.kind === "list" && outer.kind === "list" ? ordered(inner.bound, outer.bound) : TRUE;
  const isTotal =
    inner.kind === "map" && outer.kind === "map" && !outer.isSet ? liesWithin(outer.key, inner.key) : TRUE;
  return and(fitsBound, isTotal, ...partsOf(inner).map((part, at) => liesWithin(part, partsOf(outer)[at])));
}

/** No engine goes through more values of a compound type, or lets a channel hold more different messages. */
const MANY = integer(LIMITS.cells);

const times = (a: Expr, b: Expr): Expr => arithmetic("*", a, b);
const productUpTo = (most: Expr, factors: readonly Expr[]): Expr =>
  factors.reduce((a, b) => smaller(most, times(a, b)));

/** Exact for a type that is not compound. For one that is, `most` stands in for a larger or an unknown number. */
function cardinalityOf(type: Type, most: Expr): Expr {
  const withNone = (size: Expr): Expr => (isOptional(type) ? arithmetic("+", size, integer(1)) : size);
  switch (type.kind) {
    case "bool":
      return integer(2);
    case "int":
      return arithmetic("+", arithmetic("-", type.high, type.low), integer(1));
    case "enum":
      return withNone(integer(type.names.length));
    case "sort":
      return withNone(type.sort.size);
    case "record":
      return withNone(
        productUpTo(
          most,
          partsOf(type).map((part) => cardinalityOf(part, most)),
        ),
      );
    case "list":
    case "map":
      return most;
  }
}

/** How many values a step of a search can offer. */
function breadthOf(step: Step): Expr[] {
  if (step.kind === "test") return [];
  if (step.kind === "messages") {
    const sizes = step.binds.flatMap((local) => (local ? [cardinalityOf(local.type, MANY)] : []));
    return sizes.length > 0 ? [productUpTo(MANY, sizes)] : [];
  }
  const sources = step.kind === "among" ? step.sources.length : 1;
  return [cardinalityOf(step.local.type, integer(sources * LIMITS.cells))];
}

/** The most values of its binders that can add to a count or a sum. */
const termsOf = (expr: Quantifier): Expr =>
  plan(expr.binders, relevance(expr), () => true)
    .flatMap(breadthOf)
    .reduce(times);

/** `last(S)` and `cycle(S, v)` always name an element, since no sort is empty. */
function isPositionIn(sort: Sort, position: Expr): boolean {
  const after = position.kind === "arithmetic" && position.operator === "+" && isSame(position.right, integer(1));
  const wraps = after && position.left.kind === "arithmetic" && position.left.operator === "%" && position.left.right;
  return isSame(wraps || position, sort.size);
}

function mayBeNoElement(expr: ExprOf<"convert" | "next">): boolean {
  const { sort, operand } = expr;
  if (expr.kind === "next") return !(operand.kind === "constant" && operand.value === 0);
  return expr.total ? isOptional(spanOf(operand)) : !isPositionIn(sort, operand);
}

/** Whether the condition says that the value is not `none`, as that of `value ?? other` does. */
function rulesOutNone(condition: Expr, value: Expr): boolean {
  const test = condition.kind === "not" ? condition.operand : undefined;
  if (test?.kind !== "compare" || test.operator !== "==") return false;
  return test.right.kind === "constant" && test.right.value === 0 && isSame(test.left, value);
}

export const numberSpan = (expr: Expr): TypeOf<"int"> => {
  const type = spanOf(expr);
  return type.kind === "int" ? type : rangeType(integer(0), type.kind === "sort" ? type.sort.size : integer(1));
};

function product(a: TypeOf<"int">, b: TypeOf<"int">): TypeOf<"int"> {
  const corners = [a.low, a.high].flatMap((x) => [b.low, b.high].map((y) => times(x, y)));
  return rangeType(corners.reduce(smaller), corners.reduce(larger));
}

/**
 * A type that holds every value of the expression. Unlike `typeOf`, it bounds numbers and the lengths of lists, and knows
 * where there can be a `none`. Checks are left out and binders are bounded on its word alone.
 */
export const spanOf: (expr: Expr) => Type = memoize((expr: Expr): Type => {
  if (isConstant(expr) && !typeOf(expr)) return rangeType(expr, expr);
  if (expr.kind === "local") return expr.local.value ? spanOf(expr.local.value) : expr.local.type;
  if (expr.kind === "read") {
    const isCertain = expr.keys.every((key, at) => sameType(spanOf(key), expr.variable.keys[at].type));
    return isCertain ? expr.variable.type : orZero(expr.variable.type);
  }
  if (expr.kind === "conditional") {
    const whenTrue = spanOf(expr.ifTrue);
    const isGuarded = isOptional(whenTrue) && rulesOutNone(expr.condition, expr.ifTrue);
    return union(isGuarded ? withOptional(whenTrue, false) : whenTrue, spanOf(expr.ifFalse));
  }
  if (expr.kind === "convert" || expr.kind === "next") return sortType(expr.sort, mayBeNoElement(expr));
  if (expr.kind === "index") return numberSpan(expr.operand);
  if (expr.kind === "copies") return rangeType(integer(0), expr.message.capacity ?? MOST_COPIES);
  if (expr.kind === "count" || expr.kind === "sum") {
    const terms = termsOf(expr);
    const { low, high } = numberSpan(expr.body);
    if (expr.kind === "count") return rangeType(integer(0), terms);
    const total = (each: Expr): Expr => times(terms, each);
    return rangeType(
      low.kind === "constant" && low.value >= 0 ? integer(0) : total(smaller(low, integer(0))),
      total(larger(high, integer(0))),
    );
  }
  if ((expr.kind === "operation" && expr.operator !== "fits") || "condition" in expr) return expr.type;
  if (expr.kind !== "arithmetic") return typeOf(expr) as Type;
  const { operator } = expr;
  const [left, right] = [numberSpan(expr.left), numberSpan(expr.right)];
  if (operator === "%") return rangeType(integer(0), arithmetic("-", expr.right, integer(1)));
  if (operator === "*") return product(left, right);
  const [forLow, forHigh] = operator === "-" ? [right.high, right.low] : [right.low, right.high];
  return rangeType(arithmetic(operator, left.low, forLow), arithmetic(operator, left.high, forHigh));
});
