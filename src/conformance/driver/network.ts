/** The code's messages that are on their way, kept in step with the model's channels. */

import { groupBy, memoize, sum, uniqueBy } from "../../model/collections.js";
import type { Instance } from "../../model/instance.js";
import { linkOf, onLink, positionOf, queuedWith } from "../../model/links.js";
import type { Message } from "../../model/protocol.js";
import type { Envelope } from "../../semantics/channels.js";
import type { Actors } from "../logs/actors.js";
import { type LoggedMessage, openReading, type Process, type Reading } from "../logs/events.js";
import { BadLine, shown } from "../logs/fields.js";
import { receiving } from "../logs/readings.js";
import { mayCoincide, type Pattern } from "../machine/memory.js";
import type { Effects } from "../machine/rules.js";
import type { Store } from "../machine/store.js";
import type { Candidate } from "../simulation/guide.js";
import { isAddressedTo, isDescribedBy } from "../validation/matching.js";
import { type ChannelRules, channelRulesOf } from "./channels.js";
import type { Sending } from "./schedule.js";

/** A message on its way to one process. */
export interface Packet extends Candidate {
  sending: Sending;
  /** Names its queue, if it is in one. */
  queue: string | undefined;
  /** How often it can still be delivered. */
  copies: number;
  /** The code has had it, and the model has not taken it from its queue. */
  isIgnored: boolean;
  deliveries: number;
  /** It has no receiver, and another process has had it. */
  isSeenElsewhere?: boolean;
}

const queueOf = (message: Message, keys: readonly (number | undefined)[]): string | undefined =>
  message.positionKey === undefined ? undefined : `${queuedWith(message)[0].id} ${linkOf(message, keys)}`;

export const anywhereInQueue = ({ message, keys }: Pick<LoggedMessage, "message" | "keys">): Pattern =>
  message.positionKey === undefined ? keys : keys.with(message.positionKey, undefined);

export class Network {
  /** In the order in which they were sent. */
  packets: Packet[] = [];
  /** Over all runs: the kinds of message of which one has had an id, and those of which one for another process has had none. */
  readonly named = new Set<Message>();
  readonly unnamed = new Set<Message>();
  readonly rulesFor: (message: Message) => ChannelRules;
  /** What code may handle without being given it just then: what it has put aside, and what need not cross the network. */
  private held: (Pick<LoggedMessage, "message" | "keys"> & { process?: Process })[] = [];
  private readonly actors: Actors;
  private store!: Store;

  constructor(instance: Instance, actors: Actors) {
    this.actors = actors;
    this.rulesFor = memoize((message) => channelRulesOf(instance, actors.all, message));
  }

  begin(store: Store): void {
    this.store = store;
    this.packets = [];
    this.held = [];
  }

  hold(message: Pick<LoggedMessage, "message" | "keys">, process?: Process): void {
    this.held.push({ message: message.message, keys: anywhereInQueue(message), ...(process && { process }) });
  }

  isHeld(message: Message, keys: Pattern, process: Process): boolean {
    return this.held.some(
      (each) => each.message === message && (each.process ?? process) === process && mayCoincide(each.keys, keys),
    );
  }

