/**
 * Picks one way to name the members in a state. Only its key counts for that: the firm parts, the shared tables and the
 * exact messages, which a state has in common with any that covers it.
 */
import { pool } from "../../model/pool.js";
import { pack, unpack } from "../../model/values.js";
import { FIRST_SHARED, type Graph, STAGE } from "./graph.js";
import { Memo } from "./memo.js";
import type { Renamings } from "./renaming.js";
import { setOf } from "./sets.js";
import { SharedMemo } from "./shared-memo.js";
import { EXACT, FIRM, INBOX, LOCALS, VIEW_STAGE } from "./views.js";

export interface Orbit {
  /** The handle of the least key that a renaming gives. */
  readonly key: number;
  /** The renamings that give it. */
  readonly renamings: readonly number[];
}

const IDENTITY = [0];
/** From this many candidates on, an orbit is worth remembering. */
const MANY_CANDIDATES = 3;
const BYTES_PER_ORBIT = 150;

export class Canonicalizer {
  private readonly graph: Graph;
  private readonly renamings: Renamings;
  /** The positions in `Parts.shared` of the tables that are part of a key. */
  private readonly tables: readonly number[];
  private readonly orbits: Orbit[] = [];
  private readonly knownOrbits = new Memo();
  private readonly renamedViews = new SharedMemo();
  private readonly renamedSets = new SharedMemo();
  private readonly ranks: Int32Array;
  private readonly key: Int32Array;

  constructor(graph: Graph, renamings: Renamings, tables: readonly number[]) {
    this.graph = graph;
    this.renamings = renamings;
    this.tables = tables;
    this.ranks = new Int32Array(graph.parts.processes.length);
    this.key = new Int32Array(2 * this.ranks.length + tables.length);
  }

  get bytes(): number {
    return this.knownOrbits.bytes + BYTES_PER_ORBIT * this.orbits.length;
  }

  get memos(): SharedMemo[] {
    return [this.renamedViews, this.renamedSets];
  }

  orbitOf(state: Int32Array): Orbit {
    const candidates = this.candidates(state);
    if (candidates.length < MANY_CANDIDATES) return this.least(state, candidates);
    const { key } = this.least(state, IDENTITY);
    const known = this.knownOrbits.get(key, 0, 0);
    return this.orbits[
      known >= 0 ? known : this.knownOrbits.set(key, 0, 0, this.orbits.push(this.least(state, candidates)) - 1)
    ];
  }

  private least(state: Int32Array, candidates: readonly number[]): Orbit {
    const { key } = this;
    let renamings: number[] = [];
    for (const renaming of candidates) {
      let lead = renamings.length === 0 ? -1 : 0;
      for (let at = 0; at < key.length && lead <= 0; at++) {
        const word = this.keyWord(state, renaming, at);
        if (lead === 0) lead = word - key[at];
        if (lead < 0) key[at] = word;
      }
      if (lead < 0) renamings = [renaming];
      else if (lead === 0) renamings.push(renaming);
    }
    return { key: pool().intern(key), renamings };
  }

  /** The renamings that sort the members by a hash of their firm parts. */
  private candidates(state: Int32Array): readonly number[] {
    const { graph, ranks, renamings, key } = this;
    if (renamings.sorts.length === 0) return IDENTITY;
    for (let at = 0; at < ranks.length; at++) key[at] = renamings.signatureOf(graph.wordOf(state, at, FIRM));
    for (let at = 0; at < ranks.length; at++) {
      let rank = 0;
      for (let other = 0; other < ranks.length; other++) if (key[other] < key[at]) rank++;
      ranks[at] = rank;
    }
    return renamings.sorting(ranks);
  }

  private keyWord(state: Int32Array, renaming: number, at: number): number {
    const { graph, renamings, tables } = this;
    const count = this.ranks.length;
    const sources = renamings.sources[renaming];
    if (at < count) return renamings.local(graph.wordOf(state, sources[at], FIRM), renaming);
    if (at >= count + tables.length)
      return this.letters(graph.wordOf(state, sources[at - count - tables.length], EXACT), renaming);
    return renamings.shared(tables[at - count], state[FIRST_SHARED + tables[at - count]], renaming);
  }

  /** `stored` must have been renamed to its least key. */
  isRenamingOf(state: Int32Array, stored: Int32Array): boolean {
    const image = new Int32Array(state.length);
    const { key, renamings } = this.orbitOf(state);
    return (
      key === this.orbitOf(stored).key &&
      renamings.some((renaming) => {
        this.rename(state, renaming, image);
        return pack(image) === pack(stored);
      })
    );
  }

  rename(state: Int32Array, renaming: number, into: Int32Array): void {
    const { graph, renamings } = this;
    const { firstView } = graph;
    const targets = renamings.targets[renaming];
    into[STAGE] = state[STAGE];
    for (let at = FIRST_SHARED; at < firstView; at++)
      into[at] = renamings.shared(at - FIRST_SHARED, state[at], renaming);
    for (let at = 0; at < targets.length; at++)
      into[firstView + targets[at]] = this.view(state[firstView + at], renaming);
  }

  view(view: number, renaming: number): number {
    if (renaming === 0) return view;
    const known = this.renamedViews.get(view, renaming, 0);
    if (known >= 0) return known;
    const { data } = pool();
    const [locals, inbox] = [this.locals(data[view + LOCALS], renaming), this.letters(data[view + INBOX], renaming)];
    return this.renamedViews.set(view, renaming, 0, this.graph.views.of(locals, inbox, data[view + VIEW_STAGE]));
  }

  private letters(set: number, renaming: number): number {
    if (set === 0 || renaming === 0) return set;
    const known = this.renamedSets.get(set, renaming, 0);
    if (known >= 0) return known;
    return this.renamedSets.set(
      set,
      renaming,
      0,
      setOf(unpack(set).map((letter) => this.renamings.letter(letter, renaming))),
    );
  }

  private locals(set: number, renaming: number): number {
    const known = this.renamedSets.get(set, renaming, 1);
    if (known >= 0) return known;
    return this.renamedSets.set(
      set,
      renaming,
      1,
      setOf(unpack(set).map((local) => this.renamings.local(local, renaming))),
    );
  }
}
