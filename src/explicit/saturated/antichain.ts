/**
 * The states of the saturated search, up to renaming. One state covers another if it has at least its monotone
 * messages, its local states and its restarts to spare, and is equal in all else. It can then copy every step of the other,
 * so a covered state is not kept.
 */
import { acquire, release } from "../../model/lock.js";
import { pool } from "../../model/pool.js";
import { Canonicalizer, type Orbit } from "./canonical.js";
import { FIRST_SHARED, type Graph, STAGE } from "./graph.js";
import type { Renamings } from "./renaming.js";
import { SharedMemo } from "./shared-memo.js";
import { SharedWords } from "./shared-words.js";

/** What `add` returns if it stores nothing. There can be no room only during a phase. */
export const [COVERED, NO_ROOM] = [-1, -2];

/** The words of `control`. Each lock guards the states of some keys, and has a cache line to itself. */
const [SIZE, DROPPED, MOST_SIZE, FIRST_LOCK, LINE] = [0, 1, 16, 32, 16];
const LOCKS = 256;

export class Antichain {
  /** Whether a state was ever dropped for a larger one. */
  hasSubsumed = false;
  readonly canonicalizer: Canonicalizer;
  private readonly graph: Graph;
  private readonly renamings: Renamings;
  private readonly data = pool().data;
  readonly words = new SharedWords(0);
  /** For each state, the next with the same key plus one, or -1 once it is covered. */
  readonly links = new SharedWords(0);
  readonly parents = new SharedWords(0);
  private readonly control = new SharedWords(FIRST_LOCK + LOCKS * LINE);
  /** For each key and group, the first state plus one. It is fixed while several threads add states. */
  private readonly heads = new SharedMemo();
  /** The positions in a state of the allowances. */
  private readonly counters: readonly number[];
  private readonly image: Int32Array;

  constructor(graph: Graph, renamings: Renamings) {
    const { shared } = graph.parts;
    const isCounter = shared.map(({ table }) => graph.parts.allowances.has(table));
    this.graph = graph;
    this.renamings = renamings;
    this.counters = [...shared.keys()].filter((at) => isCounter[at]).map((at) => FIRST_SHARED + at);
    this.canonicalizer = new Canonicalizer(
      graph,
      renamings,
      [...shared.keys()].filter((at) => !isCounter[at]),
    );
    this.image = new Int32Array(graph.width);
  }

  /** How many states have been added, those that were covered later included. */
  get size(): number {
    return this.control.data[SIZE];
  }

  /** Unlike `size`, at the end of a search this hardly ever depends on the order in which the states came. */
  get kept(): number {
    return this.size - this.control.data[DROPPED];
  }

  get memos(): SharedMemo[] {
    return [this.heads, ...this.canonicalizer.memos];
  }

  /** What threads share, besides the memos. */
  get arrays(): SharedWords[] {
    return [this.words, this.links, this.parents, this.control];
  }

  read(index: number, into: Int32Array = new Int32Array(this.graph.width)): Int32Array {
    for (let at = 0; at < into.length; at++) into[at] = this.words.data[index * into.length + at];
    return into;
  }

  isKept(index: number): boolean {
    return this.links.data[index] >= 0;
  }

  parentOf(index: number): number {
    return this.parents.data[index];
  }

  /** Whether a kept state of the same group covers this one. */
  covers(state: Int32Array, group: number): boolean {
    const orbit = this.canonicalizer.orbitOf(state);
    return this.isCovered(state, orbit, this.heads.get(orbit.key, group, 0));
  }

  /** Makes room for so many more states. In a phase, each thread may be adding one when the last place is taken. */
  reserve(states: number, threads = 0): void {
    const most = this.size + states;
    this.words.reserve((most + threads) * this.graph.width);
    this.links.reserve(most + threads);
    this.parents.reserve(most + threads);
    this.control.data[MOST_SIZE] = most;
  }

