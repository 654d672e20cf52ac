/** Propositional formulas, with equal parts shared and constants folded. */
import { LimitError } from "../../model/errors.js";

/** Twice a gate's number, plus one if negated. */
export type Literal = number;

export const FALSE: Literal = 0;
export const TRUE: Literal = 1;
export const not = (literal: Literal): Literal => literal ^ 1;
export const gateOf = (literal: Literal): number => literal >> 1;

export type Gate =
  | { kind: "false" }
  | { kind: "input"; name: string }
  | { kind: "and"; inputs: Literal[] }
  | { kind: "atLeast"; inputs: Literal[]; weights: number[]; bound: number };

/** Z3's heap is fixed, so a runaway formula is refused before it is sent. */
const MAX_GATES = 3_000_000;

export class Circuit {
  readonly gates: Gate[] = [{ kind: "false" }];
  private readonly known = new Map<string | number, Literal>();

  private add(gate: Gate, key?: string | number): Literal {
    if (this.gates.length >= MAX_GATES) {
      throw new LimitError("the formula grew too large for Z3: use smaller parameters, or prove --all-sizes");
    }
    const literal = 2 * (this.gates.push(gate) - 1);
    if (key !== undefined) this.known.set(key, literal);
    return literal;
  }

  /** The name is for people who read an export, and need not be unique. */
  input(name: string): Literal {
    return this.add({ kind: "input", name });
  }

  and(a: Literal, b: Literal): Literal {
    if (a > b) return this.and(b, a);
    if (a === FALSE || a === not(b)) return FALSE;
    if (a === TRUE || a === b) return b;
    const key = a * 2 * MAX_GATES + b;
    return this.known.get(key) ?? this.add({ kind: "and", inputs: [a, b] }, key);
  }

  or(a: Literal, b: Literal): Literal {
    return not(this.and(not(a), not(b)));
  }

  all(literals: Literal[]): Literal {
    if (literals.length <= 2) return this.and(literals[0] ?? TRUE, literals[1] ?? TRUE);
    const inputs: Literal[] = [];
    for (const literal of Int32Array.from(literals).sort()) {
      const last = inputs[inputs.length - 1];
      if (literal === FALSE || last === not(literal)) return FALSE;
      if (literal !== TRUE && literal !== last) inputs.push(literal);
    }
    if (inputs.length <= 2) return this.all(inputs);
    const key = inputs.join();
    return this.known.get(key) ?? this.add({ kind: "and", inputs }, key);
  }

  any(literals: Literal[]): Literal {
    return not(this.all(literals.map(not)));
  }

  implies(premise: Literal, conclusion: Literal): Literal {
    return this.or(not(premise), conclusion);
  }

  choose(condition: Literal, ifTrue: Literal, ifFalse: Literal): Literal {
    if (ifTrue === ifFalse) return ifTrue;
    if (ifTrue === TRUE) return this.or(condition, ifFalse);
    if (ifFalse === TRUE) return this.implies(condition, ifTrue);
    return this.or(this.and(condition, ifTrue), this.and(not(condition), ifFalse));
  }

  /** The true literals weigh at least `wanted`. Weights are positive, and 1 if not given. */
  atLeast(wanted: number, literals: Literal[], literalWeights?: number[]): Literal {
    const terms = new Map<Literal, number>();
    let bound = wanted;
    for (const [at, literal] of literals.entries()) {
      const weight = literalWeights?.[at] ?? 1;
      const cancelled = Math.min(weight, terms.get(not(literal)) ?? 0);
      if (cancelled > 0) terms.set(not(literal), (terms.get(not(literal)) as number) - cancelled);
      bound -= cancelled;
      terms.set(literal, (terms.get(literal) ?? 0) + weight - cancelled);
    }
    bound -= terms.get(TRUE) ?? 0;
    if (bound <= 0) return TRUE;
    const inputs = [...terms.keys()].filter((literal) => literal > TRUE && terms.get(literal)).sort((a, b) => a - b);
    const weights = inputs.map((literal) => Math.min(bound, terms.get(literal) as number));
    const slack = weights.reduce((total, weight) => total + weight, 0) - bound;
    if (slack < 0) return FALSE;
    if (weights.every((weight) => weight === bound)) return this.any(inputs);
    if (weights.every((weight) => weight > slack)) return this.all(inputs);
    const key = `${bound}:${inputs}:${weights}`;
    return this.known.get(key) ?? this.add({ kind: "atLeast", inputs, weights, bound }, key);
  }

  atMost(limit: number, literals: Literal[]): Literal {
    return not(this.atLeast(limit + 1, literals));
  }

  /**
   * Adds up unary numbers, in which entry `i` says "more than i", and keeps the first `digits` entries.
   * Unlike one large `atLeast`, this names the partial sums, so that a solver can learn bounds on them.
   */
  unarySum(numbers: Literal[][], digits: number): Literal[] {
    if (numbers.length <= 1) return (numbers[0] ?? []).slice(0, digits);
    const half = numbers.length >> 1;
    const [a, b] = [numbers.slice(0, half), numbers.slice(half)].map((part) => [TRUE, ...this.unarySum(part, digits)]);
    return Array.from({ length: Math.min(digits, a.length + b.length - 2) }, (_, below) =>
      this.any(a.map((fromA, amount) => this.and(fromA, b[below + 1 - amount] ?? FALSE))),
    );
  }

  /** The gates that the roots depend on, inputs first. Gates in `seen` are skipped, and the new ones are added. */
  cone(roots: Literal[], seen = new Set<number>()): number[] {
    const found: number[] = [];
    const visit = (literal: Literal): void => {
      const id = gateOf(literal);
      if (id === 0 || seen.has(id)) return;
      seen.add(id);
      found.push(id);
    };
    roots.forEach(visit);
    for (const id of found) {
      const gate = this.gates[id];
      if ("inputs" in gate) gate.inputs.forEach(visit);
    }
    return found.sort((a, b) => a - b);
  }

  /** The same formula over other inputs. `standIn` gets each input once, not negated. */
  substitute(root: Literal, standIn: (input: Literal) => Literal): Literal {
    const copies = new Map([[0, FALSE]]);
    const copyOf = (literal: Literal): Literal => (copies.get(gateOf(literal)) as Literal) ^ (literal & 1);
    for (const id of this.cone([root])) {
      const gate = this.gates[id];
      if (gate.kind === "and") copies.set(id, this.all(gate.inputs.map(copyOf)));
      else if (gate.kind === "atLeast") copies.set(id, this.atLeast(gate.bound, gate.inputs.map(copyOf), gate.weights));
      else copies.set(id, standIn(2 * id));
    }
    return copyOf(root);
  }

  /** Evaluates literals, given the inputs that are true. Gates added later can be evaluated too. */
  valuation(trueInputs: Set<number>): (literal: Literal) => boolean {
    const values = [0];
    const of = (literal: Literal): number => values[gateOf(literal)] ^ (literal & 1);
    return (literal) => {
      for (let id = values.length; id <= gateOf(literal); id++) {
        const gate = this.gates[id];
        if (gate.kind === "and") values.push(Number(gate.inputs.every(of)));
        else if (gate.kind !== "atLeast") values.push(Number(trueInputs.has(id)));
        else
          values.push(
            Number(gate.inputs.reduce((total, input, at) => total + of(input) * gate.weights[at], 0) >= gate.bound),
          );
      }
      return of(literal) === 1;
    };
  }
}
