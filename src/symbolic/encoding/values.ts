/** Finite values as circuits. */

import { LimitError } from "../../model/errors.js";
import type { Local } from "../../model/protocol.js";
import { type Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Model } from "../../smt/circuits/solver.js";

/** For each possible value, when it is the value. Exactly one literal holds. */
export type Value = ReadonlyMap<number, Literal>;

/** A chosen set maps each element to its membership, so any number of its literals may hold. */
export type Environment = Map<Local, Value>;

/** Values to be added up. Keeping them apart turns a comparison into one cardinality constraint. */
export type Sum = Value[];

const MAX_CASES = 4096;
const MAX_WAYS = 400_000;
const SMALL_CONSTANTS: Value[] = Array.from({ length: 256 }, (_, value) => new Map([[value, TRUE]]));

export const constant = (value: number): Value => SMALL_CONSTANTS[value] ?? new Map([[value, TRUE]]);
export const is = (value: Value, wanted: number): Literal => value.get(wanted) ?? FALSE;
export const knownValue = (value: Value): number | undefined =>
  value.size === 1 ? value.keys().next().value : undefined;

export function fromLiteral(literal: Literal): Value {
  if (literal <= TRUE) return constant(literal);
  return new Map<number, Literal>().set(0, not(literal)).set(1, literal);
}

export function valueIn(model: Model, value: Value): number {
  for (const [each, literal] of value) if (model(literal)) return each;
  throw new Error("a symbolic value has no case in Z3's model");
}

export function requireFewCases(cases: number): void {
  if (cases <= MAX_CASES) return;
  throw new LimitError(
    `a value here has more than ${MAX_CASES} possibilities, too many for Z3's encoding: try explore`,
  );
}

export class Values {
  readonly circuit: Circuit;

  constructor(circuit: Circuit) {
    this.circuit = circuit;
  }

  /** A new unknown. The second literal must be asserted: it says that exactly one case holds. */
  fresh(name: string, options: readonly number[], label: (option: number) => string = String): [Value, Literal] {
    requireFewCases(options.length);
    const { circuit } = this;
    const [first, ...others] = options;
    const inputs = others.map((option) => circuit.input(`${name} = ${label(option)}`));
    const cases = new Map([
      [first, not(circuit.any(inputs))],
      ...others.map((option, at) => [option, inputs[at]] as const),
    ]);
    return [cases, circuit.atMost(1, inputs)];
  }

  /** Builds a value from cases that may repeat. */
  gather(cases: Iterable<readonly [number, Literal]>): Value {
    const groups = new Map<number, Literal[]>();
    for (const [value, literal] of cases) {
      if (literal === TRUE) return constant(value);
      if (literal === FALSE) continue;
      const group = groups.get(value);
      if (group) group.push(literal);
      else groups.set(value, [literal]);
    }
    requireFewCases(groups.size);
    const values = [...groups.keys()].sort((a, b) => a - b);
    if (values.length <= 1) return constant(values[0] ?? 0);
    const when = (value: number): Literal => this.circuit.any(groups.get(value) as Literal[]);
    if (values.length > 2) return new Map(values.map((value) => [value, when(value)]));
    return new Map<number, Literal>().set(values[0], not(when(values[1]))).set(values[1], when(values[1]));
  }

  choose(condition: Literal, ifTrue: Value, ifFalse: Value): Value {
    if (condition === TRUE || ifTrue === ifFalse) return ifTrue;
    if (condition === FALSE) return ifFalse;
    const values = new Set([...ifTrue.keys(), ...ifFalse.keys()]);
    return this.gather(
      [...values].map((value) => [value, this.circuit.choose(condition, is(ifTrue, value), is(ifFalse, value))]),
    );
  }

  map(operand: Value, change: (value: number) => number): Value {
    return this.gather([...operand].map(([value, literal]) => [change(value), literal]));
  }

  combine(left: Value, right: Value, operate: (a: number, b: number) => number): Value {
    if (left.size === 1 && right.size === 1)
      return constant(operate(knownValue(left) as number, knownValue(right) as number));
    return this.gather(
      [...left].flatMap(([a, whenA]) =>
        [...right].map(([b, whenB]) => [operate(a, b), this.circuit.and(whenA, whenB)] as const),
      ),
    );
  }

  /** Each way for the values to turn out together, and when they do. */
  together(values: readonly Value[]): [number[], Literal][] {
    if (values.every(({ size }) => size === 1)) return [[values.map(knownValue) as number[], TRUE]];
    if (values.reduce((ways, { size }) => ways * size, 1) > MAX_WAYS) requireFewCases(Infinity);
    return values.reduce<[number[], Literal][]>(
      (rows, value) =>
        rows
          .flatMap(([row, when]) =>
            [...value].map(([each, literal]): [number[], Literal] => [[...row, each], this.circuit.and(when, literal)]),
          )
          .filter(([, when]) => when !== FALSE),
      [[[], TRUE]],
    );
  }

  total(sum: Sum): Value {
    return sum.length === 0 ? constant(0) : sum.reduce((left, right) => this.combine(left, right, (a, b) => a + b));
  }

  /** Spells out the smaller side, since exactly one case holds. */
  where(operand: Value, test: (value: number) => boolean): Literal {
    const [passing, failing]: Literal[][] = [[], []];
    for (const [value, literal] of operand) (test(value) ? passing : failing).push(literal);
    return passing.length <= failing.length ? this.circuit.any(passing) : not(this.circuit.any(failing));
  }

  equal(left: Value, right: Value): Literal {
    if (left === right) return TRUE;
    if (left.size > right.size) return this.equal(right, left);
    return this.circuit.any([...left].map(([value, literal]) => this.circuit.and(literal, is(right, value))));
  }

  /** `left + gap <= right` */
  atMost(left: Sum, right: Sum, gap = 0): Literal {
    if (left.length === 1 && right.length === 1) {
      const [[a], [b]] = [left, right];
      if (b.size === 1) return this.where(a, (value) => value + gap <= (knownValue(b) as number));
      const above = (low: number): Literal => this.where(b, (value) => low + gap <= value);
      return this.circuit.any([...a].map(([value, literal]) => this.circuit.and(literal, above(value))));
    }
    const [literals, weights]: number[][] = [[], []];
    let bound = gap;
    const addSteps = (part: Value, sign: number): void => {
      const steps = [...part.keys()].map((value) => sign * value).sort((a, b) => a - b);
      bound -= steps[0];
      for (let at = 1; at < steps.length; at++) {
        literals.push(this.where(part, (value) => sign * value >= steps[at]));
        weights.push(steps[at] - steps[at - 1]);
      }
    };
    for (const part of right) addSteps(part, 1);
    for (const part of left) addSteps(part, -1);
    return this.circuit.atLeast(bound, literals, weights);
  }
}
