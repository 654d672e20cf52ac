/** The discrete half of a search over zones: compiled steps, and what each successor comes to. It knows nothing of time. */
import { memoize } from "../../model/collections.js";
import { requireGroundable } from "../../model/grounding.js";
import type { Message, Sort } from "../../model/protocol.js";
import type { Move } from "../../model/trace.js";
import { type Clocks, clocksOf, type TimerEvents } from "../../semantics/time/clocks.js";
import { Layout, sparseChannels } from "../compile/layout.js";
import { compileMachine, type Listener, type Machine } from "../compile/machine.js";
import { Starts } from "../compile/starts.js";
import { hashOf, StateStore } from "../store/store.js";
import { MarkReader } from "./marks.js";
import { PackedSets } from "./message-sets.js";
import type { TimedModel } from "./model.js";
import { type Future, Pruning } from "./pruning.js";
import { type Renaming, Renamings, sortsToRename } from "./renamings.js";

export interface SystemOptions {
  readonly symmetry: boolean;
  readonly maxBytes: number;
  /** In a reduced search, whether a timer that nothing will read counts as stopped. */
  readonly clearsTimers: boolean;
  /** The number of copies to make room for, where more than the expected number are needed. */
  readonly room: ReadonlyMap<Message, number>;
}

/** All that follows from a successor's words outside its grow-only sets. There are far fewer of these than successors. */
export interface Arrival {
  /** States are compared only if they have the same core: all but their sets, up to renaming. */
  readonly core: number;
  /** All that lead to the core. */
  readonly renamings: readonly Renaming[];
  /** `stopped` has every clock that does not run afterwards. */
  readonly events: TimerEvents;
  readonly future: Future | undefined;
  /** The hindering clocks that run afterwards. */
  readonly hindering: readonly number[];
}

/** A step that changes more than the sets. The state starts at word `start` of `ZoneSystem.states`. */
export interface Successor {
  readonly arrival: Arrival;
  readonly slot: number;
  readonly start: number;
  /** Only if moves were asked for. */
  readonly move: Move | undefined;
}

/** A step that leaves a range, or that finds no room for a message. */
export type Failure = { kind: "range"; move: Move } | { kind: "overflow"; message: Message };

/** What an `Arrival` takes on the heap. */
const ARRIVAL_BYTES = 64;

export class ZoneSystem implements Listener {
  readonly model: TimedModel;
  readonly options: SystemOptions;
  readonly layout: Layout;
  /** Its tests are the invariants, and then the `reachable` properties. */
  readonly machine: Machine;
  readonly starts: Starts;
  readonly sorts: Sort[];
  readonly sets: PackedSets;
  readonly clocks: Clocks;
  readonly marks: MarkReader;
  readonly pruning: Pruning | undefined;
  readonly cores: StateStore;
  /** What the last call of `expand` found. */
  successors: Successor[] = [];
  states: Int32Array = new Int32Array(1 << 10);
  failures: Failure[] = [];
  /** The steps that changed nothing but the sets. */
  quiet: Pick<Successor, "slot" | "move">[] = [];
  hasSaturated = false;
  hasCleared = false;
  hasDropped = false;
  private readonly renamings: Renamings;
  private readonly seen: StateStore;
  private readonly arrivals: Arrival[] = [];
  private readonly scratch: Int32Array;
  private readonly grown: Int32Array;
  private onSend: ((move: Move) => void) | undefined;

  constructor(model: TimedModel, options: SystemOptions) {
    const { instance, invariants, marked } = model;
    const sparse = sparseChannels(instance);
    requireGroundable(instance, invariants, (table) => sparse.has(table));
    const layout = new Layout(instance, (table) => sparse.has(table), undefined, options.room);
    const { words } = layout;
    this.model = model;
    this.options = options;
    this.layout = layout;
    this.machine = compileMachine(layout, [...invariants, ...instance.protocol.reachables]);
    this.starts = new Starts(layout, this.machine);
    this.sorts = options.symmetry ? sortsToRename(instance, invariants) : [];
    this.sets = new PackedSets(layout, model.sets);
    this.clocks = clocksOf(model.plain);
    this.pruning = model.grown && new Pruning(model, layout, this.sets.dense, options.clearsTimers);
    this.renamings = new Renamings(layout, this.sorts, model.sets, this.sets.dense, this.clocks);
    this.cores = new StateStore(words, options.maxBytes);
    this.seen = new StateStore(words, options.maxBytes);
    this.marks = new MarkReader(layout, marked, this.clocks);
    this.scratch = new Int32Array(words);
    this.grown = new Int32Array(words);
  }

