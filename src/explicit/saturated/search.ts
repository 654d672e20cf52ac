/** Goes through the states of a graph, and keeps those that no other covers. */

import { pool } from "../../model/pool.js";
import type { Property } from "../../model/protocol.js";
import { ReplayError } from "../../semantics/counterexample.js";
import type { Aim, Start } from "../../semantics/message-sets.js";
import { Integers } from "../store/edges.js";
import { Antichain } from "./antichain.js";
import { type Graph, STAGE } from "./graph.js";
import type { Edge } from "./reactions.js";
import type { Renamings } from "./renaming.js";
import type { Setup } from "./setup.js";

/** A way through a graph, with no renaming along it. `states` has one more item than `edges`. */
export interface Route {
  readonly graph: Graph;
  readonly start: Start;
  readonly edges: readonly Edge[];
  readonly states: readonly Int32Array[];
}

/** What a state can show: that a property has a value, that a step leaves a range, that the order of ghosts matters, or just that it is reached. */
export type Goal = Aim | { kind: "ghosts" } | { kind: "arrival" };

export function shows({ judge }: Setup, graph: Graph, state: Int32Array, goal: Goal): boolean {
  if (goal.kind === "arrival") return true;
  if (goal.kind === "range") return graph.failureIn(state) !== undefined;
  if (goal.kind === "ghosts") return !judge.ghostsCommute(graph, state);
  return judge.having(graph, state, [goal.property], goal.value).length > 0;
}

export function firstState(setup: Setup, graph: Graph, { state }: Start): Int32Array {
  const image = graph.imageOf(setup.widened(state), 0);
  graph.saturate(image);
  return image;
}

export interface Finding {
  readonly goal: Goal;
  readonly state: number;
}

const TRANSITIONS_BETWEEN_PAUSES = 128;

export class SaturatedSearch {
  readonly setup: Setup;
  readonly graph: Graph;
  readonly store: Antichain;
  readonly renamings: Renamings;
  transitions = 0;
  /** The `reachable` properties that no state has met yet. */
  readonly unmet: Set<Property>;
  /** For an initial state, the complement of its position among the starts. */
  readonly parents = new Integers();
  /** For each stage, the states that are yet to be expanded. */
  private readonly waiting: Integers[] = [];
  /** How many initial states it has visited, and then its place in `waiting`. */
  cursor = { starts: 0, stage: 0, at: 0 };
  private readonly findings: Finding[] = [];
  private readonly bytesBefore = pool().bytes;

  constructor(setup: Setup, graph: Graph, renamings: Renamings) {
    this.setup = setup;
    this.graph = graph;
    this.renamings = renamings;
    this.store = new Antichain(graph, renamings);
    this.unmet = new Set(setup.original.protocol.reachables);
  }

  get bytes(): number {
    return this.graph.bytes + this.store.bytes + 8 * this.parents.data.length + pool().bytes - this.bytesBefore;
  }

  get queued(): number {
    const { stage, at } = this.cursor;
    return this.waiting.reduce((total, { length }, each) => total + (each < stage ? 0 : length), -at);
  }

  /** Fills a search that has not run yet. */
  restore(words: Int32Array, links: Int32Array, parents: Int32Array): void {
    this.store.restore(words, links);
    this.parents.adopt(parents);
    for (let index = 0; index < links.length; index++) this.enqueue(index, words[index * this.graph.width + STAGE]);
  }

  private enqueue(index: number, stage: number): void {
    this.waiting[stage] ??= new Integers();
    this.waiting[stage].push(index);
  }

  /** Gives each state that shows something, and `undefined` now and then so that the caller can stop. */
  *run(): Generator<Finding | undefined> {
    const { setup, graph, store, waiting, findings, cursor } = this;
    let [position, nextPause] = [0, 0];
    for (const start of setup.starts()) {
      if (position++ < cursor.starts) continue;
      this.visit(firstState(setup, graph, start), ~cursor.starts++);
      yield* findings.splice(0);
      yield undefined;
    }
    const [state, next] = [new Int32Array(graph.width), new Int32Array(graph.width)];
    for (; cursor.stage < waiting.length; cursor.stage++, cursor.at = 0) {
      while (cursor.at < (waiting[cursor.stage]?.length ?? 0)) {
        const index = waiting[cursor.stage].data[cursor.at++];
        if (!store.isKept(index)) continue;
        this.expand(index, store.read(index, state), next);
        if (findings.length > 0) yield* findings.splice(0);
        if (this.transitions < nextPause) continue;
        nextPause = this.transitions + TRANSITIONS_BETWEEN_PAUSES;
        yield undefined;
      }
    }
  }

  private expand(index: number, state: Int32Array, next: Int32Array): void {
    const { graph } = this;
    for (let process = 0; process < graph.parts.processes.length; process++) {
      const { edges, failure } = graph.optionsOf(state, process);
      if (failure) this.findings.push({ goal: { kind: "range" }, state: index });
      for (const edge of edges) {
        this.transitions++;
        graph.follow(state, edge, edge.step.stage, next);
        graph.saturate(next);
        this.visit(next, index);
      }
    }
  }

  private visit(state: Int32Array, parent: number): void {
    const { setup, graph, findings } = this;
    const index = this.store.add(state, state[STAGE]);
    if (index < 0) return;
    this.parents.push(parent);
    this.enqueue(index, state[STAGE]);
    for (const property of setup.judge.having(graph, state, setup.invariants, false))
      findings.push({ goal: { kind: "property", property, value: false }, state: index });
    if (!setup.judge.ghostsCommute(graph, state)) findings.push({ goal: { kind: "ghosts" }, state: index });
    for (const property of setup.judge.having(graph, state, this.unmet, true))
      findings.push({ goal: { kind: "property", property, value: true }, state: index });
  }

  /** Stored states have been renamed, so the way to one is walked again. */
  routeTo(index: number): Route {
    const { setup, graph, store } = this;
    const chain: Int32Array[] = [];
    let ancestor = index;
    for (; ancestor >= 0; ancestor = this.parents.data[ancestor]) chain.unshift(store.read(ancestor));
    let position = ~ancestor;
    let start: Start | undefined;
    for (start of setup.starts()) if (position-- === 0) break;
    const [edges, states]: [Edge[], Int32Array[]] = [[], [firstState(setup, graph, start as Start)]];
    for (const wanted of chain.slice(1)) {
      const state = states[states.length - 1];
      const next = new Int32Array(graph.width);
      const edge = graph.edgesFrom(state).find((each) => {
        graph.follow(state, each, each.step.stage, next);
        graph.saturate(next);
        return store.canonicalizer.isRenamingOf(next, wanted);
      });
      if (!edge) throw new ReplayError("a stored state of the saturated search does not follow from its parent");
      edges.push(edge);
      states.push(next);
    }
    return { graph, start: start as Start, edges, states };
  }
}
