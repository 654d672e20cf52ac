/** Ways to give values to locals. */
import { fits } from "../model/domains.js";
import type { Source, Step } from "../model/enumeration.js";
import { isCompound } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Expr, Local } from "../model/protocol.js";
import type { LocalValue, State } from "../model/trace.js";
import { entriesOf, unpack } from "../model/values.js";
import { contentsOf } from "./channels.js";

export type Bindings = ReadonlyMap<Local, LocalValue>;

export function extend(bindings: Bindings, locals: readonly Local[], values: LocalValue[]): Bindings {
  const extended = new Map(bindings);
  for (const [at, local] of locals.entries()) extended.set(local, values[at]);
  return extended;
}

/** The bindings, extended with each combination of values for `binders` in turn. */
export function* each(instance: Instance, binders: readonly Local[], bindings: Bindings): Generator<Bindings> {
  const total = instance.combinationCount(binders);
  for (let position = 0; position < total; position++) {
    yield extend(bindings, binders, instance.combination(binders, position));
  }
}

/** The bindings that following the steps leads to. */
export function* planned(
  instance: Instance,
  state: State,
  [step, ...rest]: readonly Step[],
  bindings: Bindings,
  evaluate: (expr: Expr, bindings: Bindings) => number,
): Generator<Bindings> {
  if (!step) return yield bindings;
  const value = (expr: Expr): number => evaluate(expr, bindings);
  const valuesOf = (source: Source): number[] => {
    if (source.kind === "field") return contentsOf(instance, state, source.message).map(({ keys }) => keys[source.key]);
    if (source.kind === "equal") return [value(source.value)];
    return source.kind === "keys" ? entriesOf(value(source.of)).map(([key]) => key) : [0, ...unpack(value(source.of))];
  };
  const extensions = (): Bindings[] => {
    if (step.kind === "test") return value(step.condition) ? [bindings] : [];
    if (step.kind === "messages") {
      const { pattern, binds } = step;
      return contentsOf(instance, state, pattern.message).flatMap(({ keys }) => {
        const inner = new Map([
          ...bindings,
          ...binds.flatMap((local, at) => (local ? [[local, keys[at]] as const] : [])),
        ]);
        const matches = pattern.keys.every((key, at) => evaluate(key, inner) === keys[at]);
        return matches && binds.every((local, at) => !local || fits(instance, local.type, keys[at])) ? [inner] : [];
      });
    }
    const { local } = step;
    let values: readonly number[];
    if (step.kind === "among")
      values = [...new Set(step.sources.flatMap(valuesOf))].filter((each) => fits(instance, local.type, each));
    else if (isCompound(local.type)) values = instance.domain(local.type);
    else {
      const low = Math.max(instance.range(local.type).low, ...step.floors.map(value));
      const high = Math.min(instance.range(local.type).high, ...step.ceilings.map(value));
      values = Array.from({ length: high - low + 1 }, (_, offset) => low + offset);
    }
    return values.map((each) => extend(bindings, [local], [each]));
  };
  for (const inner of extensions()) yield* planned(instance, state, rest, inner, evaluate);
}
