/** One thread's work on the states of a saturated search: storing their successors, and judging those. */
import type { Action, Property } from "../../model/protocol.js";
import type { Aim } from "../../semantics/message-sets.js";
import { Antichain, NO_ROOM } from "./antichain.js";
import type { Compiled } from "./compiled.js";
import { type Graph, STAGE } from "./graph.js";
import type { Renamings } from "./renaming.js";
import type { SharedMemo } from "./shared-memo.js";
import type { SharedWords } from "./shared-words.js";

/** What a state can show: that a property has a value, that a step leaves a range, that the order of ghosts matters, or just that it is reached. */
export type Goal = Aim | { kind: "ghosts" } | { kind: "arrival" };

export class Expander {
  readonly compiled: Compiled;
  readonly graph: Graph;
  readonly store: Antichain;
  readonly renamings: Renamings;
  readonly memos: readonly SharedMemo[];
  /** The `reachable` properties that no state has met yet. */
  readonly unmet: Set<Property>;
  private readonly next: Int32Array;

  constructor(compiled: Compiled, graph: Graph, renamings: Renamings) {
    this.compiled = compiled;
    this.graph = graph;
    this.renamings = renamings;
    this.store = new Antichain(graph, renamings);
    this.memos = [...graph.memos, ...this.store.memos];
    this.unmet = new Set(compiled.decisions.reachables);
    this.next = new Int32Array(graph.width);
  }

  /** All that threads share, in the same order for each. */
  get arrays(): SharedWords[] {
    return [...this.memos.map(({ words }) => words), ...this.store.arrays];
  }

  /** Stores the successors of `state`, whose number is `index`. Returns how many it has, or `NO_ROOM`. */
  expand(index: number, state: Int32Array, onStored: (state: Int32Array, index: number) => void): number {
    const { graph, next } = this;
    const edges = graph.edgesFrom(state);
    for (const edge of edges) {
      graph.follow(state, edge, next);
      graph.saturate(next);
      const stored = this.store.add(next, next[STAGE], index);
      if (stored === NO_ROOM) return NO_ROOM;
      if (stored >= 0) onStored(next, stored);
    }
    return edges.length;
  }

  /** What the state itself shows, whatever its steps do. */
  goalsShownBy(state: Int32Array): Goal[] {
    const { graph } = this;
    const { judge, decisions } = this.compiled;
    const goals: Goal[] = [];
    for (const property of judge.having(graph, state, decisions.invariants, false))
      goals.push({ kind: "property", property, value: false });
    if (!judge.ghostsCommute(graph, state)) goals.push({ kind: "ghosts" });
    for (const property of judge.having(graph, state, this.unmet, true))
      goals.push({ kind: "property", property, value: true });
    return goals;
  }

  /** The rules that were enabled, or may have been on what is dead. */
  get possibleRules(): Set<Action> {
    const { steps, parts } = this.compiled;
    return new Set([...steps.fired, ...parts.processes.flatMap(({ lifetimes }) => [...lifetimes.overlooked])]);
  }

  /** Whether each of four reductions has had an effect, and then whether each rule is possible. */
  get usage(): boolean[] {
    const { graph, store, possibleRules } = this;
    const { pruner } = graph.views;
    const reductions = [graph.hasSaturated, store.hasSubsumed, pruner.hasClearedVariable, pruner.hasDroppedMessage];
    return [...reductions, ...this.compiled.decisions.actions.map((action) => possibleRules.has(action))];
  }

  /** Takes over the `usage` of another thread, or of an earlier run. */
  addUsage([saturated, subsumed, cleared, dropped, ...rules]: readonly boolean[]): void {
    const { graph, store } = this;
    const { steps, decisions } = this.compiled;
    graph.hasSaturated ||= saturated;
    store.hasSubsumed ||= subsumed;
    graph.views.pruner.hasClearedVariable ||= cleared;
    graph.views.pruner.hasDroppedMessage ||= dropped;
    for (const [at, action] of decisions.actions.entries()) if (rules[at]) steps.fired.add(action);
  }
}
