/** Round order by the values of the controls: a step to a lower stage is taken only where the control graph has it. */
import type { Control } from "../../analysis/control/cells.js";
import { type ControlGraph, controlGraphOf } from "../../analysis/control/graph.js";
import { groupBy } from "../../model/collections.js";
import { arithmetic, BOOL, integer, not, ref } from "../../model/expressions.js";
import type { Action, Expr, Type } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import { packMap } from "../../model/values.js";
import { itemOf } from "./item.js";
import type { Reduction } from "./reduction.js";

export const controlOrder: Reduction = {
  name: "round order",
  // A continuation may start at any stage, and so with steps that no node has.
  keeps: ["safety"],
  apply({ question, ordinary, early, order }, budget) {
    const graph = order || early.length > 0 ? undefined : controlGraphOf(question.instance, ordinary, budget, true);
    const isUseful = graph?.nodes.some(({ skipped }) => skipped.length > 0);
    return { changes: isUseful ? { controlOrder: graph } : undefined, obstacles: [] };
  },
};

/** The number of the state's node, as `ControlGraph.numberOf` gives it. */
function nodeNumber({ cells, context }: ControlGraph, stage: Expr): Expr {
  const part = ({ variable, index, low, stride }: Control): Expr => {
    const keys = context.instance
      .keysOf(variable, index)
      .map((value, at): Expr => ({ kind: "constant", value, type: variable.keys[at].type }));
    return arithmetic("*", arithmetic("-", { kind: "read", variable, keys }, integer(low)), integer(stride));
  };
  return cells.controls.reduce(
    (total, control) => arithmetic("+", total, part(control)),
    arithmetic("*", stage, integer(cells.rows)),
  );
}

/** A set of rows, as a map from the first value to the set of the rest. */
function nested(rows: readonly (readonly number[])[]): number {
  if (rows.length === 0 || rows[0].length === 0) return Number(rows.length > 0);
  const groups = groupBy(rows, ([first]) => first);
  return packMap(Array.from(groups, ([first, alike]) => [first, nested(alike.map((row) => row.slice(1)))]));
}

/** Gives, for an action, the condition that the graph does not leave it out. */
export function orderGuards(graph: ControlGraph, stage: Expr): (action: Action) => Expr {
  const { nodes, rules, cells, stages } = graph;
  const alike = [...groupBy(nodes, ({ skipped }) => skipped.join()).values()];
  const sets = [[], ...alike.map(([{ skipped }]) => skipped)];
  const positions = new Int32Array(stages * cells.rows);
  for (const [at, group] of alike.entries())
    for (const node of group) positions[graph.numberOf(node.row, node.stage)] = at + 1;
  const position = itemOf(positions, rangeType(integer(0), integer(alike.length)), nodeNumber(graph, stage));
  return (action) => {
    const skipped = sets.map((set) =>
      nested(set.flatMap((rule) => (rules[rule].action === action ? [rules[rule].args] : []))),
    );
    const typeFrom = (at: number): Type =>
      at === action.parameters.length
        ? BOOL
        : { kind: "map", key: action.parameters[at].type, value: typeFrom(at + 1), isSet: false };
    const isSkipped = action.parameters.reduce(
      (map, parameter, at): Expr => ({
        kind: "operation",
        operator: "lookup",
        operands: [map, ref(parameter)],
        type: typeFrom(at + 1),
      }),
      itemOf(skipped, typeFrom(0), position),
    );
    return not(isSkipped);
  };
}

/** The stage after the action, as a value at its end. `undefined` if it stays as it was. */
export function stageAfter({ cells, firstRound }: ControlGraph, { role, self }: Action): Expr | undefined {
  const clock = cells.clocks.get(role);
  return (
    clock && arithmetic("-", { kind: "read", variable: clock, keys: self ? [ref(self)] : [] }, integer(firstRound))
  );
}
