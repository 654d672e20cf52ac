/**
 * Picks the next step of a random run. It tries a few candidates on the model first, and prefers those that lead to
 * something new: a state that no run has been in, or a way through a rule that few have taken from where the process stands.
 */
import type { Random } from "../../model/random.js";
import type { Process, Reading } from "../logs/events.js";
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
}

export interface Picked<Item extends Candidate> {
  candidate: Item;
  step: Execution | undefined;
}

interface Preview<Item extends Candidate> extends Picked<Item> {
  path: number;
  /** The path, together with the last one by which the process changed. */
  pair: number;
  /** Of the variables after the step. */
  state: number;
}

const T = (name: string, value: number): number => Number(process.env[name] ?? value);
const PREVIEWS = T("PREVIEWS", 5);
const [CHANGE_OF_ODDS, CUT_OFF, SPREAD, PAIR, NEW, IDLE, POWER] = [
  T("CH", 0.05),
  T("CUT", 0.15),
  T("SPREAD", 2),
  T("PAIR", 1),
  T("NEW", 2),
  T("IDLE", 0.3),
  T("POWER", 1),
];
const MOST_REMEMBERED = 2_000_000;

const mixed = (a: number, b: number): number => (Math.imul(a ^ (a >>> 15), 0x85ebca6b) + b) & 0x3fffffff;

function hashAfter(hash: number, { writes }: Execution): number {
  let sum = hash;
  for (const { table, cell, before, after } of writes)
    if (table.kind === "variable") sum = rehashed(sum, table.id, cell, before, after);
  return sum;
}

export class Guide {
  private readonly isUniform: boolean;
  private readonly visits = new Map<number, number>();
  private readonly states = new Set<number>();
  private readonly lastPaths = new Map<Process, number>();
  private readonly odds = new Map<number | Process, number>();
  private executions!: Executions;
  private random!: Random;
  private hashed: { execution: Execution | undefined; hash: number } = { execution: undefined, hash: 0 };

  /** With `isUniform`, every possible candidate is as likely as any other. */
  constructor(isUniform = false) {
    this.isUniform = isUniform;
  }

  /** The tree must have a probe. */
  begin(executions: Executions, random: Random): void {
    this.executions = executions;
    this.random = random;
    this.lastPaths.clear();
    this.odds.clear();
    if (this.states.size > MOST_REMEMBERED) this.states.clear();
    if (this.visits.size > MOST_REMEMBERED) this.visits.clear();
  }

  /** `undefined` if none is possible. */
  pick<Item extends Candidate>(candidates: readonly Item[]): Picked<Item> | undefined {
    const { random, isUniform } = this;
    if (random() < CHANGE_OF_ODDS) this.odds.clear();
    const weights = candidates.map((each) => (isUniform ? 1 : this.weightOf(each)));
    const state = isUniform ? 0 : this.stateNow();
    const previews: Preview<Item>[] = [];
    for (let left = candidates.length; left > 0 && previews.length < (isUniform ? 1 : PREVIEWS); left--) {
      const at = drawn(weights, random);
      weights[at] = 0;
      const preview = this.preview(candidates[at], state);
      if (preview.step || preview.candidate.isAlwaysPossible) previews.push(preview);
    }
    if (previews.length === 0 || isUniform) return previews[0];
    const scores = previews.map((each) => this.noveltyOf(each, state) * this.weightOf(each.candidate));
    const picked = previews[drawn(scores, random)];
    for (const key of [picked.path, picked.pair]) this.visits.set(key, (this.visits.get(key) ?? 0) + 1);
    this.states.add(picked.state);
    if (picked.state !== state) this.lastPaths.set(picked.candidate.process, picked.path);
    return picked;
  }

  /** For a while, some rules are favoured and some processes all but cut off, which lets the others run ahead. */
  private weightOf({ kind, process, from }: Candidate): number {
    return this.oddsOf(kind) * (from ? Math.min(this.oddsOf(process), this.oddsOf(from)) : 1);
  }

  private oddsOf(trait: number | Process): number {
    let odds = this.odds.get(trait);
    if (odds === undefined) {
      odds = typeof trait === "number" ? Math.exp(SPREAD * this.random()) : this.random() < CUT_OFF ? 0.01 : 1;
      this.odds.set(trait, odds);
    }
    return odds;
  }

  private noveltyOf({ path, pair, state, step }: Preview<Candidate>, before: number): number {
    const rarity = (key: number): number => (1 + (this.visits.get(key) ?? 0)) ** -POWER;
    const bonus = !step?.writes.some(({ table, before, after }) => table.kind === "variable" || after > before)
      ? IDLE
      : state === before || this.states.has(state)
        ? 1
        : NEW;
    return bonus * (rarity(path) + PAIR * rarity(pair));
  }

  private preview<Item extends Candidate>(candidate: Item, before: number): Preview<Item> {
    const { executions, random } = this;
    const probe = executions.expressions.probe as Probe;
    let step: Execution | undefined;
    probe.begin();
    executions.watchesInvariants = false;
    try {
      if (!(this.isUniform && candidate.isAlwaysPossible))
        for (const reading of candidate.readings) step ??= executions.sample(reading, random);
    } finally {
      executions.watchesInvariants = true;
    }
    const path = mixed(probe.signature, candidate.kind);
    const pair = mixed(path, (this.lastPaths.get(candidate.process) ?? 0) + 1);
    return { candidate, step, path, pair, state: step ? hashAfter(before, step) : before };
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
  let rest = random() * weights.reduce((total, each) => total + each, 0);
  const at = weights.findIndex((weight) => {
    rest -= weight;
    return rest < 0;
  });
  return at < 0 ? weights.findLastIndex((weight) => weight > 0) : at;
}
