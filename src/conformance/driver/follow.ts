/** Steers the code along the steps of a trace, until it has taken them all or leaves them. */
import { struckMessage } from "../../model/faults.js";
import type { Message, Variable } from "../../model/protocol.js";
import type { Following } from "../../model/result.js";
import { type Step, showAddressed, showBriefly } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { cellName } from "../../semantics/describe.js";
import { toValue } from "../../semantics/spelling.js";
import { titleOf } from "../../semantics/stall.js";
import type { Event, LoggedMessage, Observations, Process } from "../logs/events.js";
import { BadLine, type Fields } from "../logs/fields.js";
import { matches } from "../machine/memory.js";
import { describeLogged, sendDifferences } from "../validation/differences.js";
import type { Execution } from "../validation/executions.js";
import { everyCell, everyLoggedCell, inspects } from "../validation/matching.js";
import type { Packet } from "./network.js";
import type { Runner } from "./runner.js";

/** Traces of earlier releases have only the first two. */
export type TraceStep = Pick<Step, "action" | "arguments"> &
  Partial<Pick<Step, "received" | "counted" | "sent" | "changes">>;

/** Why the code does not take a step. With `isUnknown`, it could not be asked to. */
export interface Departure {
  reason: string;
  isUnknown?: boolean;
}

/** Of the ways to restart, the last keeps most of what was on its way. */
const MOST_KEPT = -1;

const isSame = (a: Pick<LoggedMessage, "message" | "keys">, b: Pick<LoggedMessage, "message" | "keys">): boolean =>
  a.message === b.message &&
  a.keys.every((key, at) => at === a.message.positionKey || key === undefined || key === (b.keys[at] ?? key));

export class Follower {
  private readonly runner: Runner;
  private readonly steps: readonly TraceStep[];
  /** The depths of the code's steps that stand for one of the trace's. Code may take a step before it is asked to. */
  private readonly claimed = new Set<number>();
  private tags = 0;

  constructor(runner: Runner, steps: readonly TraceStep[]) {
    this.runner = runner;
    this.steps = steps;
  }

  async follow(): Promise<Following & { isUnknown?: boolean }> {
    const { runner, steps } = this;
    const report = { steps: steps.length };
    await runner.reset();
    for (const [at, step] of steps.entries()) {
      const line = this.lineOf(step);
      const departure =
        typeof line === "string"
          ? { reason: line, isUnknown: true }
          : runner.run.stop
            ? undefined
            : await this.take(line, step);
      const { stop } = runner.run;
      if (stop?.kind === "unsafe") return { ...report, taken: at + 1 };
      if (stop?.kind === "diverges" && typeof line !== "string" && this.doesAsTraced(stop.event, line))
        return { ...report, taken: at + 1, reproduced: true };
      if (stop || departure) {
        const reason =
          departure?.reason ??
          (stop?.kind === "bound" ? `the model has no room for it, at ${stop.bound}` : "the code does something else");
        return {
          ...report,
          taken: at,
          departure: { step: at + 1, action: step.action, reason },
          isUnknown: departure?.isUnknown,
        };
      }
    }
    return { ...report, taken: steps.length };
  }

  /** The step as a line, or why it is none. A trace of another model may speak of variables and messages that this one lacks. */
  private lineOf(step: TraceStep): Event | string {
    const { reader, instance, actors } = this.runner;
    const action = instance.protocol.actions.find(({ name }) => name === step.action);
    if (!action) return `the model has no rule ${step.action}`;
    const actor = actors.processOf(action.role, action.self ? [Number(step.arguments.self)] : []).name;
    let problem = "";
    for (const json of [step, { action: step.action, arguments: step.arguments }]) {
      try {
        const event = reader.event({ ...json, actor }, "trace", 0);
        return { ...event, readings: event.readings.filter((each) => each.action === action) };
      } catch (error) {
        if (!(error instanceof BadLine)) throw error;
        problem = error.message;
      }
    }
    return problem;
  }

  private claim({ readings: [{ action, args }] }: Event): Execution | undefined {
    let found: Execution | undefined;
    for (let step: Execution | undefined = this.runner.executions.current; step; step = step.parent)
      if (step.move?.action === action && matches(args, step.move.args) && !this.claimed.has(step.depth)) found = step;
    if (found) this.claimed.add(found.depth);
    return found;
  }

