/**
 * Turns expressions into first-order formulas that speak of every instance at once.
 * Each real state of each instance is a model, so whatever holds in all models holds in all instances.
 */

import { asThresholdTest } from "../../analysis/thresholds.js";
import { isOptional, qualifiedName, typeOf } from "../../model/expressions.js";
import { quote } from "../../model/print.js";
import type { Expr, ExprOf, Local, Sort, Table, Type } from "../../model/protocol.js";
import {
  and,
  apply,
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
  print,
  quantify,
  type Term,
  TRUE,
} from "../../smt/first-order/terms.js";
import type { Signature } from "./signature.js";

/** Names a construct that depends on how many members there are. */
export class Unsupported extends Error {}

/** The value of a variable's cell, or whether a message is present. */
export type Store = (table: Table, keys: Term[]) => Term;

/** A chosen set is bound to its membership test. */
export type Bound = ReadonlyMap<Local, Term | ((element: Term) => Term)>;

const atMost = (left: Term, right: Term): Term => apply("<=", "Bool", left, right);

const OPERATORS = { "+": "+", "-": "-", "*": "*", "/": "div", "%": "mod" };

export class Translator {
  readonly signature: Signature;
  private readonly successors = new Map<string, Term>();

  constructor(signature: Signature) {
    this.signature = signature;
  }

  /** Any state, as uninterpreted functions. */
  readonly anyState: Store = (table, keys) => {
    const { signature } = this;
    if (table.kind === "message") return signature.call(`message ${table.name}`, "Bool", ...keys);
    const name = `${qualifiedName(table)} of`;
    const cell = (at: Term[]): Term => signature.callWithDefault(name, this.typical(table.type), at);
    if (signature.claim(`type of ${name}`)) {
      const variables = table.keys.map((key) => signature.variable(key.name, signature.sortOf(key.type)));
      const { type } = table;
      // A variable that only a lemma reads must not rule out the sizes at which its range is empty.
      const hasValues = type.kind === "int" ? this.within(type, this.constant(type.low)) : TRUE;
      const formula = quantify("forall", variables, or(not(hasValues), this.within(type, cell(variables))));
      if (formula !== TRUE)
        signature.axioms.push({ meaning: `${qualifiedName(table)} stays within its type.`, formula });
    }
    return cell(keys);
  };

  readonly initialState: Store = (table, keys) => {
    if (table.kind === "message") return FALSE;
    return this.term(table.initial, this.anyState, new Map(table.keys.map((key, at) => [key, keys[at]])));
  };

  constant(expr: Expr): Term {
    return this.term(expr, this.anyState, new Map());
  }

  private typical(type: Type): Term {
    if (type.kind === "int") return this.constant(type.low);
    if (type.kind === "sort" && !type.optional) return this.signature.member(type.sort);
    return this.signature.constant(type, Number(type.kind === "enum" && !type.optional));
  }

  within(type: Type, term: Term): Term {
    if (type.kind === "enum")
      return and(atMost(numeral(type.optional ? 0 : 1), term), atMost(term, numeral(type.names.length)));
    if (type.kind === "int") return and(atMost(this.constant(type.low), term), atMost(term, this.constant(type.high)));
    if (type.kind === "bool" || isOptional(type) || this.signature.proper.has(term)) return TRUE;
    return not(equal(term, this.signature.constant(type, 0)));
  }

  /** A term for a local, and the condition under which it is of the local's type. */
  introduce<Kind extends Term>(local: Local, create: (name: string, sort: string) => Kind): [Kind, Term] {
    const term = create(local.name, this.signature.sortOf(local.type));
    const typed = this.within(local.type, term);
    if (!isOptional(local.type)) this.signature.proper.add(term);
    return [term, typed];
  }

  private quantified(
    kind: "forall" | "exists",
    binders: readonly Local[],
    bound: Bound,
    body: (inner: Bound) => Term,
  ): Term {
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
    const variables = introduced.map(([variable]) => variable);
    const typed = and(...introduced.map(([, condition]) => condition));
    const inner = body(new Map([...bound, ...binders.map((binder, at) => [binder, variables[at]] as const)]));
    return quantify(kind, variables, kind === "forall" ? implies(typed, inner) : and(typed, inner));
  }

  /** A condition that can be a function's argument: one with quantifiers gets a name. */
  private plain(term: Term): Term {
    if (!isQuantified(term)) return term;
    const variables = freeVariables(term);
    const name = this.signature.fresh("condition", "Bool", ...variables);
    this.signature.axioms.push({
      meaning: "A name for a condition.",
      formula: quantify("forall", variables, equal(name, term)),
    });
    return name;
  }

