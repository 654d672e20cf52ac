/** Undoes one write, or leaves out one fault, and runs the rest of the trace to see whether the property still breaks. */

import type { Mark } from "../../model/causes.js";
import { sum } from "../../model/collections.js";
import { subexpressions, tableOf, variablesOf } from "../../model/expressions.js";
import { isByzantineStep } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import type { Property, Table, Type, Variable } from "../../model/protocol.js";
import { type Move, type State, showBriefly } from "../../model/trace.js";
import { unpack } from "../../model/values.js";
import { applyLoosely } from "../../semantics/counterexample.js";
import { describeChanges } from "../../semantics/describe.js";
import { evaluate } from "../../semantics/evaluate.js";
import { type Execution, statesOf } from "../../semantics/execution.js";
import { enabledActions, type Transition } from "../../semantics/interpreter.js";
import { Timeline } from "../../semantics/time/timeline.js";
import { Effort, withinLimits } from "./effort.js";

/** Each search gets this many reads. A step that is run again counts as a hundred, and as more in a large state. */
const [MOST_READS, READS_PER_STEP] = [200_000, 100];

/** Whether the new value holds less than the old: a list has lost items, a number has fallen, or something became none. */
function isLoss(type: Type, before: number, after: number): boolean {
  if (type.kind === "list") return unpack(before).some((item, at) => unpack(after)[at] !== item);
  if (type.kind === "bool" || type.kind === "int" || (type.kind === "sort" && type.sort.ordered)) return after < before;
  return before !== 0 && after === 0;
}

/** With a write undone, messages may carry other data. So the same process runs the same rule on the most similar one. */
function likeMove(instance: Instance, state: State, move: Move): Transition | undefined {
  const exact = applyLoosely(instance, state, move);
  const { action, args } = move;
  if (exact || !action.receives) return exact;
  const isData = action.parameters.map(({ type }) => type.kind !== "sort");
  const distance = (other: readonly number[]): number => other.filter((value, at) => value !== args[at]).length;
  const [nearest] = enabledActions(instance, state, action)
    .filter((ground) => ground.args.every((value, at) => isData[at] || value === args[at]))
    .sort((a, b) => distance(a.args) - distance(b.args));
  return nearest && applyLoosely(instance, state, { ...move, args: nearest.args });
}

const differs = (a: State, b: State, { id }: Table): boolean =>
  a[id] !== b[id] && a[id].some((value, cell) => value !== b[id][cell]);

interface Write {
  /** A position in the trace. */
  at: number;
  variable: Variable;
  isLoss: boolean;
  isFault: boolean;
}

/** How the rest of a trace goes, if the property holds all the way. */
interface Sequel {
  /** The first step that can no longer happen. */
  blocked?: number;
  /** Each step still wrote all the variables and sent as many messages as it had. */
  doesAsMuch: boolean;
}

export class Counterfactuals {
  private readonly instance: Instance;
  private readonly property: Property;
  private readonly run: readonly Transition[];
  private readonly states: State[];
  private readonly variables: Variable[];
  private readonly writes: Write[];
  private readonly judged: ReadonlySet<Table | undefined>;

  constructor(instance: Instance, execution: Execution, property: Property) {
    const states = statesOf(execution);
    this.instance = instance;
    this.property = property;
    this.run = execution.run;
    this.states = states;
    this.judged = new Set(subexpressions(property.formula).map(tableOf));
    this.variables = variablesOf(instance.protocol).filter(
      ({ isInternal, tracks, syncedOf }) => !isInternal && !tracks && !syncedOf,
    );
    this.writes = this.run.flatMap(({ move, state }, at) =>
      this.variables
        .filter((variable) => differs(states[at], state, variable))
        .map((variable) => ({
          at,
          variable,
          isFault: move.action.fault !== undefined,
          isLoss:
            !variable.isGhost &&
            states[at][variable.id].some((old, cell) => isLoss(variable.type, old, state[variable.id][cell])),
        })),
    );
  }

