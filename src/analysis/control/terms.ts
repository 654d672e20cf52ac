/** Values that are known only as a function of a state's data cells. Two that are built alike are one object. */
import type { Budget } from "../budget.js";

export interface Term {
  readonly id: number;
  /** A bit for each cell that it depends on. */
  readonly reads: bigint;
  readonly operator: string;
  readonly operands: readonly Value[];
}

export type Value = number | Term;

export const isKnown = (value: Value): value is number => typeof value === "number";
export const cellsRead = (value: Value): bigint => (isKnown(value) ? 0n : value.reads);
export const nameOf = (value: Value): string => (isKnown(value) ? String(value) : `#${value.id}`);

/** All that the value can be, if it is a choice among known ones. */
export function optionsOf(value: Value): number[] | undefined {
  const found = new Set([value]);
  for (const each of found) {
    if (isKnown(each)) continue;
    if (each.operator !== "if") return undefined;
    found.add(each.operands[1]).add(each.operands[2]);
  }
  return [...found].filter(isKnown);
}

const STEPS_PER_TERM = 4;

export class Terms {
  private readonly budget: Budget;
  private readonly known = new Map<string, Term>();

  constructor(budget: Budget) {
    this.budget = budget;
  }

  /** `reads` is what it depends on besides its operands. */
  apply(operator: string, operands: readonly Value[], reads = 0n): Term {
    this.budget.spend(STEPS_PER_TERM + operands.length);
    const key = `${operator}(${operands.map(nameOf)})`;
    let term = this.known.get(key);
    if (term) return term;
    term = {
      id: this.known.size,
      reads: operands.reduce<bigint>((all, each) => all | cellsRead(each), reads),
      operator,
      operands,
    };
    this.known.set(key, term);
    return term;
  }

  /**
   * For an operator to which the order of its operands makes no difference. Whether two terms are one must not depend on
   * the order of a sort's elements, or the analysis would tell apart states that symmetry takes for the same.
   */
  unordered(operator: string, operands: readonly Term[]): Term {
    return this.apply(
      operator,
      operands.toSorted((a, b) => a.id - b.id),
    );
  }

  junction(operator: "and" | "or", operands: readonly Value[]): Value {
    const decisive = Number(operator === "or");
    if (operands.includes(decisive)) return decisive;
    const open = new Set(
      operands.flatMap((each) =>
        isKnown(each) ? [] : each.operator === operator ? (each.operands as Term[]) : [each],
      ),
    );
    return open.size > 1 ? this.unordered(operator, [...open]) : ([...open][0] ?? 1 - decisive);
  }

  and(...operands: Value[]): Value {
    return this.junction("and", operands);
  }

  or(...operands: Value[]): Value {
    return this.junction("or", operands);
  }

  not(operand: Value): Value {
    return isKnown(operand) ? 1 - operand : this.apply("not", [operand]);
  }

  conditional(condition: Value, ifTrue: Value, ifFalse: Value): Value {
    if (isKnown(condition)) return condition ? ifTrue : ifFalse;
    return ifTrue === ifFalse ? ifTrue : this.apply("if", [condition, ifTrue, ifFalse]);
  }
}
