/** Where each cell of a state lives in its packed form. No cell straddles two words. */
import { sum } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { isCompound, messagesOf } from "../../model/expressions.js";
import { expectedCopies, reachableCapacity } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Message, Sort, Table } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { pack, unpack } from "../../model/values.js";
import { grouped } from "../../model/wording.js";

export interface Field {
  width: number;
  /** Subtracted before storing. Zero for sorts and enums, so that `none` is always stored as 0. */
  offset: number;
  /** The bit at which each cell starts. */
  positions: Int32Array;
}

/** The members of `sort` each own `words` whole words, from word `start`, so that sorting them is cheap. */
export interface Blocks {
  sort: Sort;
  start: number;
  words: number;
  count: number;
}

function bitsFor(largest: number): number {
  if (largest >= 2 ** 31) throw new LimitError(`explore cannot store ${grouped(largest)} values in one variable`);
  return Math.max(1, 32 - Math.clz32(largest));
}

export const maskOf = (width: number): number => (2 ** width - 1) | 0;

const HANDLE = { width: 32, offset: 0 };

/**
 * The channels to store as a list of their messages. A cell for each possible message is faster while there are few,
 * and much slower once every process has a rule for each. The messages on one link are counted only in a list.
 */
export function sparseChannels(instance: Instance, mostCells = 2048, mostReceipts = 256): Set<Table> {
  const { actions } = instance.protocol;
  return new Set<Table>(
    messagesOf(instance.protocol).filter((message) => {
      const receipts = actions.map(({ receives, parameters }) =>
        receives?.message === message ? instance.combinationCount(parameters) : 0,
      );
      return (
        instance.isOpenEnded(message) ||
        message.isPerLink ||
        instance.combinationCount(message.keys) > mostCells ||
        sum(receipts) > mostReceipts
      );
    }),
  );
}

class Packer {
  bit = 0;

  take(width: number): number {
    if ((this.bit % 32) + width > 32) this.bit += 32 - (this.bit % 32);
    this.bit += width;
    return this.bit - width;
  }

  get words(): number {
    return Math.ceil(this.bit / 32);
  }
}

export class Layout {
  readonly instance: Instance;
  readonly isSparse: (table: Table) => boolean;
  /** A sparse channel has one cell. */
  readonly fields: Field[];
  /** For a channel with a capacity, the number of messages in it. It follows from the cells, so it adds no states. */
  readonly occupancy = new Map<Message, Field>();
  readonly blocks?: Blocks;
  readonly words: number;
  /** Whether a state holds any. Their numbers depend on the order in which they were made. */
  readonly hasHandles: boolean;
  private readonly room: ReadonlyMap<Message, number>;

  constructor(
    instance: Instance,
    isSparse: Layout["isSparse"],
    blockSort: Sort | undefined,
    room: ReadonlyMap<Message, number>,
  ) {
    this.instance = instance;
    this.isSparse = isSparse;
    this.room = room;
    const { tables } = instance.protocol;
    this.fields = tables.map((table) => this.fieldOf(table));
    this.hasHandles = this.fields.some(({ width }) => width === HANDLE.width);
    const memberKey = (table: Table): number =>
      isSparse(table) ? -1 : table.keys.findIndex(({ type }) => type.kind === "sort" && type.sort === blockSort);
    const shared = new Packer();
    for (const table of tables) {
      const field = this.fields[table.id];
      if (memberKey(table) < 0) field.positions = field.positions.map(() => shared.take(field.width));
      const capacity = table.kind === "message" && !isSparse(table) && reachableCapacity(instance, table);
      if (!capacity) continue;
      const width = bitsFor(capacity);
      this.occupancy.set(table, { width, offset: 0, positions: Int32Array.of(shared.take(width)) });
    }
    this.words = Math.max(1, shared.words);
    if (!blockSort) return;

    const packers = Array.from({ length: instance.size(blockSort) }, () => new Packer());
    const owned = tables.filter((table) => memberKey(table) >= 0);
    const memberOf = (table: Table, cell: number): number =>
      instance.combination(table.keys, cell)[memberKey(table)] - 1;
    for (const table of owned) {
      const field = this.fields[table.id];
      field.positions = field.positions.map((_, cell) => packers[memberOf(table, cell)].take(field.width));
    }
    const blocks = { sort: blockSort, start: shared.words, words: packers[0].words, count: packers.length };
    for (const table of owned) {
      const field = this.fields[table.id];
      field.positions = field.positions.map(
        (bit, cell) => bit + 32 * (blocks.start + memberOf(table, cell) * blocks.words),
      );
    }
    this.blocks = blocks;
    this.words = Math.max(1, blocks.start + blocks.count * blocks.words);
  }

  private fieldOf(table: Table): Field {
    if (this.isSparse(table)) return { ...HANDLE, positions: new Int32Array(1) };
    const positions = new Int32Array(this.instance.combinationCount(table.keys));
    if (table.kind === "message") {
      return { width: bitsFor(this.room.get(table) ?? expectedCopies(this.instance, table)), offset: 0, positions };
    }
    if (isCompound(table.type)) return { ...HANDLE, positions };
    const { low, high } = this.instance.range(table.type);
    const offset = table.type.kind === "int" ? low : 0;
    return { width: bitsFor(high - offset), offset, positions };
  }

  decode(packed: Int32Array): State {
    // One buffer for all tables, because allocating each costs more than filling it.
    const cells = new Int32Array(this.fields.reduce((total, { positions }) => total + positions.length, 0));
    let end = 0;
    return this.fields.map(({ width, offset, positions }, id) => {
      const table = this.instance.protocol.tables[id];
      if (this.isSparse(table)) return this.channelCells(table, packed[positions[0] >> 5]);
      const mask = maskOf(width);
      for (const bit of positions) cells[end++] = ((packed[bit >> 5] >>> bit) & mask) + offset;
      return cells.subarray(end - positions.length, end);
    });
  }

  /** Packs a state of the protocol, which must have no more copies of a message than there is room for. */
  encode(state: State): Int32Array {
    const packed = new Int32Array(this.words);
    const put = ({ positions, offset }: Field, cell: number, value: number): void => {
      packed[positions[cell] >> 5] |= (value - offset) << positions[cell];
    };
    for (const table of this.instance.protocol.tables) {
      const [field, cells] = [this.fields[table.id], [...state[table.id]]];
      const occupancy = table.kind === "message" && this.occupancy.get(table);
      if (occupancy) put(occupancy, 0, sum(cells));
      if (this.isSparse(table)) {
        const held = cells.flatMap((copies, cell) =>
          copies > 0 ? Array<number>(copies).fill(pack(this.instance.keysOf(table, cell))) : [],
        );
        put(field, 0, pack(held.sort((a, b) => a - b)));
      } else for (const [cell, value] of cells.entries()) put(field, cell, value);
    }
    return packed;
  }

  private channelCells(table: Table, channel: number): Int32Array {
    const held = unpack(channel).map((message) => this.instance.cellFor(table, unpack(message)));
    const cells = new Int32Array(
      held.reduce((length, cell) => Math.max(length, cell + 1), this.instance.fixedCells(table)),
    );
    for (const cell of held) cells[cell]++;
    return cells;
  }
}
