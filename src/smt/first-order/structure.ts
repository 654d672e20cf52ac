/**
 * A finite structure read off a model of some ground terms, in which quantified formulas can be evaluated.
 * Quantifiers range over the constants, the witnesses that turn out to be needed, and what functions make of those.
 * Leaving out the model's other elements keeps instances relevant.
 */

import { calculate } from "../../model/arithmetic.js";
import { memoize } from "../../model/collections.js";
import { type Application, isDeclared, type Quantifier, stagesOf } from "./stages.js";
import { and, ENUM, freeVariables, isJunction, junction, substitute, type Term, TRUE, type Variable } from "./terms.js";

/** What a structure needs to know of the symbols. */
export interface Symbols {
  /** The term that names the witness of an existential variable, in terms of the variables around it. */
  witnesses: ReadonlyMap<Variable, Term>;
  /** For a function, the value to assume where the model does not say. Otherwise that is 0. */
  defaults: ReadonlyMap<string, Term>;
  /** Symbols whose values are elements only once something needs them. */
  auxiliary: ReadonlySet<string>;
  /** The constants that the question is about. Elements close to them are tried first. */
  central: ReadonlySet<Term>;
  /** Sorts whose elements breed more, pair by pair. */
  prolificSorts: ReadonlySet<string>;
}

/** An element, and the simplest term that has it as its value. */
interface Element {
  value: number;
  term: Term;
  /** How far the term is from the central constants. */
  generation: number;
}

const BUILT_IN = new Map<string, (a: number, b: number) => number>([
  ["=", (a, b) => Number(a === b)],
  ["<", (a, b) => Number(a < b)],
  ["<=", (a, b) => Number(a <= b)],
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["div", (a, b) => calculate("/", a, b)],
  ["mod", (a, b) => calculate("%", a, b)],
]);

/** A function's known values, one level for each argument. */
interface Graph {
  value?: number;
  next: Map<number, Graph>;
}

function branch({ next }: Graph, key: number): Graph {
  const found = next.get(key) ?? { next: new Map() };
  next.set(key, found);
  return found;
}

const freeIn = memoize(freeVariables);

export class Structure {
  /** The number of evaluation steps so far. */
  work = 0;
  /** Elements breed without end, so only those up to this generation count. `hasDeferred` says that some were left out. */
  level = 0;
  hasDeferred = false;
  /** The number of elements so far. */
  size = 0;
  /** Witnesses that `violation` used, and that have no value yet. */
  readonly newWitnesses: Term[] = [];
  private readonly graphs = new Map<string, Graph>();
  /** The values of quantifiers over the elements so far, by those of their free variables. */
  private readonly decided = new Map<Quantifier, Graph>();
  /** For each relation, the arguments at which the model makes it true. */
  private readonly tuples = new Map<string, number[][]>();
  private readonly positions: Term[] = [];
  private readonly images: { term: Application; args: number[]; value: number }[] = [];
  private readonly domains = new Map<string, Element[]>();
  private readonly values = new Map<Variable, number>();
  private readonly terms = new Map<Variable, Term>();
  private readonly symbols: Symbols;

  /** In `valued`, a term comes after its arguments. */
  constructor(valued: [Application, number][], symbols: Symbols) {
    const { auxiliary, central } = symbols;
    this.symbols = symbols;

    for (const [term, value] of valued) {
      let graph: Graph = this.graphs.get(term.name) ?? { next: new Map() };
      this.graphs.set(term.name, graph);
      for (const arg of term.args) graph = branch(graph, this.evaluate(arg));
      graph.value = value;
      if (term.sort === "Bool" && value)
        this.tuples.set(term.name, [...(this.tuples.get(term.name) ?? []), term.args.map((arg) => this.evaluate(arg))]);
      // A computed position in a list is worth trying for a quantified one.
      for (const arg of term.args) if (arg.sort === "Int" && !isDeclared(arg)) this.positions.push(arg);
      if (term.sort !== "Bool" && !auxiliary.has(term.name))
        this.images.push({ term, value, args: term.args.map((arg) => this.evaluate(arg)) });
    }
    for (const [term, value] of valued) if (central.has(term)) this.admit({ term, value, generation: 0 });
    this.close();
  }

  private element(sort: string, value: number): Element | undefined {
    return this.domains.get(sort)?.find((element) => element.value === value);
  }

  private admit({ term, value, generation }: Element): void {
    if (this.element(term.sort, value)) return;
    this.domains.set(term.sort, [...(this.domains.get(term.sort) ?? []), { value, term, generation }]);
    this.size++;
    this.decided.clear();
  }

  deepen(): void {
    this.level++;
    this.close();
  }

  /** Admits the values that functions take on the elements so far. */
  close(): void {
    for (let before = -1; before < this.size; ) {
      before = this.size;
      for (const term of this.positions)
        this.offer({ term, value: this.evaluate(term), generation: this.generationOf(term) });
      for (const { term, value, args } of this.images) {
        const named = term.args.map((arg, at) =>
          arg.sort === "Bool" || arg.sort === ENUM ? { term: arg, generation: 0 } : this.element(arg.sort, args[at]),
        );
        if (!named.every((arg) => arg !== undefined)) continue;
        const generation = 1 + Math.max(0, ...named.map((arg) => arg.generation));
        this.offer({
          term: args.length > 0 ? { ...term, args: named.map((arg) => arg.term) } : term,
          value,
          generation,
        });
      }
    }
  }

  private offer(element: Element): void {
    if (element.generation <= this.level) this.admit(element);
    else if (element.generation < Infinity && !this.element(element.term.sort, element.value)) this.hasDeferred = true;
  }

