/** Says how a step of the reference interpreter differs from a line. */
import { fits } from "../../model/domains.js";
import type { Instance } from "../../model/instance.js";
import type { Type } from "../../model/protocol.js";
import { type State, showAddressed, showBriefly, type TraceMessage } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { contentsOf } from "../../semantics/channels.js";
import {
  cellName,
  describeBindings,
  describeMessage,
  messageName,
  processName,
  wholeValue,
} from "../../semantics/describe.js";
import { evaluate } from "../../semantics/evaluate.js";
import type { Transition } from "../../semantics/interpreter.js";
import { toValue } from "../../semantics/spelling.js";
import type { Event, LoggedMessage } from "../logs/events.js";
import { inspects, isAddressedTo, isDescribedBy, unpairedSends } from "./matching.js";

/** With just the parts that are known. */
export function describeLogged({ message, keys, to }: Omit<LoggedMessage, "id">): TraceMessage {
  const known = message.keys
    .slice(0, message.fieldCount)
    .flatMap((key, at) => (keys[at] === undefined ? [] : [[key, keys[at]] as const]));
  const [sender, receiver] = [message.senderKey, message.receiverKey].map((key) => keys[key ?? -1]);
  const addressee = to?.name ?? (message.to && receiver && processName(message.to, receiver));
  return {
    name: messageName(message),
    fields: describeBindings(known),
    ...(message.from && sender && { from: processName(message.from, sender) }),
    ...(addressee && { to: addressee }),
  };
}

const showSent = ({ from: _, ...message }: TraceMessage): string => showAddressed(message);

/** `source` is who gave the line, such as "the log". */
export function valueDifference(subject: string, type: Type, held: number, logged: number, source: string): string[] {
  if (held === logged) return [];
  const [ours, theirs] = [toValue(type, held), toValue(type, logged)];
  return [`${subject} = ${showBriefly(ours, theirs)}, but ${source} has ${showBriefly(theirs, ours)}`];
}

export function sendDifferences(
  logged: readonly LoggedMessage[],
  effects: Parameters<typeof unpairedSends>[1],
  source: string,
): string[] {
  const { extra, missing } = unpairedSends(logged, effects);
  const [ours, theirs] = [missing && showSent(describeMessage(missing)), extra && showSent(describeLogged(extra))];
  if (ours) return [`sends ${ours}, but ${source} ${theirs ? `has ${theirs}` : "does not"}`];
  if (!extra) return [];
  const isRepeated = effects.sent.some((each) => isDescribedBy(extra, each));
  return [
    `sends ${isRepeated ? "fewer copies of" : "no"} ${theirs}${isRepeated ? ` than ${source}` : `, but ${source} does`}`,
  ];
}

function receiptDifferences(
  instance: Instance,
  before: State,
  { move, received }: Transition,
  { observed, process }: Event,
  source: string,
): string[] {
  const logged = observed?.received;
  if (!logged) return [];
  const inspected = inspects(move.action, logged.message) ? contentsOf(instance, before, logged.message) : [];
  if (
    (received ? [received] : inspected).some(
      (each) => isDescribedBy(logged, each) && (received || isAddressedTo(each, process)),
    )
  )
    return [];
  const ours = received
    ? showAddressed(describeMessage(received))
    : inspected.length > 0
      ? "no such message"
      : "nothing";
  return [`receives ${ours}, but ${source} has ${showAddressed(describeLogged(logged))}`];
}

/** Each as the end of a sentence about the step. */
export function differences(
  instance: Instance,
  before: State,
  next: Transition,
  event: Event,
  source: string,
): string[] {
  const { process, state, observed } = event;
  const { sent, changes = [], queries = [] } = observed ?? {};
  const after = { instance, state: next.state };
  return [
    ...state.flatMap(([variable, logged]) => {
      const held = wholeValue(instance, next.state, variable, process.member);
      return valueDifference(`leaves ${variable.name}`, wholeType(variable), held, logged, source);
    }),
    ...queries.flatMap(([{ text, self, expr, type }, logged]) => {
      const held = evaluate(expr, after, new Map(self ? [[self, process.member[0]]] : []));
      return valueDifference(`leaves ${text}`, type, held, logged, source);
    }),
    ...changes.flatMap(({ variable, keys, before: old, after: logged }) => {
      const [name, type] = [cellName(variable, keys), wholeType(variable, keys.length)];
      if (!keys.every((key, at) => fits(instance, variable.keys[at].type, key))) return [`has no ${name} to change`];
      const [was, is] = [before, next.state].map((each) => wholeValue(instance, each, variable, keys));
      return [
        ...valueDifference(`finds ${name}`, type, was, old ?? was, source),
        ...valueDifference(`leaves ${name}`, type, is, logged, source),
      ];
    }),
    ...receiptDifferences(instance, before, next, event, source),
    ...(sent ? sendDifferences(sent, { sent: next.sent, withheld: next.dropped ?? [] }, source) : []),
  ];
}
