/**
 * Turns expressions into first-order formulas that speak of every instance at once.
 * Each real state of each instance is a model, so whatever holds in all models holds in all instances.
 */

import { asMajorityTest, asThresholdTest, type ThresholdTest } from "../../analysis/counts.js";
import { tableConditions } from "../../model/conditions.js";
import { children, freeLocals, isCompound, isOptional, qualifiedName, typeOf } from "../../model/expressions.js";
import { orderingOf } from "../../model/links.js";
import { quote } from "../../model/print.js";
import type { CompoundType, Expr, ExprOf, Local, Message, Sort, Table, Type } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import {
  and,
  apply,
  atMost,
  choose,
  equal,
  FALSE,
  freeVariables,
  implies,
  isQuantified,
  junction,
  not,
  numeral,
  or,
  quantify,
  type Term,
  TRUE,
} from "../../smt/first-order/terms.js";
import { isSpeltOut, orderings } from "./facts.js";
import { Positions } from "./positions.js";
import type { Signature } from "./signature.js";
import { atLeast, isTally, type Reader } from "./tallies.js";
import { type Compound, plus, type Value, Values } from "./values.js";

/** Names a construct that depends on how many members there are. */
export class Unsupported extends Error {}

/** The value of a variable's cell, or whether a channel has at least so many copies of a message. */
export type Store = (table: Table, keys: Term[], copies?: 1 | 2) => Value;

/** A chosen set is bound to its membership test. */
export type Bound = ReadonlyMap<Local, Value | ((element: Term) => Term)>;

const OPERATORS = { "+": "+", "-": "-", "*": "*", "/": "div", "%": "mod" };

export class Translator {
  readonly signature: Signature;
  readonly values: Values;
  /** The messages that can have more than one copy. */
  readonly counted: ReadonlySet<Message>;
  private readonly positions: Positions;

  constructor(signature: Signature, counted: ReadonlySet<Message> = new Set()) {
    this.signature = signature;
    this.counted = counted;
    this.values = new Values(signature, (expr) => this.constant(expr));
    this.positions = new Positions(signature, (expr) => this.constant(expr));
  }

  /** Any state, as uninterpreted functions. */
  readonly anyState: Store = (table, keys, copies = 1) => {
    const { signature, values } = this;
    if (table.kind === "message") {
      const ordering = orderingOf(table);
      if (ordering) throw new Unsupported(ordering);
      const has = (least: number, name: string): Term =>
        signature.denoting({ kind: "copies", message: table, least }, signature.call(name, "Bool", ...keys));
      const present = has(1, `message ${table.name}`);
      return copies === 1 ? present : this.counted.has(table) ? and(present, has(2, `copies of ${table.name}`)) : FALSE;
    }
    const [name, { type }] = [`${qualifiedName(table)} of`, table];
    const cell = (at: Term[]): Value => {
      const term = signature.callWithDefault(name, this.typical(type), at);
      return values.opened(signature.denoting({ kind: "variable", variable: table }, term), type);
    };
    if (signature.claim(`type of ${name}`)) {
      const variables = table.keys.map((key) => signature.variable(key.name, signature.sortOf(key.type)));
      // A variable that only a lemma reads must not rule out the sizes at which its type is empty, or lacks its first value.
      const hasValues = and(...tableConditions(table).map(({ condition }) => this.constant(condition)));
      signature.axiom(
        `${qualifiedName(table)} stays within its type.`,
        quantify("forall", variables, implies(hasValues, values.within(type, cell(variables)))),
      );
    }
    return cell(keys);
  };

  readonly initialState: Store = (table, keys) => {
    if (table.kind === "message") return FALSE;
    if (table.isFree) return this.anyState(table, keys);
    return this.value(
      table.initial,
      this.anyState,
      new Map(table.keys.map((key, at) => [key, this.values.opened(keys[at], key.type)])),
    );
  };

  constant(expr: Expr): Term {
    return this.term(expr, this.anyState, new Map());
  }

