/** Audits a search over zones that found no violation. docs/audit.md says what is checked. */
import { messagesOf } from "../../model/expressions.js";
import { randomBelow } from "../../model/random.js";
import type { Audit, Details } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { AuditFailure, Auditor } from "../../semantics/audit.js";
import { contentsOf, withCopies } from "../../semantics/channels.js";
import { type Execution, statesOf } from "../../semantics/execution.js";
import { initialState } from "../../semantics/interpreter.js";
import { clocksOf, laterOf } from "../../semantics/time/clocks.js";
import { constraintsOf, eventsAlong, solve, type TimerRun } from "../../semantics/time/schedule.js";
import { retrace } from "./retrace.js";
import type { ZoneSearch } from "./search.js";
import type { Zone } from "./zone.js";

/** A state of the model as it is written, as the search would hold it. */
function packed({ system: { model, layout } }: ZoneSearch, state: State): Int32Array {
  const { original, instance } = model;
  let image = initialState(instance).map((cells, id) =>
    instance.protocol.tables[id].kind === "variable" ? (state[id] ?? cells) : cells,
  );
  for (const message of messagesOf(original.protocol))
    for (const envelope of contentsOf(original, state, message))
      image = withCopies(instance, image, envelope, instance.protocol.counted.has(message) ? envelope.copies : 1);
  return layout.encode(image);
}

/** The zone of one point in time. It is worked out from the times of the steps, and not by the search's own steps on zones. */
function zoneAt(
  { space, system }: ZoneSearch,
  running: readonly TimerRun[],
  times: readonly bigint[],
  step: number,
): Zone {
  const { clocks } = system;
  const zone = space.initial();
  const spanOf = ({ clock, duration }: TimerRun) => clocks.spanOf(clocks.all[clock].timer, duration);
  for (const run of running.filter(({ clock }) => space.rows[clock] >= 0)) {
    const [row, deadline] = [space.rows[run.clock] * space.width, times[run.start] + spanOf(run).longest];
    // Rounding up to whole units changes no comparison with a stored entry, which is whole.
    const since = (time: bigint): number => {
      const ticks = deadline - laterOf(time, times[step]);
      return Number((ticks > 0n ? ticks + space.unit - 1n : ticks) / space.unit);
    };
    zone.fill(since(0n), row, row + space.width);
    for (const other of running.filter(({ clock }) => space.columns[clock] > 0))
      zone[row + space.columns[other.clock]] = since(times[other.start] + spanOf(other).shortest);
  }
  return zone;
}

/** The search may have let any of the hindering timers from `first` on run out already. */
function isCovered(search: ZoneSearch, state: Int32Array, zone: Zone, first = 0): boolean {
  const { system, store } = search;
  const arrival = system.arrive(state);
  const isCoveredWithout = (clock: number): boolean => {
    const later = state.slice();
    system.marks.stop(later, clock);
    return clock >= first && isCovered(search, later, zone, clock + 1);
  };
  return store.covers(arrival, state, zone) || arrival.hindering.some(isCoveredWithout);
}

function uncoveredAlong(search: ZoneSearch, execution: Execution): string | undefined {
  const clocks = clocksOf(search.system.model.original);
  const constraints = constraintsOf(eventsAlong(clocks, execution));
  const times = solve(clocks, constraints);
  if (!times) return "a random execution cannot be given times";
  const latest = new Map<number, TimerRun>();
  for (const [taken, state] of statesOf(execution).entries()) {
    for (const run of constraints.runs) if (run.start === taken - 1) latest.set(run.clock, run);
    const running = [...latest.values()].filter(({ clock }) => clocks.isRunning(state, clock));
    if (!isCovered(search, packed(search, state), zoneAt(search, running, times, taken - 1)))
      return `no stored state covers a random execution after step ${taken}`;
  }
  return undefined;
}

function wayTo(search: ZoneSearch, node: number): Execution | undefined {
  const way = retrace(search, { kind: "stored", node });
  return way.kind === "real" ? way.execution : undefined;
}

function requireClosed(search: ZoneSearch, node: number): void {
  const { system, store } = search;
  system.expand(store.read(node));
  for (const successor of system.successors) {
    const zone = search.after(store.zones[node], successor.arrival);
    const state = system.read(successor);
    if (!zone || store.covers(search.hasten(successor.arrival, state, zone), state, zone)) continue;
    const { name } = system.machine.slots[successor.slot].action;
    throw new AuditFailure(
      `the search lost the state that ${name} leads to`,
      system.model.original,
      wayTo(search, node),
    );
  }
}

export function auditZones(search: ZoneSearch, reachable: Details["reachable"], isFull = false): Audit {
  const { system, store } = search;
  const { original, invariants } = system.model;
  const auditor = new Auditor(isFull);
  const { record, random } = auditor;
  const nodes = [...store.isCovered.keys()].filter((node) => !store.isCovered[node]);
  const hasTime = auditor.allow(0.3);
  [record.states, record.paths] = [0, 0];
  for (; record.states < nodes.length && (record.states === 0 || hasTime()); record.states++)
    requireClosed(search, nodes[isFull ? record.states : randomBelow(random, nodes.length)]);
  const prefix = (): Execution | undefined => {
    const way = wayTo(search, nodes[randomBelow(random, nodes.length)]);
    record.paths = (record.paths ?? 0) + Number(way !== undefined);
    return way;
  };
  auditor.execute(original, { invariants, reachable, prefix, ofExecution: (each) => uncoveredAlong(search, each) });
  return auditor.finish();
}
