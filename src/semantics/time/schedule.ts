/** Gives each step of an execution a real time, by solving its difference constraints, or shows that there is none. */
import type { Instance } from "../../model/instance.js";
import type { Variable } from "../../model/protocol.js";
import { hasTimers } from "../../model/timers.js";
import type { Execution } from "../execution.js";
import { type Clocks, clocksOf, type Span, type TimerEvents } from "./clocks.js";

/** What one run of a timer demands of the times of steps. Steps are named by their position, from 0. */
export interface TimerRun {
  readonly clock: number;
  readonly duration: number;
  readonly start: number;
  /** It has not run out before this step. */
  lastsUntil: number;
  /** It has run out by this step. */
  isOverBy?: number;
}

export interface Constraints {
  readonly steps: number;
  readonly runs: readonly TimerRun[];
}

/** The timers that are held to their longest span, and those that are held to their shortest. Fewer only allow more. */
export interface Bounds {
  readonly longest: ReadonlySet<Variable>;
  readonly shortest: ReadonlySet<Variable>;
}

export function eventsAlong(clocks: Clocks, { start, run }: Execution): TimerEvents[] {
  return run.map((step, at) => clocks.eventsOf(run[at - 1]?.state ?? start, step));
}

export function constraintsOf(events: readonly TimerEvents[]): Constraints {
  const runs: TimerRun[] = [];
  const running = new Map<number, TimerRun>();
  for (const [at, { expired, stopped, started }] of events.entries()) {
    for (const [clock, run] of running) {
      run.lastsUntil = at;
      if (clock === expired) run.isOverBy = at;
      if (clock === expired || stopped.includes(clock)) running.delete(clock);
    }
    for (const { clock, duration } of started) {
      const run = { clock, duration, start: at, lastsUntil: at };
      runs.push(run);
      running.set(clock, run);
    }
  }
  return { steps: events.length, runs };
}

/** The earliest time of each step, by Bellman and Ford's algorithm. A bound that is left out does not apply. */
function earliestTimes({ steps, runs }: Constraints, spanOf: (run: TimerRun) => Partial<Span>): bigint[] | undefined {
  const times = new Array<bigint>(steps).fill(0n);
  const waits = Array.from(times, (): { start: number; shortest: bigint }[] => []);
  const deadlines: { start: number; end: number; longest: bigint }[] = [];
  for (const run of runs.toReversed()) {
    const [{ start, lastsUntil, isOverBy }, { shortest, longest }] = [run, spanOf(run)];
    if (isOverBy !== undefined && shortest !== undefined) waits[isOverBy].push({ start, shortest });
    if (lastsUntil > start && longest !== undefined) deadlines.push({ start, end: lastsUntil, longest });
  }
  // A pass follows every constraint that points forwards, and a path without a cycle has each deadline at most once.
  for (let pass = 0; pass <= deadlines.length; pass++) {
    for (let at = 1; at < steps; at++) {
      if (times[at] < times[at - 1]) times[at] = times[at - 1];
      for (const { start, shortest } of waits[at])
        if (times[at] < times[start] + shortest) times[at] = times[start] + shortest;
    }
    let isSettled = true;
    for (const { start, end, longest } of deadlines) {
      if (times[end] <= times[start] + longest) continue;
      times[start] = times[end] - longest;
      isSettled = false;
    }
    if (isSettled) return times;
  }
  return undefined;
}

/** In ticks. Without `bounds`, all apply. */
export function solve(clocks: Clocks, constraints: Constraints, bounds?: Bounds): bigint[] | undefined {
  return earliestTimes(constraints, ({ clock, duration }) => {
    const { timer } = clocks.at(clock);
    const { shortest, longest } = clocks.spanOf(timer, duration);
    return {
      ...((bounds?.shortest.has(timer) ?? true) && { shortest }),
      ...((bounds?.longest.has(timer) ?? true) && { longest }),
    };
  });
}

export function canBeTimed(instance: Instance, execution: Execution): boolean {
  if (!hasTimers(instance.protocol)) return true;
  const clocks = clocksOf(instance);
  return solve(clocks, constraintsOf(eventsAlong(clocks, execution))) !== undefined;
}

/** Times are tried in whole units, and then with this many decimal places. */
const DECIMAL_PLACES = [0n, 1n, 2n, 3n];

/** Times for people: as if no clock drifted if that can be, and otherwise with as few decimal places as will do. */
export function readableTimes(clocks: Clocks, constraints: Constraints): number[] | undefined {
  const { ticksPerUnit } = clocks;
  const inUnits = (times: bigint[] | undefined, scale: bigint): number[] | undefined =>
    times?.map((time) => Number(time) / Number(scale));
  const exact = solve(clocks, constraints);
  if (!exact) return undefined;
  const nominal = ({ duration }: TimerRun): Span => ({ shortest: BigInt(duration), longest: BigInt(duration) });
  let times = inUnits(earliestTimes(constraints, nominal), 1n);
  for (const places of DECIMAL_PLACES) {
    const scale = 10n ** places;
    const narrowed = ({ clock, duration }: TimerRun): Span => {
      const { shortest, longest } = clocks.spanOf(clocks.at(clock).timer, duration);
      return {
        shortest: (shortest * scale + ticksPerUnit - 1n) / ticksPerUnit,
        longest: (longest * scale) / ticksPerUnit,
      };
    };
    times ??= inUnits(earliestTimes(constraints, narrowed), scale);
  }
  return times ?? inUnits(exact, ticksPerUnit);
}

/** `known`, and as few more bounds as leave the constraints without a solution. Those of `costly` timers are avoided. */
export function boundsAgainst(
  clocks: Clocks,
  constraints: Constraints,
  known: Bounds,
  isCostly: (timer: Variable) => boolean,
): Bounds {
  const timers = [...new Set(clocks.all.map(({ timer }) => timer))];
  const bounds = { longest: new Set(timers), shortest: new Set(timers) };
  for (const timer of timers.toSorted((a, b) => Number(isCostly(b)) - Number(isCostly(a)))) {
    for (const side of ["longest", "shortest"] as const) {
      if (known[side].has(timer)) continue;
      bounds[side].delete(timer);
      if (solve(clocks, constraints, bounds)) bounds[side].add(timer);
    }
  }
  return bounds;
}

export const NO_BOUNDS: Bounds = { longest: new Set(), shortest: new Set() };
