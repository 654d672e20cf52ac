/** Random executions. They prove nothing, but reach deep states long before a breadth-first search does. */

import { memoize } from "../../model/collections.js";
import { copiesLimit, expectedCopies, type GroundAction, roundOf } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import { marksOf } from "../../model/objects/monitor.js";
import type { Action } from "../../model/protocol.js";
import type { Random } from "../../model/random.js";
import type { Move } from "../../model/trace.js";
import { compileSteps, type Listener, type Steps } from "../compile/machine.js";
import { blueprintFor } from "../search/search.js";
import { System } from "../search/system.js";
import type { Timekeeper } from "./timekeeper.js";

export interface Walk {
  /** Packed states, from the initial one. */
  path: Int32Array[];
  /** The step after each state. The last state has one only if it leaves a range. */
  steps: GroundAction[];
  /** Set if the last state breaks an invariant, or has an action that leaves a range. */
  ending?: "violation" | "range-error";
  /** The steps with their choices, if the walk kept time. */
  moves?: Move[];
}

const SPARE_COPIES = 2;

/** A walk leaves out a step whose message finds no room, so this has room for more copies than are expected. */
export function roomySystem(instance: Instance): System {
  const { invariants, counted } = instance.protocol;
  const room = new Map(
    Array.from(counted, (message) => [
      message,
      Math.min(copiesLimit(instance, message), expectedCopies(instance, message) + SPARE_COPIES),
    ]),
  );
  return new System({ ...blueprintFor(instance, { symmetry: false, invariants }), room }, instance);
}

/** The most likely that it is, at each step, for the odds to be drawn afresh. */
const CHANGE_OF_MOOD = 0.1;
const CHANGE_AFTER_CALL = 0.7;
/** The chance that a member or a value takes part only when nothing else can. */
const SHUNNED = 0.2;

const responds = memoize((action: Action): boolean => marksOf(action).some(({ kind }) => kind === "respond"));

/**
 * A step is picked by its rule, then its arguments, so a rule with many arguments is no likelier than another. For a
 * while, some rules, members and values are favoured strongly, which is what cuts a process off or lets one run ahead.
 * Rules that have fired least are favoured most.
 */
export class Walker implements Listener {
  private readonly system: System;
  private readonly steps: Steps;
  private readonly random: Random;
  /** For each slot: its rule, and then its arguments, as positions in one table of odds. */
  private readonly traits: number[][];
  private readonly traitCount: number;
  private readonly fired: number[];
  private readonly weights: Float64Array;
  private readonly untried: Float64Array;
  private readonly chosen: Int32Array;
  private step: GroundAction | undefined;
  private readonly timekeeper: Timekeeper | undefined;
  private options = 0;
  private leavesRange = false;

  /** Without `timekeeper`, any timer may run out at any moment. */
  constructor(system: System, random: Random, timekeeper?: Timekeeper) {
    const { layout, machine } = system;
    const { actions } = layout.instance.protocol;
    const traits = new Map<unknown, number>(actions.map((action, at) => [action, at]));
    const traitOf = (key: unknown): number => traits.get(key) ?? traits.set(key, traits.size).size - 1;
    this.system = system;
    this.random = random;
    this.timekeeper = timekeeper;
    this.steps = compileSteps(layout, machine.slots);
    this.traits = machine.slots.map(({ action, args }) => [
      traitOf(action),
      ...action.parameters.flatMap(({ type }, at) =>
        type.kind === "sort" && args[at] !== undefined ? [traitOf(`${at === 0} ${type.sort.name} ${args[at]}`)] : [],
      ),
    ]);
    this.traitCount = traits.size;
    this.fired = actions.map(() => 0);
    this.weights = new Float64Array(machine.slots.length);
    this.untried = this.weights.slice();
    this.chosen = new Int32Array(layout.words);
  }

  /** Makes the next walk independent of the earlier ones. */
  forget(): void {
    this.fired.fill(0);
  }

