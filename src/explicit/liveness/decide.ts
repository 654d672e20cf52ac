/** The explicit-state engine's answer for every property of a file. */

import { doubtAbout, floodable } from "../../analysis/fairness.js";
import type { Instance } from "../../model/instance.js";
import type { ProgressProperty } from "../../model/protocol.js";
import { type Audit, type Details, type Outcome, type ReportProgress, unknown } from "../../model/result.js";
import { hasTimers } from "../../model/timers.js";
import type { Counterexample } from "../../model/trace.js";
import { listed, plural } from "../../model/wording.js";
import { withProgressOpen } from "../../semantics/time/verdicts.js";
import { reductionsOf } from "../../transforms/reductions/reduce.js";
import { memoryAdvice } from "../advice.js";
import { auditClosure, auditProgress } from "../audit/audit.js";
import { type ExploreOptions, explore, outcomeOf, searchOptions, statistics } from "../explore.js";
import { type Search, search } from "../search/search.js";
import { StoreFull } from "../store/store.js";
import { type Finding, Judge } from "./judge.js";
import { examineByShortcut } from "./shortcut.js";

type Findings = Map<ProgressProperty, Finding>;

/** A part of the graph is examined once it has this many states, and again whenever it has grown this many times. */
const [FIRST_LOOK, GROWTH] = [20_000, 8];

function violation({ stuckAfter, loopStart, ...rest }: Counterexample, details: Partial<Details>): Outcome {
  const explanation =
    rest.witness.stall?.kind === "recoverable"
      ? "no continuation without a further fault meets its goal"
      : `a fair execution can ${loopStart ? "go round the loop" : "stay there"} for ever`;
  return {
    verdict: "unsafe",
    engine: "explore",
    ...details,
    explanation,
    ...rest,
    stuckAfter,
    ...(loopStart && { loopStart }),
  };
}

const firstViolation = (findings: Findings): Counterexample | undefined =>
  [...findings.values()].find((finding) => typeof finding === "object")?.explain();

const settled = (safety: Outcome, findings: Findings): Outcome => ({
  ...safety,
  progress: Object.fromEntries(
    [...findings].flatMap(([{ name }, finding]) => (typeof finding === "string" ? [[name, finding]] : [])),
  ),
});

/** Stops at the first violation. */
function examineAll(
  properties: readonly ProgressProperty[],
  examine: (property: ProgressProperty) => Finding | undefined,
): Findings {
  const findings: Findings = new Map();
  for (const property of properties) {
    const finding = examine(property);
    if (finding) findings.set(property, finding);
    if (typeof finding === "object") break;
  }
  return findings;
}

function onWholeGraph(
  instance: Instance,
  known: Findings,
  options: ExploreOptions,
  report?: ReportProgress,
  audit?: Audit,
): Outcome {
  const open = instance.protocol.progress.filter((property) => !known.has(property));
  const names = listed(open.map(({ name }) => name));
  const examine = (found: Search, expanded: number): Findings => {
    const judge = new Judge(found, expanded, "trust");
    return examineAll(open, (property) => judge.examine(property));
  };
  let early: Counterexample | undefined;
  const looks = options.checkpoint?.note("looks", { next: FIRST_LOOK }) ?? { next: FIRST_LOOK };
  const found = search(instance, {
    ...searchOptions(instance, options),
    keepsEdges: true,
    onProgress: (soFar, status) =>
      report?.(
        `no violation in ${plural(soFar.store.size, "state")}, but ${names} needs them all`,
        statistics(soFar),
        undefined,
        status,
      ),
    onLevel: (soFar, expanded) => {
      // Once the levels shrink, the whole graph is near.
      if (expanded < looks.next || soFar.store.size < 1.2 * expanded) return false;
      looks.next = GROWTH * expanded;
      early = firstViolation(examine(soFar, expanded));
      return early !== undefined;
    },
  });
  if (early) return violation(early, statistics(found));
  const safety = outcomeOf(found, options, report, audit);
  if (safety.verdict !== "safe") return safety;
  try {
    const findings = examine(found, found.store.size);
    const counterexample = firstViolation(findings);
    if (counterexample) return violation(counterexample, statistics(found));
    const doubt = doubtAbout(instance.protocol);
    const wary = new Judge(found, found.store.size, "distrust");
    const doubtful = doubt && open.find((each) => each.kind === "eventually" && typeof wary.examine(each) === "object");
    if (!doubtful) return settled(safety, new Map([...known, ...findings]));
    return unknown("explore", `${doubtful.name} depends on ${doubt}`, statistics(found));
  } catch (error) {
    if (!(error instanceof StoreFull)) throw error;
    return unknown(
      "explore",
      `the invariants hold, but for ${names} ${memoryAdvice(found.options.maxBytes, true)}`,
      statistics(found),
    );
  }
}

/** What the searches so far have shown, for a checkpoint. A finding is `null` if only the whole graph can tell. */
interface Settled {
  safety?: Outcome;
  findings: Record<string, Extract<Finding, string> | null>;
}

function decideAll(instance: Instance, options: ExploreOptions, report?: ReportProgress): Outcome {
  const { progress } = instance.protocol;
  if (!options.reduce || reductionsOf(instance).names.length === 0)
    return onWholeGraph(instance, new Map(), options, report);
  const initial: Settled = { findings: {} };
  const done = options.checkpoint?.note("progress", initial) ?? initial;
  const safety = done.safety ?? explore(instance, options, report);
  if (safety.verdict !== "safe") return safety;
  done.safety = safety;
  const onReliance = (history: Search): void => {
    safety.audit = auditClosure(history, options.fullAudit, safety.audit);
  };
  const findings = examineAll(progress, (property) => {
    report?.(`the invariants hold, and ${property.name} is open`);
    if (property.kind !== "recoverable") return undefined;
    if (Object.hasOwn(done.findings, property.name)) return done.findings[property.name] ?? undefined;
    const finding = examineByShortcut(instance, property, searchOptions(instance, options), onReliance);
    if (typeof finding !== "object") done.findings[property.name] = finding ?? null;
    return finding;
  });
  const counterexample = firstViolation(findings);
  if (counterexample) return violation(counterexample, { reductions: safety.reductions });
  return findings.size === progress.length
    ? settled(safety, findings)
    : onWholeGraph(instance, findings, options, report, safety.audit);
}

export function decide(instance: Instance, options: ExploreOptions = {}, report?: ReportProgress): Outcome {
  if (instance.protocol.progress.length === 0 || options.onlyReachable) return explore(instance, options, report);
  if (hasTimers(instance.protocol)) {
    const open = (outcome: Outcome): Outcome => withProgressOpen(instance.protocol, outcome);
    return open(
      explore(
        instance,
        options,
        report && ((message, partial, verdict, status) => report(message, partial, verdict && open(verdict), status)),
      ),
    );
  }
  const outcome = decideAll(instance, options, report);
  const channel = outcome.verdict === "safe" && floodable(instance.protocol);
  const { audit } = outcome;
  if (!channel)
    return audit?.full && auditProgress(instance) ? { ...outcome, audit: { ...audit, progress: true } } : outcome;
  const problem = `the invariants hold, but progress may depend on how many copies of ${channel.name} are forged`;
  return unknown("explore", `${problem}: give it a capacity`, { states: outcome.states });
}
