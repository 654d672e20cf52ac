/** Makes runs, one at a time: asks the adapter for each entry of a schedule, and checks the events that come back. */

import { memoize, sum } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { failuresOf } from "../../model/expressions.js";
import { isPlainRestart } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import type { Action } from "../../model/protocol.js";
import { silentExpiries } from "../../model/timers.js";
import { showAddressed, type Value } from "../../model/trace.js";
import { describeBindings } from "../../semantics/describe.js";
import { Actors } from "../logs/actors.js";
import { type Event, openReading, type Process, type Reading } from "../logs/events.js";
import { BadLine, isObject } from "../logs/fields.js";
import { LineReader } from "../logs/line.js";
import { receivedKeys, receiving } from "../logs/readings.js";
import { mayCoincide, type Pattern } from "../machine/memory.js";
import { Coverage } from "../simulation/branches.js";
import { describeLogged } from "../validation/differences.js";
import type { Execution, Executions } from "../validation/executions.js";
import { OnlineValidator } from "../validation/online.js";
import { ValidationProblem } from "../validation/problem.js";
import type { AdapterLink, AdapterRequest } from "./adapter.js";
import { type Answer, Conversation, fireableIn, unreadable, withArguments } from "./conversation.js";
import { Network, type Packet } from "./network.js";
import { argumentsOf, type Entry, keptIn } from "./schedule.js";

/** Why a run could not go on. At a `bound`, the code has gone past what the model has room for. */
export type Stop =
  /** It has a `reason` if the model alone would take the event. */
  | { kind: "diverges"; event: Event; reason?: string }
  | { kind: "unsafe" | "unknown" }
  | { kind: "bound"; bound: string };

export interface Run {
  entries: Entry[];
  /** The texts, for the reset and then for each request. */
  answers: string[];
  stop?: Stop | undefined;
}

/** An event, and whether it is Quorate's own. `objection` gives any reason against it that the model cannot see. */
type Checked = Event & { isOwn?: boolean; objection?: () => string | undefined };

type Cost = (step: Execution) => number;

function distance(wanted: readonly number[], { move }: Execution): number {
  const kept = keptIn(describeBindings(move?.choices ?? []));
  return sum(kept.map((each, at) => Math.abs(each - (wanted[at] ?? 0))));
}

export class Runner {
  readonly instance: Instance;
  readonly actors: Actors;
  readonly reader: LineReader;
  readonly conversation: Conversation;
  readonly network: Network;
  readonly coverage: Coverage;
  readonly hidden: ReadonlySet<Action>;
  /** The rules that the adapter can fire, each with its name for it. */
  readonly fireable = new Map<Action, string>();
  /** Over all runs. Only the adapter's events count. */
  readonly totals = { runs: 0, steps: 0, events: 0 };
  run: Run = { entries: [], answers: [] };
  private validator!: OnlineValidator;
  private readonly failuresOf = memoize(({ role }: Process) => failuresOf(this.instance.protocol, role));

  constructor(instance: Instance, link: AdapterLink, hidden: ReadonlySet<Action>) {
    const { protocol } = instance;
    this.instance = instance;
    this.hidden = hidden;
    this.actors = new Actors(instance);
    this.reader = new LineReader(instance, this.actors, hidden, true);
    this.conversation = new Conversation(link, this.reader);
    this.network = new Network(instance, this.actors);
    const coded = protocol.actions.filter((action) => !action.fault || isPlainRestart(action));
    this.coverage = new Coverage(protocol, coded);
  }

  get executions(): Executions {
    return this.validator.executions;
  }

  /** Starts a fresh run. */
  async reset(): Promise<void> {
    const { instance, actors, hidden, fireable } = this;
    this.run = { entries: [], answers: [] };
    const answer = await this.ask({ do: "reset", parameters: instance.parameters });
    if (this.totals.runs++ === 0) {
      for (const [action, name] of fireableIn(answer, instance.protocol)) fireable.set(action, name);
      const log = { files: [], actors, named: new Set(fireable.keys()) };
      this.validator = new OnlineValidator(new ValidationProblem(instance, log, hidden, true));
    }
    this.validator.begin();
    this.network.begin(this.executions.store);
    if (this.executions.current.isBroken) this.run.stop = { kind: "unsafe" };
    else this.check(this.eventsIn(answer.lines), 0);
  }

