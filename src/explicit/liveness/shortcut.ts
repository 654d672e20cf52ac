/** Settles a `recoverable` property with reduced searches, where that can be done. docs/progress.md has the argument. */
import { type Recovery, recoveryOf } from "../../analysis/recovery.js";
import type { Instance } from "../../model/instance.js";
import type { Action, ProgressProperty } from "../../model/protocol.js";
import type { Counterexample, Move } from "../../model/trace.js";
import { maskOf } from "../layout.js";
import { compileSteps, slotsFor } from "../machine.js";
import { compileForgetting } from "../reductions/forget.js";
import type { Staging } from "../reductions/staged.js";
import { retrace } from "../retrace.js";
import { blueprintFor, type Search, type SearchOptions, search } from "../search.js";
import { StoreFull } from "../store.js";
import { System } from "../system.js";
import { Components, ESCAPE, pathToBottom, SKIP } from "./components.js";
import { compileProperty, type Finding } from "./judge.js";
import { Unfolding } from "./unfolding.js";
import { Witness } from "./witness.js";

/** After this many states that only looked stuck, the whole graph is the better way. */
const MOST_FALSE_ALARMS = 20;

/** Calls `visit` with a state, and with each that the crashes can lead to from it. */
function crashesOf(
  { layout }: System,
  { crashes }: Recovery,
): (state: Int32Array, visit: (state: Int32Array, moves: Move[]) => void) => void {
  const steps = compileSteps(layout, slotsFor(layout, crashes));
  return (start, visit) => {
    const descend = (state: Int32Array, first: number, moves: Move[]): void => {
      visit(state, moves);
      for (let slot = first; slot < steps.slots.length; slot++) {
        let crashed: Int32Array | undefined;
        const successor = (): void => {
          crashed = steps.next.slice();
        };
        steps.current.set(state);
        steps.run[slot]({ successor, rangeError: () => undefined, overflow: () => undefined });
        if (crashed) descend(crashed, slot + 1, [...moves, { ...steps.groundAction(slot), choices: new Map() }]);
      }
    };
    descend(start, 0, []);
  };
}

/** The reduced system without faults, and a way to turn a stored state into one that has no more than any real one. */
function continuationOf(
  { blueprint }: System,
  { padded }: Recovery,
): { system: System; strip: (state: Int32Array) => void } {
  const staging = blueprint.staging as Staging;
  const rules = (actions: readonly Action[]): Action[] => actions.filter(({ fault }) => !fault);
  const protocol = { ...blueprint.protocol, actions: rules(blueprint.protocol.actions) };
  const system = new System({ ...blueprint, protocol, staging: { ...staging, eager: rules(staging.eager) } });
  const { width, positions } = system.layout.fields[staging.stage.id];
  const cells = padded.map((table) => ({ table, key: -1 }));
  const clear = compileForgetting(system.layout, staging.stage, [{ cells, stale: [], tallied: [] }]);
  const strip = (state: Int32Array): void => {
    state[positions[0] >> 5] &= ~(maskOf(width) << positions[0]);
    clear(state);
  };
  return { system, strip };
}

class Shortcut {
  private readonly instance: Instance;
  private readonly property: ProgressProperty;
  private readonly history: Search;
  private plain: System | undefined;

  constructor(instance: Instance, property: ProgressProperty, history: Search) {
    this.instance = instance;
    this.property = property;
    this.history = history;
  }

  examine(recovery: Recovery, deadline: number): Finding | undefined {
    const { history, property } = this;
    const { system, strip } = continuationOf(history.system, recovery);
    const { premise, goal } = compileProperty(system.layout, property);
    const withCrashes = crashesOf(system, recovery);
    const packed = new Int32Array(system.layout.words);
    let [finding, alarms]: [Finding, number] = ["vacuous", 0];
    for (const values of this.instance.combinations(property.parameters)) {
      const gate = (state: Int32Array, slot: number): number | undefined => {
        system.eager?.close(state, slot);
        if (property.parameters.length === 0) system.represent(state);
        else system.forget?.(state);
        return goal(state, values) ? ESCAPE : undefined;
      };
      const graph = new Unfolding(system, history.store.spareBytes / 2, gate);
      const components = new Components(graph);
      for (let stored = 0; stored < history.store.size; stored++) {
        if (alarms > MOST_FALSE_ALARMS || (stored % 256 === 0 && performance.now() > deadline)) return undefined;
        const suspects: Move[][] = [];
        withCrashes(history.store.read(stored, packed), (state, crashes) => {
          if (!premise(state, values)) return;
          finding = "holds";
          const least = state.slice();
          strip(least);
          if (gate(least, -1) !== ESCAPE && !components.escapes(graph.add(least))) suspects.push(crashes);
        });
        const found = suspects.length > 0 ? this.confirm(stored, recovery) : undefined;
        if (found) return { explain: () => found };
        alarms += suspects.length;
      }
    }
    return alarms > 0 ? undefined : finding;
  }

  /** Searches without reductions from a real state that a stored one stands for, after any crashes. */
  private confirm(stored: number, recovery: Recovery): Counterexample | undefined {
    const { instance, property, history } = this;
    const { room } = history.system.blueprint;
    this.plain ??= new System({ ...blueprintFor(instance, { symmetry: false, invariants: [] }), room }, instance);
    const { plain } = this;
    const { start, moves } = retrace(history.system, instance, history.store.pathTo(stored), false, [property.premise]);
    const { premise, goal } = compileProperty(plain.layout, property);
    let found: Counterexample | undefined;
    crashesOf(plain, recovery)(plain.layout.encode(new Witness(instance, { start, moves }).state), (state, crashes) => {
      for (const values of instance.combinations(property.parameters)) {
        if (found || !premise(state, values) || goal(state, values)) continue;
        const graph = new Unfolding(plain, history.store.spareBytes / 2, (next, slot) =>
          plain.machine.slots[slot].action.fault ? SKIP : goal(next, values) ? ESCAPE : undefined,
        );
        const path = pathToBottom(graph, graph.add(state));
        if (!path || graph.hasOverflowed) continue;
        const stem = path.slice(1).map((node) => ({ state: graph.stateAt(node) }));
        found = new Witness(instance, { start, moves: [...moves, ...crashes] }).finish(plain, property, values, stem);
      }
    });
    return found;
  }
}

/** `undefined` if only the whole graph can tell. The protocol must be known to keep within its ranges. */
export function examineByShortcut(
  instance: Instance,
  property: ProgressProperty,
  options: SearchOptions,
): Finding | undefined {
  const deadline = performance.now() + (options.maxMilliseconds ?? Infinity);
  const recovery = recoveryOf(instance, property);
  const { reductions } = recovery;
  if (!reductions.order && reductions.eager.length === 0) return undefined;
  const history = search(recovery.instance, { ...options, invariants: [], reductions });
  try {
    return history.ending?.kind === "exhausted"
      ? new Shortcut(instance, property, history).examine(recovery, deadline)
      : undefined;
  } catch (error) {
    if (error instanceof StoreFull) return undefined;
    throw error;
  }
}
