/** Elements that are picked by their position in a sort. */
import { arithmetic, integer, typeOf } from "../../model/expressions.js";
import { quote } from "../../model/print.js";
import type { Expr, ExprOf, Sort } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";
import {
  and,
  apply,
  atMost,
  choose,
  equal,
  freeVariables,
  not,
  numeral,
  or,
  print,
  quantify,
  type Term,
} from "../../smt/first-order/terms.js";
import type { Signature } from "./signature.js";

export class Positions {
  private readonly signature: Signature;
  private readonly constant: (expr: Expr) => Term;
  private readonly named = new Map<string, Term>();

  constructor(signature: Signature, constant: (expr: Expr) => Term) {
    this.signature = signature;
    this.constant = constant;
  }

  /**
   * A function would invite ever larger terms, so the search does not take its values as elements. An operand without
   * variables gets a constant for its result, which it does take.
   */
  private applied(
    name: "next" | "previous",
    sort: Sort,
    operand: Term,
    meaning: string,
    describe: (operand: Term, result: Term) => Term,
  ): Term {
    const { signature } = this;
    const image = (term: Term): Term =>
      signature.denoting({ kind: name, sort }, signature.call(`${name} ${sort.name}`, operand.sort, term));
    if (signature.claim(`${name} of ${sort.name}`)) signature.spares.push(image(operand));
    if (freeVariables(operand).length > 0) {
      const x = signature.variable("x", operand.sort);
      if (signature.claim(`${name} of any ${sort.name}`))
        signature.axiom(meaning, quantify("forall", [x], describe(x, image(x))));
      return image(operand);
    }
    const key = print(image(operand));
    if (!this.named.has(key)) {
      const result = signature.alias(name, image(operand));
      this.named.set(key, result);
      signature.axiom(meaning, and(equal(result, image(operand)), describe(operand, result)));
    }
    return this.named.get(key) as Term;
  }

  private all(sort: Sort, holds: (other: Term) => Term): Term {
    const other = this.signature.variable("other", this.signature.elements(sort));
    return quantify("forall", [other], holds(other));
  }

  next(sort: Sort, operand: Term): Term {
    return this.applied(
      "next",
      sort,
      operand,
      `The next ${sort.name} is the least later one, or none after the last.`,
      (x, next) => {
        const follows = and(
          not(atMost(next, x)),
          this.all(sort, (other) => or(atMost(other, x), atMost(next, other))),
        );
        return choose(
          equal(next, this.signature.none(sort)),
          this.all(sort, (other) => atMost(other, x)),
          follows,
        );
      },
    );
  }

  private previous(sort: Sort, operand: Term): Term {
    const none = this.signature.none(sort);
    return this.applied(
      "previous",
      sort,
      operand,
      `The previous ${sort.name} is the greatest earlier one, or none.`,
      (x, before) =>
        choose(
          equal(x, none),
          equal(before, none),
          and(
            not(atMost(x, before)),
            this.all(sort, (other) => or(atMost(x, other), atMost(other, before))),
          ),
        ),
    );
  }

  private last(sort: Sort): Term {
    const { signature } = this;
    const last = signature.call(`last ${sort.name}`, signature.elements(sort));
    signature.denoting({ kind: "constant", value: sort.size }, last);
    if (signature.claim(`about the last ${sort.name}`))
      signature.axiom(
        `No ${sort.name} follows the last.`,
        this.all(sort, (other) => atMost(other, last)),
      );
    return last;
  }

  index(sort: Sort, operand: Term): Term {
    const { signature } = this;
    const index = (term: Term): Term =>
      signature.denoting({ kind: "index" }, signature.call(`index of ${sort.name}`, "Int", term));
    if (signature.claim(`positions of ${sort.name}`)) {
      const inRange = (x: Term): Term =>
        and(
          atMost(numeral(0), index(x)),
          atMost(index(x), this.constant(sort.size)),
          equal(equal(index(x), numeral(0)), equal(x, signature.none(sort))),
        );
      const agree = (x: Term, y: Term): Term =>
        sort.ordered
          ? equal(atMost(x, y), atMost(index(x), index(y)))
          : or(equal(x, y), not(equal(index(x), index(y))));
      signature.axiom(
        `Each ${sort.name} has a position of its own.`,
        this.all(sort, (x) =>
          and(
            inRange(x),
            this.all(sort, (y) => agree(x, y)),
          ),
        ),
      );
    }
    return index(operand);
  }

  convert(expr: ExprOf<"convert">, of: (part: Expr) => Term): Term {
    const { signature } = this;
    const { sort, operand } = expr;
    const source = typeOf(operand);
    const is = (other: Expr): boolean => sort.ordered && structureKey(other) === structureKey(operand);
    if (is(integer(1))) return this.next(sort, signature.none(sort));
    if (is(sort.size)) return this.last(sort);
    const position = operand.kind === "arithmetic" && operand.left.kind === "index" ? operand.left : undefined;
    const own = position && typeOf(position.operand);
    if (position && own?.kind === "sort" && own.sort === sort && is(arithmetic("-", position, integer(1))))
      return this.previous(sort, of(position.operand));
    const name = `${sort.name} from ${source?.kind === "sort" ? source.sort.name : "number"}`;
    const image = (term: Term): Term =>
      signature.denoting({ kind: "convert", sort }, signature.callWithDefault(name, signature.member(sort), [term]));
    const isNone = (term: Term): Term => equal(image(term), signature.none(sort));
    const value = of(operand);
    if (source?.kind === "sort") {
      // All that is kept of this is that it maps members to members.
      const x = signature.variable("x", value.sort);
      if (signature.claim(`conversion ${source.sort.name} ${sort.name}`))
        signature.axiom(
          `${sort.name}(...) maps each ${source.sort.name} to a member, and none to none.`,
          quantify("forall", [x], equal(isNone(x), equal(x, signature.none(source.sort)))),
        );
    } else if (signature.claim(print(image(value)))) {
      const exists = and(apply("<", "Bool", numeral(0), value), atMost(value, this.constant(sort.size)));
      const placed = choose(exists, equal(this.index(sort, image(value)), value), isNone(value));
      signature.axiom(
        `${quote(expr)} is the member at that position, or none.`,
        quantify("forall", freeVariables(value), placed),
      );
    }
    return image(value);
  }
}
