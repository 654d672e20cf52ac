/** Breadth-first search over packed states and zones, with some of the timers' bounds. */
import type { Action, Message, Property } from "../../model/protocol.js";
import type { Bounds } from "../../semantics/time/schedule.js";
import { ZoneStore } from "./store.js";
import type { Arrival, Failure, ZoneSystem } from "./system.js";
import { type Zone, ZoneSpace } from "./zone.js";

/** What a stored state shows, if the bounds that the search leaves out allow the way to it. */
export type Finding = { readonly node: number } & (
  | { readonly kind: "violation"; readonly property: Property }
  | { readonly kind: "reached"; readonly property: Property }
  | { readonly kind: "fired"; readonly action: Action }
  | { readonly kind: "range" | "stored" }
  | { readonly kind: "overflow"; readonly message: Message }
);

/** The search says that it is still at work after this many states. */
const BATCH = 32;

export class ZoneSearch {
  readonly system: ZoneSystem;
  readonly bounds: Bounds;
  readonly space: ZoneSpace;
  readonly store: ZoneStore;
  transitions = 0;
  /** What is still looked for, besides violations. Whoever hears of a finding may take it out. */
  readonly unmet: Set<Property>;
  readonly unfired: Set<Action>;
  /** The states before this one have been expanded, or were covered first. */
  expanded = 0;
  readonly pending: Finding[] = [];
  private readonly state: Int32Array;
  private readonly zone: Zone;

  constructor(system: ZoneSystem, bounds: Bounds) {
    const { reachables, actions } = system.model.instance.protocol;
    this.system = system;
    this.bounds = bounds;
    this.space = new ZoneSpace(system.model.plain, bounds);
    this.store = new ZoneStore(system, this.space);
    this.unmet = new Set(reachables);
    this.unfired = new Set(actions);
    this.state = new Int32Array(system.layout.words);
    this.zone = this.space.initial();
  }

  /** Gives `undefined` now and then, and ends once every state is covered. */
  *run(): Generator<Finding | undefined> {
    const { system, store, state, pending } = this;
    // A search that is taken up again has its initial states, and may have findings to give once more.
    yield* pending.splice(0);
    for (const _ of this.expanded === 0 ? system.starts.all() : []) {
      state.set(system.machine.current);
      this.offer(system.arrive(state), this.space.initial(), -1);
      yield* pending.splice(0);
    }
    while (this.expanded < store.size) {
      const node = this.expanded++;
      if (!store.isCovered[node]) this.expand(node);
      if (pending.length > 0) yield* pending.splice(0);
      if (node % BATCH === 0) yield undefined;
    }
  }

  /** The zone after a step, or `undefined` if time does not allow it. */
  after(zone: Zone, { events }: Arrival, into?: Zone): Zone | undefined {
    return this.allows(zone, events.expired) ? this.space.after(zone, events, into) : undefined;
  }

  /** Lets the hindering timers that can do so run out, in the state and in the zone. `onExpiry` hears of each. */
  hasten(arrival: Arrival, state: Int32Array, zone: Zone, onExpiry?: (clock: number) => void): Arrival {
    let isChanged = false;
    for (const clock of arrival.hindering) {
      if (!this.space.isReleased(zone, clock)) continue;
      this.system.marks.stop(state, clock);
      this.space.rest(zone, clock);
      onExpiry?.(clock);
      isChanged = true;
    }
    if (!isChanged) return arrival;
    const next = this.system.arrive(state);
    for (const clock of next.events.stopped) this.space.rest(zone, clock);
    return this.hasten(next, state, zone, onExpiry);
  }

  private allows(zone: Zone, expired: number | undefined): boolean {
    return expired === undefined || this.space.blockerOf(zone, expired) < 0;
  }

  /** Those of the system's last expansion that time allows. */
  failuresIn(zone: Zone): Failure[] {
    const { failures, clocks } = this.system;
    return failures.filter((each) => each.kind === "overflow" || this.allows(zone, clocks.expiredBy(each.move)));
  }

  private expand(node: number): void {
    const { system, store, state } = this;
    const zone = store.zones[node];
    if (system.expand(store.read(node, state))) {
      store.enlarge(node, state);
      this.test(node);
    }
    if (system.failures.length > 0)
      for (const each of this.failuresIn(zone))
        this.pending.push(each.kind === "range" ? { kind: "range", node } : { ...each, node });
    if (this.unfired.size > 0) for (const { slot } of system.quiet) this.noteFired(slot, node);
    for (const successor of system.successors) {
      const next = this.after(zone, successor.arrival, this.zone);
      if (next === undefined) continue;
      this.transitions++;
      if (this.unfired.size > 0) this.noteFired(successor.slot, node);
      system.read(successor, state);
      this.offer(successor.arrival, next, node);
    }
  }

  private noteFired(slot: number, node: number): void {
    const { action } = this.system.machine.slots[slot];
    if (this.unfired.delete(action)) this.pending.push({ kind: "fired", action, node });
  }

  private offer(arrival: Arrival, zone: Zone, parent: number): void {
    if (this.store.add(this.hasten(arrival, this.state, zone), this.state, zone, parent))
      this.test(this.store.size - 1);
  }

  /** For the state at hand, which is the stored one up to renaming. */
  private test(node: number): void {
    const { model, machine } = this.system;
    const { invariants, instance } = model;
    for (let at = 0; at < invariants.length; at++)
      if (!machine.tests[at](this.state)) this.pending.push({ kind: "violation", property: invariants[at], node });
    for (const property of this.unmet)
      if (machine.tests[invariants.length + instance.protocol.reachables.indexOf(property)](this.state))
        this.pending.push({ kind: "reached", property, node });
  }
}
