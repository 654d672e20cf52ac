/**
 * Lists, records and maps in first-order logic. One is known by what it holds at each key, so most of them need no
 * term of their own. A variable's value and a message's field do have one, of an opaque sort.
 */
import { isCompound, isOptional } from "../../model/expressions.js";
import type { CompoundType, Expr, Type } from "../../model/protocol.js";
import {
  and,
  apply,
  atMost,
  choose,
  equal,
  FALSE,
  implies,
  not,
  numeral,
  or,
  quantify,
  type Term,
  TRUE,
} from "../../smt/first-order/terms.js";
import type { Denotation } from "./denotation.js";
import type { Signature } from "./signature.js";

export interface Compound {
  kind: "compound";
  type: CompoundType;
  term?: Term | undefined;
  /** A list's length, or whether a record is not `none`. */
  size: Term;
  /** What is missing reads as the empty value. A record's keys are the positions of its fields, from 0. */
  at(key: Term | number): Value;
}

export type Value = Term | Compound;

export const plus = (term: Term, amount: number): Term =>
  amount === 0 ? term : apply("+", "Int", term, numeral(amount));
const isPosition = (key: Term, length: Term): Term => and(atMost(numeral(1), key), atMost(key, length));

export class Values {
  private readonly signature: Signature;
  private readonly constant: (expr: Expr) => Term;

  constructor(signature: Signature, constant: (expr: Expr) => Term) {
    this.signature = signature;
    this.constant = constant;
  }

  empty(type: Type | undefined): Value {
    if (!type || !isCompound(type)) return this.signature.constant(type, 0);
    const at = (key: Term | number): Value =>
      this.empty(
        type.kind === "record" ? type.fields[key as number].type : type.kind === "list" ? type.element : type.value,
      );
    return { kind: "compound", type, size: type.kind === "list" ? numeral(0) : FALSE, at };
  }

  /** A list or a record with these items. */
  of(type: CompoundType, items: readonly Value[]): Compound {
    if (type.kind !== "list") return { kind: "compound", type, size: TRUE, at: (key) => items[key as number] };
    return this.list(type, numeral(items.length), (key) =>
      items
        .slice(0, -1)
        .reduceRight((rest, item, at) => this.choose(equal(key, numeral(at + 1)), item, rest), items[items.length - 1]),
    );
  }

  /** `inside` is asked only about the list's own positions. */
  list(type: CompoundType & { kind: "list" }, size: Term, inside: (key: Term) => Value): Compound {
    return {
      kind: "compound",
      type,
      size,
      at: (key) => this.choose(isPosition(key as Term, size), inside(key as Term), this.empty(type.element)),
    };
  }

  /** The value that a term of the type's sort stands for. */
  opened(term: Term, type: Type): Value {
    if (!isCompound(type)) return term;
    const { signature } = this;
    const select = (selector: Denotation, sort: string, ...keys: Term[]): Term => {
      const name = selector.kind === "field" ? `field ${selector.position}` : selector.kind;
      return signature.denoting(selector, signature.call(`${name} ${term.sort}`, sort, term, ...keys));
    };
    const part = (selector: Denotation, own: Type, ...keys: Term[]): Value =>
      this.opened(select(selector, signature.sortOf(own), ...keys), own);
    if (type.kind === "list")
      return {
        ...this.list(type, select({ kind: "length" }, "Int"), (key) => part({ kind: "item" }, type.element, key)),
        term,
      };
    if (type.kind === "map") {
      // Types that differ in their ranges share a sort, so what a term holds must not depend on a range.
      const at = (key: Term | number): Value =>
        this.choose(
          type.key.kind === "sort" ? this.within(type.key, key as Term) : TRUE,
          part({ kind: "entry" }, type.value, key as Term),
          this.empty(type.value),
        );
      return { kind: "compound", type, term, size: FALSE, at };
    }
    const size = select({ kind: "present" }, "Bool");
    const at = (key: Term | number): Value =>
      this.choose(
        size,
        part({ kind: "field", position: key as number }, type.fields[key as number].type),
        this.empty(type.fields[key as number].type),
      );
    return { kind: "compound", type, term, size, at };
  }

