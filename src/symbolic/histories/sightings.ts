/**
 * A step's condition speaks of the messages that its rule finds at that moment. Those are some of the messages that are
 * sent in the whole execution, and not the same ones at every moment.
 */

import { type Circuit, FALSE, gateOf, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Sendable } from "./sendable.js";

/** Gives a literal that can be true whenever the condition can, at one moment that all its calls share. */
export type Moment = (condition: Literal) => Literal;

export class Sightings {
  private readonly circuit: Circuit;
  private readonly sent = new Map<Literal, Literal>();
  /** The conditions that came out the same at every moment. */
  private readonly timeless = new Map<Literal, Literal>();

  constructor(circuit: Circuit, { cells }: Sendable) {
    this.circuit = circuit;
    for (const [input, { message }] of cells) this.sent.set(input, circuit.input(`${message.name} is sent`));
  }

  /** Whether the message is sent at any time. */
  isSent(message: Literal): Literal {
    return this.sent.get(message) ?? FALSE;
  }

  moment(): Moment {
    const unknowns = new Map<Literal, Literal>();
    return (condition) => this.timeless.get(condition) ?? this.rewritten(condition, unknowns);
  }

  /** An input that can only help the condition, or only harm it, takes its best value. The rest become `unknowns`. */
  private rewritten(condition: Literal, unknowns: Map<Literal, Literal>): Literal {
    const { circuit } = this;
    const wanted = new Set([condition]);
    for (const literal of wanted) {
      const gate = circuit.gates[gateOf(literal)];
      if ("inputs" in gate) for (const input of gate.inputs) wanted.add(input ^ (literal & 1));
    }
    let isTimeless = true;
    const standIn = (input: Literal): Literal => {
      // Any input that is not a message is a choice of the rule's.
      const most = this.sent.get(input) ?? TRUE;
      if (!wanted.has(not(input))) return most;
      if (!wanted.has(input)) return FALSE;
      isTimeless = false;
      if (!unknowns.has(input)) unknowns.set(input, circuit.and(most, circuit.input("at that moment")));
      return unknowns.get(input) as Literal;
    };
    const result = circuit.substitute(condition, standIn);
    if (isTimeless) this.timeless.set(condition, result);
    return result;
  }
}
