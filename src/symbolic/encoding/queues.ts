/** Queues as circuits. A cell says whether a certain message is at a certain place in its queue. */

import { groupBy, uniqueBy } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { linkOf, positionOf, queuedWith } from "../../model/links.js";
import type { Message } from "../../model/protocol.js";
import { FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Encoder } from "./encoder.js";
import { constant } from "./values.js";

/** A cell's keys, and whether the message is there. */
export type Place = [keys: number[], isTaken: Literal];

const isThere = (encoder: Encoder, message: Message, keys: number[]): Literal =>
  encoder.isFilled(message, encoder.instance.cellOf(message, keys));

/** The messages of one channel that may be on the link. */
export const possiblyOn = (encoder: Encoder, message: Message, link: readonly number[]): number[][] =>
  encoder.possibleMessages(message).filter((keys) => `${linkOf(message, keys)}` === `${link}`);

export function holdsAtMost(encoder: Encoder, message: Message, link: readonly number[], most: number): Literal {
  const held = possiblyOn(encoder, message, link).map((keys) =>
    encoder.read(message, encoder.instance.cellOf(message, keys)),
  );
  return encoder.values.atMost(held, [constant(most)]);
}

/** The new contents of the places that change when the queue closes up over, or makes way at, the place `from`. */
export function shifted(encoder: Encoder, message: Message, link: number[], from: number, step: 1 | -1): Place[] {
  const moving = possiblyOn(encoder, message, link).filter((other) => positionOf(other) >= from);
  const touched = moving
    .flatMap((other) => [other, other.with(-1, positionOf(other) + step)])
    .filter((other) => positionOf(other) >= from);
  return touched.map((target) => {
    const source = positionOf(target) - step;
    return [target, source < from ? FALSE : isThere(encoder, message, target.with(-1, source))];
  });
}

/** What changes in each channel of the queue, and when, as one of the cells is taken. Its fields make no difference. */
export function closedUp(
  encoder: Encoder,
  message: Message,
  taken: readonly [cell: number, when: Literal][],
): [Message, Place[], when: Literal][] {
  const placeOf = (cell: number): number[] => encoder.instance.keysOf(message, cell).slice(message.fieldCount);
  return [...groupBy(taken, ([cell]) => placeOf(cell).join()).values()].flatMap((alike) => {
    const [place, when] = [placeOf(alike[0][0]), encoder.circuit.any(alike.map(([, literal]) => literal))];
    return queuedWith(message).map((each): [Message, Place[], Literal] => [
      each,
      shifted(encoder, each, place.slice(0, -1), positionOf(place), -1),
      when,
    ]);
  });
}

export function requireShortQueue({ name, capacity, connection }: Message, length: number): void {
  if (length > LIMITS.copies && (connection || !capacity))
    throw new LimitError(
      `a queue of ${name} may have more than ${LIMITS.copies} messages: give it a ${capacity ? "smaller " : ""}capacity`,
    );
}

/** For each place in the link's queue, whether each of the messages that may be there is. */
function placesOf(encoder: Encoder, message: Message, link: readonly number[]): Map<number, Literal[]> {
  const places = new Map<number, Literal[]>();
  for (const each of queuedWith(message))
    for (const keys of possiblyOn(encoder, each, link)) {
      const held = isThere(encoder, each, keys);
      if (!places.get(positionOf(keys))?.push(held)) places.set(positionOf(keys), [held]);
    }
  return places;
}

/** Each place that could be the one after the end of the queue, and when it is. */
export function endsOf(encoder: Encoder, message: Message, keys: number[]): Place[] {
  const { circuit } = encoder;
  const places = placesOf(encoder, message, linkOf(message, keys));
  const isTaken = (position: number): Literal => (position === 0 ? TRUE : circuit.any(places.get(position) ?? []));
  const longest = Math.max(0, ...places.keys());
  requireShortQueue(message, longest + 1);
  return Array.from({ length: longest + 1 }, (_, length) => [
    keys.with(-1, length + 1),
    circuit.and(isTaken(length), not(isTaken(length + 1))),
  ]);
}

/** The links on which a message of the channel may be. */
export const possibleLinks = (encoder: Encoder, message: Message): number[][] =>
  uniqueBy(
    encoder.possibleMessages(message).map((keys) => linkOf(message, keys)),
    String,
  );

/** Each queue that may hold the message has one message at each place, up to its length. */
export function areQueues(encoder: Encoder, message: Message): Literal {
  const { circuit } = encoder;
  return circuit.all(
    possibleLinks(encoder, message).flatMap((link) => {
      const places = placesOf(encoder, message, link);
      return [...places].flatMap(([position, held]) => [
        circuit.atMost(1, held),
        position > 1 ? circuit.implies(circuit.any(held), circuit.any(places.get(position - 1) ?? [])) : TRUE,
      ]);
    }),
  );
}
