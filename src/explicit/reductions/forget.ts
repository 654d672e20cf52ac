/** Clears the parts of a packed state that nothing can read again, so that states which differ only there become one. */

import type { Dead } from "../../analysis/rounds/forgetting.js";
import { groupBy } from "../../model/collections.js";
import { hasMemberKey } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Table, Variable } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import { initialState } from "../../semantics/interpreter.js";
import type { CellTable } from "../../transforms/reductions/cell-table.js";
import type { DeadTable } from "../../transforms/reductions/dead-table.js";
import type { Staging } from "../../transforms/reductions/staged.js";
import { type Layout, maskOf } from "../compile/layout.js";
import { type Code, load, Program } from "../compile/program.js";
import { PairCache } from "../compile/runtime.js";

const CACHE_BITS = 13;

/** Leaves every message of a tally that is reached, and none of one that is not. Which senders made it up is forgotten. */
function withTalliesOnly(
  instance: Instance,
  { message, key, round, tally }: Dead["tallied"][number],
  channel: number,
): number {
  const sender = message.senderKey as number;
  const varying = [sender, ...tally.open];
  const all = unpack(channel).map(unpack);
  const asked = all.filter((keys) => keys[key] === round && tally.proper.every((at) => keys[at] !== 0));
  const groups = groupBy(asked, (keys) => keys.filter((_, at) => !varying.includes(at)).join());
  const reached = [...groups.values()].filter(
    (group) => new Set(group.map((keys) => keys[sender])).size >= tally.threshold,
  );
  const filled = reached.flatMap(([first]) =>
    instance
      .combinations(varying.map((at) => message.keys[at]))
      .map((values) => first.map((own, at) => values[varying.indexOf(at)] ?? own)),
  );
  return pack([...all.filter((keys) => keys[key] !== round), ...filled].map(pack).sort((a, b) => a - b));
}

export type Clearing = (state: Int32Array) => void;

/** Code that clears some cells of a dense table. */
function clear({ instance, fields }: Layout, table: Table, isDead: (keys: number[]) => boolean): string {
  const masks = new Map<number, number>();
  const { positions, width } = fields[table.id];
  for (const [cell, bit] of positions.entries())
    if (isDead(instance.keysOf(table, cell))) masks.set(bit >> 5, (masks.get(bit >> 5) ?? 0) | (maskOf(width) << bit));
  return [...masks].map(([word, mask]) => `a[${word}]&=${~mask};`).join("");
}

/** Without `stage`, every state is at the first. */
export function compileDeadVariables(
  layout: Layout,
  stage: Variable | undefined,
  tables: readonly DeadTable[],
): Clearing {
  const program = new Program(layout);
  const read = (variable: Variable, member: number): Code =>
    program.read(variable, hasMemberKey(variable) ? [member] : [], "a");
  const parts = tables.map(({ member, controls, stageStride, rows, sets }) => {
    const terms = controls.map(({ variable, low, stride }) => `(${read(variable, member)}-(${low}))*${stride}`);
    const row = [stage && stageStride > 0 ? `${read(stage, member)}*${stageStride}` : "0", ...terms].join("+");
    const clearOwn = (variable: Variable): string =>
      clear(layout, variable, (keys) => !hasMemberKey(variable) || keys[0] === member);
    const cases = sets.map((set, at) => `case ${at}:${set.map(clearOwn).join("")}break;`);
    return `switch(${program.imported(rows)}[${row}]){${cases.join("")}}`;
  });
  return program.run(`return (a)=>{${parts.join("\n")}};`);
}

/** Gives each dead cell its initial value, which unlike 0 is always of its type. */
function compileDeadCells(layout: Layout, stage: Variable, { controls, rows, positions, sets }: CellTable): Clearing {
  const { instance, fields, words } = layout;
  const program = new Program(layout);
  const read = (variable: Variable, index: number): Code =>
    load(fields[variable.id], fields[variable.id].positions[index], "a");
  const terms = controls.map(({ variable, index, low, stride }) => `(${read(variable, index)}-(${low}))*${stride}`);
  const masks = new Int32Array(sets.length * words);
  for (const [at, set] of sets.entries())
    for (const { variable, index } of set) {
      const { positions: bits, width } = fields[variable.id];
      masks[at * words + (bits[index] >> 5)] |= maskOf(width) << bits[index];
    }
  const resets = Array.from(layout.encode(initialState(instance)), (initial, word) =>
    sets.some((_, at) => masks[at * words + word] !== 0)
      ? `a[${word}]^=(a[${word}]^(${initial}))&${program.imported(masks)}[m+${word}];`
      : "",
  );
  const set = `${program.imported(positions)}[${[`${read(stage, 0)}*${rows}`, ...terms].join("+")}]`;
  return program.run(`return (a)=>{const m=${set}*${words};${resets.join("")}};`);
}

export function compileForgetting(layout: Layout, stage: Variable, dead: readonly Dead[]): Clearing {
  const { instance, fields } = layout;
  const program = new Program(layout);
  const clearCells = ({ table, key, rounds }: Dead["cells"][number]): string => {
    // A channel with a capacity also keeps the number of its messages, which is left alone with them.
    if (table.kind === "message" && table.capacity) return "";
    if (table.kind === "variable" || !layout.isSparse(table))
      return clear(layout, table, (keys) => rounds?.includes(keys[key]) ?? true);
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
      return `if(${isStale}){${clear(layout, variable, (keys) => !hasMemberKey(variable) || keys[0] === instance.keysOf(clock, member)[0])}}`;
    }).join("");
  const keepTallies = (tallied: Dead["tallied"]): string =>
    Array.from(
      groupBy(tallied, ({ message }) => message),
      ([message, parts]) => {
        const cache = new PairCache(CACHE_BITS, (held) =>
          parts.reduce((rest, part) => withTalliesOnly(instance, part, rest), held),
        );
        return `${program.channel(message, "a")}=${program.imported(cache)}.get(${program.channel(message, "a")},0);`;
      },
    ).join("");
  const cases = dead.map(
    ({ cells, stale, tallied }, at) =>
      `case ${at}:${cells.map(clearCells).join("")}${stale.map(clearStale).join("")}${keepTallies(tallied)}return;`,
  );
  return program.run(
    `return (a)=>{switch(${load(fields[stage.id], fields[stage.id].positions[0], "a")}){${cases.join("\n")}}};`,
  );
}

/** All that a staged protocol clears, or `undefined` if that is nothing. */
export function compileClearing(layout: Layout, { stage, dead, deadTables, deadCells }: Staging): Clearing | undefined {
  if (deadCells) return compileDeadCells(layout, stage, deadCells);
  const byStage = dead.length > 0 ? compileForgetting(layout, stage, dead) : undefined;
  const byControls = deadTables.length > 0 ? compileDeadVariables(layout, stage, deadTables) : undefined;
  if (!byStage || !byControls) return byStage ?? byControls;
  return (state) => {
    byStage(state);
    byControls(state);
  };
}
