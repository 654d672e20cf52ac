/** Checks what bound names range over, and the terms that bind them. */
import { mistake, requireDistinct } from "../problems.js";
import type { QuantifierKind, Ranger, Ranging, TermOf } from "../syntax/tree.js";
import { isOptionalNumber } from "./optional-numbers.js";
import { checkPattern, matchType } from "./patterns.js";
import { anyValue, condition, declare, number, requireOrdered, type Scope } from "./scope.js";
import { type Quantified, Stage, type StaticType, type Typed, type TypedRanging, type ValueType } from "./tree.js";
import { BOOL, isOptional, isSet, isValue, mismatch, NUMBER, orMissing, setOf, typed } from "./types.js";

function rangeOf(ranger: Ranger, scope: Scope): Omit<Quantified, "name"> {
  const { declared, program } = scope.checker;
  if ("type" in ranger) {
    const { type } = ranger;
    const skipsFailed = scope.inProperty && type.kind === "named" && !type.includesByzantine;
    const role = skipsFailed ? declared.roleNamed(type.name) : undefined;
    const failures = role?.failures.filter((each) => each === "byzantine" || scope.inProperty === "progress") ?? [];
    return { type: declared.valueType(type), over: { kind: "type", skips: role && { role, failures } } };
  }
  const { over, upTo } = ranger;
  if (upTo) return { type: NUMBER, over: { kind: "numbers", low: number(over, scope), high: number(upTo, scope) } };
  const binding = over.kind === "reference" ? program.bindings.get(over.name) : undefined;
  if (over.kind === "reference" && binding?.kind === "global" && binding.declaration.kind === "message") {
    const pattern = checkPattern(over, scope);
    return { type: matchType(pattern), over: { kind: "messages", pattern } };
  }
  const of = scope.checker.term(over, scope);
  if (isSet(of.type)) return { type: of.type.key, over: { kind: "set", of } };
  if (of.type.kind === "list") return { type: of.type.element, over: { kind: "list", of } };
  if (of.type.kind === "process")
    throw mistake(of.place, `for all members of a role, write "${ranger.name.text}: ${of.type.role.name}"`);
  throw mismatch(of, 'a set, a list, a message pattern or a range such as "1..n"');
}

export function checkRanging({ binders, filter }: Ranging, scope: Scope): TypedRanging {
  requireDistinct(binders.map(({ name }) => name));
  return {
    binders: scope.checker.problems.all(binders, (each) =>
      declare(scope, each.name, { name: each.name.text, ...rangeOf(each, scope) }),
    ),
    filter: filter && condition(filter, scope),
  };
}

export function checkQuantifier(term: TermOf<QuantifierKind>, scope: Scope, hint?: StaticType): Typed {
  const { kind, place } = term;
  const ranging = checkRanging(term, scope);
  const sources = ranging.binders.flatMap(({ over }) =>
    "of" in over ? [over.of] : over.kind === "numbers" ? [over.low, over.high] : [],
  );
  const stage = ranging.binders.some(({ over }) => over.kind === "messages") ? Stage.state : Stage.locals;
  const result = (body: Typed, type: ValueType): Typed =>
    typed({ kind, ...ranging, body }, type, place, [body, ranging.filter ?? body, ...sources], stage);
  const key = (): ValueType => {
    const [{ type, over }, extra] = ranging.binders;
    if (extra) throw mistake(place, `a ${kind === "map" ? "map" : "set"} has one variable; use a tuple for several`);
    if (!isValue(type))
      throw mistake(place, 'a message is not a value; range over a field, as in "{v: Value | vote(_, v)}"');
    if (kind === "map" && (over.kind !== "type" || ranging.filter))
      throw mistake(place, 'a map has a value for every key of a type: write "map(k: Type | ...)"');
    if (isOptionalNumber(type) && over.kind === "list")
      throw mistake(place, 'a set holds no optional numbers; write "{n: 0..9 | n in list}"');
    if (isOptional(type) && over.kind === "type")
      throw mistake(place, 'keys and set elements are never optional; leave out the "?"');
    return type;
  };
  switch (kind) {
    case "forall":
    case "exists":
      return result(condition(term.body, scope), BOOL);
    case "count":
    case "sum":
      return result((kind === "sum" ? number : condition)(term.body, scope), NUMBER);
    case "comprehension":
      return result(condition(term.body, scope), setOf(key()));
    case "map": {
      const body = anyValue(term.body, scope, hint?.kind === "collection" ? hint.value : undefined);
      return result(body, { kind: "collection", key: key(), value: body.type, isSet: false });
    }
    case "max":
    case "min": {
      const body = anyValue(term.body, scope);
      requireOrdered(body);
      return result(body, body.type.kind === "number" ? NUMBER : orMissing(body.type));
    }
  }
}
