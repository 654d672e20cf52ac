/**
 * Cuts a state into parts, each of which is one handle:
 *
 * - a local state for each process: its number from 1, and the cells of its own variables;
 * - a value for each shared table: a variable that belongs to no one process, or a channel that is no growing set;
 * - a letter for each message in a growing set: its channel's id, and its keys.
 */
import { allowancesOf } from "../../analysis/allowances.js";
import { type Lifetimes, lifetimesOf, type Setting } from "../../analysis/dead/lifetimes.js";
import { type IsSuperseded, supersessionsOf } from "../../analysis/dead/superseded.js";
import { readsOf } from "../../analysis/effects/rules.js";
import { sharingOf } from "../../analysis/effects/sharing.js";
import { hasMemberKey, messagesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { pool } from "../../model/pool.js";
import type { Message, Role, Table, Variable } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { pack, unpack } from "../../model/values.js";
import { Layout, maskOf } from "../compile/layout.js";
import { setOf } from "./sets.js";

/** It is kept as the layout packs it, so a cleared one is 0. */
export interface Cell {
  readonly variable: Variable;
  readonly keys: readonly number[];
  readonly bit: number;
  readonly mask: number;
}

export interface Process {
  readonly index: number;
  /** The network has none. It takes the steps of no role, and holds the messages that properties read. */
  readonly role: Role | undefined;
  readonly member: number;
  readonly cells: readonly Cell[];
  readonly lifetimes: Lifetimes;
}

export interface Shared {
  readonly table: Table;
  /** None for a channel. */
  readonly cells: readonly Cell[];
}

/** Where the first cell of a local state is, after its handle. */
export const FIRST_CELL = 2;

export class Parts {
  readonly instance: Instance;
  readonly layout: Layout;
  /** The network is last. */
  readonly processes: readonly Process[];
  readonly shared: readonly Shared[];
  /** The channels from which nothing is ever taken. */
  readonly growing: ReadonlySet<Table>;
  /** The variables that a rule of another process reads. */
  readonly watched: ReadonlySet<Variable>;
  /** The counters that only limit how often some rules fire, and that no property reads. */
  readonly allowances: ReadonlySet<Table>;
  /** For the channels in which one message can make another dead. */
  readonly supersessions: ReadonlyMap<Table, IsSuperseded>;
  private readonly data = pool().data;
  private readonly scratch: Int32Array;

  constructor(setting: Setting) {
    const { instance, actions } = setting;
    const { protocol } = instance;
    const sharing = sharingOf(protocol, actions);
    const taken = new Set(actions.map(({ receives }) => receives?.consumes && receives.message));
    this.instance = instance;
    this.layout = new Layout(instance, ({ kind }) => kind === "message", undefined, new Map());
    this.watched = sharing.watched;
    const judged = setting.properties.flatMap((property) => readsOf(property).map(({ table }) => table));
    this.allowances = new Set([...allowancesOf(instance)].filter((table) => !judged.includes(table)));
    this.growing = new Set(messagesOf(protocol).filter((each) => !taken.has(each) && !protocol.counted.has(each)));
    this.supersessions = supersessionsOf(setting);
    this.shared = protocol.tables
      .filter((table) => (table.kind === "variable" ? !sharing.owned.has(table) : !this.growing.has(table)))
      .map((table) => ({ table, cells: table.kind === "variable" ? this.cellsOf(table) : [] }));
    this.processes = [...protocol.roles, undefined]
      .flatMap((role) => {
        const all = [...sharing.owned].filter((each) => each.role === role).flatMap((each) => this.cellsOf(each));
        return lifetimesOf(setting, role, sharing).map((lifetimes, at) => {
          const cells = all.filter(({ variable, keys }) => !hasMemberKey(variable) || keys[0] === at + 1);
          return { role, member: at + 1, cells, lifetimes };
        });
      })
      .map((process, index) => ({ ...process, index }));
    this.scratch = new Int32Array(
      1 + Math.max(...[...this.processes, ...this.shared].map(({ cells }) => cells.length)),
    );
  }

  private cellsOf(variable: Variable): Cell[] {
    const { positions, width } = this.layout.fields[variable.id];
    return Array.from(positions, (bit, cell) => ({
      variable,
      keys: this.instance.keysOf(variable, cell),
      bit,
      mask: maskOf(width),
    }));
  }

  processOf(local: number): Process {
    return this.processes[this.data[local + 1] - 1];
  }

  /** The value of a variable that has one cell in the local state. */
  valueIn(local: number, variable: Variable): number {
    const at = this.processOf(local).cells.findIndex((cell) => cell.variable === variable);
    return this.data[local + FIRST_CELL + at] + this.layout.fields[variable.id].offset;
  }

  /** The local state with only some of its variables. */
  restricted(local: number, isKept: (variable: Variable) => boolean): number {
    const { cells } = this.processOf(local);
    return pack(unpack(local).map((value, at) => (at === 0 || isKept(cells[at - 1].variable) ? value : 0)));
  }

  private read(packed: Int32Array, cells: readonly Cell[], first: number): number {
    const { scratch } = this;
    for (let at = 0; at < cells.length; at++)
      scratch[first + at] = (packed[cells[at].bit >> 5] >>> cells[at].bit) & cells[at].mask;
    return pool().intern(scratch, first + cells.length);
  }

  private write(packed: Int32Array, cells: readonly Cell[], start: number): void {
    for (let at = 0; at < cells.length; at++) {
      const { bit, mask } = cells[at];
      packed[bit >> 5] = (packed[bit >> 5] & ~(mask << bit)) | (this.data[start + at] << bit);
    }
  }

  readLocal(packed: Int32Array, { index, cells }: Process): number {
    this.scratch[0] = index + 1;
    return this.read(packed, cells, 1);
  }

  writeLocal(packed: Int32Array, local: number): void {
    this.write(packed, this.processOf(local).cells, local + FIRST_CELL);
  }

  /** The word of a packed state that holds the channel. */
  wordOf({ id }: Table): number {
    return this.layout.fields[id].positions[0] >> 5;
  }

  readShared(packed: Int32Array, { table, cells }: Shared): number {
    return table.kind === "message" ? packed[this.wordOf(table)] : this.read(packed, cells, 0);
  }

  writeShared(packed: Int32Array, { table, cells }: Shared, value: number): void {
    if (table.kind === "message") packed[this.wordOf(table)] = value;
    else this.write(packed, cells, value + 1);
  }

  channelOf(letter: number): Message {
    return this.instance.protocol.tables[this.data[letter + 1]] as Message;
  }

  keysOf(letter: number): number[] {
    return unpack(this.data[letter + 2]);
  }

  /** The letters for the messages of a packed channel. */
  lettersIn(channel: Table, messages: number): number[] {
    return unpack(messages).map((keys) => pack([channel.id, keys]));
  }

  /** The packed channel that holds its share of a set of letters. */
  channelWith(channel: Table, letters: number): number {
    const { data } = this;
    const found: number[] = [];
    for (let at = letters + 1; at <= letters + data[letters]; at++)
      if (data[data[at] + 1] === channel.id) found.push(data[data[at] + 2]);
    return setOf(found);
  }

  /** A state of the interpreter, in parts. */
  split(state: State): { locals: number[]; shared: number[]; letters: number } {
    const packed = this.layout.encode(state);
    return {
      locals: this.processes.map((process) => this.readLocal(packed, process)),
      shared: this.shared.map((each) => this.readShared(packed, each)),
      letters: setOf([...this.growing].flatMap((channel) => this.lettersIn(channel, packed[this.wordOf(channel)]))),
    };
  }
}
