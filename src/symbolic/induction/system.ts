/** An instance as a transition system over arbitrary states, which is what induction needs. */

import { symmetricSorts } from "../../analysis/symmetry.js";
import { sum } from "../../model/collections.js";
import { countedByCopies } from "../../model/copies.js";
import { cardinality, productOf } from "../../model/domains.js";
import { LimitError } from "../../model/errors.js";
import { formulasOf, isCompound, messagesOf, qualifiedName } from "../../model/expressions.js";
import { expectedCopies, reachableCapacity, requireGroundable } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import { queuedWith } from "../../model/links.js";
import { printValue } from "../../model/print.js";
import type { Action, Message, Property, Sort, Table, Type } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { grouped } from "../../model/wording.js";
import { Circuit, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Model } from "../../smt/circuits/solver.js";
import { type CopyBound, Effect, type Setting } from "../encoding/effect.js";
import { Encoder } from "../encoding/encoder.js";
import { initialCells } from "../encoding/initial.js";
import { areQueues, holdsAtMost, possibleLinks } from "../encoding/queues.js";
import { cellIn, cellsIn, type SymbolicState, stateIn } from "../encoding/state.js";
import { constant, is, knownValue, requireFewCases, type Value, Values } from "../encoding/values.js";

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
    return stateIn(this.encoder.instance, this.cells, model);
  }
}

/** A guess, which has to be proved. Without a capacity, it allows each message as often as it is expected, and `extra` more in all. */
function longestQueue(instance: Instance, message: Message, extra: number): number {
  const rooms = queuedWith(message).map((each) => reachableCapacity(instance, each));
  const expected = sum(queuedWith(message).map((each, at) => rooms[at] ?? expectedCopies(instance, each)));
  return expected + (rooms.includes(undefined) ? extra : 0);
}

export class System implements Setting {
  readonly instance: Instance;
  readonly circuit = new Circuit();
  readonly initial: Snapshot;
  /** Must hold for `initial` to be an initial state. */
  readonly startsProperly: Literal;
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
    this.copyBound = (message) => {
      if (message.positionKey !== undefined)
        return { most: longestQueue(instance, message, extraCopies), saturates: false };
      return exact.has(message)
        ? { most: expectedCopies(instance, message) + extraCopies, saturates: false }
        : { most: 1, saturates: true };
    };
    const [cells, startsProperly] = initialCells(instance, this.circuit);
    this.initial = new Snapshot(this, cells);
    this.startsProperly = startsProperly;
  }

  /** Any state at all, given that the literal holds. With every input false, it is the initial state. */
  anyState(): [Snapshot, Literal] {
    const { instance, values } = this;
    const constraints: Literal[] = [];
    const cells = instance.protocol.tables.map((table) => {
      const options = this.optionsOf(table);
      const label = (value: number): string => printValue(table.kind === "variable" ? table.type : undefined, value);
      const fresh: Value[] = [];
      for (const cell of this.cellsOf(table)) {
        const first = knownValue(cellIn(this.initial.cells, table, cell)) ?? options[0];
        const keys = instance
          .keysOf(table, cell)
          .map((key, at) => (isCompound(table.keys[at].type) ? printValue(table.keys[at].type, key) : key));
        const name = `${table.kind === "variable" ? qualifiedName(table) : table.name}(${keys.join(", ")})`;
        const [value, wellFormed] = values.fresh(name, [first, ...options.filter((option) => option !== first)], label);
        constraints.push(wellFormed);
        fresh[cell] = value;
      }
      if (table.kind === "message" && table.capacity && !table.isPerLink)
        constraints.push(values.atMost(fresh.filter(Boolean), [constant(instance.constant(table.capacity))]));
      return fresh;
    });
    const state = new Snapshot(this, cells);
    const { encoder } = state;
    for (const message of messagesOf(instance.protocol)) {
      const { positionKey, capacity, isPerLink } = message;
      if (positionKey !== undefined && queuedWith(message)[0] === message)
        constraints.push(areQueues(encoder, message));
      if (!capacity || !isPerLink) continue;
      for (const link of possibleLinks(encoder, message))
        constraints.push(holdsAtMost(encoder, message, link, instance.constant(capacity)));
    }
    return [state, this.circuit.all(constraints)];
  }

  /** A place in a queue goes up to the bound on its length. */
  private domainOf(type: Type): readonly number[] {
    const queue = messagesOf(this.instance.protocol).find(
      ({ keys, positionKey }) => keys[positionKey ?? -1]?.type === type,
    );
    return this.instance.domain(type).slice(0, queue && this.copyBound(queue)?.most);
  }

  /** An arbitrary state may hold any message, so here even an open-ended channel needs all its cells. */
  private cellsOf(table: Table): number[] {
    const { instance } = this;
    if (!instance.isOpenEnded(table)) return Array.from({ length: instance.fixedCells(table) }, (_, cell) => cell);
    const domains = table.keys.map(({ type }) => this.domainOf(type));
    if (domains.reduce((product, { length }) => product * length, 1) > LIMITS.cells)
      throw new LimitError(
        `induction needs every possible ${table.name}, and there are more than ${grouped(LIMITS.cells)}: use smaller parameters, or explore`,
      );
    return productOf(domains).map((keys) => instance.cellFor(table, keys));
  }

  /** The values that a cell of an arbitrary state may have. */
  optionsOf(table: Table): readonly number[] {
    const most = table.kind === "message" && table.positionKey === undefined ? (this.copyBound(table)?.most ?? 1) : 1;
    requireFewCases(table.kind === "variable" ? cardinality(this.instance, table.type) : most + 1);
    return table.kind === "variable"
      ? this.instance.domain(table.type)
      : Array.from({ length: most + 1 }, (_, copies) => copies);
  }

  /** For each cell, that it has its initial value. */
  untouched(state: Snapshot): Literal[] {
    return this.instance.protocol.tables.flatMap((table) =>
      table.kind === "variable" && table.isFree
        ? []
        : cellsIn(this.instance, state.cells, table).map((value, cell) =>
            is(value, knownValue(cellIn(this.initial.cells, table, cell)) as number),
          ),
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
      const options = this.domainOf(type).filter((option) => option <= most);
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
    const same = this.instance.protocol.tables.flatMap((table) =>
      cellsIn(this.instance, a.cells, table).map((value, cell) =>
        this.values.equal(value, cellIn(b.cells, table, cell)),
      ),
    );
    return not(this.circuit.all(same));
  }
}
