/** Breadth-first search over packed states. */

import { messagesOf } from "../../model/expressions.js";
import { copiesLimit, requireGroundable } from "../../model/grounding.js";
import { Instance } from "../../model/instance.js";
import { pool } from "../../model/pool.js";
import type { Message, Property } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { sortsIn } from "../../model/types.js";
import type { Reductions } from "../../transforms/reductions/reduction.js";
import { staged } from "../../transforms/reductions/staged.js";
import type { Checkpoint } from "../checkpoint/checkpoint.js";
import { maskOf, sparseChannels } from "../compile/layout.js";
import { Pace, PROGRESS_MILLISECONDS } from "../pace.js";
import { BREAKS_INVARIANT, MEETS_GOAL } from "../parallel/round.js";
import { type Event, Rounds } from "../parallel/rounds.js";
import { DiskFailure } from "../store/disk.js";
import { Edges } from "../store/edges.js";
import { allowedBytes } from "../store/memory.js";
import { StoreFull } from "../store/store.js";
import { renamedSorts } from "../symmetry/symmetry.js";
import { TreeStore } from "../tree-store/tree-store.js";
import { identityOf, restore, type SearchFacts, snapshotOf } from "./snapshot.js";
import { Problem, SuccessorList } from "./successors.js";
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
  /** The successors that one run of states has room for at first. It changes no result. */
  runRoom?: number;
  checkpoint?: Checkpoint | undefined;
  /** Tells the search from any other of its job that has the same tables, rules and reductions. */
  purpose?: string;
  /** `status` is a line on its rate, its queue and its memory. */
  onProgress?: (search: Search, status: string) => void;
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
  | { kind: "overflow"; message: Message }
  | { kind: "disk"; problem: string };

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
  let blueprint = blueprintFor(instance, options);
  const { checkpoint, purpose = "", keepsEdges = false, reductions } = options;
  // For each message's name, the copies that an earlier attempt at this search needed.
  const needed =
    checkpoint?.note<Record<string, number>>(`room ${purpose} ${keepsEdges} ${reductions?.names}`, {}) ?? {};
  const known = messagesOf(blueprint.protocol).filter(({ name }) => Object.hasOwn(needed, name));
  blueprint = { ...blueprint, room: new Map(known.map((message) => [message, needed[message.name]])) };
  for (;;) {
    const own = blueprint.staging ? new Instance(blueprint.protocol, instance.parameters) : instance;
    const attempt = new Search(instance, new System(blueprint, own), options);
    const ending = attempt.run();
    const wider = ending.kind === "overflow" && widened(attempt.system, ending.message);
    if (!wider) return attempt;
    blueprint = wider;
    for (const [{ name }, copies] of wider.room) needed[name] = copies;
  }
}

const sharedBytes = (length: number): Uint8Array => new Uint8Array(new SharedArrayBuffer(length));

export class Search {
  /** As the user knows it. The system's own may be reduced. */
  readonly instance: Instance;
  readonly options: SearchOptions;
  readonly system: System;
  readonly store: TreeStore;
  readonly edges: Edges | undefined;
  /** The first so many stored states are the initial ones. */
  initialStates = 0;
  ending: Ending | undefined = undefined;
  /** Every state within this many steps has been checked. */
  depth = 0;
  transitions = 0;
  /** The states within `depth` steps, and the transitions that led to them. */
  level = { states: 0, transitions: 0 };
  /** The states before this one have all their successors stored. */
  expanded = 0;
  /** For each `reachable` property that has been met, the first stored state that meets it. */
  readonly witnesses = new Map<Property, number>();
  /** For the ordinary slots and the eager ones, whether each was ever enabled. */
  readonly fired: Uint8Array[];
  readonly rounds: Rounds;
  private readonly scratch: Int32Array;
  /** Whether all that belongs to the expanded states has been noted, so that the search could be saved. */
  private isBetweenRounds = false;

  constructor(instance: Instance, system: System, options: SearchOptions) {
    const { layout, machine, eager, blueprint } = system;
    const { maxBytes, jobs, runRoom, checkpoint } = options;
    this.instance = instance;
    this.system = system;
    this.options = options;
    const before = layout.hasHandles ? pool().bytes : 0;
    this.edges = blueprint.followed && new Edges(blueprint.followed.length > 0);
    const otherBytes = (): number => (layout.hasHandles ? pool().bytes - before : 0) + (this.edges?.bytes ?? 0);
    // Judging progress goes back and forth through the whole graph.
    const usesDisk = !this.edges;
    this.store = new TreeStore(layout.words, { maxBytes, otherBytes, usesDisk, folder: checkpoint?.folder });
    this.fired = [machine.slots.length, eager?.fired.length ?? 0].map(sharedBytes);
    if (eager) eager.fired = this.fired[1];
    this.rounds = new Rounds(system, this.store, this.fired, jobs, runRoom);
    this.scratch = new Int32Array(layout.words);
  }

