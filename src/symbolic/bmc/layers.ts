/**
 * Unrolls an instance in layers. A layer offers every ground action once, in a fixed order.
 *
 * In normal form, an action fires after the first layer only if something that it depends on has fired since its
 * slot in the layer before, and only if it changes the state. Any execution can be brought into that form without
 * growing longer or changing its last state. Properties are tested on the last state alone; since any action may
 * stay idle, every reachable state is the last of some execution, and no reordering can hide it.
 */

import { sum } from "../../model/collections.js";
import { blocksOf } from "../../model/expressions.js";
import { expectedCopies, requireGroundable } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Message, Property, Sort, Statement, Table } from "../../model/protocol.js";
import type { Path } from "../../model/trace.js";
import { Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Model, Solver } from "../../smt/circuits/solver.js";
import { Effect } from "../encoding/effect.js";
import { Encoder } from "../encoding/encoder.js";
import { initialCells } from "../encoding/initial.js";
import { cellsIn, type SymbolicState, stateIn } from "../encoding/state.js";
import { constant, Values } from "../encoding/values.js";
import { type Dependence, dependencies } from "./dependence.js";
import { schedule } from "./schedule.js";
import type { LayerSlot } from "./stages.js";
import { SymmetryBreaker } from "./symmetry-breaking.js";

export interface Layer {
  /** Must hold: each action that fires is enabled, and in normal form. */
  rules: Literal;
  /** For each slot, whether its action fires. */
  fires: Literal[];
  /** For each slot, whether its action fires and takes from a channel that some send would not have fitted in. */
  makesRoom: Literal[];
  /** The slots that can fire. */
  effects: { fires: Literal; effect: Effect; origin: Action }[];
  /** The state after this layer. */
  state: SymbolicState;
  /** An action in this layer or an earlier one left a range, which makes later states meaningless. */
  failed: Literal;
}

const GUESS_EFFORT = 3_000_000;

export class Unrolling {
  readonly circuit = new Circuit();
  /** The first entry is the initial state, and has no slots. */
  readonly layers: Layer[];
  private readonly instance: Instance;
  private readonly actions: LayerSlot[];
  /** For a table whose cells were seen to take new values after the first layer, the largest that they now may. */
  private readonly allowance = new Map<Table, number>();
  private dependsOn?: Dependence[][];
  private readonly symmetric: readonly Sort[];
  private breaker?: SymmetryBreaker;

  /** `extend` may leave out states that are renamings of others in the `symmetric` sorts. */
  constructor(instance: Instance, symmetric: readonly Sort[]) {
    requireGroundable(instance);
    this.symmetric = symmetric;
    this.instance = instance;
    this.actions = schedule(instance);
    const [state, rules] = initialCells(instance, this.circuit);
    this.layers = [
      {
        rules,
        fires: [],
        makesRoom: [],
        effects: [],
        state,
        failed: FALSE,
      },
    ];
  }

  /**
   * Adds a layer and asserts its rules.
   *
   * Most values that a later layer seems able to write are impossible, and they would multiply its size. So the layer
   * is first built on the guess that no cell takes a new value, and kept only if Z3 proves the guess.
   */
  extend(solver: Solver): Layer {
    if (this.layers.length === 2) {
      this.breaker = new SymmetryBreaker(this.instance, this.symmetric, this.actions, this.dependencies());
      solver.assert(this.breaker.constrain(this.circuit, this.layers[1].fires));
    }
    if (this.layers.length === 1) solver.assert(this.layers[0].rules);
    for (;;) {
      const { layer, escapes } = this.build(this.layers.length > 1);
      solver.assert(layer.rules);
      const escapesAnywhere = this.circuit.any([...escapes.values()]);
      const answer =
        escapesAnywhere === FALSE
          ? "unsat"
          : solver.check([escapesAnywhere], Math.max(GUESS_EFFORT, solver.effortSpent));
      if (answer === "unsat") {
        solver.assert(this.breaker?.constrain(this.circuit, layer.fires) ?? TRUE);
        return this.keep(layer);
      }
      const model = answer === "sat" ? solver.model() : () => true;
      for (const [table, leaves] of escapes) if (model(leaves)) this.allowMore(table);
      solver.assert(not(this.circuit.any(layer.fires)));
    }
  }

  /** Adds a layer without asking a solver. The caller must assert its rules, and the initial state's. */
  addLayer(): Layer {
    return this.keep(this.build(false).layer);
  }

  private dependencies(): Dependence[][] {
    this.dependsOn ??= dependencies(this.instance, this.actions);
    return this.dependsOn;
  }

  /** A channel first gains new messages only, because copies are rare and make every count on it harder. The monitor gains one call at a time. */
  private allowMore(table: Table): void {
    if (table.kind === "variable" && table.monitors)
      return void this.allowance.set(table, (this.allowance.get(table) ?? -1) + 1);
    const isFirstStep = table.kind === "message" && !this.allowance.has(table);
    this.allowance.set(table, isFirstStep ? expectedCopies(this.instance, table) : Infinity);
  }

  private keep(layer: Layer): Layer {
    this.layers.push(layer);
    return layer;
  }

