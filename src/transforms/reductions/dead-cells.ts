/** Dead variables cell by cell, shared ones too: each node of the control graph resets what can no longer matter there. */
import type { Cell } from "../../analysis/control/cells.js";
import { deadCellsOf } from "../../analysis/control/dead.js";
import { controlGraphOf } from "../../analysis/control/graph.js";
import { formulasOf } from "../../model/expressions.js";
import type { Reduction } from "./reduction.js";

export const deadCells: Reduction = {
  name: "dead variables",
  // A continuation goes back to the first stage, and fairness tells a step that changes a dead cell from none.
  keeps: ["safety"],
  apply({ question, ordinary, early, order, controlOrder }, budget) {
    if (order || early.length > 0) return { obstacles: [] };
    const graph = controlOrder ?? controlGraphOf(question.instance, ordinary, budget, false);
    const found = graph && budget.attempt(() => deadCellsOf(graph, formulasOf(question.goals)));
    if (!graph || !found?.dead.some(({ length }) => length > 0)) return { obstacles: [] };
    const { controls, rows } = graph.cells;
    const [sets, known] = [[[]] as Cell[][], new Map<string, number>()];
    const [positions, classes] = [new Uint32Array(graph.stages * rows), new Uint32Array(graph.stages * rows)];
    for (const { id, row, stage } of graph.nodes) {
      const key = found.dead[id].map(({ variable, index }) => `${variable.id} ${index}`).join();
      if (!known.has(key)) known.set(key, sets.push(found.dead[id]) - 1);
      positions[graph.numberOf(row, stage)] = known.get(key) as number;
      classes[graph.numberOf(row, stage)] = found.classes[id] + 1;
    }
    return { changes: { deadCells: { controls, rows, positions, sets, classes } }, obstacles: [] };
  },
};
