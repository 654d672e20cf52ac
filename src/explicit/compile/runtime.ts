/**
 * What compiled code calls. A sparse channel is one handle: that of its messages' handles, sorted, with one for each
 * copy. So a state is a short vector, however many messages its types allow.
 */
import { linkOf } from "../../model/links.js";
import { pool } from "../../model/pool.js";
import type { Local, Message, Type } from "../../model/protocol.js";
import type { LocalValue } from "../../model/trace.js";
import { compareAll, pack, unpack } from "../../model/values.js";

/** Remembers recent results of a function of two handles. Forgetting one only costs time, so it never grows. */
export class PairCache {
  private readonly entries: Int32Array;
  private readonly shift: number;
  private readonly compute: (a: number, b: number) => number;

  constructor(bits: number, compute: (a: number, b: number) => number) {
    this.entries = new Int32Array(4 << bits);
    this.shift = 32 - bits;
    this.compute = compute;
  }

  get(a: number, b: number): number {
    const { entries } = this;
    const at = (Math.imul(Math.imul(a, 0x9e3779b1) ^ b, 0x85ebca6b) >>> this.shift) << 2;
    if (entries[at] === a && entries[at + 1] === b && entries[at + 3] === 1) return entries[at + 2];
    const result = this.compute(a, b);
    entries[at] = a;
    entries[at + 1] = b;
    entries[at + 2] = result;
    entries[at + 3] = 1;
    return result;
  }
}

const bitsOf = (mask: number): number[] => [...Array(32).keys()].filter((bit) => (mask >> bit) & 1);

/** The choices that one run of a rule has made. The rule runs again for each other way to make them. */
export class Trail {
  /** The options of each choice, one after another. */
  readonly values: number[] = [];
  private top = 0;
  private readonly choices: { start: number; end: number; at: number; locals: readonly Local[] }[] = [];
  private made = 0;
  private depth = 0;

  /** Whether the rule has to list the options of its next choice. */
  get isNew(): boolean {
    return this.depth === this.made;
  }

  offer(value: number): void {
    this.values[this.top++] = value;
  }

  /** Where the present option's values for the locals start, or -1 if the choice has none. */
  take(locals: readonly Local[]): number {
    const { choices, depth } = this;
    if (depth === this.made) {
      const start = depth === 0 ? 0 : choices[depth - 1].end;
      choices[this.made++] = { start, end: this.top, at: start, locals };
    }
    const choice = choices[this.depth++];
    return choice.at < choice.end ? choice.at : -1;
  }

  /** What the rule has chosen so far, as the interpreter writes it. */
  chosen(): Map<Local, LocalValue> {
    const chosen = new Map<Local, LocalValue>();
    for (const { at, locals } of this.choices.slice(0, this.depth)) {
      for (const [offset, local] of locals.entries()) {
        const value = this.values[at + offset];
        const earlier = (): number[] => unpack((chosen.get(local) as number | undefined) ?? 0);
        chosen.set(local, local.isSet ? bitsOf(value) : local.repeats ? pack([...earlier(), value]) : value);
      }
    }
    return chosen;
  }

  /** Whether there is another way. If not, the trail is ready for the next rule. */
  advance(): boolean {
    this.depth = 0;
    for (; this.made > 0; this.made--) {
      const choice = this.choices[this.made - 1];
      choice.at += choice.locals.length;
      if (choice.at < choice.end) return true;
      this.top = choice.start;
    }
    return false;
  }
}

let scratch = new Int32Array(64);

/** Copies a handle's items into the scratch array, which then has room for `extra` more. Returns their number. */
function load(handle: number, extra: number): number {
  const { data } = pool();
  const length = data[handle];
  if (length + extra > scratch.length) scratch = new Int32Array(2 * (length + extra));
  for (let at = 0; at < length; at++) scratch[at] = data[handle + 1 + at];
  return length;
}

function inserted(channel: number, message: number, isCounted: boolean): number {
  const length = load(channel, 1);
  let at = length;
  for (; at > 0 && scratch[at - 1] > message; at--) scratch[at] = scratch[at - 1];
  if (!isCounted && at > 0 && scratch[at - 1] === message) return channel;
  scratch[at] = message;
  return pool().intern(scratch, length + 1);
}

function removed(channel: number, message: number): number {
  const length = load(channel, 0);
  const at = scratch.indexOf(message);
  return pool().intern(scratch.copyWithin(at, at + 1, length), length - 1);
}

