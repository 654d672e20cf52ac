/** Expands stored states again: none of their successors may be lost, and each must follow from its parent. */
import { randomBelow } from "../../model/random.js";
import { AuditFailure, type Auditor } from "../../semantics/audit.js";
import type { Search } from "../search/search.js";
import { SuccessorList } from "../search/successors.js";
import type { System } from "../search/system.js";
import { executionTo } from "./paths.js";

/** This many are expanded whatever the time, and the clock is read only after as many more. */
const BATCH = 8;

/** A bit for each stored state. */
class Marks {
  private readonly bytes: Uint8Array;

  constructor(states: number) {
    this.bytes = new Uint8Array(Math.floor(states / 8) + 1);
  }

  add(state: number): void {
    this.bytes[Math.floor(state / 8)] |= 1 << (state & 7);
  }

  has(state: number): boolean {
    return (this.bytes[Math.floor(state / 8)] & (1 << (state & 7))) !== 0;
  }
}

class Recheck {
  /** The states that have been checked. */
  count = 0;
  private readonly found: Search;
  private readonly fresh: System;
  private readonly successors: SuccessorList;
  private readonly packed: Int32Array;
  /** The states that have been seen among their parents' successors, or among the initial states. */
  private readonly derived: Marks;
  private readonly checked: Marks;

  constructor(found: Search, fresh: System) {
    this.found = found;
    this.fresh = fresh;
    this.successors = new SuccessorList(fresh);
    this.packed = new Int32Array(fresh.layout.words);
    this.derived = new Marks(found.store.size);
    this.checked = new Marks(found.store.size);
  }

  private failure(problem: string, state: number): AuditFailure {
    const { found, fresh } = this;
    return new AuditFailure(problem, found.instance, state < 0 ? undefined : executionTo(found, fresh, state));
  }

  /** Looks up the successors of `parent`, or with -1 an initial state. The machine must hold that state. */
  private requireStored(parent: number): void {
    const successors = this.successors.take(parent < 0);
    const { store, edges } = this.found;
    const what = parent < 0 ? "an initial state" : "a successor of this state";
    const firstEdge = parent < 0 ? undefined : edges?.firstOf(parent);
    for (const [at, successor] of successors.entries()) {
      if ("problem" in successor)
        throw this.failure(`the search missed that ${what} leaves a range or overfills a channel`, parent);
      const state = store.find(successor.state);
      if (state < 0) throw this.failure(`the search lost ${what}`, parent);
      if (store.parentOf(state) === parent) this.derived.add(state);
      const target = successor.mark < 0 ? ~state : state;
      if (firstEdge !== undefined && edges?.targets.data[firstEdge + at] !== target)
        throw this.failure("the search lost a step from this state", parent);
    }
    if (firstEdge !== undefined && edges?.firstOf(parent + 1) !== firstEdge + successors.length)
      throw this.failure("the search invented a step from this state", parent);
  }

  /** Checks the initial state that the machine holds. */
  start(): void {
    this.requireStored(-1);
  }

  private expand(state: number): void {
    this.found.store.read(state, this.fresh.machine.current);
    this.requireStored(state);
  }

  /** An initial state can be checked only if `start` has had them all. */
  state(state: number, knowsStarts: boolean): void {
    const { store } = this.found;
    if (this.checked.has(state)) return;
    const parent = store.parentOf(state);
    if (!this.derived.has(state) && parent >= 0) this.expand(parent);
    if (!this.derived.has(state) && (parent >= 0 || knowsStarts))
      throw this.failure(
        `the search invented ${parent < 0 ? "an initial state" : "a successor of this state"}`,
        parent,
      );
    if (!this.fresh.isSafe(store.read(state, this.packed)))
      throw this.failure("the search missed that this state breaks an invariant", state);
    this.expand(state);
    this.checked.add(state);
    this.count++;
  }
}

/** `share` is of the auditor's time. */
export function auditStoredStates(found: Search, fresh: System, auditor: Auditor, share: number): void {
  const { store, rounds } = found;
  const { record, random } = auditor;
  const recheck = new Recheck(found, fresh);
  const [hasTime, hasTimeForStarts] = [auditor.allow(share), auditor.allow(share / 2)];

  let [starts, knowsStarts] = [0, true];
  for (const _ of fresh.starts.all()) {
    recheck.start();
    knowsStarts = ++starts % BATCH !== 0 || hasTimeForStarts();
    if (!knowsStarts) break;
  }

  // Whatever a failed run left behind would show in it, or in the run after it.
  for (const [from, to] of record.full ? [[0, store.size]] : rounds.retried)
    for (let next = from; next < Math.min(store.size, 2 * to - from); next++) recheck.state(next, knowsStarts);

  // A prime stride larger than any store visits every state once, in an order that has nothing to do with the search's.
  const stride = 1_000_000_000_039 % store.size;
  let state = randomBelow(random, store.size);
  for (
    let count = 0;
    !record.full && count < store.size && (count % BATCH !== 0 || count === 0 || hasTime());
    count++
  ) {
    recheck.state(state, knowsStarts);
    state = (state + stride) % store.size;
  }
  record.states = (record.states ?? 0) + recheck.count;
}