  /** `logged` are the code's messages from one step. With `isCertain`, the model's fill in what they leave out. */
  post(logged: readonly LoggedMessage[], { sent }: Effects, from: Process, sentBy: number, isCertain: boolean): void {
    for (const [ordinal, each] of logged.entries()) {
      const { message, id } = each;
      const twins = sent.filter((envelope) => isDescribedBy(each, envelope));
      if (id !== undefined) this.named.add(message);
      else if (each.to !== from) this.unnamed.add(message);
      if (id === undefined || twins.some((envelope) => message.to && isAddressedTo(envelope, from))) this.hold(each);
      if (id === undefined || twins.length === 0) continue;
      const keys = each.keys.map((given, at) => {
        const key = twins[0].keys[at];
        const isKnown = (isCertain || at >= message.fieldCount) && twins.every(({ keys }) => keys[at] === key);
        if (at !== message.positionKey) return given ?? (isKnown ? key : undefined);
        return this.rulesFor(message).isOnlyInspected ? undefined : 1;
      });
      const receiver = keys[message.receiverKey ?? -1];
      if (message.to?.sort && receiver === undefined) throw new BadLine(`${message.name} needs a "to"`);
      const to = each.to ?? (message.to && this.actors.processOf(message.to, receiver ? [receiver] : []));
      const sending = { message, keys, to, id, sentBy, ordinal };
      const isTaken = ({ sending: other, process }: Packet): boolean =>
        other.id === id && process === (to ?? process) && (other.message !== message || !mayCoincide(other.keys, keys));
      if (this.packets.some(isTaken))
        throw new BadLine(
          `the id ${shown(id)} already names another message on its way there; ids must differ across all nodes`,
        );
      for (const process of to ? [to] : this.rulesFor(message).readers)
        this.packets.push(this.packet(sending, from, process));
    }
  }

  private packet(sending: Sending, from: Process, process: Process): Packet {
    const { message, keys, to } = sending;
    const readings = this.rulesFor(message).handlers.flatMap((action): Reading[] =>
      action.role === process.role ? [receiving(openReading(action, process), sending)] : [],
    );
    // Code does not expect to hear its own broadcast, unless the model does something with it.
    const isAlwaysPossible = to !== undefined || process !== from || readings.length === 0;
    const queue = queueOf(message, keys);
    return {
      sending,
      process,
      from,
      kind: -1 - message.id,
      readings,
      isAlwaysPossible,
      queue,
      copies: 1,
      isIgnored: false,
      deliveries: 0,
    };
  }

  /** Whether the model still has it, and has it first if it is in a queue. */
  isAtHand(packet: Packet): boolean {
    const { sending, queue } = packet;
    const isAhead = (other: Packet): boolean => other.queue === queue && other.process === packet.process;
    if (queue !== undefined && this.packets.find(isAhead) !== packet) return false;
    // Nothing else can have taken a message that is addressed and has no queue.
    return (sending.message.to && queue === undefined) || this.store.matching(sending.message, sending.keys).length > 0;
  }

  isInModel(wanted: Pick<LoggedMessage, "message" | "keys">): boolean {
    return this.store.matching(wanted.message, anywhereInQueue(wanted)).length > 0;
  }

  /** The packet that an entry of another run, or of a file, most likely means. With `mayWait`, it need not be at hand. */
  find(wanted: Sending, process: Process, mayWait: boolean): Packet | undefined {
    const [sender, keys] = [wanted.message.senderKey ?? -1, anywhereInQueue(wanted)];
    const likeness = ({ sending }: Packet): number => {
      if (sending === wanted) return Infinity;
      const isAlike = Number(mayCoincide(keys, sending.keys));
      if (wanted.sentBy === undefined) return isAlike * (1 + Number(sending.id === wanted.id));
      return isAlike + (sending.sentBy === wanted.sentBy ? 2 + Number(sending.ordinal === wanted.ordinal) / 2 : 0);
    };
    let best: Packet | undefined;
    for (const packet of this.packets) {
      const { message, keys: held } = packet.sending;
      if (packet.process !== process || message !== wanted.message || held[sender] !== (keys[sender] ?? held[sender]))
        continue;
      if ((mayWait || this.isAtHand(packet)) && (!best || likeness(packet) >= likeness(best))) best = packet;
    }
    return best;
  }

  remove(packet: Packet): void {
    const at = this.packets.indexOf(packet);
    if (at >= 0) this.packets.splice(at, 1);
  }

  /** A message with no receiver is on its way to several processes, but the model has only the one. */
  private siblingsOf(packet: Packet): Packet[] {
    const { message, keys, sentBy } = packet.sending;
    const isSame = ({ sending, process }: Packet): boolean =>
      process !== packet.process &&
      sending.message === message &&
      sending.sentBy === sentBy &&
      `${sending.keys}` === `${keys}`;
    return message.to ? [] : uniqueBy(this.packets.filter(isSame), ({ process }) => process);
  }

