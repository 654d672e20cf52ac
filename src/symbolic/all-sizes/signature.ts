/** The sorts and symbols of one all-sizes query, declared as they are first used. */
import type { Sort, Type } from "../../model/protocol.js";
import type { Claim, Vocabulary } from "../../smt/first-order/instantiation.js";
import {
  and,
  apply,
  equal,
  FALSE,
  implies,
  not,
  numeral,
  quantify,
  type Term,
  TRUE,
  type Variable,
} from "../../smt/first-order/terms.js";
import { type Fact, type Threshold, thresholdKey, thresholdName } from "./facts.js";

/** Every symbol has a prefix and is quoted, so no name from a protocol can clash with SMT-LIB's. */
const symbol = (name: string): string => `|${name.replace(/[|\\]/g, "?")}|`;

export class Signature implements Vocabulary {
  readonly declarations: string[] = [];
  readonly axioms: Claim[] = [];
  readonly prolificSorts = new Set<string>();
  readonly orderedSorts: string[] = [];
  readonly spares: Term[] = [];
  readonly defaults = new Map<string, Term>();
  /** Terms that are known not to be `none`, which saves guarding them. */
  readonly proper = new WeakSet<Term>();
  private readonly declared = new Set<string>();
  private readonly constants = new Map<string, Term>();
  private readonly thresholds = new Map<string, string>();
  private names = 0;

  /** Whether `key` is new. */
  claim(key: string): boolean {
    return !this.declared.has(key) && Boolean(this.declared.add(key));
  }

  call(name: string, sort: string, ...args: Term[]): Term {
    if (this.claim(name))
      this.declarations.push(`(declare-fun ${symbol(name)} (${args.map((arg) => arg.sort).join(" ")}) ${sort})`);
    if (args.length > 0) return apply(symbol(name), sort, ...args);
    const constant = this.constants.get(name) ?? apply(symbol(name), sort);
    this.constants.set(name, constant);
    return constant;
  }

  /** Like `call`, for a function whose typical value is known. That is only a hint for the search. */
  callWithDefault(name: string, typical: Term, args: Term[]): Term {
    if (args.length > 0) this.defaults.set(symbol(name), typical);
    return this.call(name, typical.sort, ...args);
  }

  fresh(hint: string, sort: string, ...args: Term[]): Term {
    return this.call(`${hint}!${this.names++}`, sort, ...args);
  }

  variable(hint: string, sort: string): Variable {
    return { kind: "variable", name: symbol(`${hint}!${this.names++}`), sort };
  }

  /** Sorts always include `none`. Enums are numbers, as in the model. */
  sortOf(type: Type): string {
    return type.kind === "sort" ? this.elements(type.sort) : type.kind === "bool" ? "Bool" : "Int";
  }

  elements(sort: Sort): string {
    const name = symbol(`sort ${sort.name}`);
    if (!this.claim(name)) return name;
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
    return this.call(`no ${sort.name}`, this.elements(sort));
  }

  member(sort: Sort): Term {
    return this.call(`some ${sort.name}`, this.elements(sort));
  }

  /** The value that the model writes as `value`. For a sort, only `none` has a number. */
  constant(type: Type | undefined, value: number): Term {
    if (type?.kind === "bool") return value ? TRUE : FALSE;
    return type?.kind === "sort" ? this.none(type.sort) : numeral(value);
  }

  /** A set of members, with the claims that it reaches the threshold and that it holds an element. */
  quorum(threshold: Threshold): { set: Variable; isLarge: Term; has: (element: Term) => Term } {
    const { sort } = threshold;
    const name = symbol(`set of ${sort.name}`);
    if (this.claim(name)) this.declarations.push(`(declare-sort ${name} 0)`);
    this.prolificSorts.add(name);
    const set = this.variable("quorum", name);
    const has = (element: Term): Term => this.call(`${sort.name} in`, "Bool", element, set);
    return { set, isLarge: this.call(`at least ${this.nameOf(threshold)}`, "Bool", set), has };
  }

  /** Two thresholds may print alike and still differ. */
  private nameOf(threshold: Threshold): string {
    const { thresholds } = this;
    const [key, text] = [thresholdKey(threshold), thresholdName(threshold)];
    if (!thresholds.has(key))
      thresholds.set(key, [...thresholds.values()].includes(text) ? `${text} !${this.names++}` : text);
    return thresholds.get(key) as string;
  }

  fact({ thresholds }: Fact): Term {
    const quorums = thresholds.map((threshold) => this.quorum(threshold));
    const { sort } = thresholds[0];
    const shared = this.variable("shared", this.elements(sort));
    const meet = quantify(
      "exists",
      [shared],
      and(not(equal(shared, this.none(sort))), ...quorums.map(({ has }) => has(shared))),
    );
    const sets = quorums.map(({ set }) => set);
    return quantify("forall", sets, implies(and(...quorums.map(({ isLarge }) => isLarge)), meet));
  }
}
