/** The events of one file, as a few integers each. Millions of them would not fit in the heap as objects. */
import type { Action } from "../../model/protocol.js";
import { Integers } from "../machine/integers.js";
import { shapeOf } from "../machine/memory.js";
import type { Event, Lines, Process } from "./events.js";

/** A process has few forms as a rule, and comparing with them costs less than making a key to look up. */
const MOST_COMPARED = 8;
/** Most logs are short, and packing their events would cost more time than the memory is worth. */
const MOST_UNPACKED = 5000;

function haveOneForm(one: Event, other: Event): boolean {
  if (one.readings.length !== other.readings.length || one.state.length !== other.state.length) return false;
  for (let at = 0; at < one.readings.length; at++) {
    const { action, args } = one.readings[at];
    if (action !== other.readings[at].action) return false;
    for (let place = 0; place < args.length; place++)
      if ((args[place] === undefined) !== (other.readings[at].args[place] === undefined)) return false;
  }
  for (let at = 0; at < one.state.length; at++) if (one.state[at][0] !== other.state[at][0]) return false;
  return true;
}

export class EventList implements Lines {
  /** The first packed event of each form. Events of one form differ only in their line and their values. */
  private readonly forms: Event[] = [];
  private readonly formNumbers = new Map<string, number>();
  private readonly actionNumbers = new Map<Action, number>();
  private readonly unpacked: Event[] = [];
  /** For each later event: its form, its line, the arguments that it gives, and its state. */
  private readonly words = new Integers();
  private readonly starts = new Integers();
  /** What some of those say besides, by position. */
  private readonly extras: (Pick<Event, "origin" | "observed"> | undefined)[] = [];
  /** For each process: where its lines are, and the first few of its forms. */
  private readonly own = new Map<Process, { positions: Integers; forms: number[] }>();
  /** A search asks for the same event several times in a row. */
  private latest: { position: number; event: Event } | undefined;

  get length(): number {
    return this.unpacked.length + this.starts.length;
  }

  /** Every rule that a line may stand for. */
  get actions(): Set<Action> {
    const actions = new Set<Action>();
    for (const { readings } of [...this.unpacked, ...this.forms])
      for (const { action } of readings) actions.add(action);
    return actions;
  }

  get processes(): Process[] {
    return [...this.own.keys()];
  }

  /** Where the lines of a process are in this file. */
  positionsOf(process: Process): Int32Array {
    const { data, length } = this.own.get(process)?.positions ?? new Integers();
    return data.subarray(0, length);
  }

  push(event: Event): void {
    let own = this.own.get(event.process);
    if (!own) {
      own = { positions: new Integers(), forms: [] };
      this.own.set(event.process, own);
    }
    own.positions.push(this.length);
    if (this.unpacked.length < MOST_UNPACKED) this.unpacked.push(event);
    else this.pack(event, own.forms);
  }

  private pack(event: Event, likelyForms: number[]): void {
    const { words } = this;
    let form = likelyForms.find((each) => haveOneForm(this.forms[each], event));
    if (form === undefined) {
      form = this.formOf(event);
      if (likelyForms.length < MOST_COMPARED) likelyForms.push(form);
    }
    const { origin, observed } = event;
    if (origin !== undefined || observed) this.extras[this.starts.length] = { origin, observed };
    this.starts.push(words.length);
    words.push(form);
    words.push(event.line);
    for (const { args } of event.readings) for (const value of args) if (value !== undefined) words.push(value);
    for (const [, value] of event.state) words.push(value);
  }

  at(position: number): Event | undefined {
    if (position < this.unpacked.length) return this.unpacked[position];
    if (position === this.latest?.position) return this.latest.event;
    if (position >= this.length) return undefined;
    const { data } = this.words;
    let next = this.starts.data[position - MOST_UNPACKED];
    const { file, process, readings, state } = this.forms[data[next++]];
    const event: Event = {
      file,
      line: data[next++],
      process,
      readings: readings.map(({ action, args }) => ({
        action,
        args: args.map((value) => (value === undefined ? value : data[next++])),
      })),
      state: state.map(([variable]) => [variable, data[next++]]),
      ...this.extras[position - MOST_UNPACKED],
    };
    this.latest = { position, event };
    return event;
  }

  private formOf(event: Event): number {
    const { actionNumbers, formNumbers } = this;
    let key = event.process.name;
    for (const { action, args } of event.readings) {
      if (!actionNumbers.has(action)) actionNumbers.set(action, actionNumbers.size);
      key += `/${actionNumbers.get(action)}${shapeOf(args)}`;
    }
    for (const [{ id }] of event.state) key += `,${id}`;
    const known = formNumbers.get(key);
    if (known !== undefined) return known;
    formNumbers.set(key, this.forms.length);
    return this.forms.push(event) - 1;
  }
}
