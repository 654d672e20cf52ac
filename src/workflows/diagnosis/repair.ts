/** Searches for the edits that make an unsafe protocol safe, and learns from each candidate that fails. */

import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { FIXES } from "../../diagnosis/edits/fixes.js";
import { Source } from "../../diagnosis/edits/source.js";
import { type Heading, variantOf } from "../../diagnosis/edits/variant.js";
import { Behaviours } from "../../diagnosis/repairs/behaviours.js";
import { type Candidate, Candidates } from "../../diagnosis/repairs/candidates.js";
import { type Failure, instanceFor, reproduces } from "../../diagnosis/repairs/following.js";
import type { Rejection, Repair, RepairResult, ReportedEdit } from "../../model/diagnosis.js";
import { type Instance, showParameters, tryInstance } from "../../model/instance.js";
import type { Outcome, Result } from "../../model/result.js";
import { counterexampleOf } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { deadline, stopReason, type Workers } from "../control.js";
import { isTelling } from "../ladder.js";
import { sizeObstacle } from "../portfolio.js";
import { completed, jobFor, resultOf, secondsSince } from "../results.js";
import { Sizes } from "../sizes.js";
import { Acceptance } from "./acceptance.js";
import { describeRepair, type Evidence, judgeLarger } from "./confirmation.js";
import {
  decide,
  glance,
  inLanes,
  limitFor,
  type Options,
  reported,
  uneditableWarnings,
  variantInstance,
} from "./judge.js";

export interface RepairOptions extends Options {
  /** Of the file that holds the repair. */
  heading: Heading;
}

/** The most candidates to search, and the most once one works at the size that was asked about. */
const [MOST_SEARCHES, MORE_SEARCHES] = [400, 40];
/** A single edit that costs less than this is taken without a look at combinations. */
const GOOD_ENOUGH = 0.3;
/** Candidates are first tried at a smaller size, if the violation took more states than this to find. */
const MANY_STATES = 20_000;
/** A candidate's first search gets so many times the states of that violation, and at least that many. */
const [TIMES_STATES, LEAST_STATES] = [20, 200_000];
/** Of the candidates that their first search does not settle, so many get the full time if no other works. */
const MOST_POSTPONED = 4;
/** For each milestone that an edit loses, and for all of them. */
const [MILESTONE_COST, MOST_MILESTONE_COST] = [0.15, 0.45];
/** Of the alternatives, and of the edits that were turned down. */
const SHOWN = 3;
const [BUSY_MILLISECONDS, SCREENING_MILLISECONDS] = [15, 500];

interface Violation {
  readonly instance: Instance;
  readonly failure: Failure;
  /** What it took to find. */
  readonly states: number;
}

/** A candidate, with its first search. */
interface Attempt extends Candidate {
  readonly edited: Instance;
  outcome?: Outcome;
  readonly evidence?: Evidence;
  readonly done: Promise<unknown>;
}

const failureOf = ({ parameters }: Instance, outcome: Outcome & { verdict: "unsafe" }): Failure => ({
  ...counterexampleOf(outcome),
  parameters,
});

class Repairer {
  readonly candidates: Candidates;
  readonly rejected: Rejection[] = [];
  /** With `isPartial`, a larger size breaks it. */
  best: { repair: Repair; isPartial: boolean } | undefined;
  searched = 0;
  private allowed = MOST_SEARCHES;
  /** Cheapest first. */
  private readonly shortlist: Attempt[] = [];
  private readonly postponed: Attempt[] = [];
  private readonly workers: Workers;
  private readonly source: Source;
  private readonly options: RepairOptions & { seconds: number };
  private readonly sizes: Sizes;
  /** The sizes at which the protocol is known to be unsafe, from the smallest to the one that was asked about. */
  private readonly ladder: readonly Violation[];
  private readonly behaviours: Behaviours;
  private readonly acceptance: Acceptance;

