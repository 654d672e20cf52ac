/** A tree of executions. One store holds the state of the current one, and moves to another by undoing and redoing steps. */

import { memoize } from "../../model/collections.js";
import { flattenStatements } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Message } from "../../model/protocol.js";
import type { Random } from "../../model/random.js";
import type { Move } from "../../model/trace.js";
import { Timeline } from "../../semantics/time/timeline.js";
import type { Event, Reading } from "../logs/events.js";
import type { Decisions } from "../machine/decisions.js";
import { Expressions } from "../machine/expressions.js";
import { InvariantWatch } from "../machine/invariants.js";
import type { Probe } from "../machine/probe.js";
import { type Effects, Rules } from "../machine/rules.js";
import { Store, type Write } from "../machine/store.js";
import { timelineAfterStep } from "../machine/timing.js";
import { agreesAfter, agreesBefore, everyLoggedCell } from "./matching.js";

/** An execution, by its last step. */
export interface Execution {
  /** Absent at the start, and where the earlier steps have been forgotten. */
  parent: Execution | undefined;
  readonly depth: number;
  /** Of all its steps, forgotten or not: how many have a move, how many a refill, and which rules they fire. */
  readonly moves: number;
  readonly refills: number;
  readonly fired: ReadonlySet<Action>;
  /** Absent if the step only settles first values, or stands in for a line. */
  readonly move: Move | undefined;
  /** A duplication that goes just before the move. */
  readonly refill: Move | undefined;
  readonly writes: readonly Write[];
  /** Only in a tree with a probe. */
  readonly effects?: Effects | undefined;
  /** An invariant is false here, or was on the way. */
  readonly isBroken: boolean;
  /** Only in a protocol with timers. */
  readonly timeline: Timeline | undefined;
}

/** As many as a trace can show. */
export const KEPT_STEPS = 200;

export class Executions {
  readonly store: Store;
  readonly root: Execution;
  current: Execution;
  /** Without it, no execution is marked as broken. */
  watchesInvariants = true;
  /** The latest step that was tried and left a range, which no execution here can take. */
  overflow: Pick<Execution, "move" | "writes"> | undefined;
  /** Stands at the first step that broke an invariant, if that has been forgotten here. */
  private atViolation: Executions | undefined;
  readonly expressions: Expressions;
  readonly rules: Rules;
  private readonly watch: InvariantWatch;
  readonly refills: ReadonlyMap<Message, Action>;

  constructor(
    instance: Instance,
    decisions: Decisions,
    refills: ReadonlyMap<Message, Action>,
    store = new Store(instance, decisions),
    probe?: Probe,
  ) {
    this.store = store;
    this.current = this.root = {
      parent: undefined,
      depth: 0,
      moves: 0,
      refills: 0,
      fired: new Set(),
      move: undefined,
      refill: undefined,
      writes: [],
      isBroken: false,
      timeline: Timeline.of(instance),
    };
    this.refills = refills;
    this.expressions = new Expressions(instance, store, decisions, probe);
    this.rules = new Rules(this.expressions);
    this.watch = new InvariantWatch(store, this.expressions);
  }

  /** `onStep` hears of each step that is undone, with -1, or redone, with 1. */
  goTo(target: Execution, onStep?: (step: Execution, direction: number) => void): void {
    const { store } = this;
    const ahead: Execution[] = [];
    for (let other = target; other !== this.current; ) {
      if (other.depth > this.current.depth) {
        ahead.push(other);
        other = other.parent as Execution;
      } else {
        store.undo(this.current.writes);
        onStep?.(this.current, -1);
        this.current = this.current.parent as Execution;
      }
    }
    for (const step of ahead.reverse()) {
      store.redo(step.writes);
      onStep?.(step, 1);
    }
    this.current = target;
  }

  /** Lets go of the steps that lie well before one that the current execution, and every later target, goes through. */
  forgetBefore(anchor: Execution): void {
    if (anchor.isBroken && !this.atViolation) {
      const { store, expressions, refills } = this;
      const copy = new Executions(store.instance, expressions.decisions, refills, store.movedTo(store.instance));
      copy.current = this.current;
      copy.goTo(firstBroken(anchor));
      copy.current = lastSteps(copy.current).reduce((parent, step) => ({ ...step, parent }));
      this.atViolation = copy;
    }
    lastSteps(anchor)[0].parent = undefined;
  }

  /** The first step of an execution that breaks an invariant, and a tree that can go there. */
  violationIn(whole: Execution): [Executions, Execution] {
    return this.atViolation ? [this.atViolation, this.atViolation.current] : [this, firstBroken(whole)];
  }

