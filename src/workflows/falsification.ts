/**
 * Looks for a violation by means that are cheaper than a full search, one job at a time and beside it: guided searches,
 * and smaller sizes whose traces are lifted to the size that was asked about.
 */

import { setTimeout as sleep } from "node:timers/promises";
import { type Instance, showParameters } from "../model/instance.js";
import type { Protocol } from "../model/protocol.js";
import { type Outcome, unknown } from "../model/result.js";
import { deadline, type Workers } from "./control.js";
import type { Job, Reply, Task } from "./jobs.js";
import { adviceOn, climb, isTelling, type Settled } from "./ladder.js";
import { sizeObstacle } from "./portfolio.js";
import { jobFor } from "./results.js";
import { Sizes } from "./sizes.js";

/** In milliseconds. Jobs run in the background, except between `urgentFrom` and one of the two ends. */
export interface Schedule {
  /** Most checks are over by then, and never pay for a further process. */
  start: number;
  /** A check that lasts this long can afford a few seconds more. */
  urgentFrom: number;
  urgentUntil: number;
  /** For an instance that the full search is unlikely to finish. After this, pauses take an ever larger share. */
  lastUntil: number;
  /** What a job may take in the first round, unless it has its fill of states sooner. */
  job: number;
  /** The ladder goes before any guided search, since only it has something to say without a violation. */
  climbsFirst?: boolean;
  /** Leaves the ladder to others. */
  onlyGuided?: boolean;
  /** The guided searches take the seeds that follow this one. */
  seedBefore?: number;
}

/**
 * Under a short time limit it hurries, so as to have something to say. It waits longer where a proof may answer, and where
 * the full search is for progress, which no other job can settle.
 */
export function scheduleFor({ lemmas, progress }: Protocol, seconds = Infinity): Schedule {
  const urgentFrom = Math.min(lemmas.length + progress.length > 0 ? 5000 : 2000, (1000 * seconds) / 4);
  return {
    start: Math.min(1000, (1000 * seconds) / 4),
    urgentFrom,
    urgentUntil: urgentFrom + 4000,
    lastUntil: 30_000,
    job: Math.min(2000, (1000 * seconds) / 15),
    climbsFirst: seconds < 10,
  };
}

/** In the first round, the states for a size of the ladder and for a guided search. */
const [RUNG_STATES, GUIDED_STATES] = [20_000, 100_000];
/** Each round's jobs are longer by this factor, up to so many times those of the first. */
const [GROWTH, LONGEST] = [1.5, 8];
/** After so many rounds the ladder is climbed once more, with this many times the states. */
const [SECOND_CLIMB, FURTHER] = [4, 25];
/** A lift is likelier to succeed than any other job, so it may take as long as this many. */
const LIFT_JOBS = 3;
/** An engine looks at the clock only between states. A job in the foreground is ended at this many times its budget. */
const OVERRUN = 5;
/** If the ladder stops this many steps short of the instance, the full search is not about to end. */
const OUT_OF_REACH = 3;

export interface Findings {
  /** At the size that was asked about. */
  violation?: Outcome;
  /** What the smaller sizes showed, for a check that ends without a verdict. */
  advice: string[];
}

/** Runs until it has a violation, the signal aborts, or nothing is left to try. */
export async function seekViolation(
  workers: Workers,
  instance: Instance,
  signal: AbortSignal,
  schedule: Schedule,
): Promise<Findings> {
  const started = performance.now();
  if (await sleep(schedule.start, false, { signal }).catch(() => true)) return { advice: [] };
  const falsification = new Falsification(workers, new Sizes(instance), signal, schedule, started);
  return { violation: await falsification.run(), advice: falsification.advice };
}

/** No core makes this many guided searches in a week, and `--jobs` allows no more cores. */
const [SEEDS_PER_LANE, MOST_LANES] = [100_003, 1024];

