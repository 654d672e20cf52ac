/** Makes runs, one at a time: asks the adapter for each entry of a schedule, and checks the events that come back. */
import { memoize } from "../../model/collections.js";
import { InputError, LimitError } from "../../model/errors.js";
import { failuresOf } from "../../model/expressions.js";
import { type Instance, showParameters } from "../../model/instance.js";
import type { Action } from "../../model/protocol.js";
import type { Value } from "../../model/trace.js";
import { Actors } from "../logs/actors.js";
import { type Event, openReading, type Process, type Reading } from "../logs/events.js";
import { BadLine, isObject } from "../logs/fields.js";
import { LineReader } from "../logs/line.js";
import { receiving, requireRules } from "../logs/readings.js";
import { Coverage } from "../simulation/branches.js";
import type { Execution, Executions } from "../validation/executions.js";
import { OnlineValidator } from "../validation/online.js";
import { ValidationProblem } from "../validation/problem.js";
import { boundsInTheWay } from "../validation/room.js";
import { AdapterFault, type AdapterLink, type AdapterRequest, excerptOf } from "./adapter.js";
import { Network, type Packet } from "./network.js";
import { argumentsOf, type Entry } from "./schedule.js";

/** Why a run could not go on. At a `bound`, the code has gone past what the model has room for. */
export type Stop =
  { kind: "diverges"; event: Event } | { kind: "unsafe" | "unknown" } | { kind: "bound"; bound: string };

export interface Run {
  entries: Entry[];
  /** For the reset and then for each request: what was asked, and the text of the answer. */
  exchanges: { request: AdapterRequest; answer: string }[];
  stop?: Stop;
}

/** One step of the code may pass a bound by more than one, as with a batch of entries. */
const ROOM_TO_SPARE = 16;
const EXPECTED = 'an answer is one line of JSON, such as {"events": []}; write anything else to standard error';

export class Runner {
  readonly instance: Instance;
  readonly actors: Actors;
  readonly reader: LineReader;
  readonly network: Network;
  readonly coverage: Coverage;
  readonly hidden: ReadonlySet<Action>;
  /** The rules that the adapter can fire, each with its name for it. */
  readonly fireable = new Map<Action, string>();
  /** Over all runs. */
  readonly totals = { runs: 0, steps: 0, events: 0 };
  run: Run = { entries: [], exchanges: [] };
  lastRequest: AdapterRequest | undefined;
  private readonly link: AdapterLink;
  private validator: OnlineValidator | undefined;
  private readonly failuresOf = memoize(({ role }: Process) => failuresOf(this.instance.protocol, role));
  private noted: Execution | undefined;

  constructor(instance: Instance, link: AdapterLink, hidden: ReadonlySet<Action>) {
    const { protocol } = instance;
    this.instance = instance;
    this.link = link;
    this.hidden = hidden;
    this.actors = new Actors(instance);
    this.reader = new LineReader(instance, this.actors, hidden, true);
    this.network = new Network(instance, this.actors);
    const coded = protocol.actions.filter(({ fault, interrupts }) => !fault || (fault === "restart" && !interrupts));
    this.coverage = new Coverage(protocol, coded);
  }

  get executions(): Executions {
    return (this.validator as OnlineValidator).executions;
  }

  /** Starts a fresh run. */
  async reset(): Promise<void> {
    const { instance, actors, hidden, fireable } = this;
    this.run = { entries: [], exchanges: [] };
    this.totals.runs++;
    const { actions, events } = await this.ask({ do: "reset", parameters: instance.parameters });
    if (!this.validator) {
      if (!Array.isArray(actions) || actions.some((name) => typeof name !== "string"))
        throw new AdapterFault(
          'must answer a reset with the rules that Quorate may fire, as in {"actions": ["timeout"], "events": []}',
        );
      for (const name of actions as string[]) this.allow(name);
      const log = { files: [], actors, named: new Set(fireable.keys()) };
      this.validator = new OnlineValidator(new ValidationProblem(instance, log, hidden, true));
    }
    this.validator.begin();
    this.network.begin(this.executions.store);
    if (this.executions.current.isBroken) this.run.stop = { kind: "unsafe" };
    else this.check(this.parsed(events), 0);
  }

