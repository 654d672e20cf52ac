/** What a rule needs of a state, and the parts that both kinds of state are made of. */
import { freeLocals } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Message, Table, Variable } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import { extend } from "../../semantics/bindings.js";
import { evaluate } from "../../semantics/evaluate.js";
import { Integers, Numbering } from "./integers.js";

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
  /** Drops the messages behind the first `keep` places of the link's queue. */
  cut(message: Message, link: number[], keep: number): void;
}

export const matches = (pattern: Pattern, keys: readonly number[]): boolean =>
  pattern.every((wanted, at) => wanted === undefined || wanted === keys[at]);

export const mayCoincide = (one: Pattern, other: Pattern): boolean =>
  one.every((key, at) => key === undefined || key === (other[at] ?? key));

/** One letter for each key: whether the pattern gives it. */
export const shapeOf = (pattern: Pattern): string =>
  pattern.reduce((text, key) => text + (key === undefined ? "_" : "k"), "");

export const keysIn = (shape: string, keys: Pattern): number =>
  pack(keys.filter((_, at) => shape[at] === "k") as number[]);

const NOTHING = -1;

/** The messages of a channel, by the keys that one shape of pattern gives. Each group is a list of their numbers, linked both ways. */
class Index {
  private readonly shape: string;
  private readonly groups = new Numbering();
  private readonly lastOf = new Integers();
  /** For each message. Its group is worked out when it is first added. */
  private readonly groupOfMessage = new Integers();
  private readonly earlier = new Integers();
  private readonly later = new Integers();

  constructor(shape: string) {
    this.shape = shape;
  }

  /** In the order in which they were added. */
  groupOf(keys: Pattern): number[] {
    const group = this.groups.find(keysIn(this.shape, keys));
    const members: number[] = [];
    for (let at = group < 0 ? NOTHING : this.lastOf.data[group]; at !== NOTHING; at = this.earlier.data[at])
      members.push(at);
    return members.reverse();
  }

  add(number: number, cell: number): void {
    const { lastOf, groupOfMessage, earlier, later } = this;
    while (earlier.length <= number) {
      groupOfMessage.push(NOTHING);
      earlier.push(NOTHING);
      later.push(NOTHING);
    }
    if (groupOfMessage.data[number] === NOTHING)
      groupOfMessage.data[number] = this.groups.add(keysIn(this.shape, unpack(cell)));
    const group = groupOfMessage.data[number];
    if (group === lastOf.length) lastOf.push(NOTHING);
    const last = lastOf.data[group];
    if (last !== NOTHING) later.data[last] = number;
    earlier.data[number] = last;
    later.data[number] = NOTHING;
    lastOf.data[group] = number;
  }

  delete(number: number): void {
    const before = this.earlier.data[number];
    const after = this.later.data[number];
    if (before !== NOTHING) this.later.data[before] = after;
    if (after !== NOTHING) this.earlier.data[after] = before;
    else this.lastOf.data[this.groupOfMessage.data[number]] = before;
  }
}

/** The copies of each message, by its handle. A message keeps its number when its last copy goes. */
export class Channel {
  total = 0;
  private readonly messages = new Numbering();
  private readonly copies = new Integers();
  private readonly indexes = new Map<string, Index>();

  copiesOf(cell: number): number {
    const number = this.messages.find(cell);
    return number < 0 ? 0 : this.copies.data[number];
  }

  set(cell: number, copies: number): void {
    const number = this.messages.add(cell);
    if (number === this.copies.length) this.copies.push(0);
    const before = this.copies.data[number];
    this.copies.data[number] = copies;
    this.total += copies - before;
    if (before > 0 === copies > 0) return;
    for (const index of this.indexes.values())
      if (copies > 0) index.add(number, cell);
      else index.delete(number);
  }

  *entries(): Generator<[cell: number, copies: number]> {
    for (let at = 0; at < this.copies.length; at++) yield [this.messages.keys.data[at], this.copies.data[at]];
  }

  matching(pattern: Pattern): number[][] {
    const [shape, cells] = [shapeOf(pattern), this.messages.keys.data];
    let index = this.indexes.get(shape);
    if (!index) {
      index = new Index(shape);
      for (let at = 0; at < this.copies.length; at++) if (this.copies.data[at] > 0) index.add(at, cells[at]);
      this.indexes.set(shape, index);
    }
    return index.groupOf(pattern).map((number) => unpack(cells[number]));
  }
}

/** Works out a cell's first value when it is first asked for, so that a large map costs nothing. */
export function initialValues(instance: Instance): (variable: Variable, cell: number) => number {
  const known = instance.protocol.tables.map(() => new Map<number, number>());
  const isUniform = instance.protocol.tables.map(
    (table) => table.kind === "variable" && freeLocals(table.initial).length === 0,
  );
  return (variable, wanted) => {
    const { id, initial, keys } = variable;
    const cell = isUniform[id] ? 0 : wanted;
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

const lane = (seed: number, id: number, cell: number, value: number): number =>
  stir(stir(stir(stir(seed, id), cell), cell / WORD), value);

const hashOf = (id: number, cell: number, value: number): number =>
  (lane(0x243f6a88, id, cell, value) >>> 12) * WORD + (lane(0x13198a2e, id, cell, value) >>> 0);

/** A state's hash is a sum over its cells, so it is the same by whatever steps the state was reached. */
export function rehashed(hash: number, id: number, cell: number, before: number, after: number): number {
  const sum = hash + hashOf(id, cell, after) - hashOf(id, cell, before);
  return sum < 0 ? sum + HASHES : sum >= HASHES ? sum - HASHES : sum;
}