  /** Returns the state's number, `COVERED` or `NO_ROOM`. States of different groups never cover one another. */
  add(state: Int32Array, group: number, parent: number): number {
    const orbit = this.canonicalizer.orbitOf(state);
    if (!this.heads.isFixed) return this.insert(state, orbit, group, parent);
    const { data } = this.control;
    const lock = FIRST_LOCK + LINE * ((Math.imul(orbit.key, 0x9e3779b1) >>> 16) % LOCKS);
    acquire(data, lock);
    try {
      return this.insert(state, orbit, group, parent);
    } finally {
      release(data, lock);
    }
  }

  /** The state is stored before any is dropped for it, so that an error on the way loses none. */
  private insert(state: Int32Array, orbit: Orbit, group: number, parent: number): number {
    const { heads, image, control } = this;
    const head = Math.max(0, heads.get(orbit.key, group, 0));
    if (this.isCovered(state, orbit, head)) return COVERED;
    this.canonicalizer.rename(state, orbit.renamings[0], image);
    if (!heads.isFixed) this.reserve(1);
    else if (Atomics.load(control.data, SIZE) >= control.data[MOST_SIZE] || !heads.hasRoom) return NO_ROOM;
    const index = Atomics.add(control.data, SIZE, 1);
    const words = this.words.data;
    for (let at = 0; at < image.length; at++) words[index * image.length + at] = image[at];
    this.parents.data[index] = parent;
    this.links.data[index] = head;
    heads.set(orbit.key, group, 0, index + 1);
    this.dropCovered(state, orbit, index);
    return index;
  }

  /** Fills an empty antichain. `links` need only say which of the states are kept. Their groups must be their stages. */
  restore(words: Int32Array, links: Int32Array, parents: Int32Array): void {
    const { heads, image } = this;
    [this.words.data, this.links.data, this.parents.data] = [words, links, parents];
    this.control.data[SIZE] = links.length;
    this.control.data[DROPPED] = links.reduce((count, link) => count + Number(link < 0), 0);
    for (let index = 0; index < links.length; index++) {
      if (!this.isKept(index)) continue;
      const { key } = this.canonicalizer.orbitOf(this.read(index, image));
      links[index] = Math.max(0, heads.get(key, image[STAGE], 0));
      heads.set(key, image[STAGE], 0, index + 1);
    }
  }

  private isCovered(state: Int32Array, orbit: Orbit, head: number): boolean {
    for (let next = head; next > 0; next = this.links.data[next - 1]) {
      if (!this.compare(next - 1, state, orbit, true)) continue;
      this.hasSubsumed ||= !this.compare(next - 1, state, orbit, false);
      return true;
    }
    return false;
  }

  /** Drops those that come after the state, which is stored as `index`. */
  private dropCovered(state: Int32Array, orbit: Orbit, index: number): void {
    const links = this.links.data;
    for (let previous = index; links[previous] > 0; ) {
      const next = links[previous] - 1;
      if (this.compare(next, state, orbit, false)) {
        links[previous] = links[next];
        links[next] = -1;
        Atomics.add(this.control.data, DROPPED, 1);
        this.hasSubsumed = true;
      } else previous = next;
    }
  }

  /** Whether, under some renaming, the stored state covers the given one; or without `isLarger`, the other way round. */
  private compare(index: number, state: Int32Array, { renamings }: Orbit, isLarger: boolean): boolean {
    const { data, canonicalizer } = this;
    const { views, firstView, width } = this.graph;
    const [words, start, sign] = [this.words.data, index * width, isLarger ? 1 : -1];
    for (const at of this.counters) if (sign * (data[state[at] + 1] - data[words[start + at] + 1]) < 0) return false;
    const count = width - firstView;
    for (const renaming of renamings) {
      const sources = this.renamings.sources[renaming];
      // Renaming a view is costly, and changes none of its sizes.
      let at = 0;
      for (; at < count; at++) {
        const stored = words[start + firstView + at];
        const own = state[firstView + sources[at]];
        if (!(isLarger ? views.mayCover(stored, own) : views.mayCover(own, stored))) break;
      }
      if (at < count) continue;
      for (at = 0; at < count; at++) {
        const stored = words[start + firstView + at];
        const own = canonicalizer.view(state[firstView + sources[at]], renaming);
        if (stored !== own && !(isLarger ? views.covers(stored, own) : views.covers(own, stored))) break;
      }
      if (at === count) return true;
    }
    return false;
  }
}
