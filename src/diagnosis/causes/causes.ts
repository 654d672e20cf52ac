/** Explains a trace: its property, the step that matters, where it leaves its base, and what each step did. */
import type { Causes, StepAccount } from "../../model/causes.js";
import type { Instance } from "../../model/instance.js";
import type { Counterexample, State, Trace } from "../../model/trace.js";
import { statesOf } from "../../semantics/execution.js";
import { rerun, takeSaved } from "../../semantics/replay.js";
import { departureOf } from "./departure.js";
import { markOf } from "./mark.js";
import { explainProperty } from "./property.js";
import { refusalsIn } from "./refusals.js";
import { explainStep } from "./step.js";

/** Only this many of the last steps are explained, and a longer trace gets no mark. */
const MOST_STEPS = 500;

export interface Inquiry {
  /** Those of the trace, if it does not begin at the start. */
  states?: State[];
  /** Whether to explain every step. */
  withSteps?: boolean;
  /** Hears of a fault in an analysis, whose findings are then left out. */
  onError?: (error: unknown) => void;
}

function stepsOf(instance: Instance, { trace }: Trace, states: State[]): StepAccount[] {
  return [...trace.entries()].slice(-MOST_STEPS).flatMap(([at, step]) => {
    const transition = states[at] && takeSaved(instance, states[at], step);
    return typeof transition === "object" ? [explainStep(instance, states[at], transition, step.step)] : [];
  });
}

/** It never throws: a verdict and its trace are worth more than their explanation. */
export function causesOf(
  instance: Instance,
  path: Trace | Counterexample,
  { states: given, withSteps = true, onError }: Inquiry = {},
): Causes {
  const attempt = <Result>(work: () => Result): Result | undefined => {
    try {
      return work();
    } catch (error) {
      onError?.(error);
      return undefined;
    }
  };
  const { trace } = path;
  const isWhole = (trace[0]?.step ?? 1) === 1;
  const found = "witness" in path ? path : undefined;
  const wantsRun = isWhole && (!given || (found && trace.length <= MOST_STEPS));
  const ran = wantsRun ? attempt(() => rerun(instance, path)) : undefined;
  const execution = ran?.run.length === trace.length ? ran : undefined;
  const states = given ?? (execution && statesOf(execution));
  const causes: Causes = {};
  if (found && states)
    causes.property = attempt(() =>
      explainProperty(instance, found.property, states[trace.length], found.witness.bindings),
    );
  if (found && execution && trace.length <= MOST_STEPS) {
    const { stuckAfter } = found;
    causes.departure = attempt(() => departureOf(instance, execution, found));
    if (stuckAfter !== undefined) causes.refusals = attempt(() => refusalsIn(instance, execution, stuckAfter));
    if (trace.length > 0) causes.mark = attempt(() => markOf(instance, execution, found, causes));
  }
  if (withSteps && states) causes.steps = attempt(() => stepsOf(instance, path, states));
  return causes;
}
