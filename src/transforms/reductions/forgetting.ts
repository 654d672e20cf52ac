/** Once the search is past a stage, it clears what no later step and no goal can read. */
import { type Dead, deadParts } from "../../analysis/rounds/forgetting.js";
import { tooManyRounds } from "../../analysis/rounds/order.js";
import { laterActions, type Reduction, type Reductions } from "./reduction.js";
import { unclearable } from "./unclearable.js";

/** A continuation may go back to any round. So beyond what no round reads, only monotone messages may go. */
const forRecovery = ({ nonMonotone }: Reductions, dead: readonly Dead[]): Dead[] =>
  dead.map(({ cells }) => ({
    cells: [...dead[0].cells, ...cells.filter(({ table }) => table.kind === "message" && !nonMonotone.has(table))],
    stale: dead[0].stale,
    tallied: [],
  }));

export const forgetting: Reduction = {
  name: "forgetting",
  keeps: ["safety", "recoverable"],
  apply(model, budget) {
    const { question, order } = model;
    if (!order) return { obstacles: [] };
    const { instance, goals, kind } = question;
    const all = budget.attempt(() => deadParts(instance, order, goals, budget));
    if (!all) return { obstacles: [tooManyRounds("forgetting", instance, laterActions(model))] };
    const kept = unclearable(instance);
    const dead = (kind === "safety" ? all : forRecovery(model, all)).map(({ cells, stale, tallied }) => ({
      cells: cells.filter(({ table }) => !kept.has(table)),
      stale: stale.filter(({ variable }) => !kept.has(variable)),
      tallied,
    }));
    const isUseful = dead.some(({ cells, stale, tallied }) => cells.length + stale.length + tallied.length > 0);
    return { changes: isUseful ? { dead } : undefined, obstacles: [] };
  },
};
