/**
 * Starts with few of the timers' bounds or none, and adds only the bounds that rule out a trace which the search has found. Most timers can do
 * harm in one way only, by running too long or by running out too soon, and zones without the other bound are far fewer.
 */
import { copiesLimit } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Message, Property, Variable } from "../../model/protocol.js";
import { silentExpiries } from "../../model/timers.js";
import { ReplayError } from "../../semantics/counterexample.js";
import type { Execution } from "../../semantics/execution.js";
import { type Bounds, NO_BOUNDS } from "../../semantics/time/schedule.js";
import { maskOf } from "../compile/layout.js";
import { type TimedModel, timedModel } from "./model.js";
import { type Retraced, retrace } from "./retrace.js";
import { type Finding, ZoneSearch } from "./search.js";
import { ZoneSystem } from "./system.js";

export interface RefinementOptions {
  readonly invariants: readonly Property[];
  readonly symmetry: boolean;
  readonly reduce?: boolean | undefined;
  readonly maxBytes: number;
}

export type Ending =
  | { kind: "violation"; execution: Execution }
  | { kind: "overflow"; message: Message }
  /** "met": nothing that was still looked for is left. */
  | { kind: "exhausted" | "met" };

type Unreal = Exclude<Retraced, { kind: "real" }>;

export const NEEDS_COPIES = "would have to be received more often than it is sent";

/** Where some timers only hold steps back, safety nearly always rests on their outlasting the others, as a promise does a lease. */
function firstBounds({ plain, hindering }: TimedModel): Bounds {
  const others = [...silentExpiries(plain.protocol).keys()].filter((timer) => !hindering.has(timer));
  return hindering.size > 0 && others.length > 0 ? { longest: new Set(others), shortest: hindering } : NO_BOUNDS;
}

export const boundCount = ({ longest, shortest }: Bounds): number => longest.size + shortest.size;

export class Refinement {
  search: ZoneSearch;
  restarts = 0;
  /** The `reachable` properties that are settled, each with whether an execution meets it. */
  readonly reached = new Map<Property, boolean>();
  /** The same for whether a rule ever fires, by its name. */
  readonly fires = new Map<string, boolean>();
  private readonly instance: Instance;
  private readonly options: RefinementOptions;
  readonly kept = new Map<Message, string>();
  readonly room = new Map<Message, number>();
  clearsTimers = true;
  /** What the attempt has found that it may still have to follow up. */
  heard: (Finding & { kind: "fired" | "reached" })[] = [];
  /** Why the first way that the search found to some property, or to some rule, is not real. */
  private doubts = new Map<Property | Action, Unreal>();

  constructor(instance: Instance, options: RefinementOptions) {
    this.instance = instance;
    this.options = options;
    const system = this.newSystem();
    this.search = this.attempt(firstBounds(system.model), system);
  }

  private newSystem(): ZoneSystem {
    const { invariants, reduce, ...options } = this.options;
    const { instance, kept, room, clearsTimers } = this;
    return new ZoneSystem(timedModel(instance, invariants, reduce ? kept : undefined), {
      ...options,
      room,
      clearsTimers,
    });
  }

  private attempt(bounds: Bounds, system = this.newSystem()): ZoneSearch {
    const search = new ZoneSearch(system, bounds);
    for (const property of this.reached.keys()) search.unmet.delete(property);
    for (const action of search.unfired) if (this.fires.has(action.name)) search.unfired.delete(action);
    this.doubts = new Map();
    this.heard = [];
    return search;
  }

  restart(bounds: Bounds, known?: ZoneSystem): void {
    this.restarts++;
    this.search = this.attempt(bounds, known);
  }

  private refine(cause: Unreal): void {
    const { bounds, system } = this.search;
    if (cause.kind === "channels") {
      for (const channel of cause.channels) this.kept.set(channel, NEEDS_COPIES);
      this.restart(bounds);
      return;
    }
    const more = cause.conflict.bounds(bounds);
    if (boundCount(more) > boundCount(bounds)) this.restart(more, system);
    else if (this.clearsTimers && system.pruning) {
      // All that the trace lacks is that some cleared timers run out, and no place was found for that.
      this.clearsTimers = false;
      this.restart(bounds);
    } else throw new ReplayError("a trace of the timed search cannot be given times");
  }

