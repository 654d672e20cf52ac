/** The timers of an instance, how long their runs take, and what a step does to them. */
import { memoize } from "../../model/collections.js";
import { flattenStatements, variablesOf } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Protocol, Variable } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { extend } from "../bindings.js";
import { evaluate } from "../evaluate.js";
import type { Transition } from "../interpreter.js";

export const timersOf = memoize((protocol: Protocol): Variable[] => variablesOf(protocol).filter(({ timer }) => timer));

export const hasTimers = (protocol: Protocol): boolean => timersOf(protocol).length > 0;

/** The actions that let a timer run out and do nothing else, for the timers that have no other way to run out. */
export const silentExpiries = memoize(({ actions }: Protocol): ReadonlyMap<Variable, Action> => {
  const expiries = actions.flatMap((action) => (action.expires ? [[action.expires.variable, action] as const] : []));
  return new Map(
    expiries.filter(
      ([timer, action]) =>
        flattenStatements(action.body).filter(({ kind }) => kind !== "if").length === 1 &&
        expiries.every(([other, each]) => other !== timer || each === action),
    ),
  );
});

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

/** Clocks are named by their position in `Clocks.all`. */
export interface TimerEvents {
  readonly expired: number | undefined;
  /** Those that ran before the step and do not after it, other than the one that ran out. */
  readonly stopped: readonly number[];
  readonly started: readonly { clock: number; duration: number }[];
}

export const laterOf = (...times: bigint[]): bigint => times.reduce((a, b) => (b - a > 0n ? b : a));

export const greatestCommonDivisor = (a: bigint, b: bigint): bigint => (b === 0n ? a : greatestCommonDivisor(b, a % b));

export class Clocks {
  readonly all: readonly Clock[];
  /** Spans are whole numbers of ticks, and a duration of 1 without drift is this many. */
  readonly ticksPerUnit: bigint;
  private readonly instance: Instance;

  constructor(instance: Instance) {
    const timers = timersOf(instance.protocol);
    this.instance = instance;
    this.all = timers.flatMap((timer) =>
      Array.from({ length: instance.fixedCells(timer) }, (_, cell) => ({ timer, cell })),
    );
    this.ticksPerUnit = timers
      .flatMap((timer) => [100n + this.driftOf(timer), 100n - this.driftOf(timer)])
      .reduce((multiple, rate) => (multiple * rate) / greatestCommonDivisor(multiple, rate));
  }

  private driftOf({ timer }: Variable): bigint {
    return BigInt(timer ? this.instance.constant(timer.drift) : 0);
  }

  indexOf(timer: Variable, cell: number): number {
    return this.all.findIndex((each) => each.timer === timer) + cell;
  }

  spanOf(timer: Variable, duration: number): Span {
    const [ticks, drift] = [100n * BigInt(duration) * this.ticksPerUnit, this.driftOf(timer)];
    return { shortest: ticks / (100n + drift), longest: ticks / (100n - drift) };
  }

  /** Every duration that some rule starts the timer for, each once. */
  durationsOf(timer: Variable): number[] {
    const statements = this.instance.protocol.actions.flatMap(({ body }) => flattenStatements(body));
    const durations = statements.flatMap((each) =>
      each.kind === "assign" && each.variable === timer && each.duration ? [this.instance.constant(each.duration)] : [],
    );
    return [...new Set(durations)];
  }

  isRunning(state: State, clock: number): boolean {
    const { timer, cell } = this.all[clock];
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

  eventsOf(before: State, { move, state, started = [] }: Transition): TimerEvents {
    const expired = this.expiredBy(move);
    const durations = new Map(started.map(({ variable, cell, duration }) => [this.indexOf(variable, cell), duration]));
    return {
      expired,
      stopped: [...this.all.keys()].filter(
        (clock) => clock !== expired && this.isRunning(before, clock) && !this.isRunning(state, clock),
      ),
      started: [...durations].flatMap(([clock, duration]) =>
        this.isRunning(state, clock) ? [{ clock, duration }] : [],
      ),
    };
  }
}

/** For an instance that has timers. */
export const clocksOf = memoize((instance: Instance): Clocks => new Clocks(instance));