  get bytes(): number {
    const stored = this.seen.size + this.cores.size;
    return 4 * stored * (this.layout.words + 8) + ARRIVAL_BYTES * this.arrivals.length;
  }

  /** Clears the marks of a successor, and whatever is dead in it. */
  arrive(state: Int32Array): Arrival {
    const { scratch, seen } = this;
    const { mask } = this.sets;
    for (let word = 0; word < scratch.length; word++) scratch[word] = state[word] & ~mask[word];
    if (seen.add(scratch, 0, hashOf(scratch, 0, scratch.length), -1)) this.arrivals.push(this.examine(state));
    const arrival = this.arrivals[seen.latest];
    this.marks.clear(state);
    arrival.future?.prune(state);
    return arrival;
  }

  private examine(state: Int32Array): Arrival {
    const { marks, cores } = this;
    const { unmarked } = marks;
    const { mask } = this.sets;
    const future = this.pruning?.futureOf(state);
    const core = this.scratch;
    for (let word = 0; word < core.length; word++) core[word] = state[word] & unmarked[word];
    future?.prune(core);
    for (let word = 0; word < core.length; word++) {
      const cleared = (state[word] & unmarked[word]) ^ core[word];
      this.hasCleared ||= (cleared & ~mask[word]) !== 0;
      this.hasDropped ||= (cleared & mask[word]) !== 0;
      core[word] &= ~mask[word];
    }
    const events = marks.eventsIn(state, core);
    const renamings = this.renamings.canonicalize(core);
    cores.add(core, 0, hashOf(core, 0, core.length), -1);
    return { core: cores.latest, renamings, events, future, hindering: this.hinderingAfter(events) };
  }

  private readonly hinderingAfter = memoize(({ stopped }: TimerEvents): number[] =>
    this.clocks.all.flatMap(({ timer }, clock) =>
      this.model.hindering.has(timer) && !stopped.includes(clock) ? [clock] : [],
    ),
  );

  /**
   * Adds to the state all that steps can send without doing anything else, which takes no time, and finds its other
   * steps. Returns whether it grew. With `onSend`, which hears of those steps, each successor has its move.
   */
  expand(state: Int32Array, onSend?: (move: Move) => void): boolean {
    const { machine, grown, sets } = this;
    this.onSend = onSend;
    grown.set(state);
    for (let hasGrown = false; ; hasGrown = true) {
      [this.successors, this.failures, this.quiet] = [[], [], []];
      machine.current.set(grown);
      machine.expand(this);
      if (!sets.includes(machine.current, 0, grown)) continue;
      state.set(grown);
      this.hasSaturated ||= hasGrown;
      return hasGrown;
    }
  }

  successor(slot: number): void {
    const { machine, sets, grown } = this;
    const { next, current } = machine;
    const arrival =
      sets.areEqualInAllElse(next, current) && sets.includes(current, 0, next) ? undefined : this.arrive(next);
    const isTimed =
      arrival !== undefined && (arrival.events.expired !== undefined || arrival.events.started.length > 0);
    if (arrival === undefined || (!isTimed && sets.areEqualInAllElse(next, current))) {
      this.quiet.push({ slot, move: this.onSend && machine.move(slot) });
      if (arrival === undefined || sets.includes(grown, 0, next)) return;
      sets.addTo(grown, next);
      this.onSend?.(machine.move(slot));
      return;
    }
    const start = this.successors.length * next.length;
    if (start + next.length > this.states.length) {
      const larger = new Int32Array(2 * (start + next.length));
      larger.set(this.states);
      this.states = larger;
    }
    for (let word = 0; word < next.length; word++) this.states[start + word] = next[word];
    this.successors.push({ arrival, slot, start, move: this.onSend && machine.move(slot) });
  }

  rangeError(slot: number): void {
    this.failures.push({ kind: "range", move: this.machine.move(slot) });
  }

  overflow(table: number): void {
    this.failures.push({ kind: "overflow", message: this.layout.instance.protocol.tables[table] as Message });
  }

  /** Copies a successor's state out of the buffer. */
  read({ start }: Successor, into: Int32Array = new Int32Array(this.layout.words)): Int32Array {
    for (let word = 0; word < into.length; word++) into[word] = this.states[start + word];
    return into;
  }
}
