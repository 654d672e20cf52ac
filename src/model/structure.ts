/** Equality of expressions by structure. Places, definitions' names and the names of bound locals make no difference. */
import { createHash } from "node:crypto";
import { memoize } from "./collections.js";
import { ANY_NUMBER, children, freeLocals, MOST_COPIES } from "./expressions.js";
import type { Expr, Local, Type } from "./protocol.js";

let identities = 0;
const identityOf = memoize((_: object): number => identities++);

const LONGEST_KEY = 256;

/** A key holds those of its parts. If long ones were kept whole, parts that are shared would make it grow exponentially. */
const shortened = (key: string): string =>
  key.length > LONGEST_KEY ? createHash("sha256").update(key).digest("base64") : key;

const namesKey = memoize((names: readonly string[]): string => shortened(names.join()));

export const typeKey: (type: Type) => string = memoize((type: Type) => shortened(spelledOut(type)));

function spelledOut(type: Type): string {
  switch (type.kind) {
    case "bool":
      return "bool";
    case "int":
      return type === ANY_NUMBER
        ? "no numbers"
        : `${structureKey(type.low)}..${structureKey(type.high)}${type.first === undefined ? "" : ` from ${type.first}`}`;
    case "enum":
      return `{${namesKey(type.names)}}${type.optional}`;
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
      return expr === MOST_COPIES ? "most copies" : `${expr.value} ${expr.type ? typeKey(expr.type) : ""}`;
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
      if (expr.mark) return identityOf(expr.mark);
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

function keyUnder(expr: Expr, bound: readonly Local[]): string {
  const inner = "binders" in expr ? [...bound, ...expr.binders] : bound;
  const nameOf = (local: Local): string =>
    bound.includes(local) ? `@${bound.length - bound.lastIndexOf(local)}` : `#${identityOf(local)}`;
  return shortened(`${expr.kind} ${label(expr, nameOf)}(${children(expr).map((child) => structureKey(child, inner))})`);
}

const ownKey = memoize((expr: Expr): string => keyUnder(expr, []));

/**
 * Equal for exactly the expressions of one structure. Locals in `bound` count by their position from its end, and free
 * ones by identity.
 */
export function structureKey(expr: Expr, bound: readonly Local[] = []): string {
  const isAffected = bound.length > 0 && freeLocals(expr).some((local) => bound.includes(local));
  return isAffected ? keyUnder(expr, bound) : ownKey(expr);
}

export const sameType = (a: Type, b: Type): boolean => a === b || typeKey(a) === typeKey(b);