  constructor(workers: Workers, source: Source, ladder: readonly Violation[], options: Repairer["options"]) {
    const [smallest, own] = [ladder[0], ladder[ladder.length - 1]];
    this.workers = workers;
    this.source = source;
    this.options = options;
    this.sizes = new Sizes(own.instance, true);
    this.ladder = ladder;
    const small = new Sizes(smallest.instance, true);
    const roomy = small.joined(small.above([smallest.instance]));
    const sampled = [smallest.instance, ...(roomy && !sizeObstacle(roomy) ? [roomy] : [])];
    this.behaviours = new Behaviours(sampled, smallest.failure);
    this.acceptance = new Acceptance(workers, source, own.instance, own.failure, this.behaviours, options);
    this.candidates = new Candidates(
      source,
      this.behaviours,
      ladder.map(({ failure }) => ({ ...failure, isOwn: true })),
      options.shard,
    );
  }

  private learn(instance: Instance, outcome: Outcome): Outcome {
    if (outcome.verdict === "unsafe") this.candidates.failures.push(failureOf(instance, outcome));
    return outcome;
  }

  private report(doing: string): void {
    const { considered, failures } = this.candidates;
    const counts = [plural(considered, "edit"), `${this.searched} searched`, plural(failures.length, "counterexample")];
    this.options.onProgress?.(`${counts.join(", ")}; ${doing}`);
  }

  private start(candidate: Candidate, signal: AbortSignal): Attempt[] {
    const {
      source,
      ladder: [smallest],
      options,
    } = this;
    const edited = variantInstance(
      source,
      variantOf(source, candidate.edits, options.heading),
      smallest.instance.parameters,
    );
    if (!edited) return [];
    this.searched++;
    const maxStates = Math.max(LEAST_STATES, TIMES_STATES * smallest.states);
    const done = glance(this.workers, edited, { signal, maxStates, seconds: options.instanceSeconds }).then(
      (outcome) => {
        attempt.outcome = this.learn(edited, outcome);
      },
    );
    // Its error is thrown when its turn comes, if that does.
    done.catch(() => undefined);
    const attempt: Attempt = { ...candidate, edited, done };
    return [attempt];
  }

  /** The first searches of the next candidates run ahead, one for each core. Their results are taken in order. */
  private async tryAll(search: Iterable<Candidate | undefined>): Promise<void> {
    const { signal, stop } = deadline(this.options.signal);
    const running: Attempt[] = [];
    const isOver = async (mostRunning: number): Promise<boolean> => {
      while (running.length > mostRunning || running[0]?.outcome) {
        const attempt = running.shift() as Attempt;
        await attempt.done;
        if (attempt.outcome?.verdict === "unknown") this.postponed.push(attempt);
        if (attempt.outcome?.verdict === "safe") await this.examine(attempt);
        if (await this.settle(running[0]?.cost ?? this.candidates.floor)) return true;
      }
      return signal.aborted || (running.length === 0 && this.settle(this.candidates.floor));
    };
    try {
      let rested = performance.now();
      for (const candidate of search) {
        if (this.searched >= this.allowed) break;
        if (candidate) running.push(...this.start(candidate, signal));
        else if (performance.now() < rested + BUSY_MILLISECONDS) continue;
        this.report("replaying");
        await setImmediate();
        if (await isOver(this.options.cores - 1)) return;
        rested = performance.now();
      }
      await isOver(0);
    } finally {
      stop();
    }
  }

  private isRefuted({ protocol }: Instance): boolean {
    return this.candidates.failures.some((failure) => reproduces(protocol, failure));
  }

  private reject({ edits }: Candidate, reason: string): undefined {
    if (!this.options.signal.aborted) this.rejected.push({ edits: edits.map(reported), reason });
  }

  /** Puts a candidate that is safe at the smallest size on the shortlist, at a cost that counts what it can no longer do. */
  private async examine(attempt: Attempt): Promise<void> {
    // Counterexamples may have come in since it was proposed.
    if (this.isRefuted(attempt.edited)) return;
    // At one size the remaining checks cost little, and spare the shortlist what is no repair.
    const evidence =
      this.ladder.length === 1 && attempt.outcome?.verdict === "safe" ? await this.verify(attempt) : null;
    if (evidence === undefined) return;
    const lost = this.behaviours.milestonesLost(attempt.edited.protocol);
    const cost = attempt.cost + Math.min(MOST_MILESTONE_COST, MILESTONE_COST * lost);
    this.allowed = Math.min(this.allowed, this.searched + MORE_SEARCHES);
    this.shortlist.push({ ...attempt, cost, ...(evidence && { evidence }) });
    this.shortlist.sort((a, b) => a.cost - b.cost);
  }

