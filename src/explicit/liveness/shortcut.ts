/** Settles a `recoverable` property with reduced searches, where that can be done. docs/progress.md has the argument. */

import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Action, ProgressProperty } from "../../model/protocol.js";
import type { Counterexample, Move, State } from "../../model/trace.js";
import { stepsFrom } from "../../semantics/interpreter.js";
import { type Recovery, recoveryOf, withReceipts } from "../../transforms/reductions/recovery.js";
import { staged } from "../../transforms/reductions/staged.js";
import { diskAdvice, memoryAdvice } from "../advice.js";
import { maskOf } from "../compile/layout.js";
import { compileSteps, slotsFor } from "../compile/machine.js";
import { compileForgetting } from "../reductions/forget.js";
import { retrace } from "../search/retrace.js";
import { blueprintFor, type Search, type SearchOptions, search } from "../search/search.js";
import { System } from "../search/system.js";
import { StoreFull } from "../store/store.js";
import { Components, ESCAPE, pathToBottom, SKIP } from "./components.js";
import { compileProperty, type Finding } from "./judge.js";
import { Unfolding } from "./unfolding.js";
import { Witness } from "./witness.js";

/** After this many states that only looked stuck, no more are put to the test. */
const MOST_FALSE_ALARMS = 20;

/** Calls `visit` with a state, and with each that the crashes can lead to from it. */
function crashesOf(
  { layout }: System,
  crashes: readonly Action[],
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
  { instance, onward, padded }: Recovery,
): { system: System; strip: (state: Int32Array) => void } {
  const rules = (actions: readonly Action[]): Action[] => actions.filter(({ fault }) => !fault);
  const staging = staged(instance, { ...onward, eager: rules(onward.eager), ordinary: rules(onward.ordinary) });
  const system = new System({ ...blueprint, protocol: staging.protocol, staging });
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
  /** The last stage with a state that looked stuck, or -1. */
  doubtfulStage = -1;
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
    const withCrashes = crashesOf(system, recovery.reductions.crashes);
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
        if (stored % 256 === 0 && performance.now() > deadline) return undefined;
        let isSuspect = false;
        withCrashes(history.store.read(stored, packed), (state) => {
          if (!premise(state, values)) return;
          finding = "holds";
          const least = state.slice();
          strip(least);
          if (gate(least, -1) !== ESCAPE && !components.escapes(graph.add(least))) isSuspect = true;
        });
        if (!isSuspect) continue;
        const found = ++alarms <= MOST_FALSE_ALARMS ? this.confirm(stored, recovery) : undefined;
        if (found) return { explain: () => found };
        this.doubtfulStage = Math.max(this.doubtfulStage, system.layout.decode(packed).at(-1)?.[0] ?? 0);
      }
    }
    return alarms > 0 ? undefined : finding;
  }

  /** Searches without reductions from a real state that a stored one stands for, after any crashes and losses. */
  private confirm(stored: number, recovery: Recovery): Counterexample | undefined {
    const { instance, property, history } = this;
    const { room } = history.system.blueprint;
    this.plain ??= new System({ ...blueprintFor(instance, { symmetry: false, invariants: [] }), room }, instance);
    const { plain } = this;
    const { start, moves } = retrace(history.system, instance, history.store.pathTo(stored), false, [property.premise]);
    const { premise, goal } = compileProperty(plain.layout, property);
    const real = new Witness(instance, { start, moves });
    const crashSets: Move[][] = [];
    crashesOf(plain, recovery.reductions.crashes)(plain.layout.encode(real.state), (_, crashes) =>
      crashSets.push(crashes),
    );
    const allLosses = lossesIn(instance, real.state, recovery.reductions.losses);
    for (const crashes of crashSets.sort((a, b) => a.length - b.length)) {
      for (const values of instance.combinations(property.parameters)) {
        const stuckAfter = (losses: Move[]): (() => Counterexample) | undefined => {
          const witness = new Witness(instance, { start, moves: [...moves, ...losses, ...crashes] });
          const state = plain.layout.encode(witness.state);
          if (!premise(state, values) || goal(state, values)) return undefined;
          const graph = new Unfolding(plain, history.store.spareBytes / 2, (next, slot) =>
            plain.machine.slots[slot].action.fault ? SKIP : goal(next, values) ? ESCAPE : undefined,
          );
          const stem = pathToBottom(graph, graph.add(state))
            ?.slice(1)
            .map((node) => ({ state: graph.stateAt(node) }));
          return stem && !graph.hasOverflowed ? () => witness.finish(plain, property, values, stem) : undefined;
        };
        if (!stuckAfter(allLosses)) continue;
        let needed = allLosses;
        for (const loss of allLosses) {
          const fewer = needed.filter((other) => other !== loss);
          if (stuckAfter(fewer)) needed = fewer;
        }
        return stuckAfter(needed)?.();
      }
    }
    return undefined;
  }
}

/** The steps that empty the channels of these losses. */
function lossesIn(instance: Instance, from: State, losses: readonly Action[]): Move[] {
  const moves: Move[] = [];
  for (let state = from; ; ) {
    const [next] = stepsFrom(instance, state, losses);
    if (!next) return moves;
    moves.push(next.move);
    state = next.state;
  }
}

/**
 * `undefined` if only the whole graph can tell. The protocol must be known to keep within its ranges.
 * `onReliance` hears of each search that the finding may rest on.
 */
export function examineByShortcut(
  instance: Instance,
  property: ProgressProperty,
  options: SearchOptions,
  onReliance?: (history: Search) => void,
): Finding | undefined {
  const deadline = performance.now() + (options.maxMilliseconds ?? Infinity);
  const earlier = options.checkpoint?.note(`shortcut ${property.name}`, { doubtfulStage: -1 }) ?? { doubtfulStage: -1 };
  const look = (recovery: Recovery): [Finding | undefined, doubtfulStage: number] => {
    const purpose = `${property.name} ${earlier.doubtfulStage}`;
    const history = search(recovery.instance, { ...options, purpose, invariants: [], reductions: recovery.reductions });
    const shortcut = new Shortcut(instance, property, history);
    if (history.ending?.kind === "memory") throw new StoreFull();
    if (history.ending?.kind === "disk") throw new LimitError(diskAdvice(history.ending.problem));
    if (history.ending?.kind !== "exhausted") return [undefined, -1];
    const finding = shortcut.examine(recovery, deadline);
    if (typeof finding !== "object") onReliance?.(history);
    return [finding, shortcut.doubtfulStage];
  };
  const recovery = recoveryOf(instance, property);
  const { order, eager } = recovery.reductions;
  if (!order && eager.length === 0) return undefined;
  try {
    const [finding, stage] = earlier.doubtfulStage < 0 ? look(recovery) : [undefined, earlier.doubtfulStage];
    earlier.doubtfulStage = stage;
    const closer = !finding && stage >= 0 && performance.now() < deadline && withReceipts(recovery, stage);
    return closer ? look(closer)[0] : finding;
  } catch (error) {
    if (!(error instanceof StoreFull)) throw error;
    // A run with more memory is to go on with this search, which the whole graph would replace in the checkpoint.
    if (options.checkpoint)
      throw new LimitError(`the invariants hold, but for ${property.name} ${memoryAdvice(options.maxBytes, false)}`);
  }
  return undefined;
}