  private changeCopies(packets: readonly Packet[], change: number): void {
    for (const packet of packets) {
      packet.copies += change;
      packet.isIgnored &&= change > 0;
      if (packet.copies === 0) this.remove(packet);
    }
  }

  noteFault(packet: Packet, kind: "duplicate" | "drop"): void {
    this.changeCopies([packet, ...this.siblingsOf(packet)], kind === "duplicate" ? 1 : -1);
  }

  /** With its place, if it is in a queue. */
  keysInModel(packet: Packet): Pattern {
    if (!this.waitsForReceipt(packet)) return packet.sending.keys;
    const queue = this.packets.filter((other) => other.queue === packet.queue && other.process === packet.process);
    return packet.sending.keys.with(-1, 1 + sum(queue.slice(0, queue.indexOf(packet)).map(({ copies }) => copies)));
  }

  /** Such a packet keeps its place until the model takes the message. */
  private waitsForReceipt({ queue, sending }: Packet): boolean {
    return queue !== undefined && !this.rulesFor(sending.message).isOnlyInspected;
  }

  /** With `isTaken`, the code has answered with a step that consumes it. */
  noteDelivery(packet: Packet, isTaken: boolean): void {
    packet.deliveries++;
    for (const sibling of this.siblingsOf(packet)) sibling.isSeenElsewhere = true;
    if (this.waitsForReceipt(packet)) packet.isIgnored = true;
    else if (!this.rulesFor(packet.sending.message).isRepeatable)
      this.changeCopies([packet, ...(isTaken ? this.siblingsOf(packet) : [])], -1);
  }

  /** A rule of the model has taken this message, perhaps without a delivery. */
  noteReceipt(received: Envelope): void {
    const queue = queueOf(received.message, received.keys);
    const first = queue === undefined ? undefined : this.packets.find((packet) => packet.queue === queue);
    if (first && isDescribedBy(first.sending, received)) this.changeCopies([first, ...this.siblingsOf(first)], -1);
    if (queue !== undefined || this.store.read(received.message, received.keys) > 0) return;
    const isGone = ({ sending }: Packet): boolean => isDescribedBy(sending, received) && !this.isInModel(sending);
    if (this.packets.some(isGone)) this.packets = this.packets.filter((packet) => !isGone(packet));
  }

  /** What code has had can be lost only if it shows that the code threw it away. */
  canDrop({ sending: { message }, deliveries, isIgnored, isSeenElsewhere }: Packet): boolean {
    const { lose, isInspected } = this.rulesFor(message);
    return lose !== undefined && ((deliveries === 0 && !isSeenElsewhere) || (isIgnored && !isInspected));
  }

  /** After a restart or a reset, keeps just those packets of each connection that the model's queue still has ahead of what the step `sent`. */
  followCuts(sent: readonly Envelope[]): void {
    const connected = this.packets.filter(({ sending }) => sending.message.connection);
    for (const packets of groupBy(connected, ({ queue }) => queue).values()) {
      const { message: first, keys: firstKeys } = packets[0].sending;
      const left = queuedWith(first)
        .filter(({ isNotice }) => !isNotice)
        .flatMap((message) =>
          this.store.matching(message, onLink(message, linkOf(first, firstKeys))).map((keys) => ({ message, keys })),
        )
        .sort((a, b) => positionOf(a.keys) - positionOf(b.keys));
      const fresh = sent.filter(
        ({ message, keys }) => !message.isNotice && queueOf(message, keys) === packets[0].queue,
      );
      left.splice(Math.max(0, left.length - fresh.length));
      for (const packet of packets)
        if (left.length > 0 && isDescribedBy(packet.sending, { ...left[0], keys: left[0].keys.with(-1, 1) }))
          left.shift();
        else this.remove(packet);
    }
  }
}
