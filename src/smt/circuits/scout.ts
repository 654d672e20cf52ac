/**
 * Answers the thousands of small questions that guide a search for a proof. Crossing into Z3 costs more than such a
 * question does. No verdict rests on these answers.
 */

import { LimitError } from "../../model/errors.js";
import { Cdcl } from "./cdcl.js";
import { type Circuit, FALSE, type Gate, gateOf, type Literal, not, TRUE } from "./circuit.js";
import { lazyModel } from "./simulation.js";
import type { Model } from "./solver.js";

const MOST_CONFLICTS = 100_000;

export class Scout {
  private readonly circuit: Circuit;
  private readonly solver = new Cdcl();
  /** The solver's positive literal for each gate. */
  private readonly own = new Map<number, number>();
  private readonly inputs: number[] = [];
  private readonly defined = new Map<Literal, Literal[]>();
  private readonly scopes = new Map<Literal, number[]>();
  private readonly asserted: number[][] = [];
  private assumptions: readonly Literal[] = [];

  constructor(circuit: Circuit) {
    this.circuit = circuit;
    this.solver.addClause([this.literalOf(TRUE)]);
  }

  private literalOf(literal: Literal): number {
    const id = gateOf(literal);
    let own = this.own.get(id);
    if (own === undefined) {
      own = this.solver.addVariable();
      this.own.set(id, own);
      if (this.circuit.gates[id].kind === "input") this.inputs.push(id);
    }
    return own ^ (literal & 1);
  }

  /** A threshold as plain gates: `reached[n]` says that the inputs so far weigh at least n. */
  private spelt({ inputs, weights, bound }: Gate & { kind: "atLeast" }): Literal {
    const { circuit } = this;
    const reached = Array.from({ length: bound + 1 }, (_, total) => (total === 0 ? TRUE : FALSE));
    let left = weights.reduce((total, weight) => total + weight);
    for (const [at, input] of inputs.entries()) {
      left -= weights[at];
      for (let total = bound; total > 0 && total + left >= bound; total--)
        reached[total] = circuit.or(reached[total], circuit.and(input, reached[Math.max(0, total - weights[at])]));
    }
    return reached[bound];
  }

  /** The literals that this one's meaning is made of. It implies that meaning, and no more. */
  private partsOf(literal: Literal): Literal[] {
    const gate = this.circuit.gates[gateOf(literal)];
    const known = "inputs" in gate ? this.defined.get(literal) : [];
    if (known || !("inputs" in gate)) return known as Literal[];
    const parts =
      gate.kind === "atLeast" ? [this.spelt(gate) ^ (literal & 1)] : literal & 1 ? gate.inputs.map(not) : gate.inputs;
    for (const clause of literal & 1 ? [parts] : parts.map((part) => [part]))
      this.solver.addClause([not(literal), ...clause].map((each) => this.literalOf(each)));
    this.defined.set(literal, parts);
    return parts;
  }

  /** The variables that a literal depends on. A question need give no value to any other. */
  private scopeOf(root: Literal): number[] {
    const known = this.scopes.get(root);
    if (known) return known;
    const reached = new Set([root]);
    for (const literal of reached) for (const part of this.partsOf(literal)) reached.add(part);
    const scope = Array.from(reached, (literal) => this.literalOf(literal) >> 1);
    this.scopes.set(root, scope);
    return scope;
  }

  assert(root: Literal): void {
    this.asserted.push(this.scopeOf(root));
    this.solver.addClause([this.literalOf(root)]);
  }

  /** Whether the assumptions can all hold. It saves work to start with those of the last question. */
  allows(assumptions: readonly Literal[]): boolean {
    this.assumptions = assumptions;
    const scope = [...this.asserted, ...assumptions.map((literal) => this.scopeOf(literal))];
    const answer = this.solver.solve(
      assumptions.map((literal) => this.literalOf(literal)),
      scope,
      MOST_CONFLICTS,
    );
    if (answer === undefined) throw new LimitError("a query for a lemma was too hard");
    return answer;
  }

  /** After a yes. */
  model(): Model {
    const chosen = new Set(this.inputs.filter((id) => this.solver.isTrue(this.literalOf(2 * id))));
    return lazyModel(this.circuit, (id) => chosen.has(id));
  }

  /** After a no: assumptions that cannot all hold. */
  core(): Set<Literal> {
    const core = new Set(this.solver.core);
    return new Set(this.assumptions.filter((literal) => core.has(this.literalOf(literal))));
  }
}
