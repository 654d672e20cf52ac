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
import { overflowAdvice } from "../advice.js";
import { auditSaturated } from "../audit/saturated.js";
import { saturatedMultipliers } from "../cost/multipliers.js";
import { saturationObstacles } from "../cost/obstacles.js";
import { type RefinedSearchOptions, runWithin, type Supervised } from "../refined-search.js";
import { type Ending, Refinement } from "./refine.js";
import type { SaturatedSearch, Threading } from "./search.js";
import { attach } from "./snapshot.js";
import { ChannelOverflow } from "./steps.js";

type Options = RefinedSearchOptions & Threading;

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
    states: store.kept,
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

function neverFired({ setup: { original }, possibleRules }: SaturatedSearch): string[] {
  const names = new Set(Array.from(possibleRules, ({ name }) => name));
  return original.protocol.actions.flatMap(({ name, fault }) => (fault || names.has(name) ? [] : [name]));
}

const unfinished = (refinement: Refinement): Partial<Details> => ({
  ...statisticsOf(refinement),
  obstacles: saturationObstacles(refinement).map((each) => describeObstacle(each, reductionsIn(refinement.search))),
});

function coverage({ search, restarts }: Refinement): string {
  const again = restarts > 0 ? `, which has started again ${plural(restarts, "time")} to track more` : "";
  return `no violation in ${plural(search.store.kept, "state")} of the reduced search${again}`;
}

/** Runs the search to its end, or says why it stopped. */
function finish(refinement: Refinement, options: Options, progress?: ReportProgress): Ending | string {
  const { maxStates = Infinity, maxMilliseconds = Infinity, onlyReachable, checkpoint } = options;
  const deadline = performance.now() + maxMilliseconds;
  const supervised: Supervised<Ending> = {
    work: refinement.run(options),
    saving: checkpoint && { checkpoint, snapshot: attach(refinement, checkpoint) },
    standing: () => {
      const { store, queued, bytes } = refinement.search;
      return { states: store.kept, queued, bytes };
    },
    isCutShort: () => {
      const { store, unmet } = refinement.search;
      return store.size > maxStates || performance.now() > deadline || (onlyReachable === true && unmet.size === 0);
    },
    onProgress: (status) => progress?.(coverage(refinement), unfinished(refinement), undefined, status),
  };
  try {
    return runWithin(supervised, options.maxBytes);
  } catch (error) {
    if (error instanceof ChannelOverflow) return overflowAdvice(error.channel);
    throw error;
  } finally {
    refinement.search.stopHelpers();
  }
}

function costOf(refinement: Refinement): Cost {
  const { search } = refinement;
  return {
    states: search.store.kept,
    reductions: reductionsIn(search),
    obstacles: saturationObstacles(refinement).map(located),
    multipliers: saturatedMultipliers(search),
  };
}

export function exploreSaturated(instance: Instance, options: Options, progress?: ReportProgress): Outcome {
  const refinement = new Refinement(instance, options.invariants, options.symmetry);
  const outcome = outcomeOf(refinement, options, progress);
  return options.measuresCost ? { ...outcome, whySlow: costOf(refinement) } : outcome;
}

function outcomeOf(refinement: Refinement, options: Options, progress?: ReportProgress): Outcome {
  const engine = "explore";
  const { invariants, fullAudit } = options;
  const instance = refinement.search.setup.original;
  const ending = finish(refinement, options, progress);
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