  /** Makes a fresh run of those entries that are possible. `onSkipped` hears of each of the others in its turn. */
  async replay(entries: readonly Entry[], onSkipped?: (entry: Entry) => void): Promise<Run> {
    await this.reset();
    for (const entry of entries) if (!this.run.stop && !(await this.perform(entry))) onSkipped?.(entry);
    return this.run;
  }

  isLive(process: Process): boolean {
    return this.failuresOf(process).every((mark) => this.executions.store.read(mark, process.member) === 0);
  }

  private allows(reading: Reading): boolean {
    return this.executions.steps(reading, () => true).length > 0;
  }

  /** Says whether the entry was possible. With `isKnownPossible`, the model is not asked again. */
  async perform(entry: Entry, isKnownPossible = false): Promise<boolean> {
    const { process, tag } = entry;
    switch (entry.do) {
      case "fire": {
        const { reading, name: action } = entry;
        if (!this.fireable.has(reading.action) || !(entry.isForced || isKnownPossible || this.allows(reading)))
          return false;
        const { lines } = await this.ask(
          { do: "fire", actor: process.name, action, arguments: argumentsOf(reading) },
          entry,
        );
        const timer = reading.action.expires?.variable;
        const isCertain = timer && silentExpiries(this.instance.protocol).has(timer) && this.allows(reading);
        this.check(
          isCertain ? this.withStep(lines, process, reading) : this.eventsIn(withArguments(lines, entry)),
          tag,
        );
        return true;
      }
      case "restart": {
        const action = this.instance.protocol.actions.find(
          (each) => isPlainRestart(each) && each.role === process.role,
        );
        const reading = action && openReading(action, process);
        if (!reading || !(isKnownPossible || this.allows(reading))) return false;
        const { lines } = await this.ask({ do: "restart", actor: process.name }, entry);
        this.check(this.withStep(lines, process, reading), tag, (step) => distance(entry.kept, step));
        return true;
      }
      case "fault":
        if (!this.allows(entry.reading)) return false;
        this.run.entries.push(entry);
        this.check([this.ownEvent(process, entry.reading)], tag);
        return true;
      case "deliver":
      case "duplicate":
      case "drop": {
        const packet = this.network.find(entry.sending, process, entry.do !== "deliver");
        if (!packet) return false;
        const found = { ...entry, sending: packet.sending };
        return entry.do === "deliver" ? this.deliver(found, packet) : this.strike(found, packet, entry.do);
      }
    }
  }

  private async deliver(entry: Entry, packet: Packet): Promise<boolean> {
    const { sending, process, readings } = packet;
    const isWanted = packet.isAlwaysPossible || readings.some((reading) => this.allows(reading));
    if (packet.isIgnored || !this.isLive(process) || !isWanted) return false;
    const { lines } = await this.ask({ do: "deliver", id: sending.id as Value, actor: process.name }, entry);
    const events = this.eventsIn(lines);
    const receipt = this.receiptIn(events, packet);
    // A queue cannot wait for a later event to show that a hidden rule has taken its first message.
    const unseen =
      receipt || packet.queue === undefined
        ? undefined
        : readings.find((each) => this.hidden.has(each.action) && this.allows(each));
    if (!receipt) this.network.hold(sending, process);
    this.network.noteDelivery(packet, receipt?.readings.some(({ action }) => action.receives?.consumes) ?? false);
    this.check(unseen ? [this.ownEvent(process, unseen), ...events] : events, entry.tag);
    return true;
  }

  /** The event that handles the packet. If it is the only one that could, it is held to that message. */
  private receiptIn(events: Checked[], { sending, process }: Packet): Event | undefined {
    const { message } = sending;
    const takes = ({ action }: Reading): boolean => action.receives?.message === message;
    const receipts = events.filter((event) => event.process === process && event.readings.some(takes));
    const isOfPacket = (reading: Reading): boolean =>
      takes(reading) && mayCoincide(receivedKeys(reading), sending.keys);
    const isExplained = (reading: Reading): boolean =>
      !takes(reading) || isOfPacket(reading) || this.network.isHeld(message, receivedKeys(reading), process);
    const shown = (keys: Pattern): string => showAddressed(describeLogged({ message, keys, to: undefined }));
    // It is asked in the event's turn, since an earlier event of this answer may send what this one handles.
    for (const event of receipts)
      event.objection = () =>
        event.readings.some(isExplained)
          ? undefined
          : `${process.name}: it was given ${shown(sending.keys)}, but acts as on ${shown(receivedKeys(event.readings[0]))}`;
    const [receipt, other] = receipts.filter(({ readings }) => readings.some(isOfPacket));
    if (receipt && !other)
      receipt.readings = receipt.readings
        .filter(isExplained)
        .map((each) => (isOfPacket(each) ? receiving(each, sending) : each));
    return receipt;
  }

