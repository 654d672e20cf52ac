/**
 * Makes a timed execution out of one that an engine found with some or all of time ignored. A timer without a handler
 * matters only to the steps that read it, so its running out may be added, dropped or moved between those.
 */
import { memoize } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { actionExpressions, qualifiedName, subexpressions, tableOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Table } from "../../model/protocol.js";
import { silentExpiries } from "../../model/timers.js";
import type { Move, State } from "../../model/trace.js";
import { listed } from "../../model/wording.js";
import { type Execution, lastStateOf } from "../execution.js";
import { applyMove, sameState, type Transition } from "../interpreter.js";
import { type Clocks, clocksOf, laterOf } from "./clocks.js";
import {
  type Bounds,
  boundsAgainst,
  type Constraints,
  canBeTimed,
  constraintsOf,
  eventsAlong,
  NO_BOUNDS,
  solve,
  type TimerRun,
} from "./schedule.js";

/** Why time rules an execution out. */
export class Conflict {
  private readonly instance: Instance;
  private readonly constraints: Constraints;

  constructor(instance: Instance, constraints: Constraints) {
    this.instance = instance;
    this.constraints = constraints;
  }

  /** `known`, and the further bounds that it takes to rule the execution out. */
  bounds(known: Bounds): Bounds {
    const silent = silentExpiries(this.instance.protocol);
    return boundsAgainst(clocksOf(this.instance), this.constraints, known, (timer) => !silent.has(timer));
  }

  /** For an engine that ignores time, and found a violation. */
  asError(): RuledOutByTime {
    const { longest, shortest } = this.bounds(NO_BOUNDS);
    const names = [...new Set([...longest, ...shortest])].map(qualifiedName);
    const timers = names.length > 1 ? `the timers ${listed(names)} rule` : `the timer ${names[0]} rules`;
    return new RuledOutByTime(`it found only a violation that ${timers} out, and there may be real ones: run check`);
  }
}

export class RuledOutByTime extends LimitError {}

const tablesRead = memoize(
  (action: Action): Set<Table | undefined> => new Set(subexpressions(actionExpressions(action)).map(tableOf)),
);

/** A run of a timer without a handler. Its running out is a step only if it comes before `endsAt`. */
interface FreeRun extends TimerRun {
  /** The step that stops it or starts it afresh, or else the end of the execution. */
  endsAt: number;
}

class Placement {
  private readonly instance: Instance;
  private readonly clocks: Clocks;
  private readonly execution: Execution;
  private readonly isShown: (last: State) => boolean;
  private readonly silent: ReadonlyMap<Table, Action>;
  /** The steps that stay. One more position, after the last, stands for the state that the execution is to show. */
  private readonly steps: { before: State; step: Transition }[];

  constructor(instance: Instance, execution: Execution, isShown: (last: State) => boolean) {
    const { start, run } = execution;
    this.instance = instance;
    this.clocks = clocksOf(instance);
    this.execution = execution;
    this.isShown = isShown;
    this.silent = silentExpiries(instance.protocol);
    this.steps = run
      .map((step, at) => ({ before: run[at - 1]?.state ?? start, step }))
      .filter(({ step }) => !this.silent.has(step.move.action.expires?.variable as Table));
  }

  /** `undefined` if moving each timer on its own led to other steps than these. */
  place(): Execution | Conflict | undefined {
    const { clocks, steps } = this;
    const events = steps.map(({ before, step }) => clocks.eventsOf(before, step));
    const isFree = ({ clock }: TimerRun): boolean => this.silent.has(clocks.at(clock).timer);
    const { runs } = constraintsOf([...events, { expired: undefined, stopped: [], started: [] }]);
    const free = runs.filter(isFree).map((run) => this.loosened(run));
    const constraints = { steps: steps.length + 1, runs: [...runs.filter((run) => !isFree(run)), ...free] };
    const times = solve(clocks, constraints);
    return times ? this.rebuilt(free, times) : new Conflict(this.instance, constraints);
  }

