/** The lines of a log, in terms of a protocol. */
import type { Action, Role, Variable } from "../../model/protocol.js";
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

export interface Event {
  file: string;
  line: number;
  process: Process;
  readings: Reading[];
  /** Whole variables of the process, after the step. */
  state: [Variable, number][];
  /** Set on a stand-in for a line that does not fit: its rule runs, whatever its guard says. */
  isForced?: boolean;
}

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
