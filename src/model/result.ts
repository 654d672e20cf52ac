/** What engines report. These shapes are also the JSON output, so fields are only ever added. */
import type { Causes } from "./causes.js";
import type { FaultClause } from "./faults.js";
import type { Parameters } from "./instance.js";
import type { CallTimeline, Counterexample, Step, Trace, TraceMessage, Value } from "./trace.js";

export type Engine = "bmc" | "explore" | "induction" | "all-sizes" | "check" | "cross-check";

/** A step from a state that satisfies the hypotheses to one that does not. The state may be unreachable. */
export interface InductionCounterexample {
  property: string;
  /** Variables that differ from their initial values. */
  variables: Record<string, Value>;
  messages: TraceMessage[];
  step: Step;
  witness: Counterexample["witness"];
}

export interface ProofRow {
  name: string;
  kind: "invariant" | "lemma";
  /** `false` comes with a real trace. `not-inductive` may still be true. */
  status: "proved" | "not-inductive" | "false";
  /** The actions that were seen to break it; "initial" stands for the initial state. */
  brokenBy: string[];
  /** For a false lemma, an execution that breaks it. */
  refutation?: Counterexample;
  /** Why the proof did without the lemma: a construct beyond an all-sizes proof, or a ghost that it could not use. */
  unsupported?: string;
}

export interface Proof {
  /** The number of earlier states that the induction step assumed. */
  k: number;
  actions: string[];
  properties: ProofRow[];
  /** For an all-sizes proof: the value of each switch, and the arithmetic conditions under which it holds. */
  conditions?: string[];
  /** For an all-sizes proof: the file's `assume` declarations, which it also relies on. */
  assumptions?: string[];
  /** For an all-sizes proof: what the rules and invariants need of the parameters, such as a range that is not empty. */
  implied?: string[];
  /** Inferred lemmas, as declarations to paste into the file. */
  inferred?: string[];
  counterexample?: InductionCounterexample;
}

/** The conditions under which an all-sizes proof holds, as the end of a sentence. */
export function proofScope({ conditions = [], assumptions = [], implied = [] }: Partial<Proof>): string {
  const given = [...assumptions, ...implied];
  return (
    (conditions.length > 0 ? ` where ${conditions.join(" and ")}` : "") +
    (given.length > 0 ? `, given that ${given.join(" and ")}` : "")
  );
}

/** One line of a cross-check. `agrees` is `null` if the engine did not finish, or the instance was too large. */
export interface Comparison {
  subject: string;
  finding: string;
  agrees: boolean | null;
}

export type ReductionName =
  | "round order"
  | "forgetting"
  | "eager sends"
  | "early corruption"
  | "late crashes"
  | "grow-only channels"
  | "saturation"
  | "commuting ghosts"
  | "dead variables"
  | "dead messages"
  | "subsumption"
  | "abstraction"
  | "forging on demand"
  | "process histories";

/** What was checked again before a verdict without a violation was given. See docs/audit.md. */
export interface Audit {
  /** Whether all of it was asked for, and not a sample. */
  full: boolean;
  /** Random executions of the model as it is written, in the interpreter, and their steps in all. */
  executions: number;
  steps: number;
  /** From a search: the stored states that were expanded again, and the ways to stored states that were replayed. */
  states?: number;
  paths?: number;
  /** From a proof: its lemmas, and its axioms and facts about types, that the executions were held against. */
  lemmas?: number;
  axioms?: number;
  /** Set if the progress properties were decided again, straight from their definitions. */
  progress?: true;
  /** The `reachable` properties whose witnesses were replayed. */
  witnesses?: string[];
}

export interface Multiplier {
  name: string;
  kind: "variable" | "message";
  /** How many different contents it has among the states. */
  values: number;
  /** How many times fewer states there would be if it made no difference. */
  factor: number;
}

/** Why a reduced search has as many states as it does. */
export interface Cost {
  /** Those that the search had stored when it was measured. */
  states: number;
  reductions: ReductionName[];
  obstacles: { reduction: ReductionName; problem: string; file: string; line: number }[];
  multipliers: Multiplier[];
}

export interface Shard {
  /** From 1 to `total`. */
  index: number;
  total: number;
  /** Identifies the model's text, so that results for different models are not merged. */
  tokenFingerprint: string;
}

