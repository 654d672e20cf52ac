/** Decides whether some execution of a protocol fits a log. */
import { setImmediate } from "node:timers/promises";
import { getHeapStatistics } from "node:v8";
import { sum } from "../../model/collections.js";
import { printable } from "../../model/errors.js";
import { Instance } from "../../model/instance.js";
import { type Conformance, type Divergence, showDivergence } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { grouped, listed, plural } from "../../model/wording.js";
import type { ActorNames } from "../logs/actors.js";
import { loadConverter } from "../logs/converter.js";
import { type Event, firstLines } from "../logs/events.js";
import { tooSmall } from "../logs/exceeded-bounds.js";
import { readLog } from "../logs/reader.js";
import { hiddenRules } from "../logs/readings.js";
import type { LogSource } from "../logs/sources.js";
import { Decisions, Exhausted } from "../machine/decisions.js";
import { endingOf, pathOf, violationIn } from "./ending.js";
import { type Execution, Executions } from "./executions.js";
import { reasonAgainst } from "./explain.js";
import { suspects } from "./localization.js";
import { ModularCheck, type ModularResult } from "./modular-check.js";
import { ValidationProblem } from "./problem.js";
import { boundsInTheWay, boundsOf } from "./room.js";
import { MOST_NODES, Search, type SearchOptions, type SearchResult } from "./search.js";

export interface Request {
  logs: readonly LogSource[];
  /** The names of the rules that have no lines. */
  hidden?: readonly string[];
  actors?: ActorNames;
  /** The path of a module that turns the logs' lines into events. */
  map?: string;
  signal?: AbortSignal;
  /** With a time limit, the search may use all of it. Without, it stops after some seconds of work that gets nowhere. */
  seconds?: number;
  /** How many nodes a search holds before it commits to its early steps. Tests make it small. */
  window?: number;
}

export interface Judgement {
  outcome: Conformance;
  warnings: string[];
  /** Those of the outcome's trace. */
  states?: State[];
}

/** The work that each phase may do without getting anywhere, and what each further line earns it. */
const WORK = { quick: [50_000, 1000], modular: [10_000_000, 1000], full: [10_000_000, 20_000] };

/** The long search keeps all that it has room for, since only one that has dropped nothing can refute a log. */
const WINDOW = { quick: 50_000, full: (2 * MOST_NODES) / 3 };
/** Past this share of the heap, the work stops with a verdict before Node would stop it with none. */
const MOST_HEAP = 0.85;
/** The part of V8's limit that only new objects can use. */
const YOUNG_BYTES = 48 << 20;

function isHeapFull(): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return used > MOST_HEAP * (limit - YOUNG_BYTES);
}

class Validator {
  private readonly problem: ValidationProblem;
  private readonly request: Request;
  private readonly decisions = new Decisions();
  private readonly events: number;
  private modular: ModularResult | undefined;
  private isOutOfMemory = false;

  /** `started` is from `performance.now()`. */
  constructor(problem: ValidationProblem, request: Request, started: number) {
    this.problem = problem;
    this.request = request;
    this.events = sum(problem.files.map(({ length }) => length));
    this.decisions.deadline = started + 1000 * (request.seconds ?? Infinity);
  }

  private async interruptibly<Result>(work: Generator<void, Result>): Promise<Result> {
    for (let next = work.next(); ; next = work.next()) {
      if (next.done) return next.value;
      await setImmediate();
      this.isOutOfMemory ||= isHeapFull();
      if (this.request.signal?.aborted || this.isOutOfMemory) this.decisions.deadline = 0;
    }
  }

  private allow(effort: keyof typeof WORK): () => void {
    const [fixed, each] = WORK[effort];
    const isOpen = effort === "full" && this.request.seconds !== undefined;
    return this.decisions.allow(
      this.isStopped ? 0 : isOpen ? Infinity : fixed + (effort === "modular" ? each * this.events : 0),
      each,
    );
  }

  private get isStopped(): boolean {
    return Boolean(this.request.signal?.aborted) || performance.now() > this.decisions.deadline;
  }

