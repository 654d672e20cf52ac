/** Breaks a safe protocol in small ways, to see which of them its properties notice at this size, and at the next ones up. */

import type { Edit } from "../../diagnosis/edits/edit.js";
import { faultsOf } from "../../diagnosis/edits/faults.js";
import { Source } from "../../diagnosis/edits/source.js";
import { variantOf } from "../../diagnosis/edits/variant.js";
import { type Failure, reproduces } from "../../diagnosis/repairs/following.js";
import { catchOf, isNoticed, type Judgement, type Mutant, type MutateResult } from "../../model/diagnosis.js";
import { lineOf } from "../../model/errors.js";
import { type Instance, showParameters, tryInstance } from "../../model/instance.js";
import type { Protocol } from "../../model/protocol.js";
import type { Outcome, Result } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import { stopReason, type Workers } from "../control.js";
import { completed, resultOf, secondsSince } from "../results.js";
import { Sizes } from "../sizes.js";
import {
  decide,
  inLanes,
  judgeLargerSize,
  judgementOf,
  limitFor,
  type Options,
  reported,
  uneditableWarnings,
  variantInstance,
} from "./judge.js";

export interface MutateOptions extends Options {
  /** How many steps up to go. By default one, and further while that is cheap. */
  larger?: number | undefined;
  /** How the file of a mutant names the model. */
  base: string;
}

export interface Mutation {
  result: MutateResult;
  /** The verdict on the protocol itself. */
  own: Result;
  /** The protocol of each mutant whose turn came. Its last file holds the edit. */
  variants: Map<Mutant, Protocol>;
}

/** Unasked, it goes up to this many steps, while all the searches at larger sizes come to fewer states than this. */
const [MOST_STEPS, FURTHER_STATES] = [3, 600_000];
/** Starting a search costs about as much as so many states. */
const START_STATES = 3000;

interface Subject {
  readonly edit: Edit;
  /** Set when its turn comes. `null` if the edit does not compile. */
  protocol?: Protocol | null;
  readonly number: number;
  /** By their parameters, in the order in which they were made. */
  readonly judgements: Map<string, Judgement>;
}

/** A size, and the protocol's own verdict there. */
interface Rung {
  readonly instance: Instance;
  readonly own: Outcome;
}

const keyOf = ({ parameters }: Pick<Instance, "parameters">): string => showParameters(parameters);
const isCaught = ({ judgements }: Subject): boolean => [...judgements.values()].some(isNoticed);
const statesOf = ({ own }: Rung): number => START_STATES + (own.states ?? FURTHER_STATES);

class Mutator {
  readonly rungs: Rung[];
  readonly subjects: Subject[];
  private readonly workers: Workers;
  private readonly source: Source;
  private readonly options: MutateOptions & { seconds: number };
  private readonly sizes: Sizes;

  constructor(workers: Workers, source: Source, first: Rung, options: Mutator["options"]) {
    const [index, total] = options.shard ?? [1, 1];
    this.workers = workers;
    this.source = source;
    this.options = options;
    this.rungs = [first];
    this.sizes = new Sizes(first.instance, true);
    this.subjects = faultsOf(source)
      .map((edit, at) => ({ edit, number: at + 1, judgements: new Map() }))
      .filter((_, at) => at % total === index - 1);
  }

  private compile({ edit, number }: Subject): Protocol | null {
    const { source, options, sizes } = this;
    const header = `// Line ${lineOf(edit.place)}: ${edit.change}\nprotocol ${source.protocol.name}Mutant${number} extends ${options.base}`;
    const file = variantOf(source, [edit], { header, path: `mutant-${number}.qrt` });
    return variantInstance(source, file, sizes.instance.parameters)?.protocol ?? null;
  }

  private decide(instance: Instance, rung: Rung): Promise<Outcome> {
    const { workers, options } = this;
    return rung === this.rungs[0]
      ? decide(workers, instance, { ...options, cores: 1 })
      : judgeLargerSize(workers, instance, options);
  }

