/**
 * Refutes quantified claims while asking Z3 only quantifier-free questions.
 *
 * Z3 gives a model of the instances found so far; the claims are evaluated in it, and those that it breaks yield new
 * instances. A witness is named only where the model has none. Z3's own instantiation names one for every pair of
 * quorums, and does not finish on Paxos.
 */

import { using, Z3Session } from "../z3/session.js";
import { isDeclared } from "./stages.js";
import { Structure, type Symbols } from "./structure.js";
import {
  freeVariables,
  isJunction,
  junction,
  negationNormalForm,
  print,
  quantify,
  substitute,
  subterms,
  type Term,
  TRUE,
  type Variable,
} from "./terms.js";

export interface Claim {
  meaning: string;
  formula: Term;
  /** Lets the caller tell which of its premises a refutation used. */
  source?: object;
  /** It is looked at only once the other claims have a model, and comes into play if that model breaks it. */
  isReserve?: boolean;
}

export interface Vocabulary extends Pick<Symbols, "defaults" | "prolificSorts"> {
  /** Sorts whose elements are compared with `<` and `<=`. They are not among the declarations. */
  readonly orderedSorts: string[];
  readonly declarations: string[];
  /** Constants that serve only as defaults. */
  readonly spares: Term[];
  fresh(hint: string, sort: string, ...args: Term[]): Term;
  isFresh(term: Term): boolean;
  variable(hint: string, sort: string): Variable;
}

export interface Problem<Names extends Vocabulary = Vocabulary> {
  vocabulary: Names;
  /** The last one is the question: the search starts from its witnesses. */
  claims: Claim[];
}

export interface Refutation<Names extends Vocabulary = Vocabulary> {
  vocabulary: Names;
  /** The claims that were needed, with their witnesses named, and the instances that contradict one another. */
  used: (Claim & {
    instances: Term[];
    /** The formula as the problem had it. Absent for the question. */
    stated: Term | undefined;
  })[];
}

const MAX_ROUNDS = 300;
const MAX_TERMS = 4000;
/** What a round costs Z3 for each term, in the unit of `Structure.work`. */
const WORK_PER_TERM = 300;
const EFFORT_PER_ROUND = 5_000_000;
/** Instances per quantifier and round. More than this mostly adds irrelevant terms. */
const WIDTH = 2;

/** `work` bounds the steps spent on evaluating claims. */
export function findContradiction<Names extends Vocabulary>(
  problem: Problem<Names>,
  work: number,
): Refutation<Names> | "consistent" | "gave up" {
  return using(new Z3Session(), (session) => new Instantiator(problem, session).run(work));
}

const hintOf = ({ name }: Variable): string => name.slice(1, name.lastIndexOf("!"));

class Instantiator<Names extends Vocabulary> {
  private readonly vocabulary: Names;
  private readonly session: Z3Session;
  private readonly witnesses = new Map<Variable, Term>();
  private readonly symbols: Symbols;
  private readonly central = new Set<Term>();
  private readonly claims: Refutation["used"];
  /** The ground applications of declared symbols, by their text, each after its arguments. */
  private readonly terms = new Map<string, Term & { kind: "apply" }>();
  private readonly asserted = new Set<string>();
  private script: string;

  constructor({ vocabulary, claims }: Problem<Names>, session: Z3Session) {
    this.vocabulary = vocabulary;
    this.session = session;
    this.claims = claims.map((claim, at) => ({
      ...claim,
      formula: this.prepare(negationNormalForm(claim.formula), at === claims.length - 1),
      stated: at < claims.length - 1 ? claim.formula : undefined,
      instances: [],
    }));
    for (const term of subterms(this.claims[claims.length - 1].formula))
      if (isDeclared(term) && term.args.length === 0 && vocabulary.isFresh(term)) this.central.add(term);
    const auxiliary = new Set(
      [...this.witnesses.values(), ...vocabulary.spares].map((term) => (term as Term & { kind: "apply" }).name),
    );
    const { defaults, prolificSorts } = vocabulary;
    this.symbols = { witnesses: this.witnesses, central: this.central, auxiliary, defaults, prolificSorts };
    const switches = claims.map((_, at) => `(declare-const c${at} Bool)`);
    // Any finite order fits in the integers, and no quantifier reaches Z3 to notice that there are more of those.
    const orders = vocabulary.orderedSorts.map((sort) => `(define-sort ${sort} () Int)`);
    this.script = [
      "(set-option :produce-unsat-assumptions true)",
      "(set-logic ALL)",
      ...orders,
      ...vocabulary.declarations,
      ...switches,
    ].join("");
  }

