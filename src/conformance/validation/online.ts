/**
 * Checks events as they come. It follows one execution that fits, and searches all the events again only when that one
 * cannot take the next, and there has been another way to go.
 */
import { formulasOf } from "../../model/expressions.js";
import { showParameters } from "../../model/instance.js";
import type { Message } from "../../model/protocol.js";
import { listed } from "../../model/wording.js";
import { envelopeKey } from "../../semantics/channels.js";
import type { Event } from "../logs/events.js";
import { parametersIn } from "../logs/exceeded-bounds.js";
import { Decisions } from "../machine/decisions.js";
import { Probe } from "../machine/probe.js";
import { type Execution, Executions } from "./executions.js";
import type { ValidationProblem } from "./problem.js";
import { boundsInTheWay, boundsOf } from "./room.js";
import { Search, type SearchResult } from "./search.js";

export type Fit = "fits" | "diverges" | "unsafe" | "unknown";

const [SEARCH_WORK, WORK_PER_EVENT] = [2_000_000, 20_000];
/** A store keeps a number for every message that it has ever held, so it is replaced now and then. */
const RUNS_PER_STORE = 50;
/** One step of the code may pass a bound by more than one, as with a batch of entries. */
const ROOM_TO_SPARE = 16;

/** Steps that differ only in arguments or choices which leave no mark are as good as one. */
const outcomeOf = ({ writes, timeline, effects }: Execution): string =>
  [
    writes.map(({ table, cell, after }) => `${table.id} ${cell} ${after}`),
    effects?.sent.map(envelopeKey),
    timeline?.key,
  ].join(";");

export class OnlineValidator {
  executions!: Executions;
  /** No other execution fits the events so far. */
  isCertain = true;
  private readonly problem: ValidationProblem;
  private readonly decisions = new Decisions();
  private readonly probe = new Probe();
  private starts: Execution[] = [];
  private events: Event[] = [];
  private runs = 0;

  constructor(problem: ValidationProblem) {
    this.problem = problem;
  }

  /** Goes back to before any event. */
  begin(): void {
    const { instance, silent } = this.problem;
    if (this.runs++ % RUNS_PER_STORE === 0) {
      this.executions = new Executions(instance, this.decisions, new Map(), undefined, this.probe);
      this.executions.store.isSorted = true;
      this.starts = this.executions.starts();
    }
    this.executions.goTo(this.starts.find(({ isBroken }) => !isBroken) ?? this.starts[0]);
    this.events = [];
    this.isCertain = this.starts.length === 1 && silent.size === 0;
  }

  /**
   * Afterwards the current execution is one that takes the event, or if there is none, one that takes all before it.
   * Among several steps that fit, it takes the first of those with the least `cost`.
   */
  accept(event: Event, cost?: (step: Execution) => number): Fit {
    const { executions, events } = this;
    const before = executions.current;
    events.push(event);
    const steps = executions.stepsFor(event);
    this.isCertain &&= steps.length <= 1 || new Set(steps.map(outcomeOf)).size === 1;
    const sound = steps.filter(({ isBroken }) => !isBroken);
    if (cost) sound.sort((a, b) => cost(a) - cost(b));
    const step = sound.at(0) ?? (this.isCertain ? steps[0] : undefined);
    if (step) executions.goTo(step);
    if (step || this.isCertain) return !step ? "diverges" : step.isBroken ? "unsafe" : "fits";
    if (this.problem.silent.size > 0 && this.search(executions, [event], before, true) === "fits") return "fits";
    const strict = this.search(executions, events, executions.root, true);
    if (strict !== "exhausted") return strict === "fits" ? "fits" : "unknown";
    const loose = this.search(executions, events, executions.root, false);
    return loose === "fits" ? "unsafe" : loose === "exhausted" ? "diverges" : "unknown";
  }

  /** For an event that diverges: the bound that is all that rules it out, in words. */
  boundAgainst(event: Event): string | undefined {
    const { executions, problem } = this;
    const { store } = executions;
    const overfilled = new Set<Message>();
    store.overfilled = overfilled;
    const fitsWithRoom = executions.stepsFor(event).length > 0;
    store.overfilled = undefined;
    if (fitsWithRoom) return `the capacity of ${listed(Array.from(overfilled, ({ name }) => name))}`;
    // A parameter that an invariant speaks of is a part of what is checked, and no mere bound.
    const promised = parametersIn(formulasOf(store.instance.protocol.invariants));
    const bounds = boundsOf(store.instance).filter((name) => !promised.includes(name));
    const fits = (larger: Executions): boolean =>
      problem.silent.size > 0
        ? this.search(larger, [event], larger.root, false) === "fits"
        : larger.stepsFor(event).length > 0;
    const names = boundsInTheWay(executions, bounds, (value) => 2 * value + ROOM_TO_SPARE, fits);
    return names && showParameters(Object.fromEntries(names.map((name) => [name, store.instance.parameters[name]])));
  }

  private search(
    executions: Executions,
    events: readonly Event[],
    from: Execution,
    isStrict: boolean,
  ): SearchResult["ending"] {
    const { decisions } = this;
    executions.goTo(from);
    const starts = from === this.executions.root ? this.starts : [from];
    const onProgress = decisions.allow(SEARCH_WORK, WORK_PER_EVENT);
    const work = new Search(this.problem, executions, {
      files: [[...events]],
      starts,
      isStrict,
      isTrial: true,
      onProgress,
    }).run();
    let next = work.next();
    while (!next.done) next = work.next();
    decisions.allow(Infinity);
    executions.goTo(next.value.furthest);
    return next.value.ending;
  }
}
