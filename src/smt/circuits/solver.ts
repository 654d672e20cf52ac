/** Asks Z3 about a circuit, sending each gate once. */
import { LimitError } from "../../model/errors.js";
import { type Answer, Z3Session } from "../z3/session.js";
import { type Circuit, FALSE, gateOf, type Literal, not, TRUE } from "./circuit.js";

export type Model = (literal: Literal) => boolean;

function term(literal: Literal): string {
  if (literal <= TRUE) return String(literal === TRUE);
  return literal & 1 ? `(not g${gateOf(literal)})` : `g${gateOf(literal)}`;
}

const terms = (literals: Literal[]): string => literals.map(term).join(" ");

export class Solver {
  readonly circuit: Circuit;
  private readonly session = new Z3Session();
  private readonly declared = new Set<number>();
  private readonly defined = new Set<Literal>();
  private readonly inputs: number[] = [];
  private readonly proxies = new Set<Literal>();
  private readonly effortAtStart: number;
  private script = "";

  constructor(circuit: Circuit) {
    this.circuit = circuit;
    this.session.run("(set-option :produce-unsat-assumptions true)(set-logic QF_FD)");
    this.effortAtStart = this.session.effortSpent();
  }

  /** Each literal implies its meaning, and no more (Plaisted and Greenbaum). That gives Z3 less to propagate. */
  private define(roots: Literal[]): void {
    for (const id of this.circuit.cone(roots, this.declared)) {
      if (this.circuit.gates[id].kind === "input") this.inputs.push(id);
      this.script += `(declare-const g${id} Bool)`;
    }
    const pending = [...roots];
    for (let literal = pending.pop(); literal !== undefined; literal = pending.pop()) {
      const gate = this.circuit.gates[gateOf(literal)];
      if (!("inputs" in gate) || this.defined.has(literal)) continue;
      this.defined.add(literal);
      const negated = literal & 1;
      const parts = gate.inputs.map((input) => input ^ negated);
      if (gate.kind === "atLeast") {
        const bound = negated ? gate.weights.reduce((total, weight) => total + weight) - gate.bound + 1 : gate.bound;
        this.script += `(assert (or ${term(not(literal))} ((_ pbge ${bound} ${gate.weights.join(" ")}) ${terms(parts)})))`;
      } else if (negated) this.script += `(assert (or ${term(not(literal))} ${terms(parts)}))`;
      else for (const part of parts) this.script += `(assert (or ${terms([not(literal), part])}))`;
      for (const part of parts) pending.push(part);
    }
  }

  assert(root: Literal): void {
    const conjuncts = new Set([root]);
    for (const literal of conjuncts) {
      const gate = this.circuit.gates[gateOf(literal)];
      if (gate.kind === "and" && (literal & 1) === 0) for (const input of gate.inputs) conjuncts.add(input);
      else if (literal !== TRUE) {
        const clause = gate.kind === "and" ? gate.inputs.map(not) : [literal];
        this.define(clause);
        this.script += clause.length > 1 ? `(assert (or ${terms(clause)}))` : `(assert ${term(literal)})`;
      }
    }
  }

  /** Can the assumptions all hold? Without a limit on `effort`, the answer is never `unknown`. */
  check(assumptions: Literal[], effort?: number): Answer {
    const needed = assumptions.filter((literal) => literal !== TRUE);
    this.define(needed);
    for (const literal of needed) {
      if (this.proxies.has(literal)) continue;
      this.proxies.add(literal);
      this.script += `(declare-const a${literal} Bool)(assert (=> a${literal} ${term(literal)}))`;
    }
    this.session.run(this.script);
    this.script = "";
    const answer = this.session.check(
      `(check-sat-assuming (${needed.map((literal) => `a${literal}`).join(" ")}))`,
      effort,
    );
    if (answer === "unknown" && effort === undefined)
      throw new LimitError("Z3 gave up on a query: use smaller parameters");
    return answer;
  }

  /** A model of the assumptions, if they have one. */
  find(assumptions: Literal[]): Model | undefined {
    return !assumptions.includes(FALSE) && this.check(assumptions) === "sat" ? this.model() : undefined;
  }

  /** After `sat`. */
  model(): Model {
    const values = this.session.values(this.inputs.map((id) => ({ name: `g${id}`, sort: "Bool" })));
    return this.circuit.valuation(new Set(this.inputs.filter((_, at) => values[at] === "true")));
  }

  /** After `unsat`: assumptions that cannot all hold. */
  core(): Set<Literal> {
    return new Set(
      Array.from(this.session.run("(get-unsat-assumptions)").matchAll(/a(\d+)/g), (match) => Number(match[1])),
    );
  }

  /** A model of `required`, which must have one, in which no further literal of `preferred` could hold. */
  preferring(required: Literal[], preferred: Literal[]): Model {
    let kept = preferred.filter((literal) => literal !== FALSE);
    while (this.check([...required, ...kept]) === "unsat") {
      const core = this.core();
      if (!kept.some((literal) => core.has(literal))) throw new Error("a satisfiable query became unsatisfiable");
      kept = kept.filter((literal) => !core.has(literal));
    }
    let model = this.model();
    for (const literal of preferred) {
      if (!model(literal)) model = this.find([...required, ...preferred.filter(model), literal]) ?? model;
    }
    return model;
  }

  get effortSpent(): number {
    return this.session.effortSpent() - this.effortAtStart;
  }

  close(): void {
    this.session.close();
  }
}