  private async take(line: Event, step: TraceStep): Promise<Departure | undefined> {
    const { runner } = this;
    const [
      {
        process,
        readings: [reading],
      },
      { action },
    ] = [line, line.readings[0]];
    const early = this.claim(line);
    if (early) return this.differences(early, line);
    const common = { tag: ++this.tags, process, reading };
    const title = reading.args.includes(undefined) ? action.rule : titleOf({ action, args: reading.args as number[] });
    if (action.fault) {
      if (action.fault === "lose" || action.fault === "duplicate") return this.strike(line);
      if (action.interrupts || !["restart", "crash", "reset"].includes(action.fault))
        return { reason: `an adapter cannot be asked for ${action.rule}`, isUnknown: true };
      const isDone = await runner.perform(
        action.fault === "restart" ? { do: "restart", outcome: MOST_KEPT, ...common } : { do: "fault", ...common },
      );
      if (!isDone) return { reason: `the model allows no ${action.rule} here`, isUnknown: true };
    } else {
      const name = runner.fireable.get(action);
      const isHandler = action.receives && !action.receives.message.isNotice;
      const missing = await this.deliverFor(line, step);
      if (missing) return missing;
      const done = runner.run.stop ? undefined : this.claim(line);
      if (done) return this.differences(done, line);
      if (name !== undefined && !isHandler && !runner.run.stop)
        await runner.perform({ do: "fire", name, isForced: true, ...common });
      else if (!isHandler && !runner.run.stop && !runner.hidden.has(action) && !action.expires)
        return {
          reason: `${process.name} does not take ${title} by itself, and the adapter does not list it among its actions`,
          isUnknown: true,
        };
    }
    if (runner.run.stop) return undefined;
    const taken = this.claim(line);
    if (taken) return this.differences(taken, line);
    const isIdle = step.changes?.length === 0 && step.sent?.length === 0;
    const isUnseen = runner.hidden.has(action) || (action.expires && !runner.fireable.has(action));
    return isIdle || isUnseen ? undefined : { reason: `${process.name} does not take ${title}` };
  }

  private packetsFor(wanted: Pick<LoggedMessage, "message" | "keys">): Packet[] {
    const { network } = this.runner;
    return network.packets.filter((packet) => isSame(wanted, packet.sending) && network.isAtHand(packet));
  }

  /** If the code has no such message, the next step that needs it says so. */
  private async strike({ readings: [{ action, args: keys }] }: Event): Promise<undefined> {
    const [packet] = this.packetsFor({ message: struckMessage(action) as Message, keys });
    const kind = action.fault === "lose" ? "drop" : "duplicate";
    if (packet)
      await this.runner.perform({ do: kind, tag: ++this.tags, process: packet.process, sending: packet.sending });
    return undefined;
  }

  /** Delivers the message that the step receives, and first those that it counts. */
  private async deliverFor(line: Event, { counted }: TraceStep): Promise<Departure | undefined> {
    const { runner } = this;
    const [{ process }, [{ action, args }]] = [line, line.readings];
    const deliver = ({ sending }: Packet): Promise<boolean> =>
      runner.perform({ do: "deliver", tag: ++this.tags, process, sending });
    const isCounted = ({ sending }: Packet): boolean =>
      counted
        ? counted.some(
            (each) =>
              isSame(this.messageOf(each as unknown as Fields) ?? { ...sending, keys: [] }, sending) &&
              each.name === sending.message.name,
          )
        : sending.message !== action.receives?.message && inspects(action, sending.message);
    for (const packet of runner.network.packets.filter(
      (each) => each.process === process && each.deliveries === 0 && isCounted(each),
    ))
      if (!runner.run.stop) await deliver(packet);
    if (!action.receives || action.receives.message.isNotice || runner.run.stop) return undefined;
    const { message } = action.receives;
    const keys =
      line.observed?.received?.keys ??
      action.receives.keys.map((key) =>
        key.kind === "local" ? args[action.parameters.indexOf(key.local)] : undefined,
      );
    const packet = this.packetsFor({ message, keys }).find((each) => each.process === process);
    if (packet && (await deliver(packet))) return undefined;
    const wanted = showAddressed(describeLogged({ message, keys, to: undefined }));
    const isKeptBack =
      runner.executions.store.matching(
        message,
        keys.map((key, at) => (at === message.positionKey ? undefined : key)),
      ).length > 0;
    return isKeptBack
      ? {
          reason: `${wanted} cannot be delivered: the adapter gave it no id, or it waits behind another`,
          isUnknown: true,
        }
      : { reason: `the code has not sent ${wanted}` };
  }