  private search(effort: keyof typeof WINDOW, options: Partial<SearchOptions> = {}): Promise<SearchResult> {
    const { problem } = this;
    // A tree that has forgotten its first steps cannot go back to the start, so each search has its own.
    const executions = new Executions(problem.instance, this.decisions, problem.refills);
    this.allow("full");
    const starts = executions.starts();
    const onProgress = this.allow(effort);
    return this.interruptibly(
      new Search(problem, executions, {
        files: problem.files,
        starts,
        isViable: this.modular?.isViable,
        window: this.request.window ?? WINDOW[effort],
        onProgress,
        ...options,
      }).run(),
    );
  }

  /** A quick search settles most logs. The modular check then either refutes the log, or steers a long search. */
  private async settle(options: Partial<SearchOptions> = {}): Promise<SearchResult> {
    const { problem } = this;
    const quick = await this.search("quick", options);
    if (quick.ending !== "cut short" || this.isStopped) return quick;
    this.allow("modular");
    this.modular ??= problem.isSeparable
      ? await this.interruptibly(new ModularCheck(problem, this.decisions).run())
      : undefined;
    const reach = this.modular?.reach;
    if (this.isStopped) return quick;
    if (!reach || problem.files.every(({ length }, at) => length === reach[at])) return this.search("full", options);
    const found = await this.search("full", { files: problem.files.map((file, at) => firstLines(file, reach[at])) });
    // Short of the modular check's own frontier, a search that was cut short cannot say which line is at fault.
    return found.ending === "fits" ? { ...found, ending: "exhausted" } : found;
  }

  async judge(cutOff: string | undefined): Promise<Omit<Judgement, "warnings">> {
    if (cutOff !== undefined) {
      const read = `${plural(this.events, "event")} had arrived, and none was checked`;
      return { outcome: this.unknown(printable(`${this.cause} before the end of ${cutOff}; ${read}`)) };
    }
    if (this.events === 0) return { outcome: this.unknown("the logs hold no event, so there is nothing to check") };
    try {
      const found = await this.settle();
      if (found.ending === "exhausted") return await this.divergence(found);
      if (found.ending === "cut short") return { outcome: this.cutShort(found) };
      if (!found.furthest.isBroken) return { outcome: this.conforms(found) };
      const clean = await this.settle({ isStrict: true });
      if (clean.ending === "fits") return { outcome: this.conforms(clean) };
      const violation = this.violation(found);
      if (clean.ending === "exhausted") return violation;
      const { property } = violation.outcome;
      return {
        outcome: this.unknown(
          `${this.cause}: the logs fit an execution that breaks ${property}, and it is not known whether they fit any other`,
          found.furthest,
        ),
      };
    } catch (error) {
      if (error instanceof Exhausted) return { outcome: this.unknown(this.cause) };
      throw error;
    }
  }

  private get cause(): string {
    const { signal, seconds } = this.request;
    if (signal?.aborted && typeof signal.reason === "string") return signal.reason;
    if (this.isOutOfMemory) return "the search ran out of memory";
    return this.isStopped ? `timed out after ${seconds} s` : "the search was cut short";
  }

  private summary(last?: Execution): Pick<Conformance, "engine" | "events" | "unexercised"> {
    const unexercised = this.problem.instance.protocol.actions.flatMap((action) =>
      action.fault || last?.fired.has(action) ? [] : [action.name],
    );
    return { engine: "conform", events: this.events, unexercised };
  }

  private unknown(explanation: string, last?: Execution): Conformance {
    return { verdict: "unknown", explanation, ...this.summary(last) };
  }

  private cutShort({ furthest, positions }: SearchResult): Conformance {
    const next = this.problem.files
      .flatMap((file, at) => file.at(positions[at]) ?? [])
      .map(({ file, line }) => `${file}:${line}`);
    const taken = sum(positions);
    const advice =
      "to narrow the search, log more arguments and state, or hide fewer rules; --timeout lets it run longer";
    return this.unknown(
      `${this.cause}; ${grouped(taken)} of ${plural(this.events, "event")} fit, up to ${next.join(", ")}\n${advice}`,
      furthest,
    );
  }

