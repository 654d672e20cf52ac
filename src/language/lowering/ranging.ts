/** Lowers names that range over a type, a set, a list, some numbers or some messages to plain locals and a condition. */
import {
  and,
  atMost,
  conditional,
  count,
  equal,
  implies,
  integer,
  less,
  not,
  presence,
  quantify,
  ref,
  substitute,
  TRUE,
} from "../../model/expressions.js";
import type { Expr, Local, TypeOf } from "../../model/protocol.js";
import { orZero, spanOf } from "../../model/types.js";
import { mistake } from "../problems.js";
import type { QuantifierKind } from "../syntax/tree.js";
import type { Bound, Quantified, StaticType, TypedOf, TypedRanging, ValueType } from "../types/tree.js";
import { between, isItemOf, itemOf, lengthOf, partOf } from "./compounds.js";
import { isUnmarked } from "./faults.js";
import {
  bind,
  boundMeaning,
  type Collection,
  contains,
  finiteSet,
  localFor,
  lowerExpr,
  lowerValue,
  type Meaning,
  mapOver,
  packed,
  type Scope,
  unpacked,
  type Value,
} from "./meanings.js";
import { holdsOptionalNumber, isNumber, mayBeBelowRange, spelledAs } from "./optional-numbers.js";
import { isPresent, lowerPattern, matches } from "./patterns.js";

export interface Range {
  readonly locals: readonly Local[];
  /** Which values of the locals count. */
  readonly condition: Expr;
  /** With the names bound. */
  readonly scope: Scope;
}

/** `named` completes each local, as a statement must for those that a trace records. */
function lowerBinder(binder: Quantified, scope: Scope, named: (local: Local) => Local): Range {
  const { name, over } = binder;
  const single = (plain: Local, condition: (value: Expr) => Expr, meaning = (value: Expr): Expr => value): Range => {
    const local = named(plain);
    return {
      locals: [local],
      condition: condition(ref(local)),
      scope: bind(scope, binder, unpacked(meaning(ref(local)))),
    };
  };
  switch (over.kind) {
    case "type": {
      const failed = over.skips ? scope.lowerer.failed(over.skips.role, over.skips.failures) : [];
      return single(localFor(binder as Bound<ValueType>, scope), (value) =>
        value.kind === "local" ? isUnmarked(failed, value.local) : TRUE,
      );
    }
    case "set": {
      const set = lowerValue(over.of, scope) as Collection;
      return single({ name, type: spelledAs(set.key, binder.type) }, (value) => contains(set, value));
    }
    case "list": {
      const list = lowerExpr(over.of, scope);
      const local = { name: `position of ${name}`, type: between(integer(1), lengthOf(list)) };
      return single(
        local,
        (position) => atMost(position, lengthOf(list)),
        (position) => itemOf(list, position, true),
      );
    }
    case "numbers": {
      const [low, high] = [lowerExpr(over.low, scope), lowerExpr(over.high, scope)];
      return single({ name, type: between(low, high) }, (value) => and(atMost(low, value), atMost(value, high)));
    }
    case "messages": {
      const match = lowerPattern(over.pattern, scope, (local) => named({ ...local, name: `${name}.${local.name}` }));
      const inner = bind(scope, binder, { kind: "message", keys: match.keys });
      const { message, keys, locals } = match;
      if (message.positionKey === undefined) return { locals: match.open, condition: matches(match), scope: inner };
      // In a queue, each message counts once, at its first place, and they come in the queue's order.
      const earlier = { ...message.keys[message.positionKey] };
      const twin = presence({ message, keys: keys.with(message.positionKey, ref(earlier)) });
      const isFirst = not(quantify("exists", [earlier], and(twin, less(ref(earlier), keys[message.positionKey]))));
      const inOrder = [...locals.slice(message.fieldCount), ...locals.slice(0, message.fieldCount)];
      return {
        locals: inOrder.filter((local) => local !== undefined),
        condition: and(matches(match), isFirst),
        scope: inner,
      };
    }
  }
}

