/** Drives a user's code through an adapter, and gives a verdict on what it did. */
import { printable } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { randomForRun } from "../../model/random.js";
import type { Following, Schedule } from "../../model/result.js";
import { grouped, listed, plural } from "../../model/wording.js";
import { DRIVE_DEFAULTS } from "../defaults.js";
import { hiddenRules } from "../logs/readings.js";
import { countingAllCalls } from "../validation/conform.js";
import { AdapterFault, type AdapterLink, adapterError, circumstances } from "./adapter.js";
import { accountOf, Findings, type Judged } from "./findings.js";
import { Follower } from "./follow.js";
import { repeat } from "./repetition.js";
import { type Run, Runner } from "./runner.js";
import { type Entry, entriesOf, scheduleOf } from "./schedule.js";
import { Scheduler } from "./scheduler.js";
import { shrinkings } from "./shrink.js";
import type { TraceStep } from "./trace-steps.js";

export interface DrivePlan {
  runs?: number | undefined;
  depth?: number | undefined;
  seed?: number | undefined;
  /** Only every nth run, starting with the ith. */
  shard?: readonly [index: number, total: number] | undefined;
  uniform?: boolean | undefined;
  hidden?: readonly string[] | undefined;
  /** Either of these makes one run, in place of the random ones. */
  follow?: { steps: readonly TraceStep[]; property: string | undefined } | undefined;
  schedule?: { name: string; saved: Schedule } | undefined;
  /** The link must reject its requests once this aborts. */
  signal?: AbortSignal | undefined;
  onProgress?: (message: string) => void;
  /** Hears of the run in which the adapter failed, before the error is thrown. */
  onFault?: (schedule: Schedule) => void;
}

/** The first few runs are made twice, and so is one in this many. The very first is made once more at the end. */
const [FIRST_REPEATED, REPEATED_EVERY] = [2, 32];
const MILLISECONDS_BETWEEN_REPORTS = 100;

const isFailure = ({ stop }: Run): boolean => stop?.kind === "diverges" || stop?.kind === "unsafe";
const requestsIn = ({ answers }: Run): string => plural(answers.length - 1, "request");

class Driver {
  readonly runner: Runner;
  readonly findings: Findings;
  /** The verdict on a failure that is still being shrunk. */
  failure: Judged | undefined;
  private readonly plan: DrivePlan;

  constructor(runner: Runner, plan: DrivePlan) {
    this.runner = runner;
    this.plan = plan;
    this.findings = new Findings(runner, plan.seed ?? DRIVE_DEFAULTS.seed);
  }

  get schedule(): Schedule {
    return scheduleOf(this.runner.instance, this.runner.run.entries);
  }

  judge(): Promise<Judged> {
    const { follow, schedule } = this.plan;
    return follow ? this.followed(follow) : schedule ? this.scheduled(schedule) : this.random();
  }

  private async random(): Promise<Judged> {
    const { runner, plan, findings } = this;
    const { counts } = findings;
    const {
      runs = DRIVE_DEFAULTS.runs,
      depth = DRIVE_DEFAULTS.depth,
      seed = DRIVE_DEFAULTS.seed,
      shard: [first, stride] = [1, 1],
    } = plan;
    const scheduler = new Scheduler(runner, plan.uniform ?? false);
    let [reported, firstRun] = [performance.now(), undefined as Run | undefined];
    for (let number = first; number <= runs; number += stride) {
      await findings.counted(() => scheduler.run(randomForRun(seed, number), depth));
      const { run } = runner;
      firstRun ??= run;
      if (isFailure(run))
        return this.shrunk(
          run,
          `run ${grouped(number)} of seed ${seed} found it after ${plural(counts.steps, "request")} in all`,
        );
      if (run.stop?.kind === "unknown") return findings.verdict({ explanation: "", schedule: this.schedule });
      if (counts.runs <= FIRST_REPEATED || counts.runs % REPEATED_EVERY === 0) await repeat(runner, run);
      if (performance.now() - reported < MILLISECONDS_BETWEEN_REPORTS) continue;
      reported = performance.now();
      plan.onProgress?.(findings.progress);
    }
    if (firstRun) await repeat(runner, firstRun);
    return findings.verdict({ explanation: `${findings.progress} of up to ${plural(depth, "request")}` });
  }

