/** Renames the members of symmetric sorts in a state's grow-only sets and in its timers, along with the rest of it. */
import type { Instance } from "../../model/instance.js";
import type { Message, Property, Sort, Table } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import type { Clocks } from "../../semantics/time/clocks.js";
import type { Layout } from "../compile/layout.js";
import { sortIn } from "../symmetry/cells.js";
import { Mover } from "../symmetry/movers.js";
import { Renamer } from "../symmetry/renamer.js";
import { renamedSorts } from "../symmetry/symmetry.js";

/** A state in which all members are alike is compared under every renaming. */
const MOST_RENAMINGS = 5040;

/** The symmetric sorts, the largest first, as long as their renamings are few enough. */
export function sortsToRename(instance: Instance, properties: readonly Property[]): Sort[] {
  let renamings = 1;
  return renamedSorts(instance, properties)
    .sort((a, b) => instance.size(b) - instance.size(a))
    .filter((sort) => {
      let more = renamings;
      for (let size = instance.size(sort); size > 1 && more <= MOST_RENAMINGS; size--) more *= size;
      if (more <= MOST_RENAMINGS) renamings = more;
      return more <= MOST_RENAMINGS;
    });
}

export interface Renaming {
  readonly id: number;
  /** The image of each clock. */
  readonly clocks: readonly number[];
  /** Adds the renamed sets of `state` to `image`, which has none. */
  moveSets(state: Int32Array, image: Int32Array): void;
}

export class Renamings {
  private readonly layout: Layout;
  private readonly sets: readonly Message[];
  private readonly denseSets: Int32Array;
  private readonly clocks: Clocks;
  private readonly renamer: Renamer | undefined;
  private readonly bases = new Map<Sort | undefined, number>();
  private readonly movers: { word: number; mover: Mover | undefined }[];
  private readonly byHandle = new Map<number, Renaming>();
  private readonly lists = new Map<number, Renaming[]>();

  constructor(layout: Layout, sorts: Sort[], sets: readonly Message[], denseSets: Int32Array, clocks: Clocks) {
    this.layout = layout;
    this.sets = sets;
    this.denseSets = denseSets;
    this.clocks = clocks;
    this.renamer = sorts.length > 0 ? new Renamer(layout, sorts, () => undefined) : undefined;
    let count = 0;
    for (const sort of sorts) {
      this.bases.set(sort, count - 1);
      count += layout.instance.size(sort);
    }
    this.movers = sets.filter(layout.isSparse).map((message) => ({
      word: layout.fields[message.id].positions[0] >> 5,
      mover: Mover.forChannel(message, { bases: this.bases, count }),
    }));
  }

  /** Turns a state without sets into the least of its renamings, and gives all that lead there. */
  canonicalize(state: Int32Array): readonly Renaming[] {
    const handles = this.renamer?.everyRenaming(state) ?? [0];
    const key = pack(handles);
    const list = this.lists.get(key) ?? handles.map((handle) => this.byHandle.get(handle) ?? this.add(handle));
    this.lists.set(key, list);
    return list;
  }

  private add(handle: number): Renaming {
    const { layout, bases, clocks, movers, denseSets } = this;
    const { instance, fields, words } = layout;
    const numbers = unpack(handle);
    const imageOf = (table: Table, cell: number): number =>
      instance.cellOf(
        table,
        instance.keysOf(table, cell).map((key, at) => {
          const base = key > 0 ? bases.get(sortIn(table.keys[at].type)) : undefined;
          return base === undefined ? key : numbers[base + key] - base;
        }),
      );
    const targets = new Int32Array(32 * words);
    for (const message of this.sets.filter((each) => !layout.isSparse(each))) {
      const { positions } = fields[message.id];
      for (const [cell, bit] of positions.entries()) targets[bit] = positions[imageOf(message, cell)];
    }
    const renaming: Renaming = {
      id: this.byHandle.size,
      clocks: clocks.all.map(({ timer, cell }) => clocks.indexOf(timer, imageOf(timer, cell))),
      moveSets(state, image) {
        for (let word = 0; word < words; word++) {
          for (let bits = state[word] & denseSets[word]; bits !== 0; bits &= bits - 1) {
            const target = targets[32 * word + 31 - Math.clz32(bits & -bits)];
            image[target >> 5] |= 1 << target;
          }
        }
        for (const { word, mover } of movers) image[word] = mover ? mover.rename(state[word], handle) : state[word];
      },
    };
    this.byHandle.set(handle, renaming);
    return renaming;
  }
}
