/** Breadth-first search over packed states. */

import { copiesLimit, requireGroundable } from "../../model/grounding.js";
import { Instance } from "../../model/instance.js";
import { pool } from "../../model/pool.js";
import type { Message, Property } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { sortsIn } from "../../model/types.js";
import type { Reductions } from "../../transforms/reductions/reduction.js";
import { staged } from "../../transforms/reductions/staged.js";
import { maskOf, sparseChannels } from "../compile/layout.js";
import { type Batch, Team } from "../parallel/team.js";
import { Edges } from "../store/edges.js";
import { StateStore, StoreFull } from "../store/store.js";
import { renamedSorts } from "../symmetry/symmetry.js";
import { Expander, HASH, HEADER, KIND, Kind, PARENT, TRANSITIONS } from "./expander.js";
import { type Blueprint, System } from "./system.js";

export interface SearchOptions {
  symmetry: boolean;
  maxBytes: number;
  maxStates?: number;
  /** Hears how many states there are, and says whether that is too many. */
  givesUpAt?: (states: number) => boolean;
  maxMilliseconds?: number;
  onlyReachable?: boolean;
  /** Channels with more possible messages than this are stored sparsely. It changes no result. */
  mostDenseCells?: number;
  /** The search ends at the first state that breaks one. With `undefined`, not even a range error ends it. */
  invariants: readonly Property[] | undefined;
  /** They must have been found for these invariants. */
  reductions?: Reductions;
  /** The threads to use, at the latest once the search has run for `soloMilliseconds`. It changes no result. */
  jobs?: number;
  soloMilliseconds?: number;
  /** The room that a thread has for the successors of one run. It changes no result. */
  trayWords?: number;
  onProgress?: (search: Search) => void;
  /** Keep the edges, with what it takes to follow the parameters of the progress properties. */
  keepsEdges?: boolean;
  /** Hears that the states before `expanded` have all their successors, and says whether to stop. */
  onLevel?: (search: Search, expanded: number) => boolean;
}

export type Ending =
  | { kind: "exhausted" | "memory" | "budget" | "stopped" }
  /** `state` has an action that leaves a range. */
  | { kind: "range-error"; state: number }
  /** `last` follows `state`, and breaks an invariant or has an eager send that leaves a range. */
  | { kind: "violation"; state: number; last: Int32Array }
  | { kind: "overflow"; message: Message };

const SOLO_RUN_STATES = 32;
const PREFETCH = 128;
const PROGRESS_MILLISECONDS = 100;
/** A new thread slows the search until its code is optimised, so a shorter search would only lose by it. */
const SOLO_MILLISECONDS = 1000;
/** With this much work already waiting, the search is going to be a long one. */
const SOLO_BACKLOG_MILLISECONDS = 200;
/** The first states run in unoptimised code, and say little of the pace. */
const WARM_UP_STATES = 1000;

export function blueprintFor(
  instance: Instance,
  options: Pick<SearchOptions, "symmetry" | "invariants" | "reductions" | "mostDenseCells" | "keepsEdges">,
): Blueprint {
  const { invariants = [], reductions } = options;
  const sparse = sparseChannels(instance, options.mostDenseCells);
  requireGroundable(instance, invariants, (table) => sparse.has(table));
  const staging = reductions?.names.length ? staged(instance, reductions) : undefined;
  for (const { message } of staging?.dead.flatMap(({ tallied }) => tallied) ?? []) sparse.add(message);
  const sorts = options.symmetry ? renamedSorts(instance, invariants) : [];
  const protocol = staging?.protocol ?? instance.protocol;
  const named = protocol.progress.flatMap(({ parameters }) => parameters.flatMap(({ type }) => sortsIn(type)));
  const followed = options.keepsEdges ? sorts.filter((sort) => named.includes(sort)) : undefined;
  return { protocol, parameters: instance.parameters, invariants, sorts, sparse, room: new Map(), staging, followed };
}

/** A blueprint with room for more copies of a message, or `undefined` at the limit. */
export function widened({ blueprint, layout }: System, message: Message): Blueprint | undefined {
  const room = maskOf(layout.fields[message.id].width);
  if (layout.isSparse(message) || room >= copiesLimit(layout.instance, message)) return undefined;
  return { ...blueprint, room: new Map(blueprint.room).set(message, 2 * room + 1) };
}

