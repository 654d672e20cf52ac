/** Drives a user's code through an adapter, and gives a verdict on what it did. */
import { printable } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { randomForRun } from "../../model/random.js";
import type { Driving, Following, Schedule } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { grouped, listed, plural } from "../../model/wording.js";
import { DRIVE_DEFAULTS } from "../defaults.js";
import { hiddenRules } from "../logs/readings.js";
import { countingAllCalls } from "../validation/conform.js";
import { endingOf, pathOf, violationIn } from "../validation/ending.js";
import { reasonAgainst } from "../validation/explain.js";
import { AdapterFault, type AdapterLink, adapterError, circumstances } from "./adapter.js";
import { Follower, type TraceStep } from "./follow.js";
import { repeat } from "./repetition.js";
import { type Run, Runner } from "./runner.js";
import { entriesOf, scheduleOf } from "./schedule.js";
import { Scheduler } from "./scheduler.js";
import { shrinkings } from "./shrink.js";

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

export interface Driven {
  outcome: Driving;
  warnings: string[];
  /** Those of the outcome's trace. */
  states?: State[];
}

/** The first few runs and the last are made twice, and so is one in this many. */
const [FIRST_REPEATED, REPEATED_EVERY] = [2, 32];
const MILLISECONDS_BETWEEN_REPORTS = 100;

type Ending = Pick<Driving, "schedule" | "followed"> & { explanation: string };

const isFailure = ({ stop }: Run): boolean => stop?.kind === "diverges" || stop?.kind === "unsafe";

class Driver {
  readonly runner: Runner;
  private readonly plan: DrivePlan;
  private readonly counts = { runs: 0, steps: 0, events: 0 };
  /** How many runs each bound has ended. */
  private readonly bounds = new Map<string, number>();
  /** The verdict on the shortest failure so far. */
  failure: Omit<Driven, "warnings"> | undefined;

  constructor(runner: Runner, plan: DrivePlan) {
    this.runner = runner;
    this.plan = plan;
  }

  /** Adds what the work does to the counts. */
  private async counted<Result>(work: () => Promise<Result>): Promise<Result> {
    const [{ totals }, { counts }] = [this.runner, this];
    const before = { ...totals };
    try {
      const result = await work();
      const { stop } = this.runner.run;
      if (stop?.kind === "bound") this.bounds.set(stop.bound, (this.bounds.get(stop.bound) ?? 0) + 1);
      return result;
    } finally {
      for (const key of ["runs", "steps", "events"] as const) counts[key] += totals[key] - before[key];
    }
  }

  summary(): Omit<Driving, "verdict" | "explanation"> {
    const { instance, coverage } = this.runner;
    const { unreached } = coverage;
    const unexercised = instance.protocol.actions.flatMap(({ name, fault }) =>
      !fault && unreached.includes(name) ? [name] : [],
    );
    return { engine: "drive", ...this.counts, seed: this.plan.seed ?? DRIVE_DEFAULTS.seed, unexercised, unreached };
  }

  get progress(): string {
    return `${plural(this.counts.events, "event")} fit, in ${plural(this.counts.runs, "run")}`;
  }

  get warnings(): string[] {
    const { network, instance, reader } = this.runner;
    const { named, unnamed } = network.counts;
    const untried = instance.protocol.actions.flatMap(({ fault, interrupts }) =>
      fault === "corrupt" ? ["Byzantine members"] : interrupts ? ["restarts inside a rule"] : [],
    );
    const isSilent =
      named === 0 && this.counts.events > 0 && instance.protocol.tables.some(({ kind }) => kind === "message");
    return [
      ...reader.warnings.map((warning) => warning.replace(/^request:\d+/, "the adapter's events")),
      ...Array.from(
        this.bounds,
        ([bound, runs]) =>
          `${plural(runs, "run")} ended early, where the code went past ${bound}; raise it to check what comes next`,
      ),
      ...(isSilent
        ? [
            `no message was delivered, since ${unnamed > 0 ? 'none in "sent" has an "id"' : 'no event has anything in "sent"'}`,
          ]
        : []),
      ...(untried.length > 0 ? [`the model allows ${listed([...new Set(untried)])}, which drive does not try`] : []),
    ];
  }

