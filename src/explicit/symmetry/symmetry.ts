/**
 * Maps each state to one representative of all its renamings, exactly.
 *
 * If members of a sort own disjoint parts of the state, sorting those parts is enough. Other sorts take more work.
 */

import { symmetricSorts } from "../../analysis/symmetry.js";
import { sum } from "../../model/collections.js";
import type { Instance } from "../../model/instance.js";
import type { Property, Sort, Table } from "../../model/protocol.js";
import { sortsIn } from "../../model/types.js";
import { pack } from "../../model/values.js";
import { generated, unrolled } from "../compile/generated.js";
import type { Blocks, Layout } from "../compile/layout.js";
import { sortIn } from "./cells.js";
import { type Canonicalize, Renamer } from "./renamer.js";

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
  const sortParts: Canonicalize = blocks ? blockSorter(blocks) : () => undefined;
  const others = sorts.filter((sort) => sort !== blocks?.sort);
  if (others.length === 0) return sortParts;
  const renamer = new Renamer(layout, others, sortParts);
  return (state) => renamer.canonicalize(state);
}

/**
 * Like `canonicalizer`, and returns the handle of the renaming: for each of the `followed` sorts in turn, the new
 * value of each element. It is 0 if they all keep theirs.
 */
export function followingCanonicalizer(
  layout: Layout,
  sorts: readonly Sort[],
  followed: readonly Sort[],
): (state: Int32Array) => number {
  const { blocks, instance } = layout;
  const others = sorts.filter((sort) => sort !== blocks?.sort);
  const origins = new Int32Array(blocks?.count ?? 0);
  const sortBlocks = blocks && blockSorter(blocks, origins);
  const sortParts: Canonicalize = (state) => {
    for (let member = 0; member < origins.length; member++) origins[member] = member;
    sortBlocks?.(state);
  };
  const sizeOf = (some: readonly Sort[]): number => sum(some.map((sort) => instance.size(sort)));
  const parts = followed.map((sort, at) => ({
    start: sizeOf(followed.slice(0, at)),
    size: instance.size(sort),
    first: others.includes(sort) ? sizeOf(others.slice(0, others.indexOf(sort))) : -1,
  }));
  const image = new Int32Array(sizeOf(followed));
  let moves = false;
  const note = (renaming: Int32Array): void => {
    moves = false;
    for (const { start, size, first } of parts) {
      for (let at = 0; at < size; at++) {
        const from = first < 0 ? origins[at] : at;
        const to = first < 0 ? at : renaming[first + at] - first;
        image[start + from] = to + 1;
        moves ||= from !== to;
      }
    }
  };
  const renamer =
    others.length > 0 ? Object.assign(new Renamer(layout, others, sortParts), { onBest: note }) : undefined;
  return (state) => {
    if (renamer) renamer.canonicalize(state);
    else {
      sortParts(state);
      note(origins);
    }
    return moves ? pack(image) : 0;
  };
}

/** Insertion sort, because a successor of a sorted state is nearly sorted. It reorders `origins` along with the blocks. */
function blockSorter({ start, words, count }: Blocks, origins?: Int32Array): Canonicalize {
  const [left, right] = [(at: number): string => `s[r-${words - at}]`, (at: number): string => `s[r+${at}]`];
  const swap = (a: string, b: string): string => `x=${a};${a}=${b};${b}=x;`;
  return generated(
    { origins },
    `function isInOrder(s,r){
      ${unrolled(words, (at) => `if(${left(at)}!==${right(at)})return ${left(at)}<${right(at)};`)}
      return true;
    }
    return (s)=>{
      for(let next=1;next<${count};next++)for(let m=next,r=${start}+m*${words};m>0&&!isInOrder(s,r);m--,r-=${words}){
        let x=0;${unrolled(words, (at) => swap(left(at), right(at)))}${origins ? swap("origins[m-1]", "origins[m]") : ""}
      }
    };`,
  );
}
