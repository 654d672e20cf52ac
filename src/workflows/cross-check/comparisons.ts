/** Holds one engine against what the explicit search found on the same instance. */

import { explore } from "../../explicit/explore.js";
import { decide } from "../../explicit/liveness/decide.js";
import { search } from "../../explicit/search/search.js";
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { type Comparison, type Details, type Outcome, type ReportProgress, unknown } from "../../model/result.js";
import { hasTimers } from "../../model/timers.js";
import { listed, plural } from "../../model/wording.js";
import { AuditFailure } from "../../semantics/audit.js";
import { ReplayError } from "../../semantics/counterexample.js";
import { describeState } from "../../semantics/describe.js";
import { holdsNaively, NAIVE_STATES, naiveGraph } from "../../semantics/naive-progress.js";
import { withoutWitnesses } from "../../semantics/time/verdicts.js";
import { proveAllSizes } from "../../symbolic/all-sizes/prove.js";
import { bmc } from "../../symbolic/bmc/bmc.js";
import { compareStateSet } from "../../symbolic/bmc/state-set.js";
import { decideByHistories } from "../../symbolic/histories/decide.js";
import { prove } from "../../symbolic/induction/prove.js";
import type { Subject } from "../jobs.js";
import { summary } from "./summary.js";

type Finding = Omit<Comparison, "subject"> & Pick<Details, "difference" | "states">;

const COMPARED_STATES = 5000;
const UNREDUCED_STATES = 3_000_000;
const BMC_BUDGET = { effort: 100_000_000, layers: 200 };

const lengthOf = (outcome: Outcome): number | undefined =>
  outcome.verdict === "unsafe" ? outcome.trace.length : undefined;
const traceOf = (...outcomes: Outcome[]): Details["difference"] => ({
  trace: outcomes.find((each) => each.verdict === "unsafe")?.trace,
});

const SATURATED_MILLISECONDS = 1000;
const HISTORIES_BUDGET = { steps: 5000, effort: 5_000_000 };

const COMPARISONS: Record<Subject, (instance: Instance, reference: Outcome, progress?: ReportProgress) => Finding> = {
  "explore --no-symmetry": compareUnreduced,
  "explore --reduce": compareReduced,
  "process histories": compareHistories,
  bmc: (instance, reference) => (hasTimers(instance.protocol) ? compareUntimedBmc : compareBmc)(instance, reference),
  "reachable states": (instance, _, progress) => compareStates(instance, progress),
  prove: (instance, reference) => compareProof(instance, reference, prove),
  "prove --all-sizes": (instance, reference) => compareProof(instance, reference, proveAllSizes),
  "progress --no-symmetry": (instance, reference) =>
    compareProgress(reference, decide(instance, { symmetry: false, maxStates: UNREDUCED_STATES })),
  "progress --reduce": (instance, reference) => compareProgress(reference, decide(instance, { reduce: true })),
  "progress by definition": compareNaive,
};

/** The outcome holds the one comparison, and has no verdict of its own. */
export function compare(
  instance: Instance,
  { subject, reference }: { subject: Subject; reference: Outcome },
  progress?: ReportProgress,
): Outcome {
  progress?.(`comparing ${subject}`);
  const {
    finding,
    agrees,
    states,
    difference = {},
  } = guarded(() => COMPARISONS[subject](instance, reference, progress));
  const comparisons = [{ subject, finding, agrees }];
  return unknown("cross-check", finding, { comparisons, states, ...(agrees === false && { difference }) });
}

function compareUnreduced(instance: Instance, reference: Outcome): Finding {
  const plain = explore(instance, { symmetry: false, maxStates: UNREDUCED_STATES });
  if (plain.verdict === "unknown")
    return { finding: `skipped: more than ${plural(UNREDUCED_STATES, "state")}`, agrees: null };
  return {
    finding: `${summary(plain)}, ${plural(plain.states ?? 0, "state")}`,
    // A timed search does not promise a shortest trace.
    agrees: hasTimers(instance.protocol)
      ? plain.verdict === reference.verdict
      : lengthOf(plain) === lengthOf(reference),
    difference: traceOf(plain, reference),
    states: plain.states,
  };
}

function guarded(work: () => Finding): Finding {
  try {
    return work();
  } catch (error) {
    if (error instanceof ReplayError) return { finding: error.message, agrees: false };
    if (error instanceof AuditFailure)
      return {
        finding: `failed its audit: ${error.message}`,
        agrees: false,
        difference: { trace: error.evidence.trace },
      };
    if (error instanceof LimitError) return { finding: `skipped: ${error.message}`, agrees: null };
    throw error;
  }
}

/** A small instance never gets to the saturated search by itself, so that is run as well, and named if it differs. */
function compareReduced(instance: Instance, reference: Outcome): Finding {
  const reduced = explore(instance, { reduce: true });
  if (hasTimers(instance.protocol)) return judgeReduced(reduced, settledIn(reduced, reference));
  const usual = judgeReduced(reduced, reference);
  if (!usual.agrees) return usual;
  const options = { reduce: true, method: "saturated", maxMilliseconds: SATURATED_MILLISECONDS } as const;
  const saturated = judgeReduced(explore(instance, options), reference);
  return saturated.agrees === false ? saturated : usual;
}

function compareHistories(instance: Instance, reference: Outcome): Finding {
  const untimed = decideByHistories(instance, { budget: HISTORIES_BUDGET });
  const found = hasTimers(instance.protocol) ? withoutWitnesses(untimed) : untimed;
  if (found.verdict === "unknown") return { finding: `no verdict: ${found.explanation}`, agrees: null };
  return judgeReduced(found, settledIn(found, reference));
}

