/** The explicit-state engine's answer for a protocol with timers. */

import { describeObstacle, located } from "../../analysis/obstacle.js";
import type { Instance } from "../../model/instance.js";
import { type Details, type Outcome, type ReductionName, type ReportProgress, unknown } from "../../model/result.js";
import type { Counterexample } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { AuditFailure } from "../../semantics/audit.js";
import { confirm, reportingUnshortened } from "../../semantics/counterexample.js";
import { overflowAdvice } from "../advice.js";
import type { Standing } from "../pace.js";
import { CUT_SHORT, type RefinedSearchOptions, runWithin, type Supervised } from "../refined-search.js";
import { auditZones } from "./audit.js";
import { boundCount, type Ending, Refinement, type RefinementOptions } from "./refine.js";
import type { ZoneSearch } from "./search.js";
import { attach } from "./snapshot.js";

type TimedOptions = RefinedSearchOptions & RefinementOptions;

/** Once the verdict is known, a reduced search stores this many states, or as many as that took, to settle the rest. */
const [STATES_FOR_PROPERTIES, STATES_FOR_RULES] = [200_000, 10_000];
const engine = "explore";

function reductionsIn({ system, store }: ZoneSearch): ReductionName[] {
  const { grown, sets } = system.model;
  const applied: [ReductionName, unknown][] = [
    ["grow-only channels", grown?.channels.size],
    ["saturation", system.hasSaturated],
    ["dead variables", system.hasCleared],
    ["dead messages", system.hasDropped],
    ["subsumption", store.hasSubsumed && sets.length > 0],
  ];
  return applied.flatMap(([name, isUsed]) => (isUsed ? [name] : []));
}

const reachableIn = ({ search, reached }: Refinement): Details["reachable"] =>
  Object.fromEntries(
    search.system.model.original.protocol.reachables.map((each) => [each.name, reached.get(each) ?? null]),
  );

function statisticsOf(refinement: Refinement): Partial<Details> {
  const { search } = refinement;
  return {
    states: search.store.uncovered,
    transitions: search.transitions,
    symmetricSorts: search.system.sorts.map(({ name }) => name),
    ...(search.system.model.grown && { reductions: reductionsIn(search) }),
    reachable: reachableIn(refinement),
  };
}

function unfinished(refinement: Refinement): Partial<Details> {
  const { grown } = refinement.search.system.model;
  const obstacles =
    grown && [...grown.obstacles.values()].map((each) => describeObstacle(each, reductionsIn(refinement.search)));
  return { ...statisticsOf(refinement), ...(obstacles && { obstacles }) };
}

const coverage = ({ search }: Refinement): string =>
  `no violation in ${plural(search.store.uncovered, "state")} of the timed search`;

/** Runs some work to its end, or says why it stopped. */
function finish(
  refinement: Refinement,
  { maxBytes, maxStates = Infinity, deadline }: { maxBytes: number; maxStates?: number; deadline: number },
  own: Pick<Supervised<Ending>, "work" | "saving" | "onProgress">,
): Ending | string {
  const standing = (): Standing => {
    const { store, system, expanded } = refinement.search;
    return { states: store.size, queued: store.size - expanded, bytes: store.bytes + system.bytes };
  };
  const isCutShort = (): boolean => refinement.search.store.size > maxStates || performance.now() > deadline;
  const ending = runWithin({ ...own, standing, isCutShort }, maxBytes);
  return typeof ending !== "string" && ending.kind === "overflow" ? overflowAdvice(ending.message) : ending;
}

export function exploreZones(instance: Instance, options: TimedOptions, progress?: ReportProgress): Outcome {
  const refinement = new Refinement(instance, options);
  const outcome = outcomeOf(refinement, options, progress);
  if (!options.measuresCost) return outcome;
  const { search } = refinement;
  const obstacles = [...(search.system.model.grown?.obstacles.values() ?? [])].map(located);
  return {
    ...outcome,
    whySlow: { states: search.store.uncovered, reductions: reductionsIn(search), obstacles, multipliers: [] },
  };
}

function outcomeOf(refinement: Refinement, options: TimedOptions, progress?: ReportProgress): Outcome {
  const instance = refinement.search.system.model.original;
  const { invariants, reduce, onlyReachable, fullAudit, maxMilliseconds = Infinity, checkpoint } = options;
  const limits = { ...options, deadline: performance.now() + maxMilliseconds };
  const ending = finish(refinement, limits, {
    work: onlyReachable ? refinement.settle(false) : refinement.decide(),
    saving: checkpoint && { checkpoint, snapshot: attach(refinement, checkpoint) },
    onProgress: (status) => progress?.(coverage(refinement), unfinished(refinement), undefined, status),
  });
  if (typeof ending === "string" || ending.kind === "met")
    return unknown(
      engine,
      `${coverage(refinement)}, but ${typeof ending === "string" ? ending : CUT_SHORT}`,
      unfinished(refinement),
    );
  const statistics = statisticsOf(refinement);
  if (ending.kind === "violation") {
    const explanation = "the timed search found a violation";
    const outcome = (found: Counterexample): Outcome => ({
      verdict: "unsafe",
      engine,
      explanation,
      ...statistics,
      ...found,
    });
    const path = { start: ending.execution.start, moves: ending.execution.run.map(({ move }) => move) };
    return outcome(confirm(instance, path, invariants, reportingUnshortened(outcome, progress)));
  }

  const { search } = refinement;
  progress?.("the search found no violation, and is being audited", statistics);
  const audit = auditZones(search, statistics.reachable, fullAudit);
  const explanation = `every reachable state was covered${boundCount(search.bounds) > 0 ? ", at every timing that the timers allow" : ", even with time ignored"}`;
  const verdict = (): Outcome => ({
    verdict: "safe",
    engine,
    explanation,
    ...statistics,
    reachable: reachableIn(refinement),
    ...(boundCount(search.bounds) === 0 && { timeIgnored: true }),
    ...(!onlyReachable && {
      neverFired: instance.protocol.actions.flatMap(({ name, fault, interrupts }) =>
        refinement.fires.get(name) === false && !interrupts && !(fault && reduce) ? [name] : [],
      ),
    }),
    audit,
  });
  if (!refinement.isInDoubt) return verdict();
  const report = (): void =>
    progress?.("the invariants hold, and what is reachable is being settled", undefined, verdict());
  report();
  const isOpen = Object.values(reachableIn(refinement) ?? {}).includes(null);
  const budget = Math.max(search.store.size, isOpen ? STATES_FOR_PROPERTIES : STATES_FOR_RULES);
  const maxStates = Math.min(options.maxStates ?? Infinity, reduce || !isOpen ? budget : Infinity);
  const last = finish(refinement, { ...limits, maxStates }, { work: refinement.settle(true), onProgress: report });
  if (typeof last !== "string" && last.kind === "violation")
    throw new AuditFailure(
      "a search with more bounds found a violation that the first did not",
      instance,
      last.execution,
    );
  return verdict();
}
