/**
 * Which of the two reduced searches to run. The packed one is several times faster for each state.
 * The saturated one has far fewer states where a model is written the way that it is coded.
 */

import { effectsOf, hasPathThatOnlySends } from "../../analysis/effects/rules.js";
import { goalsOf } from "../../analysis/monotonicity.js";
import { memoize, sum } from "../../model/collections.js";
import { hasMemberKey, messagesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Message, Table } from "../../model/protocol.js";
import { forgesMany } from "../../transforms/forging.js";
import { nonMonotoneAsSets } from "../../transforms/grow-only.js";
import { reductionsOf } from "../../transforms/reductions/reduce.js";

/** The packed search gets through so many states in less time than the saturated one takes to start. */
export const FEW_STATES = 4000;
/** Where the packed search's own reductions apply, the saturated one pulls ahead only past this many. */
const MANY_STATES = 150_000;
/** With fewer, as in Zab with five servers, a search often ends within seconds though it keeps messages exactly. */
const MANY_PROCESSES = 6;

const nonMonotoneIn = memoize((instance: Instance) =>
  nonMonotoneAsSets(instance, goalsOf(instance.protocol, instance.protocol.invariants)),
);

const sendsCopies = (instance: Instance, rule: Action): boolean =>
  effectsOf(rule).some(
    ({ kind, table }) =>
      kind === "send" && table.kind === "message" && instance.protocol.counted.has(table) && !table.capacity,
  );

/**
 * Whether the packed search would drown in messages that the saturated one does without: a rule sends copy after copy, or a
 * Byzantine member has a great many to forge.
 */
export const floodsPackedSearch = (instance: Instance): boolean =>
  instance.protocol.actions.some((action) => {
    const resends =
      !action.fault &&
      !action.receives?.consumes &&
      sendsCopies(instance, action) &&
      hasPathThatOnlySends(action, instance);
    return (
      (resends || forgesMany(instance, action)) &&
      effectsOf(action).every(({ kind, table }) => kind !== "send" || !nonMonotoneIn(instance).has(table as Message))
    );
  });

/** How many states the packed search may store before the saturated one takes over. It is infinite if that would not gain. */
export const packedStatesFor = memoize((instance: Instance): number => {
  const { protocol } = instance;
  const nonMonotone = nonMonotoneIn(instance);
  if (messagesOf(protocol).every((message) => nonMonotone.has(message))) return Infinity;
  if (floodsPackedSearch(instance)) return 0;
  const isPerMember = (table: Table): boolean =>
    table.kind === "variable" &&
    !table.isGhost &&
    table.keys
      .slice(Number(hasMemberKey(table)))
      .some(({ type }) => type.kind === "sort" && protocol.roles.some(({ sort }) => sort === type.sort));
  const gathersReplies = (rule: Action): boolean =>
    rule.receives !== undefined &&
    !nonMonotone.has(rule.receives.message) &&
    effectsOf(rule, { instance }).some(({ kind, table }) => kind === "assign" && isPerMember(table));
  if (protocol.actions.some(({ fault }) => fault === "duplicate")) return FEW_STATES;

  const { order, eager, dead } = reductionsOf(instance);
  const rules = protocol.actions.filter((action) => !action.fault && !eager.includes(action));
  const repeats = rules.filter((rule) => hasPathThatOnlySends(rule, instance));
  if (!order || repeats.some((rule) => rule.receives)) return FEW_STATES;
  if (repeats.length > 0 || rules.some(gathersReplies)) return MANY_STATES;
  // Only the packed search can forget who made up a quorum, and that matters most where senders are Byzantine.
  const keepsMore = nonMonotone.size > 0 || dead.some(({ tallied }) => tallied.some(({ message }) => !message.to));
  return keepsMore || protocol.actions.some(({ fault }) => fault === "forge") ? Infinity : MANY_STATES;
});

/** Which of the two searches a large instance gets. */
export function reducedSearchFor(instance: Instance): "packed" | "saturated" | "packed, then saturated" {
  const states = packedStatesFor(instance);
  return states === Infinity ? "packed" : states === 0 ? "saturated" : "packed, then saturated";
}

/**
 * Whether both searches must tell apart very many sets of messages: a great many can be forged, or some are not monotone
 * and there are many processes to send them.
 */
export function hasManyMessageSets(instance: Instance): boolean {
  const { roles, actions } = instance.protocol;
  if (actions.some((action) => forgesMany(instance, action))) return true;
  const processes = sum(roles.map(({ sort }) => (sort ? instance.size(sort) : 1)));
  return processes >= MANY_PROCESSES && nonMonotoneIn(instance).size > 0;
}
