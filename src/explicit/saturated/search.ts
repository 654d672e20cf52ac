/** Goes through the states of a graph, and keeps those that no other covers. */

import { sum } from "../../model/collections.js";
import { pool } from "../../model/pool.js";
import { ReplayError } from "../../semantics/counterexample.js";
import type { Start } from "../../semantics/message-sets.js";
import { Integers } from "../store/edges.js";
import { addressLimit } from "../tree-store/region.js";
import { NOT_EXPANDED } from "./batch.js";
import { Batches } from "./batches.js";
import { Expander, type Goal } from "./expander.js";
import { type Edge, type Graph, STAGE } from "./graph.js";
import type { Renamings } from "./renaming.js";
import type { Setup } from "./setup.js";
import { ChannelOverflow } from "./steps.js";

/** A way through a graph, with no renaming along it. `states` has one more item than `edges`. */
export interface Route {
  readonly graph: Graph;
  readonly start: Start;
  readonly edges: readonly Edge[];
  readonly states: readonly Int32Array[];
}

export function shows({ judge }: Setup, graph: Graph, state: Int32Array, goal: Goal): boolean {
  if (goal.kind === "arrival") return true;
  if (goal.kind === "range") return graph.hasFailure(state);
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

export interface Threading {
  jobs?: number;
  /** How long an attempt runs before other threads join it. */
  soloMilliseconds?: number;
  /** How many states a batch may add before one thread has to finish it. */
  batchRoom?: number;
}

const TRANSITIONS_BETWEEN_PAUSES = 128;
/** A new thread slows the search until its code is optimised, so a shorter search would only lose by it. */
const SOLO_MILLISECONDS = 1000;

export class SaturatedSearch extends Expander {
  readonly setup: Setup;
  transitions = 0;
  /** How many initial states it has visited, and then its place in `waiting`. */
  cursor = { starts: 0, stage: 0, at: 0 };
  /** Set once other threads have been started. */
  batches: Batches | undefined = undefined;
  /** For each stage, the states that are yet to be expanded. */
  private readonly waiting: Integers[] = [];
  private readonly findings: Finding[] = [];
  private readonly bytesBefore = pool().bytes;
  private readonly state: Int32Array;

  constructor(setup: Setup, graph: Graph, renamings: Renamings) {
    super(setup, graph, renamings);
    this.setup = setup;
    this.state = new Int32Array(graph.width);
  }

  get bytes(): number {
    const arrays = sum([...this.arrays, ...this.waiting.filter(Boolean)].map(({ data }) => data.byteLength));
    return arrays + this.store.canonicalizer.bytes + pool().bytes - this.bytesBefore;
  }

  get queued(): number {
    const { stage, at } = this.cursor;
    return this.waiting.reduce((total, { length }, each) => total + (each < stage ? 0 : length), -at);
  }

  /** Fills a search that has not run yet. */
  restore(words: Int32Array, links: Int32Array, parents: Int32Array): void {
    this.store.restore(words, links, parents);
    for (let index = 0; index < links.length; index++) this.enqueue(index);
  }

  private enqueue(index: number): void {
    const stage = this.store.words.data[index * this.graph.width + STAGE];
    this.waiting[stage] ??= new Integers();
    this.waiting[stage].push(index);
  }

  /**
   * Gives each state that shows something, and `undefined` now and then so that the caller can stop. The parent of an
   * initial state is the complement of its position among the starts. The caller must `stopHelpers` in the end.
   */
  *run({ jobs = 1, soloMilliseconds = SOLO_MILLISECONDS, batchRoom }: Threading): Generator<Finding | undefined> {
    const { setup, graph, store, waiting, findings, cursor } = this;
    let [position, nextPause] = [0, 0];
    for (const start of setup.starts()) {
      if (position++ < cursor.starts) continue;
      const state = firstState(setup, graph, start);
      const index = store.add(state, state[STAGE], ~cursor.starts++);
      if (index >= 0) this.admit(state, index);
      yield* findings.splice(0);
      yield undefined;
    }
    // Shared tables reserve their addresses in advance, so under a limit on those one thread gets further.
    const helpFrom = jobs > 1 && addressLimit() === Infinity ? performance.now() + soloMilliseconds : Infinity;
    for (; cursor.stage < waiting.length; cursor.stage++, cursor.at = 0) {
      const queue = waiting[cursor.stage];
      while (cursor.at < (queue?.length ?? 0)) {
        try {
          if (this.batches && queue.length - cursor.at > 1) this.expandTogether(this.batches, queue);
          else this.expandAlone(queue.data[cursor.at++]);
        } catch (error) {
          // No pause may come between, since the cursor has passed states that were not expanded.
          if (error instanceof ChannelOverflow) yield* findings.splice(0);
          throw error;
        }
        if (findings.length > 0) yield* findings.splice(0);
        if (this.transitions < nextPause) continue;
        nextPause = this.transitions + TRANSITIONS_BETWEEN_PAUSES;
        if (performance.now() >= helpFrom) this.batches ??= new Batches(this, jobs, batchRoom);
        yield undefined;
      }
    }
  }

  stopHelpers(): void {
    this.batches?.team.stop();
  }

  private expandAlone(index: number): void {
    if (!this.store.isKept(index)) return;
    const state = this.store.read(index, this.state);
    if (this.graph.hasFailure(state)) this.findings.push({ goal: { kind: "range" }, state: index });
    this.transitions += this.expand(index, state, this.admit);
  }

  private expandTogether(batches: Batches, queue: Integers): void {
    const { store, cursor } = this;
    const { transitions, isHarmless } = batches.memory;
    const states = queue.items.slice(cursor.at, cursor.at + batches.wantedStates);
    const firstNew = store.size;
    cursor.at += states.length;
    batches.expand(states);
    for (let index = firstNew, end = store.size; index < end; index++)
      if (isHarmless[index - firstNew] === 1) this.enqueue(index);
      else this.admit(store.read(index, this.state), index);
    for (let at = 0; at < states.length; at++)
      if (transitions[at] === NOT_EXPANDED) this.expandAlone(states[at]);
      else this.transitions += transitions[at];
  }

  /** Queues and judges a state that has just been stored. */
  private readonly admit = (state: Int32Array, index: number): void => {
    this.enqueue(index);
    for (const goal of this.goalsShownBy(state)) this.findings.push({ goal, state: index });
  };

  /** Stored states have been renamed, so the way to one is walked again. */
  routeTo(index: number): Route {
    const { setup, graph, store } = this;
    const chain: Int32Array[] = [];
    let ancestor = index;
    for (; ancestor >= 0; ancestor = store.parentOf(ancestor)) chain.unshift(store.read(ancestor));
    let position = ~ancestor;
    let start: Start | undefined;
    for (start of setup.starts()) if (position-- === 0) break;
    const [edges, states]: [Edge[], Int32Array[]] = [[], [firstState(setup, graph, start as Start)]];
    for (const wanted of chain.slice(1)) {
      const state = states[states.length - 1];
      const next = new Int32Array(graph.width);
      const edge = graph.edgesFrom(state).find((each) => {
        graph.follow(state, each, next);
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
