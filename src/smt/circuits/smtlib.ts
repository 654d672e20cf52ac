/** Prints circuits as standard SMT-LIB, for other solvers. */
import { printable } from "../../model/errors.js";
import { type Circuit, gateOf, type Literal, TRUE } from "./circuit.js";

export interface Assertion {
  meaning: string;
  literal: Literal;
}

export const comment = (text: string): string =>
  printable(text)
    .split("\n")
    .map((line) => `; ${line}`.trimEnd())
    .join("\n");

/** Counting is written as integer arithmetic, because cardinality constraints are not standard. */
export function printScript(circuit: Circuit, heading: string, assertions: Assertion[]): string {
  const symbol = (id: number): string => {
    const gate = circuit.gates[id];
    return gate.kind === "input" ? `|${gate.name.replace(/[^ -~]|[|\\]/g, "?")} #${id}|` : `g${id}`;
  };
  const term = (literal: Literal): string => {
    if (literal <= TRUE) return String(literal === TRUE);
    return literal & 1 ? `(not ${symbol(gateOf(literal))})` : symbol(gateOf(literal));
  };
  const definitions = circuit.cone(assertions.map(({ literal }) => literal)).map((id) => {
    const gate = circuit.gates[id];
    if (!("inputs" in gate)) return `(declare-fun ${symbol(id)} () Bool)`;
    if (gate.kind === "and") return `(define-fun g${id} () Bool (and ${gate.inputs.map(term).join(" ")}))`;
    const addends = gate.inputs.map((input, at) => `(ite ${term(input)} ${gate.weights[at]} 0)`);
    return `(define-fun g${id} () Bool (>= (+ ${addends.join(" ")}) ${gate.bound}))`;
  });
  const claims = assertions.map(({ meaning, literal }) => `${comment(meaning)}\n(assert ${term(literal)})`);
  const preamble = [comment(heading), "(set-info :smt-lib-version 2.6)", "(set-logic QF_LIA)"];
  return `${preamble.concat(definitions, claims).join("\n")}\n(check-sat)\n`;
}
