/** One state that is changed in place, and can be changed back. Its size follows what was written, not the instance. */

import { requireFewCopies } from "../../model/channel-limits.js";
import { sum } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import type { Instance, Range } from "../../model/instance.js";
import { linkOf, onLink, positionOf, queuedWith } from "../../model/links.js";
import type { Message, Table, Variable } from "../../model/protocol.js";
import { compareAll, pack, unpack } from "../../model/values.js";
import type { Envelope } from "../../semantics/channels.js";
import type { Decisions } from "./decisions.js";
import { Channel, initialValues, type Memory, type Pattern } from "./memory.js";

/** A cell that is declared `= any` has no value until something reads or writes it. */
const UNSET = -(2 ** 31);

export interface Write {
  table: Table;
  cell: number;
  before: number;
  after: number;
  /** It settles the value that the cell started with. */
  isChoice: boolean;
}

export class Store implements Memory {
  /** The writes since the last `rollBack`. */
  private trail: Write[] = [];
  /** If set, it gains each pattern that is looked for. */
  sought: [Message, Pattern][] | undefined;
  /** If set, a channel takes messages past its capacity, and this gains each that does. */
  overfilled: Set<Message> | undefined;
  /** Messages are found in the order of their values, and not in one that depends on the steps that were tried before. */
  isSorted = false;
  readonly instance: Instance;
  private readonly decisions: Decisions;
  private readonly initial: (variable: Variable, cell: number) => number;
  private readonly cells: Map<number, number>[];
  private readonly channels: Channel[];
  private readonly keyRanges: Range[][];

  constructor(instance: Instance, decisions: Decisions) {
    const { tables } = instance.protocol;
    const huge = tables.find(
      ({ kind, keys }) => kind === "variable" && instance.combinationCount(keys) > Number.MAX_SAFE_INTEGER,
    );
    if (huge) throw new LimitError(`${huge.name} has too many keys to number: use smaller parameters`);
    this.instance = instance;
    this.decisions = decisions;
    this.initial = initialValues(instance);
    this.cells = tables.map(() => new Map());
    this.keyRanges = tables.map(({ kind, keys }) =>
      kind === "variable" ? keys.map(({ type }) => instance.range(type)) : [],
    );
    this.channels = tables.map(() => new Channel());
  }

  get writes(): readonly Write[] {
    return this.trail;
  }

  private cellOf(table: Table, keys: number[]): number {
    if (table.kind === "message") return pack(keys);
    // As the instance numbers them, which would look each range up again.
    const ranges = this.keyRanges[table.id];
    let cell = 0;
    for (let at = 0; at < keys.length; at++) {
      const { low, high } = ranges[at];
      if (keys[at] < low || keys[at] > high) return -1;
      cell = cell * (high - low + 1) + keys[at] - low;
    }
    return cell;
  }

  keysOf(table: Table, cell: number): number[] {
    return table.kind === "message" ? unpack(cell) : this.instance.combination(table.keys, cell);
  }

  private held(table: Table, cell: number): number {
    if (table.kind === "message") return this.channels[table.id].copiesOf(cell);
    return this.cells[table.id].get(cell) ?? (table.isFree ? UNSET : this.initial(table, cell));
  }

  private put(table: Table, cell: number, value: number): void {
    (table.kind === "message" ? this.channels : this.cells)[table.id].set(cell, value);
  }

  private change(table: Table, cell: number, after: number, isChoice = false): void {
    const before = this.held(table, cell);
    if (before === after) return;
    this.trail.push({ table, cell, before, after, isChoice });
    this.put(table, cell, after);
  }

  read(table: Table, keys: number[]): number {
    const cell = this.cellOf(table, keys);
    const value = cell < 0 ? 0 : this.held(table, cell);
    if (table.kind === "message") {
      if (value === 0) this.sought?.push([table, keys]);
      return value;
    }
    if (value !== UNSET) return value;
    const chosen = this.decisions.pick(() => this.instance.domain(table.type)) as number;
    this.change(table, cell, chosen, true);
    return chosen;
  }

  write(table: Table, keys: number[], value: number): void {
    const cell = this.cellOf(table, keys);
    if (cell >= 0) this.change(table, cell, value);
  }

