/** The transforms that come before the saturated search, in their order. */

import { Budget } from "../../analysis/budget.js";
import { findRoundOrder, type RoundFinding } from "../../analysis/rounds/order.js";
import { Instance } from "../../model/instance.js";
import type { Action, Property } from "../../model/protocol.js";
import { type CommutingGhosts, commutingGhosts } from "../../transforms/commuting-ghosts.js";
import { asMessageSets, type KeptChannels, type MessageSets } from "../../transforms/message-sets.js";

/** What earlier attempts have shown cannot be assumed. */
export interface Cautions {
  readonly kept: KeptChannels;
  readonly ordersGhosts: boolean;
}

export interface Pipeline extends MessageSets {
  /** Set if the round order disregards some ghosts. It rewrites `forging`. */
  readonly ghosts: CommutingGhosts | undefined;
  readonly rounds: RoundFinding;
}

/** The round order of the actions, if the ghosts were not there. */
function orderWithout({ blind }: CommutingGhosts, instance: Instance, actions: readonly Action[]): RoundFinding {
  const found = findRoundOrder(
    instance,
    actions.map((action) => blind.get(action) as Action),
    new Budget(),
    true,
  );
  const { order } = found;
  return {
    ...found,
    order: order && { ...order, splits: order.splits.map((split, at) => ({ ...split, action: actions[at] })) },
  };
}

export function pipelineFor(
  original: Instance,
  invariants: readonly Property[],
  { kept, ordersGhosts }: Cautions,
): Pipeline {
  const sets = asMessageSets(original, invariants, kept);
  const { instance, actions, forging } = sets;
  const inOrder = { ...sets, ghosts: undefined, rounds: findRoundOrder(instance, actions, new Budget(), true) };
  const ghosts = ordersGhosts || inOrder.rounds.score === 1 ? undefined : commutingGhosts(forging.protocol);
  if (!ghosts) return inOrder;
  const noted = new Instance(ghosts.protocol, original.parameters);
  const steps = ghosts.protocol.actions.filter((action) => actions.includes(ghosts.origins.get(action) as Action));
  const rounds = orderWithout(ghosts, noted, steps);
  if (rounds.score > inOrder.rounds.score) return { ...sets, instance: noted, actions: steps, ghosts, rounds };
  // The ghosts are not what holds the order back.
  return { ...inOrder, rounds: { ...inOrder.rounds, obstacle: rounds.obstacle ?? inOrder.rounds.obstacle } };
}
