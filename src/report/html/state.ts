/** Draws the whole state. A list is a row of boxes, each coloured by the round that it holds. */
import type { Type } from "../../model/protocol.js";
import { showValue, type Value } from "../../model/trace.js";
import { unpack } from "../../model/values.js";
import { toValue } from "../../semantics/spelling.js";
import type { Column, StateTable } from "../states.js";
import { html, type Markup } from "./markup.js";

const TINTS = 8;

/** The elements of sorts and enums in a value, from the left. */
function leavesOf(type: Type, value: number): { isOrdered: boolean; value: number }[] {
  if (type.kind === "record") return unpack(value).flatMap((part, at) => leavesOf(type.fields[at].type, part));
  const isOrdered = type.kind === "int" || (type.kind === "sort" && type.sort.ordered);
  return isOrdered || type.kind === "sort" || type.kind === "enum" ? [{ isOrdered, value }] : [];
}

function tintOf(type: Type, value: number): string {
  const leaves = leavesOf(type, value);
  const leaf = leaves.find(({ isOrdered }) => isOrdered) ?? leaves[0];
  return leaf && leaf.value > 0 ? `tint${(leaf.value - 1) % TINTS}` : "";
}

/** A record's field names would crowd its box, so they are left to the tooltip. */
const brief = (value: Value): string =>
  typeof value === "object" && value !== null && !Array.isArray(value)
    ? Object.values(value).map(showValue).join(" ")
    : showValue(value);

function boxes(element: Type, list: number, before: number): Markup {
  const [items, old] = [unpack(list), unpack(before)];
  const box = (item: number, state: string): Markup => {
    const value = toValue(element, item);
    return html`<span class="box ${state} ${tintOf(element, item)}" title="${showValue(value)}">${brief(value)}</span>`;
  };
  const dropped = old.slice(items.length).map((item) => box(item, "dropped"));
  return html`<span class="boxes">${items.map((item, at) => box(item, item === old[at] ? "" : "changed"))}${dropped}</span>`;
}

function cell({ type, spell }: Column, value: number, before: number): Markup {
  if (type.kind === "list") return html`<td>${boxes(type.element, value, before)}</td>`;
  const text = showValue(spell(value));
  return value === before
    ? html`<td>${text}</td>`
    : html`<td class="changed" title="was ${showValue(spell(before))}">${text}</td>`;
}

function grid(heads: string[], titles: string[], cellAt: (row: number, column: number) => Markup): Markup {
  return html`<div class="scroll"><table class="state">
<thead><tr><td></td>${heads.map((head) => html`<th scope="col">${head}</th>`)}</tr></thead>
<tbody>${titles.map((title, row) => html`<tr><th scope="row">${title}</th>${heads.map((_, column) => cellAt(row, column))}</tr>`)}</tbody>
</table></div>`;
}

/** A table with more variables than `mostColumns` is turned, so that each process has a column, if that is narrower. */
export function drawState(tables: StateTable[], mostColumns = Infinity): Markup {
  return html`${tables.map(({ columns, rows }) => {
    const [variables, processes] = [columns.map(({ name }) => name), rows.map(({ title }) => title)];
    const cellOf = (process: number, at: number): Markup =>
      cell(columns[at], rows[process].values[at], rows[process].before[at]);
    return columns.length > Math.max(mostColumns, rows.length)
      ? grid(processes, variables, (at, process) => cellOf(process, at))
      : grid(variables, processes, cellOf);
  })}`;
}