  /** For the run that has just ended. `explanation` is for one that passed, and comes after the reason for one that did not. */
  private verdict({ explanation, ...rest }: Ending): Omit<Driven, "warnings"> {
    const { executions, run, instance } = this.runner;
    const { stop } = run;
    const common = { ...this.summary(), ...rest };
    if (stop?.kind === "unsafe") {
      const { violation, states } = violationIn(executions, executions.current);
      return { outcome: { verdict: "unsafe", explanation, ...common, ...violation }, states };
    }
    if (stop?.kind === "diverges") {
      const ending = endingOf(executions, executions.current);
      const scene = { executions, state: ending.states[ending.trace.length], source: "the code" } as const;
      const { file, line, origin } = stop.event;
      const divergence = {
        file,
        line,
        ...(origin !== undefined && { origin }),
        reason: reasonAgainst(scene, stop.event).text,
      };
      const text = `${divergence.reason}${origin === undefined ? "" : ` (from ${origin})`}\n${explanation}`;
      return {
        outcome: { verdict: "diverges", explanation: text, ...common, divergence, ...pathOf(instance, ending) },
        states: ending.states,
      };
    }
    const doubt =
      stop?.kind === "unknown"
        ? `the search for an execution that fits request ${run.entries.length} was cut short\nto narrow it, report more arguments and state, or hide fewer rules`
        : this.counts.events === 0 && !rest.followed
          ? `the adapter reported no event that could be checked, in ${plural(this.counts.steps, "request")}`
          : undefined;
    return { outcome: { verdict: doubt ? "unknown" : "conforms", explanation: doubt ?? explanation, ...common } };
  }

  private get schedule(): Schedule {
    return scheduleOf(this.runner.instance, this.runner.run.entries);
  }

  async random(): Promise<Omit<Driven, "warnings">> {
    const { runner, plan } = this;
    const {
      runs = DRIVE_DEFAULTS.runs,
      depth = DRIVE_DEFAULTS.depth,
      seed = DRIVE_DEFAULTS.seed,
      shard: [first, stride] = [1, 1],
    } = plan;
    const scheduler = new Scheduler(runner, plan.uniform ?? false);
    let [reported, firstRun] = [performance.now(), undefined as Run | undefined];
    for (let number = first; number <= runs; number += stride) {
      await this.counted(() => scheduler.run(randomForRun(seed, number), depth));
      const { run } = runner;
      firstRun ??= run;
      if (isFailure(run))
        return this.shrunk(
          run,
          `run ${grouped(number)} of seed ${seed} found it after ${plural(this.counts.steps, "request")} in all`,
        );
      if (run.stop?.kind === "unknown") return this.verdict({ explanation: "", schedule: this.schedule });
      if (this.counts.runs <= FIRST_REPEATED || this.counts.runs % REPEATED_EVERY === 0) await repeat(runner, run);
      if (performance.now() - reported < MILLISECONDS_BETWEEN_REPORTS) continue;
      reported = performance.now();
      plan.onProgress?.(this.progress);
    }
    if (firstRun) await repeat(runner, firstRun);
    return this.verdict({ explanation: `${this.progress} of up to ${plural(depth, "request")}` });
  }

  private async shrunk(failing: Run, origin: string): Promise<Omit<Driven, "warnings">> {
    const { runner } = this;
    const verdictOn = (note: string): Omit<Driven, "warnings"> =>
      this.verdict({
        explanation: `${origin}; ${note} ${plural(runner.run.exchanges.length - 1, "request")}`,
        schedule: this.schedule,
      });
    let shortest = await repeat(runner, failing);
    this.failure = verdictOn("shrinking was cut short, so it takes");
    for await (shortest of shrinkings(runner, shortest))
      this.plan.onProgress?.(`shrinking a failure: ${plural(shortest.exchanges.length - 1, "request")}`);
    await repeat(runner, shortest);
    return verdictOn("it is shrunk to");
  }