  /** Gives each occurrence of an existential its own variables, and each of those a witness function, or a constant in the goal. */
  private prepare(formula: Term, isGoal = false): Term {
    if (formula.kind === "forall") return quantify("forall", formula.variables, this.prepare(formula.body));
    if (formula.kind === "exists") {
      if (isGoal) {
        const constants = formula.variables.map(
          (variable) => [variable, this.vocabulary.fresh(hintOf(variable), variable.sort)] as const,
        );
        for (const [, constant] of constants) this.central.add(constant);
        return this.prepare(substitute(formula.body, new Map(constants)), true);
      }
      const around = freeVariables(formula);
      const variables = formula.variables.map((variable) => this.vocabulary.variable(hintOf(variable), variable.sort));
      for (const variable of variables)
        this.witnesses.set(variable, this.vocabulary.fresh(hintOf(variable), variable.sort, ...around));
      const renaming = new Map(formula.variables.map((variable, at) => [variable, variables[at]]));
      return quantify("exists", variables, this.prepare(substitute(formula.body, renaming)));
    }
    if (!isJunction(formula)) return formula;
    const parts = formula.args.map((part) => this.prepare(part, isGoal));
    return junction(formula.name, parts);
  }

  private register(term: Term): void {
    if (term.kind !== "apply") return;
    const text = isDeclared(term) ? print(term) : undefined;
    if (text && this.terms.has(text)) return;
    for (const arg of term.args) this.register(arg);
    if (!text) return;
    this.script += `(define-const t${this.terms.size} ${term.sort} ${text})`;
    this.terms.set(text, term);
  }

  private add(claim: number, instance: Term): void {
    for (const part of isJunction(instance) && instance.name === "and" ? instance.args : [instance]) {
      const assertion = `(assert (=> c${claim} ${print(part)}))`;
      if (part === TRUE || this.asserted.has(assertion)) continue;
      this.asserted.add(assertion);
      this.register(part);
      this.script += assertion;
      this.claims[claim].instances.push(part);
    }
  }

  private readModel(isComplete: boolean): Structure {
    const terms = [...this.terms.values()];
    const values = this.session[isComplete ? "completeValues" : "values"](
      terms.map(({ sort }, at) => ({ name: `t${at}`, sort })),
    );
    const valued = terms.flatMap((term, at): [typeof term, number][] => {
      const text = values[at];
      if (text === undefined) return [];
      const magnitude = Number(/(\d+)\D?$/.exec(text)?.[1] ?? text === "true");
      return [[term, text.startsWith("(-") ? -magnitude : magnitude]];
    });
    return new Structure(valued, this.symbols);
  }

  run(maxWork: number): Refutation<Names> | "consistent" | "gave up" {
    const { claims, session } = this;
    let structure = new Structure([], this.symbols);
    for (const [at, { formula, isReserve }] of claims.entries())
      if (!isReserve) this.add(at, structure.groundPart(formula));
    for (const typical of this.vocabulary.defaults.values()) this.register(typical);
    for (const witness of structure.newWitnesses) this.register(witness);
    let work = 0;
    for (let round = 0; round < MAX_ROUNDS && this.terms.size < MAX_TERMS && work < maxWork; round++) {
      if (this.script === "") break;
      session.run(this.script);
      this.script = "";
      const answer = session.check(
        `(check-sat-assuming (${claims.map((_, at) => `c${at}`).join(" ")}))`,
        EFFORT_PER_ROUND,
      );
      if (answer !== "sat") return answer === "unsat" ? this.refutation() : "gave up";
      // The values that stand in for those which Z3 leaves open can hide a broken claim, or break an asserted instance.
      for (const isComplete of [false, true]) {
        structure = this.readModel(isComplete);
        const isModel = this.addViolations(structure);
        work += structure.work + WORK_PER_TERM * this.terms.size;
        if (isModel && isComplete) return "consistent";
        if (this.script !== "") break;
      }
    }
    return "gave up";
  }

  /** Returns whether the structure satisfies every claim. */
  private addViolations(structure: Structure): boolean {
    for (;;) {
      const { size } = structure;
      let isModel = true;
      structure.hasDeferred = false;
      for (const [at, { formula, isReserve }] of [...this.claims.entries()].reverse()) {
        if (isReserve || structure.evaluate(formula)) continue;
        isModel = false;
        this.add(at, structure.violation(formula, WIDTH));
      }
      for (const witness of structure.newWitnesses) this.register(witness);
      structure.close();
      if (this.script !== "") return false;
      if (structure.size > size) continue;
      if (structure.hasDeferred) structure.deepen();
      else {
        const broken = this.claims.find(({ formula, isReserve }) => isReserve && !structure.evaluate(formula));
        if (!broken) return isModel;
        broken.isReserve = false;
      }
    }
  }

  private refutation(): Refutation<Names> {
    const core = new Set(this.session.run("(get-unsat-assumptions)").match(/\d+/g)?.map(Number));
    const used = this.claims
      .filter((_, at) => core.has(at))
      .map((claim) => ({ ...claim, formula: this.skolemize(claim.formula) }));
    return { vocabulary: this.vocabulary, used };
  }

  private skolemize(formula: Term, named = new Map<Variable, Term>()): Term {
    if (formula.kind === "forall") return quantify("forall", formula.variables, this.skolemize(formula.body, named));
    if (formula.kind === "exists") {
      for (const variable of formula.variables)
        named.set(variable, substitute(this.witnesses.get(variable) as Term, named));
      return this.skolemize(formula.body, named);
    }
    if (!isJunction(formula)) return substitute(formula, named);
    const parts = formula.args.map((part) => this.skolemize(part, named));
    return junction(formula.name, parts);
  }
}
