/** Lowers assignments, with the checks that each value fits the type that is to hold it. */

import { memoize } from "../../model/collections.js";
import { lineAndFile, textAt } from "../../model/errors.js";
import {
  and,
  atMost,
  conditional,
  equal,
  hasMemberKey,
  implies,
  integer,
  isCompound,
  isOptional,
  none,
  not,
  quantify,
  ref,
  TRUE,
} from "../../model/expressions.js";
import { printType } from "../../model/print.js";
import type { Expr, Local, Place, Statement, Type } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { spanOf } from "../../model/types.js";
import type { Typed, TypedCommandOf } from "../types/tree.js";
import { isOfType, lengthOf, withItem, withPart } from "./compounds.js";
import {
  type Collection,
  cellAt,
  contains,
  lowerExpr,
  lowerValue,
  packed,
  type Scope,
  unpacked,
  type Value,
  zip,
} from "./meanings.js";

const check = (condition: Expr, problem: string, place: Place): Statement[] =>
  condition === TRUE ? [] : [{ kind: "check", condition, problem: `${problem} (${lineAndFile(place)})` }];

const isKnownToFit = (value: Expr, type: Type): boolean =>
  (value.kind === "read" || value.kind === "operation" || (value.kind === "local" && !value.local.value)) &&
  sameType(spanOf(value), type);

const written = memoize((type: Type): string => ("place" in type && type.place ? textAt(type.place) : printType(type)));

/**
 * Checks that a value fits the type that is to hold it, unless it always does. The term's own type has no say in that:
 * it ignores ranges, so it does not know which keys a map lacks.
 */
export function rangeCheck(
  value: Expr,
  { place }: Typed,
  type: Type,
  what: string,
  binders: readonly Local[] = [],
): Statement[] {
  const holds = (): Expr => quantify("forall", binders, isOfType(value, type));
  if (type.kind !== "int" && !isCompound(type))
    return isOptional(spanOf(value)) && !isOptional(type) ? check(holds(), `${what} is none`, place) : [];
  if (isKnownToFit(value, type)) return [];
  return check(holds(), `${what} leaves its ${type.kind === "int" ? "range" : "type"} ${written(type)}`, place);
}

/** A variable has no cell for a number outside the range of its keys, so storing the value would drop that entry. */
function lostKeys(value: Value, keys: readonly Local[], outer: readonly Local[] = []): Expr[] {
  if (value.kind === "scalar" || keys.length === 0) return [];
  const [{ type }, ...rest] = keys;
  const key: Local = { name: "key", type: value.key };
  const held = packed(value.at(ref(key)));
  const isEmpty = value.isSet ? not(contains(value, ref(key))) : equal(held, none(spanOf(held)));
  const own =
    type.kind === "int" && !sameType(type, value.key) && !value.isUniform
      ? [quantify("forall", [...outer, key], implies(not(isEmpty), isOfType(ref(key), type)))]
      : [];
  return [...own, ...lostKeys(value.at(ref(key)), rest, [...outer, key])];
}

export function lowerAssignment(
  { variable: info, target: whole, keys: keyTerms, value: term }: TypedCommandOf<"assign">,
  scope: Scope,
): Statement[] {
  const name = info.object ? `${info.object}.${info.name}` : info.name;
  /** A part of a cell is stored by storing the whole cell, with that part changed. */
  const store = (target: Typed, value: Value): Statement[] => {
    const { storage } = lowerValue(target, scope);
    if (storage) {
      const { variable, keys } = storage;
      const binders = variable.keys.slice(keys.length).map(({ type }) => ({ name: "key", type }));
      const first = Number(hasMemberKey(variable));
      const cellKeys = keyTerms.slice(0, keys.length - first);
      const member =
        variable.isGhost && first > 0 && keys[0] !== scope.self ? isOfType(keys[0], variable.keys[0].type) : TRUE;
      const cell = cellAt(value, binders.map(ref));
      return [
        ...check(member, `the owner of ${name} is none`, target.place),
        ...cellKeys.flatMap((key, at) =>
          rangeCheck(keys[first + at], key, variable.keys[first + at].type, `the key of ${name}`),
        ),
        ...check(and(...lostKeys(value, binders)), `a key of ${name} leaves its range`, term.place),
        ...rangeCheck(cell, term, variable.type, name, binders),
        { kind: "assign", variable, binders, keys: [...keys, ...binders.map(ref)], value: cell },
      ];
    }
    if (target.kind === "part") {
      const record = lowerExpr(target.record, scope);
      const exists = isOptional(spanOf(record)) ? not(equal(record, none(spanOf(record)))) : TRUE;
      return [
        ...check(exists, `this record of ${name} is none`, target.place),
        ...store(target.record, unpacked(withPart(record, target.at, packed(value)))),
      ];
    }
    if (target.kind === "item") {
      const [list, position] = [lowerExpr(target.list, scope), lowerExpr(target.position, scope)];
      const exists = and(atMost(integer(1), position), atMost(position, lengthOf(list)));
      return [
        ...check(exists, `${name} has no item at this position`, target.place),
        ...store(target.list, unpacked(withItem(list, position, packed(value)))),
      ];
    }
    const { collection, key: keyTerm } = target as Typed & { kind: "lookup" };
    const [map, key] = [lowerValue(collection, scope) as Collection, lowerExpr(keyTerm, scope)];
    const at = (other: Expr): Value => zip(value, map.at(other), (a, b) => conditional(equal(other, key), a, b));
    return [
      ...rangeCheck(key, keyTerm, map.key, `the key of ${name}`),
      ...store(collection, { kind: "collection", key: map.key, isSet: map.isSet, at }),
    ];
  };
  return store(whole, lowerValue(term, scope));
}
