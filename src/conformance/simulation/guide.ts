/**
 * Picks the next step of a random run. It tries a few candidates on the model first, and prefers those that lead to
 * something new: a state that no run has been in, or a way through a rule that few have taken.
 */

import { sum } from "../../model/collections.js";
import type { Action } from "../../model/protocol.js";
import { type Random, randomBelow } from "../../model/random.js";
import { openReading, type Process, type Reading } from "../logs/events.js";
import { rehashed } from "../machine/memory.js";
import type { Probe } from "../machine/probe.js";
import type { Execution, Executions } from "../validation/executions.js";

export interface Candidate {
  process: Process;
  /** The rule or the message, by a number of its own. */
  kind: number;
  /** The sender, for a message. */
  from?: Process;
  /** The steps of the model that it may be. */
  readings: readonly Reading[];
  /** It can be picked even if none of those is possible, as a message can arrive that no rule accepts. */
  isAlwaysPossible?: boolean;
  /** It is a fault of which a run has only a few. */
  isBudgeted?: boolean;
}

export const candidateFor = (action: Action, kind: number, process: Process): Candidate => ({
  process,
  kind,
  readings: [openReading(action, process)],
  isBudgeted: action.allowance !== undefined,
});

export interface Picked<Item extends Candidate> {
  candidate: Item;
  step: Execution | undefined;
}

interface Preview<Item extends Candidate> extends Picked<Item> {
  /** Which way the comparisons of its rule go. */
  path: number;
  /** Of the variables after the step. */
  state: number;
}

/** The chance at each step that the odds are drawn afresh, and that a process is then all but cut off. */
const [CHANGE_OF_ODDS, CUT_OFF] = [0.05, 0.05];
const CUT_OFF_WEIGHT = 0.02;
/** What a step is worth, compared with another on a path as rare: if it reaches a new state, and if it does nothing. */
const [NEW_STATE, NO_EFFECT] = [2, 0.3];
const MOST_REMEMBERED = 2_000_000;

function hashAfter(hash: number, { writes }: Execution): number {
  let total = hash;
  for (const { table, cell, before, after } of writes)
    if (table.kind === "variable") total = rehashed(total, table.id, cell, before, after);
  return total;
}

export interface GuideSettings {
  /** How many possible candidates are tried on the model. With 0, each is as likely as any other. */
  previews: number;
  /** The logarithm of how much more one rule may be favoured than another. */
  spread: number;
}

export class Guide {
  private readonly settings: GuideSettings;
  private readonly visits = new Map<number, number>();
  private readonly states = new Set<number>();
  private readonly odds = new Map<number | Process, number>();
  /** The path by which each process last changed, unless it has suffered a fault since. */
  private readonly lastPaths = new Map<Process, number>();
  /** How many steps this run has had, how many a run is likely to have, and after how many the next fault may come. */
  private steps = 0;
  private expectedSteps = 0;
  private faultDue = 0;
  private executions!: Executions;
  private random!: Random;
  private hashed: { execution: Execution | undefined; hash: number } = { execution: undefined, hash: 0 };

  constructor(settings: GuideSettings) {
    this.settings = settings;
  }

  /** The tree must have a probe. */
  begin(executions: Executions, random: Random, depth: number): void {
    this.executions = executions;
    this.random = random;
    this.odds.clear();
    this.lastPaths.clear();
    [this.expectedSteps, this.steps] = [this.steps || depth, 0];
    this.postponeFaults();
    if (this.states.size > MOST_REMEMBERED) this.states.clear();
    if (this.visits.size > MOST_REMEMBERED) this.visits.clear();
  }

  /** Being rare, faults would otherwise all be spent at the start, before there is anything to lose. */
  private postponeFaults(): void {
    this.faultDue = this.steps + this.random() ** 2 * this.expectedSteps;
  }