  term(expr: Expr, store: Store, bound: Bound): Term {
    const { signature } = this;
    const of = (part: Expr): Term => this.term(part, store, bound);
    switch (expr.kind) {
      case "constant":
        return signature.constant(expr.type, expr.value);
      case "parameter":
        return signature.call(`parameter ${expr.name}`, "Int");
      case "local":
        return bound.get(expr.local) as Term;
      case "member": {
        const element = of(expr.element);
        return and(this.within(expr.set.type, element), (bound.get(expr.set) as (element: Term) => Term)(element));
      }
      case "read":
      case "present": {
        const table = expr.kind === "read" ? expr.variable : expr.message;
        const keys = expr.keys.map((key) => this.plain(of(key)));
        const exists = and(...keys.map((key, at) => this.within(table.keys[at].type, key)));
        return choose(
          exists,
          store(table, keys),
          table.kind === "variable" ? signature.constant(table.type, 0) : FALSE,
        );
      }
      case "not":
        return not(of(expr.operand));
      case "and":
      case "or":
        return (expr.kind === "and" ? and : or)(...expr.operands.map(of));
      case "compare":
        return this.comparison(expr, store, bound);
      case "arithmetic":
        return apply(OPERATORS[expr.operator], "Int", of(expr.left), of(expr.right));
      case "conditional":
        return choose(this.plain(of(expr.condition)), of(expr.ifTrue), of(expr.ifFalse));
      case "forall":
      case "exists":
        return this.quantified(expr.kind, expr.binders, bound, (inner) => this.term(expr.body, store, inner));
      case "convert":
        return this.conversion(expr, of(expr.operand));
      case "next":
        return this.successor(expr.sort, of(expr.operand));
      case "count":
        throw new Unsupported(`${quote(expr)}, a count that is not simply compared with a threshold`);
      case "copies":
      case "sum":
      case "index":
      case "operation":
      case "collect":
      case "greatest":
      case "least":
        throw new Unsupported(quote(expr));
    }
  }

  private comparison(expr: ExprOf<"compare">, store: Store, bound: Bound): Term {
    const { signature } = this;
    const test = asThresholdTest(expr);
    if (test) {
      const { set, isLarge, has } = signature.quorum({ sort: test.sort, amount: test.threshold });
      const allPass = this.quantified("forall", [test.binder], bound, (inner) =>
        implies(has(inner.get(test.binder) as Term), this.term(test.body, store, inner)),
      );
      const reached = quantify("exists", [set], and(isLarge, allPass));
      return test.negated ? not(reached) : reached;
    }
    const [left, right] = [expr.left, expr.right].map((side) => this.term(side, store, bound));
    return expr.operator === "==" ? equal(left, right) : apply(expr.operator, "Bool", left, right);
  }

  /** All that is kept of a conversion is that it maps members to members. */
  private conversion(expr: ExprOf<"convert">, operand: Term): Term {
    const { signature } = this;
    const { sort } = expr;
    const source = typeOf(expr.operand);
    const image = (term: Term): Term =>
      signature.callWithDefault(
        `${sort.name} from ${source?.kind === "sort" ? source.sort.name : "number"}`,
        signature.member(sort),
        [term],
      );
    const isNone = (term: Term): Term => equal(image(term), signature.none(sort));
    if (source?.kind !== "sort") {
      if (!expr.total) throw new Unsupported(`${quote(expr)}, which picks a member by its position`);
      if (signature.claim(print(image(operand))))
        signature.axioms.push({ meaning: `${quote(expr)} is a member.`, formula: not(isNone(operand)) });
    } else if (signature.claim(`conversion ${source.sort.name} ${sort.name}`)) {
      const x = signature.variable("x", operand.sort);
      const formula = quantify("forall", [x], equal(isNone(x), equal(x, signature.none(source.sort))));
      signature.axioms.push({
        meaning: `${sort.name}(...) maps each ${source.sort.name} to a member, and none to none.`,
        formula,
      });
    }
    return image(operand);
  }

  /** A successor function would invite ever larger terms, so each use gets a constant. */
  private successor(sort: Sort, operand: Term): Term {
    const { signature } = this;
    if (freeVariables(operand).length > 0) throw new Unsupported(`next(...) of a quantified ${sort.name}`);
    let next = this.successors.get(print(operand));
    if (next) return next;
    next = signature.fresh("next", operand.sort);
    const other = signature.variable("other", operand.sort);
    const isEarlier = atMost(other, operand);
    const follows = and(not(atMost(next, operand)), quantify("forall", [other], or(isEarlier, atMost(next, other))));
    const formula = choose(equal(next, signature.none(sort)), quantify("forall", [other], isEarlier), follows);
    signature.axioms.push({
      meaning: `The next ${sort.name} is the least later one, or none after the last.`,
      formula,
    });
    this.successors.set(print(operand), next);
    return next;
  }
}
