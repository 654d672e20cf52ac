/**
 * The truth of a closed formula in a given structure, which may be infinite.
 *
 * Every value is a number. Where only some values of a quantified variable can be tried, and none of them decides the
 * quantifier, its value is `UNKNOWN`, as in Kleene's logic. So a formula that comes out false is false.
 */
import { memoize } from "../../model/collections.js";
import { freeVariables, isJunction, type Term, type Variable } from "./terms.js";

export const UNKNOWN = Number.NaN;

export interface Domain {
  values: readonly number[];
  isComplete: boolean;
}

export interface Interpretation {
  /** The value of a declared symbol. */
  apply(symbol: string, args: number[]): number;
  domain(sort: string): Domain;
}

/** A symbol that names the value which satisfies `formula`, for each value of its parameters. */
export interface Definition {
  parameters: readonly Variable[];
  value: Variable;
  formula: Term;
}

type Environment = Map<Variable, number>;

const OPERATORS = new Map<string, (left: number, right: number) => number>([
  ["=", (a, b) => Number(a === b)],
  ["<", (a, b) => Number(a < b)],
  ["<=", (a, b) => Number(a <= b)],
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["div", (a, b) => (b > 0 ? Math.floor(a / b) : UNKNOWN)],
  ["mod", (a, b) => (b > 0 ? a - b * Math.floor(a / b) : UNKNOWN)],
]);

/** A range with more numbers than this is only sampled. */
const LONGEST_RANGE = 1000;

/** What must be true for the formula to have this value. */
function requirements(formula: Term, value: boolean): Term[] {
  if (formula.kind === "apply" && formula.name === "not") return requirements(formula.args[0], !value);
  if (isJunction(formula) && (formula.name === "and") === value)
    return formula.args.flatMap((part) => requirements(part, value));
  return value ? [formula] : [];
}

/** For each number of a quantifier, terms outside which it cannot decide the quantifier. */
const boundsOf = memoize(({ kind, variables, body }: Term & { kind: "forall" | "exists" }) => {
  const orders = requirements(body, kind === "exists").flatMap((each) =>
    each.kind === "apply" && each.name === "<=" ? [each.args] : [],
  );
  const isOuter = (term: Term): boolean => !freeVariables(term).some((each) => variables.includes(each));
  return variables.map((variable) => {
    const low = orders.find(([left, right]) => right === variable && isOuter(left))?.[0];
    const high = orders.find(([left, right]) => left === variable && isOuter(right))?.[1];
    return variable.sort === "Int" && low && high ? { low, high } : undefined;
  });
});

export class Evaluator {
  private readonly structure: Interpretation;
  private readonly definitions: ReadonlyMap<string, Definition>;
  private work: number;

  /** After `work` steps, whatever is left is `UNKNOWN`. */
  constructor(structure: Interpretation, definitions: ReadonlyMap<string, Definition>, work: number) {
    this.structure = structure;
    this.definitions = definitions;
    this.work = work;
  }

  get isExhausted(): boolean {
    return this.work < 0;
  }

  value(term: Term, bound: Environment = new Map()): number {
    if (--this.work < 0) return UNKNOWN;
    if (term.kind === "variable") return bound.get(term) ?? UNKNOWN;
    if (term.kind !== "apply") return this.quantified(term, bound);
    const { name, args } = term;
    if (name === "and" || name === "or") return this.any(Number(name === "or"), args, (arg) => this.value(arg, bound));
    if (name === "ite") {
      const condition = this.value(args[0], bound);
      return Number.isNaN(condition) ? UNKNOWN : this.value(args[condition ? 1 : 2], bound);
    }
    const values = args.map((arg) => this.value(arg, bound));
    if (values.some(Number.isNaN)) return UNKNOWN;
    if (name.startsWith("|")) {
      const definition = this.definitions.get(name);
      return definition ? this.defined(definition, values) : this.structure.apply(name, values);
    }
    if (name === "not") return 1 - values[0];
    if (args.length === 0) return name === "true" ? 1 : name === "false" ? 0 : Number(name);
    const operator = OPERATORS.get(name);
    if (!operator) throw new Error(`${name} has no meaning in a structure`);
    return values.reduce((left, right) => operator(left, right));
  }

  /** `decisive` if any item has that value. */
  private any<Item>(decisive: number, items: readonly Item[], of: (item: Item) => number): number {
    let result = 1 - decisive;
    for (const item of items) {
      const value = of(item);
      if (value === decisive) return decisive;
      if (this.isExhausted) return UNKNOWN;
      if (Number.isNaN(value)) result = UNKNOWN;
    }
    return result;
  }

  private quantified(term: Term & { kind: "forall" | "exists" }, outer: Environment): number {
    const { kind, variables, body } = term;
    const decisive = Number(kind === "exists");
    const domains = boundsOf(term).map((bounds, at): Domain => {
      const [low, high] = bounds ? [this.value(bounds.low, outer), this.value(bounds.high, outer)] : [UNKNOWN, UNKNOWN];
      return high - low < LONGEST_RANGE
        ? { values: Array.from({ length: high - low + 1 }, (_, offset) => low + offset), isComplete: true }
        : this.structure.domain(variables[at].sort);
    });
    const bound = new Map(outer);
    const from = (at: number): number =>
      at === variables.length
        ? this.value(body, bound)
        : this.any(decisive, domains[at].values, (value) => {
            bound.set(variables[at], value);
            return from(at + 1);
          });
    const result = from(0);
    return result === decisive || domains.every(({ isComplete }) => isComplete) ? result : UNKNOWN;
  }

  /** If surely no value satisfies the definition, any will do to show that it is false. */
  private defined({ parameters, value, formula }: Definition, args: number[]): number {
    const bound = new Map(parameters.map((parameter, at) => [parameter, args[at]]));
    if (formula.kind === "apply" && formula.name === "=" && formula.args[0] === value)
      return this.value(formula.args[1], bound);
    const { values, isComplete } = this.structure.domain(value.sort);
    const isMet = this.any(1, values, (each) => this.value(formula, bound.set(value, each)));
    return isMet === 1 || (isMet === 0 && isComplete) ? (bound.get(value) as number) : UNKNOWN;
  }
}
