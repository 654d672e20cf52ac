/** Why a long search of a protocol without messages has no round order from its control graph. */
import { cellsOf } from "../../analysis/control/cells.js";
import type { Obstacle } from "../../analysis/obstacle.js";
import { messagesOf, qualifiedName } from "../../model/expressions.js";
import { listed } from "../../model/wording.js";
import { reducedByControls } from "../../transforms/reductions/reduce.js";
import type { Reductions } from "../../transforms/reductions/reduction.js";

export function controlObstacles({ question, ordinary, order, controlOrder }: Reductions): Obstacle[] {
  const { instance } = question;
  if (order || controlOrder || messagesOf(instance.protocol).length > 0 || ordinary.length === 0) return [];
  const cells = cellsOf(instance, ordinary);
  const controls = [...new Set(cells?.controls.map(({ variable }) => variable))];
  const over = `over the controls ${listed(controls.map(qualifiedName))}`;
  const problem = !cells
    ? "no variable can serve as a control, or the variables have too many entries"
    : cells.clocks.size === 0
      ? `no role keeps its round in a variable of its own, so the steps cannot be sorted ${over}`
      : reducedByControls(question)?.controlOrder
        ? `sorting the steps ${over} saved too little, or had not been tried yet`
        : `the steps could not be sorted ${over}: they depend on each other, or there are too many cases`;
  return [{ reduction: "round order", problem, place: (controls[0] ?? ordinary[0]).place }];
}
