/** Pairs a history's entries into calls. */
import { showValue, type Value } from "../../model/trace.js";
import { BadLine, type Entry } from "./entries.js";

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
  /** With those that failed. */
  count = 0;
  private readonly started = new Set<RecordedCall>();
  private readonly open = new Map<string, RecordedCall>();
  private entries = 0;

  /** In the order of their starts, without those that failed. */
  get calls(): RecordedCall[] {
    return [...this.started];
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
      this.count++;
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
    this.open.delete(process);
    if (type === "ok") call.end = moment;
    if (type === "fail") this.started.delete(call);
  }
}