/** A log gives an action's arguments, so they are the items and the messages themselves, and never their positions. */
export function lowerParameter(binder: Quantified, scope: Scope, named: (local: Local) => Local): Range {
  const { name, over } = binder;
  if (over.kind === "list") {
    const list = lowerExpr(over.of, scope);
    const local = named({ name, type: spelledAs((spanOf(list) as TypeOf<"list">).element, binder.type) });
    return { locals: [local], condition: isItemOf(list, ref(local)), scope: bind(scope, binder, unpacked(ref(local))) };
  }
  if (over.kind !== "messages") return lowerBinder(binder, scope, named);
  const match = lowerPattern(over.pattern, scope, (local) => named({ ...local, name: `${name}.${local.name}` }));
  const locals = match.locals.slice(0, match.message.positionKey).filter((local) => local !== undefined);
  return {
    locals,
    condition: isPresent(match, locals),
    scope: bind(scope, binder, { kind: "message", keys: match.keys }),
  };
}

export function lowerRanging(
  { binders, filter }: TypedRanging,
  outer: Scope,
  named = (local: Local): Local => local,
  lower = lowerBinder,
): Range {
  const ranges: Range[] = [];
  for (const binder of binders) ranges.push(lower(binder, ranges.at(-1)?.scope ?? outer, named));
  const scope = ranges.at(-1)?.scope ?? outer;
  const condition = and(...ranges.map((range) => range.condition), filter ? lowerExpr(filter, scope) : TRUE);
  return { locals: ranges.flatMap(({ locals }) => locals), condition, scope };
}

/** Whether an optional number among the parts of a tuple or a record may lie below its range. */
const hasPartBelowRange = (value: Expr, type: StaticType): boolean =>
  type.kind === "record"
    ? type.fields.some(
        (field, at) => holdsOptionalNumber(field.type) && hasPartBelowRange(partOf(value, at), field.type),
      )
    : mayBeBelowRange(value);

/** The model orders integers, which puts an optional number below its range before `none`. So `none` is dealt with apart. */
function extremeOf(term: TypedOf<QuantifierKind>, binders: readonly Local[], condition: Expr, body: Expr): Expr {
  const kind = term.kind === "max" ? "greatest" : "least";
  const among = (test: Expr): Expr => ({ kind, binders, condition: test, body, type: orZero(spanOf(body)) });
  const { type, place } = term.body;
  if (!holdsOptionalNumber(type) || !hasPartBelowRange(body, type)) return among(condition);
  if (type.kind === "record")
    throw mistake(place, 'a part of this may be none, or a number below its range; give it a fallback with "??"');
  if (kind === "greatest") return among(and(condition, isNumber(body)));
  return conditional(quantify("forall", binders, implies(condition, isNumber(body))), among(condition), integer(0));
}

export function lowerQuantifier(term: TypedOf<QuantifierKind>, outer: Scope): Meaning {
  const { locals, condition, scope } = lowerRanging(term, outer);
  const meaning = lowerValue(term.body, scope);
  const body = packed(meaning);
  const restricted = (whole: Expr): Expr => (condition === TRUE ? body : whole);
  const both = (): Expr => restricted(and(condition, body));
  const at = (expr: Expr, key: Expr): Expr => substitute(expr, new Map([[locals[0], key]]));
  switch (term.kind) {
    case "sum":
      return unpacked(quantify("sum", locals, restricted(conditional(condition, body, integer(0)))));
    case "forall":
      return unpacked(quantify("forall", locals, restricted(implies(condition, body))));
    case "exists":
      return unpacked(quantify("exists", locals, both()));
    case "count":
      return unpacked(count(locals, both()));
    case "max":
    case "min":
      return unpacked(extremeOf(term, locals, condition, body));
    case "map":
      return mapOver(locals[0].type, (key) => unpacked(at(body, key)));
    case "comprehension": {
      const [binder] = term.binders;
      if (binder.over.kind !== "list") return finiteSet(locals[0].type, (element) => at(both(), element));
      const item = packed(boundMeaning(binder, scope) as Value);
      return finiteSet(spanOf(item), (element) => quantify("exists", locals, and(both(), equal(element, item))));
    }
  }
}
