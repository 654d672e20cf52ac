/** Decides safety from the histories that each process can have on its own. docs/reductions.md explains it. */

import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import { type Outcome, type ReductionName, type ReportProgress, unknown } from "../../model/result.js";
import type { Counterexample } from "../../model/trace.js";
import { requireWitness } from "../../semantics/audit.js";
import { confirm, reportingUnshortened } from "../../semantics/counterexample.js";
import { type Aim, type Start, startsOf } from "../../semantics/message-sets.js";
import { asMessageSets, faultReductionsIn, type MessageSets } from "../../transforms/message-sets.js";
import { auditHistories } from "./audit.js";
import { type Budget, Inquiry } from "./inquiry.js";
import { tieBetween } from "./processes.js";

export interface HistoryOptions {
  /** What to check instead of the protocol's invariants. */
  invariants?: readonly Property[];
  budget?: Budget;
  fullAudit?: boolean | undefined;
}

/** With more steps, Z3 would hardly answer. */
const USUAL_BUDGET: Budget = { steps: 300_000 };
/** Each has graphs and a solver of its own. */
const MOST_STARTS = 64;

/** Like BMC, this asks Z3 about whole executions. The result's `reductions` tell the two apart. */
const engine = "bmc";

function fewStarts(sets: MessageSets): Start[] {
  const starts: Start[] = [];
  for (const start of startsOf(sets))
    if (starts.push(start) > MOST_STARTS) throw new LimitError("there are too many initial states to try each");
  return starts;
}

function reductionsIn(sets: MessageSets): ReductionName[] {
  const applied: [ReductionName, boolean][] = [
    ["process histories", true],
    ["grow-only channels", sets.grown.channels.size > 0],
    ...faultReductionsIn(sets),
  ];
  return applied.flatMap(([name, isUsed]) => (isUsed ? [name] : []));
}

/** A doubt leaves the property to the other engines. */
function isReachable(instance: Instance, property: Property, inquiries: readonly Inquiry[]): boolean | null {
  for (const inquiry of inquiries) {
    const found = inquiry.seek([{ kind: "property", property, value: true }]);
    if (found === "impossible") continue;
    if (found === "doubtful") return null;
    requireWitness(instance, property, found);
    return true;
  }
  return false;
}

/** Throws `AuditFailure` if the interpreter speaks against the answer, and `LimitError` past the budget. */
export function decideByHistories(
  instance: Instance,
  options: HistoryOptions = {},
  progress?: ReportProgress,
): Outcome {
  const { reachables, actions } = instance.protocol;
  const { invariants = instance.protocol.invariants, budget = USUAL_BUDGET, fullAudit } = options;
  const [sets, properties] = [asMessageSets(instance, invariants), [...invariants, ...reachables]];
  const tie = tieBetween(sets, properties);
  if (tie) return unknown(engine, `the processes have no histories of their own, since ${tie.problem}`);

  const reductions = reductionsIn(sets);
  const violations = invariants.map((property): Aim => ({ kind: "property", property, value: false }));
  const inquiries: Inquiry[] = [];
  progress?.("no verdict yet");
  try {
    for (const start of fewStarts(sets)) {
      const inquiry = new Inquiry(sets, start, properties, budget);
      inquiries.push(inquiry);
      const found = inquiry.seek([...violations, { kind: "range" }]);
      if (found === "impossible") continue;
      if (found === "doubtful")
        return unknown(
          engine,
          "some histories of the processes show a violation, but no order was found for their steps",
        );
      const explanation = "some histories of the processes fit together to give a violation";
      const outcome = (shown: Counterexample): Outcome => ({
        verdict: "unsafe",
        engine,
        explanation,
        reductions,
        ...shown,
      });
      return outcome(confirm(instance, found, invariants, reportingUnshortened(outcome, progress)));
    }

    const reachable = Object.fromEntries(reachables.map((each) => [each.name, isReachable(instance, each, inquiries)]));
    const possible = new Set(inquiries.flatMap((inquiry) => Array.from(inquiry.possible, ({ name }) => name)));
    const neverFired = actions.flatMap(({ name, fault }) => (fault || possible.has(name) ? [] : [name]));
    progress?.("no violation was found, and that is being audited");
    const witnesses = Object.keys(reachable).filter((name) => reachable[name]);
    const audit = { ...auditHistories(sets, inquiries, { invariants, reachable }, fullAudit), witnesses };
    const explanation = "no histories of the processes fit together to give a violation";
    return { verdict: "safe", engine, explanation, reductions, reachable, neverFired, audit };
  } finally {
    for (const { solver } of inquiries) solver.close();
  }
}
