/**
 * A model's types are small so that a search ends, and a real system's values are not. So the object is built again with
 * types that hold the history.
 */

import { widenedObjects } from "../../language/compile.js";
import { parseFile } from "../../language/syntax/parse.js";
import { ofKind } from "../../language/syntax/tree.js";
import { relevance, type Step } from "../../model/enumeration.js";
import { lineAndFile, textAt } from "../../model/errors.js";
import { children, integer, isConstant, subexpressions } from "../../model/expressions.js";
import type { Instance, Range } from "../../model/instance.js";
import { planOf } from "../../model/objects/expressions.js";
import { objectExpressions, statementsOf } from "../../model/objects/operations.js";
import { decodeNumber } from "../../model/optional-numbers.js";
import type { Local, Place, SequentialObject, Sort, Type } from "../../model/protocol.js";
import { nestedTypes, spanOf } from "../../model/types.js";
import type { Binding } from "./binding.js";

const LARGEST = 2 ** 31 - 1;

/** Each build of the object has types of its own, so they are known by where they are written. */
const placeKey = (place: Place | undefined): string | undefined => place && `${place.start} ${place.file.path}`;
const keyOf = (type: Type): string | undefined =>
  type.kind === "sort" ? type.sort.name : "place" in type ? placeKey(type.place) : undefined;
const keysOf = (types: readonly Type[]): Set<string | undefined> => new Set(types.flatMap(nestedTypes).map(keyOf));

/** How the object binds the locals of its quantifiers, loops and choices. A map that starts empty binds nothing. */
function bindingSteps(instance: Instance, object: SequentialObject): (Step & { local: Local })[] {
  const isNever = (step: Step): boolean =>
    step.kind === "test" && isConstant(step.condition) && instance.constant(step.condition) === 0;
  return [
    ...subexpressions(objectExpressions(object)).map((expr) =>
      "binders" in expr ? planOf(expr.binders, relevance(expr)) : [],
    ),
    ...statementsOf(object).map((each) =>
      each.kind === "choose" || each.kind === "for"
        ? planOf(each.kind === "for" ? each.binders : each.locals, each.condition)
        : [],
    ),
  ].flatMap((steps) => (steps.some(isNever) ? [] : steps.filter((step) => "local" in step)));
}

type Bounded = Type & { kind: "int" | "list"; place: Place };
const boundedIn = (types: readonly Type[]): Bounded[] =>
  types
    .flatMap(nestedTypes)
    .filter((type): type is Bounded => (type.kind === "int" || type.kind === "list") && !!type.place);

/** The types that meet in the object: a map's keys and what it is read at, and the two sides of a comparison. */
function meetingTypes(object: SequentialObject): (string | undefined)[][] {
  return subexpressions(objectExpressions(object)).flatMap((expr) => {
    if (expr.kind !== "compare" && !(expr.kind === "operation" && expr.operator === "lookup")) return [];
    const types = children(expr).map((part) => spanOf(part));
    return [types.map((type) => keyOf(type.kind === "map" ? type.key : type))];
  });
}

/**
 * In `count(k: 0..2 | k in s)`, the range may mean all that `s` can hold, or only those three. So a range that keeps its
 * bounds confines those that overlap it, and the lists whose positions do. Two ranges that `type` has given different names
 * are independent, unless they meet.
 */
function confinedTypes(
  instance: Instance,
  object: SequentialObject,
  held: readonly Bounded[],
  kept: readonly Bounded[],
): Map<string | undefined, Place> {
  const extentOf = (type: Bounded): Range => {
    if (type.kind === "list") return { low: 1, high: instance.constant(type.bound) };
    const { low, high } = instance.range(type);
    return type.first === undefined
      ? { low, high }
      : { low: type.first, high: decodeNumber(high, type.first) as number };
  };
  const isNamed = ({ place }: Bounded): boolean =>
    ofKind(parseFile(place.file).declarations, "type").some(
      ({ type }) => type.kind === "range" && type.place.start <= place.start && place.end <= type.place.end,
    );
  const meetings = kept.length > 0 ? meetingTypes(object) : [];
  const areIndependent = (...pair: Bounded[]): boolean =>
    pair.every(isNamed) && !meetings.some((keys) => pair.every((each) => keys.includes(keyOf(each))));
  const confines = (outer: Bounded, inner: Bounded): boolean =>
    (outer.kind === "int" || inner.kind === "list") &&
    keyOf(outer) !== keyOf(inner) &&
    extentOf(outer).low <= extentOf(inner).high &&
    extentOf(inner).low <= extentOf(outer).high &&
    !areIndependent(outer, inner);
  return new Map(
    held.flatMap((inner) => kept.filter((outer) => confines(outer, inner)).map(({ place }) => [keyOf(inner), place])),
  );
}

