/** Clears the parts of a packed state that nothing can read again, so that states which differ only there become one. */
import type { Dead } from "../../analysis/rounds/forgetting.js";
import { hasMemberKey } from "../../model/expressions.js";
import type { Table, Variable } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import { type Layout, maskOf } from "../layout.js";
import { load, Program } from "../program.js";
import { PairCache } from "../runtime.js";

const CACHE_BITS = 13;

export function compileForgetting(layout: Layout, stage: Variable, dead: readonly Dead[]): (state: Int32Array) => void {
  const { instance, fields } = layout;
  const program = new Program(layout);
  const clear = (table: Table, isDead: (keys: number[]) => boolean): string => {
    const masks = new Map<number, number>();
    const { positions, width } = fields[table.id];
    for (const [cell, bit] of positions.entries())
      if (isDead(instance.keysOf(table, cell)))
        masks.set(bit >> 5, (masks.get(bit >> 5) ?? 0) | (maskOf(width) << bit));
    return [...masks].map(([word, mask]) => `a[${word}]&=${~mask};`).join("");
  };
  const clearCells = ({ table, key, rounds }: Dead["cells"][number]): string => {
    // A channel with a capacity also keeps the number of its messages, which is left alone with them.
    if (table.kind === "message" && table.capacity) return "";
    if (table.kind === "variable" || !layout.isSparse(table))
      return clear(table, (keys) => rounds?.includes(keys[key]) ?? true);
    const channel = program.channel(table, "a");
    if (!rounds) return `${channel}=0;`;
    const filter = new PairCache(CACHE_BITS, (held) =>
      pack(unpack(held).filter((message) => !rounds.includes(unpack(message)[key]))),
    );
    return `${channel}=${program.imported(filter)}.get(${channel},0);`;
  };
  const clearStale = ({ variable, clock, rounds }: Dead["stale"][number]): string =>
    Array.from(fields[clock.id].positions, (bit, member) => {
      const isStale = rounds.map((round) => `${load(fields[clock.id], bit, "a")}===${round}`).join("||");
      return `if(${isStale}){${clear(variable, (keys) => !hasMemberKey(variable) || keys[0] === instance.keysOf(clock, member)[0])}}`;
    }).join("");
  const cases = dead.map(
    ({ cells, stale }, at) => `case ${at}:${cells.map(clearCells).join("")}${stale.map(clearStale).join("")}return;`,
  );
  return program.run(
    `return (a)=>{switch(${load(fields[stage.id], fields[stage.id].positions[0], "a")}){${cases.join("\n")}}};`,
  );
}