  private typical(type: Type): Term {
    const { signature } = this;
    if (type.kind === "int") return this.constant(type.low);
    if (isCompound(type)) return signature.call(`typical ${signature.sortOf(type)}`, signature.sortOf(type));
    if (type.kind === "sort" && !type.optional) return signature.member(type.sort);
    return signature.constant(type, Number(type.kind === "enum" && !type.optional));
  }

  /** A term for a local, its value, and the condition under which that is of the local's type. */
  introduce<Kind extends Term>(local: Local, create: (name: string, sort: string) => Kind): [Kind, Value, Term] {
    const term = create(local.name, this.signature.sortOf(local.type));
    const value = this.values.opened(term, local.type);
    const typed = this.values.within(local.type, value);
    if (!isOptional(local.type)) this.signature.proper.add(term);
    return [term, value, typed];
  }

  quantified(kind: "forall" | "exists", binders: readonly Local[], bound: Bound, body: (inner: Bound) => Term): Term {
    const finite = binders.find(({ type }) => type.kind === "bool" || type.kind === "enum");
    if (finite) {
      const { type } = finite;
      const values =
        type.kind === "enum" ? [...type.names.keys(), type.names.length].slice(type.optional ? 0 : 1) : [0, 1];
      const others = binders.filter((binder) => binder !== finite);
      const cases = values.map((value) =>
        this.quantified(kind, others, new Map(bound).set(finite, this.signature.constant(type, value)), body),
      );
      return junction(kind === "forall" ? "and" : "or", cases);
    }
    const introduced = binders.map((binder) =>
      this.introduce(binder, (name, sort) => this.signature.variable(name, sort)),
    );
    const typed = and(...introduced.map(([, , condition]) => condition));
    const inner = body(new Map([...bound, ...binders.map((binder, at) => [binder, introduced[at][1]] as const)]));
    return quantify(
      kind,
      introduced.map(([variable]) => variable),
      kind === "forall" ? implies(typed, inner) : and(typed, inner),
    );
  }

  /** A condition that can be a function's argument: one with quantifiers gets a name. */
  plain(term: Term): Term {
    return isQuantified(term)
      ? this.signature.define("condition", "Bool", "A name for a condition.", (name) => equal(name, term))
      : term;
  }

  term(expr: Expr, store: Store, bound: Bound): Term {
    return this.values.closed(this.value(expr, store, bound));
  }

  private read(
    { keys, ...expr }: ExprOf<"read" | "present" | "copies">,
    store: Store,
    bound: Bound,
    copies?: 2,
  ): Value {
    const { values } = this;
    const table = "variable" in expr ? expr.variable : expr.message;
    const given = keys.map((key) => this.value(key, store, bound));
    // A bound name of the key's own type needs no test, which for a compound one would be long.
    const isKnown = (key: Expr, at: number): boolean =>
      key.kind === "local" &&
      !key.local.value &&
      isCompound(key.local.type) &&
      sameType(key.local.type, table.keys[at].type);
    const exists = and(
      ...given.map((key, at) => (isKnown(keys[at], at) ? TRUE : values.within(table.keys[at].type, key))),
    );
    const held = store(
      table,
      given.map((key) => this.plain(values.closed(key))),
      copies,
    );
    if (table.kind === "message" || table.type.kind === "bool") return and(exists, held as Term);
    return values.choose(this.plain(exists), held, values.empty(table.type));
  }

