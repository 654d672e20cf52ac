/** An execution can be sorted by stage, so no step of an earlier stage need follow one of a later. */
import { findRoundOrder } from "../../analysis/rounds/order.js";
import { Instance } from "../../model/instance.js";
import { laterActions, type Reduction, without } from "./reduction.js";

export const roundOrder: Reduction = {
  name: "round order",
  keeps: ["safety", "recoverable"],
  apply(model, budget) {
    const { instance } = model.question;
    const { protocol, parameters } = instance;
    // A loss that is left out keeps no send in its place.
    const actions = without(protocol.actions, [...model.losses, ...model.crashes]);
    const remaining =
      actions.length < protocol.actions.length ? new Instance({ ...protocol, actions }, parameters) : instance;
    const { order, obstacle } = findRoundOrder(remaining, laterActions(model), budget);
    return { changes: order && { order }, obstacles: obstacle ? [obstacle] : [] };
  },
};