/** A range or a list that only holds values loses its bounds. One that is gone through grows just enough for the arguments. */
export function widened(
  instance: Instance,
  { object, spans, spelling }: Binding,
): { object: SequentialObject; warnings: string[]; whyNotWidened: (type: Type) => string } {
  const holders = [...object.variables, ...object.operations.flatMap(({ parameters }) => parameters)];
  const steps = bindingSteps(instance, object);
  const free = object.variables.flatMap(({ isFree, type }) => (isFree ? [type] : []));
  const held = keysOf(holders.map(({ type }) => type));
  // The object goes through every value of these, as in `choose x: T`. Their size is part of its meaning.
  const enumerated = keysOf([
    ...free,
    ...steps.flatMap((step) =>
      step.kind === "each" && step.floors.length * step.ceilings.length === 0 ? [step.local.type] : [],
    ),
  ]);
  const confined = confinedTypes(
    instance,
    object,
    boundedIn(holders.map(({ type }) => type)),
    boundedIn([...free, ...steps.map(({ local }) => local.type)]).filter(
      (each) => enumerated.has(keyOf(each)) || !held.has(keyOf(each)),
    ),
  );
  const whyNotWidened = (type: Type): string => {
    const place = nestedTypes(type)
      .map((each) => confined.get(keyOf(each)))
      .find(Boolean);
    return place
      ? `. That was not widened, since ${object.name} goes through ${textAt(place)} (${lineAndFile(place)}), which may or may not mean the same; name each range with "type", and use one name where they do`
      : "";
  };
  const warnings = new Set<string>();
  const spansOf = (key: string | undefined): number[] =>
    [...spans].flatMap(([type, { low, high }]) => (keyOf(type) === key ? [low, high] : []));

  const type = (declared: Type): Type => {
    const key = keyOf(declared);
    if (key === undefined || !held.has(key) || confined.has(key)) return declared;
    if (declared.kind === "list" && !enumerated.has(key)) return { ...declared, bound: integer(LARGEST) };
    if (declared.kind !== "int") return declared;
    if (!enumerated.has(key)) return { ...declared, low: integer(-LARGEST), high: integer(LARGEST) };
    const own = instance.range(declared);
    const [low, high] = [Math.min(own.low, ...spansOf(key)), Math.max(own.high, ...spansOf(key))];
    if (low === own.low && high === own.high) return declared;
    const place = declared.place as Place;
    warnings.add(
      `${object.name} goes through the range ${textAt(place)} (${lineAndFile(place)}), which was widened to hold the history's arguments`,
    );
    return { ...declared, low: integer(low), high: integer(high) };
  };
  const sort = (declared: Sort): Sort => {
    const { name } = declared;
    const values = [...spelling.elements].find(([each]) => each.name === name)?.[1];
    const size = Math.max(values?.length ?? 0, ...spansOf(name));
    if (size <= instance.size(declared)) return declared;
    if (!values) warnings.add(`${name} was widened to ${size} elements, to hold the history's arguments`);
    // A quantifier over an ordered sort goes by the elements that a set holds, where it can.
    return { ...declared, size: integer(size), ordered: true };
  };
  const objects = widenedObjects(instance.protocol, { type, sort });
  return { object: objects[instance.protocol.objects.indexOf(object)], warnings: [...warnings], whyNotWidened };
}
