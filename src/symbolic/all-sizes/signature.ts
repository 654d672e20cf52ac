/** The sorts and symbols of one all-sizes query, declared as they are first used. */

import { integer, isCompound } from "../../model/expressions.js";
import type { Sort, Type } from "../../model/protocol.js";
import { partsOf } from "../../model/types.js";
import type { Definition } from "../../smt/first-order/evaluation.js";
import type { Claim, Vocabulary } from "../../smt/first-order/instantiation.js";
import {
  and,
  apply,
  ENUM,
  equal,
  FALSE,
  freeVariables,
  implies,
  not,
  numeral,
  quantify,
  substitute,
  type Term,
  TRUE,
  type Variable,
} from "../../smt/first-order/terms.js";
import type { Denotation, SortDenotation } from "./denotation.js";
import { type Fact, type Threshold, thresholdKey, thresholdName } from "./facts.js";

export interface MemberSet {
  set: Variable;
  has(element: Term): Term;
}

/** Every symbol has a prefix and is quoted, so no name from a protocol can clash with SMT-LIB's. */
const symbol = (name: string): string => `|${name.replace(/[|\\]/g, "?")}|`;

/** The same for all types whose values can be compared. */
function shapeOf(type: Type): string {
  if (!isCompound(type)) return type.kind === "sort" ? type.sort.name : `(${type.kind})`;
  return `${type.kind}<${partsOf(type).map(shapeOf).join(" ")}>`;
}

const [NONE, FIRST] = [0, 1].map((value): Denotation => ({ kind: "constant", value: integer(value) }));

export class Signature implements Vocabulary {
  readonly declarations: string[] = [];
  readonly axioms: Claim[] = [];
  /** For each sort of which a majority is taken, that those of neighbouring sets meet. */
  readonly majorities: Term[] = [];
  readonly prolificSorts = new Set<string>();
  readonly orderedSorts: string[] = [];
  readonly spares: Term[] = [];
  readonly defaults = new Map<string, Term>();
  /** Terms that are known not to be `none`, which saves guarding them. */
  readonly proper = new WeakSet<Term>();
  /** By their quoted names. */
  readonly denotations = new Map<string, Denotation>();
  readonly sortDenotations = new Map<string, SortDenotation>();
  readonly definitions = new Map<string, Definition>();
  private readonly opaque = new Set<string>();
  private readonly declared = new Set<string>();
  private readonly constants = new Map<string, Term>();
  private readonly thresholds = new Map<string, string>();
  private names = 0;

  /** Whether `key` is new. */
  claim(key: string): boolean {
    return !this.declared.has(key) && Boolean(this.declared.add(key));
  }

  call(name: string, sort: string, ...args: Term[]): Term {
    if (this.claim(name)) {
      this.declarations.push(`(declare-fun ${symbol(name)} (${args.map((arg) => arg.sort).join(" ")}) ${sort})`);
      if (this.sortDenotations.get(sort)?.kind === "values") this.opaque.add(symbol(name));
    }
    if (args.length > 0) return apply(symbol(name), sort, ...args);
    const constant = this.constants.get(name) ?? apply(symbol(name), sort);
    this.constants.set(name, constant);
    return constant;
  }

  /** Says what the symbol of an application stands for. */
  denoting(denotation: Denotation, term: Term): Term {
    if (term.kind === "apply") this.denotations.set(term.name, denotation);
    return term;
  }

  /** Whether the symbol's value is a list, a record or a map. */
  isOpaque(quoted: string): boolean {
    return this.opaque.has(quoted);
  }

  /** Like `call`, for a function whose typical value is known. That is only a hint for the search. */
  callWithDefault(name: string, typical: Term, args: Term[]): Term {
    if (args.length > 0) this.defaults.set(symbol(name), typical);
    return this.call(name, typical.sort, ...args);
  }

  fresh(hint: string, sort: string, ...args: Term[]): Term {
    return this.call(`${hint}!${this.names++}`, sort, ...args);
  }

  /** A new constant, which the caller states to be equal to a term without variables. */
  alias(hint: string, term: Term): Term {
    const constant = this.fresh(hint, term.sort);
    const value: Variable = { kind: "variable", name: hint, sort: term.sort };
    const formula = apply("=", "Bool", value, term);
    if (constant.kind === "apply") this.definitions.set(constant.name, { parameters: [], value, formula });
    return constant;
  }

  isFresh(term: Term): boolean {
    return term.kind === "apply" && /!\d+\|$/.test(term.name);
  }

  variable(hint: string, sort: string): Variable {
    return { kind: "variable", name: symbol(`${hint}!${this.names++}`), sort };
  }

  /** Sorts always include `none`. Enums are numbers, as in the model. A list, a record or a map is opaque. */
  sortOf(type: Type): string {
    if (type.kind === "sort") return this.elements(type.sort);
    if (type.kind === "bool" || type.kind === "int") return type.kind === "bool" ? "Bool" : "Int";
    const name = type.kind === "enum" ? ENUM : symbol(`sort ${shapeOf(type)}`);
    // A name of its own keeps an enum's values from being tried for a quantified number.
    if (this.claim(name))
      this.declarations.push(type.kind === "enum" ? `(define-sort ${name} () Int)` : `(declare-sort ${name} 0)`);
    if (type.kind === "enum") return name;
    const known = this.sortDenotations.get(name);
    if (known?.kind === "values") known.types.add(type);
    else this.sortDenotations.set(name, { kind: "values", types: new Set([type]) });
    return name;
  }

  axiom(meaning: string, formula: Term): void {
    if (formula !== TRUE) this.axioms.push({ meaning, formula });
  }

