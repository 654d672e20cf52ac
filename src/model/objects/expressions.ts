/** Compiles an object's expressions to closures. An object has no messages and no keyed cells, so a row of numbers is all that they read. */
import { calculate, compare } from "../arithmetic.js";
import { fits, type Sizes } from "../domains.js";
import { plan, relevance, type Source, type Step } from "../enumeration.js";
import { LimitError } from "../errors.js";
import { isCompound } from "../expressions.js";
import { LIMITS } from "../limits.js";
import type { Expr, ExprOf, Local, Quantifier, Sort } from "../protocol.js";
import { compareAll, compareValues, type Entry, entriesOf, packMap, unpack } from "../values.js";
import { grouped } from "../wording.js";

/** The part of an instance that an object needs. */
export interface Constants extends Sizes {
  readonly mostAbandoned: number;
  element(sort: Sort, position: number): number;
  operate(expr: ExprOf<"operation">, operands: number[]): number;
}

/** The values of the variables and the locals, each in its slot. */
export type Row = number[];
export type Code = (row: Row) => number;

/** Adds the solutions that go on from a row, which it may change. */
type Visit = (row: Row, found: Row[]) => void;

export const planOf = (locals: readonly Local[], condition: Expr): Step[] => plan(locals, condition, () => false);

function exactly(value: number): number {
  if (value === (value | 0)) return value;
  throw new LimitError(`an operation computes ${grouped(value)}, which does not fit in 32 bits`);
}

export class ObjectExpressions {
  private readonly constants: Constants;
  private readonly slots = new Map<Local, number>();

  /** The variables get the first slots. */
  constructor(constants: Constants, variables: readonly Local[]) {
    this.constants = constants;
    for (const variable of variables) this.slotOf(variable);
  }

  slotOf(name: Local): number {
    if (!this.slots.has(name)) this.slots.set(name, this.slots.size);
    return this.slots.get(name) as number;
  }

  compile(expr: Expr): Code {
    const { constants } = this;
    switch (expr.kind) {
      case "constant":
      case "parameter": {
        const value = constants.constant(expr);
        return () => value;
      }
      case "local":
      case "read": {
        const slot = this.slotOf(expr.kind === "local" ? expr.local : expr.variable);
        return (row) => row[slot];
      }
      case "not": {
        const operand = this.compile(expr.operand);
        return (row) => 1 - operand(row);
      }
      case "and":
      case "or": {
        const [operands, method] = [
          expr.operands.map((each) => this.compile(each)),
          expr.kind === "or" ? "some" : "every",
        ] as const;
        return (row) => Number(operands[method]((operand) => operand(row)));
      }
      case "compare":
      case "arithmetic": {
        const [left, right] = [this.compile(expr.left), this.compile(expr.right)];
        if (expr.kind === "compare") return (row) => Number(compare(expr.operator, left(row), right(row)));
        return (row) => exactly(calculate(expr.operator, left(row), right(row)));
      }
      case "conditional": {
        const [test, ...branches] = [expr.condition, expr.ifFalse, expr.ifTrue].map((each) => this.compile(each));
        return (row) => branches[test(row)](row);
      }
      case "convert":
      case "next": {
        const position = this.compile(expr.operand);
        return (row) => constants.element(expr.sort, position(row) + Number(expr.kind === "next"));
      }
      case "index":
        return this.compile(expr.operand);
      case "operation": {
        const operands = expr.operands.map((each) => this.compile(each));
        return (row) =>
          constants.operate(
            expr,
            operands.map((operand) => operand(row)),
          );
      }
      case "forall":
      case "exists":
      case "count":
      case "sum":
      case "collect":
      case "greatest":
      case "least":
        return this.quantifier(expr as Quantifier);
      case "member":
      case "present":
      case "copies":
        throw new Error("an object reads no messages");
    }
  }

  private quantifier(expr: Quantifier): Code {
    const solutions = this.solutions(expr.binders, relevance(expr));
    const [body, key] = [this.compile(expr.body), this.slotOf(expr.binders[0])];
    switch (expr.kind) {
      case "forall":
      case "exists":
        return (row) => Number(solutions(row).length > 0 === (expr.kind === "exists"));
      case "count":
      case "sum":
        return (row) => exactly(solutions(row).reduce((total, inner) => total + body(inner), 0));
      case "collect":
        return (row) => packMap(solutions(row).map((inner): Entry => [inner[key], body(inner)]));
      case "greatest":
      case "least": {
        const sign = expr.kind === "least" ? 1 : -1;
        return (row) =>
          solutions(row)
            .map(body)
            .sort((a, b) => sign * compareValues(expr.type, a, b))[0] ?? 0;
      }
    }
  }

  /** A copy of the row for each value of the locals that satisfies the condition, in their order. */
  solutions(locals: readonly Local[], condition: Expr): (row: Row) => Row[] {
    const steps = planOf(locals, condition).map((step) => this.step(step));
    const slots = locals.map((local) => this.slotOf(local));
    const valuesIn = (row: Row): number[] => slots.map((slot) => row[slot]);
    const inOrder = (a: Row, b: Row): number => compareAll((at) => locals[at].type, valuesIn(a), valuesIn(b));
    const visit = steps.reduceRight<Visit>(
      (next, step) => step(next),
      (row, found) => found.push(row.slice()),
    );
    return (row) => {
      const found: Row[] = [];
      visit([...row], found);
      return found.sort(inOrder);
    };
  }

  /** Given what follows the step, both together. */
  private step(step: Step): (next: Visit) => Visit {
    if (step.kind === "messages") throw new Error("an object reads no messages");
    if (step.kind === "test") {
      const test = this.compile(step.condition);
      return (next) => (row, found) => test(row) && next(row, found);
    }
    const [slot, options] = [this.slotOf(step.local), this.options(step)];
    return (next) => (row, found) => {
      for (const value of options(row)) {
        row[slot] = value;
        next(row, found);
      }
    };
  }

  private options(step: Step & { kind: "among" | "each" }): (row: Row) => readonly number[] {
    const { constants } = this;
    const { type, name } = step.local;
    if (step.kind === "among") {
      const sources = step.sources.map((source) => this.source(source));
      return (row) =>
        [...new Set(sources.flatMap((source) => source(row)))].filter((each) => fits(constants, type, each));
    }
    if (isCompound(type)) return () => constants.domain(type);
    const [floors, ceilings] = [step.floors, step.ceilings].map((bounds) => bounds.map((each) => this.compile(each)));
    return (row) => {
      const low = Math.max(constants.range(type).low, ...floors.map((floor) => floor(row)));
      const high = Math.min(constants.range(type).high, ...ceilings.map((ceiling) => ceiling(row)));
      if (high - low >= LIMITS.cells)
        throw new LimitError(`an operation goes through more than ${grouped(LIMITS.cells)} values of "${name}"`);
      const values: number[] = [];
      for (let value = low; value <= high; value++) values.push(value);
      return values;
    };
  }

  private source(source: Source): (row: Row) => number[] {
    if (source.kind === "field") throw new Error("an object reads no messages");
    const whole = this.compile(source.kind === "equal" ? source.value : source.of);
    if (source.kind === "equal") return (row) => [whole(row)];
    return source.kind === "keys"
      ? (row) => entriesOf(whole(row)).map(([key]) => key)
      : (row) => [0, ...unpack(whole(row))];
  }
}