  /** `escapes` says, for each confined table, when an action that could fire would give it a value that is not allowed. */
  private build(confined: boolean): { layer: Layer; escapes: Map<Table, Literal> } {
    const { circuit, instance } = this;
    const previous = this.layers[this.layers.length - 1];
    const state = previous.state.map((cells) => cells.slice());
    const [rules, fires, makesRoom, failures]: Literal[][] = [[], [], [], [previous.failed]];
    const effects: Layer["effects"] = [];
    const escapes = new Map<Table, Literal>();
    const dependsOn = this.layers.length > 1 ? this.dependencies() : undefined;
    for (const [slot, { action, args, origin }] of this.actions.entries()) {
      const since = dependsOn?.[slot].map(({ on, onlyForRoom }) => {
        const latest = on < slot ? { fires, makesRoom } : previous;
        return (onlyForRoom ? latest.makesRoom : latest.fires)[on];
      });
      const prompted = since ? circuit.any(since) : TRUE;
      fires.push(FALSE);
      makesRoom.push(FALSE);
      if (prompted === FALSE) continue;
      const label = `layer ${this.layers.length}: ${action.name}(${args.join(", ")})`;
      const effect = new Effect(
        { instance, circuit },
        state,
        action,
        args.map((arg) => (arg === undefined ? arg : constant(arg))),
        label,
      );
      const conditions = [circuit.and(prompted, effect.enabled)];
      for (const table of confined ? effect.writtenTables : []) {
        const leaves = effect.confine(table, this.allowance.get(table) ?? -Infinity);
        escapes.set(table, circuit.or(escapes.get(table) ?? FALSE, circuit.and(conditions[0], leaves)));
        conditions.push(not(leaves));
      }
      const allowed = circuit.all([...conditions, circuit.or(effect.fails, effect.changesState())]);
      if (allowed === FALSE) continue;
      fires[slot] = circuit.input(label);
      rules.push(circuit.implies(fires[slot], allowed));
      failures.push(circuit.and(fires[slot], effect.fails));
      makesRoom[slot] = circuit.and(fires[slot], this.isNearlyFull(action.receives?.message, state));
      effect.applyTo(state, fires[slot]);
      effects.push({ fires: fires[slot], effect, origin });
    }
    return {
      layer: { rules: circuit.all(rules), fires, makesRoom, effects, state, failed: circuit.any(failures) },
      escapes,
    };
  }

  private isNearlyFull(message: Message | undefined, state: SymbolicState): Literal {
    if (!message?.capacity) return FALSE;
    const { instance } = this;
    const mostSent = (statements: readonly Statement[]): number =>
      sum(
        statements.map((each) => {
          if (each.kind === "send") return each.message === message ? instance.combinationCount(each.binders) : 0;
          const inner = Math.max(0, ...blocksOf(each).map(mostSent));
          return each.kind === "for" && inner > 0 ? inner * instance.combinationCount(each.binders) : inner;
        }),
      );
    const burst = Math.max(...instance.protocol.actions.map(({ body }) => mostSent(body)));
    const roomy = Math.max(-1, instance.constant(message.capacity) - burst);
    return not(new Values(this.circuit).atMost(cellsIn(instance, state, message), [constant(roomy)]));
  }

  holds(property: Property, layer: number): Literal {
    return new Encoder(this.instance, this.circuit, this.layers[layer].state).test(property.formula);
  }

  violated(properties: readonly Property[], layer: number): Literal {
    return this.circuit.any([
      this.layers[layer].failed,
      ...properties.map((property) => not(this.holds(property, layer))),
    ]);
  }

  /** Whether each action fires, up to the end of a layer. */
  firings(layer: number): Literal[] {
    return this.effectsUpTo(layer).map(({ fires }) => fires);
  }

  /** At most `depth` actions fire. Like actions are added up first, because violations need so many of each kind. */
  within(depth: number, layer: number): Literal {
    const { circuit } = this;
    const total = (numbers: Literal[][]): Literal[] => circuit.unarySum(numbers, depth + 1);
    const kinds = new Map<string, Literal[][]>();
    for (const [slot, { action, args }] of this.actions.entries()) {
      const firings = this.layers.slice(1, layer + 1).map(({ fires }) => fires[slot]);
      const distinctive = action.parameters.map(({ type }, at) =>
        type.kind === "sort" && type.sort.ordered ? args[at] : 0,
      );
      const kind = `${action.name} ${distinctive}`;
      const count = total(firings.filter((fires) => fires !== FALSE).map((fires) => [fires]));
      if (!kinds.get(kind)?.push(count)) kinds.set(kind, [count]);
    }
    return not(total([...kinds.values()].map(total))[depth] ?? FALSE);
  }

  pathIn(model: Model, layer: number): Path {
    const moves = this.effectsUpTo(layer).flatMap(({ fires, effect, origin }) =>
      model(fires) ? [{ ...effect.moveIn(model), action: origin }] : [],
    );
    return { start: stateIn(this.instance, this.layers[0].state, model), moves };
  }

  private effectsUpTo(layer: number): Layer["effects"] {
    return this.layers.slice(0, layer + 1).flatMap(({ effects }) => effects);
  }
}