  /** Names a value that `describe` pins down, for every value of the variables around it. One must exist. */
  define(hint: string, sort: string, meaning: string, describe: (value: Term) => Term): Term {
    const value = this.variable(hint, sort);
    const formula = describe(value);
    const around = freeVariables(formula).filter((variable) => variable !== value);
    const term = this.fresh(hint, sort, ...around);
    if (term.kind === "apply") this.definitions.set(term.name, { parameters: around, value, formula });
    this.axiom(meaning, quantify("forall", around, substitute(formula, new Map([[value, term]]))));
    return term;
  }

  elements(sort: Sort): string {
    const name = symbol(`sort ${sort.name}`);
    if (!this.claim(name)) return name;
    this.sortDenotations.set(name, { kind: "elements", sort });
    if (sort.ordered) this.orderedSorts.push(name);
    else this.declarations.push(`(declare-sort ${name} 0)`);
    const x = this.variable("x", name);
    this.spares.push(this.member(sort));
    const isProper = (element: Term): Term => not(equal(element, this.none(sort)));
    const inhabited = and(isProper(this.member(sort)), quantify("exists", [x], isProper(x)));
    const noneFirst = sort.ordered ? quantify("forall", [x], apply("<=", "Bool", this.none(sort), x)) : TRUE;
    this.axioms.push({
      meaning: `${sort.name} has a member${sort.ordered ? ", and none comes first" : ""}.`,
      formula: and(inhabited, noneFirst),
    });
    return name;
  }

  none(sort: Sort): Term {
    return this.denoting(NONE, this.call(`no ${sort.name}`, this.elements(sort)));
  }

  member(sort: Sort): Term {
    return this.denoting(FIRST, this.call(`some ${sort.name}`, this.elements(sort)));
  }

  /** The value that the model writes as `value`. For a sort, only `none` has a number. */
  constant(type: Type | undefined, value: number): Term {
    if (type?.kind === "bool") return value ? TRUE : FALSE;
    return type?.kind === "sort"
      ? this.none(type.sort)
      : type?.kind === "enum"
        ? apply(String(value), this.sortOf(type))
        : numeral(value);
  }

  memberSet(sort: Sort): MemberSet {
    const name = symbol(`set of ${sort.name}`);
    if (this.claim(name)) this.declarations.push(`(declare-sort ${name} 0)`);
    this.prolificSorts.add(name);
    this.sortDenotations.set(name, { kind: "sets", sort });
    const set = this.variable("quorum", name);
    return {
      set,
      has: (element) => this.denoting({ kind: "member" }, this.call(`${sort.name} in`, "Bool", element, set)),
    };
  }

  reaches(threshold: Threshold, { set }: MemberSet): Term {
    const { amount } = threshold;
    return this.denoting({ kind: "reaches", amount }, this.call(`at least ${this.nameOf(threshold)}`, "Bool", set));
  }

  /** That `part` has more than half of the members of `whole`. */
  isMajority(sort: Sort, part: MemberSet, whole: MemberSet): Term {
    const holds = (a: MemberSet, b: MemberSet): Term =>
      this.denoting({ kind: "majority" }, this.call(`majority of ${sort.name}`, "Bool", a.set, b.set));
    if (this.claim(`majorities of ${sort.name}`)) this.majorities.push(this.neighbours(sort, holds));
    return holds(part, whole);
  }

  private neighbours(sort: Sort, isMajority: (part: MemberSet, whole: MemberSet) => Term): Term {
    const sets = [0, 1, 2, 3].map(() => this.memberSet(sort));
    const [a, ofA, b, ofB] = sets;
    const [x, y] = ["x", "y"].map((hint) => this.variable(hint, this.elements(sort)));
    const differs = (member: Term): Term =>
      and(not(equal(member, this.none(sort))), not(equal(ofA.has(member), ofB.has(member))));
    const isNear = quantify("forall", [x, y], implies(and(differs(x), differs(y)), equal(x, y)));
    return quantify(
      "forall",
      sets.map(({ set }) => set),
      implies(and(isMajority(a, ofA), isMajority(b, ofB), isNear), this.share(sort, sets)),
    );
  }

  private share(sort: Sort, sets: readonly MemberSet[], test: (member: Term) => Term = () => TRUE): Term {
    const shared = this.variable("shared", this.elements(sort));
    return quantify(
      "exists",
      [shared],
      and(not(equal(shared, this.none(sort))), ...sets.map(({ has }) => has(shared)), test(shared)),
    );
  }

  /** Two thresholds may print alike and still differ. */
  private nameOf(threshold: Threshold): string {
    const { thresholds } = this;
    const [key, text] = [thresholdKey(threshold), thresholdName(threshold)];
    if (!thresholds.has(key))
      thresholds.set(key, [...thresholds.values()].includes(text) ? `${text} !${this.names++}` : text);
    return thresholds.get(key) as string;
  }

  /** Whether every threshold of the fact has come up so far. */
  mentions({ thresholds, other }: Fact): boolean {
    return [...thresholds, ...(other ? [other] : [])].every((each) => this.thresholds.has(thresholdKey(each)));
  }

  /** `isCorrect` is asked only if the fact has Byzantine members. */
  fact({ kind, thresholds, faulty, other }: Fact, isCorrect: (member: Term) => Term): Term {
    const { sort } = thresholds[0];
    const quorums = thresholds.map(() => this.memberSet(sort));
    const [sets, areLarge] = [
      quorums.map(({ set }) => set),
      and(...quorums.map((each, at) => this.reaches(thresholds[at], each))),
    ];
    if (kind === "fits") return quantify("exists", sets, areLarge);
    return quantify(
      "forall",
      sets,
      implies(areLarge, other ? this.reaches(other, quorums[0]) : this.share(sort, quorums, faulty && isCorrect)),
    );
  }
}
