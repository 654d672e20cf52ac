/**
 * Follows an execution step by step, and says which timers can run out next. Time rules out no other step.
 *
 * It keeps, for each two running timers, the most by which the last moment at which one can run out follows the first
 * at which the other can. Its size follows the timers that run, so a long log with many keys costs no more than a short one.
 */
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import { hasTimers } from "../../model/timers.js";
import type { State } from "../../model/trace.js";
import { clockName } from "../describe.js";
import type { Transition } from "../interpreter.js";
import { type Clocks, clocksOf, type TimerEvents } from "./clocks.js";

interface Running {
  readonly clock: number;
  /** The most time that it can have left after the last step. */
  readonly left: bigint;
  /** The same, from when each running timer can first run out, or from the last step if that is later. */
  readonly leftAfter: readonly bigint[];
}

const least = (a: bigint, b: bigint): bigint => (a - b < 0n ? a : b);

export class Timeline {
  private readonly instance: Instance;
  private readonly clocks: Clocks;
  /** In the order of their clocks. */
  private readonly running: readonly Running[];

  private constructor(instance: Instance, running: readonly Running[]) {
    this.instance = instance;
    this.clocks = clocksOf(instance);
    this.running = running;
  }

  /** That of an initial state, or `undefined` for a protocol without timers. */
  static of(instance: Instance): Timeline | undefined {
    return hasTimers(instance.protocol) ? new Timeline(instance, []) : undefined;
  }

  /** Two timelines with one key allow the same. */
  get key(): string {
    return this.running.map(({ clock, left, leftAfter }) => `${clock} ${left} ${leftAfter}`).join(";");
  }

  get runningClocks(): number[] {
    return this.running.map(({ clock }) => clock);
  }

  private blockerOf(clock: number | undefined): number | undefined {
    const at = this.running.findIndex((each) => each.clock === clock);
    return at < 0 ? undefined : this.running.find(({ leftAfter }) => leftAfter[at] < 0n)?.clock;
  }

  allows(step: GroundAction): boolean {
    return !step.action.expires || this.blockerOf(this.clocks.expiredBy(step)) === undefined;
  }

  /** Why the clock cannot run out next, if it cannot. */
  objectionTo(clock: number | undefined): string | undefined {
    const blocker = this.blockerOf(clock);
    if (clock === undefined || blocker === undefined) return undefined;
    return `${clockName(this.instance, clock)} cannot run out before ${clockName(this.instance, blocker)} does`;
  }

  obstacleTo(step: GroundAction): string | undefined {
    return this.objectionTo(this.clocks.expiredBy(step));
  }

  afterStep(before: State, step: Transition): Timeline {
    return this.after(this.clocks.eventsOf(before, step));
  }

  /** For a step that time allows. A clock among the `stopped` need not have been running. */
  after({ expired, stopped, started }: TimerEvents): Timeline {
    const { running, clocks } = this;
    const hasEnded = (clock: number): boolean =>
      clock === expired || stopped.includes(clock) || started.some((each) => each.clock === clock);
    if (started.length === 0 && !running.some(({ clock }) => hasEnded(clock))) return this;
    const awaited = running.findIndex(({ clock }) => clock === expired);
    /** `early` is how long the step has to come before the timer can run out, as a negative number or 0. */
    const timers = [
      ...running.flatMap(({ clock, left, leftAfter }, at) => {
        if (hasEnded(clock)) return [];
        const early = running.reduce((most, other) => least(most, other.leftAfter[at]), 0n);
        return [{ clock, at, left: awaited < 0 ? left : leftAfter[awaited], early }];
      }),
      ...started.map(({ clock, duration }) => {
        const { shortest, longest } = clocks.spanOf(clocks.at(clock).timer, duration);
        return { clock, at: -1, left: longest, early: -shortest };
      }),
    ].sort((a, b) => a.clock - b.clock);
    return new Timeline(
      this.instance,
      timers.map(({ clock, at, left }) => ({
        clock,
        left,
        leftAfter: timers.map((other) =>
          at < 0 || other.at < 0 ? left + other.early : least(running[at].leftAfter[other.at], left + other.early),
        ),
      })),
    );
  }
}
