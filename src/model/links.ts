/** A link leads from one sender to one receiver. It has a queue for each fifo message, and one for each connection. */
import { memoize } from "./collections.js";
import { presence, quantify, ref } from "./expressions.js";
import type { Expr, Local, Message } from "./protocol.js";

/** The name of a restart's choice of how much of a queue survives. */
export const KEPT = "(kept)";

/** The messages that wait in the same queues as this one, itself among them. */
export const queuedWith = memoize(
  (message: Message): readonly Message[] =>
    message.connection?.messages.filter(({ from, to }) => from === message.from && to === message.to) ?? [message],
);

/** The others of `queuedWith`. */
export const queuedBeside = memoize((message: Message): readonly Message[] =>
  queuedWith(message).filter((other) => other !== message),
);

/** The construct that puts the message in a queue, if any does. */
export function orderingOf({ connection, positionKey }: Message): string | undefined {
  return connection ? `the connection ${connection.name}` : positionKey === undefined ? undefined : '"fifo"';
}

/** Of a message's keys, those of its sender and its receiver. A role of one has none. */
export const linkOf = <Key>({ fieldCount, positionKey }: Message, keys: readonly Key[]): Key[] =>
  keys.slice(fieldCount, positionKey);

/** A queued message's place, from 1. */
export const positionOf = (keys: readonly number[]): number => keys[keys.length - 1];

/** The keys of any message on the link. */
export const onLink = <Key>({ keys, fieldCount }: Message, link: readonly Key[]): (Key | undefined)[] =>
  keys.map((_, at) => link[at - fieldCount]);

/** The same, with a new local for each key that is open. With `position`, only that place in the queue matches. */
export function linkPattern(message: Message, link: readonly Expr[], position?: Expr): { open: Local[]; keys: Expr[] } {
  const open: Local[] = [];
  const keys = onLink(message, position ? [...link, position] : link).map(
    (key, at) => key ?? ref(open[open.push({ ...message.keys[at] }) - 1]),
  );
  return { open, keys };
}

/** Whether one of these messages is on the link, or at that place in its queue. */
export function isOnLink(message: Message, link: readonly Expr[], position?: Expr): Expr {
  const { open, keys } = linkPattern(message, link, position);
  return quantify("exists", open, presence({ message, keys }));
}
