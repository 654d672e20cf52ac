/** Picks the step to look at first. Each method claims only what it has tried, and the more telling ones go first. */
import type { Causes, Mark } from "../../model/causes.js";
import type { Instance } from "../../model/instance.js";
import type { Counterexample } from "../../model/trace.js";
import { listed } from "../../model/wording.js";
import type { Execution } from "../../semantics/execution.js";
import { Counterfactuals } from "./counterfactuals.js";
import { lemmaMark } from "./lemmas.js";
import { originMark } from "./origins.js";

function stallMark({ trace, stuckAfter = 0, witness }: Counterexample, { refusals = [] }: Causes): Mark | undefined {
  const { step, sentIn = 0, process, message, withheld = [] } = refusals[0] ?? {};
  if (step)
    return {
      step,
      kind: "refusal",
      reason: `It is the last step to take a message and skip a send: ${listed(withheld)}.`,
    };
  if (sentIn > stuckAfter)
    return {
      step: sentIn,
      kind: "refusal",
      reason: `It sends the last message that is ignored: ${process} cannot take ${message}.`,
    };
  if (witness.stall?.kind === "recoverable")
    return stuckAfter ? { step: stuckAfter, kind: "stuck", reason: "After it, the goal is out of reach." } : undefined;
  const fault = trace.findLast((each) => each.fault);
  return (
    fault && { step: fault.step, kind: "stuck", reason: "It is the last fault of a run that never meets the goal." }
  );
}

function violationMark(instance: Instance, execution: Execution, found: Counterexample): Mark {
  const step = found.trace.length;
  const property = instance.protocol.invariants.find(({ name }) => name === found.property);
  if (!property) return { step, kind: "last", reason: "It stores a value that does not fit." };
  const trials = new Counterfactuals(instance, execution, property);
  return (
    trials.loss() ??
    trials.fault() ??
    lemmaMark(instance, found) ??
    originMark(execution, property) ??
    trials.misleading() ??
    trials.contradicted() ?? {
      step,
      kind: "last",
      reason: `It makes ${property.name} false. No earlier step could be singled out.`,
    }
  );
}

/** In a variant, the step that leaves the base goes before any other. */
export function markOf(
  instance: Instance,
  execution: Execution,
  found: Counterexample,
  known: Causes,
): Mark | undefined {
  const { trace, stuckAfter } = found;
  const own = stuckAfter === undefined ? violationMark(instance, execution, found) : stallMark(found, known);
  const { step, base } = known.departure ?? {};
  if (!step) return own;
  // A changed rule may run harmlessly before it does its damage.
  if (own?.kind === "loss" && trace[own.step - 1].action === trace[step - 1].action) return own;
  if (own?.step === step && (own.kind === "write" || own.kind === "lemma")) return own;
  return { step, kind: "departure", reason: `It is the first step that differs from ${base}.` };
}
