/**
 * Types and values in TLA+. Elements of sorts count from 1 and `none` is 0, an enum's values are strings, and a record
 * that is `none` is the empty tuple. A map that is a value leaves out the keys at which it is empty.
 */
import { memoize } from "../../model/collections.js";
import type { Expr, Sort, Type, TypeOf } from "../../model/protocol.js";
import { typeKey } from "../../model/structure.js";
import { entriesOf, unpack } from "../../model/values.js";
import { bullets, headed, joined, Names, quoted, tla } from "./text.js";

export const fieldsOf = memoize(({ fields }: TypeOf<"record">): string[] => {
  const names = new Names();
  return fields.map(({ name }) => names.fresh(name));
});

export const recordOf = (names: readonly string[], values: readonly string[], sign = "|->"): string =>
  names.length > 0 ? tla`[${joined(names.map((name, at) => tla`${name} ${sign} ${values[at]}`))}]` : "<<>>";

export const packed = (type: Type, items: readonly string[]): string =>
  type.kind === "record" && type.name ? recordOf(fieldsOf(type), items) : tla`<<${joined(items)}>>`;

export const keyOfPart = (type: TypeOf<"record">, at: number): string =>
  type.name ? quoted(fieldsOf(type)[at]) : String(at + 1);

export const partOf = (type: TypeOf<"record">, record: string, at: number): string =>
  type.name ? tla`${record}.${fieldsOf(type)[at]}` : tla`${record}[${at + 1}]`;

export function valueText(type: Type | undefined, value: number): string {
  if (type?.kind === "bool") return value ? "TRUE" : "FALSE";
  if (!type || type.kind === "int" || type.kind === "sort") return value < 0 ? `(${value})` : String(value);
  if (type.kind === "enum") return quoted(type.names[value - 1] ?? "none");
  if (type.kind === "map" && type.isSet)
    return `{${entriesOf(value)
      .map(([key]) => valueText(type.key, key))
      .join(", ")}}`;
  if (value === 0) return "<<>>";
  if (type.kind === "map")
    return `(${entriesOf(value)
      .map(([key, held]) => `${valueText(type.key, key)} :> ${valueText(type.value, held)}`)
      .join(" @@ ")})`;
  return packed(
    type,
    unpack(value).map((item, at) => valueText(type.kind === "list" ? type.element : type.fields[at].type, item)),
  );
}

export class Types {
  /** The operators that order values, in the order in which they need one another. */
  readonly orders: string[] = [];
  private readonly orderNames = new Map<string, string>();
  private readonly names: Names;
  private readonly sortName: (sort: Sort) => string;
  private readonly constant: (expr: Expr) => string;

  constructor(names: Names, sortName: (sort: Sort) => string, constant: (expr: Expr) => string) {
    this.names = names;
    this.sortName = sortName;
    this.constant = constant;
  }

  /** The set of the type's values. */
  domain(type: Type, outer: Names): string {
    const names = new Names(outer);
    const of = (part: Type): string => this.domain(part, names);
    const orNone = (set: string): string =>
      "optional" in type && type.optional ? `(${set} \\cup {${valueText(type, 0)}})` : set;
    switch (type.kind) {
      case "bool":
        return "BOOLEAN";
      case "int":
        return `(${this.constant(type.low)}..${this.constant(type.high)})`;
      case "sort":
        return orNone(this.sortName(type.sort));
      case "enum":
        return orNone(`{${type.names.map(quoted).join(", ")}}`);
      case "list": {
        const length = names.fresh("n");
        return `(UNION {[1..${length} -> ${of(type.element)}] : ${length} \\in 0..${this.constant(type.bound)}})`;
      }
      case "record": {
        const parts = type.fields.map((field) => of(field.type));
        return orNone(type.name ? recordOf(fieldsOf(type), parts, ":") : `(${parts.join(" \\X ")})`);
      }
      case "map": {
        const total = names.fresh("f");
        return type.isSet
          ? `(SUBSET ${of(type.key)})`
          : `{Sparse(${total}, ${valueText(type.value, 0)}) : ${total} \\in [${of(type.key)} -> ${of(type.value)}]}`;
      }
    }
  }

