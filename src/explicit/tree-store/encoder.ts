/**
 * Finds the ids of many states at once. A table outgrows the processor's cache, where one read takes as long as a whole
 * step of the protocol. Reads that do not depend on one another overlap, so each stage is done for all states before the next.
 */
import { generated } from "../compile/generated.js";
import { ID_BITS, ID_MASK, type PartTable } from "./part-table.js";
import { homeOf } from "./region.js";

export const BATCH = 128;

/** The words of a request: where its id goes, its hash, its likely id plus one, and then its key. */
const [TARGET, HASH, GUESS, KEY] = [0, 1, 2, 3];
/** A table with fewer parts stays in the cache. */
const FEW_PARTS = 1024;

/** The lookups that wait for one table. */
class Requests {
  readonly words: Int32Array;
  end = 0;
  /** Gives reads that only fill the cache an effect, so that the compiler keeps them. */
  touched = 0;
  private readonly table: PartTable;

  constructor(table: PartTable) {
    this.table = table;
    this.words = new Int32Array(BATCH * (KEY + table.width));
  }

  /** Writes each id to its place. Returns whether the table had room. */
  resolve(ids: Int32Array): boolean {
    const { words, end, table } = this;
    const { slots, items, width, settled } = table;
    const step = KEY + width;
    let touched = 0;
    if (settled > FEW_PARTS)
      for (let at = 0; at < end; at += step) touched |= slots[homeOf(words[at + HASH], slots.length)];
    for (let at = 0; at < end; at += step) {
      const tag = words[at + HASH] << ID_BITS;
      let slot = homeOf(words[at + HASH], slots.length);
      while (slots[slot] !== 0 && (slots[slot] & ~ID_MASK) !== tag) slot = slot + 1 === slots.length ? 0 : slot + 1;
      const entry = slots[slot] & ID_MASK;
      words[at + GUESS] = entry > settled ? 0 : entry;
    }
    if (settled > FEW_PARTS)
      for (let at = 0; at < end; at += step) touched |= items[Math.max(0, words[at + GUESS] * width - 1)];
    let all = 0;
    for (let at = 0; at < end; at += step) {
      let id = words[at + GUESS] - 1;
      let difference = id < 0 ? 1 : 0;
      if (id >= 0)
        for (let word = 0; word < width; word++) difference |= items[id * width + word] ^ words[at + KEY + word];
      if (difference !== 0) id = table.intern(words, at + KEY, true);
      ids[words[at + TARGET]] = id;
      all |= id;
    }
    this.touched = touched & 1;
    this.end = 0;
    return all >= 0;
  }
}

/** Code that adds a request. Its hash is that of `hashOf`; any other would only make every guess wrong. */
function request(table: number, target: string, key: readonly string[]): string {
  const steps = key.map((value, at) => `w=${value};q${table}[e+${KEY + at}]=w;h=Math.imul(h^w,0x9e3779b1);h^=h>>>15;`);
  return `{const e=r${table}.end;let w=0,h=0;${steps.join("")}h=Math.imul(h,0x85ebca6b);
    q${table}[e+${TARGET}]=${target};q${table}[e+${HASH}]=h^(h>>>13);r${table}.end=e+${KEY + key.length};}`;
}

interface Stages {
  add(state: Int32Array, other: Int32Array, known: Int32Array, start: number): void;
  pair(end: number): void;
}

function compileStages(positions: readonly Int32Array[], requests: readonly Requests[], ids: Int32Array): Stages {
  const leaves = positions.map((words, leaf) => {
    const differences = Array.from(words, (word) => `(s[${word}]^o[${word}])`).join("|") || "0";
    const key = Array.from(words, (word) => `s[${word}]`);
    return `if((${differences})===0)ids[n+${leaf}]=known[${leaf}];else{${request(leaf, `n+${leaf}`, key)}ids[n+${4 + (leaf >> 1)}]=-1;}`;
  });
  const halves = [4, 5].map(
    (half) => `if(ids[n+${half}]<0)${request(half, `n+${half}`, [`ids[n+${2 * half - 8}]`, `ids[n+${2 * half - 7}]`])}`,
  );
  const queues = requests.flatMap((each, at) => [
    [`r${at}`, each],
    [`q${at}`, each.words],
  ]);
  return generated(
    { ids, ...Object.fromEntries(queues) },
    `return {
      add(s,o,known,n){ids[n+4]=known[4];ids[n+5]=known[5];${leaves.join("")}},
      pair(end){for(let n=0;n<end;n+=${requests.length}){${halves.join("")}}},
    };`,
  );
}

export class Encoder {
  /** After `finish`, the ids of each state in turn. */
  readonly ids: Int32Array;
  private readonly requests: Requests[];
  private readonly stages: Stages;
  private end = 0;

  /** `positions` has the words of each leaf. The tables are those of the four leaves, and then of the two halves. */
  constructor(positions: readonly Int32Array[], tables: readonly PartTable[]) {
    this.ids = new Int32Array(BATCH * tables.length);
    this.requests = tables.map((table) => new Requests(table));
    this.stages = compileStages(positions, this.requests, this.ids);
  }

  /** Only the parts in which the state differs from the other, whose ids are known, will be looked up. */
  add(state: Int32Array, other: Int32Array, known: Int32Array): void {
    this.stages.add(state, other, known, this.end);
    this.end += this.requests.length;
  }

  /** Returns whether every table had room. The next state starts a new batch. */
  finish(): boolean {
    const { requests, ids, end } = this;
    let isWhole = true;
    this.end = 0;
    for (let table = 0; table < requests.length; table++) {
      if (table === 4 && isWhole) this.stages.pair(end);
      if (!requests[table].resolve(ids)) isWhole = false;
    }
    return isWhole;
  }
}
