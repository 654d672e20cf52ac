/** The result of work that had to be ended before it could give one. */
import { RELEASE } from "../../model/release.js";
import type {
  ConformResult,
  DriveResult,
  Engine,
  HistoryResult,
  Result,
  SimulateResult,
  Subject,
} from "../../model/result.js";
import type { Topic } from "./messages.js";

export type Stopped = Subject & { verdict: "unknown"; explanation: string; seconds: number };

/** Without a `topic` the model had not been read yet, and the result is about what was `asked`. */
export function stoppedResult(
  { cause, topic }: { cause: string; topic: Topic | undefined },
  asked: Topic,
  started: number,
): Stopped {
  return {
    formatVersion: 1,
    release: RELEASE,
    ...(topic ?? asked),
    verdict: "unknown",
    explanation: `${cause}${topic ? "" : " while the input was being read"}; nothing was established yet`,
    seconds: Math.round(performance.now() - started) / 1000,
    warnings: [],
  };
}

export const stoppedCheck = (stopped: Stopped, engine: Engine): Result => ({ ...stopped, engine });

export const stoppedConform = (stopped: Stopped): ConformResult => ({
  ...stopped,
  engine: "conform",
  events: 0,
  unexercised: [],
});

export const stoppedDrive = (stopped: Stopped, seed: number): DriveResult => ({
  ...stopped,
  engine: "drive",
  runs: 0,
  steps: 0,
  events: 0,
  seed,
  unexercised: [],
  unreached: [],
});

export const stoppedHistory = (stopped: Stopped, file: string): HistoryResult => ({
  ...stopped,
  engine: "history",
  file,
  object: "",
  consistency: "linearizable",
  calls: 0,
  keys: 0,
});

export const stoppedSimulation = (
  stopped: Stopped,
  { depth, seed }: { depth: number; seed: number },
): SimulateResult => ({
  ...stopped,
  engine: "simulate",
  runs: 0,
  steps: 0,
  depth,
  seed,
  unreached: [],
});