  /** Whether there was room for more copies. */
  private widen(message: Message): boolean {
    const { layout } = this.search.system;
    const room = maskOf(layout.fields[message.id].width);
    if (layout.isSparse(message) || room >= copiesLimit(layout.instance, message)) return false;
    this.room.set(message, 2 * room + 1);
    this.restart(this.search.bounds);
    return true;
  }

  /** Looks for a violation. It pauses now and then, so that the caller can stop it. */
  *decide(): Generator<undefined, Ending> {
    for (;;) {
      const ending = yield* this.pass(false);
      if (ending) return ending;
    }
  }

  get isInDoubt(): boolean {
    return this.doubts.size > 0;
  }

  /** Searches until it is known which `reachable` properties are met, and with `rules`, which rules fire. */
  *settle(rules: boolean): Generator<undefined, Ending> {
    for (;;) {
      const [doubt] = this.doubts.values();
      if (doubt) this.refine(doubt);
      if (!rules) this.search.unfired.clear();
      const ending = yield* this.pass(true);
      if (ending && !this.isInDoubt) return ending;
    }
  }

  /** Gives `undefined` if it has to start again. With `isForGoals`, it does so at the first doubt, and ends when it has all. */
  private *pass(isForGoals: boolean): Generator<undefined, Ending | undefined> {
    const { search, doubts, heard } = this;
    const nextTries = new Map<Property, number>();
    for (const finding of search.run()) {
      if (!finding) {
        if (isForGoals && search.unmet.size + search.unfired.size === 0) return { kind: "met" };
        yield;
      } else if (finding.kind === "fired") {
        if (isForGoals) this.examineFiring(finding);
        else heard.push(finding);
      } else if (finding.kind === "reached") {
        if (!search.unmet.has(finding.property) || finding.node < (nextTries.get(finding.property) ?? 0)) continue;
        nextTries.set(finding.property, 4 * finding.node + 1);
        heard.push(finding);
        this.examineWitness(finding, finding.property);
      } else {
        const way = retrace(search, finding);
        if (way.kind !== "real") this.refine(way);
        else if (finding.kind !== "overflow") return { kind: "violation", execution: way.execution };
        else if (!this.widen(finding.message)) return finding;
        return undefined;
      }
      if (isForGoals && this.isInDoubt) return undefined;
    }
    // The way to a late rule shows that many earlier ones fire.
    for (const finding of heard.toReversed()) if (finding.kind === "fired") this.examineFiring(finding);
    for (const property of search.unmet) if (!doubts.has(property)) this.reached.set(property, false);
    const { pruning, model } = search.system;
    const overlooked = new Set(pruning?.overlooked);
    // A timer that hinders, or that is dead, is stopped without a step.
    const mayVanish = (timer: Variable): boolean =>
      model.hindering.has(timer) || (pruning !== undefined && silentExpiries(model.plain.protocol).has(timer));
    for (const { name, expires } of search.unfired)
      if (!this.fires.has(name))
        this.fires.set(name, overlooked.has(name) || (expires !== undefined && mayVanish(expires.variable)));
    return { kind: "exhausted" };
  }

  private examineWitness(finding: Finding, property: Property): void {
    if (!this.follow(finding, property)) return;
    this.reached.set(property, true);
    this.search.unmet.delete(property);
  }

  private examineFiring(finding: Finding & { kind: "fired" }): void {
    const { action } = finding;
    const { pruning, model } = this.search.system;
    if (this.fires.has(action.name)) return;
    // Whether these are steps of a real execution says nothing to a user, or cannot be told from a cleared state.
    const isExempt =
      action.fault ||
      (action.expires && silentExpiries(model.plain.protocol).has(action.expires.variable)) ||
      pruning?.overlooked.includes(action.name);
    if (isExempt) this.fires.set(action.name, true);
    else this.follow(finding, action);
  }

  private follow(finding: Finding, goal: Property | Action): Execution | undefined {
    const way = retrace(this.search, finding);
    if (way.kind !== "real") {
      this.doubts.set(goal, way);
      return undefined;
    }
    for (const { move } of way.execution.run) this.fires.set(move.action.name, true);
    for (const each of this.doubts.keys())
      if (each === goal || ("rule" in each && this.fires.has(each.name))) this.doubts.delete(each);
    return way.execution;
  }
}
