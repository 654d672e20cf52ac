/** The values that some locals could take in a symbolic state, where their types allow far too many to try. */
import { uniqueBy } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { plan, type Source, type Step } from "../../model/enumeration.js";
import { isCompound } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, Local, Message } from "../../model/protocol.js";
import { compareAll, entriesOf, unpack } from "../../model/values.js";
import { FALSE, type Literal } from "../../smt/circuits/circuit.js";
import { constant, type Environment, is, type Value } from "./values.js";

export interface Reader {
  readonly instance: Instance;
  test(expr: Expr, environment: Environment): Literal;
  value(expr: Expr, environment: Environment): Value;
  /** The keys of the messages that may be in an open-ended channel. */
  possibleMessages(message: Message): number[][];
}

const FEW_VALUES = 64;

/** In order, and including all that can satisfy the condition. `undefined` if it is as well to try them all. */
export function candidates(
  reader: Reader,
  locals: readonly Local[],
  condition: () => Expr,
  outer: Environment,
): number[][] | undefined {
  const { instance } = reader;
  if (locals.some(({ isSet }) => isSet) || instance.combinationCount(locals) <= FEW_VALUES) return undefined;
  const steps = plan(locals, condition(), instance.isOpenEnded);
  const narrows = (step: Step): boolean =>
    step.kind === "each"
      ? step.local.type.kind === "int" && step.ceilings.length > 0
      : step.kind === "messages" || (step.kind === "among" && step.local.type.kind !== "sort");
  if (!steps.some(narrows) && !locals.some(({ type }) => isCompound(type))) return undefined;
  let environments = [outer];
  for (const step of steps) environments = environments.flatMap((environment) => follow(reader, step, environment));
  const rows = environments.map((environment) =>
    locals.map((local) => environment.get(local)?.keys().next().value as number),
  );
  return uniqueBy(rows, String).sort((a, b) => compareAll((at) => locals[at].type, a, b));
}

function follow(reader: Reader, step: Step, environment: Environment): Environment[] {
  const { instance } = reader;
  const possible = (expr: Expr): number[] => [...reader.value(expr, environment).keys()];
  const extended = (locals: readonly Local[], rows: readonly (readonly number[])[]): Environment[] =>
    uniqueBy(rows, String)
      .filter((row) => locals.every(({ type }, at) => fits(instance, type, row[at])))
      .map((row) => new Map([...environment, ...locals.map((local, at) => [local, constant(row[at])] as const)]));
  switch (step.kind) {
    case "test":
      return reader.test(step.condition, environment) === FALSE ? [] : [environment];
    case "messages": {
      const { pattern, binds } = step;
      const locals = binds.filter((local) => local !== undefined);
      const messages = reader.possibleMessages(pattern.message);
      if (instance.combinationCount(locals) < messages.length) return extended(locals, instance.combinations(locals));
      const known = pattern.keys.map((key) =>
        key.kind === "local" && locals.includes(key.local) ? undefined : reader.value(key, environment),
      );
      const matching = messages.filter((keys) => known.every((value, at) => !value || is(value, keys[at]) !== FALSE));
      return extended(
        locals,
        matching.map((keys) => keys.filter((_, at) => binds[at])),
      );
    }
    case "among": {
      const valuesOf = (source: Source): number[] => {
        if (source.kind === "field") return reader.possibleMessages(source.message).map((keys) => keys[source.key]);
        if (source.kind === "equal") return possible(source.value);
        return possible(source.of).flatMap((whole) =>
          source.kind === "keys" ? entriesOf(whole).map(([key]) => key) : [0, ...unpack(whole)],
        );
      };
      return extended(
        [step.local],
        step.sources.flatMap(valuesOf).map((value) => [value]),
      );
    }
    case "each": {
      const low = Math.max(...step.floors.map((floor) => Math.min(...possible(floor))));
      const high = Math.min(...step.ceilings.map((ceiling) => Math.max(...possible(ceiling))));
      return extended(
        [step.local],
        instance.domain(step.local.type).flatMap((value) => (value >= low && value <= high ? [[value]] : [])),
      );
    }
  }
}
