/** Fifo channels as circuits. A cell says whether a certain message is at a certain place in its queue. */
import { groupBy } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Message } from "../../model/protocol.js";
import { FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Encoder } from "./encoder.js";

/** A cell's keys, and whether the message is there. */
export type Place = [keys: number[], isTaken: Literal];

const positionOf = (keys: number[]): number => keys[keys.length - 1];
const linkOf = ({ fieldCount }: Message, keys: number[]): string => keys.slice(fieldCount, -1).join();

const isThere = (encoder: Encoder, message: Message, keys: number[]): Literal =>
  encoder.isFilled(message, encoder.instance.cellOf(message, keys));

const queueOf = (encoder: Encoder, message: Message, keys: number[]): number[][] =>
  encoder.possibleMessages(message).filter((other) => linkOf(message, other) === linkOf(message, keys));

/** The new contents of the places that change when the queue closes up over, or makes way at, the place in `keys`. */
export function shifted(encoder: Encoder, message: Message, keys: number[], step: 1 | -1): Place[] {
  const from = positionOf(keys);
  const moving = queueOf(encoder, message, keys).filter((other) => positionOf(other) >= from);
  const touched = moving
    .flatMap((other) => [other, other.with(-1, positionOf(other) + step)])
    .filter((other) => positionOf(other) >= from);
  return touched.map((target) => {
    const source = positionOf(target) - step;
    return [target, source < from ? FALSE : isThere(encoder, message, target.with(-1, source))];
  });
}

export function requireShortQueue({ name, capacity }: Message, length: number): void {
  if (length > LIMITS.copies && !capacity)
    throw new LimitError(`a queue of ${name} may have more than ${LIMITS.copies} messages: give it a capacity`);
}

/** Each place that could be the one after the end of the queue, and when it is. */
export function endsOf(encoder: Encoder, message: Message, keys: number[]): Place[] {
  const { circuit } = encoder;
  const byPosition = groupBy(queueOf(encoder, message, keys), positionOf);
  const isTaken = (position: number): Literal =>
    position === 0
      ? TRUE
      : circuit.any((byPosition.get(position) ?? []).map((other) => isThere(encoder, message, other)));
  const longest = Math.max(0, ...byPosition.keys());
  requireShortQueue(message, longest + 1);
  return Array.from({ length: longest + 1 }, (_, length) => [
    keys.with(-1, length + 1),
    circuit.and(isTaken(length), not(isTaken(length + 1))),
  ]);
}

/** Each queue has one message at each place, up to its length. */
export function areQueues(encoder: Encoder, message: Message): Literal {
  const { circuit } = encoder;
  const links = groupBy(encoder.possibleMessages(message), (keys) => linkOf(message, keys));
  return circuit.all(
    [...links.values()].flatMap((queue) => {
      const places = groupBy(queue, positionOf);
      const held = (position: number): Literal[] =>
        (places.get(position) ?? []).map((keys) => isThere(encoder, message, keys));
      return [...places.keys()].flatMap((position) => [
        circuit.atMost(1, held(position)),
        position > 1 ? circuit.implies(circuit.any(held(position)), circuit.any(held(position - 1))) : TRUE,
      ]);
    }),
  );
}