  run(): Ending {
    const { checkpoint } = this.options;
    const saved = checkpoint?.begin<SearchFacts>(
      identityOf(this.system, this.options.reductions?.names, this.options.purpose),
    );
    this.whileThereIsRoom(() => {
      if (saved) restore(this, saved);
      else this.addInitialStates();
      this.isBetweenRounds = true;
      this.expandAll();
    });
    this.rounds.stopHelpers();
    this.ending ??= { kind: "exhausted" };
    const { kind } = this.ending;
    const isOutOfRoom = kind === "memory" || kind === "disk";
    // Only the audit of a finished search looks states up, and a save may need the place on the disk.
    if (kind !== "exhausted") this.store.segments.discard();
    const isWorthSaving = this.isBetweenRounds && (isOutOfRoom || kind === "exhausted");
    this.whileThereIsRoom(() => checkpoint?.end(isWorthSaving ? snapshotOf(this) : undefined));
    return this.ending;
  }

  private whileThereIsRoom(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (error instanceof DiskFailure) this.ending ??= { kind: "disk", problem: error.message };
      else if (error instanceof StoreFull) this.ending ??= { kind: "memory" };
      else throw error;
    }
  }

  private addInitialStates(): void {
    const { system, store } = this;
    const successors = new SuccessorList(system, this.fired[0]);
    for (const _ of system.starts.all()) {
      for (const each of successors.take(true)) {
        const isProblem = "problem" in each;
        if (this.ending || !(isProblem || store.add(each.state, -1))) continue;
        const flags = isProblem ? each.problem : MEETS_GOAL | (system.isSafe(each.state) ? 0 : BREAKS_INVARIANT);
        const table = isProblem ? each.table : 0;
        this.hear({ isProblem, flags, table, parent: -1, packed: each.state, states: store.size, transitions: 0 });
      }
      this.checkBudget();
      if (this.ending) break;
    }
    this.level.states = this.initialStates = store.size;
  }

  private expandAll(): void {
    const { store, options, expanded: first } = this;
    const { maxMilliseconds = Infinity, jobs = 1, soloMilliseconds = SOLO_MILLISECONDS } = options;
    const [started, pace] = [performance.now(), new Pace()];
    let [reported, wantsHelp] = [started, jobs > 1];
    while (this.expanded < store.size && !this.ending) {
      options.checkpoint?.offer(() => snapshotOf(this));
      if (this.expanded === this.level.states) this.descend();
      if (this.ending) return;
      this.expandSome();
      const [now, done] = [performance.now(), this.expanded - first];
      const backlog = done > WARM_UP_STATES ? ((now - started) / done) * (store.size - this.expanded) : 0;
      if (wantsHelp && (now >= started + soloMilliseconds || backlog > SOLO_BACKLOG_MILLISECONDS)) {
        this.rounds.startHelpers(jobs - 1);
        wantsHelp = false;
      }
      if (now > started + maxMilliseconds && this.expanded < store.size) this.ending ??= { kind: "budget" };
      if (now > reported + PROGRESS_MILLISECONDS) {
        reported = now;
        store.maxBytes = allowedBytes(options.maxBytes, store.bytes);
        const { size: states, bytes, log } = store;
        options.onProgress?.(this, pace.describe({ states, queued: states - this.expanded, bytes, onDisk: log.base }));
      }
    }
  }

  private expandSome(): void {
    const { rounds, edges } = this;
    this.expanded = rounds.expand(this.expanded, this.level.states);
    this.isBetweenRounds = false;
    if (edges) rounds.addEdges(edges);
    rounds.reportEvents(this.hear);
    if (this.ending) return;
    this.transitions += rounds.transitions;
    this.isBetweenRounds = true;
    this.checkBudget();
  }

  private checkBudget(): void {
    const { options, store } = this;
    if (
      !this.ending &&
      (options.givesUpAt?.(store.size) ||
        store.size > (options.maxStates ?? Infinity) ||
        (options.onlyReachable && this.witnesses.size === this.system.blueprint.protocol.reachables.length))
    )
      this.ending = { kind: "budget" };
  }

  /** Returns whether the event ends the search. What its round has stored after it then no longer counts. */
  private readonly hear = (event: Event): boolean => {
    const { reachables } = this.system.blueprint.protocol;
    if (!event.isProblem && event.flags & MEETS_GOAL)
      for (const [goal, property] of reachables.entries())
        if (!this.witnesses.has(property) && this.system.meets(property, event.packed))
          this.noteWitness(goal, event.states - 1);
    this.ending = this.endingBy(event);
    if (!this.ending) return false;
    this.store.log.resize(event.states);
    this.transitions += event.transitions;
    return true;
  };

  private endingBy({ isProblem, flags, table, parent: state, packed }: Event): Ending | undefined {
    if (isProblem && flags === Problem.overflow)
      return { kind: "overflow", message: this.system.blueprint.protocol.tables[table] as Message };
    if (!this.options.invariants) return undefined;
    if (isProblem && flags === Problem.rangeError) return { kind: "range-error", state };
    return isProblem || flags & BREAKS_INVARIANT ? { kind: "violation", state, last: packed } : undefined;
  }

  /** `goal` is the position of a `reachable` property. */
  noteWitness(goal: number, state: number): void {
    this.witnesses.set(this.system.blueprint.protocol.reachables[goal], state);
    this.rounds.noteMet(goal);
  }

  /** Starts on the next level, now that the successors of all states before it are stored. */
  private descend(): void {
    this.depth++;
    this.level = { states: this.store.size, transitions: this.transitions };
    if (this.options.onLevel?.(this, this.expanded)) this.ending = { kind: "stopped" };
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