  /** What shows the candidate to be a repair at the size that was asked about, if it is one. */
  private async verify(attempt: Attempt): Promise<Evidence | undefined> {
    const { workers, sizes, options, ladder } = this;
    const { edits, outcome: first } = attempt;
    const edited = tryInstance(attempt.edited.protocol, sizes.instance.parameters);
    if (!edited) return undefined;
    this.report(`checking ${edits.map(({ change }) => change).join("; ")}`);
    for (const { instance } of ladder.slice(1, -1)) {
      const between = instanceFor(edited.protocol, instance);
      if (this.learn(between, await glance(workers, between, { signal: options.signal })).verdict === "unsafe")
        return undefined;
    }
    const isDecided = first?.verdict === "safe" && ladder.length === 1;
    const outcome = isDecided ? first : this.learn(edited, await decide(workers, edited, options));
    if (outcome.verdict === "unsafe") return undefined;
    if (outcome.verdict !== "safe") return this.reject(attempt, `it was not decided in ${options.seconds} s`);
    const fired = await this.acceptance.examine(edits, edited, outcome);
    return typeof fired === "string" ? this.reject(attempt, `it is safe, but ${fired}`) : { edited, outcome, fired };
  }

  /** Takes those on the shortlist that nothing can beat any more through the last checks, and says whether one passed. */
  private async settle(floor: number): Promise<boolean> {
    const { workers, sizes, options, shortlist } = this;
    while (shortlist.length > 0 && shortlist[0].cost <= floor) {
      const attempt = shortlist.shift() as Attempt;
      const evidence = this.isRefuted(attempt.edited) ? undefined : (attempt.evidence ?? (await this.verify(attempt)));
      if (!evidence) continue;
      const larger = await judgeLarger(workers, evidence.edited, sizes, options);
      // A value that outgrows its range at a larger size is no fault of the edit.
      const broken = [...larger].filter(([, each]) => each.verdict === "unsafe" && isTelling(each));
      for (const [instance, each] of broken) this.learn(instance, each);
      const isPartial = broken.length > 0;
      if (this.best && isPartial) continue;
      const repair = describeRepair(this.source, attempt.edits, evidence, larger, this.behaviours);
      this.best = { repair, isPartial };
      if (!isPartial) return true;
    }
    return false;
  }

  /** Other edits that are repairs at the size that was asked about. */
  get alternatives(): ReportedEdit[][] {
    const verified = this.shortlist.filter(({ evidence, edited }) => evidence && !this.isRefuted(edited));
    return verified.slice(0, SHOWN).map(({ edits }) => edits.map(reported));
  }

  /** The other cores go through the larger families of edits, ahead of this thread. Many repairs are found before they start. */
  private async screen(signal: AbortSignal): Promise<void> {
    const { workers, candidates, ladder, options } = this;
    if (await sleep(SCREENING_MILLISECONDS, false, { signal }).catch(() => true)) return;
    const families = [...FIXES.keys()].filter((family) => FIXES[family].penalty > candidates.floor);
    await inLanes(families, options.cores - 1, async (family) => {
      const job = jobFor(ladder[0].instance, { kind: "screen", family, failure: candidates.failures[0] });
      const { promising } = await workers.run(job, { signal });
      if (promising) candidates.screened.set(family, new Set(promising));
    });
  }

  async run(): Promise<void> {
    const { shortlist, options } = this;
    const isDone = (): boolean => this.best?.isPartial === false;
    const { signal, stop } = deadline(options.signal);
    const screening = this.screen(signal);
    await Promise.all([this.tryAll(this.candidates.singles()).finally(stop), screening]);
    if (isDone() || (await this.settle(GOOD_ENOUGH))) return;
    for (const attempt of this.postponed.splice(0).slice(0, MOST_POSTPONED)) {
      const evidence =
        this.best || shortlist.length > 0 || options.signal.aborted ? undefined : await this.verify(attempt);
      if (evidence) shortlist.push({ ...attempt, evidence });
    }
    await this.tryAll(this.candidates.combinations(() => shortlist[0]?.cost ?? Infinity));
    if (!isDone()) await this.settle(Infinity);
  }
}

