/** The order of actions within a layer. Any order is correct; one that follows the messages needs fewer layers. */

import { openParameters } from "../../model/enumeration.js";
import { enablingCondition, flattenStatements, isCompound, subexpressions } from "../../model/expressions.js";
import { roundOf, roundParameter, type Slot, slotsOf } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Message } from "../../model/protocol.js";
import { type LayerSlot, slotsByStage } from "./stages.js";

const awaited = (action: Action): Message[] =>
  subexpressions(enablingCondition(action)).flatMap((expr) => ("message" in expr ? [expr.message] : []));

const sent = (action: Action): Message[] =>
  flattenStatements(action.body).flatMap((statement) => (statement.kind === "send" ? [statement.message] : []));

/** An action that passes on what it waits for, and can also start from another message, need not wait for itself. */
const isRelay = (action: Action, message: Message): boolean =>
  !action.fault && sent(action).includes(message) && new Set(awaited(action)).size > 1;

/** Senders before receivers, and otherwise faults first, then as declared. */
function byMessageFlow(actions: readonly Action[]): Action[] {
  const waiting = new Map(
    actions.toSorted((a, b) => Number(!a.fault) - Number(!b.fault)).map((action) => [action, awaited(action)]),
  );
  const available = new Set<Message>();
  const ordered: Action[] = [];
  while (waiting.size > 0) {
    const entries = [...waiting];
    const [next] =
      entries.find(([action, needs]) => needs.every((message) => available.has(message) || isRelay(action, message))) ??
      entries.find(([action]) => !action.fault) ??
      entries[0];
    waiting.delete(next);
    ordered.push(next);
    if (!next.fault) for (const message of sent(next)) available.add(message);
  }
  return ordered;
}

/** A slot fires once in a layer, so more of them let a layer hold more; but each costs gates. */
const MOST_SLOTS = 200;

/** Arguments that come from an open-ended channel are left to the solver, as far as there would be too many slots. */
function slotsFor(instance: Instance, action: Action): Slot[] {
  let open = openParameters(action, instance.isOpenEnded);
  for (const parameter of open.filter(({ type }) => !isCompound(type))) {
    const fewer = open.filter((other) => other !== parameter);
    if (instance.combinationCount(action.parameters.filter((each) => !fewer.includes(each))) <= MOST_SLOTS)
      open = fewer;
  }
  return slotsOf(instance, action, open);
}

/** Round by round, and within a round by message flow. */
export function schedule(instance: Instance): LayerSlot[] {
  const flow = byMessageFlow(instance.protocol.actions);
  const ranks = new Map(flow.map((action, rank) => [action, rank]));
  const rank = ({ origin }: LayerSlot): number => ranks.get(origin) as number;
  const staged = slotsByStage(instance, (action) => slotsFor(instance, action));
  if (staged) return staged.sort((a, b) => a.stage - b.stage || rank(a) - rank(b));
  const firstWithRound = flow.findIndex((action) => roundParameter(action) >= 0);
  const round = (slot: LayerSlot): number =>
    roundOf(slot) ?? (rank(slot) < firstWithRound ? -1 : Number.MAX_SAFE_INTEGER);
  return instance.protocol.actions
    .flatMap((origin) => slotsFor(instance, origin).map((slot) => ({ ...slot, origin })))
    .sort((a, b) => round(a) - round(b) || rank(a) - rank(b));
}
