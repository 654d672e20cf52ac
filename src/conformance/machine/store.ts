/** One state that is changed in place, and can be changed back. Its size follows what was written, not the instance. */
import { requireFewCopies } from "../../model/channel-limits.js";
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Message, Table, Variable } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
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
  readonly instance: Instance;
  private readonly decisions: Decisions;
  private readonly initial: (variable: Variable, cell: number) => number;
  private readonly cells: Map<number, number>[];
  private readonly channels: Channel[];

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
    this.channels = tables.map(() => new Channel());
  }

  get writes(): readonly Write[] {
    return this.trail;
  }

  private cellOf(table: Table, keys: number[]): number {
    return table.kind === "message" ? pack(keys) : this.instance.cellOf(table, keys);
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
    return this.channels[message.id].matching(pattern);
  }

  private requeue(message: Message, keys: number[], change: (queue: number[][]) => number[][]): void {
    const parties = keys.map((key, at) => (at < message.fieldCount || at === message.positionKey ? undefined : key));
    const queue = this.channels[message.id].matching(parties).sort((a, b) => a[a.length - 1] - b[b.length - 1]);
    const next = change(queue).map((each, at) => pack(each.with(-1, at + 1)));
    const kept = new Set(next);
    for (const cell of queue.map(pack)) if (!kept.has(cell)) this.change(message, cell, 0);
    for (const cell of next) this.change(message, cell, 1);
  }

  send(message: Message, keys: number[], limit: number): boolean {
    const { instance } = this;
    const cell = pack(keys);
    const copies = this.held(message, cell);
    if (copies >= limit || (message.capacity && this.channels[message.id].total >= instance.constant(message.capacity)))
      return false;
    requireFewCopies(instance.protocol, message, copies + 1);
    if (message.positionKey === undefined)
      this.change(message, cell, instance.protocol.counted.has(message) ? copies + 1 : 1);
    else
      this.requeue(message, keys, (queue) => queue.toSpliced((keys[keys.length - 1] || queue.length + 1) - 1, 0, keys));
    return true;
  }

  take(message: Message, keys: number[]): void {
    if (message.positionKey === undefined) this.write(message, keys, this.held(message, pack(keys)) - 1);
    else this.requeue(message, keys, (queue) => queue.toSpliced(keys[keys.length - 1] - 1, 1));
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