/** Violations at the smaller sizes at which short searches find one, smallest first, and then this one. */
async function shrunk(workers: Workers, violation: Violation, options: Options): Promise<Violation[]> {
  const sizes = new Sizes(violation.instance);
  const scales = [...sizes.scales];
  const ladder = [violation];
  for (
    let scale = scales.shift();
    scale && ladder[0].states > MANY_STATES && !options.signal.aborted;
    scale = scales.shift()
  ) {
    const size = ladder[0].instance.numbers[scale];
    const instance = size > 1 ? sizes.shifted(ladder[0].instance, scale, size > 6 ? -(size >> 1) : -1) : undefined;
    const outcome = instance && (await glance(workers, instance, { signal: options.signal }));
    if (!instance || outcome?.verdict !== "unsafe" || !isTelling(outcome)) continue;
    ladder.unshift({ instance, failure: failureOf(instance, outcome), states: outcome.states ?? 0 });
    scales.push(scale);
  }
  return ladder;
}

type Answer = RepairResult extends infer Each
  ? Each extends unknown
    ? Omit<Each, Exclude<keyof Result, "verdict" | "explanation">>
    : never
  : never;

async function search(
  workers: Workers,
  source: Source,
  violation: Violation,
  options: Repairer["options"],
): Promise<[Answer, warnings: string[]]> {
  const { signal } = options;
  const repairer = new Repairer(workers, source, await shrunk(workers, violation, options), options);
  await repairer.run();
  const {
    best,
    searched,
    candidates: { considered },
    rejected,
  } = repairer;
  const effort = {
    counterexample: counterexampleOf(violation.failure),
    considered,
    searched,
    rejected: rejected.slice(0, SHOWN),
  };
  if (!best) {
    const cause = signal.aborted
      ? `${stopReason(signal)}; `
      : searched >= MOST_SEARCHES
        ? `gave up after ${searched} searches; `
        : "";
    const explanation = `${cause}no repair was found among ${plural(considered, "edit")}`;
    return [{ verdict: "unknown", explanation, ...effort }, []];
  }
  const warnings = best.repair.checked.flatMap((each) =>
    best.isPartial && each.verdict === "unsafe"
      ? [
          `at ${showParameters(each.parameters)} the repaired protocol breaks ${each.property}, and no edit was found for both sizes`,
        ]
      : [],
  );
  if (signal.aborted)
    warnings.push(
      `${stopReason(signal)}, so a better repair may have been missed, and this one was not tried at every larger size`,
    );
  const explanation = `with ${plural(best.repair.edits.length, "edit")} the protocol is safe at this size`;
  return [
    { verdict: "repaired", explanation, ...best.repair, alternatives: repairer.alternatives, ...effort },
    warnings,
  ];
}

export async function repair(workers: Workers, instance: Instance, options: RepairOptions): Promise<RepairResult> {
  const started = performance.now();
  options.onProgress?.("checking the protocol itself");
  const deciding = decide(workers, instance, options);
  const source = new Source(instance.protocol);
  const own = resultOf(instance, await deciding, started);
  const finish = (answer: Answer, warnings: string[] = []): RepairResult => ({
    ...completed(instance, { engine: "repair" as const, ...answer }, started),
    warnings: [...own.warnings, ...uneditableWarnings(source), ...warnings],
  });
  const none = { considered: 0, searched: 0, rejected: [] };
  if (own.verdict === "safe") return finish({ verdict: "safe", explanation: "there is nothing to repair", ...none });
  if (own.verdict !== "unsafe")
    return finish({
      verdict: "unknown",
      explanation: `the protocol itself was not decided: ${own.explanation}`,
      ...none,
    });
  const violation = {
    instance,
    failure: failureOf(instance, own),
    states: own.states ?? (own.seconds > 1 ? 2 * MANY_STATES : 0),
  };
  return finish(
    ...(await search(workers, source, violation, { ...options, seconds: limitFor(options, secondsSince(started)) })),
  );
}
