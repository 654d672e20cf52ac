/** The answer of the saturated search. */

import { describeObstacle, located } from "../../analysis/obstacle.js";
import { qualifiedName } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import {
  type Cost,
  type Details,
  type Outcome,
  type ReductionName,
  type ReportProgress,
  unknown,
} from "../../model/result.js";
import type { Counterexample } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { confirm, reportingUnshortened } from "../../semantics/counterexample.js";
import { faultReductionsIn } from "../../transforms/message-sets.js";
import { memoryAdvice, overflowAdvice } from "../advice.js";
import { auditSaturated } from "../audit/saturated.js";
import { saturatedMultipliers } from "../cost/multipliers.js";
import { saturationObstacles } from "../cost/obstacles.js";
import { heapShortage, PROGRESS_MILLISECONDS, type RefinedSearchOptions } from "../refined-search.js";
import { StoreFull } from "../store/store.js";
import { type Ending, Refinement } from "./refine.js";
import type { SaturatedSearch } from "./search.js";
import { ChannelOverflow } from "./steps.js";

function reductionsIn({ setup, graph, store }: SaturatedSearch): ReductionName[] {
  const { grown, rounds, ghosts } = setup.pipeline;
  const { pruner, abstracted } = graph.views;
  const applied: [ReductionName, unknown][] = [
    ["grow-only channels", grown.channels.size > 0],
    ["saturation", graph.hasSaturated],
    ["round order", rounds.order],
    ["commuting ghosts", ghosts],
    ["dead variables", pruner.hasClearedVariable],
    ["dead messages", pruner.hasDroppedMessage],
    ["subsumption", store.hasSubsumed],
    ["abstraction", abstracted.length > 0],
    ...faultReductionsIn(setup.pipeline),
  ];
  return applied.flatMap(([name, isUsed]) => (isUsed ? [name] : []));
}

function statisticsOf({ search, witnessed }: Refinement, isExhausted = false): Partial<Details> {
  const { store, transitions, renamings, setup, graph } = search;
  const { abstracted } = graph.views;
  return {
    states: store.size,
    transitions,
    symmetricSorts: renamings.sorts.map(({ name }) => name),
    reductions: reductionsIn(search),
    ...(abstracted.length > 0 && {
      abstracted: abstracted.map((table) => (table.kind === "variable" ? qualifiedName(table) : table.name)),
    }),
    reachable: Object.fromEntries(
      setup.original.protocol.reachables.map((each) => [
        each.name,
        witnessed.has(each) || (isExhausted ? false : null),
      ]),
    ),
  };
}

function neverFired({ setup: { steps, parts, original } }: SaturatedSearch): string[] {
  const possible = [...steps.fired, ...parts.processes.flatMap(({ lifetimes }) => [...lifetimes.overlooked])];
  const names = new Set(possible.map(({ name }) => name));
  return original.protocol.actions.flatMap(({ name, fault }) => (fault || names.has(name) ? [] : [name]));
}

const unfinished = (refinement: Refinement): Partial<Details> => ({
  ...statisticsOf(refinement),
  obstacles: saturationObstacles(refinement).map((each) => describeObstacle(each, reductionsIn(refinement.search))),
});

function coverage({ search, restarts }: Refinement): string {
  const again = restarts > 0 ? `, which has started again ${plural(restarts, "time")} to track more` : "";
  return `no violation in ${plural(search.store.size, "state")} of the reduced search${again}`;
}

/** Runs the search to its end, or says why it stopped. */
function runWithin(refinement: Refinement, options: RefinedSearchOptions, progress?: ReportProgress): Ending | string {
  const { maxBytes, maxStates = Infinity, maxMilliseconds = Infinity, onlyReachable } = options;
  const started = performance.now();
  let reported = started;
  try {
    for (const run = refinement.run(); ; ) {
      const { done, value } = run.next();
      if (done) return value;
      const [{ search }, now] = [refinement, performance.now()];
      if (search.bytes > maxBytes) throw new StoreFull();
      if (
        search.store.size > maxStates ||
        now > started + maxMilliseconds ||
        (onlyReachable && search.unmet.size === 0)
      )
        return "the search was cut short";
      if (now < reported + PROGRESS_MILLISECONDS) continue;
      reported = now;
      const shortage = heapShortage();
      if (shortage) return shortage;
      progress?.(coverage(refinement), unfinished(refinement));
    }
  } catch (error) {
    if (error instanceof ChannelOverflow) return overflowAdvice(error.channel);
    if (error instanceof StoreFull) return memoryAdvice(maxBytes / 2 ** 20, false);
    throw error;
  }
}

function costOf(refinement: Refinement): Cost {
  const { search } = refinement;
  return {
    states: search.store.size,
    reductions: reductionsIn(search),
    obstacles: saturationObstacles(refinement).map(located),
    multipliers: saturatedMultipliers(search),
  };
}

export function exploreSaturated(
  instance: Instance,
  options: RefinedSearchOptions,
  progress?: ReportProgress,
): Outcome {
  const refinement = new Refinement(instance, options.invariants, options.symmetry);
  const outcome = outcomeOf(refinement, options, progress);
  return options.measuresCost ? { ...outcome, whySlow: costOf(refinement) } : outcome;
}

function outcomeOf(refinement: Refinement, options: RefinedSearchOptions, progress?: ReportProgress): Outcome {
  const engine = "explore";
  const { invariants, fullAudit } = options;
  const instance = refinement.search.setup.original;
  const ending = runWithin(refinement, options, progress);
  if (typeof ending === "string")
    return unknown(engine, `${coverage(refinement)}, but ${ending}`, unfinished(refinement));
  if (ending.kind === "violation") {
    const details = { explanation: "the reduced search found a violation", ...statisticsOf(refinement) };
    const outcome = (found: Counterexample): Outcome => ({ verdict: "unsafe", engine, ...details, ...found });
    return outcome(confirm(instance, ending.path, invariants, reportingUnshortened(outcome, progress)));
  }
  const { search, witnessed } = refinement;
  const details = { ...statisticsOf(refinement, true), neverFired: neverFired(search) };
  progress?.("the search found no violation, and is being audited", details);
  const audit = auditSaturated(search, witnessed, fullAudit);
  return { verdict: "safe", engine, explanation: "every reachable state was covered", ...details, audit };
}
