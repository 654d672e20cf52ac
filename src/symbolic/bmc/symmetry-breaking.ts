/**
 * Keeps one of each family of executions that differ only by renaming a symmetric sort.
 *
 * Swapping two neighbouring elements maps slots to slots. If that never reverses two dependent actions, it maps each
 * execution to one with the same layers, length and verdict, so it is enough to search those whose firings are
 * lexicographically no smaller than their image's.
 */

import type { Instance } from "../../model/instance.js";
import type { Sort } from "../../model/protocol.js";
import { type Circuit, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Dependence } from "./dependence.js";
import type { LayerSlot } from "./stages.js";

/** Beyond this many slot comparisons, finding the swaps would cost more than they save. */
const MAX_WORK = 20_000_000;

export class SymmetryBreaker {
  private readonly swaps: { image: number[]; equalSoFar: Literal }[] = [];

  constructor(instance: Instance, sorts: readonly Sort[], actions: LayerSlot[], dependsOn: Dependence[][]) {
    const slots = new Map(actions.map(({ action, args, round }, slot) => [`${action.name} ${round} ${args}`, slot]));
    const pairs = dependsOn.reduce((total, others) => total + others.length + 20, 0);
    for (const sort of sorts) {
      if (instance.size(sort) * pairs > MAX_WORK) continue;
      for (let low = 1; low < instance.size(sort); low++) {
        const image = actions.map(({ action, args, round }) => {
          const swapped = action.parameters.map(({ type }, at) => {
            const moves = type.kind === "sort" && type.sort === sort && (args[at] === low || args[at] === low + 1);
            return moves ? 2 * low + 1 - (args[at] as number) : args[at];
          });
          return slots.get(`${action.name} ${round} ${swapped}`) as number;
        });
        const keepsOrder = dependsOn.every((others, slot) =>
          others.every(({ on }) => on < slot === image[on] < image[slot]),
        );
        if (keepsOrder) this.swaps.push({ image, equalSoFar: TRUE });
      }
    }
  }

  /** The constraint for the next layer. Layers must come in order, from the first. */
  constrain(circuit: Circuit, fires: Literal[]): Literal {
    const constraints: Literal[] = [];
    for (const swap of this.swaps) {
      for (const [slot, other] of swap.image.entries()) {
        if (other <= slot) continue;
        constraints.push(circuit.any([not(swap.equalSoFar), fires[slot], not(fires[other])]));
        swap.equalSoFar = circuit.and(swap.equalSoFar, circuit.implies(fires[slot], fires[other]));
      }
    }
    return circuit.all(constraints);
  }
}
