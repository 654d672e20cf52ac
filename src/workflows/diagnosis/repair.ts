/** Searches for the edits that make an unsafe protocol safe, and learns from each candidate that fails. */
import { setImmediate } from "node:timers/promises";
import { createTwoFilesPatch } from "diff";
import { Source } from "../../diagnosis/edits/source.js";
import { editedFiles, type Heading, variantOf } from "../../diagnosis/edits/variant.js";
import { BEHAVIOURS, Behaviours, keeps } from "../../diagnosis/repairs/behaviours.js";
import { type Candidate, Candidates } from "../../diagnosis/repairs/candidates.js";
import type { Failure } from "../../diagnosis/repairs/following.js";
import type { Judgement, Rejection, Repair, RepairResult } from "../../model/diagnosis.js";
import { type Instance, showParameters, tryInstance } from "../../model/instance.js";
import type { Outcome, Result } from "../../model/result.js";
import { counterexampleOf } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { deadline, stopReason, type Workers } from "../control.js";
import { isTelling } from "../ladder.js";
import { completed, resultOf, secondsSince } from "../results.js";
import { Sizes } from "../sizes.js";
import { Acceptance } from "./acceptance.js";
import {
  decide,
  GLANCE_SECONDS,
  inLanes,
  judgementOf,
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
const GOOD_ENOUGH = 0.4;
/** Candidates are first tried at a smaller size, if the violation took more states than this to find. */
const MANY_STATES = 20_000;
const SHOWN_REJECTIONS = 3;
const BUSY_MILLISECONDS = 15;

type Found = Repair & { cost: number };

const failsLarger = ({ checked }: Repair): boolean => checked.some(({ verdict }) => verdict === "unsafe");

/** The same candidate falls to the same shard in every run. */
const shardOf = ({ edits }: Candidate, total: number): number =>
  [...edits.map(({ change }) => change).join()].reduce(
    (hash, letter) => (31 * hash + letter.charCodeAt(0)) % 65_521,
    0,
  ) % total;

class Repairer {
  readonly candidates: Candidates;
  readonly rejected: Rejection[] = [];
  best: Found | undefined;
  searched = 0;
  private allowed = MOST_SEARCHES;
  private readonly workers: Workers;
  private readonly source: Source;
  private readonly options: RepairOptions;
  private readonly sizes: Sizes;
  private readonly behaviours: Behaviours;
  private readonly acceptance: Acceptance;
  private readonly failure: Failure;
  private readonly seconds: number;

  constructor(
    workers: Workers,
    sizes: Sizes,
    source: Source,
    [failure, smallest]: Failure[],
    seconds: number,
    options: RepairOptions,
  ) {
    const { instance } = sizes;
    this.workers = workers;
    this.source = source;
    this.options = options;
    this.sizes = sizes;
    this.failure = failure;
    this.seconds = seconds;
    const roomy = sizes.joined(sizes.above([instance]));
    this.behaviours = new Behaviours(roomy ? [instance, roomy] : [instance], 2 * failure.trace.length + 10);
    this.acceptance = new Acceptance(workers, source, instance, this.behaviours, options);
    this.candidates = new Candidates(source, this.behaviours, smallest);
    if (smallest !== failure) this.candidates.failures.push(failure);
  }

  private async decide(instance: Instance, seconds: number, signal: AbortSignal, cores = 1): Promise<Outcome> {
    const outcome = await decide(this.workers, instance, seconds, { signal, cores });
    if (outcome.verdict === "unsafe")
      this.candidates.failures.push({ ...counterexampleOf(outcome), parameters: instance.parameters });
    return outcome;
  }

  private report(doing: string): void {
    const { considered, failures } = this.candidates;
    this.options.onProgress?.(
      `${plural(considered, "edit")}, ${this.searched} searched, ${plural(failures.length, "counterexample")}; ${doing}`,
    );
  }

  private async *proposals(search: Iterable<Candidate | undefined>): AsyncGenerator<Candidate> {
    const { signal, shard: [index, total] = [1, 1] } = this.options;
    let rested = performance.now();
    for (const candidate of search) {
      if (signal.aborted || this.searched >= this.allowed) return;
      if (candidate && shardOf(candidate, total) === index - 1) yield candidate;
      if (performance.now() < rested + BUSY_MILLISECONDS) continue;
      this.report("replaying");
      await setImmediate();
      rested = performance.now();
    }
  }

  /** The first searches of the next candidates run ahead, one for each core. Their results are taken in order. */
  private async tryAll(search: Iterable<Candidate | undefined>): Promise<void> {
    const { source, options } = this;
    const { signal, stop } = deadline(options.signal);
    const [smallest] = this.candidates.failures;
    const running: [Candidate, Instance, Promise<Outcome>][] = [];
    const settle = async (): Promise<boolean> => {
      const [candidate, edited, deciding] = running.shift() as (typeof running)[number];
      const outcome = await deciding;
      return outcome.verdict !== "unsafe" && !signal.aborted && this.confirm(candidate, edited, outcome);
    };
    try {
      for await (const candidate of this.proposals(search)) {
        const edited = variantInstance(
          source,
          variantOf(source, candidate.edits, options.heading),
          smallest.parameters,
        );
        if (!edited) continue;
        this.searched++;
        const deciding = this.decide(edited, Math.min(this.seconds, GLANCE_SECONDS), signal);
        // Its turn may never come, and otherwise its error is thrown then.
        deciding.catch(() => undefined);
        running.push([candidate, edited, deciding]);
        if (running.length >= options.cores && (await settle())) return;
      }
      while (running.length > 0) if (await settle()) return;
    } finally {
      stop();
    }
  }

  /** Takes a candidate through the remaining checks, and says whether the search can end with it. */
  private async confirm({ edits, cost }: Candidate, screened: Instance, glance: Outcome): Promise<boolean> {
    const { sizes, options, source } = this;
    const { signal, cores } = options;
    const reject = (reason: string): false => {
      if (!signal.aborted) this.rejected.push({ edits: edits.map(reported), reason });
      return false;
    };
    const { protocol } = screened;
    const edited = tryInstance(protocol, sizes.instance.parameters);
    if (!edited) return false;
    this.report(`checking ${edits.map(({ change }) => change).join("; ")}`);
    const isSame = showParameters(edited.parameters) === showParameters(screened.parameters);
    const outcome =
      isSame && glance.verdict === "safe" ? glance : await this.decide(edited, this.seconds, signal, cores);
    if (outcome.verdict === "unsafe") return false;
    if (outcome.verdict !== "safe") return reject(`it was not decided in ${this.seconds} s`);
    const fired = await this.acceptance.examine(edits, edited, outcome, this.failure);
    if (typeof fired === "string") return reject(`it is safe, but ${fired}`);

    const larger = sizes.above([sizes.instance]).flatMap(({ parameters }) => tryInstance(protocol, parameters) ?? []);
    const judged = new Map<Instance, Judgement>();
    await inLanes(larger, cores, async (instance) => {
      const seconds = options.instanceSeconds ?? GLANCE_SECONDS;
      judged.set(instance, judgementOf(instance, await this.decide(instance, seconds, signal), outcome));
    });
    const names = (all: readonly { name: string }[]): string[] => all.map(({ name }) => name);
    const patches = Array.from(editedFiles(source, edits), ([{ path, text }, changed]) =>
      createTwoFilesPatch(path, path, text, changed).replace(/^[\s\S]*?(?=^--- )/m, ""),
    );
    const found: Found = {
      cost,
      edits: edits.map(reported),
      diff: patches.join(""),
      source: protocol.sources[protocol.sources.length - 1].text,
      checked: [judgementOf(edited, outcome, outcome), ...larger.flatMap((each) => judged.get(each) ?? [])],
      holds: {
        invariants: names(protocol.invariants),
        reachable: names(protocol.reachables).filter((name) => outcome.reachable?.[name]),
        progress: Object.keys(outcome.progress ?? {}),
        fired,
      },
      behaviours: { kept: this.behaviours.all.filter((each) => keeps(protocol, each)).length, sampled: BEHAVIOURS },
    };
    if (!this.best) this.allowed = Math.min(this.allowed, this.searched + MORE_SEARCHES);
    if (!this.best || !failsLarger(found)) this.best = found;
    return !failsLarger(found);
  }

  async run(): Promise<void> {
    await this.tryAll(this.candidates.singles());
    const bar = (): number => (this.best && !failsLarger(this.best) ? this.best.cost : Infinity);
    if (bar() > GOOD_ENOUGH) await this.tryAll(this.candidates.combinations(bar));
  }
}

/** The violation at the size that was asked about, and at the smallest that a few short searches find one at. */
async function failuresOf(
  workers: Workers,
  sizes: Sizes,
  own: Result & { verdict: "unsafe" },
  options: Options,
): Promise<Failure[]> {
  const failure: Failure = { ...counterexampleOf(own), parameters: own.parameters };
  let [smallest, instance, states] = [failure, sizes.instance, own.states ?? (own.seconds > 1 ? Infinity : 0)];
  const scales = [...sizes.scales];
  for (let scale = scales.shift(); scale && states > MANY_STATES && !options.signal.aborted; scale = scales.shift()) {
    const smaller = instance.numbers[scale] > 1 ? sizes.shifted(instance, scale, -1) : undefined;
    const outcome = smaller && (await decide(workers, smaller, GLANCE_SECONDS, options));
    if (!smaller || outcome?.verdict !== "unsafe" || !isTelling(outcome)) continue;
    [smallest, instance, states] = [
      { ...counterexampleOf(outcome), parameters: smaller.parameters },
      smaller,
      outcome.states ?? Infinity,
    ];
    scales.push(scale);
  }
  return [failure, smallest];
}

export async function repair(workers: Workers, instance: Instance, options: RepairOptions): Promise<RepairResult> {
  const started = performance.now();
  const { signal, onProgress } = options;
  onProgress?.("checking the protocol itself");
  const deciding = decide(workers, instance, undefined, options);
  const source = new Source(instance.protocol);
  const own = resultOf(instance, await deciding, started);
  const finish = <Core>(core: Core, warnings: string[] = []) => ({
    ...completed(instance, { engine: "repair" as const, considered: 0, searched: 0, rejected: [], ...core }, started),
    warnings: [...own.warnings, ...uneditableWarnings(source), ...warnings],
  });
  if (own.verdict === "safe") return finish({ verdict: own.verdict, explanation: "there is nothing to repair" });
  if (own.verdict !== "unsafe")
    return finish({
      verdict: "unknown" as const,
      explanation: `the protocol itself was not decided: ${own.explanation}`,
    });

  const [sizes, seconds] = [new Sizes(instance), limitFor(options, secondsSince(started))];
  const repairer = new Repairer(
    workers,
    sizes,
    source,
    await failuresOf(workers, sizes, own, options),
    seconds,
    options,
  );
  await repairer.run();
  const { best, searched, candidates } = repairer;
  const effort = {
    counterexample: counterexampleOf(own),
    considered: candidates.considered,
    searched,
    rejected: repairer.rejected.slice(0, SHOWN_REJECTIONS),
  };
  if (!best) {
    const cause = signal.aborted
      ? stopReason(signal)
      : searched >= MOST_SEARCHES
        ? `gave up after ${searched} searches`
        : "ran out of edits";
    return finish({
      ...effort,
      verdict: "unknown" as const,
      explanation: `${cause}; no repair of ${own.property} was found among ${plural(candidates.considered, "edit")}`,
    });
  }
  const { cost: _, ...found } = best;
  const warnings = found.checked.flatMap((each) =>
    each.verdict === "unsafe"
      ? [
          `at ${showParameters(each.parameters)} the repaired protocol breaks ${each.property}, and no edit was found that mends both sizes`,
        ]
      : [],
  );
  const explanation = `with ${plural(found.edits.length, "edit")} the protocol is safe at this size`;
  return finish({ ...effort, verdict: "repaired" as const, explanation, ...found }, warnings);
}