  private messageOf(json: Fields): LoggedMessage | undefined {
    try {
      return this.runner.reader.observations.message(json);
    } catch (error) {
      if (error instanceof BadLine) return undefined;
      throw error;
    }
  }

  /** The actor's own cells that the trace's step changes, with their new values. */
  private changedCells({ process, observed }: Event): Map<string, number> {
    const cells = new Map<string, number>();
    for (const { variable, keys, after } of (observed as Observations).changes)
      if (isOwn(variable, process))
        everyCell(this.runner.executions.expressions, variable, keys, after, (_, cell, value) =>
          Boolean(cells.set(cellName(variable, cell), value)),
        );
    return cells;
  }

  /** How a step of the code differs from the one in the trace that it stands for. */
  private differences({ writes, effects }: Execution, line: Event): Departure | undefined {
    const {
      process,
      observed,
      readings: [{ action }],
    } = line;
    if (!observed?.sent || !effects || action.fault) return undefined;
    const { store } = this.runner.executions;
    const traced = this.changedCells(line);
    const cells = new Map<string, { variable: Variable; before: number; after: number }>();
    for (const { table: variable, cell, before, after, isChoice } of writes) {
      if (variable.kind !== "variable" || !isOwn(variable, process) || isChoice) continue;
      const name = cellName(variable, store.keysOf(variable, cell));
      cells.set(name, { variable, before: cells.get(name)?.before ?? before, after });
    }
    const texts = [...cells].flatMap(([name, { variable, before, after }]) => {
      const [ours, theirs] = [after, traced.get(name) ?? before].map((value) => toValue(variable.type, value));
      return after === (traced.get(name) ?? before)
        ? []
        : [`leaves ${name} = ${showBriefly(ours, theirs)}, but the trace has ${showBriefly(theirs, ours)}`];
    });
    for (const { variable, keys, before, after } of observed.changes) {
      const name = cellName(variable, keys);
      if (!isOwn(variable, process) || before === undefined || [...cells.keys()].some((each) => each.startsWith(name)))
        continue;
      const [ours, theirs] = [before, after].map((value) => toValue(wholeType(variable, keys.length), value));
      texts.push(`leaves ${name} = ${showBriefly(ours, theirs)}, but the trace has ${showBriefly(theirs, ours)}`);
    }
    texts.push(...sendDifferences(observed.sent, effects, "the trace"));
    return texts.length > 0 ? { reason: `${process.name} ${texts.join("; ")}` } : undefined;
  }

  /** Whether an event that the model rules out is the trace's step, as far as both tell. */
  private doesAsTraced(event: Event, line: Event): boolean {
    const { expressions, store } = this.runner.executions;
    const [{ action, args }] = line.readings;
    const isStep = event.readings.some((each) => each.action === action && matches(each.args, args as number[]));
    if (!isStep || event.process !== line.process || !line.observed?.sent) return false;
    const traced = this.changedCells(line);
    const [ours, theirs] = [event.observed?.sent, line.observed.sent];
    const envelopes = theirs.map(({ message, keys }) => ({ message, keys: keys as number[] }));
    return (
      everyLoggedCell(
        expressions,
        event,
        (variable, keys, value) => value === (traced.get(cellName(variable, keys)) ?? store.read(variable, keys)),
      ) &&
      (!ours || sendDifferences(ours, { sent: envelopes, withheld: [] }, "").length === 0)
    );
  }
}

const isOwn = ({ role, isGhost, isInternal, tracks }: Variable, process: Process): boolean =>
  role === process.role && !isGhost && !isInternal && !tracks;