/** The reference, without the `reachable` properties that it or the other outcome leaves open. */
function settledIn(other: Outcome, reference: Outcome): Outcome {
  const settled = Object.entries(reference.reachable ?? {}).filter(
    ([name, isMet]) => isMet !== null && other.reachable?.[name] !== null,
  );
  return { ...reference, reachable: Object.fromEntries(settled) };
}

function judgeReduced(reduced: Outcome, reference: Outcome): Finding {
  if (reduced.verdict === "unknown") return { finding: "did not finish", agrees: null };
  if (!reduced.reductions?.length) return { finding: "no reduction applies", agrees: null };
  const goals = reference.verdict === "safe" ? Object.entries(reference.reachable ?? {}) : [];
  const [odd] = goals.find(([name, isMet]) => reduced.reachable?.[name] !== isMet) ?? [];
  const how =
    reduced.states === undefined ? "" : `, ${plural(reduced.states, "state")} by ${listed(reduced.reductions)}`;
  return {
    finding: `${reduced.verdict}${how}${odd ? `, and differs on ${odd}` : ""}`,
    agrees: reduced.verdict === reference.verdict && !odd,
    difference: traceOf(reference, reduced),
  };
}

function compareProgress(reference: Outcome, other: Outcome): Finding {
  if (other.verdict === "unknown") return { finding: "did not finish", agrees: null };
  return { finding: other.verdict, agrees: other.verdict === reference.verdict, difference: traceOf(reference, other) };
}

function compareNaive(instance: Instance, reference: Outcome): Finding {
  const graph = naiveGraph(instance, NAIVE_STATES);
  if (!graph) return { finding: `skipped: more than ${plural(NAIVE_STATES, "state")}`, agrees: null };
  const verdict = instance.protocol.progress.every((property) => holdsNaively(instance, graph, property))
    ? "safe"
    : "unsafe";
  return { finding: verdict, agrees: verdict === reference.verdict, difference: traceOf(reference) };
}

function compareBmc(instance: Instance, reference: Outcome): Finding {
  const shortest = lengthOf(reference);
  // A range error can take one action more than the deepest state.
  const depth = shortest ?? (reference.depth as number) + 1;
  const found = bmc(instance, { depth, budget: BMC_BUDGET });
  const shorter =
    shortest && found.verdict === "unsafe" ? bmc(instance, { depth: shortest - 1, budget: BMC_BUDGET }) : undefined;
  const difference = traceOf(shorter ?? found, found, reference);
  if (found.verdict === "unknown" || shorter?.verdict === "unknown")
    return { finding: "did not finish within its budget", agrees: null };
  if (shorter?.verdict === "unsafe") return { finding: summary(shorter), agrees: false, difference };
  const finding = found.verdict === "bounded" ? `no violation within ${plural(depth, "action")}` : summary(found);
  return {
    finding: shorter ? `${finding}, and not in ${depth - 1}` : finding,
    agrees: lengthOf(found) === shortest && shorter?.verdict !== "safe",
    difference,
  };
}

/** With time ignored there are more executions, so only a verdict says anything, or the lack of a violation that is known. */
function compareUntimedBmc(instance: Instance, reference: Outcome): Finding {
  const found = bmc(instance, { depth: lengthOf(reference), budget: BMC_BUDGET });
  if (found.verdict === "unknown")
    return { finding: `no verdict with time ignored: ${found.explanation}`, agrees: null };
  return {
    finding: found.verdict === "unsafe" ? summary(found) : `${found.verdict}, even with time ignored`,
    agrees: found.verdict === reference.verdict,
    difference: traceOf(found, reference),
  };
}

function compareStates(instance: Instance, progress?: ReportProgress): Finding {
  const found = search(instance, {
    symmetry: false,
    maxBytes: 2 ** 28,
    maxStates: COMPARED_STATES,
    invariants: undefined,
  });
  if (found.ending?.kind !== "exhausted")
    return { finding: `skipped: more than ${plural(COMPARED_STATES, "state")}`, agrees: null };
  const states = Array.from({ length: found.store.size }, (_, index) => found.state(index));
  const odd = compareStateSet(instance, states, found.depth, (count) =>
    progress?.(`Z3 has reached ${count} of ${plural(states.length, "state")}`),
  );
  const same = `explore and the Z3 encoding reach the same ${plural(states.length, "state")}`;
  if (!odd) return { finding: hasTimers(instance.protocol) ? `with time ignored, ${same}` : same, agrees: true };
  const finding = `only ${odd.isEncoded ? "the Z3 encoding" : "explore"} reaches a certain state`;
  return { finding, agrees: false, difference: describeState(instance, odd.state) };
}

/** A proof may fail for want of lemmas, but whatever it does prove must hold in every state. */
function compareProof(instance: Instance, reference: Outcome, prover: typeof prove): Finding {
  const { lemmas } = instance;
  const outcome = prover(instance, { lemmas, k: 1, quick: true });
  if (outcome.verdict !== "safe")
    return { finding: reference.verdict === "unsafe" ? "no proof, as it must be" : "no proof", agrees: null };
  if (reference.verdict === "unsafe") return { finding: "safe", agrees: false, difference: traceOf(reference) };
  const proved = lemmas.filter(({ name }) =>
    outcome.proof?.properties.some((row) => row.name === name && row.status === "proved"),
  );
  const tested = proved.length > 0 ? explore(instance, { invariants: proved }) : reference;
  if (tested.verdict === "unsafe")
    return { finding: `proved ${tested.property}, which is false`, agrees: false, difference: traceOf(tested) };
  return {
    finding: proved.length > 0 ? `safe, and explore confirms its ${plural(proved.length, "lemma")}` : "safe",
    agrees: true,
  };
}