  /** Runs `attempt` in every way, and makes an execution of each run that it does not refuse. With `random`, of one at most. */
  private extensions(
    attempt: () => Pick<Execution, "move" | "refill" | "isBroken"> | undefined,
    random?: Random,
  ): Execution[] {
    const { store, current } = this;
    const { decisions, probe } = this.expressions;
    const found: Execution[] = [];
    const run = (): boolean => {
      const step = attempt();
      const timeline = step && current.timeline && timelineAfterStep(current.timeline, store, this.rules, step.move);
      const writes = store.rollBack();
      if (step)
        found.push({
          parent: current,
          depth: current.depth + 1,
          moves: current.moves + Number(step.move !== undefined),
          refills: current.refills + Number(step.refill !== undefined),
          fired: including(current.fired, step.move?.action),
          move: step.move,
          refill: step.refill,
          writes,
          isBroken: step.isBroken,
          timeline,
          effects: probe && step.move && this.rules.effects,
        });
      return step !== undefined && random !== undefined;
    };
    try {
      if (random) decisions.sample(random, run);
      else decisions.each(run);
    } finally {
      store.rollBack();
    }
    return found;
  }

  /** The first values that the invariants read are settled here, and the others when a step reads them. */
  starts(random?: Random): Execution[] {
    this.goTo(this.root);
    return this.extensions(
      () => ({ move: undefined, refill: undefined, isBroken: this.watch.isBrokenAtAll() }),
      random,
    );
  }

  private refillFor({ receives, parameters }: Action, args: number[]): Move | undefined {
    const action = receives?.consumes ? this.refills.get(receives.message) : undefined;
    if (!receives || !action) return undefined;
    for (const [at, value] of args.entries()) this.expressions.boxOf(parameters[at]).value = value;
    const keys = this.expressions.all(receives.keys)();
    return this.store.read(receives.message, keys) === 1 ? this.rules.fire(action, keys) : undefined;
  }

  /** Each way to go on from the current execution by this rule. `isReady` sees the state before it, and `accepts` the one after. */
  steps({ action, args: given }: Reading, accepts: () => boolean, isReady = always, random?: Random): Execution[] {
    const { rules, current } = this;
    return this.extensions(() => {
      const args = isReady() ? rules.enable(action, given) : undefined;
      if (args && current.timeline?.allows({ action, args }) === false) return undefined;
      const refill = args && this.refillFor(action, args);
      const move = args && rules.fire(action, args);
      if (args && rules.hasLeftRange)
        this.overflow = { move: { action, args, choices: rules.choices }, writes: [...this.store.writes] };
      if (!move || !accepts()) return undefined;
      return { move, refill, isBroken: current.isBroken || (this.watchesInvariants && this.watch.isNewlyBroken()) };
    }, random);
  }

  /** One step of the rule, at random. Among very many arguments, it may miss the few that work. */
  sample(reading: Reading, random: Random): Execution | undefined {
    return this.steps(reading, always, always, random)[0];
  }

  /** Goes on by a step that was found while the invariants were not watched, and tests them now. */
  take(step: Execution): Execution {
    const { store } = this;
    store.retry(step.writes);
    const isBroken = step.isBroken || this.watch.isNewlyBroken();
    store.rollBack();
    this.goTo({ ...step, isBroken });
    return this.current;
  }

  stepsFor(event: Event): Execution[] {
    const { store, expressions } = this;
    if (event.isForced) return this.extensions(() => this.force(event));
    const found = event.readings.map((reading) => {
      const written = writtenBy(reading.action);
      const agrees = (isAfter: boolean): boolean =>
        everyLoggedCell(
          expressions,
          event,
          (variable, keys, value) => written.has(variable) !== isAfter || store.read(variable, keys) === value,
        );
      return this.steps(
        reading,
        () => agrees(true) && agreesAfter(this.rules, event),
        () => agrees(false) && agreesBefore(expressions, reading.action, event),
      );
    });
    return found.length === 1 ? found[0] : found.flat();
  }

  private force(event: Event): Pick<Execution, "move" | "refill" | "isBroken"> {
    for (const { action, args } of event.readings.slice(0, 1))
      if (!args.includes(undefined)) this.rules.fire(unreceived(action), args as number[]);
    everyLoggedCell(this.expressions, event, (variable, keys, value) => {
      this.store.write(variable, keys, value);
      return true;
    });
    return { move: undefined, refill: undefined, isBroken: false };
  }
}

const always = (): boolean => true;

const writtenBy = memoize(
  ({ body }: Action) =>
    new Set(flattenStatements(body).flatMap((each) => (each.kind === "assign" ? [each.variable] : []))),
);
const unreceived = (action: Action): Action => ({ ...action, receives: undefined });

const including = (rules: ReadonlySet<Action>, rule: Action | undefined): ReadonlySet<Action> =>
  !rule || rules.has(rule) ? rules : new Set([...rules, rule]);

function firstBroken(last: Execution): Execution {
  let step = last;
  while (step.parent?.isBroken) step = step.parent;
  return step;
}

/** The last `KEPT_STEPS` steps in order, after the execution that they go on from. */
export function lastSteps(last: Execution): Execution[] {
  const steps = [last];
  for (let step = last.parent; step && steps.length <= KEPT_STEPS; step = step.parent) steps.push(step);
  return steps.reverse();
}