  private allow(name: string): void {
    try {
      for (const action of requireRules(this.instance.protocol, name, "to fire"))
        if (!action.fault) this.fireable.set(action, name);
    } catch (error) {
      throw error instanceof InputError
        ? new AdapterFault(`lists an action that the model lacks: ${error.message}`)
        : error;
    }
  }

  restartOf(process: Process): Reading | undefined {
    const { actions } = this.instance.protocol;
    const action = actions.find(
      ({ fault, role, interrupts }) => fault === "restart" && role === process.role && !interrupts,
    );
    return action && openReading(action, process);
  }

  isLive(process: Process): boolean {
    return this.failuresOf(process).every((mark) => this.executions.store.read(mark, process.member) === 0);
  }

  /** Says whether the entry was possible. With `isKnownPossible`, the model is not asked again. */
  async perform(entry: Entry, isKnownPossible = false): Promise<boolean> {
    const { process, tag } = entry;
    const actor = process.name;
    const allows = (reading: Reading | undefined): reading is Reading =>
      reading !== undefined && (isKnownPossible || this.executions.steps(reading, () => true).length > 0);
    switch (entry.do) {
      case "fire": {
        if (!this.fireable.has(entry.reading.action) || !(entry.isForced || allows(entry.reading))) return false;
        this.run.entries.push(entry);
        const { events } = await this.ask({
          do: "fire",
          actor,
          action: entry.name,
          arguments: argumentsOf(entry.reading),
        });
        this.check(this.parsed(events), tag);
        return true;
      }
      case "restart": {
        const reading = this.restartOf(process);
        if (!allows(reading)) return false;
        this.run.entries.push(entry);
        const { events } = await this.ask({ do: "restart", actor });
        this.check(this.withRestart(events, process, reading), tag, entry.outcome);
        return true;
      }
      case "fault":
        if (!allows(entry.reading)) return false;
        this.run.entries.push(entry);
        this.check([this.ownEvent(process, entry.reading)], tag);
        return true;
      case "deliver":
      case "duplicate":
      case "drop": {
        const packet = this.network.find(entry.sending, process);
        if (!packet) return false;
        const found = { ...entry, sending: packet.sending };
        return entry.do === "deliver" ? this.deliver(found, packet) : this.strike(found, packet);
      }
    }
  }

  private async deliver(entry: Entry, packet: Packet): Promise<boolean> {
    const { sending, process, readings } = packet;
    if (packet.isIgnored || !this.isLive(process)) return false;
    if (
      !packet.isAlwaysPossible &&
      readings.every((reading) => this.executions.steps(reading, () => true).length === 0)
    )
      return false;
    this.run.entries.push(entry);
    this.network.noteDelivery(packet);
    const events = this.parsed(
      (await this.ask({ do: "deliver", id: sending.id as Value, actor: process.name })).events,
    );
    const [receipt, other] = events.filter(
      (event) =>
        event.process === process && event.readings.some(({ action }) => action.receives?.message === sending.message),
    );
    // An event that names another message, or one of several, is about a message that the code had put aside.
    const namesAnother = (reading: Reading): boolean =>
      receiving(openReading(reading.action, process), sending).args.some(
        (arg, at) => arg !== undefined && arg !== (reading.args[at] ?? arg),
      );
    if (receipt && !other)
      receipt.readings = receipt.readings.map((each) => (namesAnother(each) ? each : receiving(each, sending)));
    this.check(events, entry.tag);
    if (receipt?.readings.some(({ action }) => action.receives?.consumes))
      for (const sibling of this.network.siblingsOf(packet)) this.network.useUp(sibling);
    return true;
  }

  /** Duplicates or drops. */
  private strike(entry: Entry, packet: Packet): boolean {
    const { message, keys } = packet.sending;
    const action = this.network.rulesFor(message)[entry.do === "drop" ? "lose" : "duplicate"];
    const event = action && this.ownEvent(this.actors.processOf(undefined, []), { action, args: keys });
    if (!event || this.executions.steps(event.readings[0], () => true).length === 0) return false;
    this.run.entries.push(entry);
    for (const each of [packet, ...this.network.siblingsOf(packet)])
      if (entry.do === "duplicate") each.copies++;
      else if (each.queue === undefined) this.network.useUp(each);
    this.check([event], entry.tag);
    return true;
  }