/** Puts a message into its queue, or takes it out, and moves the later ones along. Its last key is its place. */
function requeued({ fieldCount }: Message, channel: number, message: number, step: 1 | -1): number {
  const keys = unpack(message);
  const last = keys.length - 1;
  const isAlongside = (other: number[]): boolean =>
    other.every((key, at) => at < fieldCount || at === last || key === keys[at]);
  const others = unpack(channel)
    .filter((other) => step > 0 || other !== message)
    .map(unpack);
  const place = keys[last] || others.filter(isAlongside).length + 1;
  for (const other of others) if (isAlongside(other) && other[last] >= place) other[last] += step;
  if (step > 0) others.push(keys.with(last, place));
  return pack(others.map(pack).sort((a, b) => a - b));
}

/** Gives each message on a link the place that `move` names, or drops it if that is 0. */
function moved(message: Message, channel: number, link: number[], move: (place: number) => number): number {
  const kept = unpack(channel).flatMap((handle) => {
    const keys = unpack(handle);
    if (linkOf(message, keys).some((key, at) => key !== link[at])) return handle;
    const place = move(keys[keys.length - 1]);
    return place === 0 ? [] : pack(keys.with(-1, place));
  });
  return pack(kept.sort((a, b) => a - b));
}

const CHANNEL_CACHE_BITS = 14;

/**
 * Each takes a channel and a handle. "add" and "remove" take a message. "advance" takes a link whose first message, of
 * another channel, has gone. "cut" takes a link, followed by the number of places to keep.
 */
export type ChannelOperation = "add" | "remove" | "advance" | "cut";

function meaningOf(
  operation: ChannelOperation,
  message: Message,
  isCounted: boolean,
): (a: number, b: number) => number {
  const isQueue = message.positionKey !== undefined;
  switch (operation) {
    case "add":
      // Over a connection, the sender has found the end of the queue.
      return isQueue && !message.connection
        ? (a, b) => requeued(message, a, b, 1)
        : (a, b) => inserted(a, b, isCounted);
    case "remove":
      return isQueue ? (a, b) => requeued(message, a, b, -1) : removed;
    case "advance":
      return (a, b) => moved(message, a, unpack(b), (place) => place - 1);
    case "cut":
      return (a, b) => {
        const link = unpack(b);
        const keep = link.pop() as number;
        return moved(message, a, link, (place) => (place > keep ? 0 : place));
      };
  }
}

export function channelOperations(message: Message, isCounted: boolean): (operation: ChannelOperation) => PairCache {
  const caches: Partial<Record<ChannelOperation, PairCache>> = {};
  return (operation) => {
    caches[operation] ??= new PairCache(CHANNEL_CACHE_BITS, meaningOf(operation, message, isCounted));
    return caches[operation];
  };
}

const LIST_CACHE_BITS = 12;

const concatenations = new PairCache(LIST_CACHE_BITS, (left, right) => {
  const { data } = pool();
  const length = load(left, data[right]);
  for (let at = 0; at < data[right]; at++) scratch[length + at] = data[right + 1 + at];
  return pool().intern(scratch, length + data[right]);
});

export const concat = (left: number, right: number): number => concatenations.get(left, right);

const prefixes = new PairCache(LIST_CACHE_BITS, (list, length) => {
  load(list, 0);
  return pool().intern(scratch, length);
});

export function slice(list: number, from: number, to: number): number {
  const length = pool().data[list];
  if (from <= 1) return to >= length ? list : prefixes.get(list, Math.max(0, to));
  const end = Math.min(to, load(list, 0));
  return end < from ? 0 : pool().intern(scratch.copyWithin(0, from - 1, end), end - from + 1);
}

export function replace(list: number, position: number, item: number): number {
  const length = load(list, 0);
  if (position >= 1 && position <= length) scratch[position - 1] = item;
  return pool().intern(scratch, length);
}

/** Keys and values in turn, with distinct keys and no value 0. */
export function toMap(entries: number[]): number {
  for (let next = 2; next < entries.length; next += 2) {
    for (let at = next; at > 0 && entries[at - 2] > entries[at]; at -= 2)
      [entries[at - 2], entries[at - 1], entries[at], entries[at + 1]] = [
        entries[at],
        entries[at + 1],
        entries[at - 2],
        entries[at - 1],
      ];
  }
  return pool().intern(entries);
}

/** Sorts rows of values that are laid one after another. */
export function sortRows(values: number[], types: readonly Type[]): number[] {
  const rows = Array.from({ length: values.length / types.length }, (_, at) =>
    values.slice(at * types.length, (at + 1) * types.length),
  );
  return rows.sort((a, b) => compareAll((at) => types[at], a, b)).flat();
}