  /** Whether a value of a compatible type is of this one, without listing the values of a compound type. */
  holds(type: Type, value: string, outer: Names): string {
    const names = new Names(outer);
    if (type.kind === "record") {
      const parts = type.fields.map((field, at) => this.holds(field.type, partOf(type, value, at), names));
      return tla`(${value} ${type.optional ? "= <<>> \\/" : "# <<>> /\\"} (${joined(parts, " /\\ ")}))`;
    }
    if (type.kind !== "list" && type.kind !== "map") return tla`(${value} \\in ${this.domain(type, names)})`;
    const key = names.fresh("k");
    if (type.kind === "list")
      return tla`(Len(${value}) <= ${this.constant(type.bound)} /\\ \\A ${key} \\in DOMAIN ${value} : ${this.holds(type.element, tla`${value}[${key}]`, names)})`;
    if (type.isSet) return tla`(\\A ${key} \\in ${value} : ${this.holds(type.key, key, names)})`;
    const isTotal = tla`${this.holds(type.value, valueText(type.value, 0), names)} \\/ DOMAIN ${value} = ${this.domain(type.key, names)}`;
    return tla`((${isTotal}) /\\ \\A ${key} \\in DOMAIN ${value} : ${this.holds(type.key, key, names)} /\\ ${this.holds(type.value, tla`${value}[${key}]`, names)})`;
  }

  /** The name of an operator that says whether its first argument comes before its second. */
  order(type: Type): string {
    const key = type.kind === "int" || type.kind === "sort" ? "number" : typeKey(type);
    const known = this.orderNames.get(key);
    if (known) return known;
    const body = this.precedes(type);
    const name = this.names.fresh(`Before_${type.kind === "sort" ? "int" : type.kind}`);
    this.orderNames.set(key, name);
    this.orders.push(headed(`${name}(a, b) ==`, body));
    return name;
  }

  private precedes(type: Type): string {
    switch (type.kind) {
      case "bool":
        return "~a /\\ b";
      case "int":
      case "sort":
        return "a < b";
      case "enum":
        return `LET all == <<${["none", ...type.names].map(quoted).join(", ")}>> IN \\E i, j \\in DOMAIN all : i < j /\\ all[i] = a /\\ all[j] = b`;
      case "list":
        return `\\E i \\in 1..Len(b) : i <= Len(a) + 1 /\\ (\\A j \\in 1..(i - 1) : a[j] = b[j]) /\\ (i > Len(a) \\/ ${this.order(type.element)}(a[i], b[i]))`;
      case "record": {
        const sides = (at: number): string[] => ["a", "b"].map((side) => partOf(type, side, at));
        const firstDifference = type.fields.map((field, at) =>
          [
            ...type.fields.slice(0, at).map((_, earlier) => sides(earlier).join(" = ")),
            `${this.order(field.type)}(${sides(at).join(", ")})`,
          ].join(" /\\ "),
        );
        return bullets("/\\", ["b # <<>>", bullets("\\/", ["a = <<>>", ...firstDifference])]);
      }
      case "map": {
        const [before, keys] = [this.order(type.key), type.isSet ? "" : "DOMAIN "];
        const differs = type.isSet ? "" : " \\/ a[i] # b[i]";
        return `a # b /\\ LET k == First({i \\in ${keys}a \\cup ${keys}b : i \\notin ${keys}a \\/ i \\notin ${keys}b${differs}}, ${before}, 0)
         IN IF k \\notin ${keys}a THEN \\A j \\in ${keys}a : ${before}(j, k)
            ELSE IF k \\notin ${keys}b THEN \\E j \\in ${keys}b : ${before}(k, j)
            ELSE ${type.isSet ? "FALSE" : `${this.order(type.value)}(a[k], b[k])`}`;
      }
    }
  }
}
