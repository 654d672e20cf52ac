/** What `mutate` and `repair` report. These shapes are also the JSON output, so fields are only ever added. */
import type { Parameters } from "./instance.js";
import type { Subject } from "./result.js";
import type { Counterexample } from "./trace.js";

export interface ReportedEdit {
  file: string;
  line: number;
  column: number;
  /** Such as `drop "t > term"`. */
  change: string;
}

/** What `check` would say of an edited protocol at one size. */
export type Judgement = {
  parameters: Parameters;
  explanation: string;
  /** The `reachable` properties that no longer hold, and the progress properties whose `when` no longer does. */
  lost?: string[];
} & ({ verdict: "safe" | "unknown" } | ({ verdict: "unsafe" } & Counterexample));

/** Whether the edit made a difference that the properties can tell. */
export const isNoticed = ({ verdict, lost }: Judgement): boolean => verdict === "unsafe" || lost !== undefined;

export type Mutant = ReportedEdit &
  Judgement & {
    /** Its position among all the mutants, from 1, whatever the shard. */
    number: number;
    /** The larger sizes at which it was judged, in order. Only if it went unnoticed at its own. */
    larger?: Judgement[];
    /** The first of those at which it was noticed. */
    caughtAt?: Parameters;
  };

/** The judgement that noticed the mutant, at whichever size. */
export const catchOf = (mutant: Mutant): Judgement | undefined => [mutant, ...(mutant.larger ?? [])].find(isNoticed);

type Finished = Subject & { explanation: string; seconds: number };

/** The verdict is the protocol's own, or `unknown` if the work was cut short. */
export type MutateResult = Finished & {
  engine: "mutate";
  verdict: "safe" | "unsafe" | "unknown";
  mutants: Mutant[];
  /** The protocol's own verdict at each larger size that was tried. Mutants are judged only where that is `safe`. */
  sizes: Judgement[];
  /** The smallest size tried that notices every mutant which any of them does. */
  smallestSize?: Parameters;
};

export interface Repair {
  edits: ReportedEdit[];
  /** A unified diff of the protocol's own files. */
  diff: string;
  /** The text of a file that extends the protocol. */
  source: string;
  /** That file's verdicts: at the size that was asked about, and then at each one up. */
  checked: Judgement[];
  /** What was shown of it at the size that was asked about. */
  holds: { invariants: string[]; reachable: string[]; progress: string[]; fired: string[] };
  /** Of a sample of executions that break nothing, those that are still possible and have the same effects. */
  behaviours: { kept: number; sampled: number };
}

/** An edit that is safe, and yet no repair. */
export interface Rejection {
  edits: ReportedEdit[];
  reason: string;
}

export type RepairResult = Finished & {
  engine: "repair";
  /** What is wrong with the protocol as it is. */
  counterexample?: Counterexample;
  /** The edits that were held against the counterexamples, and those that then needed a search. */
  considered: number;
  searched: number;
  rejected: Rejection[];
} & (
    | { verdict: "safe" | "unknown" }
    | ({
        verdict: "repaired" /** Others that work at the size that was asked about. */;
        alternatives: ReportedEdit[][];
      } & Repair)
  );
