/**
 * The states of the saturated search, up to renaming. One state covers another if it has at least its monotone
 * messages, its local states and its restarts to spare, and is equal in all else. It can then copy every step of the other,
 * so a covered state is not kept.
 */
import { pool } from "../../model/pool.js";
import { Integers } from "../store/edges.js";
import { Canonicalizer, type Orbit } from "./canonical.js";
import { FIRST_SHARED, type Graph, STAGE } from "./graph.js";
import { Memo } from "./memo.js";
import type { Renamings } from "./renaming.js";

export class Antichain {
  /** How many states have been added, those that were covered later included. */
  size = 0;
  /** Whether a state was ever dropped for a larger one. */
  hasSubsumed = false;
  readonly canonicalizer: Canonicalizer;
  private readonly graph: Graph;
  private readonly renamings: Renamings;
  private readonly data = pool().data;
  readonly words = new Integers();
  /** For each state, the next with the same key plus one, or -1 once it is covered. */
  readonly links = new Integers();
  /** For each key, the first state plus one. */
  private readonly heads = new Integers();
  private readonly buckets = new Memo();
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

  get bytes(): number {
    const arrays = this.words.data.length + this.links.data.length + this.heads.data.length;
    return 4 * arrays + this.buckets.bytes + this.canonicalizer.bytes;
  }

  read(index: number, into: Int32Array = new Int32Array(this.graph.width)): Int32Array {
    for (let at = 0; at < into.length; at++) into[at] = this.words.data[index * into.length + at];
    return into;
  }

  isKept(index: number): boolean {
    return this.links.data[index] >= 0;
  }

  /** Whether a kept state of the same group covers this one. */
  covers(state: Int32Array, group: number): boolean {
    const orbit = this.canonicalizer.orbitOf(state);
    const bucket = this.buckets.get(orbit.key, group, 0);
    return bucket >= 0 && this.isCovered(state, orbit, bucket);
  }

  /** Returns the state's number, or -1 if it is covered. States of different groups never cover one another. */
  add(state: Int32Array, group: number): number {
    const { heads, links, words, image, canonicalizer } = this;
    const orbit = canonicalizer.orbitOf(state);
    const bucket = this.bucketFor(orbit.key, group);
    if (this.isCovered(state, orbit, bucket)) return -1;
    this.dropCovered(state, orbit, bucket);
    canonicalizer.rename(state, orbit.renamings[0], image);
    for (let at = 0; at < image.length; at++) words.push(image[at]);
    links.push(heads.data[bucket]);
    heads.data[bucket] = ++this.size;
    return this.size - 1;
  }

  /** Fills an empty antichain. `links` need only say which of the states are kept. Their groups must be their stages. */
  restore(words: Int32Array, links: Int32Array): void {
    const { heads, image } = this;
    this.words.adopt(words);
    this.links.adopt(links);
    this.size = links.length;
    for (let index = 0; index < links.length; index++) {
      if (!this.isKept(index)) continue;
      const { key } = this.canonicalizer.orbitOf(this.read(index, image));
      const bucket = this.bucketFor(key, image[STAGE]);
      links[index] = heads.data[bucket];
      heads.data[bucket] = index + 1;
    }
  }

  private bucketFor(key: number, group: number): number {
    const known = this.buckets.get(key, group, 0);
    if (known >= 0) return known;
    this.heads.push(0);
    return this.buckets.set(key, group, 0, this.heads.length - 1);
  }

  private isCovered(state: Int32Array, orbit: Orbit, bucket: number): boolean {
    for (let next = this.heads.data[bucket]; next > 0; next = this.links.data[next - 1]) {
      if (!this.compare(next - 1, state, orbit, true)) continue;
      this.hasSubsumed ||= !this.compare(next - 1, state, orbit, false);
      return true;
    }
    return false;
  }

  private dropCovered(state: Int32Array, orbit: Orbit, bucket: number): void {
    const { links, heads } = this;
    for (let [previous, next] = [0, heads.data[bucket]]; next > 0; ) {
      const after = links.data[next - 1];
      if (this.compare(next - 1, state, orbit, false)) {
        if (previous === 0) heads.data[bucket] = after;
        else links.data[previous - 1] = after;
        links.data[next - 1] = -1;
        this.hasSubsumed = true;
      } else previous = next;
      next = after;
    }
  }

  /** Whether, under some renaming, the stored state covers the given one; or without `isLarger`, the other way round. */
  private compare(index: number, state: Int32Array, { renamings }: Orbit, isLarger: boolean): boolean {
    const { data, canonicalizer } = this;
    const { views, firstView, width } = this.graph;
    const { all } = views;
    const [words, start, sign] = [this.words.data, index * width, isLarger ? 1 : -1];
    for (const at of this.counters) if (sign * (data[state[at] + 1] - data[words[start + at] + 1]) < 0) return false;
    const count = width - firstView;
    for (const renaming of renamings) {
      const sources = this.renamings.sources[renaming];
      // Renaming a view is costly, and changes none of its sizes.
      let at = 0;
      for (; at < count; at++) {
        const stored = all[words[start + firstView + at]];
        const own = all[state[firstView + sources[at]]];
        if (!(isLarger ? views.mayCover(stored, own) : views.mayCover(own, stored))) break;
      }
      if (at < count) continue;
      for (at = 0; at < count; at++) {
        const stored = all[words[start + firstView + at]];
        const own = canonicalizer.view(all[state[firstView + sources[at]]], renaming);
        if (stored !== own && !(isLarger ? views.covers(stored, own) : views.covers(own, stored))) break;
      }
      if (at === count) return true;
    }
    return false;
  }
}
