/** A process's variable is cleared wherever, given its controls, it is sure to be overwritten before anything reads it. */
import { type Lifetimes, lifetimesOf, type Setting } from "../../analysis/dead/lifetimes.js";
import { sharingOf } from "../../analysis/effects/sharing.js";
import { memoize } from "../../model/collections.js";
import { BOOL, FALSE, TRUE } from "../../model/expressions.js";
import { rangeSize } from "../../model/instance.js";
import type { Action, Table, Variable } from "../../model/protocol.js";
import { type DeadTable, storedRange } from "./dead-table.js";
import { laterActions, type Reduction, type Reductions } from "./reduction.js";
import { unclearable } from "./unclearable.js";

/** With more rows than this for all stages, a table has only those of the first, which hold for every stage. */
const MOST_ROWS = 2048;

const NOTHING_OFFERED: ReadonlySet<Table> = new Set();

/**
 * Lifetimes disregard a step that changes nothing. But here every step sets the stage, and a trace must not take one that
 * only a cleared value allows. So each rule gets a write.
 */
function settingOf(model: Reductions): Setting {
  const { question, order } = model;
  const { instance, goals } = question;
  const marked = memoize((action: Action): Action => {
    const { place, body } = action;
    const variable: Variable = {
      kind: "variable",
      id: -1,
      name: "(step)",
      keys: [],
      type: BOOL,
      initial: FALSE,
      isSet: false,
      place,
    };
    return { ...action, body: [...body, { kind: "assign", variable, binders: [], keys: [], value: TRUE }] };
  });
  return {
    instance,
    actions: [...model.early, ...laterActions(model)].map(marked),
    properties: goals,
    order: order && { ...order, splits: order.splits.map((split) => ({ ...split, action: marked(split.action) })) },
  };
}

function tableOfProcess(
  { instance, order }: Setting,
  lifetimes: Lifetimes,
  member: number,
  kept: ReadonlySet<Table>,
): DeadTable {
  let size = 1;
  const controls = lifetimes.controls.variables.map((variable) => {
    const range = storedRange(instance, variable);
    const stride = size;
    size *= rangeSize(range);
    return { variable, low: range.low, stride, count: rangeSize(range) };
  });
  const stages = order && size * (order.lastStage + 1) <= MOST_ROWS ? order.lastStage + 1 : 1;
  const [sets, positions] = [[] as Variable[][], new Map<string, number>()];
  const rows = Uint16Array.from({ length: size * stages }, (_, row) => {
    const values = controls.map(({ low, stride, count }) => low + (Math.floor(row / stride) % count));
    const dead = lifetimes.at(values, Math.floor(row / size), NOTHING_OFFERED).dead.filter((each) => !kept.has(each));
    const key = dead.map(({ id }) => id).join();
    if (!positions.has(key)) positions.set(key, sets.push(dead) - 1);
    return positions.get(key) as number;
  });
  return { member, controls, stageStride: stages > 1 ? size : 0, rows, sets };
}

export const deadVariables: Reduction = {
  name: "dead variables",
  // A continuation goes back to the first stage, and fairness tells a step that changes a dead variable from none.
  keeps: ["safety"],
  apply(model) {
    const setting = settingOf(model);
    const { protocol } = setting.instance;
    const [sharing, kept] = [sharingOf(protocol, setting.actions), unclearable(setting.instance)];
    const deadTables = protocol.roles
      .flatMap((role) =>
        lifetimesOf(setting, role, sharing).map((each, at) => tableOfProcess(setting, each, at + 1, kept)),
      )
      .filter(({ sets }) => sets.some(({ length }) => length > 0));
    return { changes: deadTables.length > 0 ? { deadTables } : undefined, obstacles: [] };
  },
};