  private withClock(state: State, clock: number, isRunning: boolean): State {
    const { timer, cell } = this.clocks.at(clock);
    return state.with(timer.id, state[timer.id].with(cell, Number(isRunning)));
  }

  /** Keeps only what the steps that depend on the timer demand of it. */
  private loosened({ clock, duration, start }: TimerRun): FreeRun {
    const { instance, clocks, steps } = this;
    const run: FreeRun = { clock, duration, start, lastsUntil: start, endsAt: steps.length };
    const pin = (at: number, isRunning: boolean): void => {
      if (isRunning) run.lastsUntil = at;
      else run.isOverBy ??= at;
    };
    for (let at = start + 1; at < steps.length; at++) {
      const { before, step } = steps[at];
      const isRunning = clocks.isRunning(before, clock);
      const { started, stopped } = clocks.eventsOf(before, step);
      if (tablesRead(step.move.action).has(clocks.at(clock).timer)) {
        const flipped = this.withClock(before, clock, !isRunning);
        if (!this.doesTheSame(applyMove(instance, flipped, step.move), step, clock)) pin(at, isRunning);
      }
      if (stopped.includes(clock) || started.some((each) => each.clock === clock)) return { ...run, endsAt: at };
    }
    const last = lastStateOf(this.execution);
    const isRunning = clocks.isRunning(last, clock);
    if (!this.isShown(this.withClock(last, clock, !isRunning))) pin(steps.length, isRunning);
    return run;
  }

  private doesTheSame(other: Transition | undefined, step: Transition, clock: number): boolean {
    const starts = ({ started = [] }: Transition): string =>
      started.map(({ variable, cell, duration }) => [variable.id, cell, duration]).join(" ");
    return (
      other !== undefined &&
      other.problem === step.problem &&
      starts(other) === starts(step) &&
      sameState(this.withClock(other.state, clock, false), this.withClock(step.state, clock, false))
    );
  }

  private rebuilt(free: readonly FreeRun[], times: readonly bigint[]): Execution | undefined {
    const { instance, clocks, steps } = this;
    const expiries = free.flatMap(({ clock, duration, start, lastsUntil, isOverBy, endsAt }) => {
      const { shortest, longest } = clocks.spanOf(clocks.at(clock).timer, duration);
      if (isOverBy === undefined && times[endsAt] <= times[start] + longest) return [];
      const time = laterOf(times[lastsUntil], times[start] + shortest);
      const before = times.findIndex((each, at) => at > lastsUntil && (each > time || at === isOverBy));
      return [{ before, time, move: clocks.silentExpiry(clock) }];
    });
    expiries.sort((a, b) => Number(a.time - b.time));
    const moves = times.flatMap((_, at): Move[] => [
      ...expiries.filter(({ before }) => before === at).map(({ move }) => move),
      ...(at < steps.length ? [steps[at].step.move] : []),
    ]);
    const placed: Execution = { start: this.execution.start, run: [] };
    for (const move of moves) {
      const next = placed.run.at(-1)?.problem === undefined && applyMove(instance, lastStateOf(placed), move);
      if (next) placed.run.push(next);
      // A timer that had run out may have been stopped by a step that now finds it running.
      else if (!expiries.some((each) => each.move === move)) return undefined;
    }
    const endsAlike = placed.run.at(-1)?.problem === this.execution.run.at(-1)?.problem;
    return endsAlike && this.isShown(lastStateOf(placed)) && canBeTimed(instance, placed) ? placed : undefined;
  }
}

/** An execution that time allows, that takes the same steps but for timers running out, and whose last state `isShown`. */
export function inRealTime(
  instance: Instance,
  execution: Execution,
  isShown: (last: State) => boolean,
): Execution | Conflict {
  if (canBeTimed(instance, execution)) return execution;
  return (
    new Placement(instance, execution, isShown).place() ??
    new Conflict(instance, constraintsOf(eventsAlong(clocksOf(instance), execution)))
  );
}
