/** The code's messages that are on their way, kept in step with the model's channels. */
import { groupBy, memoize } from "../../model/collections.js";
import { struckMessage } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import { linkOf, onLink, positionOf, queuedWith } from "../../model/links.js";
import type { Action, Message } from "../../model/protocol.js";
import type { Envelope } from "../../semantics/channels.js";
import type { Actors } from "../logs/actors.js";
import { type LoggedMessage, openReading, type Process, type Reading } from "../logs/events.js";
import { BadLine } from "../logs/fields.js";
import { receiving } from "../logs/readings.js";
import { matches } from "../machine/memory.js";
import type { Effects } from "../machine/rules.js";
import type { Store } from "../machine/store.js";
import type { Candidate } from "../simulation/guide.js";
import { inspects, isDescribedBy } from "../validation/matching.js";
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
}

/** What the model allows for one kind of message. */
export interface ChannelRules {
  handlers: Action[];
  lose: Action | undefined;
  duplicate: Action | undefined;
  /** It can be delivered again with no step of the model. */
  isRepeatable: boolean;
  /** If it has no receiver, the processes that can make something of it. */
  readers: Process[];
}

const queueOf = (message: Message, keys: readonly (number | undefined)[]): string | undefined =>
  message.positionKey === undefined ? undefined : `${queuedWith(message)[0].id} ${linkOf(message, keys)}`;

export class Network {
  /** In the order in which they were sent. */
  packets: Packet[] = [];
  /** How many messages have had an id, and how many have had none. */
  readonly counts = { named: 0, unnamed: 0 };
  private readonly instance: Instance;
  private readonly actors: Actors;
  private store!: Store;

  constructor(instance: Instance, actors: Actors) {
    this.instance = instance;
    this.actors = actors;
  }

  readonly rulesFor = memoize((message: Message): ChannelRules => {
    const { instance } = this;
    const { actions } = instance.protocol;
    const rules = actions.filter(({ fault }) => !fault);
    const [lose, duplicate] = (["lose", "duplicate"] as const).map((kind) =>
      actions.find((action) => struckMessage(action, kind) === message),
    );
    const isReadBy = ({ role }: Process): boolean =>
      rules.some((rule) => rule.role === role && inspects(rule, message));
    return {
      handlers: rules.filter(({ receives }) => receives?.message === message),
      lose,
      duplicate,
      isRepeatable:
        message.persistent ||
        (!duplicate && message.duplicates !== undefined && instance.constant(message.duplicates) > 1),
      readers: message.to ? [] : this.actors.all.filter(isReadBy),
    };
  });

  begin(store: Store): void {
    this.store = store;
    this.packets = [];
  }

  /** `logged` are the code's messages from one step. With `isCertain`, the model's fill in what they leave out. */
  post(logged: readonly LoggedMessage[], { sent }: Effects, from: Process, sentBy: number, isCertain: boolean): void {
    for (const each of logged) {
      const { message, id } = each;
      this.counts[id === undefined ? "unnamed" : "named"]++;
      const twins = sent.filter((envelope) => isDescribedBy(each, envelope));
      if (id === undefined || twins.length === 0) continue;
      const keys = each.keys.map((given, at) => {
        const key = twins[0].keys[at];
        const isKnown = (isCertain || at >= message.fieldCount) && twins.every(({ keys }) => keys[at] === key);
        return at === message.positionKey ? 1 : (given ?? (isKnown ? key : undefined));
      });
      const receiver = keys[message.receiverKey ?? -1];
      if (message.to?.sort && receiver === undefined) throw new BadLine(`${message.name} needs a "to"`);
      const to = each.to ?? (message.to && this.actors.processOf(message.to, receiver ? [receiver] : []));
      const sending = { message, keys, to, id, sentBy };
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
    if (queue !== undefined && this.packets.find((other) => other.queue === queue) !== packet) return false;
    // Nothing else can have taken a message that is addressed and has no queue.
    return (sending.message.to && queue === undefined) || this.store.matching(sending.message, sending.keys).length > 0;
  }

  /** The packet that an entry of another run, or of a file, most likely means. */
  find(wanted: Sending, process: Process): Packet | undefined {
    const [sender, keys] = [
      wanted.message.senderKey ?? -1,
      wanted.keys.map((key, at) => (at === wanted.message.positionKey ? undefined : key)),
    ];
    const likeness = ({ sending }: Packet): number => {
      if (sending === wanted) return Infinity;
      const isAlike = matches(keys, sending.keys.map((key, at) => key ?? keys[at]) as number[]);
      const isTwin =
        wanted.sentBy === undefined ? isAlike && sending.id === wanted.id : sending.sentBy === wanted.sentBy;
      return 2 * Number(isTwin) + Number(isAlike);
    };
    let best: Packet | undefined;
    for (const packet of this.packets) {
      const { message, keys: held } = packet.sending;
      if (packet.process !== process || message !== wanted.message || held[sender] !== (keys[sender] ?? held[sender]))
        continue;
      if (this.isAtHand(packet) && (!best || likeness(packet) >= likeness(best))) best = packet;
    }
    return best;
  }

  remove(packet: Packet): void {
    const at = this.packets.indexOf(packet);
    if (at >= 0) this.packets.splice(at, 1);
  }

  /** One copy is gone. */
  useUp(packet: Packet): void {
    packet.isIgnored = false;
    if (--packet.copies === 0) this.remove(packet);
  }

  noteDelivery(packet: Packet): void {
    packet.deliveries++;
    if (packet.queue !== undefined) packet.isIgnored = true;
    else if (!this.rulesFor(packet.sending.message).isRepeatable) this.useUp(packet);
  }

  /** A message with no receiver is on its way to several processes, but the model has only the one. */
  siblingsOf(packet: Packet): Packet[] {
    const { message, keys, sentBy } = packet.sending;
    const isSame = ({ sending }: Packet): boolean =>
      sending.message === message && sending.sentBy === sentBy && `${sending.keys}` === `${keys}`;
    return message.to ? [] : this.packets.filter((other) => other.process !== packet.process && isSame(other));
  }

  /** A step of the model has taken this message. */
  noteReceipt(received: Envelope): void {
    const queue = queueOf(received.message, received.keys);
    const first = queue === undefined ? undefined : this.packets.find((packet) => packet.queue === queue);
    if (first && isDescribedBy(first.sending, received)) this.useUp(first);
  }

  /** After a restart or a reset, keeps just those packets of each connection that the model's queue still has. */
  followCuts(): void {
    const connected = this.packets.filter(({ sending }) => sending.message.connection);
    for (const packets of groupBy(connected, ({ queue }) => queue).values()) {
      const { message: first, keys: firstKeys } = packets[0].sending;
      const left = queuedWith(first)
        .filter(({ isNotice }) => !isNotice)
        .flatMap((message) =>
          this.store.matching(message, onLink(message, linkOf(first, firstKeys))).map((keys) => ({ message, keys })),
        )
        .sort((a, b) => positionOf(a.keys) - positionOf(b.keys));
      for (const packet of packets)
        if (left.length > 0 && isDescribedBy(packet.sending, { ...left[0], keys: left[0].keys.with(-1, 1) }))
          left.shift();
        else this.remove(packet);
    }
  }
}
