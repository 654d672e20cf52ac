/** What a model allows the network to do with each kind of message. */
import { struckMessage } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Message } from "../../model/protocol.js";
import type { Process } from "../logs/events.js";
import { inspects } from "../validation/matching.js";

export interface ChannelRules {
  handlers: Action[];
  /** Absent too where the model keeps no count of copies, since losing one would then lose those that have arrived. */
  lose: Action | undefined;
  duplicate: Action | undefined;
  /** It can be delivered again with no step of the model. */
  isRepeatable: boolean;
  /** A rule counts or inspects it, so code may have made use of it without an event. */
  isInspected: boolean;
  /** It is in a queue from which no rule ever takes anything, so that it need not be the first to be seen. */
  isOnlyInspected: boolean;
  /** If it has no receiver, the processes that can make something of it. */
  readers: Process[];
}

export function channelRulesOf(instance: Instance, processes: readonly Process[], message: Message): ChannelRules {
  const { actions, counted } = instance.protocol;
  const rules = actions.filter(({ fault }) => !fault);
  const handlers = rules.filter(({ receives }) => receives?.message === message);
  const [lose, duplicate] = (["lose", "duplicate"] as const).map((kind) =>
    actions.find((action) => struckMessage(action, kind) === message),
  );
  const isDuplicated = message.duplicates !== undefined && instance.constant(message.duplicates) > 1;
  const isReadBy = ({ role }: Process): boolean => rules.some((rule) => rule.role === role && inspects(rule, message));
  return {
    handlers,
    lose: counted.has(message) ? lose : undefined,
    duplicate,
    isRepeatable: message.persistent || (isDuplicated && !duplicate),
    isInspected: rules.some((rule) => inspects({ ...rule, receives: undefined }, message)),
    isOnlyInspected: message.positionKey !== undefined && !message.connection && handlers.length === 0,
    readers: message.to ? [] : processes.filter(isReadBy),
  };
}