export interface Details {
  /** How the verdict was reached, or why there is none, in a sentence. */
  explanation: string;
  /** From `explore`. With symmetry, each class of equivalent states counts once. */
  states?: number;
  transitions?: number;
  /** Every execution of up to this many actions was covered. */
  depth?: number;
  neverFired?: string[];
  symmetricSorts?: string[];
  /** From a reduced search: those that applied. Its counts are then of the reduced states, and it has no `depth`. */
  reductions?: ReductionName[];
  /** With "abstraction": the variables that were not kept at one value, and the messages that were sent unasked. */
  abstracted?: string[];
  /** From a reduced search that did not finish: what kept a reduction from applying, in sentences. */
  obstacles?: string[];
  /** With `--checkpoint`: the states that the search had when it was taken up again. */
  resumedFrom?: number;
  /** From `check --shard`. */
  shard?: Shard;
  /** From `check --why-slow`. */
  whySlow?: Cost;
  /** From `bmc`. */
  layers?: number;
  proof?: Proof;
  /** For each `reachable` property; `null` if the search did not settle it. */
  reachable?: Record<string, boolean | null>;
  /** The progress properties that hold. One is vacuous if its `when` never does. */
  progress?: Record<string, "holds" | "vacuous">;
  /** The progress properties that the verdict says nothing about. */
  leftOut?: string[];
  /** The protocol has timers, and the engine let any of them run out at any moment. A `safe` then holds at every timing. */
  timeIgnored?: true;
  /** If safe or bounded, or proved under conditions that the instance does not meet. Absent in the results of releases before 0.3.0. */
  audit?: Audit;
  /** From `cross-check`. */
  comparisons?: Comparison[];
  /** From `cross-check`, when the engines disagree: a trace or a state that only one of them has. */
  difference?: { trace?: Step[]; variables?: Record<string, Value>; messages?: TraceMessage[] };
}

/** One engine's answer. */
export type Outcome = Details & { engine: Engine } & (
    | { verdict: "safe" | "bounded" | "unknown" }
    | ({ verdict: "unsafe" } & Counterexample)
  );

/** The engine, as text for people names it. */
export const methodOf = ({ engine, reductions }: { engine: string } & Pick<Details, "reductions">): string =>
  reductions?.includes("process histories") ? "process histories" : engine;

export type Verdict = Outcome["verdict"];

export interface Bound {
  /** Its value at these parameters. */
  limit: number;
  /** As the file has it. */
  written: string;
}

/** What the model declares, and so what a verdict on it does not look beyond. */
export interface Basis {
  /** `subject` is a role, a message or a connection. Invariants always cover delay, and any number of processes that stop for good. */
  faults: ({ kind: FaultClause; subject: string } & Partial<Bound>)[];
  capacities: ({ message: string; perLink?: true } & Bound)[];
  /** For each role with timers, how far its clocks may be off, in percent. Absent if there are none. */
  drifts?: ({ role: string } & Bound)[];
  /** The rules that would act differently if they heard only some of the messages sent so far. */
  readsEverythingSent: string[];
}

export interface Subject {
  /** The version of this JSON format. */
  formatVersion: 1;
  /** The release of Quorate that gave this result. Absent in those of 0.1.0. */
  release?: string;
  protocol: string;
  parameters: Parameters;
  warnings: string[];
  /** For a result with a trace. Whatever could not be worked out is absent. */
  causes?: Causes;
}

export type Result = Outcome & Subject & { seconds: number /** If safe or bounded. */; restsOn?: Basis };

/** One trace says nothing about the others, so a replay is never `safe`. */
export type ReplayResult = Subject & { engine: "replay"; explanation: string } & (
    | ({ verdict: "unsafe" } & Counterexample)
    | {
        verdict: "not-reproduced";
        initial?: Counterexample["initial"];
        trace: Step[];
        blocked?: { step: number; action: string; reason: string };
      }
  );

/** `omittedSteps` counts the steps before the first that a long trace shows. */
export type Tail = Trace & { omittedSteps?: number };

/** A line that does not fit. */
export interface Divergence {
  file: string;
  line: number;
  /** The line's own `origin`, if it has one. */
  origin?: string;
  reason: string;
}