  private strike(entry: Entry, packet: Packet, kind: "duplicate" | "drop"): boolean {
    const args = this.network.keysInModel(packet);
    const action = this.network.rulesFor(packet.sending.message)[kind === "drop" ? "lose" : "duplicate"];
    if (!action || (kind === "drop" && !this.network.canDrop(packet)) || !this.allows({ action, args })) return false;
    this.run.entries.push(entry);
    this.network.noteFault(packet, kind);
    this.check([this.ownEvent(this.actors.processOf(undefined, []), { action, args })], entry.tag);
    return true;
  }

  private ownEvent(process: Process, reading: Reading): Checked {
    return { file: "request", line: this.run.entries.length, process, readings: [reading], state: [], isOwn: true };
  }

  /** For a step that code cannot refuse. The adapter may report it as an event, with or without its name, or leave it out. */
  private withStep(lines: Value[], process: Process, reading: Reading): Checked[] {
    const [first, ...rest] = lines;
    const isUnnamed = isObject(first) && first.actor === process.name && (first.action ?? undefined) === undefined;
    const events = this.eventsIn(isUnnamed ? [{ ...first, action: reading.action.name }, ...rest] : lines);
    const reported = events.find((event) => event.process === process && event.readings[0].action === reading.action);
    if (!reported) return [this.ownEvent(process, reading), ...events];
    const [{ action, args }] = reported.readings;
    reported.readings = [{ action, args: args.map((given, at) => given ?? reading.args[at]) }];
    return events;
  }

  private async ask(request: AdapterRequest, entry?: Entry): Promise<Answer> {
    if (entry) {
      this.run.entries.push(entry);
      this.totals.steps++;
    }
    const answer = await this.conversation.ask(request);
    this.run.answers.push(answer.text);
    return answer;
  }

  private eventsIn(lines: readonly Value[]): Checked[] {
    return this.conversation.eventsIn(lines, this.run.entries.length);
  }

  private check(events: readonly Checked[], tag: number, cost?: Cost): void {
    for (const event of events) {
      const before = this.executions.current;
      const reason = event.objection?.();
      this.run.stop = reason ? { kind: "diverges", event, reason } : this.stopAt(event, cost);
      if (this.run.stop) return;
      if (!event.isOwn) this.totals.events++;
      this.noteSteps(before, event, tag);
    }
  }

  /** Brings the coverage and the network up to the execution that has taken the event. */
  private noteSteps(before: Execution, { observed, process }: Event, tag: number): void {
    const {
      network,
      executions: { current },
    } = this;
    for (let step: Execution | undefined = current; step && step !== before; step = step.parent) {
      this.coverage.note(step);
      // What no event lists has no id, and the code may pass it on by itself.
      if (step !== current || !observed?.sent)
        for (const envelope of step.effects?.sent ?? [])
          if (step.move?.action.fault !== "duplicate") network.hold(envelope);
    }
    const { effects, move } = current;
    const fault = move?.action.fault;
    if (effects?.received && fault !== "lose") network.noteReceipt(effects.received);
    if (fault === "restart" || fault === "reset") network.followCuts(effects?.sent ?? []);
    try {
      if (observed?.sent && effects) network.post(observed.sent, effects, process, tag, this.validator.isCertain);
    } catch (error) {
      throw error instanceof BadLine ? unreadable(error.message, this.run.answers.at(-1) as string) : error;
    }
  }

  private stopAt(event: Event, cost: Cost | undefined): Stop | undefined {
    try {
      const kind = this.validator.accept(event, cost);
      if (kind !== "diverges") return kind === "fits" ? undefined : { kind };
      const bound = this.validator.boundAgainst(event);
      return bound === undefined ? { kind, event } : { kind: "bound", bound };
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      return { kind: "bound", bound: `a limit (${error.message})` };
    }
  }
}
