/** Turns the steps of a machine into the states that a search stores for them. */
import type { Listener } from "../compile/machine.js";
import type { System } from "./system.js";

/** Why a step has no proper successor. With `eagerError`, a send that follows the step at once leaves a range. */
export const Problem = { eagerError: 1, rangeError: 2, overflow: 3 } as const;

export abstract class Successors implements Listener {
  transitions = 0;
  protected readonly system: System;
  /** For each slot, whether it was ever enabled. */
  private readonly fired: Uint8Array;
  private readonly isFault: boolean[];

  constructor(system: System, fired: Uint8Array = new Uint8Array(system.machine.slots.length)) {
    this.system = system;
    this.fired = fired;
    this.isFault = system.machine.slots.map(({ action }) => Boolean(action.fault));
  }

  /** `machine.next` holds a state to store. `mark` is the renaming that led to it, or its complement for a fault. */
  protected abstract found(mark: number): void;

  /** For an overflow, `table` is the channel's id. For an eager error, `machine.next` holds the state. */
  protected abstract failed(problem: number, table: number): void;

  /** Reports the initial state that `machine.current` holds. */
  start(): void {
    const { machine } = this.system;
    machine.next.set(machine.current);
    this.settle(-1);
  }

  successor(slot: number): void {
    if (this.fired[slot] === 0) this.fired[slot] = 1;
    this.transitions++;
    if (!this.system.machine.changesNothing() && this.isWorthSettling()) this.settle(slot);
  }

  /** Whether to work out what is stored for the successor in `machine.next`. */
  protected isWorthSettling(): boolean {
    return true;
  }

  rangeError(slot: number): void {
    this.fired[slot] = 1;
    this.failed(Problem.rangeError, 0);
  }

  overflow(table: number): void {
    this.failed(Problem.overflow, table);
  }

  private settle(slot: number): void {
    const { system } = this;
    const { eager, machine } = system;
    const isWhole = eager === undefined || eager.close(machine.next, slot);
    if (eager !== undefined && eager.overflowed >= 0) {
      this.failed(Problem.overflow, eager.overflowed);
      eager.overflowed = -1;
    }
    const renaming = system.represent(machine.next);
    if (!isWhole) this.failed(Problem.eagerError, 0);
    this.found(slot >= 0 && this.isFault[slot] ? ~renaming : renaming);
  }
}

export type Successor = { state: Int32Array; mark: number } | { state: Int32Array; problem: number; table: number };

/** Lists them, for callers that expand few states. */
export class SuccessorList extends Successors {
  private list: Successor[] = [];

  protected found(mark: number): void {
    this.list.push({ state: this.system.machine.next.slice(), mark });
  }

  protected failed(problem: number, table: number): void {
    this.list.push({ state: this.system.machine.next.slice(), problem, table });
  }

  /** Those of the state in `machine.current`; or with `isInitial`, what is stored for that state itself. */
  take(isInitial = false): Successor[] {
    this.list = [];
    if (isInitial) this.start();
    else this.system.machine.expand(this);
    return this.list;
  }
}
