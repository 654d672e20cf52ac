/** The lines of a log, in terms of a protocol. */
import type { MemberQuery } from "../../language/query.js";
import type { Action, Message, Role, Variable } from "../../model/protocol.js";
import type { Value } from "../../model/trace.js";
import type { Pattern } from "../machine/memory.js";

export interface Process {
  name: string;
  /** Absent for the network. */
  role?: Role;
  /** Empty in a role of one. */
  member: number[];
}

/** A rule that a line may stand for. */
export interface Reading {
  action: Action;
  /** Those that the line gives, or that its state gives away. */
  args: Pattern;
}

/** A message as a line gives it. */
export interface LoggedMessage {
  message: Message;
  keys: Pattern;
  /** Where the code addressed it, which it may also do if the model's message has no receiver. */
  to: Process | undefined;
  /** An adapter's name for it. */
  id: Value | undefined;
}

/** The value of all of a variable's cells whose keys start with these. */
export interface LoggedChange {
  variable: Variable;
  keys: number[];
  before: number | undefined;
  after: number;
}

/** What a line says of its step, beyond the arguments and the actor's variables. */
export interface Observations {
  /** All that the step sent. */
  sent: LoggedMessage[] | undefined;
  received: LoggedMessage | undefined;
  changes: LoggedChange[];
  /** Expressions over the actor's state, after the step. */
  queries: [MemberQuery, number][];
}

export interface Event {
  file: string;
  line: number;
  /** Where the line came from, if it was converted from another log. */
  origin?: string | undefined;
  observed?: Observations | undefined;
  process: Process;
  readings: Reading[];
  /** Whole variables of the process, after the step. */
  state: [Variable, number][];
  /** Set on a stand-in for a line that does not fit: its rule runs, whatever its guard says. */
  isForced?: boolean;
}

/** The rule, with any arguments, as a step of the process. */
export const openReading = (action: Action, { member }: Pick<Process, "member">): Reading => ({
  action,
  args: action.parameters.map((_, at): number | undefined => member[at]),
});

/** Events in order. An array will do. */
export interface Lines {
  readonly length: number;
  at(position: number): Event | undefined;
}

export function linesBetween(lines: Lines, start: number, end: number): Event[] {
  return Array.from({ length: Math.min(end, lines.length) - start }, (_, at) => lines.at(start + at) as Event);
}

export const firstLines = (lines: Lines, length: number): Lines => ({
  length,
  at: (position) => (position < length ? lines.at(position) : undefined),
});
