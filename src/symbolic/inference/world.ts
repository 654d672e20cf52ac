/** One instance as inference sees it: atoms as circuits over any state, and sampled states to test clauses on. */

import type { Instance } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";
import type { State } from "../../model/trace.js";
import { FALSE, gateOf, type Literal, TRUE } from "../../smt/circuits/circuit.js";
import { flipOf, lazyModel, Simulation } from "../../smt/circuits/simulation.js";
import type { Model } from "../../smt/circuits/solver.js";
import type { Environment } from "../encoding/values.js";
import { constant, is, type Value } from "../encoding/values.js";
import { InductionStep } from "../induction/obligations.js";
import { type Snapshot, System } from "../induction/system.js";
import type { Atom, Clause, Context, Frame } from "./vocabulary.js";

/** Values for a context's variables, and the messages that must be present for them. */
export interface Binding {
  values: number[];
  present: Literal[];
}

export class World {
  readonly instance: Instance;
  readonly system: System;
  readonly step: InductionStep;
  readonly state: Snapshot;
  private readonly grounded = new Map<Atom, Map<number | string, Literal>>();
  /** Atoms of different contexts that differ only in their variables share one entry. */
  private readonly shapes = new Map<string, Map<number | string, Literal>>();
  private readonly frameBindings = new Map<Frame, Binding[]>();

  constructor(instance: Instance, lemmas: readonly Property[]) {
    this.instance = instance;
    this.system = new System(instance, [...instance.protocol.invariants, ...lemmas]);
    this.step = new InductionStep(this.system, 1);
    this.state = this.step.states[0];
  }

  atom(context: Context, atom: Atom, values: number[]): Literal {
    let key: number | string = 0;
    for (const at of atom.uses)
      key =
        typeof key === "number" && key < 2 ** 20 && values[at] >>> 10 === 0
          ? key * 1024 + values[at]
          : `${key} ${values[at]}`;
    let known = this.grounded.get(atom);
    if (!known) {
      const shape = structureKey(
        atom.formula,
        atom.uses.map((at) => context.variables[at]),
      );
      known = this.shapes.get(shape) ?? new Map();
      this.shapes.set(shape, known);
      this.grounded.set(atom, known);
    }
    let literal = known.get(key);
    if (literal === undefined) {
      const environment: Environment = new Map(atom.uses.map((at) => [context.variables[at], constant(values[at])]));
      literal = this.state.encoder.test(atom.formula, environment);
      known.set(key, literal);
    }
    return literal;
  }

  /** The ways to bind a context whose messages each pass `isPossible`. */
  bindings(context: Context, isPossible: (present: Literal) => boolean): Binding[] {
    const { variables } = context;
    const firsts = variables.map((variable) => variables.indexOf(variable));
    return context.frames.reduce<Binding[]>(
      (partial, frame) => {
        const options = this.bindingsOf(frame).filter(({ present }) => present.every(isPossible));
        return partial.flatMap((first) =>
          options
            .filter(({ values }) =>
              values.every((value, at) => (first.values[firsts[first.values.length + at]] ?? value) === value),
            )
            .map(({ values, present }) => ({
              values: [...first.values, ...values],
              present: [...first.present, ...present],
            })),
        );
      },
      [{ values: [], present: [] }],
    );
  }

  private bindingsOf(frame: Frame): Binding[] {
    const { message } = frame;
    const known =
      this.frameBindings.get(frame) ??
      this.instance.combinations(frame.variables).map((values) => ({
        values,
        present: message
          ? [this.state.encoder.isFilled(message, this.instance.cellOf(message, values.slice(0, message.keys.length)))]
          : [],
      }));
    this.frameBindings.set(frame, known);
    return known;
  }

  /** The inputs that stand for the state's cells. With all of them false, the state is the initial one. */
  stateInputs(): number[] {
    return this.state.cells.flat().flatMap((value) => [...value.values()].slice(1).map(gateOf));
  }
}

/** States of one world, packed so that a clause is tested on 32 of them at a time. Spare lanes hold the initial state. */
export class Bank {
  readonly world: World;
  private readonly words: number;
  private readonly inputs = new Map<number, Int32Array>();
  private readonly simulation: Simulation;
  private readonly occurring = new Map<Context, Binding[]>();

  constructor(world: World, states: State[]) {
    this.world = world;
    this.words = Math.ceil(states.length / 32);
    const initial = world.state.cells.map((cells) =>
      Int32Array.from(cells, (cases) => cases.keys().next().value as number),
    );
    // A number of copies that a cell cannot tell apart counts as the most that it can.
    const caseOf = (cases: Value, value: number): Literal => cases.get(value) ?? is(cases, Math.max(...cases.keys()));
    for (const [lane, state] of states.entries()) {
      for (let table = 0; table < state.length; table++) {
        for (let cell = 0, values = state[table]; cell < values.length; cell++) {
          if (values[cell] !== initial[table][cell])
            this.column(gateOf(caseOf(world.state.cells[table][cell], values[cell])))[lane >> 5] |= 1 << lane;
        }
      }
    }
    this.simulation = new Simulation(world.system.circuit, this.words, this.inputs);
  }

  private column(input: number): Int32Array {
    if (!this.inputs.has(input)) this.inputs.set(input, new Int32Array(this.words));
    return this.inputs.get(input) as Int32Array;
  }

  /** The first lane in which all the literals hold, or -1. */
  private laneWith(literals: Literal[]): number {
    const columns = literals.map((literal) => this.simulation.column(literal));
    for (let word = 0; word < this.words; word++) {
      let lanes = -1;
      for (let at = 0; at < literals.length && lanes !== 0; at++) lanes &= columns[at][word] ^ flipOf(literals[at]);
      if (lanes !== 0) return 32 * word + 31 - Math.clz32(lanes & -lanes);
    }
    return -1;
  }

  /** A state and a binding that break the clause. */
  counterexample({ context, literals }: Clause): { model: Model; values: number[] } | undefined {
    const bindings =
      this.occurring.get(context) ?? this.world.bindings(context, (present) => this.laneWith([present]) >= 0);
    this.occurring.set(context, bindings);
    for (const { values, present } of bindings) {
      const failures = literals.map(({ atom, positive }) => this.world.atom(context, atom, values) ^ Number(positive));
      const lane = failures.includes(FALSE)
        ? -1
        : this.laneWith([...present, ...failures.filter((failure) => failure !== TRUE)]);
      if (lane < 0) continue;
      const isTrue = (input: number): boolean => (((this.inputs.get(input)?.[lane >> 5] ?? 0) >> lane) & 1) === 1;
      return { model: lazyModel(this.world.system.circuit, isTrue), values };
    }
    return undefined;
  }
}