export const placeOf = ({ file, line, origin }: Divergence): string =>
  `${file}:${line}${origin === undefined ? "" : ` (from ${origin})`}`;

export const showDivergence = (divergence: Divergence): string => `${placeOf(divergence)}: ${divergence.reason}`;

export type Conformance = {
  engine: "conform";
  explanation: string;
  events: number;
  /** The rules that the execution which fits, or which got furthest, never used. */
  unexercised: string[];
} & (
  | { verdict: "conforms" | "unknown" }
  | ({
      verdict: "diverges";
      divergence: Divergence;
      /** The other files that cannot go on. */
      stuck?: Divergence[];
    } & Tail)
  | ({ verdict: "unsafe" } & Counterexample & Tail)
);

/** One entry of a schedule. The adapter hears of `fire`, `deliver` and `restart`; the others happen to the network. */
export type ScheduledRequest = { actor: string } & (
  | { do: "fire" | "fault"; action: string; arguments?: Record<string, Value>; forced?: boolean }
  | { do: "deliver" | "duplicate" | "drop"; id?: Value | undefined; message: TraceMessage }
  | { do: "restart"; kept?: number[] }
);

/** A run of `drive` that can be made again. */
export interface Schedule {
  formatVersion: 1;
  protocol: string;
  parameters: Parameters;
  requests: ScheduledRequest[];
}

/** How far the code went along a trace. */
export interface Following {
  steps: number;
  taken: number;
  /** The code broke the trace's property, or took a step of the trace that the model forbids. */
  reproduced?: true;
  departure?: { step: number; action: string; reason: string };
}

export type Driving = {
  engine: "drive";
  explanation: string;
  /** Up to a failure. Steps are requests to the adapter, without the resets. Neither counts repeated runs. */
  runs: number;
  steps: number;
  events: number;
  seed: number;
  /** The rules that the code never took, and those together with the outcomes of each `if`. */
  unexercised: string[];
  unreached: string[];
  /** Of a failure, or of the one run that was asked for. */
  schedule?: Schedule;
  followed?: Following;
} & (
  | { verdict: "conforms" | "unknown" }
  | ({ verdict: "diverges"; divergence: Divergence } & Tail)
  | ({ verdict: "unsafe" } & Counterexample & Tail)
);

export type Simulation = {
  engine: "simulate";
  explanation: string;
  runs: number;
  steps: number;
  depth: number;
  seed: number;
  /** The rules, and the outcomes of each `if`, that no run got to. */
  unreached: string[];
} & ({ verdict: "sampled" | "unknown" } | ({ verdict: "unsafe" } & Counterexample));

/** The verdict on one recorded history. */
export type HistoryOutcome = {
  engine: "history";
  explanation: string;
  file: string;
  object: string;
  consistency: "linearizable" | "sequential";
  /** With those that failed. */
  calls: number;
  /** How many independent parts were judged. */
  keys: number;
} & ({ verdict: "conforms" | "unknown" } | { verdict: "unsafe"; line: number; timeline: CallTimeline });

export type HistoryResult = HistoryOutcome & Subject & { seconds: number };
export type ConformResult = Conformance & Subject & { seconds: number };
export type SimulateResult = Simulation & Subject & { seconds: number };
export type DriveResult = Driving & Subject & { seconds: number };
export type AnyResult = Result | ReplayResult | ConformResult | DriveResult | SimulateResult;

/** Whether it comes from an engine that could have said `safe`. */
export const isVerification = (result: AnyResult): result is Result =>
  !["replay", "conform", "drive", "simulate"].includes(result.engine);

export interface Progress {
  engine: Engine;
  /** How far the engine has got, such as "no violation within 12 actions". */
  message: string;
  /** From a search: a line on its states, its rate, its queue and its memory. */
  status?: string;
}

/**
 * If the engine is stopped before it says more, the answer is `verdict`, or else `unknown` with the message and `partial`.
 * `status` is what to show meanwhile, if that is not the message.
 */
export type ReportProgress = (message: string, partial?: Partial<Details>, verdict?: Outcome, status?: string) => void;

export const unknown = (engine: Engine, explanation: string, details: Partial<Details> = {}): Outcome => ({
  ...details,
  verdict: "unknown",
  engine,
  explanation,
});