  private async judge(subjects: readonly Subject[], rung: Rung, isOver = (): boolean => false): Promise<void> {
    const { signal, cores, onProgress } = this.options;
    let done = 0;
    await inLanes(subjects, cores, async (subject) => {
      const { judgements } = subject;
      if (signal.aborted || isOver()) return;
      subject.protocol ??= this.compile(subject);
      onProgress?.(`${done} of ${plural(subjects.length, "mutant")} judged at ${keyOf(rung.instance)}`);
      const instance = subject.protocol && tryInstance(subject.protocol, rung.instance.parameters);
      const outcome = instance && (await this.decide(instance, rung));
      if (outcome && (outcome.verdict !== "unknown" || !signal.aborted))
        judgements.set(keyOf(instance), judgementOf(instance, outcome, rung.own));
      done++;
    });
  }

  /** Decides the protocol itself at these sizes, and gives those at which it is safe, cheapest first. */
  private async climb(instances: readonly Instance[]): Promise<Rung[]> {
    const { signal, cores, onProgress } = this.options;
    const found = new Map<Instance, Rung>();
    await inLanes(instances, cores, async (instance) => {
      onProgress?.(`checking the protocol itself at ${keyOf(instance)}`);
      found.set(instance, { instance, own: await judgeLargerSize(this.workers, instance, this.options) });
    });
    const rungs = instances.flatMap((instance) => (signal.aborted ? [] : (found.get(instance) ?? [])));
    this.rungs.push(...rungs);
    return rungs.filter(({ own }) => own.verdict === "safe").sort((a, b) => statesOf(a) - statesOf(b));
  }

  /** A mutant that has lost a reduction outgrows the search at one size, and would at each above it. */
  private isOutOfReach({ judgements }: Subject, { instance }: Rung): boolean {
    return this.rungs.some(
      ({ instance: other }) =>
        judgements.get(keyOf(other))?.verdict === "unknown" && this.sizes.isWithin(other.numbers, instance.numbers),
    );
  }

  async judgeAll(): Promise<void> {
    const { larger, signal } = this.options;
    await this.judge(this.subjects, this.rungs[0]);
    const open = (): Subject[] =>
      this.subjects.filter(
        (each) => !isCaught(each) && each.judgements.get(keyOf(this.sizes.instance))?.verdict === "safe",
      );
    let [below, states] = [this.rungs.slice(), 0];
    for (let step = 1; step <= (larger ?? MOST_STEPS) && open().length > 0 && !signal.aborted; step++) {
      if (larger === undefined && states > FURTHER_STATES / 2) break;
      const rungs = await this.climb(this.sizes.above(below.map(({ instance }) => instance)));
      below = [];
      for (const rung of rungs) {
        states += statesOf(rung) * open().length;
        if (larger === undefined && step > 1 && states > FURTHER_STATES) return;
        await this.judge(
          open().filter((each) => !this.isOutOfReach(each, rung)),
          rung,
        );
        below.push(rung);
      }
    }
  }

  /** A trace from a smaller size often replays. More members can hide a fault too, so nothing is taken for granted. */
  private async noticesAll(rung: Rung, caught: readonly Subject[]): Promise<boolean> {
    const [{ parameters }, key] = [rung.instance, keyOf(rung.instance)];
    const replays = ({ protocol, judgements }: Subject): boolean =>
      [...judgements.values()].some(
        (each) => each.verdict === "unsafe" && protocol && reproduces(protocol, { ...each, parameters } as Failure),
      );
    const isMissed = (): boolean =>
      caught.some(({ judgements }) => judgements.has(key) && !isNoticed(judgements.get(key) as Judgement));
    if (isMissed()) return false;
    await this.judge(
      caught
        .filter((each) => !each.judgements.has(key) && !replays(each))
        .sort((a, b) => b.judgements.size - a.judgements.size),
      rung,
      isMissed,
    );
    return !isMissed() && !this.options.signal.aborted;
  }

  async smallestSize(): Promise<Instance | undefined> {
    const { sizes, rungs } = this;
    const caught = this.subjects.filter(isCaught);
    const safe = rungs.filter(({ own }) => own.verdict === "safe");
    const needed = caught.map(
      ({ judgements }) => safe.find(({ instance }) => isNoticed(judgements.get(keyOf(instance)) ?? NOTHING)) as Rung,
    );
    if (needed.every((rung) => rung === rungs[0])) return rungs[0].instance;
    const join = sizes.joined(needed.map(({ instance }) => instance));
    for (const rung of safe
      .slice(1)
      .sort(
        (a, b) => sizes.distance(b.instance.numbers) - sizes.distance(a.instance.numbers) || statesOf(a) - statesOf(b),
      ))
      if (join && sizes.isWithin(rung.instance.numbers, join.numbers) && (await this.noticesAll(rung, caught)))
        return rung.instance;
    const isNew = join && !rungs.some(({ instance }) => keyOf(instance) === keyOf(join));
    const [last] = isNew ? await this.climb([join]) : [];
    return last && (await this.noticesAll(last, caught)) ? last.instance : undefined;
  }
}