  private generationOf(term: Term): number {
    if (term.kind !== "apply" || term.sort === "Bool") return 0;
    if (term.name[0] === "|") return this.element(term.sort, this.evaluate(term))?.generation ?? Infinity;
    return term.args.length === 0 ? 0 : 1 + Math.max(...term.args.map((arg) => this.generationOf(arg)));
  }

  private known({ name, args }: Application): number | undefined {
    let graph = this.graphs.get(name);
    for (let at = 0; graph && at < args.length; at++) graph = graph.next.get(this.evaluate(args[at]));
    return graph?.value;
  }

  evaluate(term: Term): number {
    this.work++;
    if (term.kind === "variable") return this.values.get(term) as number;
    if (term.kind !== "apply") return this.decide(term);
    const { name, args } = term;
    if (name[0] === "|")
      return (
        this.known(term) ??
        (this.symbols.defaults.has(name) ? this.evaluate(this.symbols.defaults.get(name) as Term) : 0)
      );
    if (name === "and") return Number(args.every((arg) => this.evaluate(arg)));
    if (name === "or") return Number(args.some((arg) => this.evaluate(arg)));
    if (name === "not") return 1 - this.evaluate(args[0]);
    if (name === "ite") return this.evaluate(args[this.evaluate(args[0]) ? 1 : 2]);
    if (args.length === 0) return term.sort === "Bool" ? Number(name === "true") : Number(name);
    return (BUILT_IN.get(name) as (a: number, b: number) => number)(this.evaluate(args[0]), this.evaluate(args[1]));
  }

  private mayHold({ name, args }: Application, known: readonly number[]): boolean {
    const values = known.map((at) => this.evaluate(args[at]));
    return (
      this.tuples.get(name)?.some((tuple) => known.every((position, at) => tuple[position] === values[at])) ?? false
    );
  }

  private decide(quantifier: Quantifier): number {
    let node: Graph = this.decided.get(quantifier) ?? { next: new Map() };
    this.decided.set(quantifier, node);
    for (const variable of freeIn(quantifier)) node = branch(node, this.values.get(variable) as number);
    node.value ??= Number(this.search(quantifier, 0, () => true) === (quantifier.kind === "exists"));
    return node.value;
  }

  /** Visits the counterexamples of a `forall` or the witnesses of an `exists`, until `isEnough` says so. */
  private search(quantifier: Quantifier, at: number, isEnough: () => boolean): boolean {
    const variable = quantifier.variables[at];
    if (!variable) return isEnough();
    const { parts, relations } = stagesOf(quantifier)[at];
    const wanted = Number(quantifier.kind === "exists");
    for (const { value, term } of this.domains.get(variable.sort) ?? []) {
      this.values.set(variable, value);
      this.terms.set(variable, term);
      if (
        parts.every((part) => this.evaluate(part) === wanted) &&
        relations.every(({ atom, known }) => this.mayHold(atom, known)) &&
        this.search(quantifier, at + 1, isEnough)
      )
        return true;
    }
    return false;
  }

  /**
   * A ground consequence of a formula that is false here, made of up to `width` counterexamples for each `forall`.
   * It is built only by instantiating, by naming witnesses and by dropping conjuncts, so a wrong value in this
   * structure can make it useless but never unsound. The formula is in negation normal form.
   */
  violation(formula: Term, width: number): Term {
    if (formula.kind === "forall") {
      const found: Term[] = [];
      this.search(formula, 0, () => {
        const instance = this.violation(formula.body, width);
        return instance !== TRUE && found.push(instance) >= width;
      });
      return and(...found);
    }
    if (formula.kind === "exists") return this.missingWitness(formula, width);
    if (!isJunction(formula)) return substitute(formula, this.terms);
    const parts = formula.args.map((part) => (this.evaluate(part) ? TRUE : this.violation(part, width)));
    return junction(formula.name, parts);
  }

  private missingWitness(formula: Quantifier, width: number): Term {
    const { variables, body } = formula;
    const witnesses = variables.map((variable) => this.symbols.witnesses.get(variable) as Application);
    const depth = Math.max(
      0,
      ...witnesses[0].args.map((arg) => this.element(arg.sort, this.evaluate(arg))?.generation ?? 0),
    );
    const isProlific = this.symbols.prolificSorts.has(variables[0].sort);
    if (depth > this.level) {
      this.hasDeferred = true;
      return TRUE;
    }
    const values = witnesses.map((witness) => this.known(witness));
    if (!values.every((value) => value !== undefined)) return this.groundPart(formula);
    for (const [at, term] of this.nameWitnesses(formula).entries()) {
      this.values.set(variables[at], values[at]);
      this.admit({ term, value: values[at], generation: isProlific ? depth : depth + 1 });
    }
    return this.evaluate(body) ? TRUE : this.violation(body, width);
  }

  private nameWitnesses({ variables }: Quantifier): Term[] {
    const named = variables.map((variable) => substitute(this.symbols.witnesses.get(variable) as Term, this.terms));
    for (const [at, variable] of variables.entries()) this.terms.set(variable, named[at]);
    return named;
  }

  /** What a formula says without instantiating any `forall`. */
  groundPart(formula: Term): Term {
    if (formula.kind === "forall") return TRUE;
    if (formula.kind === "exists") {
      this.newWitnesses.push(...this.nameWitnesses(formula));
      return this.groundPart(formula.body);
    }
    if (!isJunction(formula)) return substitute(formula, this.terms);
    const parts = formula.args.map((part) => this.groundPart(part));
    return junction(formula.name, parts);
  }
}