/** Searches again with more room whenever a message gets more copies than its cell can hold. */
export function search(instance: Instance, options: SearchOptions): Search {
  for (let blueprint = blueprintFor(instance, options); ; ) {
    const own = blueprint.staging ? new Instance(blueprint.protocol, instance.parameters) : instance;
    const attempt = new Search(instance, new System(blueprint, own), options);
    const ending = attempt.run();
    const wider = ending.kind === "overflow" && widened(attempt.system, ending.message);
    if (!wider) return attempt;
    blueprint = wider;
  }
}

const sharedBytes = (length: number): Uint8Array => new Uint8Array(new SharedArrayBuffer(length));

export class Search {
  /** As the user knows it. The system's own may be reduced. */
  readonly instance: Instance;
  readonly options: SearchOptions;
  readonly system: System;
  readonly store: StateStore;
  readonly edges: Edges | undefined;
  /** The first so many stored states are the initial ones. */
  initialStates = 0;
  ending: Ending | undefined = undefined;
  /** Every state within this many steps has been checked. */
  depth = 0;
  transitions = 0;
  /** The states within `depth` steps, and the transitions that led to them. */
  level = { states: 0, transitions: 0 };
  /** The runs of states that a thread began and another had to expand again. */
  readonly retried: [from: number, to: number][] = [];
  /** For each `reachable` property that has been met, the first stored state that meets it. */
  readonly witnesses = new Map<Property, number>();
  /** For the ordinary slots and the eager ones, whether each was ever enabled. */
  private readonly fired: Uint8Array[];
  /** The `reachable` properties that no state has met yet. */
  private unmet: readonly Property[];
  private readonly expander: Expander;
  private readonly scratch: Int32Array;
  /** Gives the reads in `merge` an effect, so that the compiler keeps them. */
  touched = 0;

  constructor(instance: Instance, system: System, options: SearchOptions) {
    const { layout, machine, eager, blueprint } = system;
    this.instance = instance;
    this.system = system;
    this.options = options;
    const before = layout.hasHandles ? pool().bytes : 0;
    this.edges = blueprint.followed && new Edges(blueprint.followed.length > 0);
    const otherBytes = (): number => (layout.hasHandles ? pool().bytes - before : 0) + (this.edges?.bytes ?? 0);
    this.store = new StateStore(layout.words, options.maxBytes, otherBytes);
    this.fired = [machine.slots.length, eager?.fired.length ?? 0].map(sharedBytes);
    if (eager) eager.fired = this.fired[1];
    this.unmet = blueprint.protocol.reachables;
    this.expander = new Expander(system, this.fired[0]);
    this.scratch = new Int32Array(layout.words);
  }

  run(): Ending {
    const { expander, store } = this;
    try {
      for (const _ of this.system.starts.all()) {
        expander.start();
        this.merge({ records: expander.records, used: expander.used, transitions: 0, to: 0 });
        if (this.ending) break;
      }
      this.level.states = this.initialStates = store.size;
      this.expandAll();
    } catch (error) {
      if (!(error instanceof StoreFull)) throw error;
      this.ending ??= { kind: "memory" };
    }
    this.ending ??= { kind: "exhausted" };
    return this.ending;
  }

  private expandAll(): void {
    const { store, expander } = this;
    const {
      maxMilliseconds = Infinity,
      jobs = 1,
      soloMilliseconds = SOLO_MILLISECONDS,
      trayWords,
      onProgress,
    } = this.options;
    const started = performance.now();
    let reported = started;
    let team: Team | undefined;
    try {
      for (let from = 0; from < store.size && !this.ending; ) {
        let batch = team ? team.next(from) : Math.min(store.size, from + SOLO_RUN_STATES);
        if (typeof batch === "number") {
          if (team) this.retried.push([from, batch]);
          expander.expand(store, from, batch);
          batch = { records: expander.records, used: expander.used, transitions: expander.transitions, to: batch };
        }
        this.merge(batch);
        from = batch.to;
        const now = performance.now();
        const backlog = from > WARM_UP_STATES ? ((now - started) / from) * (store.size - from) : 0;
        const isLong = now >= started + soloMilliseconds || backlog > SOLO_BACKLOG_MILLISECONDS;
        if (!team && jobs > 1 && isLong)
          team = new Team(this.system, store, this.fired, from, { helpers: jobs - 1, trayWords });
        if (now > started + maxMilliseconds && from < store.size) this.ending ??= { kind: "budget" };
        if (now > reported + PROGRESS_MILLISECONDS) {
          reported = now;
          onProgress?.(this);
        }
      }
    } finally {
      team?.stop();
    }
  }

