/** What a verdict rests on: the faults, the capacities and the reading of quorums that the model declares. */
import type { Instance } from "../model/instance.js";
import { quote } from "../model/print.js";
import type { Action, Expr, Message } from "../model/protocol.js";
import type { Basis, Bound } from "../model/result.js";
import { channelReads } from "./monotonicity.js";

/** Hearing fewer of the messages could make the rule do something that it cannot do here. */
const readsEverythingSent = (action: Action): boolean =>
  !action.fault &&
  channelReads(action).some(({ sense, isWithinQuorum, isCheck }) => sense !== "needs" && !isCheck && !isWithinQuorum);

export function basisOf(instance: Instance): Basis {
  const { actions, tables, counted } = instance.protocol;
  const bound = (amount: Expr): Bound => ({ limit: instance.constant(amount), written: quote(amount) });
  const messages = tables.filter((table): table is Message => table.kind === "message");
  return {
    faults: [
      ...actions.flatMap(({ fault, role, allowance }): Basis["faults"] =>
        role && allowance
          ? [
              {
                kind: fault === "restart" ? "restarts" : fault === "crash" ? "crashes" : "byzantine",
                subject: role.name,
                ...bound(allowance),
              },
            ]
          : [],
      ),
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
    capacities: messages.flatMap(({ name, capacity }) => (capacity ? [{ message: name, ...bound(capacity) }] : [])),
    readsEverythingSent: actions.filter(readsEverythingSent).map(({ name }) => name),
  };
}
