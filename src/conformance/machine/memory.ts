/** What a rule needs of a state, and the parts that both kinds of state are made of. */
import { freeLocals } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Message, Table, Variable } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import { extend } from "../../semantics/bindings.js";
import { evaluate } from "../../semantics/evaluate.js";

/** Some of a message's keys; the others may be anything. */
export type Pattern = readonly (number | undefined)[];

export interface Memory {
  read(table: Table, keys: number[]): number;
  write(variable: Variable, keys: number[], value: number): void;
  /** The keys of at least those messages that are present and match. */
  matching(message: Message, pattern: Pattern): number[][];
  /** False if there is no room, or if there are `limit` copies already. */
  send(message: Message, keys: number[], limit: number): boolean;
  take(message: Message, keys: number[]): void;
}

export const matches = (pattern: Pattern, keys: readonly number[]): boolean =>
  pattern.every((wanted, at) => wanted === undefined || wanted === keys[at]);

/** One letter for each key: whether the pattern gives it. */
export const shapeOf = (pattern: Pattern): string =>
  pattern.reduce((text, key) => text + (key === undefined ? "_" : "k"), "");

export const keysIn = (shape: string, keys: Pattern): number =>
  pack(keys.filter((_, at) => shape[at] === "k") as number[]);

/** The messages of a channel, by the keys that one shape of pattern gives. */
class Index {
  private readonly shape: string;
  private readonly groups = new Map<number, number[]>();
  private readonly places = new Map<number, number>();

  constructor(shape: string) {
    this.shape = shape;
  }

  groupOf(keys: Pattern): number[] {
    return this.groups.get(keysIn(this.shape, keys)) ?? [];
  }

  add(cell: number): void {
    const key = keysIn(this.shape, unpack(cell));
    const group = this.groups.get(key);
    // Most groups hold one message, and an array that is pushed to reserves room for many.
    if (!group) this.groups.set(key, [cell]);
    this.places.set(cell, group ? group.push(cell) - 1 : 0);
  }

  delete(cell: number): void {
    const [group, place] = [this.groupOf(unpack(cell)), this.places.get(cell) as number];
    const last = group.pop() as number;
    if (last === cell) return;
    group[place] = last;
    this.places.set(last, place);
  }
}

/**
 * The copies of each message, by its handle. Nothing is ever deleted from a `Map` here, because adding and deleting one
 * key over and over takes time in proportion to the map's size.
 */
export class Channel {
  readonly copies = new Map<number, number>();
  total = 0;
  private readonly indexes = new Map<string, Index>();

  copiesOf(cell: number): number {
    return this.copies.get(cell) ?? 0;
  }

  set(cell: number, copies: number): void {
    const before = this.copiesOf(cell);
    this.copies.set(cell, copies);
    this.total += copies - before;
    if (before > 0 === copies > 0) return;
    for (const index of this.indexes.values()) index[copies > 0 ? "add" : "delete"](cell);
  }

  matching(pattern: Pattern): number[][] {
    const shape = shapeOf(pattern);
    let index = this.indexes.get(shape);
    if (!index) {
      index = new Index(shape);
      for (const [cell, copies] of this.copies) if (copies > 0) index.add(cell);
      this.indexes.set(shape, index);
    }
    return index.groupOf(pattern).map(unpack);
  }
}

/** Works out a cell's first value when it is first asked for, so that a large map costs nothing. */
export function initialValues(instance: Instance): (variable: Variable, cell: number) => number {
  const known = instance.protocol.tables.map(() => new Map<number, number>());
  return (variable, wanted) => {
    const { id, initial, keys } = variable;
    const cell = freeLocals(initial).length === 0 ? 0 : wanted;
    let value = known[id].get(cell);
    if (value === undefined) {
      value = evaluate(initial, { instance, state: [] }, extend(new Map(), keys, instance.combination(keys, cell)));
      known[id].set(cell, value);
    }
    return value;
  };
}

const [WORD, HASHES] = [2 ** 32, 2 ** 52];

function stir(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  const again = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
  return again ^ (again >>> 13);
}

function hashOf(id: number, cell: number, value: number): number {
  const lane = (seed: number): number => stir(stir(stir(stir(seed, id), cell), cell / WORD), value);
  return (lane(0x243f6a88) >>> 12) * WORD + (lane(0x13198a2e) >>> 0);
}

/** A state's hash is a sum over its cells, so it is the same by whatever steps the state was reached. */
export const rehashed = (hash: number, id: number, cell: number, before: number, after: number): number =>
  (((hash + hashOf(id, cell, after)) % HASHES) + HASHES - hashOf(id, cell, before)) % HASHES;
