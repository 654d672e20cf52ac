/**
 * The state as one process could find it: its own variables exactly, and for everything else any value that was ever
 * possible. A message that was ever sent may be there or not.
 */
import { runsCommands } from "../../model/faults.js";
import type { Action, Message, Table, Variable } from "../../model/protocol.js";
import { pack } from "../../model/values.js";
import type { Process } from "../logs/events.js";
import type { Decisions } from "../machine/decisions.js";
import {
  Channel,
  initialValues,
  keysIn,
  type Memory,
  matches,
  type Pattern,
  rehashed,
  shapeOf,
} from "../machine/memory.js";
import type { ValidationProblem } from "./problem.js";

/** A process, and the values of the cells that it owns and has written. */
export interface LocalState {
  process: Process;
  cells: ReadonlyMap<string, number>;
  hash: number;
}

const THERE_OR_NOT = [1, 0];

const nameOf = (table: Table, cell: number): string => `${table.id} ${cell}`;
const patternName = (message: Message, shape: string, keys: Pattern): string =>
  `${message.id} ${shape} ${keysIn(shape, keys)}`;

export class LocalView<From extends LocalState> implements Memory {
  private readonly problem: ValidationProblem;
  private readonly decisions: Decisions;
  private readonly wake: (watcher: From) => void;
  private readonly initial: (variable: Variable, cell: number) => number;
  private readonly channels: Channel[];
  private readonly shapes: Set<string>[];
  private readonly everHeld = new Map<string, Set<number>>();
  private readonly watchers = new Map<string, Set<From>>();

  private from!: From;
  private action!: Action;
  /** What this run has written, or has taken a cell to hold. */
  private readonly settled = new Map<string, number>();
  private written: [Table, keys: number[], value: number][] = [];

  /** `wake` hears of each local state from which something was looked at that can now be otherwise. */
  constructor(problem: ValidationProblem, decisions: Decisions, wake: (watcher: From) => void) {
    const { tables } = problem.instance.protocol;
    this.problem = problem;
    this.decisions = decisions;
    this.wake = wake;
    this.initial = initialValues(problem.instance);
    this.channels = tables.map(() => new Channel());
    this.shapes = tables.map(() => new Set());
  }

  begin(from: From, action: Action): void {
    this.from = from;
    this.action = action;
    this.settled.clear();
    this.written = [];
  }

  private watch(name: string): void {
    if (!this.watchers.get(name)?.add(this.from)) this.watchers.set(name, new Set([this.from]));
  }

  private announce(name: string): void {
    for (const watcher of this.watchers.get(name) ?? []) this.wake(watcher);
    this.watchers.delete(name);
  }

  private owns(variable: Variable, keys: readonly number[]): boolean {
    const { role, member } = this.from.process;
    return (
      this.problem.ownership.owned.has(variable) && variable.role === role && member.every((own) => own === keys[0])
    );
  }

  read(table: Table, keys: number[]): number {
    const { instance } = this.problem;
    const cell = table.kind === "message" ? pack(keys) : instance.cellOf(table, keys);
    const name = nameOf(table, cell);
    const known = cell < 0 ? 0 : this.settled.get(name);
    if (known !== undefined) return known;
    let options: () => readonly number[];
    if (table.kind === "message") {
      if (!this.channels[table.id].copiesOf(cell)) {
        this.watch(name);
        return 0;
      }
      if (!this.problem.minds(this.action, table)) return 1;
      options = () => THERE_OR_NOT;
    } else {
      if (this.owns(table, keys)) return this.from.cells.get(name) ?? this.initial(table, cell);
      // A fault reads the others only to keep within its budget.
      if (table.tracks === "restart" || (table.tracks && !runsCommands(this.action))) return 0;
      this.watch(name);
      options = () =>
        table.isFree
          ? instance.domain(table.type)
          : [...new Set([this.initial(table, cell), ...(this.everHeld.get(name) ?? [])])];
    }
    const value = this.decisions.pick(options) as number;
    this.settled.set(name, value);
    return value;
  }

  write(variable: Variable, keys: number[], value: number): void {
    this.settled.set(nameOf(variable, this.problem.instance.cellOf(variable, keys)), value);
    this.written.push([variable, keys, value]);
  }

  matching(message: Message, pattern: Pattern): number[][] {
    const [shape, channel] = [shapeOf(pattern), this.channels[message.id]];
    this.shapes[message.id].add(shape);
    this.watch(patternName(message, shape, pattern));
    const fresh = this.written.flatMap(([table, keys]) =>
      table === message && matches(pattern, keys) && !channel.copiesOf(pack(keys)) ? [[pack(keys), keys] as const] : [],
    );
    return [...channel.matching(pattern), ...new Map(fresh).values()];
  }

  send(message: Message, keys: number[]): boolean {
    this.settled.set(nameOf(message, pack(keys)), 1);
    this.written.push([message, keys, 1]);
    return true;
  }

  take(message: Message, keys: number[]): void {
    this.settled.delete(nameOf(message, pack(keys)));
  }

  cut(): void {
    throw new Error("processes that share a queue cannot be followed one by one");
  }

  /** Ends a run that fired. Returns where it leaves the process, and a function that lets the others see what it did. */
  finish(): [LocalState, publish: () => void] {
    const { from, written } = this;
    const { instance, ownership } = this.problem;
    const cells = new Map(from.cells);
    let { hash } = from;
    this.decisions.spend(cells.size);
    for (const [table, keys, value] of written) {
      if (table.kind === "message" || !this.owns(table, keys)) continue;
      const cell = instance.cellOf(table, keys);
      hash = rehashed(hash, table.id, cell, cells.get(nameOf(table, cell)) ?? this.initial(table, cell), value);
      cells.set(nameOf(table, cell), value);
    }
    const publish = (): void => {
      for (const [table, keys, value] of written)
        if (table.kind === "message") this.publishMessage(table, keys);
        else if (!ownership.secret.has(table)) this.publishValue(nameOf(table, instance.cellOf(table, keys)), value);
    };
    return [{ process: from.process, cells, hash }, publish];
  }

  private publishMessage(message: Message, keys: number[]): void {
    const [channel, cell] = [this.channels[message.id], pack(keys)];
    if (channel.copiesOf(cell)) return;
    channel.set(cell, 1);
    this.announce(nameOf(message, cell));
    for (const shape of this.shapes[message.id]) this.announce(patternName(message, shape, keys));
  }

  private publishValue(name: string, value: number): void {
    const values = this.everHeld.get(name) ?? new Set();
    if (values.has(value)) return;
    this.everHeld.set(name, values.add(value));
    this.announce(name);
  }
}
