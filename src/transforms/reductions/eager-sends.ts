/** One more monotone message never prevents anything, so it may as well be sent at once, and never be lost. */
import { effectsOf } from "../../analysis/effects/rules.js";
import type { Action, Diagnostic, Message, StatementOf } from "../../model/protocol.js";
import { type Reduction, type Reductions, without } from "./reduction.js";

/** Its sends, if that is all that the action does. */
function onlySends({ question: { instance } }: Reductions, action: Action): StatementOf<"send">[] {
  const effects = effectsOf(action, { instance });
  if (effects.some(({ kind, access }) => kind === "assign" || access === "removes")) return [];
  return effects.flatMap(({ kind, statement }) => (kind === "send" && statement?.kind === "send" ? [statement] : []));
}

function objectionTo(model: Reductions, action: Action): Diagnostic | undefined {
  const { nonMonotone, question } = model;
  for (const { message, limit } of onlySends(model, action)) {
    const isUnbounded = question.instance.protocol.counted.has(message) && !limit;
    const reason =
      nonMonotone.get(message) ?? (isUnbounded && { problem: 'is not "persistent"', place: message.place });
    if (reason)
      return { ...reason, problem: `${action.name} cannot fire at once, because ${message.name} ${reason.problem}` };
  }
  return undefined;
}

export const eagerSends: Reduction = {
  name: "eager sends",
  keeps: ["safety", "recoverable"],
  apply(model) {
    const { ordinary, nonMonotone } = model;
    const losses = ordinary.filter(
      ({ fault, receives }) => fault === "lose" && receives && !nonMonotone.has(receives.message),
    );
    const senders = ordinary.filter((action) => onlySends(model, action).length > 0);
    const objections = senders.map((action) => objectionTo(model, action));
    const eager = senders.filter((_, at) => !objections[at]);
    const removed = [...losses, ...eager];
    return {
      changes: removed.length > 0 ? { eager, losses, ordinary: without(ordinary, removed) } : undefined,
      obstacles: objections.flatMap((objection) => objection ?? []),
    };
  },
};

/** A send that the parameters rule out is none, and its channel need not be monotone. */
export const eagerlySent = ({ eager, question: { instance } }: Reductions): Message[] => [
  ...new Set(
    eager.flatMap((action) =>
      effectsOf(action, { instance }).flatMap(({ kind, table }) =>
        kind === "send" && table.kind === "message" ? [table] : [],
      ),
    ),
  ),
];
