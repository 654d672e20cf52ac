/** Proposes edits that no counterexample so far survives, the one that removes the fewest good behaviours first. */
import { groupBy, sum } from "../../model/collections.js";
import { Heap } from "../../model/heap.js";
import { type Edit, overlap } from "../edits/edit.js";
import { FIXES } from "../edits/fixes.js";
import type { Source } from "../edits/source.js";
import { BEHAVIOURS, type Behaviour, type Behaviours, LEAST_LOSS, MEAN_WEIGHT } from "./behaviours.js";
import { commandSlots, conditionsAt, guardSlots, LearntCondition } from "./conditions.js";
import type { Failure } from "./following.js";
import { isOriginal, type Option, Trial } from "./trial.js";

export interface Candidate {
  readonly edits: readonly Edit[];
  /** The share of the behaviours that it removes, plus the penalties for its edits. */
  readonly cost: number;
}

/** An option is held against this many behaviours, and against more only while it may be the cheapest. */
const STAGES = [0, 12, 36, BEHAVIOURS];
/** For a new condition, for a new `if`, and for each edit after the first. */
const [CONDITION_PENALTY, IF_PENALTY, EDIT_PENALTY] = [0.015, 0.16, 0.15];
/** Of the options that block the same counterexamples, so many are combined with others. */
const ALIKE = 3;
const MOST_EDITS = 3;
/** Where most good executions take the faulty step too, every repair alters them. So a loss beyond the first counts at the second rate. */
const [LARGE_LOSS, BEYOND_LARGE] = [0.22, 0.25];

class Estimate {
  readonly option: Option;
  private readonly lossOf: Option["lossOf"];
  stage = 0;
  private removed = 0;

  constructor(option: Option, lossOf = (behaviour: Behaviour): number => option.lossOf(behaviour)) {
    this.option = option;
    this.lossOf = lossOf;
  }

  get isFinal(): boolean {
    return this.stage === STAGES.length - 1;
  }

  /** Until it is final, about the least that it could turn out to be. */
  get cost(): number {
    const { removed, stage, option } = this;
    const likely = this.isFinal
      ? 0
      : (removed - Math.sqrt(LEAST_LOSS * removed)) / Math.max(1, MEAN_WEIGHT * STAGES[stage]);
    const loss = Math.max(removed / (MEAN_WEIGHT * BEHAVIOURS), likely);
    return option.penalty + Math.min(loss, LARGE_LOSS + BEYOND_LARGE * (loss - LARGE_LOSS));
  }

  refine(behaviours: Behaviours): void {
    for (let run = STAGES[this.stage++]; run < STAGES[this.stage]; run++)
      this.removed += behaviours.at(run).weight * this.lossOf(behaviours.at(run));
  }
}

type Family = { cost: number; options: () => Option[] };

/** Its searches yield `undefined` often, so that their caller can see to other things. */
export class Candidates {
  /** The caller adds to these. */
  readonly failures: Failure[];
  /** How many options there have been. */
  considered = 0;
  private readonly source: Source;
  private readonly behaviours: Behaviours;
  private readonly estimates: Estimate[] = [];
  private readonly waiting = new Heap<Estimate | Family>();
  /** For each way to join a condition, the changes to a counterexample that are known not to stop it. */
  private readonly useless = new Map<object, Set<string>>();
  private readonly isInShard: (number: number) => boolean;
  /** What `screen` has found for each family against the first failure. The caller may fill these in at any time. */
  readonly screened = new Map<number, ReadonlySet<number>>();
  private readonly positions = new Map<Option, [family: number, at: number]>();
  private order = 0;
  /** No candidate that is yet to come should cost less. */
  floor = 0;

  constructor(
    source: Source,
    behaviours: Behaviours,
    failures: Failure[],
    [index, total]: readonly [number, number] = [1, 1],
  ) {
    this.isInShard = (number) => number % total === index - 1;
    this.source = source;
    this.behaviours = behaviours;
    this.failures = failures;
    for (const [family, { penalty, edits }] of FIXES.entries()) {
      const options = (): Trial[] =>
        edits(source).map((edit, at) => {
          const trial = new Trial(source, [edit], penalty);
          this.positions.set(trial, [family, at]);
          return trial;
        });
      this.enqueue({ cost: penalty, options });
    }
    // A rule's probes call definitions, and would each hold a copy of the probes in those.
    for (const kind of ["def", "rule"]) {
      const slots = guardSlots(source).filter(({ scope }) => scope.declaration.kind === kind);
      this.enqueue({ cost: CONDITION_PENALTY, options: () => conditionsAt(source, slots, CONDITION_PENALTY) });
    }
    this.enqueue({ cost: IF_PENALTY, options: () => conditionsAt(source, commandSlots(source), IF_PENALTY) });
  }

  /** Of equals, the earliest comes first. */
  private enqueue(item: Estimate | Family): void {
    this.waiting.push(item, -item.cost - 1e-12 * this.order++);
  }

  /** The latest counterexamples have outlived the most candidates. */
  private blocksAll(option: Option): boolean {
    const [family, at] = this.positions.get(option) ?? [-1, -1];
    if (this.screened.get(family)?.has(at) === false) return false;
    return (
      option.blocks(this.failures[0]) && this.failures.findLast((failure) => !option.blocks(failure)) === undefined
    );
  }