  value(expr: Expr, store: Store, bound: Bound): Value {
    const { signature, values } = this;
    const of = (part: Expr): Term => this.term(part, store, bound);
    switch (expr.kind) {
      case "constant":
        if (expr.type && isCompound(expr.type) && expr.value !== 0) throw new Unsupported(quote(expr));
        return expr.value === 0 ? values.empty(expr.type) : signature.constant(expr.type, expr.value);
      case "parameter":
        return signature.denoting({ kind: "constant", value: expr }, signature.call(`parameter ${expr.name}`, "Int"));
      case "local":
        return bound.get(expr.local) as Value;
      case "member": {
        const element = of(expr.element);
        return and(values.within(expr.set.type, element), (bound.get(expr.set) as (element: Term) => Term)(element));
      }
      case "read":
      case "present":
        return this.read(expr, store, bound);
      case "not":
        return not(of(expr.operand));
      case "and":
      case "or":
        return junction(expr.kind, expr.operands.map(of));
      case "compare":
        return this.comparison(expr, store, bound);
      case "arithmetic":
        // The search would be long and vain, since nothing relates such quotients to one another.
        if (expr.operator === "/" && expr.right.kind !== "constant" && freeLocals(expr.left).length > 0)
          throw new Unsupported(`${quote(expr)}, a division by something other than a number`);
        return apply(OPERATORS[expr.operator], "Int", of(expr.left), of(expr.right));
      case "conditional": {
        const [ifTrue, ifFalse] = [expr.ifTrue, expr.ifFalse].map((branch) => this.value(branch, store, bound));
        return values.choose(
          ifTrue.kind !== "compound" && ifTrue.sort === "Bool" ? of(expr.condition) : this.plain(of(expr.condition)),
          ifTrue,
          ifFalse,
        );
      }
      case "forall":
      case "exists":
        return this.quantified(expr.kind, expr.binders, bound, (inner) => this.term(expr.body, store, inner));
      case "convert":
        return this.positions.convert(expr, of);
      case "next":
        return this.positions.next(expr.sort, of(expr.operand));
      case "index":
        return this.positions.index((typeOf(expr.operand) as Type & { sort: Sort }).sort, of(expr.operand));
      case "operation":
        return this.operation(
          expr,
          expr.operands.map((operand) => this.value(operand, store, bound)),
        );
      case "collect": {
        const [binder] = expr.binders;
        const type = expr.type as CompoundType & { kind: "map" };
        const at = (key: Term | number): Value => {
          const own = values.opened(key as Term, binder.type);
          return values.choose(
            this.plain(values.within(binder.type, own)),
            this.value(expr.body, store, new Map(bound).set(binder, own)),
            values.empty(type.value),
          );
        };
        return { kind: "compound", type, size: FALSE, at };
      }
      case "greatest":
      case "least":
        return this.extreme(expr, store, bound);
      case "count":
        throw new Unsupported(`${quote(expr)}, a count that is not simply compared with a threshold`);
      case "copies":
      case "sum":
        throw new Unsupported(quote(expr));
    }
  }

  private extreme(expr: ExprOf<"greatest" | "least">, store: Store, bound: Bound): Term {
    const { kind, binders, condition, body, type } = expr;
    if (isCompound(type)) throw new Unsupported(`${quote(expr)}, which picks among tuples`);
    const some = (test: (value: Term) => Term): Term =>
      this.quantified("exists", binders, bound, (inner) =>
        and(this.term(condition, store, inner), test(this.term(body, store, inner))),
      );
    return this.signature.define(kind, this.signature.sortOf(type), `The value of ${quote(expr)}.`, (best) => {
      const isBeaten = some((value) => not(kind === "least" ? atMost(best, value) : atMost(value, best)));
      return and(
        not(isBeaten),
        or(
          some((value) => equal(value, best)),
          and(not(some(() => TRUE)), equal(best, this.values.empty(type) as Term)),
        ),
      );
    });
  }

  private operation({ operator, operands, type }: ExprOf<"operation">, all: Value[]): Value {
    const { values } = this;
    const [subject, first, second] = all as [Compound, Term, Term];
    // Every item's term repeats the length, so that gets a name.
    const list = (size: Term, inside: (key: Term) => Value): Value =>
      values.list(
        type as CompoundType & { kind: "list" },
        freeVariables(size).length > 0
          ? size
          : this.signature.define("length", "Int", "A name for a length.", (name) => equal(name, size)),
        inside,
      );
    const literal = operands[1]?.kind === "constant" ? operands[1].value : undefined;
    switch (operator) {
      case "mark":
        throw new Error("a protocol with a monitor is refused before it is translated");
      case "pack":
        return values.of(type as CompoundType, all);
      case "length":
        return subject.size;
      case "item":
        return subject.at(subject.type.kind === "record" ? (literal as number) - 1 : first);
      case "lookup":
        return subject.at(this.plain(values.closed(first)));
      case "concat": {
        const other = all[1] as Compound;
        return list(apply("+", "Int", subject.size, other.size), (key) =>
          values.choose(atMost(key, subject.size), subject.at(key), other.at(apply("-", "Int", key, subject.size))),
        );
      }
      case "slice": {
        const shifted = (term: Term, sign: "+" | "-"): Term =>
          literal === 1
            ? term
            : apply(sign, "Int", term, choose(atMost(first, numeral(1)), numeral(0), plus(first, -1)));
        const size = shifted(choose(atMost(second, subject.size), second, subject.size), "-");
        return list(choose(atMost(numeral(0), size), size, numeral(0)), (key) => subject.at(shifted(key, "+")));
      }
      case "compact":
        return list(choose(atMost(first, subject.size), subject.size, first), (key) =>
          values.choose(
            atMost(key, first),
            values.empty((type as CompoundType & { kind: "list" }).element),
            subject.at(key),
          ),
        );
      case "replace":
        return list(subject.size, (key) => values.choose(equal(key, first), second, subject.at(key)));
      case "fits":
        return values.within(type, subject);
    }
  }

