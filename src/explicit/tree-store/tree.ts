/**
 * Turns a state into two numbers and back, as LTSmin's tree compression does. The words of a state are divided among four
 * leaves. Each leaf's words get an id, and so does each half, which is a pair of leaves. States have most of these in common.
 */
import { generated, unrolled } from "../compile/generated.js";
import { Encoder } from "./encoder.js";
import { ID_MASK, newPartMemory, type PartMemory, PartTable } from "./part-table.js";
import { sharedWords } from "./region.js";
import type { Shape } from "./shape.js";

/** The positions in the ids of a state. Those of the leaves come first. */
export const [LEFT, RIGHT, IDS] = [4, 5, 6];
const LEAVES = 4;

export interface TreeMemory {
  /** How often the shape has been set, and then the leaf of each word. */
  readonly shape: Int32Array;
  readonly parts: readonly PartMemory[];
}

export const newTreeMemory = (words: number, maxBytes: number): TreeMemory => ({
  shape: sharedWords(1 + words),
  parts: Array.from({ length: IDS }, () => newPartMemory(maxBytes)),
});

/** Writes the state with these halves, and all of its ids. */
type Decode = (left: number, right: number, state: Int32Array, ids: Int32Array) => void;

function compileDecoder(positions: readonly Int32Array[], tables: readonly PartTable[]): Decode {
  const leaves = positions.map((words, leaf) => {
    const id = `tables[${LEFT + (leaf >> 1)}].items[2*${leaf < 2 ? "left" : "right"}+${leaf & 1}]`;
    const copy = unrolled(words.length, (at) => `s[${words[at]}]=items[id*${words.length}+${at}];`);
    return `{const id=${id},{items}=tables[${leaf}];ids[${leaf}]=id;${copy}}`;
  });
  return generated(
    { tables },
    `return (left,right,s,ids)=>{ids[${LEFT}]=left;ids[${RIGHT}]=right;${leaves.join("")}};`,
  );
}

export class StateTree {
  /** In the order of the ids. */
  tables: PartTable[] = [];
  encoder!: Encoder;
  decode!: Decode;
  /** Gives reads that only fill the cache an effect, so that the compiler keeps them. */
  touched = 0;
  private readonly key: Int32Array;
  private positions: Int32Array[] = [];
  private readonly memory: TreeMemory;
  private version = 0;

  constructor(memory: TreeMemory) {
    this.memory = memory;
    this.key = new Int32Array(memory.shape.length);
  }

  get bytes(): number {
    let bytes = 0;
    for (const table of this.tables) bytes += table.bytes;
    return bytes;
  }

  get shape(): Shape {
    return this.positions.map((each) => [...each]);
  }

  /** Catches up with what the leading thread has done between rounds. */
  refresh(): void {
    if (this.version !== this.memory.shape[0]) this.adoptShape();
    for (const table of this.tables) table.refresh();
  }

  private adoptShape(): void {
    const [version, ...leafOf] = this.memory.shape;
    this.version = version;
    this.positions = Array.from({ length: LEAVES }, (_, leaf) =>
      Int32Array.from(leafOf.keys()).filter((word) => leafOf[word] === leaf),
    );
    this.tables = this.memory.parts.map((part, at) => new PartTable(part, this.positions[at]?.length ?? 2));
    this.encoder = new Encoder(this.positions, this.tables);
    this.decode = compileDecoder(this.positions, this.tables);
  }

  /** For the leading thread. It forgets every id. */
  reset(shape: Shape): void {
    for (const [leaf, words] of shape.entries()) for (const word of words) this.memory.shape[1 + word] = leaf;
    this.memory.shape[0]++;
    this.adoptShape();
    for (const table of this.tables) table.reset(0);
  }

  /** For the leading thread, between rounds. */
  makeRoom(): void {
    for (const table of this.tables) table.makeRoom();
  }

  /** Writes a state's ids. Returns whether it has them all, which it may not if a table is full or `adds` is false. */
  encode(state: Int32Array, ids: Int32Array, adds: boolean): boolean {
    const { tables, key } = this;
    for (let leaf = 0; leaf < LEAVES; leaf++) {
      const positions = this.positions[leaf];
      for (let at = 0; at < positions.length; at++) key[at] = state[positions[at]];
      ids[leaf] = tables[leaf].intern(key, 0, adds);
      if (ids[leaf] < 0) return false;
    }
    ids[LEFT] = tables[LEFT].intern(ids, 0, adds);
    ids[RIGHT] = tables[RIGHT].intern(ids, 2, adds);
    return (ids[LEFT] | ids[RIGHT]) >= 0;
  }

  /** Reads what `decode` will need for these words of the log, so that the cache misses overlap. */
  prefetch(records: Int32Array, from: number, to: number): void {
    const { tables } = this;
    let touched = 0;
    for (let side = 0; side < 2; side++) {
      const [pairs, first, second] = [tables[LEFT + side].items, tables[2 * side], tables[2 * side + 1]];
      for (let at = from + side; at < to; at += 2) touched |= pairs[2 * (records[at] & ID_MASK)];
      for (let at = from + side; at < to; at += 2) {
        const pair = 2 * (records[at] & ID_MASK);
        if (first.width > 0) touched |= first.items[pairs[pair] * first.width];
        if (second.width > 0) touched |= second.items[pairs[pair + 1] * second.width];
      }
    }
    this.touched = touched & 1;
  }
}
