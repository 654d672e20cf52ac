/**
 * A model's types are small so that a search ends, and a real system's values are not. So the object is built again with
 * types that hold the history.
 */
import { widenedObjects } from "../../language/compile.js";
import { relevance } from "../../model/enumeration.js";
import { lineAndFile, textAt } from "../../model/errors.js";
import { integer, subexpressions } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { planOf } from "../../model/objects/expressions.js";
import { objectExpressions, statementsOf } from "../../model/objects/operations.js";
import type { Place, SequentialObject, Sort, Type } from "../../model/protocol.js";
import { nestedTypes } from "../../model/types.js";
import type { Binding } from "./binding.js";

const LARGEST = 2 ** 31 - 1;

/** Each build of the object has types of its own, so they are known by where they are written. */
const placeKey = (place: Place | undefined): string | undefined => place && `${place.start} ${place.file.path}`;
const keyOf = (type: Type): string | undefined =>
  type.kind === "sort" ? type.sort.name : "place" in type ? placeKey(type.place) : undefined;
const keysOf = (types: readonly Type[]): Set<string | undefined> => new Set(types.flatMap(nestedTypes).map(keyOf));

/** The types of which the object goes through every value, as in `choose x: T`. Their size is part of its meaning. */
function enumeratedTypes(object: SequentialObject): Type[] {
  const steps = [
    ...subexpressions(objectExpressions(object)).flatMap((expr) =>
      "binders" in expr ? planOf(expr.binders, relevance(expr)) : [],
    ),
    ...statementsOf(object).flatMap((each) =>
      each.kind === "choose" || each.kind === "for"
        ? planOf(each.kind === "for" ? each.binders : each.locals, each.condition)
        : [],
    ),
  ];
  return [
    ...object.variables.flatMap(({ isFree, type }) => (isFree ? [type] : [])),
    ...steps.flatMap((step) =>
      step.kind === "each" && step.floors.length * step.ceilings.length === 0 ? [step.local.type] : [],
    ),
  ];
}

/** A range or a list that only holds values loses its bounds. One that is gone through grows just enough for the arguments. */
export function widened(
  instance: Instance,
  { object, spans, spelling }: Binding,
): { object: SequentialObject; warnings: string[] } {
  const held = keysOf(
    [...object.variables, ...object.operations.flatMap(({ parameters }) => parameters)].map(({ type }) => type),
  );
  const enumerated = keysOf(enumeratedTypes(object));
  const warnings = new Set<string>();
  const spansOf = (key: string | undefined): number[] =>
    [...spans].flatMap(([type, { low, high }]) => (keyOf(type) === key ? [low, high] : []));

  const type = (declared: Type): Type => {
    const key = keyOf(declared);
    if (key === undefined || !held.has(key)) return declared;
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
  return { object: objects[instance.protocol.objects.indexOf(object)], warnings: [...warnings] };
}