  private ownEvent(process: Process, reading: Reading): Event {
    return { file: "request", line: this.run.entries.length, process, readings: [reading], state: [] };
  }

  /** The adapter may report the restart as an event, with or without its name, or leave it out. */
  private withRestart(lines: Value[], process: Process, reading: Reading): Event[] {
    const [first, ...rest] = lines;
    const isUnnamed = isObject(first) && first.actor === process.name && (first.action ?? undefined) === undefined;
    const events = this.parsed(isUnnamed ? [{ ...first, action: reading.action.name }, ...rest] : lines);
    const reported = events.find((event) => event.process === process && event.readings[0].action === reading.action);
    if (!reported) return [this.ownEvent(process, reading), ...events];
    reported.readings = [reading];
    return events;
  }

  private async ask(request: AdapterRequest): Promise<{ actions: Value | undefined; events: Value[] }> {
    this.lastRequest = request;
    if (request.do !== "reset") this.totals.steps++;
    const answer = await this.link.ask(request);
    this.run.exchanges.push({ request, answer });
    let json: unknown;
    try {
      json = JSON.parse(answer);
    } catch {
      throw new AdapterFault(`printed something that is not JSON: ${excerptOf(answer)}\n  ${EXPECTED}`);
    }
    const events = isObject(json) && (json.events ?? (request.do === "reset" ? [] : undefined));
    if (!Array.isArray(events))
      throw new AdapterFault(`gave an answer with no list of "events": ${excerptOf(answer)}\n  ${EXPECTED}`);
    return { actions: (json as Record<string, Value>).actions, events };
  }

  private parsed(lines: Value[]): Event[] {
    return lines.map((line) =>
      this.blamingAdapter(line, () => this.reader.event(line, "request", this.run.entries.length)),
    );
  }

  private blamingAdapter<Result>(line: Value | undefined, work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof BadLine)) throw error;
      const text = line === undefined ? this.run.exchanges.at(-1)?.answer : JSON.stringify(line);
      throw new AdapterFault(`gave an event that cannot be read: ${error.message}\n  in: ${excerptOf(text ?? "")}`);
    }
  }

  private check(events: readonly Event[], tag: number, outcome = 0): void {
    const { network, run } = this;
    const validator = this.validator as OnlineValidator;
    for (const event of events) {
      run.stop = this.stopAt(event, outcome);
      if (run.stop) return;
      this.totals.events++;
      const { current } = this.executions;
      for (let step: Execution | undefined = current; step && step !== this.noted; step = step.parent)
        this.coverage.note(step);
      this.noted = current;
      const { effects, move } = current;
      if (effects?.received) network.noteReceipt(effects.received);
      const sent = event.observed?.sent;
      if (sent && effects)
        this.blamingAdapter(undefined, () => network.post(sent, effects, event.process, tag, validator.isCertain));
      if (move?.action.fault === "restart" || move?.action.fault === "reset") network.followCuts();
    }
  }

  private stopAt(event: Event, outcome: number): Stop | undefined {
    const { executions, instance } = this;
    const { rules } = executions;
    try {
      const kind = (this.validator as OnlineValidator).accept(event, outcome);
      if (kind !== "diverges") return kind === "fits" ? undefined : { kind };
      // The search may have filled a channel on some other way, so the event is tried once more.
      rules.fullChannel = undefined;
      executions.stepsFor(event);
      const full = executions.rules.fullChannel;
      if (full) return { kind: "bound", bound: `the capacity of ${full.name}` };
      const names = boundsInTheWay(executions, event, new Map(), (value) => 2 * value + ROOM_TO_SPARE);
      const values = names?.map((name) => [name, instance.parameters[name]]);
      return values ? { kind: "bound", bound: showParameters(Object.fromEntries(values)) } : { kind, event };
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      return { kind: "bound", bound: `a limit (${error.message})` };
    }
  }

  /** Makes a fresh run of those entries that are possible. */
  async replay(entries: readonly Entry[]): Promise<Run> {
    await this.reset();
    for (const entry of entries) if (!this.run.stop) await this.perform(entry);
    return this.run;
  }
}
