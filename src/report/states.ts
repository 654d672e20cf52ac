/** The whole state, as a table for each role: a row for each process and a column for each variable. */
import { groupBy } from "../model/collections.js";
import { variablesOf } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Role, Type, Variable } from "../model/protocol.js";
import { type State, showBriefly, type Value } from "../model/trace.js";
import { wholeType } from "../model/types.js";
import { processName, wholeValue } from "../semantics/describe.js";
import { toValue } from "../semantics/spelling.js";
import { listProcesses } from "./steps.js";
import { table } from "./text.js";

export interface Column {
  name: string;
  type: Type;
  /** One of its values, as people read it. */
  spell: (raw: number) => Value;
}

export interface Row {
  /** Processes that are alike share a row, once there are many. */
  title: string;
  values: number[];
  /** What they were one step earlier. */
  before: number[];
}

export interface StateTable {
  columns: Column[];
  rows: Row[];
}

const MOST_SEPARATE_ROWS = 7;

function tableFor(instance: Instance, role: Role | undefined, variables: Variable[], states: State[]): StateTable {
  const members = role?.sort ? instance.domain({ kind: "sort", sort: role.sort, optional: false }) : [undefined];
  const rows = members.map((member): Row => {
    const [values, before] = states.map((state) =>
      variables.map((each) => wholeValue(instance, state, each, member ? [member] : [])),
    );
    return { title: role ? processName(role, member) : "shared", values, before };
  });
  const alike = [
    ...groupBy(rows, ({ title, values, before }) =>
      rows.length > MOST_SEPARATE_ROWS ? `${values} ${before}` : title,
    ).values(),
  ];
  return {
    columns: variables.map((variable) => ({
      name: variable.tracks === "corrupt" ? "Byzantine" : variable.tracks ? "crashed" : variable.name,
      type: wholeType(variable),
      spell: (raw) => toValue(wholeType(variable), raw, instance),
    })),
    rows: alike.map((group) => ({ ...group[0], title: listProcesses(group.map(({ title }) => title)) })),
  };
}

export function stateTables(instance: Instance, state: State, before = state): StateTable[] {
  const shown = variablesOf(instance.protocol).filter(({ tracks, isInternal }) => tracks !== "restart" && !isInternal);
  return [...groupBy(shown, ({ role }) => role)].map(([role, variables]) =>
    tableFor(instance, role, variables, [state, before]),
  );
}

export function stateTableLines(instance: Instance, state: State): string[] {
  return stateTables(instance, state).flatMap(({ columns, rows }) =>
    table([
      ["", ...columns.map(({ name }) => name)],
      ...rows.map(({ title, values }) => [title, ...values.map((value, at) => showBriefly(columns[at].spell(value)))]),
    ]),
  );
}
