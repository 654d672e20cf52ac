/** What sending and receiving do to a channel. */

import { requireFewCopies, requireFewMessages } from "../model/channel-limits.js";
import { groupBy, sum } from "../model/collections.js";
import { LimitError } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import { linkOf, positionOf, queuedWith } from "../model/links.js";
import type { Message } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { compareAll } from "../model/values.js";

export interface Envelope {
  message: Message;
  keys: number[];
}

export const envelopeKey = ({ message, keys }: Envelope): string => `${message.id}:${keys}`;

/** The distinct messages in a channel, in the order of their keys. */
export function contentsOf(instance: Instance, state: State, message: Message): (Envelope & { copies: number })[] {
  const found: (Envelope & { copies: number })[] = [];
  for (const [cell, copies] of state[message.id].entries())
    if (copies > 0) found.push({ message, keys: instance.keysOf(message, cell), copies });
  return found.sort((a, b) => compareAll((at) => message.keys[at].type, a.keys, b.keys));
}

export const copiesOf = (instance: Instance, state: State, { message, keys }: Envelope): number =>
  state[message.id][instance.cellOf(message, keys)] ?? 0;

export function withCopies(instance: Instance, state: State, { message, keys }: Envelope, copies: number): State {
  const [old, cell] = [state[message.id], instance.cellFor(message, keys)];
  if (cell < 0)
    throw new LimitError(`a queue of ${message.name} has more than ${LIMITS.copies} messages: give it a capacity`);
  const cells = new Int32Array(Math.max(old.length, cell + 1));
  cells.set(old);
  cells[cell] = copies;
  if (cells.length > LIMITS.cells) requireFewMessages(message, cells.filter(Boolean).length);
  const end = instance.isOpenEnded(message) ? cells.findLastIndex(Boolean) + 1 : cells.length;
  return state.with(message.id, cells.subarray(0, end));
}

function contentsOn(instance: Instance, state: State, message: Message, link: readonly number[]) {
  return contentsOf(instance, state, message).filter(({ keys }) => `${linkOf(message, keys)}` === `${link}`);
}

/** Changes the queue that the envelope belongs in, which is listed from first to last. */
function requeued(
  instance: Instance,
  state: State,
  { message, keys }: Envelope,
  change: (queue: Envelope[]) => Envelope[],
): State {
  const queue = queuedWith(message)
    .flatMap((each): Envelope[] => contentsOn(instance, state, each, linkOf(message, keys)))
    .sort((a, b) => positionOf(a.keys) - positionOf(b.keys));
  const emptied = queue.reduce((now, each) => withCopies(instance, now, each, 0), state);
  return change(queue).reduce(
    (now, each, at) => withCopies(instance, now, { message: each.message, keys: each.keys.with(-1, at + 1) }, 1),
    emptied,
  );
}

export function withoutMessage(instance: Instance, state: State, envelope: Envelope): State {
  if (envelope.message.positionKey === undefined)
    return withCopies(instance, state, envelope, copiesOf(instance, state, envelope) - 1);
  return requeued(instance, state, envelope, (queue) => queue.toSpliced(positionOf(envelope.keys) - 1, 1));
}

/** Queue by queue, and in each from first to last. Those that have no place yet keep their order. */
export function inQueueOrder(envelopes: readonly Envelope[]): Envelope[] {
  const queues = groupBy(envelopes, ({ message, keys }) => `${queuedWith(message)[0].id}: ${linkOf(message, keys)}`);
  return [...queues.values()].flatMap((queue) => queue.sort((a, b) => positionOf(a.keys) - positionOf(b.keys)));
}

/** The messages of one channel that wait behind the first `keep` places of a queue. */
export function queuedBehind(
  instance: Instance,
  state: State,
  message: Message,
  link: readonly number[],
  keep: number,
): Envelope[] {
  return contentsOn(instance, state, message, link).filter((each) => positionOf(each.keys) > keep);
}

function hasRoom(instance: Instance, state: State, { message, keys }: Envelope): boolean {
  if (!message.capacity) return true;
  const held = message.isPerLink
    ? sum(contentsOn(instance, state, message, linkOf(message, keys)).map(({ copies }) => copies))
    : state[message.id].reduce((total, copies) => total + copies, 0);
  return held < instance.constant(message.capacity);
}

/** `undefined` if there is no room. */
export function withMessage(instance: Instance, state: State, envelope: Envelope): State | undefined {
  const { message } = envelope;
  if (!hasRoom(instance, state, envelope)) return undefined;
  if (message.positionKey !== undefined)
    return requeued(instance, state, envelope, (queue) =>
      queue.toSpliced((positionOf(envelope.keys) || queue.length + 1) - 1, 0, envelope),
    );
  const copies = instance.protocol.counted.has(message) ? copiesOf(instance, state, envelope) + 1 : 1;
  requireFewCopies(instance.protocol, message, copies);
  return withCopies(instance, state, envelope, copies);
}