/** For a shard after the first. Guided searches then have all of its cores for as long as it runs, and seeds of their own. */
export async function seekAsShard(
  workers: Workers,
  instance: Instance,
  outer: AbortSignal,
  schedule: Schedule,
  { index, cores }: { index: number; cores: number },
): Promise<Findings> {
  const { signal, stop } = deadline(outer);
  const unhurried = { ...schedule, urgentFrom: 0, urgentUntil: Infinity, lastUntil: Infinity, climbsFirst: false };
  const lanes = Array.from({ length: cores }, async (_, lane) => {
    const own = { ...unhurried, onlyGuided: lane > 0, seedBefore: SEEDS_PER_LANE * (MOST_LANES * (index - 1) + lane) };
    const findings = await seekViolation(workers, instance, signal, own);
    if (findings.violation) stop();
    return findings;
  });
  const all = await Promise.all(lanes).finally(() => stop());
  return { violation: all.find(({ violation }) => violation)?.violation, advice: all[0].advice };
}

class Falsification {
  private readonly workers: Workers;
  private readonly sizes: Sizes;
  private readonly signal: AbortSignal;
  private readonly schedule: Schedule;
  private readonly started: number;
  /** The sizes at which a guided search may still find something, and their shares of the effort. */
  private readonly open: Map<Instance, number>;
  /** The ladder's verdicts, by their parameters. */
  private readonly verdicts = new Map<string, Outcome>();
  private settled: Settled | undefined;
  private isOutOfReach = false;
  private round = 0;
  private seed: number;

  constructor(workers: Workers, sizes: Sizes, signal: AbortSignal, schedule: Schedule, started: number) {
    const { protocol } = sizes.instance;
    this.workers = workers;
    this.sizes = sizes;
    this.signal = signal;
    this.schedule = schedule;
    this.started = started;
    this.seed = schedule.seedBefore ?? 0;
    this.open = new Map(protocol.invariants.length === 0 || sizeObstacle(sizes.instance) ? [] : sizes.promising());
  }

  get advice(): string[] {
    return this.settled ? adviceOn(this.sizes, this.settled) : [];
  }

  async run(): Promise<Outcome | undefined> {
    const { open, sizes } = this;
    const [first] = open;
    const searchesFirst = first && !this.schedule.climbsFirst;
    let violation = (searchesFirst ? await this.search(...first) : undefined) ?? (await this.climb(RUNG_STATES));
    // The first size has had its turn if one with a larger share includes it.
    for (const [size, share] of open)
      if (searchesFirst && share > first[1] && sizes.isWithin(first[0].numbers, size.numbers)) open.delete(first[0]);
    for (; !violation && !this.signal.aborted && (open.size > 0 || this.round <= SECOND_CLIMB); this.round++) {
      if (this.round === SECOND_CLIMB) violation = await this.climb(FURTHER * RUNG_STATES);
      for (const [size, share] of open) violation ??= await this.search(size, share);
    }
    return violation;
  }

  private get elapsed(): number {
    return performance.now() - this.started;
  }

  private async perform(instance: Instance, task: Task, isPromising = this.isOutOfReach): Promise<Reply> {
    const { elapsed, signal } = this;
    const { urgentFrom, urgentUntil, lastUntil } = this.schedule;
    if (signal.aborted) return { outcome: unknown("explore", "stopped") };
    const early =
      elapsed < urgentFrom ? await this.performEarly(jobFor(instance, task), urgentFrom - elapsed) : undefined;
    if (early) return early;
    // With the same seed, a search that was given up would only repeat itself.
    const job = jobFor(
      instance,
      task.kind === "falsify" && elapsed < urgentFrom ? { ...task, seed: ++this.seed } : task,
    );
    const isBackground = elapsed > (isPromising ? lastUntil : urgentUntil);
    const allowed = "maxMilliseconds" in task && !isBackground ? task.maxMilliseconds : undefined;
    const limit = deadline(signal, allowed && (OVERRUN * allowed) / 1000 + 1);
    const reply = await this.workers
      .run(job, { signal: limit.signal }, isBackground ? "low" : "normal")
      .finally(limit.stop);
    // Jobs then fill about `lastUntil / elapsed` of the time.
    if (elapsed > lastUntil && reply.outcome.verdict !== "unsafe")
      await sleep((this.elapsed - elapsed) * (elapsed / lastUntil - 1), undefined, { signal }).catch(() => undefined);
    return reply;
  }

