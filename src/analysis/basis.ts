/** What a verdict rests on: the faults, the capacities and the reading of quorums that the model declares. */
import { FAULTS, runsCommands } from "../model/faults.js";
import type { Instance } from "../model/instance.js";
import { quote } from "../model/print.js";
import type { Action, Expr, Message, Protocol } from "../model/protocol.js";
import type { Basis, Bound } from "../model/result.js";
import { timersOf } from "../model/timers.js";
import { sendersOf } from "./fairness.js";
import { type ChannelRead, channelReads, isMonotone } from "./monotonicity.js";

/** A read of what one process has sent is no read of a quorum. */
function spansSenders(protocol: Protocol, { parameters }: Action, { message, keys }: ChannelRead): boolean {
  if (message.from) {
    const sender = keys[message.senderKey ?? -1];
    return sender !== undefined && !(sender.kind === "local" && parameters.includes(sender.local));
  }
  const senders = sendersOf(protocol, message, true);
  return senders.length > 1 || senders.some(({ sort }) => sort);
}

/** Hearing fewer of the messages could make the rule do something that it cannot do here. */
const readsEverythingSent = (protocol: Protocol, action: Action): boolean =>
  runsCommands(action) &&
  !action.interrupts &&
  channelReads(action).some(
    (read) =>
      !isMonotone(read.sense) &&
      !read.isCheck &&
      !read.isWithinQuorum &&
      (read.isExtreme || spansSenders(protocol, action, read)),
  );

export function basisOf(instance: Instance): Basis {
  const { actions, tables, counted } = instance.protocol;
  const bound = (amount: Expr): Bound => ({ limit: instance.constant(amount), written: quote(amount) });
  const messages = tables.filter((table): table is Message => table.kind === "message");
  const drifts = new Map(
    timersOf(instance.protocol).flatMap(({ role, timer }) =>
      role && timer ? [[role.name, timer.drift] as const] : [],
    ),
  );
  // The resets between different roles share their connection's budget.
  const budgeted = actions.filter(
    (action) => !action.connection || action === actions.find(({ connection }) => connection === action.connection),
  );
  return {
    faults: [
      ...budgeted.flatMap(({ fault, role, connection, allowance, interrupts }): Basis["faults"] => {
        const subject = (connection ?? role)?.name;
        return fault && subject && allowance && !interrupts
          ? [{ kind: FAULTS[fault].clause, subject, ...bound(allowance) }]
          : [];
      }),
      ...messages.flatMap((message): Basis["faults"] => {
        const { name: subject, duplicates, delivery } = message;
        // Without "up to", or where nothing tells copies apart, the bound is one that no rule can notice.
        const limit = duplicates?.place && counted.has(message) && bound(duplicates);
        return [
          ...(duplicates ? [{ kind: "duplicated", subject, ...limit } as const] : []),
          ...(delivery === "lossy" ? [{ kind: "lossy", subject } as const] : []),
        ];
      }),
    ],
    capacities: messages.flatMap(({ name, capacity, isPerLink }) =>
      capacity ? [{ message: name, ...bound(capacity), ...(isPerLink && { perLink: true as const }) }] : [],
    ),
    ...(drifts.size > 0 && { drifts: Array.from(drifts, ([role, drift]) => ({ role, ...bound(drift) })) }),
    readsEverythingSent: actions
      .filter((action) => readsEverythingSent(instance.protocol, action))
      .map(({ name }) => name),
  };
}
