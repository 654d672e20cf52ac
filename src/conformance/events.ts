/** The lines of a log, in terms of a protocol. */
import type { Action, Role, Variable } from "../model/protocol.js";
import type { Pattern } from "./machine/memory.js";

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

export interface Log {
  /** The lines of each file, in order. */
  files: Event[][];
  /** Gives the same object for the same process. */
  processOf(role: Role | undefined, member: number[]): Process;
  warnings: string[];
}