  /** A term for the value. With `isSought`, it is to be compared with other terms, which needs equal values to be one. */
  closed(value: Value, isSought = true): Term {
    if (value.kind !== "compound") return value;
    if (value.term) return value.term;
    if (isSought) this.requireExtensionality(value.type);
    return this.signature.define("value", this.signature.sortOf(value.type), "A name for a value.", (term) =>
      this.equal(this.opened(term, value.type), value),
    );
  }

  private requireExtensionality(type: CompoundType): void {
    const { signature } = this;
    const sort = signature.sortOf(type);
    if (!signature.claim(`extensionality ${sort}`)) return;
    const both = ["x", "y"].map((hint) => signature.variable(hint, sort));
    const [x, y] = both.map((term) => ({ ...(this.opened(term, type) as Compound), term: undefined }));
    signature.axiom(
      "Values with the same parts are the same.",
      quantify("forall", both, implies(this.equal(x, y), equal(both[0], both[1]))),
    );
  }

  choose(condition: Term, ifTrue: Value, ifFalse: Value): Value {
    if (ifTrue.kind !== "compound" || ifFalse.kind !== "compound")
      return choose(condition, ifTrue as Term, ifFalse as Term);
    if (condition === TRUE || condition === FALSE) return condition === TRUE ? ifTrue : ifFalse;
    return {
      kind: "compound",
      type: ifTrue.type,
      term: ifTrue.term && ifFalse.term && choose(condition, ifTrue.term, ifFalse.term),
      size: choose(condition, ifTrue.size, ifFalse.size),
      at: (key) => this.choose(condition, ifTrue.at(key), ifFalse.at(key)),
    };
  }

  private everyKey({ type }: Compound, holds: (key: Term) => Term): Term {
    const key = this.signature.variable("key", type.kind === "map" ? this.signature.sortOf(type.key) : "Int");
    return type.kind === "map" && type.key.kind === "bool"
      ? and(holds(FALSE), holds(TRUE))
      : quantify("forall", [key], holds(key));
  }

  equal(a: Value, b: Value): Term {
    if (a.kind !== "compound" || b.kind !== "compound") return equal(a as Term, b as Term);
    const { type } = a;
    if (a.term && b.term) {
      this.requireExtensionality(type);
      return equal(a.term, b.term);
    }
    const agree = (key: Term | number): Term => this.equal(a.at(key), b.at(key));
    if (type.kind === "map") return this.everyKey(a, agree);
    if (type.kind === "list")
      return and(
        equal(a.size, b.size),
        this.everyKey(a, (key) => implies(isPosition(key, a.size), agree(key))),
      );
    return and(
      equal(a.size, b.size),
      a.size === FALSE || b.size === FALSE ? TRUE : and(...type.fields.map((_, at) => agree(at))),
    );
  }

  /** Whether a value of a compatible type is one of this type's. */
  within(type: Type, value: Value): Term {
    if (value.kind === "compound") {
      const { size, at } = value;
      if (type.kind === "record")
        return choose(
          size,
          and(...type.fields.map((field, key) => this.within(field.type, at(key)))),
          type.optional ? TRUE : FALSE,
        );
      if (type.kind === "list")
        return and(
          atMost(numeral(0), size),
          atMost(size, this.constant(type.bound)),
          this.everyKey(value, (key) => implies(isPosition(key, size), this.within(type.element, at(key)))),
        );
      const { key: keys, value: held } = type as CompoundType & { kind: "map" };

      return this.everyKey(value, (key) => {
        const isKey = this.within(keys, this.opened(key, keys));
        return and(implies(isKey, this.within(held, at(key))), or(isKey, this.equal(at(key), this.empty(held))));
      });
    }
    if (type.kind === "enum")
      return and(atMost(numeral(type.optional ? 0 : 1), value), atMost(value, numeral(type.names.length)));
    if (type.kind === "int")
      return and(atMost(this.constant(type.low), value), atMost(value, this.constant(type.high)));
    if (type.kind === "bool" || isOptional(type) || this.signature.proper.has(value)) return TRUE;
    return not(equal(value, this.signature.constant(type, 0)));
  }
}