  private async shrunk(failing: Run, origin: string): Promise<Judged> {
    const { runner } = this;
    const verdictOn = (note: string): Judged =>
      this.findings.verdict({ explanation: `${origin}; ${note} ${requestsIn(runner.run)}`, schedule: this.schedule });
    let shortest = await repeat(runner, failing);
    this.failure = verdictOn("shrinking was cut short, so it takes");
    for await (shortest of shrinkings(runner, shortest))
      this.plan.onProgress?.(`shrinking a failure: ${requestsIn(shortest)}`);
    await repeat(runner, shortest);
    return verdictOn("it is shrunk to");
  }

  private async scheduled({ name, saved }: NonNullable<DrivePlan["schedule"]>): Promise<Judged> {
    const { runner, findings } = this;
    const [skipped, unasked]: number[][] = [[], []];
    // A fix may leave a message unsent or a rule disabled. If the model still has them, the adapter is what has changed.
    const onSkipped = (entry: Entry): void => {
      skipped.push(entry.tag);
      const isAdapters =
        entry.do === "fire"
          ? !runner.fireable.has(entry.reading.action)
          : entry.do === "deliver" && runner.network.isInModel(entry.sending);
      if (isAdapters) unasked.push(entry.tag);
    };
    const entries = entriesOf(saved, name, runner.reader);
    const run = await repeat(runner, await findings.counted(() => runner.replay(entries, onSkipped)));
    const note = skipped.length > 0 ? `\nleft out, as no longer possible: request ${listed(skipped.map(String))}` : "";
    const explanation = isFailure(run)
      ? `at request ${run.entries.at(-1)?.tag ?? 0} of ${name}`
      : `${plural(findings.counts.events, "event")} fit, from ${name}`;
    const doubt = `the adapter cannot be asked for request ${listed(unasked.map(String))} of ${name}: it does not list the action, or gave the message no id`;
    return findings.verdict({
      explanation: printable(explanation) + note,
      doubt: unasked.length > 0 ? printable(doubt) : undefined,
      schedule: this.schedule,
    });
  }

  private async followed({ steps, property }: NonNullable<DrivePlan["follow"]>): Promise<Judged> {
    const { runner, findings } = this;
    const { isUnknown, ...following } = await findings.counted(() => new Follower(runner).follow(steps));
    await repeat(runner, runner.run);
    const doubt = isUnknown ? accountOf(following, "unknown") : undefined;
    const { outcome, states } = findings.verdict({ explanation: "", doubt, schedule: this.schedule });
    const isSameBug = outcome.verdict === "unsafe" && outcome.property === property;
    const followed: Following = { ...following, ...(isSameBug && { reproduced: true }) };
    const account = outcome.verdict === "unknown" ? "" : accountOf(followed, outcome.verdict);
    return { outcome: { ...outcome, explanation: outcome.explanation + account, followed }, states };
  }
}

/** Closes the link. Throws `InputError` if the adapter is at fault. */
export async function drive(
  given: Instance,
  link: AdapterLink,
  plan: DrivePlan,
): Promise<Judged & { warnings: string[] }> {
  let driver: Driver | undefined;
  try {
    const instance = countingAllCalls(given);
    driver = new Driver(new Runner(instance, link, hiddenRules(instance.protocol, plan.hidden)), plan);
    const judged = await driver.judge();
    await link.finish();
    return { ...judged, warnings: driver.findings.warnings };
  } catch (error) {
    if (!driver) throw error;
    const { findings, failure, runner } = driver;
    const { lastRequest } = runner.conversation;
    // Only now has all of its standard error arrived.
    await link.close();
    if (plan.signal?.aborted) {
      const waiting =
        error instanceof AdapterFault ? `\nthe adapter ${error.message}${circumstances(link, lastRequest)}` : "";
      const explanation = `${plan.signal.reason}; so far: ${findings.progress}${waiting}`;
      return {
        ...(failure ?? { outcome: { verdict: "unknown", explanation, ...findings.summary() } }),
        warnings: findings.warnings,
      };
    }
    if (!(error instanceof AdapterFault)) throw error;
    if (runner.run.entries.length > 0) plan.onFault?.(driver.schedule);
    throw Object.assign(
      adapterError(error.message, link, lastRequest),
      error.cause !== undefined && { cause: error.cause },
    );
  } finally {
    await link.close();
  }
}
