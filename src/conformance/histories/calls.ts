/** Pairs a history's entries into calls. */
import { showValue, type Value } from "../../model/trace.js";
import { BadLine, type Entry } from "./entries.js";
import { identityOf } from "./values.js";

/** The start or the end of a call. */
export interface Moment {
  /** Its place among the entries. A line can hold several. */
  readonly position: number;
  readonly line: number;
  readonly value: Value;
}

/** One that took effect, or may have. */
export interface RecordedCall {
  readonly process: string;
  readonly f: string;
  readonly key: Value | undefined;
  readonly start: Moment;
  /** Absent after `:info`, or if there was no answer. */
  end?: Moment;
}

const TYPES = ["invoke", "ok", "fail", "info"];

function wordIn({ fields, line }: Entry, name: string): string {
  const value = fields[name];
  if (typeof value === "string" || typeof value === "number") return String(value).replace(/^:/, "");
  throw new BadLine(
    line,
    value === undefined ? `this entry has no "${name}"` : `its "${name}" cannot be ${showValue(value)}`,
  );
}

export class CallList {
  private readonly started = new Set<RecordedCall>();
  private readonly open = new Map<string, RecordedCall>();
  private readonly failed: RecordedCall[] = [];
  private entries = 0;
  private firstOverlap: string | undefined;

  /** With those that failed. */
  get count(): number {
    return this.started.size + this.failed.length;
  }

  /** In the order of their starts, without those that failed. */
  get calls(): RecordedCall[] {
    return [...this.started];
  }

  /** What makes the history say less than its author may think. */
  get warnings(): string[] {
    return [
      ...(this.firstOverlap ? [this.firstOverlap] : []),
      ...(this.count > 0 && !this.calls.some(({ end }) => end)
        ? ["no call ends in :ok, so there is no response to check"]
        : []),
    ];
  }

  /** The failed call that a response seems to come from: no other call before its end has that value. */
  failureBehind({ key, end }: RecordedCall, response: Value | undefined): RecordedCall | undefined {
    if (response === undefined || response === null || !end) return undefined;
    const isSource = (call: RecordedCall): boolean =>
      call.start.position < end.position &&
      identityOf(call.key ?? null) === identityOf(key ?? null) &&
      [call.start.value].flat(2).includes(response);
    return this.calls.some(isSource) ? undefined : this.failed.findLast(isSource);
  }

  add(entry: Entry): void {
    const { line, fields } = entry;
    const process = wordIn(entry, "process");
    if (process === "nemesis") return;
    const [type, f] = [wordIn(entry, "type"), wordIn(entry, "f")];
    if (!TYPES.includes(type)) throw new BadLine(line, `its type is "${type}", and not invoke, ok, fail or info`);
    const moment = { position: this.entries++, line, value: fields.value ?? null };
    if (type === "invoke") {
      const call = { process, f, key: fields.key ?? undefined, start: moment };
      const earlier = this.open.get(process);
      if (earlier)
        this.firstOverlap ??= `process ${process} starts a call on line ${line} before its call on line ${earlier.start.line} has ended, so that one counts as unanswered`;
      this.started.add(call);
      this.open.set(process, call);
      return;
    }
    const call = this.open.get(process);
    if (!call) throw new BadLine(line, `process ${process} has no open call that this "${type}" could end`);
    if (call.f !== f)
      throw new BadLine(
        line,
        `this ends "${f}", but process ${process} invoked "${call.f}" on line ${call.start.line}`,
      );
    const { key = null } = fields;
    if (key !== null && identityOf(key) !== identityOf(call.key ?? null))
      throw new BadLine(
        line,
        `its key is ${showValue(key)}, but that of its invoke on line ${call.start.line} is ${showValue(call.key ?? null)}`,
      );
    this.open.delete(process);
    if (type === "ok") call.end = moment;
    if (type === "fail" && this.started.delete(call)) this.failed.push(call);
  }
}