  async scheduled({ name, saved }: NonNullable<DrivePlan["schedule"]>): Promise<Omit<Driven, "warnings">> {
    const { runner } = this;
    const entries = entriesOf(saved, name, runner.reader);
    const run = await repeat(runner, await this.counted(() => runner.replay(entries)));
    const [last, made] = [run.entries.at(-1)?.tag ?? 0, new Set(run.entries.map(({ tag }) => tag))];
    const skipped = entries.flatMap(({ tag }) => (made.has(tag) || (run.stop && tag > last) ? [] : [String(tag)]));
    const note = skipped.length > 0 ? `\nleft out, as no longer possible: request ${listed(skipped)}` : "";
    const explanation = isFailure(run)
      ? `at request ${last} of ${name}`
      : `${plural(this.counts.events, "event")} fit, from ${name}`;
    const judged = this.verdict({ explanation: printable(explanation) + note, schedule: this.schedule });
    if (run.stop?.kind !== "bound") return judged;
    const doubt = printable(`at request ${last} of ${name}, the code goes past ${run.stop.bound}`);
    return { outcome: { ...judged.outcome, verdict: "unknown", explanation: doubt } };
  }

  async followed({ steps, property }: NonNullable<DrivePlan["follow"]>): Promise<Omit<Driven, "warnings">> {
    const { runner } = this;
    const { isUnknown, ...following } = await this.counted(() => new Follower(runner, steps).follow());
    const { stop } = await repeat(runner, runner.run);
    const judged = this.verdict({ explanation: "", schedule: this.schedule, followed: following });
    const { outcome } = judged;
    const followed: Following = {
      ...following,
      ...(outcome.verdict === "unsafe" && outcome.property === property && { reproduced: true }),
    };
    const isInDoubt = outcome.verdict === "conforms" && (isUnknown || stop !== undefined);
    const explanation =
      outcome.explanation + (outcome.verdict === "unknown" ? "" : accountOf(followed, outcome.verdict, isInDoubt));
    return {
      ...judged,
      outcome: { ...outcome, ...(isInDoubt && { verdict: "unknown" }), explanation, followed } as Driving,
    };
  }
}

function accountOf(
  { steps, taken, reproduced, departure }: Following,
  verdict: Driving["verdict"],
  isInDoubt: boolean,
): string {
  if (verdict === "unsafe")
    return reproduced ? "the code has the trace's bug" : `the code breaks it on the way, at step ${taken} of the trace`;
  if (reproduced) return `the code has the trace's bug: it takes step ${taken} of ${steps}, which the model forbids`;
  if (!departure)
    return `the code takes all ${plural(steps, "step")} of the trace, and breaks no invariant of this model`;
  const where = `step ${departure.step} of ${steps} (${departure.action})`;
  if (isInDoubt) return printable(`the code could not be steered through ${where}: ${departure.reason}`);
  return printable(
    `the code departs from the trace at ${where}${verdict === "diverges" ? "" : `: ${departure.reason}`}`,
  );
}

/** Closes the link. Throws `InputError` if the adapter is at fault. */
export async function drive(given: Instance, link: AdapterLink, plan: DrivePlan): Promise<Driven> {
  let driver: Driver | undefined;
  try {
    const instance = countingAllCalls(given);
    driver = new Driver(new Runner(instance, link, hiddenRules(instance.protocol, plan.hidden)), plan);
    const judged = await (plan.follow
      ? driver.followed(plan.follow)
      : plan.schedule
        ? driver.scheduled(plan.schedule)
        : driver.random());
    await link.finish();
    return { ...judged, warnings: driver.warnings };
  } catch (error) {
    if (!driver) throw error;
    const { lastRequest, instance, run } = driver.runner;
    // Only now has all of its standard error arrived.
    await link.close();
    if (plan.signal?.aborted) {
      const waiting =
        error instanceof AdapterFault ? `\nthe adapter ${error.message}${circumstances(link, lastRequest)}` : "";
      const explanation = `${plan.signal.reason}; so far: ${driver.progress}${waiting}`;
      return {
        ...(driver.failure ?? { outcome: { verdict: "unknown", explanation, ...driver.summary() } }),
        warnings: driver.warnings,
      };
    }
    if (!(error instanceof AdapterFault)) throw error;
    if (run.entries.length > 0) plan.onFault?.(scheduleOf(instance, run.entries));
    throw adapterError(error.message, link, lastRequest);
  } finally {
    await link.close();
  }
}
