/** The timers of an instance, how long their runs take, and what a step does to them. */
import { memoize } from "../../model/collections.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Variable } from "../../model/protocol.js";
import { silentExpiries, timersOf } from "../../model/timers.js";
import type { Move, State } from "../../model/trace.js";
import { extend } from "../bindings.js";
import { evaluate } from "../evaluate.js";
import type { Transition } from "../interpreter.js";

/** One cell of a timer: that of one member, at one key. */
export interface Clock {
  readonly timer: Variable;
  readonly cell: number;
}

/** The least and the most real time that a run takes. */
export interface Span<Time = bigint> {
  readonly shortest: Time;
  readonly longest: Time;
}

/** Clocks are named by their number, as `Clocks.indexOf` gives it. */
export interface TimerEvents {
  readonly expired: number | undefined;
  /** Those that ran before the step and do not after it, other than the one that ran out. */
  readonly stopped: readonly number[];
  readonly started: readonly { clock: number; duration: number }[];
}

export const laterOf = (...times: bigint[]): bigint => times.reduce((a, b) => (b - a > 0n ? b : a));

export const greatestCommonDivisor = (a: bigint, b: bigint): bigint => (b === 0n ? a : greatestCommonDivisor(b, a % b));

export class Clocks {
  readonly count: number = 0;
  /** Spans are whole numbers of ticks, and a duration of 1 without drift is this many. */
  readonly ticksPerUnit: bigint;
  private readonly instance: Instance;
  /** The first clock of each timer. */
  private readonly firsts = new Map<Variable, number>();
  private listed: readonly Clock[] | undefined;

  constructor(instance: Instance) {
    const timers = timersOf(instance.protocol);
    this.instance = instance;
    for (const timer of timers) {
      this.firsts.set(timer, this.count);
      this.count += instance.fixedCells(timer);
    }
    this.ticksPerUnit = timers
      .flatMap((timer) => [100n + this.driftOf(timer), 100n - this.driftOf(timer)])
      .reduce((multiple, rate) => (multiple * rate) / greatestCommonDivisor(multiple, rate));
  }

  private driftOf({ timer }: Variable): bigint {
    return BigInt(timer ? this.instance.constant(timer.drift) : 0);
  }

  indexOf(timer: Variable, cell: number): number {
    return (this.firsts.get(timer) as number) + cell;
  }

  at(clock: number): Clock {
    const [timer, first] = [...this.firsts].findLast(([, each]) => each <= clock) as [Variable, number];
    return { timer, cell: clock - first };
  }

  /** An instance that only judges logs may have far too many to list. */
  get all(): readonly Clock[] {
    this.listed ??= Array.from({ length: this.count }, (_, clock) => this.at(clock));
    return this.listed;
  }

  spanOf(timer: Variable, duration: number): Span {
    const [ticks, drift] = [100n * BigInt(duration) * this.ticksPerUnit, this.driftOf(timer)];
    return { shortest: ticks / (100n + drift), longest: ticks / (100n - drift) };
  }

  isRunning(state: State, clock: number): boolean {
    const { timer, cell } = this.at(clock);
    return state[timer.id][cell] === 1;
  }

  expiredBy({ action, args }: GroundAction): number | undefined {
    if (!action.expires) return undefined;
    const { instance } = this;
    const { variable, keys } = action.expires;
    const bindings = extend(new Map(), action.parameters, args);
    const values = keys.map((key) => evaluate(key, { instance, state: [] }, bindings));
    return this.indexOf(variable, instance.cellOf(variable, values));
  }

  /** The step in which a clock without a handler runs out. */
  silentExpiry(clock: number): Move {
    const { timer, cell } = this.at(clock);
    const action = silentExpiries(this.instance.protocol).get(timer) as Action;
    return { action, args: this.instance.keysOf(timer, cell), choices: new Map() };
  }

  eventsOf(before: State, { move, state, started = [] }: Transition): TimerEvents {
    const expired = this.expiredBy(move);
    const durations = new Map(started.map(({ variable, cell, duration }) => [this.indexOf(variable, cell), duration]));
    const stopped: number[] = [];
    for (const [{ id }, first] of this.firsts)
      if (before[id] !== state[id])
        for (let cell = 0; cell < before[id].length; cell++)
          if (before[id][cell] > state[id][cell]) stopped.push(first + cell);
    return {
      expired,
      stopped: stopped.filter((clock) => clock !== expired),
      started: [...durations].flatMap(([clock, duration]) =>
        this.isRunning(state, clock) ? [{ clock, duration }] : [],
      ),
    };
  }
}

/** For an instance that has timers. */
export const clocksOf = memoize((instance: Instance): Clocks => new Clocks(instance));