  private conforms({ furthest }: SearchResult): Conformance {
    const unlogged = furthest.moves - this.events;
    const explanation = `an execution fits ${plural(this.events, "event")}${unlogged > 0 ? `, with ${plural(unlogged, "unlogged step")}` : ""}`;
    return { verdict: "conforms", explanation, ...this.summary(furthest) };
  }

  private violation({ executions, furthest }: SearchResult): {
    outcome: Conformance & { verdict: "unsafe" };
    states: State[];
  } {
    const { violation, states } = violationIn(executions, furthest);
    const explanation = "the logs fit, but only executions that break an invariant";
    return { outcome: { verdict: "unsafe", explanation, ...this.summary(furthest), ...violation }, states };
  }

  private requireRoomFor(event: Event, executions: Executions): void {
    const { instance } = this.problem;
    const fits = (larger: Executions): boolean => larger.stepsFor(event).length > 0;
    const names = boundsInTheWay(executions, boundsOf(instance), (value) => value + 1, fits);
    if (names)
      throw tooSmall(
        instance,
        event,
        names,
        `raise ${listed(names)}; a value far larger than the log needs costs nothing`,
      );
  }

  private async divergence({ executions, furthest, positions }: SearchResult): Promise<Omit<Judgement, "warnings">> {
    const { problem } = this;
    const ending = endingOf(executions, furthest);
    const candidates = await this.interruptibly(suspects(problem, executions, positions));
    this.allow("full");
    for (const { event } of candidates) this.requireRoomFor(event, executions);
    const scene = { executions, state: ending.states[ending.trace.length], source: "the log" } as const;
    const heads = problem.files
      .flatMap((file, at) => file.at(positions[at]) ?? [])
      .map((event) => {
        const { file, line, origin, process } = event;
        const { text, lacksOnlyMessages } = reasonAgainst(scene, event, problem.actors.titleOf(process));
        const { gain = -1 } = candidates.find((each) => each.event.file === file && each.event.line === line) ?? {};
        const found: Divergence = { file, line, ...(origin !== undefined && { origin }), reason: text };
        return { found, gain, lacksOnlyMessages };
      });
    // A line that lacks only messages may be waiting for one that no repair happens to send.
    const [blamed] = heads
      .filter(({ gain }) => gain >= 0)
      .sort((a, b) => Number(a.lacksOnlyMessages) - Number(b.lacksOnlyMessages) || b.gain - a.gain);
    const stuck = heads.flatMap((head) => (head === blamed ? [] : [head.found]));
    const helpless = problem.silent.size > 0 ? "\nno hidden rule or fault makes up for it" : "";
    const absent = problem.actors.all.filter((each) => !problem.placesOf.has(each) && !problem.scattered.has(each));
    const named = absent.filter(
      ({ name }) => blamed.lacksOnlyMessages && new RegExp(`from ${name}\\b`).test(blamed.found.reason),
    );
    const outcome: Conformance = {
      verdict: "diverges",
      explanation:
        showDivergence(blamed.found) +
        helpless +
        named.map(({ name }) => `\n${name} has no lines in these logs`).join(""),
      ...this.summary(furthest),
      divergence: blamed.found,
      ...(stuck.length > 0 && { stuck }),
      ...pathOf(problem.instance, ending),
    };
    return { outcome, states: ending.states };
  }
}

/** A log has an end, so every abandoned call in it can be counted. */
export const countingAllCalls = (given: Instance): Instance =>
  given.protocol.consistency.length > 0 ? new Instance(given.protocol, given.parameters, Infinity) : given;

export async function conform(given: Instance, request: Request): Promise<Judgement> {
  const started = performance.now();
  const instance = countingAllCalls(given);
  const hidden = hiddenRules(instance.protocol, request.hidden);
  const converter = request.map === undefined ? undefined : await loadConverter(request.map);
  const log = await readLog(instance, request.logs, hidden, { ...request, converter });
  const judge = new Validator(new ValidationProblem(instance, log, hidden), request, started);
  return { ...(await judge.judge(log.cutOff)), warnings: log.warnings };
}