  /** Stores a batch's new states, in order, up to the first that ends the search. */
  private merge({ records, used, transitions, to }: Batch): void {
    const { store, system, scratch, options, edges } = this;
    const { size } = this.expander;
    const earlier = this.transitions;
    for (let start = 0; start < used && !this.ending; start += size) {
      if (start % (PREFETCH * size) === 0) this.prefetch(records, start, Math.min(used, start + PREFETCH * size), size);
      const [kind, hash, parent] = [records[start + KIND], records[start + HASH], records[start + PARENT]];
      if (parent >= this.level.states) this.descend(parent);
      if (this.ending) return;
      this.transitions = earlier + records[start + TRANSITIONS];
      if (kind === Kind.overflow)
        this.ending = { kind: "overflow", message: system.blueprint.protocol.tables[hash] as Message };
      else if (kind === Kind.rangeError) this.ending = options.invariants && { kind: "range-error", state: parent };
      else {
        const isNew = store.add(records, start + HEADER, hash, parent) || kind === Kind.eagerError;
        if (edges !== undefined && parent >= 0) edges.add(parent, store.latest, records[start + size - 1]);
        if (!isNew || (kind === Kind.safe && this.unmet.length === 0)) continue;
        for (let at = 0; at < scratch.length; at++) scratch[at] = records[start + HEADER + at];
        const isSafe = kind === Kind.safe || (kind === Kind.untested && system.isSafe(scratch));
        if (!isSafe && options.invariants) this.ending = { kind: "violation", state: parent, last: scratch.slice() };
        if (kind !== Kind.eagerError) this.noteReached(scratch);
      }
    }
    if (this.ending) return;
    this.descend(to - 1);
    this.transitions = earlier + transitions;
    if (
      options.givesUpAt?.(store.size) ||
      store.size > (options.maxStates ?? Infinity) ||
      (options.onlyReachable && this.unmet.length === 0)
    )
      this.ending ??= { kind: "budget" };
  }

  /** Reading the slots for many hashes first lets their cache misses overlap. */
  private prefetch(records: Int32Array, from: number, to: number, size: number): void {
    let touched = 0;
    for (let start = from; start < to; start += size) touched |= this.store.touch(records[start + HASH]);
    this.touched = touched & 1;
  }

  /** Notes that the successors of all states before this one are stored. */
  private descend(state: number): void {
    if (state < this.level.states) return;
    const expanded = this.level.states;
    this.depth++;
    this.level = { states: this.store.size, transitions: this.transitions };
    if (this.options.onLevel?.(this, expanded)) this.ending = { kind: "stopped" };
  }

  /** Tests the `reachable` properties on the state that was stored last. */
  private noteReached(packed: Int32Array): void {
    for (const property of this.unmet) {
      if (!this.system.meets(property, packed)) continue;
      this.witnesses.set(property, this.store.latest);
      this.unmet = this.unmet.filter((other) => other !== property);
    }
  }

  state(index: number): State {
    return this.system.layout.decode(this.store.read(index, this.scratch));
  }

  /** A reduction skips the steps of faults that add nothing, so it cannot say that one is impossible. */
  neverFired(): string[] {
    const { machine, eager, blueprint } = this.system;
    const fired = [machine.slots, eager?.steps.slots ?? []].flatMap((slots, kind) =>
      slots.filter((_, id) => this.fired[kind][id]),
    );
    const names = new Set(fired.map(({ action }) => action.name));
    return [...blueprint.protocol.actions, ...(blueprint.staging?.eager ?? [])]
      .filter(({ name, fault, interrupts }) => !names.has(name) && !interrupts && !(fault && blueprint.staging))
      .map(({ name }) => name);
  }
}
