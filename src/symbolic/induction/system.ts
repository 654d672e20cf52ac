/** An instance as a transition system over arbitrary states, which is what induction needs. */
import { symmetricSorts } from "../../analysis/symmetry.js";
import { countedByCopies } from "../../model/copies.js";
import { formulasOf } from "../../model/expressions.js";
import { expectedCopies, requireGroundable } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import { printValue } from "../../model/print.js";
import type { Action, Property, Sort, Table } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { Circuit, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Model } from "../../smt/circuits/solver.js";
import { type CopyBound, Effect, type Setting } from "../encoding/effect.js";
import { Encoder, initialCells, type SymbolicState } from "../encoding/encoder.js";
import { constant, is, knownValue, requireFewCases, Values, valueIn } from "../encoding/values.js";

/** One action with unknown arguments. */
export interface Attempt {
  effect: Effect;
  /** The action runs to its end, and `after` is the result. */
  succeeds: Literal;
  fails: Literal;
  overflows: Literal;
  after: Snapshot;
}

/** A symbolic state, with the formulas built on it so far. */
export class Snapshot {
  readonly cells: SymbolicState;
  readonly encoder: Encoder;
  private readonly known = new Map<Property, Literal>();

  constructor({ instance, circuit }: Setting, cells: SymbolicState) {
    this.cells = cells;
    this.encoder = new Encoder(instance, circuit, cells);
  }

  holds(property: Property): Literal {
    const literal = this.known.get(property) ?? this.encoder.test(property.formula);
    this.known.set(property, literal);
    return literal;
  }

  stateIn(model: Model): State {
    return this.cells.map((cells) => Int32Array.from(cells, (value) => valueIn(model, value)));
  }
}

export class System implements Setting {
  readonly instance: Instance;
  readonly circuit = new Circuit();
  readonly initial: Snapshot;
  /**
   * Where nothing counts copies, a cell says only "none" or "some", and a receive may leave some behind. That admits
   * extra executions and loses none. Elsewhere copies are exact, and staying within the bound must be proved.
   */
  readonly copyBound: CopyBound;
  private readonly symmetric: readonly Sort[];
  private readonly values = new Values(this.circuit);

  /** `properties` are all that will be asked about. */
  constructor(instance: Instance, properties: readonly Property[], extraCopies = 0) {
    requireGroundable(instance, properties);
    const exact = countedByCopies(instance.protocol.actions, formulasOf(properties));
    this.symmetric = symmetricSorts(instance.protocol, properties);
    this.instance = instance;
    this.copyBound = (message) =>
      exact.has(message)
        ? { most: expectedCopies(instance, message) + extraCopies, saturates: false }
        : { most: 1, saturates: true };
    this.initial = new Snapshot(this, initialCells(instance, this.circuit));
  }

  /** Any state at all, given that the literal holds. With every input false, it is the initial state. */
  anyState(): [Snapshot, Literal] {
    const { instance, values } = this;
    const constraints: Literal[] = [];
    const cells = instance.protocol.tables.map((table) => {
      const options = this.optionsOf(table);
      const label = (value: number): string => printValue(table.kind === "variable" ? table.type : undefined, value);
      const fresh = this.initial.cells[table.id].map((initial, cell) => {
        const first = knownValue(initial) as number;
        const name = `${table.kind === "variable" ? `${table.role.name}.` : ""}${table.name}(${instance.combination(table.keys, cell).join(", ")})`;
        const [value, wellFormed] = values.fresh(name, [first, ...options.filter((option) => option !== first)], label);
        constraints.push(wellFormed);
        return value;
      });
      if (table.kind === "message" && table.capacity)
        constraints.push(values.atMost(fresh, [constant(instance.constant(table.capacity))]));
      return fresh;
    });
    return [new Snapshot(this, cells), this.circuit.all(constraints)];
  }

  private optionsOf(table: Table): number[] {
    const { low, high } =
      table.kind === "variable" ? this.instance.range(table.type) : { low: 0, high: this.copyBound(table)?.most ?? 1 };
    requireFewCases(high - low + 1);
    return Array.from({ length: high - low + 1 }, (_, offset) => low + offset);
  }

  /** For each cell, that it has its initial value. */
  untouched(state: Snapshot): Literal[] {
    return state.cells.flatMap((cells, table) =>
      cells.map((value, cell) => is(value, knownValue(this.initial.cells[table][cell]) as number)),
    );
  }

  /** With `representative`, the first members of a symmetric sort stand for all. The rest of the query must be symmetric. */
  attempt(before: Snapshot, action: Action, label: string, representative: boolean): Attempt {
    const { circuit } = this;
    const proper: Literal[] = [];
    const args = action.parameters.map(({ name, type }, at) => {
      const isAlike = (other: (typeof action.parameters)[number]): boolean =>
        type.kind === "sort" && other.type.kind === "sort" && other.type.sort === type.sort;
      const most =
        representative && type.kind === "sort" && this.symmetric.includes(type.sort)
          ? action.parameters.slice(0, at + 1).filter(isAlike).length
          : Infinity;
      const options = this.instance.domain(type).filter((option) => option <= most);
      const [value, wellFormed] = this.values.fresh(`${label}${action.name} with ${name}`, options, (option) =>
        printValue(type, option),
      );
      proper.push(wellFormed);
      return value;
    });
    const effect = new Effect(this, before.cells, action, args, label + action.name);
    const cells = before.cells.map((table) => table.slice());
    effect.applyTo(cells, TRUE);
    const valid = circuit.all([...proper, effect.chosen]);
    return {
      effect,
      succeeds: circuit.all([valid, effect.completes, not(effect.overflows)]),
      fails: circuit.and(valid, effect.fails),
      overflows: circuit.and(valid, effect.overflows),
      after: new Snapshot(this, cells),
    };
  }

  /** One action of any kind, or none. `rules` must hold; the attempts say what could have gone wrong instead. */
  anyStep(before: Snapshot, label: string): { after: Snapshot; rules: Literal; attempts: Attempt[] } {
    const { circuit } = this;
    const attempts = this.instance.protocol.actions.map((action) => this.attempt(before, action, label, false));
    const fires = attempts.map(({ effect }) => circuit.input(label + effect.action.name));
    const cells = before.cells.map((table) => table.slice());
    for (const [at, { effect }] of attempts.entries()) effect.applyTo(cells, fires[at]);
    const rules = attempts.map(({ succeeds }, at) => circuit.implies(fires[at], succeeds));
    return { after: new Snapshot(this, cells), rules: circuit.all([...rules, circuit.atMost(1, fires)]), attempts };
  }

  differ(a: Snapshot, b: Snapshot): Literal {
    const same = a.cells.flatMap((cells, table) =>
      cells.map((value, cell) => this.values.equal(value, b.cells[table][cell])),
    );
    return not(this.circuit.all(same));
  }
}
