/** Steers the code along the steps of a trace, until it has taken them all or leaves them. */
import { struckMessage } from "../../model/faults.js";
import type { Message } from "../../model/protocol.js";
import type { Following } from "../../model/result.js";
import { showAddressed, showCall } from "../../model/trace.js";
import type { LoggedMessage } from "../logs/events.js";
import { receivedKeys } from "../logs/readings.js";
import { matches, mayCoincide } from "../machine/memory.js";
import { describeLogged } from "../validation/differences.js";
import type { Execution } from "../validation/executions.js";
import { inspects } from "../validation/matching.js";
import { anywhereInQueue, type Packet } from "./network.js";
import type { Runner } from "./runner.js";
import { argumentsOf } from "./schedule.js";
import { differencesFrom, isAsTraced, lineOf, type TraceLine, type TraceStep } from "./trace-steps.js";

/** Why the code does not take a step. With `isUnknown`, it could not be asked to. */
interface Departure {
  reason: string;
  isUnknown?: boolean;
}

type Wanted = Pick<LoggedMessage, "message" | "keys">;

const mayBe = (wanted: Wanted, { sending }: Packet): boolean =>
  wanted.message === sending.message && mayCoincide(anywhereInQueue(wanted), sending.keys);

const cannot = (reason: string): Departure => ({ reason, isUnknown: true });

export class Follower {
  private readonly runner: Runner;
  /** The depths of the code's steps that stand for one of the trace's. Code may take a step before it is asked to. */
  private readonly claimed = new Set<number>();
  private tags = 0;

  constructor(runner: Runner) {
    this.runner = runner;
  }

  async follow(trace: readonly TraceStep[]): Promise<Following & Pick<Departure, "isUnknown">> {
    const { runner } = this;
    const steps = trace.length;
    await runner.reset();
    for (const [at, step] of trace.entries()) {
      const line = lineOf(step, runner);
      const departure = typeof line === "string" ? cannot(line) : await this.take(line);
      const { stop } = runner.run;
      if (stop?.kind === "unsafe") return { steps, taken: at + 1 };
      if (stop?.kind === "diverges" && typeof line !== "string" && isAsTraced(runner.executions, stop.event, line))
        return { steps, taken: at + 1, reproduced: true };
      const stopped = stop && {
        reason: stop.kind === "bound" ? `it goes past ${stop.bound}` : "it does something else",
      };
      const { reason, ...doubt } = stopped ?? departure ?? {};
      if (reason) return { steps, taken: at, departure: { step: at + 1, action: step.action, reason }, ...doubt };
    }
    return { steps, taken: steps };
  }

  /** The earliest of the code's steps that is the line's, and stands for no other. */
  private claim({ readings: [{ action, args }] }: TraceLine): Execution | undefined {
    let found: Execution | undefined;
    for (let step: Execution | undefined = this.runner.executions.current; step; step = step.parent)
      if (step.move?.action === action && matches(args, step.move.args) && !this.claimed.has(step.depth)) found = step;
    if (found) this.claimed.add(found.depth);
    return found;
  }

  /** Tries one way after another to bring the step about. What it returns does not count if the run has stopped. */
  private async take(line: TraceLine): Promise<Departure | undefined> {
    const { runner } = this;
    const { process, observed, readings } = line;
    const [{ action }] = readings;
    const title = showCall(action.rule, { arguments: argumentsOf(readings[0]) });
    const isUnseen = runner.hidden.has(action) || (action.expires !== undefined && !runner.fireable.has(action));
    if (action.fault === "lose" || action.fault === "duplicate") return this.strike(line);
    const ways = action.fault
      ? [() => this.suffer(line)]
      : [() => this.deliverFor(line), () => this.fire(line, title, isUnseen)];
    let taken = this.claim(line);
    for (const way of ways) {
      const obstacle = taken || runner.run.stop ? undefined : await way();
      if (obstacle) return obstacle;
      taken ??= this.claim(line);
    }
    if (!taken) {
      const isIdle = observed?.changes.length === 0 && observed.sent?.length === 0;
      return isIdle || isUnseen ? undefined : { reason: `${process.name} does not take ${title}` };
    }
    const differences = differencesFrom(runner.executions, taken, line);
    return differences.length > 0 ? { reason: `${process.name} ${differences.join("; ")}` } : undefined;
  }