  /** `undefined` if none is possible. */
  pick<Item extends Candidate>(candidates: readonly Item[]): Picked<Item> | undefined {
    if (this.settings.previews === 0) return this.pickAmong(candidates);
    const isDue = ({ isBudgeted, process }: Candidate): boolean =>
      !isBudgeted || (this.steps >= this.faultDue && (!process.role || this.lastPaths.has(process)));
    const picked =
      this.pickAmong(candidates.filter(isDue)) ?? this.pickAmong(candidates.filter((each) => !isDue(each)));
    if (!picked) return undefined;
    const { candidate, path, state, step } = picked;
    this.steps++;
    this.visits.set(path, (this.visits.get(path) ?? 0) + 1);
    this.states.add(state);
    if (candidate.isBudgeted) {
      this.lastPaths.delete(candidate.process);
      this.postponeFaults();
    } else if (step?.writes.some(({ table }) => table.kind === "variable")) this.lastPaths.set(candidate.process, path);
    return picked;
  }

  private pickAmong<Item extends Candidate>(candidates: readonly Item[]): Preview<Item> | undefined {
    const { random, settings } = this;
    const isUniform = settings.previews === 0;
    if (random() < CHANGE_OF_ODDS) this.odds.clear();
    const untried = [...candidates];
    const state = isUniform ? 0 : this.stateNow();
    const previews: Preview<Item>[] = [];
    while (untried.length > 0 && previews.length < (settings.previews || 1)) {
      const at = randomBelow(random, untried.length);
      const candidate = untried[at];
      if (!isUniform && random() > this.weightOf(candidate)) continue;
      untried[at] = untried[untried.length - 1];
      untried.pop();
      const preview = this.preview(candidate, state);
      if (preview.step || preview.candidate.isAlwaysPossible) previews.push(preview);
    }
    if (previews.length === 0 || isUniform) return previews[0];
    const scores = previews.map((each) => this.noveltyOf(each, state) * this.weightOf(each.candidate));
    return previews[drawn(scores, random)];
  }

  /** For a while, some rules are favoured and some processes all but cut off, which lets the others run ahead. It is at most 1. */
  private weightOf({ kind, process, from }: Candidate): number {
    return this.oddsOf(kind) * (from ? Math.min(this.oddsOf(process), this.oddsOf(from)) : 1);
  }

  private oddsOf(trait: number | Process): number {
    let odds = this.odds.get(trait);
    if (odds === undefined) {
      odds =
        typeof trait === "number"
          ? Math.exp(-this.settings.spread * this.random())
          : this.random() < CUT_OFF
            ? CUT_OFF_WEIGHT
            : 1;
      this.odds.set(trait, odds);
    }
    return odds;
  }

  private noveltyOf({ path, state, step }: Preview<Candidate>, now: number): number {
    const hasEffect = step?.writes.some(({ table, before, after }) => table.kind === "variable" || after > before);
    const worth = !hasEffect ? NO_EFFECT : state === now || this.states.has(state) ? 1 : NEW_STATE;
    return worth / (1 + (this.visits.get(path) ?? 0)) ** 2;
  }

  private preview<Item extends Candidate>(candidate: Item, before: number): Preview<Item> {
    const { executions, random } = this;
    const probe = executions.expressions.probe as Probe;
    let step: Execution | undefined;
    probe.begin();
    executions.watchesInvariants = false;
    try {
      if (!(this.settings.previews === 0 && candidate.isAlwaysPossible))
        for (const reading of candidate.readings) step ??= executions.sample(reading, random);
    } finally {
      executions.watchesInvariants = true;
    }
    // What a fault can destroy depends on what the process last did.
    const context = (candidate.isBudgeted && this.lastPaths.get(candidate.process)) || 0;
    const path = (probe.signature + context + Math.imul(candidate.kind, 0x9e3779b1)) & 0x3fffffff;
    return { candidate, step, path, state: step ? hashAfter(before, step) : before };
  }

  private stateNow(): number {
    const { current } = this.executions;
    const ahead: Execution[] = [];
    let known: Execution | undefined = current;
    for (; known && known !== this.hashed.execution; known = known.parent) ahead.push(known);
    this.hashed = { execution: current, hash: ahead.reduce(hashAfter, known ? this.hashed.hash : 0) };
    return this.hashed.hash;
  }
}

/** A position, with a chance in proportion to its weight. */
function drawn(weights: readonly number[], random: Random): number {
  let [rest, last] = [random() * sum(weights), 0];
  for (let at = 0; at < weights.length && rest >= 0; at++) {
    if (weights[at] > 0) last = at;
    rest -= weights[at];
  }
  return last;
}