  /** The steps after position `at`, from another state. */
  private sequel(at: number, start: State, effort: Effort): Sequel | undefined {
    const { instance, run, states, property } = this;
    let [state, doesAsMuch, timeline] = [start, true, Timeline.of(instance)];
    for (const [before, step] of run.slice(0, at + 1).entries()) {
      const now = before === at ? start : step.state;
      const started = step.started?.filter(({ variable, cell }) => now[variable.id][cell]);
      timeline = timeline?.afterStep(states[before], { ...step, state: now, ...(started && { started }) });
    }
    for (let next = at + 1; ; next++) {
      effort.spend(READS_PER_STEP + sum(state.map(({ length }) => length)) / READS_PER_STEP);
      if (!evaluate(property.formula, { instance, state, onRead: effort.onRead })) return undefined;
      if (next === run.length) return { doesAsMuch };
      const taken = likeMove(instance, state, run[next].move);
      if (!taken || taken.problem || timeline?.obstacleTo(taken.move)) return { blocked: next + 1, doesAsMuch };
      doesAsMuch &&=
        taken.sent.length >= run[next].sent.length &&
        this.variables.every(
          (each) => !differs(states[next], states[next + 1], each) || differs(state, taken.state, each),
        );
      timeline = timeline?.afterStep(state, taken);
      state = taken.state;
    }
  }

  private outcome({ blocked }: Sequel): string {
    return blocked ? `step ${blocked} cannot happen` : `the same rules run to the end and ${this.property.name} holds`;
  }

  /** The first of the writes without which the sequel is as wanted. */
  private undoing(kind: Mark["kind"], writes: Write[], isWanted: (sequel: Sequel) => boolean): Mark | undefined {
    const effort = new Effort(MOST_READS);
    return withinLimits(() => {
      for (const { at, variable } of writes) {
        const after = this.states[at + 1];
        const undone = after.with(variable.id, this.states[at][variable.id]);
        const sequel = this.sequel(at, undone, effort);
        if (!sequel || !isWanted(sequel)) continue;
        const [change, ...others] = describeChanges(this.instance, undone, after);
        const [old, now] = [showBriefly(change.before, change.after), showBriefly(change.after, change.before)];
        const write = variable.timer
          ? `${change.after ? "starts" : "stops"} the timer ${change.variable}`
          : `changes ${change.variable} from ${old} to ${now}`;
        return {
          step: at + 1,
          kind,
          reason: `It ${write}${others.length > 0 ? `, and more of ${variable.name}` : ""}. With only that undone, ${this.outcome(sequel)}.`,
        };
      }
      return undefined;
    });
  }

  private get earlier(): Write[] {
    return this.writes.filter(({ at }) => at < this.run.length - 1);
  }

  /**
   * A write that destroyed something which was needed. Rules clear variables all the time to make way for later steps,
   * so only for a fault does it count that a later step is blocked.
   */
  loss(): Mark | undefined {
    const losses = this.earlier.filter(({ isLoss, isFault, variable }) => isLoss && (isFault || !variable.timer));
    return (
      this.undoing("loss", losses, ({ blocked }) => !blocked) ??
      this.undoing(
        "loss",
        losses.filter(({ isFault }) => isFault),
        () => true,
      )
    );
  }

  /** The last fault that the trace needs. A Byzantine member is meant to be tolerated whatever it does, and takes many steps. */
  fault(): Mark | undefined {
    const effort = new Effort(MOST_READS);
    return withinLimits(() => {
      for (const [at, { move }] of [...this.run.entries()].reverse()) {
        if (!move.action.fault || move.action.fault === "corrupt" || isByzantineStep(move.action)) continue;
        const sequel = this.sequel(at, this.states[at], effort);
        if (sequel) return { step: at + 1, kind: "fault", reason: `Without this fault, ${this.outcome(sequel)}.` };
      }
      return undefined;
    });
  }

  /** A write that the property does not read and no step waits for, but which changes what a later step decides. */
  misleading(): Mark | undefined {
    const writes = this.earlier.filter(({ variable }) => !variable.isGhost && !this.judged.has(variable));
    return this.undoing("write", writes.reverse(), ({ blocked, doesAsMuch }) => !blocked && doesAsMuch);
  }

  /** The write that the last step contradicts. Either of the two may be at fault, and the last one is in plain sight. */
  contradicted(): Mark | undefined {
    const writes = this.earlier.filter(({ variable }) => this.judged.has(variable));
    const mark = this.undoing("conflict", writes.reverse(), ({ blocked, doesAsMuch }) => !blocked && doesAsMuch);
    return (
      mark && {
        ...mark,
        reason: `${mark.reason} It conflicts with step ${this.run.length}, and either may be at fault.`,
      }
    );
  }
}
