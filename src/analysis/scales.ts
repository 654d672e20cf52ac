/** Tells the parameters that say how large an instance is from those that choose between protocols. */
import { children, isConstant, protocolExpressions, subexpressions, variablesOf } from "../model/expressions.js";
import type { Expr, Protocol } from "../model/protocol.js";
import { boundsOf, nestedTypes } from "../model/types.js";
import { parametersIn } from "./thresholds.js";

/**
 * The parameters that size a role, a sort or a list, and those that bound a range and do nothing else. One that a rule
 * also reckons with, such as a duration, is no size, and nor is a switch: one that is tested against constants alone.
 * `withLimits` adds one that ends a range and is otherwise only compared with, as in `term < maxTerm`. That may be a duration too.
 */
export function scaleParameters(protocol: Protocol, withLimits = false): string[] {
  const types = variablesOf(protocol).flatMap(({ type }) => nestedTypes(type));
  const bounds = (kind: "int" | "list"): Expr[] => types.flatMap((type) => (type.kind === kind ? boundsOf(type) : []));
  const sizes = [...protocol.sorts.map(({ size }) => size), ...bounds("list")];
  const behaviour = [...protocolExpressions(protocol), ...variablesOf(protocol).map(({ initial }) => initial)];
  const isTest = ({ kind }: Expr): boolean => kind === "compare";
  const switches = parametersIn(
    subexpressions(behaviour, sizes, bounds("int")).filter((expr) => isTest(expr) && expr.place && isConstant(expr)),
  );
  const declared = variablesOf(protocol).flatMap(({ type, tracks, isInternal }) =>
    tracks || isInternal ? [] : nestedTypes(type),
  );
  const ends = parametersIn(
    declared.flatMap((type) => (type.kind === "int" && type.high.kind === "parameter" ? [type.high] : [])),
  );
  const computed = subexpressions(behaviour).flatMap((expr) => (isTest(expr) ? [] : children(expr)));
  const isLimit = (name: string): boolean =>
    withLimits && ends.includes(name) && !computed.some((expr) => expr.kind === "parameter" && expr.name === name);
  const reckoned = parametersIn(behaviour).filter((name) => !isLimit(name));
  const scales = [...parametersIn(sizes), ...parametersIn(bounds("int")).filter((name) => !reckoned.includes(name))];
  return protocol.parameters
    .flatMap(({ name, type }) => (type ? [] : [name]))
    .filter((name) => scales.includes(name) && !switches.includes(name));
}