  /** The condition as a real edit, unless a counterexample survives that after all. */
  private trialOf(option: LearntCondition): Trial | undefined {
    const useless = this.useless.get(option.pivots) ?? new Set();
    const keyOf = (failure: Failure, at: number): string => `${at} ${option.changesAlong(failure)}`;
    const originals = this.failures.filter(isOriginal(this.source));
    if (originals.some((failure, at) => useless.has(keyOf(failure, at)))) return undefined;
    const trial = new Trial(this.source, option.edits, option.penalty);
    const survivor = this.failures.find((failure) => !trial.blocks(failure));
    if (survivor && originals.includes(survivor))
      this.useless.set(option.pivots, useless.add(keyOf(survivor, originals.indexOf(survivor))));
    return survivor ? undefined : trial;
  }

  *singles(): Generator<Candidate | undefined> {
    for (let item = this.waiting.pop(); item; item = this.waiting.pop()) {
      this.floor = item.cost;
      if (!(item instanceof Estimate)) {
        for (const option of item.options()) {
          const estimate = new Estimate(option);
          if (this.isInShard(this.estimates.push(estimate))) this.enqueue(estimate);
        }
        this.considered = this.estimates.length;
      } else if (!this.blocksAll(item.option)) {
        if (item.option instanceof Trial) item.option.release();
      } else if (!item.isFinal) {
        item.refine(this.behaviours);
        this.enqueue(item);
      } else if (item.option instanceof LearntCondition) {
        const trial = this.trialOf(item.option);
        if (trial) this.enqueue(new Estimate(trial, item.option.measuredBy(trial)));
      } else yield { edits: item.option.edits, cost: item.cost };
      yield undefined;
    }
  }

  /** Edits each of which stops some of the counterexamples, for a protocol with several faults. Follows `singles`. */
  *combinations(below: () => number): Generator<Candidate | undefined> {
    const tried = new Set<string>();
    this.floor = 0;
    for (;;) {
      const failures = this.failures.filter(isOriginal(this.source));
      const useful: [Estimate, bigint][] = [];
      for (const estimate of this.estimates) {
        const { option } = estimate;
        if (estimate.cost + EDIT_PENALTY >= below()) continue;
        const blocked = failures.reduce((bits, failure) => 2n * bits + BigInt(option.blocks(failure)), 0n);
        if (blocked > 0n) useful.push([estimate, blocked]);
        else if (option instanceof Trial) option.release();
        yield undefined;
      }
      const parts: [Estimate, bigint][] = [];
      for (const [blocked, alike] of groupBy(useful, ([, bits]) => bits))
        for (const estimate of yield* this.cheapest(alike.map(([each]) => each))) parts.push([estimate, blocked]);
      const known = this.failures.length;
      for (const chosen of coversOf(parts, 2n ** BigInt(failures.length) - 1n)) {
        const cost = sum(chosen.map((each) => each.cost)) + EDIT_PENALTY * (chosen.length - 1);
        const edits = chosen.flatMap(({ option }) => option.edits);
        const key = edits
          .map(({ place, change }) => place.start + change)
          .sort()
          .join();
        if (cost >= below() || this.failures.length > known) break;
        this.floor = cost;
        const isNew =
          tried.size < tried.add(key).size && areDisjoint(edits) && this.isInShard(sum([...Buffer.from(key)]));
        yield isNew && this.blocksAll(new Trial(this.source, edits, 0)) ? { edits, cost } : undefined;
      }
      if (this.failures.length === known) return;
    }
  }

  private *cheapest(estimates: readonly Estimate[]): Generator<undefined, Estimate[]> {
    const [heap, found]: [Heap<Estimate>, Estimate[]] = [new Heap(), []];
    for (const each of estimates.toReversed()) heap.push(each, -each.cost);
    for (let best = heap.pop(); best && found.length < ALIKE; best = heap.pop()) {
      if (best.stage >= STAGES.length - 2) found.push(best);
      else {
        best.refine(this.behaviours);
        heap.push(best, -best.cost);
      }
      yield undefined;
    }
    return found;
  }
}

const areDisjoint = (edits: readonly Edit[]): boolean =>
  edits.every((a, at) =>
    edits
      .slice(0, at)
      .every(
        (b) =>
          a.declaration !== b.declaration ||
          !a.replacements.some((one) =>
            b.replacements.some((other) => overlap(one, other) || one.start === other.start),
          ),
      ),
  );

/** Only so many of the cheapest parts are tried in threes. */
const FEW_PARTS = 60;

/** The sets of two or more parts that have all the bits between them, and none to spare, cheapest first. */
function coversOf(unsorted: readonly [Estimate, bigint][], all: bigint): Estimate[][] {
  const parts = unsorted.toSorted(([a], [b]) => a.cost - b.cost);
  const covers: Estimate[][] = [];
  const extend = (chosen: Estimate[], bits: bigint, from: number): void => {
    if (bits === all) return void (chosen.length > 1 && covers.push(chosen));
    const end = chosen.length < 2 ? parts.length : chosen.length < MOST_EDITS ? Math.min(parts.length, FEW_PARTS) : 0;
    for (let at = from; at < end; at++)
      if ((bits | parts[at][1]) !== bits) extend([...chosen, parts[at][0]], bits | parts[at][1], at + 1);
  };
  extend([], 0n, 0);
  const costOf = (cover: Estimate[]): number => sum(cover.map(({ cost }) => cost + EDIT_PENALTY));
  return covers.sort((a, b) => costOf(a) - costOf(b));
}
