/** A state of an instance as a first-order structure. A set of members is a mask, and a compound value its handle. */
import { memoize } from "../../model/collections.js";
import { cardinality } from "../../model/domains.js";
import { isCompound, variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Type } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { OPERATIONS, pack, packMap } from "../../model/values.js";
import type { Domain, Interpretation } from "../../smt/first-order/evaluation.js";
import type { Signature } from "./signature.js";

/** Of a sort's members, of its sets, and of the values of a compound type, only so many are tried. */
const MOST_VALUES = 256;
/** Those tried for a number that no range confines. */
const NUMBERS: Domain = { values: [0, 1, 2, 3, 4, 5, 6, 7, 8, -1], isComplete: false };
/** A mask has room for no more. */
const MOST_MEMBERS = 30;

const firstOf = (length: number): Domain => ({
  values: Array.from({ length: Math.min(length, MOST_VALUES) }, (_, value) => value),
  isComplete: length <= MOST_VALUES,
});
const sizeOf = (mask: number): number => mask.toString(2).replaceAll("0", "").length;

function someValue(instance: Instance, type: Type): number {
  if (!isCompound(type)) return instance.range(type).low;
  if (type.kind === "record") return pack(type.fields.map((field) => someValue(instance, field.type)));
  const held = type.kind === "map" ? someValue(instance, type.value) : 0;
  return type.kind === "map" && held !== 0 ? packMap(instance.domain(type.key).map((key) => [key, held])) : 0;
}

export function interpretation(signature: Signature, instance: Instance, state: State): Interpretation {
  const valuesOf = memoize((types: Set<Type>): Domain => {
    const listed = [...types].flatMap((type) =>
      cardinality(instance, type) > MOST_VALUES ? [] : instance.domain(type),
    );
    const held = variablesOf(instance.protocol).flatMap(({ id, type }) => (types.has(type) ? [...state[id]] : []));
    return { values: [...new Set([0, ...held, ...listed])], isComplete: false };
  });
  return {
    domain(name) {
      const denotation = signature.sortDenotations.get(name);
      if (!denotation) return name === "Bool" ? firstOf(2) : NUMBERS;
      if (denotation.kind === "values") return valuesOf(denotation.types);
      const size = instance.size(denotation.sort);
      return firstOf(denotation.kind === "sets" ? 2 ** size : size + 1);
    },
    apply(symbol, args) {
      const denotation = signature.denotations.get(symbol);
      const [first, second] = args;
      switch (denotation?.kind) {
        case undefined:
          return signature.isOpaque(symbol) ? 0 : 1;
        case "constant":
          return instance.constant(denotation.value);
        case "variable": {
          // The axiom on a variable's type also speaks of keys that have no cell, where the function may be anything.
          const { variable } = denotation;
          return state[variable.id][instance.cellOf(variable, args)] ?? someValue(instance, variable.type);
        }
        case "copies": {
          const { message, least } = denotation;
          return Number((state[message.id][instance.cellOf(message, args)] ?? 0) >= least);
        }
        case "member":
          return first === 0 || first > MOST_MEMBERS ? 0 : (second >> (first - 1)) & 1;
        case "reaches":
          return Number(sizeOf(first) >= instance.constant(denotation.amount));
        case "majority":
          return Number(2 * sizeOf(first & second) > sizeOf(second));
        case "index":
          return first;
        case "next":
          return instance.element(denotation.sort, first + 1);
        case "previous":
          return Math.max(0, first - 1);
        case "convert":
          return instance.element(denotation.sort, first);
        case "length":
          return OPERATIONS.length(first);
        case "item":
          return OPERATIONS.item(first, second);
        case "entry":
          return OPERATIONS.lookup(first, second);
        case "present":
          return Number(first !== 0);
        case "field":
          return OPERATIONS.item(first, denotation.position + 1);
      }
    },
  };
}
