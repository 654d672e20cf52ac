/** Evaluates a circuit on many inputs at once, one bit of each word for each. */
import { type Circuit, type Gate, gateOf, type Literal, not } from "./circuit.js";
import type { Model } from "./solver.js";

type Compound = Extract<Gate, { inputs: Literal[] }>;

/** XOR a gate's word with this to get the literal's. */
export const flipOf = (literal: Literal): number => -(literal & 1);

/** The lanes in which a compound gate is true, given its inputs' words. */
function combine(gate: Compound, wordOf: (at: number) => number, counters: Int32Array): number {
  const { inputs } = gate;
  if (gate.kind === "and") {
    let word = -1;
    for (let at = 0; at < inputs.length && word !== 0; at++) word &= wordOf(at);
    return word;
  }
  const reached = gate.bound < counters.length ? counters.fill(0, 0, gate.bound + 1) : new Int32Array(gate.bound + 1);
  reached[0] = -1;
  for (let at = 0; at < inputs.length; at++) {
    const word = wordOf(at);
    for (let total = gate.bound; total > 0; total--)
      reached[total] |= reached[Math.max(0, total - gate.weights[at])] & word;
  }
  return reached[gate.bound];
}

const COUNTERS = new Int32Array(64);

/** Gates are simulated when first asked for, by recursion, so this is for shallow circuits. */
export class Simulation {
  private readonly circuit: Circuit;
  private readonly columns: Map<number, Int32Array>;
  private readonly zeros: Int32Array;

  /** `inputs` holds a column for each input that is true in some lane. */
  constructor(circuit: Circuit, words: number, inputs: Map<number, Int32Array>) {
    this.circuit = circuit;
    this.columns = new Map(inputs);
    this.zeros = new Int32Array(words);
  }

  /** The column of a literal's gate, whatever the literal's sign. */
  column(literal: Literal): Int32Array {
    const gate = this.circuit.gates[gateOf(literal)];
    const known = this.columns.get(gateOf(literal));
    if (known || !("inputs" in gate)) return known ?? this.zeros;
    const parts = gate.inputs.map((input) => this.column(input));
    const column = new Int32Array(this.zeros.length).fill(-1);
    if (gate.kind === "and") {
      for (const [at, part] of parts.entries()) {
        const flip = flipOf(gate.inputs[at]);
        for (let word = 0; word < column.length; word++) column[word] &= part[word] ^ flip;
      }
    } else {
      for (let word = 0; word < column.length; word++)
        column[word] = combine(gate, (at) => parts[at][word] ^ flipOf(gate.inputs[at]), COUNTERS);
    }
    this.columns.set(gateOf(literal), column);
    return column;
  }
}

/** A model that evaluates only the gates that it is asked about. For shallow circuits. */
export function lazyModel(circuit: Circuit, isTrue: (input: number) => boolean): Model {
  // For each gate: 1 if it is true, -1 if it is false, and 0 until it is asked about. The circuit may grow meanwhile.
  let known = new Int8Array(circuit.gates.length);
  const model = (literal: Literal): boolean => {
    const id = gateOf(literal);
    if (id >= known.length) {
      const longer = new Int8Array(2 * id);
      longer.set(known);
      known = longer;
    }
    let value = known[id] === 1;
    if (known[id] === 0) {
      const gate = circuit.gates[id];
      if (gate.kind === "and") value = gate.inputs.every(model);
      else if (gate.kind === "atLeast")
        value =
          gate.inputs.reduce((total, input, at) => total + (model(input) ? gate.weights[at] : 0), 0) >= gate.bound;
      else value = id > 0 && isTrue(id);
      known[id] = value ? 1 : -1;
    }
    return value !== Boolean(literal & 1);
  };
  return model;
}

/** Turns off as many of the `optional` inputs as it can, one at a time, while `required` stays true. */
export function sparseModel(circuit: Circuit, model: Model, required: Literal, optional: number[]): Model {
  const cone = circuit.cone([required]);
  const words = new Int32Array(circuit.gates.length);
  const isOn = new Set([...optional, ...cone].filter((id) => circuit.gates[id].kind === "input" && model(2 * id)));
  const compound = cone.filter((id) => circuit.gates[id].kind !== "input");
  let inputs: Literal[] = [];
  const wordOf = (at: number): number => words[inputs[at] >> 1] ^ flipOf(inputs[at]);
  for (let before = Infinity; isOn.size < before; ) {
    before = isOn.size;
    // Lane i turns off the first i + 1 candidates, so one pass finds the first that is needed.
    for (const candidates = optional.filter((id) => isOn.has(id)); candidates.length > 0; ) {
      const batch = candidates.slice(0, 32);
      for (const id of isOn) words[id] = -1;
      for (const [lane, id] of batch.entries()) words[id] = ~(-1 << lane);
      for (const id of compound) {
        const gate = circuit.gates[id] as Compound;
        inputs = gate.inputs;
        words[id] = combine(gate, wordOf, COUNTERS);
      }
      const failing = words[gateOf(required)] ^ flipOf(not(required));
      const dropped = failing === 0 ? 32 : 31 - Math.clz32(failing & -failing);
      for (const id of candidates.splice(0, dropped + Number(dropped < 32)).slice(0, dropped)) {
        isOn.delete(id);
        words[id] = 0;
      }
    }
  }
  return lazyModel(circuit, (id) => isOn.has(id));
}