const NOTHING: Judgement = { parameters: {}, verdict: "unknown", explanation: "it was not judged" };

function mutantOf({ edit, number, judgements }: Subject, instance: Instance, cause: string): Mutant {
  const unjudged: Judgement = {
    parameters: instance.parameters,
    verdict: "unknown",
    explanation: `${cause} before it was judged`,
  };
  const [first = unjudged, ...rest] = judgements.values();
  const at = rest.findIndex(isNoticed);
  const larger = isNoticed(first) ? [] : at < 0 ? rest : rest.slice(0, at + 1);
  const caughtAt = larger.find(isNoticed)?.parameters;
  return { number, ...reported(edit), ...first, ...(larger.length > 0 && { larger }), ...(caughtAt && { caughtAt }) };
}

function summary(mutants: readonly Mutant[]): string {
  const count = (test: (mutant: Mutant) => unknown): number => mutants.filter(test).length;
  const counts: [number, string][] = [
    [count(isNoticed), "caught at this size"],
    [count(({ caughtAt }) => caughtAt), "only at a larger one"],
    [count((each) => each.verdict === "safe" && !catchOf(each)), "unnoticed"],
    [count(({ verdict }) => verdict === "unknown"), "undecided"],
  ];
  const parts = counts.flatMap(([amount, what], at) => (amount > 0 || at === 0 ? [`${amount} ${what}`] : []));
  const doubt = mutants.some(({ caughtAt }) => caughtAt) ? "this size is too small; " : "";
  return `${doubt}of ${plural(mutants.length, "mutant")}, ${parts.join(", ")}`;
}

export async function mutate(workers: Workers, instance: Instance, options: MutateOptions): Promise<Mutation> {
  const started = performance.now();
  const { signal, onProgress } = options;
  onProgress?.("checking the protocol itself");
  const deciding = decide(workers, instance, options);
  const source = new Source(instance.protocol);
  const own = resultOf(instance, await deciding, started);
  const finish = (
    core: Omit<MutateResult, keyof Result | "engine"> & Pick<MutateResult, "verdict" | "explanation">,
  ): MutateResult => ({
    ...completed(instance, { engine: "mutate" as const, ...core }, started),
    warnings: [...own.warnings, ...uneditableWarnings(source)],
  });
  if (own.verdict !== "safe") {
    const verdict = own.verdict === "unsafe" ? own.verdict : "unknown";
    const explanation =
      own.verdict === "unsafe"
        ? `the protocol itself breaks ${own.property}, so there is nothing to mutate`
        : `the protocol itself was not decided: ${own.explanation}`;
    return { result: finish({ verdict, explanation, mutants: [], sizes: [] }), own, variants: new Map() };
  }
  const mutator = new Mutator(
    workers,
    source,
    { instance, own },
    { ...options, seconds: limitFor(options, secondsSince(started)) },
  );
  await mutator.judgeAll();
  const smallest = signal.aborted ? undefined : await mutator.smallestSize();
  const cause = stopReason(signal);
  const subjects = mutator.subjects.filter(({ protocol }) => protocol !== null);
  const mutants = subjects.map((subject) => mutantOf(subject, instance, cause));
  const result = finish({
    verdict: signal.aborted ? "unknown" : "safe",
    explanation: signal.aborted ? `${cause}; so far: ${summary(mutants)}` : summary(mutants),
    mutants,
    sizes: mutator.rungs.slice(1).map((rung) => judgementOf(rung.instance, rung.own, rung.own)),
    ...(smallest && { smallestSize: smallest.parameters }),
  });
  return {
    result,
    own,
    variants: new Map(mutants.flatMap((each, at) => (subjects[at].protocol ? [[each, subjects[at].protocol]] : []))),
  };
}