  /** A worker cannot raise its priority, so a job that is still looking when the time is up is given up there. */
  private async performEarly(job: Job, milliseconds: number): Promise<Reply | undefined> {
    const { signal, stop } = deadline(this.signal);
    const timer = setTimeout(stop, milliseconds);
    // A guided search reports nothing until it has a violation to shorten.
    const onProgress = (): void => (job.task.kind === "falsify" ? clearTimeout(timer) : undefined);
    try {
      const reply = await this.workers.run(job, { signal, onProgress }, "lowest");
      return signal.aborted && !this.signal.aborted && reply.outcome.verdict === "unknown" ? undefined : reply;
    } finally {
      clearTimeout(timer);
      stop();
    }
  }

  private async climb(maxStates: number): Promise<Outcome | undefined> {
    const { sizes, verdicts, open } = this;
    if (this.schedule.onlyGuided || this.settled?.outcome.verdict === "unsafe") return undefined;
    const task: Task = { kind: "explore", reduce: true, maxStates, maxMilliseconds: this.jobs * this.schedule.job };
    // The first climb is short, and tells how much the other jobs are worth.
    const isPromising = this.round === 0 || this.isOutOfReach;
    const { settled, gap } = await climb(sizes, async (smaller) => {
      const key = showParameters(smaller.parameters);
      const outcome = verdicts.get(key) ?? (await this.perform(smaller, task, isPromising)).outcome;
      if (outcome.verdict !== "unknown") verdicts.set(key, outcome);
      return outcome;
    });
    // With lemmas, a proof may well end where the search would not.
    this.isOutOfReach = gap >= OUT_OF_REACH && sizes.instance.protocol.lemmas.length === 0;
    if (!settled) return undefined;
    if (settled.outcome.verdict === "unsafe") return this.lift(settled);
    this.settled = settled;
    for (const size of open.keys()) if (sizes.isWithin(size.numbers, settled.smaller.numbers)) open.delete(size);
    return undefined;
  }

  /** How many jobs of the first round one of this round is worth. */
  private get jobs(): number {
    return Math.min(LONGEST, GROWTH ** this.round);
  }

  private guidedTask(jobs: number): Task & { kind: "falsify" } {
    return {
      kind: "falsify",
      seed: ++this.seed,
      maxStates: jobs * GUIDED_STATES,
      maxMilliseconds: jobs * this.schedule.job,
    };
  }

  private async search(size: Instance, share: number): Promise<Outcome | undefined> {
    const { outcome, isExhausted } = await this.perform(size, this.guidedTask(share * this.jobs));
    if (outcome.verdict === "unsafe" && size === this.sizes.instance) return outcome;
    if (isTelling(outcome)) return this.lift({ smaller: size, outcome });
    // Nor is it worth another try if it outgrew a limit or a range.
    if (isExhausted !== false) this.open.delete(size);
    if (isExhausted && size === this.sizes.instance) this.open.clear();
    return undefined;
  }

  private async lift({ smaller, outcome }: Settled): Promise<Outcome | undefined> {
    const { instance } = this.sizes;
    // If one trace could not be lifted, the violation may be one that only the smaller size has.
    const isFirst = this.settled?.outcome.verdict !== "unsafe";
    this.settled = { smaller, outcome };
    // A trace that is stuck may well go on at a larger size, and only a full search can tell.
    if (sizeObstacle(instance) || outcome.verdict !== "unsafe" || outcome.stuckAfter !== undefined) return undefined;
    const task = {
      ...this.guidedTask(LIFT_JOBS * this.jobs),
      smaller: { parameters: smaller.parameters, path: outcome },
    };
    const lifted = await this.perform(instance, task, isFirst || this.isOutOfReach);
    if (lifted.isExhausted) this.open.clear();
    return lifted.outcome.verdict === "unsafe" ? lifted.outcome : undefined;
  }
}
