/** Measures which variables and channels tell a search's states apart. */
import { qualifiedName } from "../../model/expressions.js";
import type { Table } from "../../model/protocol.js";
import type { Multiplier } from "../../model/result.js";
import { unpack } from "../../model/values.js";
import { FIRST_SHARED } from "../saturated/graph.js";
import type { SaturatedSearch } from "../saturated/search.js";
import { FIRM, INBOX } from "../saturated/views.js";
import type { Search } from "../search/search.js";
import { hashOf } from "../store/store.js";
import { mix } from "../symmetry/movers.js";

/** The first so many are measured, since states that differ in one part are found at about the same time. */
const MOST_STATES = 30_000;
const MOST_LISTED = 8;

/** A row has a hash of each table's contents in one state. */
function multipliersIn(tables: readonly Table[], rows: readonly (readonly number[])[]): Multiplier[] {
  const totals = rows.map((row) => row.reduce((total, hash, id) => total + mix(hash, id), 0));
  const distinct = new Set(totals).size;
  return tables
    .map((table): Multiplier => {
      const { id } = table;
      const others = new Set(rows.map((row, at) => totals[at] - mix(row[id], id)));
      return {
        name: table.kind === "variable" ? qualifiedName(table) : table.name,
        kind: table.kind,
        values: new Set(rows.map((row) => row[id])).size,
        factor: Math.round((10 * distinct) / others.size) / 10,
      };
    })
    .filter(({ values }) => values > 1)
    .sort((a, b) => b.factor - a.factor || b.values - a.values)
    .slice(0, MOST_LISTED);
}

export function packedMultipliers(found: Search): Multiplier[] {
  const { tables } = found.instance.protocol;
  const rows = Array.from({ length: Math.min(found.store.size, MOST_STATES) }, (_, index) =>
    found
      .state(index)
      .slice(0, tables.length)
      .map((cells) => hashOf(cells, 0, cells.length)),
  );
  return multipliersIn(tables, rows);
}

export function saturatedMultipliers({ store, graph, setup }: SaturatedSearch): Multiplier[] {
  const { parts } = graph;
  const { tables } = setup.original.protocol;
  const indices = Array.from({ length: Math.min(store.size, MOST_STATES) }, (_, index) => index);
  const rows = indices.map((index) => {
    const [state, row] = [store.read(index), tables.map(() => 0)];
    const note = ({ id }: Table, value: number): void => {
      if (id < row.length) row[id] = mix(row[id], value);
    };
    for (const [at, { table }] of parts.shared.entries()) note(table, state[FIRST_SHARED + at]);
    for (const { index: process, cells } of parts.processes) {
      const [firm, inbox] = [FIRM, INBOX].map((word) => graph.wordOf(state, process, word));
      for (const [at, value] of unpack(firm).slice(1).entries()) note(cells[at].variable, value);
      for (const letter of unpack(inbox)) note(parts.channelOf(letter), mix(letter, process));
    }
    return row;
  });
  return multipliersIn(tables, rows);
}
