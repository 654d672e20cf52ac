/** Breadth-first search over packed states. */
import { requireGroundable } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Action, Message, Property, Sort } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { Layout, sparseChannels } from "./layout.js";
import { compileMachine, type Listener, type Machine } from "./machine.js";
import type { Canonicalize } from "./renamer.js";
import { Starts } from "./starts.js";
import { hashOf, StateStore, StoreFull } from "./store.js";
import { blockSortAmong, canonicalizer, renamedSorts } from "./symmetry.js";

export interface SearchOptions {
  symmetry: boolean;
  maxBytes: number;
  maxStates?: number;
  maxMilliseconds?: number;
  onlyReachable?: boolean;
  /** Channels with more possible messages than this are stored sparsely. It changes no result. */
  mostDenseCells?: number;
  /** The search ends at the first state that breaks one. With `undefined`, not even a range error ends it. */
  invariants: readonly Property[] | undefined;
  onProgress?: (search: Search) => void;
}

export type Ending =
  | { kind: "exhausted" | "memory" | "budget" }
  /** `state` breaks an invariant, or has an action that leaves a range. */
  | { kind: "violation" | "range-error"; state: number }
  | { kind: "overflow"; message: Message };

const BATCH = 128;
const PROGRESS_MILLISECONDS = 100;

/** Searches again with more room whenever a message gets more copies than its cell can hold. */
export function search(instance: Instance, options: SearchOptions): Search {
  const isSparse = sparseChannels(instance, options.mostDenseCells);
  requireGroundable(instance, options.invariants, isSparse);
  const sorts = options.symmetry ? renamedSorts(instance, options.invariants ?? []) : [];
  for (let layout = new Layout(instance, isSparse, blockSortAmong(instance, sorts, isSparse)); ; ) {
    const attempt = new Search(layout, sorts, options);
    const ending = attempt.run();
    const wider = ending.kind === "overflow" && layout.widened(ending.message);
    if (!wider) return attempt;
    layout = wider;
  }
}

export class Search implements Listener {
  readonly layout: Layout;
  readonly sorts: Sort[];
  readonly machine: Machine;
  readonly starts: Starts;
  readonly store: StateStore;
  readonly canonicalize: Canonicalize | undefined;
  ending: Ending | undefined = undefined;
  /** Every state within this many actions has been checked. */
  depth = 0;
  transitions = 0;
  private readonly options: SearchOptions;
  private readonly fired: Uint8Array;
  /** The invariants are the first of `machine.tests`. */
  readonly invariantCount: number;
  /** Positions in `machine.tests` of the `reachable` properties that no state has met yet. */
  private unmet: number[];
  private readonly batch: Int32Array;
  private readonly hashes = new Int32Array(BATCH);
  private readonly parents = new Int32Array(BATCH);
  private readonly scratch: Int32Array;
  private pending = 0;
  private expanding = -1;
  /** Gives the reads in `flush` an effect, so that the compiler keeps them. */
  touched = 0;

  constructor(layout: Layout, sorts: Sort[], options: SearchOptions) {
    const [invariants, { reachables }] = [options.invariants ?? [], layout.instance.protocol];
    this.layout = layout;
    this.sorts = sorts;
    this.options = options;
    this.machine = compileMachine(layout, [...invariants, ...reachables]);
    this.starts = new Starts(layout, this.machine);
    this.store = new StateStore(layout.words, options.maxBytes);
    this.canonicalize = canonicalizer(layout, sorts);
    this.fired = new Uint8Array(this.machine.slots.length);
    this.invariantCount = invariants.length;
    this.unmet = reachables.map((_, at) => invariants.length + at);
    this.batch = new Int32Array(BATCH * layout.words);
    this.scratch = new Int32Array(layout.words);
  }

  run(): Ending {
    try {
      for (const _ of this.starts.all()) {
        this.machine.next.set(this.machine.current);
        this.enqueue();
        if (this.store.size > (this.options.maxStates ?? Infinity)) this.ending ??= { kind: "budget" };
        if (this.ending) break;
      }
      this.flush();
      this.expandLevels();
    } catch (error) {
      if (!(error instanceof StoreFull)) throw error;
      this.ending ??= { kind: "memory" };
    }
    this.ending ??= { kind: "exhausted" };
    return this.ending;
  }

  private expandLevels(): void {
    const { store, machine } = this;
    const { maxStates = Infinity, maxMilliseconds = Infinity, onlyReachable, onProgress } = this.options;
    const started = performance.now();
    let reported = started;
    for (let state = 0; !this.ending; this.depth++) {
      const levelEnd = store.size;
      for (; state < levelEnd && !this.ending; state++) {
        this.expanding = state;
        store.read(state, machine.current);
        machine.expand(this);
        if (store.size > maxStates || (onlyReachable && this.unmet.length === 0)) this.ending ??= { kind: "budget" };
        if ((state & 63) === 0 && performance.now() > reported + PROGRESS_MILLISECONDS) {
          reported = performance.now();
          onProgress?.(this);
          if (reported > started + maxMilliseconds) this.ending ??= { kind: "budget" };
        }
      }
      this.flush();
      if (this.ending || store.size === levelEnd) return;
    }
  }

  successor(action: number): void {
    this.fired[action] = 1;
    this.transitions++;
    this.enqueue();
  }

  rangeError(action: number): void {
    this.fired[action] = 1;
    if (this.options.invariants) this.ending ??= { kind: "range-error", state: this.expanding };
  }

  overflow(table: number): void {
    this.ending ??= { kind: "overflow", message: this.layout.instance.protocol.tables[table] as Message };
  }

  private enqueue(): void {
    const { batch, pending } = this;
    const { next } = this.machine;
    this.canonicalize?.(next);
    for (let at = 0, start = pending * next.length; at < next.length; at++) batch[start + at] = next[at];
    this.hashes[pending] = hashOf(next, 0, next.length);
    this.parents[pending] = this.expanding;
    if (++this.pending === BATCH) this.flush();
  }

  private flush(): void {
    const { store, batch, hashes, pending } = this;
    const { words } = this.layout;
    this.pending = 0;
    let touched = 0;
    for (let at = 0; at < pending; at++) touched |= store.touch(hashes[at]);
    this.touched = touched & 1;
    for (let at = 0; at < pending && !this.ending; at++) {
      if (store.add(batch, at * words, hashes[at], this.parents[at])) this.inspect(store.size - 1);
    }
  }

  private inspect(state: number): void {
    const { tests } = this.machine;
    const packed = this.store.read(state, this.scratch);
    for (let at = 0; at < this.invariantCount; at++) if (!tests[at](packed)) this.ending = { kind: "violation", state };
    this.noteReached(packed);
  }

  /** Tests the `reachable` properties on a reachable state. */
  noteReached(packed: Int32Array): void {
    for (const at of this.unmet)
      if (this.machine.tests[at](packed)) this.unmet = this.unmet.filter((other) => other !== at);
  }

  state(index: number): State {
    return this.layout.decode(this.store.read(index, this.scratch));
  }

  /** For each `reachable` property, whether some state met it. */
  reached(): boolean[] {
    return this.layout.instance.protocol.reachables.map((_, at) => !this.unmet.includes(this.invariantCount + at));
  }

  firedActions(): Set<Action> {
    return new Set(this.machine.slots.filter((_, id) => this.fired[id]).map(({ action }) => action));
  }
}