  private reader(store: Store, bound: Bound): Reader & { bound: Bound } {
    return {
      bound,
      holds: (condition) => this.term(condition, store, bound),
      hasTwoCopies: (cell) => this.read(cell, store, bound, 2) as Term,
      some: (binders, body) => this.quantified("exists", binders, bound, (inner) => body(this.reader(store, inner))),
      agrees: (binders, other) =>
        and(...binders.map((each) => this.values.equal(bound.get(each) as Value, other.bound.get(each) as Value))),
    };
  }

  private comparison(expr: ExprOf<"compare">, store: Store, bound: Bound): Term {
    const { signature } = this;
    const { operator, left, right } = expr;
    const counts = (side: Expr): boolean =>
      ["count", "sum", "copies"].includes(side.kind) ||
      ((side.kind === "arithmetic" || side.kind === "conditional") && children(side).slice(-2).some(counts));
    const both = (counts(left) || counts(right)) && orderings(expr);
    if (both) return and(...both.map((each) => this.term(each, store, bound)));
    const signed = ({ negated }: { negated: boolean }, holds: Term): Term => (negated ? not(holds) : holds);
    const every = (
      { binder }: Pick<ThresholdTest, "binder">,
      holds: (member: Term, of: (part: Expr) => Term) => Term,
    ): Term =>
      this.quantified("forall", [binder], bound, (inner) =>
        holds(inner.get(binder) as Term, (part) => this.term(part, store, inner)),
      );
    const test = asThresholdTest(expr);
    if (test) {
      const { sort, binder, body, threshold: amount } = test;
      if (amount.kind === "constant" && isSpeltOut({ sort, amount }))
        return signed(
          test,
          atLeast(amount.value, { kind: "count", binders: [binder], body }, this.reader(store, bound)),
        );
      const quorum = signature.memberSet(sort);
      return signed(
        test,
        quantify(
          "exists",
          [quorum.set],
          and(
            signature.reaches({ sort, amount }, quorum),
            every(test, (member, of) => implies(quorum.has(member), of(body))),
          ),
        ),
      );
    }
    const majority = asMajorityTest(expr);
    if (majority) {
      const [part, whole] = [signature.memberSet(majority.sort), signature.memberSet(majority.sort)];
      const fit = every(majority, (member, of) =>
        and(implies(part.has(member), of(majority.body)), equal(whole.has(member), of(majority.among))),
      );
      return signed(
        majority,
        quantify("exists", [part.set, whole.set], and(signature.isMajority(majority.sort, part, whole), fit)),
      );
    }
    const [tally, limit] = left.kind === "constant" ? [right, left] : [left, right];
    const least = limit.kind === "constant" ? limit.value + Number((operator === "<") === (limit === left)) : Infinity;
    if (counts(tally) && isTally(tally) && least <= 2)
      return signed({ negated: limit === right }, atLeast(least, tally, this.reader(store, bound)));
    if (operator === "==") return this.values.equal(this.value(left, store, bound), this.value(right, store, bound));
    return apply(operator, "Bool", this.term(left, store, bound), this.term(right, store, bound));
  }
}