  matching(message: Message, pattern: Pattern): number[][] {
    this.sought?.push([message, pattern]);
    const found = this.channels[message.id].matching(pattern);
    return this.isSorted ? found.sort((a, b) => compareAll((at) => message.keys[at].type, a, b)) : found;
  }

  private contentsOn(message: Message, link: readonly number[]): number[][] {
    return this.channels[message.id].matching(onLink(message, link));
  }

  private requeue({ message, keys }: Envelope, change: (queue: Envelope[]) => Envelope[]): void {
    const channels = queuedWith(message);
    const queue = channels
      .flatMap((each) => this.contentsOn(each, linkOf(message, keys)).map((held) => ({ message: each, keys: held })))
      .sort((a, b) => positionOf(a.keys) - positionOf(b.keys));
    const next = change(queue);
    for (const channel of channels) {
      const kept = new Set(
        next.flatMap((each, at) => (each.message === channel ? pack(each.keys.with(-1, at + 1)) : [])),
      );
      for (const each of queue)
        if (each.message === channel && !kept.has(pack(each.keys))) this.change(channel, pack(each.keys), 0);
      for (const cell of kept) this.change(channel, cell, 1);
    }
  }

  private hasRoom(message: Message, keys: number[]): boolean {
    if (!message.capacity) return true;
    const held = message.isPerLink
      ? sum(this.contentsOn(message, linkOf(message, keys)).map((each) => this.held(message, pack(each))))
      : this.channels[message.id].total;
    return held < this.instance.constant(message.capacity);
  }

  send(message: Message, keys: number[], limit: number): boolean {
    const { instance } = this;
    const cell = pack(keys);
    const copies = this.held(message, cell);
    if (copies >= limit || !(this.hasRoom(message, keys) || this.overfilled?.add(message))) return false;
    requireFewCopies(instance.protocol, message, copies + 1);
    const envelope = { message, keys };
    if (message.positionKey === undefined)
      this.change(message, cell, instance.protocol.counted.has(message) ? copies + 1 : 1);
    else this.requeue(envelope, (queue) => queue.toSpliced((positionOf(keys) || queue.length + 1) - 1, 0, envelope));
    return true;
  }

  take(message: Message, keys: number[]): void {
    if (message.positionKey === undefined) this.write(message, keys, this.held(message, pack(keys)) - 1);
    else this.requeue({ message, keys }, (queue) => queue.toSpliced(positionOf(keys) - 1, 1));
  }

  cut(message: Message, link: number[], keep: number): void {
    for (const keys of this.contentsOn(message, link)) if (positionOf(keys) > keep) this.write(message, keys, 0);
  }

  /** Undoes the latest writes, and returns them. */
  rollBack(): readonly Write[] {
    const { trail } = this;
    if (trail.length === 0) return NOTHING;
    this.trail = [];
    this.undo(trail);
    return trail;
  }

  undo(writes: readonly Write[]): void {
    for (let at = writes.length - 1; at >= 0; at--) {
      const { table, cell, before } = writes[at];
      this.put(table, cell, before);
    }
  }

  redo(writes: readonly Write[]): void {
    for (const { table, cell, after } of writes) this.put(table, cell, after);
  }

  /** Makes the writes again, as the latest. */
  retry(writes: readonly Write[]): void {
    this.redo(writes);
    this.trail = [...writes];
  }

  /** The cells that were written to, and have a value. */
  *entries(): Generator<[Table, keys: number[], value: number]> {
    for (const table of this.instance.protocol.tables)
      for (const [cell, value] of (table.kind === "message" ? this.channels : this.cells)[table.id].entries())
        if (value !== (table.kind === "message" ? 0 : UNSET)) yield [table, this.keysOf(table, cell), value];
  }

  /** The same state, in an instance with at least as much room. */
  movedTo(instance: Instance): Store {
    const copy = new Store(instance, this.decisions);
    for (const [table, keys, value] of this.entries()) {
      const cell = copy.cellOf(table, keys);
      if (cell >= 0) copy.put(table, cell, value);
    }
    return copy;
  }
}

const NOTHING: readonly Write[] = [];
