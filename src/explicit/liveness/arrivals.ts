/** The parts of what failed senders left in a packed state that may never arrive. */

import { type Doubt, isHeard } from "../../analysis/fairness.js";
import type { ChannelRead } from "../../analysis/monotonicity.js";
import { groupBy, memoize } from "../../model/collections.js";
import { ref } from "../../model/expressions.js";
import type { Slot } from "../../model/grounding.js";
import { linkOf, queuedWith } from "../../model/links.js";
import type { Message } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import { type Layout, maskOf } from "../compile/layout.js";
import { type Condition, compileCondition } from "../compile/machine.js";

/** One copy of a message. `id` is its cell, or in a sparse channel its handle. */
interface Copy {
  message: Message;
  keys: readonly number[];
  id: number;
}

/** With more parts than this, whether a step is due is left open. */
const MOST_PARTS = 4096;

/** Whether the slot's arguments let the read find the copy. Whatever is in a queue holds up the messages behind it. */
function mayFind({ action, args }: Slot, read: ChannelRead, { message, keys }: Copy): boolean {
  const first = message.positionKey === undefined ? 0 : message.fieldCount;
  return (
    read.message === message &&
    read.keys.every((key, at) => {
      const isBinding = key.kind === "local" && at >= first && at !== message.positionKey;
      return !isBinding || (args[action.parameters.indexOf(key.local)] ?? keys[at]) === keys[at];
    })
  );
}

/** Lists of which any tail may be missing: a queue, or the copies of one message. */
function linesOf(copies: readonly Copy[]): Copy[][] {
  const placeOf = ({ message, keys }: Copy): number => keys[message.positionKey ?? -1] ?? 0;
  const lineOf = ({ message, keys, id }: Copy): string =>
    `${queuedWith(message)[0].id}: ${message.positionKey === undefined ? id : linkOf(message, keys)}`;
  return [
    ...groupBy(
      copies.toSorted((a, b) => placeOf(a) - placeOf(b)),
      lineOf,
    ).values(),
  ];
}

export class Arrivals {
  private readonly layout: Layout;
  private readonly isHeard: (message: Message) => Condition;

  constructor(layout: Layout, doubt: Doubt) {
    this.layout = layout;
    this.isHeard = memoize((message: Message) =>
      compileCondition(layout, message.keys, isHeard(layout.instance.protocol, doubt, message, message.keys.map(ref))),
    );
  }

  private copiesIn(state: Int32Array, message: Message): Copy[] {
    const { instance, fields, isSparse } = this.layout;
    const { positions, width } = fields[message.id];
    if (isSparse(message)) return unpack(state[positions[0] >> 5]).map((id) => ({ message, keys: unpack(id), id }));
    const found: Copy[] = [];
    for (let id = 0; id < positions.length; id++)
      for (let left = (state[positions[id] >> 5] >>> positions[id]) & maskOf(width); left > 0; left--)
        found.push({ message, keys: instance.keysOf(message, id), id });
    return found;
  }

  /** Each part but the empty one, as far as the reads can tell, or `undefined` if there are too many. */
  missingParts(state: Int32Array, slot: Slot, reads: readonly ChannelRead[]): Copy[][] | undefined {
    const left = [...new Set(reads.map(({ message }) => message))].flatMap((message) => {
      const isHeard = this.isHeard(message);
      return this.copiesIn(state, message).filter(
        (copy) => !isHeard(state, copy.keys) && reads.some((read) => mayFind(slot, read, copy)),
      );
    });
    const lines = linesOf(left);
    if (lines.reduce((count, { length }) => count * (length + 1), 1) > MOST_PARTS) return undefined;
    let parts: Copy[][] = [[]];
    for (const line of lines)
      parts = parts.flatMap((part) => [part, ...line.map((_, from) => [...part, ...line.slice(from)])]);
    return parts.slice(1);
  }

  /** The state must hold the copies. */
  without(state: Int32Array, missing: readonly Copy[]): Int32Array {
    const rest = state.slice();
    for (const { message, id } of missing) {
      const { positions } = this.layout.fields[message.id];
      if (this.layout.isSparse(message)) {
        const held = unpack(rest[positions[0] >> 5]);
        rest[positions[0] >> 5] = pack(held.toSpliced(held.indexOf(id), 1));
      } else rest[positions[id] >> 5] -= 1 << positions[id];
    }
    return rest;
  }
}
