/** Why a trace goes as it does, in the words of the user's files. These shapes are also JSON, so fields are only ever added. */

/** A piece of an expression, with its value in one state. Values are spelt as in a trace for people. */
export interface Part {
  /** Its source, on one line. */
  text: string;
  /** Absent if the part only groups others, as "for n = 2" does. */
  value?: string;
  /** A comparison with its two values filled in, or the members that a count counted. */
  detail?: string;
  /** What its value rests on. */
  parts?: Part[];
}

/** A declaration, as its file has it. */
export interface Excerpt {
  text: string;
  file: string;
  line: number;
}

export interface PropertyAccount {
  source: Excerpt;
  /** An invariant's formula, or the goal of a progress property. */
  parts: Part[];
  /** The defs that it called. */
  definitions: Excerpt[];
}

/** The guard of a rule, or a command that it ran. */
export interface CommandAccount {
  kind: "guard" | "if" | "command";
  /** For a guard or an `if`, only the condition. */
  text: string;
  /** For a guard or an `if`, the condition; otherwise, the values that the command worked out. */
  parts: Part[];
  /** For an `if`, the commands of the branch that was not taken. */
  skipped?: string[];
}

export interface StepAccount {
  step: number;
  source: Excerpt;
  /** In the order in which they ran. */
  commands: CommandAccount[];
  /** The stretches of `source.text` that did not run, each as a start and an end. */
  skipped: [number, number][];
  definitions: Excerpt[];
}

/** The step to look at first. */
export interface Mark {
  step: number;
  /** How it was found, which says how much it proves. See docs/traces.md. */
  kind: "departure" | "loss" | "fault" | "lemma" | "origin" | "write" | "conflict" | "last" | "refusal" | "stuck";
  reason: string;
}

/** How a variant's trace fares in the protocol that it extends. */
export interface Departure {
  base: string;
  /** Absent if the base allows the whole trace. */
  step?: number;
  reason: string;
  /** The condition that comes out differently in the base, as the variant and as the base have it. */
  here?: Part[];
  there?: Part[];
}

/** A message that gets nowhere, in a trace that is stuck. */
export interface Refusal {
  process: string;
  message: string;
  /** The step that took it and left a send out. Absent if it is still waiting at the end. */
  step?: number;
  /** Without `step`, the step that sent it. */
  sentIn?: number;
  /** With `step`, the sends that were left out. */
  withheld?: string[];
  /** For each rule that handles such messages, the conditions that stood in the way. */
  rules: { rule: string; parts: Part[] }[];
}

export interface Causes {
  property?: PropertyAccount;
  mark?: Mark;
  departure?: Departure;
  refusals?: Refusal[];
  /** Of a very long trace, only the last steps. */
  steps?: StepAccount[];
}
