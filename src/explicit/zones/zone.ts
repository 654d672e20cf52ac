/**
 * Zones: all that the steps so far say about when the running timers can run out.
 *
 * A run of a timer has a release, before which it cannot run out, and a deadline, after which nothing else can happen
 * until it has. A later deadline or an earlier release only allows more. So a zone keeps, for each deadline, just the
 * most by which it can follow each release, and the last step. A release that lies before the last step counts as lying
 * there, which makes the zones finitely many.
 */
import { LimitError } from "../../model/errors.js";
import { qualifiedName } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Variable } from "../../model/protocol.js";
import { durationsOf, timersOf } from "../../model/timers.js";
import { listed } from "../../model/wording.js";
import { clocksOf, greatestCommonDivisor, type Span, type TimerEvents } from "../../semantics/time/clocks.js";
import type { Bounds } from "../../semantics/time/schedule.js";

/** A row for each deadline. Column 0 is for the last step, and the others for releases. A timer at rest limits nothing. */
export type Zone = Float64Array;

/** An entry is at most a span either way, so a sum of two is exact. */
const LONGEST_SPAN = BigInt(Number.MAX_SAFE_INTEGER) / 2n;

const positionsOf = (isKept: boolean[], first: number): number[] => {
  let next = first;
  return isKept.map((each) => (each ? next++ : -1));
};

export class ZoneSpace {
  readonly size: number;
  /** Entries count in this many ticks, which makes them the same if all durations are multiplied by one factor. */
  readonly unit: bigint;
  /** For each clock, or -1 if that bound is not kept. */
  readonly rows: readonly number[];
  readonly columns: readonly number[];
  readonly width: number;
  private readonly spans: ReadonlyMap<number, Span<number>>[];
  /** The most by which the step at hand can follow each release. */
  private readonly lateness: Float64Array;

  constructor(instance: Instance, bounds: Bounds) {
    const clocks = clocksOf(instance);
    const has = (side: keyof Bounds, timer: Variable): boolean => bounds[side].has(timer);
    const timers = timersOf(instance.protocol);
    const kept = timers.map((timer) =>
      durationsOf(instance, timer).map((duration) => {
        const { shortest, longest } = clocks.spanOf(timer, duration);
        return [duration, has("shortest", timer) ? shortest : 0n, has("longest", timer) ? longest : 0n] as const;
      }),
    );
    const ticks = kept.flat().flatMap(([, ...ends]) => ends);
    const unit = ticks.reduce(greatestCommonDivisor, 0n) || 1n;
    if (ticks.some((each) => each / unit > LONGEST_SPAN))
      throw new LimitError(
        `the durations of ${listed(timers.map(qualifiedName))} are too large to compare exactly at these drifts: use rounder durations, or the same drift in every role`,
      );
    const spans = kept.map(
      (each) =>
        new Map(
          each.map(([duration, low, high]) => [
            duration,
            { shortest: Number(low / unit), longest: Number(high / unit) },
          ]),
        ),
    );
    this.unit = unit;
    this.spans = clocks.all.map(({ timer }) => spans[timers.indexOf(timer)]);
    this.rows = positionsOf(
      clocks.all.map(({ timer }) => has("longest", timer)),
      0,
    );
    this.columns = positionsOf(
      clocks.all.map(({ timer }) => has("shortest", timer)),
      1,
    );
    this.width = 1 + this.columns.filter((column) => column > 0).length;
    this.size = this.width * this.rows.filter((row) => row >= 0).length;
    this.lateness = new Float64Array(this.width);
  }

  /** While no timer runs. */
  initial(): Zone {
    return new Float64Array(this.size).fill(Infinity);
  }

  /** A clock that has to run out before this one can, or -1. Time rules out no step but a timer's running out. */
  blockerOf(zone: Zone, clock: number): number {
    const { width, size } = this;
    for (let at = this.columns[clock]; at > 0 && at < size; at += width)
      if (zone[at] < 0) return this.rows.indexOf(Math.floor(at / width));
    return -1;
  }

  /** Whether the clock can run out without any more time passing, as far as any deadline can tell. */
  isReleased(zone: Zone, clock: number): boolean {
    const column = this.columns[clock];
    for (let row = 0; column > 0 && row < this.size; row += this.width)
      if (zone[row + column] < zone[row]) return false;
    return true;
  }

  /** For a step that time allows. `next` must be another array than `zone`. */
  after(zone: Zone, { expired, stopped, started }: TimerEvents, next: Zone = new Float64Array(this.size)): Zone {
    const { width, size, rows, columns, lateness } = this;
    lateness.fill(0);
    for (let row = 0; row < size; row += width)
      for (let column = 1; column < width; column++)
        if (zone[row + column] < lateness[column]) lateness[column] = zone[row + column];
    const awaited = expired === undefined ? 0 : Math.max(0, columns[expired]);
    for (let row = 0; row < size; row += width)
      for (let column = 0; column < width; column++)
        next[row + column] = Math.min(zone[row + column], zone[row + awaited] + lateness[column]);
    if (expired !== undefined) this.rest(next, expired);
    for (const clock of stopped) this.rest(next, clock);
    for (const { clock, duration } of started) {
      const { longest } = this.spans[clock].get(duration) as Span<number>;
      if (rows[clock] < 0) continue;
      for (let column = 0; column < width; column++) next[rows[clock] * width + column] = longest + lateness[column];
    }
    for (const { clock, duration } of started) {
      const { shortest } = this.spans[clock].get(duration) as Span<number>;
      if (columns[clock] < 0) continue;
      for (let row = 0; row < size; row += width) next[row + columns[clock]] = next[row] - shortest;
    }
    return next;
  }

  /** The clock stops, or runs out once it is released. */
  rest(zone: Zone, clock: number): void {
    const { width, size } = this;
    const [row, column] = [this.rows[clock], this.columns[clock]];
    if (row >= 0) zone.fill(Infinity, row * width, (row + 1) * width);
    if (column > 0) for (let start = 0; start < size; start += width) zone[start + column] = zone[start];
    // A timer that starts in the same step must not wait for it.
    if (column > 0) this.lateness[column] = 0;
  }

  /** For each entry, where it goes if each clock takes the place of its image. */
  movedEntries(images: readonly number[]): Int32Array {
    const { width, rows, columns } = this;
    const moved = new Int32Array(this.size);
    for (const [clock, row] of rows.entries()) {
      if (row < 0) continue;
      const target = rows[images[clock]] * width;
      moved[row * width] = target;
      for (const [other, column] of columns.entries())
        if (column > 0) moved[row * width + column] = target + columns[images[other]];
    }
    return moved;
  }
}

/** Whether `outer` allows all that `inner` does. */
export function includes(outer: Zone, inner: Zone): boolean {
  for (let at = 0; at < outer.length; at++) if (outer[at] < inner[at]) return false;
  return true;
}
