/** Searches for the edits that make an unsafe protocol safe, and learns from each candidate that fails. */
import { setImmediate } from "node:timers/promises";
import { Source } from "../../diagnosis/edits/source.js";
import { type Heading, variantOf } from "../../diagnosis/edits/variant.js";
import { Behaviours } from "../../diagnosis/repairs/behaviours.js";
import { type Candidate, Candidates } from "../../diagnosis/repairs/candidates.js";
import { type Failure, instanceFor, reproduces } from "../../diagnosis/repairs/following.js";
import type { Rejection, Repair, RepairResult } from "../../model/diagnosis.js";
import { type Instance, showParameters, tryInstance } from "../../model/instance.js";
import type { Outcome, Result } from "../../model/result.js";
import { counterexampleOf } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { deadline, stopReason, type Workers } from "../control.js";
import { isTelling } from "../ladder.js";
import { sizeObstacle } from "../portfolio.js";
import { completed, resultOf, secondsSince } from "../results.js";
import { Sizes } from "../sizes.js";
import { Acceptance } from "./acceptance.js";
import { describeRepair, judgeLarger } from "./confirmation.js";
import { decide, glance, limitFor, type Options, reported, uneditableWarnings, variantInstance } from "./judge.js";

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
const SHOWN_REJECTIONS = 3;
const BUSY_MILLISECONDS = 15;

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
  readonly done: Promise<unknown>;
}

const failureOf = ({ parameters }: Instance, outcome: Outcome & { verdict: "unsafe" }): Failure => ({
  ...counterexampleOf(outcome),
  parameters,
});

/** The same candidate falls to the same shard in every run. */
const shardOf = ({ edits }: Candidate, total: number): number =>
  Buffer.from(edits.map(({ change }) => change).join()).reduce((hash, byte) => (31 * hash + byte) % 65_521, 0) % total;

class Repairer {
  readonly candidates: Candidates;
  readonly rejected: Rejection[] = [];
  /** With `isPartial`, a larger size breaks it. */
  best: { repair: Repair; cost: number; isPartial: boolean } | undefined;
  searched = 0;
  private allowed = MOST_SEARCHES;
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
    const [index, total] = options.shard ?? [1, 1];
    if (shardOf(candidate, total) !== index - 1) return [];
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
        if (attempt.outcome?.verdict === "safe" && (await this.confirm(attempt))) return true;
      }
      return signal.aborted;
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

  /** Takes a candidate through the remaining checks, and says whether the search can end with it. */
  private async confirm({ edits, cost, edited: screened, outcome: first }: Attempt): Promise<boolean> {
    const { workers, sizes, options } = this;
    const reject = (reason: string): false => {
      if (!options.signal.aborted) this.rejected.push({ edits: edits.map(reported), reason });
      return false;
    };
    const edited = tryInstance(screened.protocol, sizes.instance.parameters);
    // Counterexamples may have come in since it was proposed.
    if (!edited || this.candidates.failures.some((failure) => reproduces(edited.protocol, failure))) return false;
    this.report(`checking ${edits.map(({ change }) => change).join("; ")}`);
    for (const { instance } of this.ladder.slice(1, -1)) {
      const between = instanceFor(edited.protocol, instance);
      if (this.learn(between, await glance(workers, between, { signal: options.signal })).verdict === "unsafe")
        return false;
    }
    const isDecided = first?.verdict === "safe" && this.ladder.length === 1;
    const outcome = isDecided ? first : this.learn(edited, await decide(workers, edited, options));
    if (outcome.verdict === "unsafe") return false;
    if (outcome.verdict !== "safe") return reject(`it was not decided in ${options.seconds} s`);
    const fired = await this.acceptance.examine(edits, edited, outcome);
    if (typeof fired === "string") return reject(`it is safe, but ${fired}`);

    const larger = await judgeLarger(workers, edited, sizes, options);
    // A value that outgrows its range at a larger size is no fault of the edit.
    const broken = [...larger].filter(([, each]) => each.verdict === "unsafe" && isTelling(each));
    for (const [instance, each] of broken) this.learn(instance, each);
    const isPartial = broken.length > 0;
    if (!this.best) this.allowed = Math.min(this.allowed, this.searched + MORE_SEARCHES);
    if (!this.best || !isPartial) {
      const repair = describeRepair(this.source, edits, { edited, outcome, fired, larger }, this.behaviours);
      this.best = { repair, cost, isPartial };
    }
    return !isPartial;
  }

  async run(): Promise<void> {
    const bar = (): number => (this.best && !this.best.isPartial ? this.best.cost : Infinity);
    await this.tryAll(this.candidates.singles());
    for (const attempt of this.postponed.splice(0).slice(0, MOST_POSTPONED))
      if (!this.best && !this.options.signal.aborted) await this.confirm(attempt);
    if (bar() > GOOD_ENOUGH) await this.tryAll(this.candidates.combinations(bar));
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
    rejected: rejected.slice(0, SHOWN_REJECTIONS),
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
  const explanation = `with ${plural(best.repair.edits.length, "edit")} the protocol is safe at this size`;
  return [{ verdict: "repaired", explanation, ...best.repair, ...effort }, warnings];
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
