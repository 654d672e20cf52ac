/**
 * Maps each state to one representative of all its renamings, exactly.
 *
 * If members of a sort own disjoint parts of the state, sorting those parts is enough. Other sorts take more work.
 */
import { symmetricSorts } from "../analysis/symmetry.js";
import type { Instance } from "../model/instance.js";
import type { Property, Sort, Table } from "../model/protocol.js";
import { sortsIn } from "../model/types.js";
import type { Blocks, Layout } from "./layout.js";
import { type Canonicalize, Renamer, sortIn } from "./renamer.js";

/** The symmetric sorts whose renaming can change a state. */
export function renamedSorts(instance: Instance, properties: readonly Property[]): Sort[] {
  const { tables } = instance.protocol;
  const types = tables.flatMap((table) => [
    ...table.keys.map(({ type }) => type),
    ...("type" in table ? [table.type] : []),
  ]);
  const used = new Set(types.flatMap(sortsIn));
  return symmetricSorts(instance.protocol, properties).filter((sort) => instance.size(sort) > 1 && used.has(sort));
}

/** The largest of the sorts whose members own disjoint parts of the state. */
export function blockSortAmong(
  instance: Instance,
  sorts: readonly Sort[],
  isSparse: (table: Table) => boolean,
): Sort | undefined {
  const ownsParts = (sort: Sort): boolean =>
    instance.protocol.tables.every((table) => {
      const keys = table.keys.filter(({ type }) => sortIn(type) === sort);
      const inside =
        table.kind === "variable" ? [table.type] : isSparse(table) ? table.keys.map(({ type }) => type) : [];
      const stored = inside.flatMap(sortsIn).includes(sort);
      return !stored && keys.length <= 1 && keys.every(({ type }) => instance.range(type).low === 1);
    });
  return sorts.filter(ownsParts).sort((a, b) => instance.size(b) - instance.size(a))[0];
}

export function canonicalizer(layout: Layout, sorts: readonly Sort[]): Canonicalize | undefined {
  if (sorts.length === 0) return undefined;
  const { blocks } = layout;
  const sortParts: Canonicalize = blocks ? (state) => sortBlocks(state, blocks) : () => undefined;
  const others = sorts.filter((sort) => sort !== blocks?.sort);
  if (others.length === 0) return sortParts;
  const renamer = new Renamer(layout, others, sortParts);
  return (state) => renamer.canonicalize(state);
}

/** Insertion sort, because a successor of a sorted state is nearly sorted. */
function sortBlocks(state: Int32Array, { start, words, count }: Blocks): void {
  for (let next = 1; next < count; next++) {
    for (let right = start + next * words; right > start; right -= words) {
      const left = right - words;
      let at = 0;
      while (at < words && state[left + at] === state[right + at]) at++;
      if (at === words || state[left + at] < state[right + at]) break;
      for (; at < words; at++) {
        const word = state[left + at];
        state[left + at] = state[right + at];
        state[right + at] = word;
      }
    }
  }
}
