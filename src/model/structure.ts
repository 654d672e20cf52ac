/** Equality of expressions by structure. Places, definitions' names and the names of bound locals make no difference. */
import { memoize } from "./collections.js";
import { children } from "./expressions.js";
import type { Expr, Local, Type } from "./protocol.js";

let identities = 0;
const identityOf = memoize((_: object): number => identities++);

export function typeKey(type: Type): string {
  switch (type.kind) {
    case "bool":
      return "bool";
    case "int":
      return `${structureKey(type.low)}..${structureKey(type.high)}`;
    case "enum":
      return `{${type.names}}${type.optional}`;
    case "sort":
      return `#${identityOf(type.sort)}${type.optional}`;
    case "list":
      return `[${structureKey(type.bound)} ${typeKey(type.element)}]`;
    case "record":
      return `${type.name}(${type.fields.map((field) => typeKey(field.type))})${type.optional}`;
    case "map":
      return `<${typeKey(type.key)} ${typeKey(type.value)}>`;
  }
}

/** What an expression holds besides its kind and its children. */
function label(expr: Expr, nameOf: (local: Local) => string): string | number {
  switch (expr.kind) {
    case "constant":
      return `${expr.value} ${expr.type ? typeKey(expr.type) : ""}`;
    case "parameter":
      return expr.name;
    case "local":
      return nameOf(expr.local);
    case "member":
      return nameOf(expr.set);
    case "read":
      return identityOf(expr.variable);
    case "present":
    case "copies":
      return identityOf(expr.message);
    case "compare":
    case "arithmetic":
      return expr.operator;
    case "operation":
      return expr.operator === "fits" ? typeKey(expr.type) : expr.operator;
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "collect":
    case "greatest":
    case "least":
      return expr.binders.map(({ type }) => typeKey(type)).join();
    case "convert":
    case "next":
      return identityOf(expr.sort);
    case "not":
    case "and":
    case "or":
    case "conditional":
    case "index":
      return "";
  }
}

/** Equal for exactly the expressions of one structure. Locals in `bound` count by position, and free ones by identity. */
export function structureKey(expr: Expr, bound: readonly Local[] = []): string {
  const inner = "binders" in expr ? [...bound, ...expr.binders] : bound;
  const nameOf = (local: Local): string =>
    bound.includes(local) ? `@${bound.lastIndexOf(local)}` : `#${identityOf(local)}`;
  return `${expr.kind} ${label(expr, nameOf)}(${children(expr).map((child) => structureKey(child, inner))})`;
}

export const sameType = (a: Type, b: Type): boolean => a === b || typeKey(a) === typeKey(b);