  private async suffer({ process, kept, readings: [reading] }: TraceLine): Promise<Departure | undefined> {
    const { fault, interrupts, rule } = reading.action;
    if (interrupts || (fault !== "restart" && fault !== "crash" && fault !== "reset"))
      return cannot(`an adapter cannot be asked for ${rule}`);
    const what = fault === "restart" ? ({ do: "restart", kept } as const) : ({ do: "fault", reading } as const);
    return (await this.runner.perform({ ...what, tag: ++this.tags, process }))
      ? undefined
      : cannot(`the model allows no ${rule} here`);
  }

  private async fire(
    { process, readings: [reading] }: TraceLine,
    title: string,
    isUnseen: boolean,
  ): Promise<Departure | undefined> {
    const { receives } = reading.action;
    const name = this.runner.fireable.get(reading.action);
    if (receives && !receives.message.isNotice) return undefined;
    if (name !== undefined)
      await this.runner.perform({ do: "fire", tag: ++this.tags, process, name, reading, isForced: true });
    else if (!isUnseen)
      return cannot(
        `${process.name} does not take ${title} by itself, and the adapter does not list it among its actions`,
      );
    return undefined;
  }

  private pass(kind: "deliver" | "duplicate" | "drop", { process, sending }: Packet): Promise<boolean> {
    return this.runner.perform({ do: kind, tag: ++this.tags, process, sending });
  }

  /** If the code has no such message, the next step that needs it says so. A loss that leaves no mark needs no step. */
  private async strike({ readings: [{ action, args: keys }] }: TraceLine): Promise<Departure | undefined> {
    const { network, run } = this.runner;
    const wanted = { message: struckMessage(action) as Message, keys };
    const isAtPlace = (packet: Packet): boolean => mayCoincide(keys, network.keysInModel(packet));
    const alike = network.packets.filter((each) => mayBe(wanted, each));
    const packet = alike.find(isAtPlace) ?? alike[0];
    if (!packet || run.stop || (await this.pass(action.fault === "lose" ? "drop" : "duplicate", packet)))
      return undefined;
    return packet.queue === undefined ? undefined : cannot(`${action.rule} comes after the code has had that message`);
  }

  /** Delivers the message that the step receives, and first those that it counts. */
  private async deliverFor({
    process,
    counted,
    observed,
    readings: [reading],
  }: TraceLine): Promise<Departure | undefined> {
    const { runner } = this;
    const { action } = reading;
    const isCounted = (packet: Packet): boolean =>
      counted?.some((each) => mayBe(each, packet)) ??
      inspects({ ...action, receives: undefined }, packet.sending.message);
    for (const packet of runner.network.packets.filter((each) => each.process === process && each.deliveries === 0))
      if (isCounted(packet) && !runner.run.stop) await this.pass("deliver", packet);
    if (!action.receives || action.receives.message.isNotice || runner.run.stop) return undefined;
    const wanted = { message: action.receives.message, keys: observed?.received?.keys ?? receivedKeys(reading) };
    const packet = runner.network.packets.find(
      (each) => each.process === process && mayBe(wanted, each) && runner.network.isAtHand(each),
    );
    if (packet && (await this.pass("deliver", packet))) return undefined;
    const text = showAddressed(describeLogged({ ...wanted, to: undefined }));
    return runner.network.isInModel(wanted)
      ? cannot(`${text} cannot be delivered: the adapter gave it no id, or it waits behind another`)
      : { reason: `the code has not sent ${text}` };
  }
}