  private drawOdds(): void {
    const { random, traits, fired } = this;
    const [spread, haste] = [10 * random(), 6 * random()];
    const odds = Array.from({ length: this.traitCount }, (_, trait) =>
      trait >= fired.length && random() < SHUNNED ? -40 : spread * random(),
    );
    // Calls that overlap can be put in any order, so it helps to end them early.
    const promptness = this.system.layout.instance.protocol.consistency.length > 0 ? 10 * random() : 0;
    const slotsOfRule = fired.map(() => 0);
    for (const [rule] of traits) slotsOfRule[rule]++;
    for (const [slot, own] of traits.entries()) {
      // With even odds, a late round would nearly always cut the early ones short.
      const exponent = own.reduce(
        (total, trait) => total + odds[trait],
        -haste * Math.min(50, roundOf(this.steps.slots[slot]) ?? 1),
      );
      const lead = responds(this.steps.slots[slot].action) ? promptness : 0;
      this.weights[slot] = Math.exp(exponent + lead) / Math.sqrt(slotsOfRule[own[0]] * (10 + fired[own[0]]));
    }
  }

  successor(slot: number): void {
    const { current, next } = this.steps;
    let word = 0;
    while (word < next.length && next[word] === current[word]) word++;
    if (this.leavesRange || word === next.length || this.isOffTime(slot) || this.random() * ++this.options >= 1) return;
    this.chosen.set(next);
    this.note(slot);
  }

  rangeError(slot: number): void {
    if (this.isOffTime(slot)) return;
    this.leavesRange = true;
    this.note(slot);
  }

  private isOffTime(slot: number): boolean {
    return this.timekeeper?.allows(this.steps.groundAction(slot)) === false;
  }

  private note(slot: number): void {
    this.step = this.timekeeper ? this.steps.move(slot) : this.steps.groundAction(slot);
  }

  overflow(): void {}

  /** Tries the slots in a random order, likely ones first, until one changes the state. */
  private pick(): GroundAction | undefined {
    const { untried, steps } = this;
    untried.set(this.weights);
    this.options = 0;
    this.step = undefined;
    // Each pass takes every slot with a chance relative to the likeliest that is left, so that one always goes.
    for (let top = Infinity; top > 0; ) {
      top = 0;
      for (const weight of untried) if (weight > top) top = weight;
      const [bar, start] = [top * this.random() ** 2, Math.floor(this.random() * untried.length)];
      for (let offset = 0; offset < untried.length; offset++) {
        const slot = (start + offset) % untried.length;
        if (untried[slot] === 0 || untried[slot] < bar) continue;
        untried[slot] = 0;
        steps.run[slot](this);
        if (!this.step) continue;
        this.fired[this.traits[slot][0]]++;
        return this.step;
      }
    }
    return undefined;
  }

  walk(depth = 400): Walk {
    const { system, steps, random, timekeeper } = this;
    timekeeper?.reset();
    const walk: Walk = { path: [], steps: [], ...(timekeeper && { moves: timekeeper.moves }) };
    system.starts.choose((options) => Math.floor(random() * options));
    steps.current.set(system.machine.current);
    this.leavesRange = false;
    this.drawOdds();
    const fickleness = CHANGE_OF_MOOD * random() ** 2;
    for (; ; steps.current.set(this.chosen)) {
      walk.path.push(steps.current.slice());
      if (!system.isSafe(steps.current)) return { ...walk, ending: "violation" };
      // Two calls disagree when they hear from different processes, so the end of one is a good time for new odds.
      const hasResponded = walk.steps.length > 0 && responds(walk.steps[walk.steps.length - 1].action);
      if (random() < (hasResponded ? CHANGE_AFTER_CALL : fickleness)) this.drawOdds();
      const step = walk.steps.length < depth ? this.pick() : undefined;
      if (!step) return walk;
      walk.steps.push(step);
      timekeeper?.take(step as Move, this.chosen);
      if (this.leavesRange) return { ...walk, ending: "range-error" };
    }
  }
}
