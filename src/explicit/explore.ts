/** The explicit-state engine's answer. */

import { describeObstacle, located } from "../analysis/obstacle.js";
import type { Instance } from "../model/instance.js";
import type { Property } from "../model/protocol.js";
import { seededRandom } from "../model/random.js";
import { type Audit, type Details, type Outcome, type ReportProgress, unknown } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import type { Counterexample, Path } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { requireWitness } from "../semantics/audit.js";
import { confirm, describeRun, replayViolation, reportingUnshortened } from "../semantics/counterexample.js";
import { findReductions, reductionsOf } from "../transforms/reductions/reduce.js";
import type { Reductions } from "../transforms/reductions/reduction.js";
import { diskAdvice, memoryAdvice, overflowAdvice } from "./advice.js";
import { auditSearch, replayWitnesses } from "./audit/audit.js";
import type { Checkpoint } from "./checkpoint/checkpoint.js";
import { controlObstacles } from "./cost/controls.js";
import { packedMultipliers } from "./cost/multipliers.js";
import { Walker } from "./random/walk.js";
import { exploreSaturated } from "./saturated/outcome.js";
import { FEW_STATES, floodsPackedSearch, packedStatesFor } from "./saturated/suitability.js";
import { restartingSearch } from "./search/restart.js";
import { retrace } from "./search/retrace.js";
import type { SearchOptions } from "./search/search.js";
import { blueprintFor, type Ending, type Search } from "./search/search.js";
import { System } from "./search/system.js";
import { defaultMegabytes } from "./store/memory.js";
import { exploreZones } from "./zones/outcome.js";

export interface ExploreOptions {
  symmetry?: boolean;
  /** Use whichever reductions apply. A trace may then be longer than it need be. */
  reduce?: boolean;
  /** Which reduced search to run. By default the model decides. */
  method?: "packed" | "saturated";
  jobs?: number;
  /** Other threads join a search at the latest once it has run this long. */
  soloMilliseconds?: number;
  maxMegabytes?: number;
  maxStates?: number;
  maxMilliseconds?: number;
  /** If the search is cut short, spend this long on random executions. */
  walkMilliseconds?: number;
  /** Stop as soon as every `reachable` property has been met. */
  onlyReachable?: boolean;
  /** Audit all of a safe search, and not a sample. */
  fullAudit?: boolean;
  /** Say what makes the states of a reduced search many. */
  measuresCost?: boolean;
  /** Let any timer run out at any moment. That can show a protocol safe, and a violation counts only if it can be timed. */
  ignoresTime?: boolean;
  /** What to check instead of the protocol's invariants. */
  invariants?: readonly Property[];
  checkpoint?: Checkpoint | undefined;
}

export function searchOptions(instance: Instance, options: ExploreOptions): SearchOptions {
  const { symmetry = true, maxMegabytes = defaultMegabytes(), invariants = instance.protocol.invariants } = options;
  return { ...options, symmetry, maxBytes: maxMegabytes * 2 ** 20, invariants };
}

/** Checks the invariants and the ranges. `decide`, in liveness/, checks the progress properties too. */
export function explore(instance: Instance, options: ExploreOptions = {}, progress?: ReportProgress): Outcome {
  const {
    reduce,
    method,
    invariants = instance.protocol.invariants,
    maxStates = Infinity,
    maxMilliseconds = Infinity,
  } = options;
  if (hasTimers(instance.protocol) && !options.ignoresTime)
    return exploreZones(instance, { ...searchOptions(instance, options), reduce, invariants }, progress);
  const saturated = (milliseconds: number): Outcome =>
    exploreSaturated(
      instance,
      { ...searchOptions(instance, options), invariants, maxMilliseconds: milliseconds },
      progress,
    );
  if (reduce && method === "saturated") return saturated(maxMilliseconds);
  if (!reduce || method || options.walkMilliseconds) return explorePacked(instance, options, progress);
  const choice = options.checkpoint?.note("method", { isSaturated: false });
  if (choice?.isSaturated || floodsPackedSearch(instance)) return saturated(maxMilliseconds);
  const started = performance.now();
  let isOutgrown = false;
  // Most searches end before the choice is worth making.
  const givesUpAt = (states: number): boolean => {
    isOutgrown = states > FEW_STATES && states <= maxStates && states > packedStatesFor(instance);
    return isOutgrown;
  };
  const packed = explorePacked(instance, options, progress, givesUpAt);
  const timeLeft = maxMilliseconds - (performance.now() - started);
  const isOpen = !options.onlyReachable || Object.values(packed.reachable ?? {}).includes(null);
  if (!(isOutgrown && isOpen && packed.verdict === "unknown" && timeLeft > 0)) return packed;
  if (choice) choice.isSaturated = true;
  return saturated(timeLeft);
}

function explorePacked(
  instance: Instance,
  options: ExploreOptions,
  progress?: ReportProgress,
  givesUpAt?: SearchOptions["givesUpAt"],
): Outcome {
  const reductions = !options.reduce
    ? undefined
    : options.invariants
      ? findReductions(instance, options.invariants)
      : reductionsOf(instance);
  const namesIn = (used: Reductions | undefined) => used && { reductions: [...used.names] };
  const obstaclesTo = (used: Reductions | undefined) =>
    used && { obstacles: used.obstacles.map((each) => describeObstacle(each, used.names)) };
  if (reductions) progress?.("the search is starting", { ...namesIn(reductions), ...obstaclesTo(reductions) });
  const found = restartingSearch(instance, {
    ...searchOptions(instance, options),
    reductions,
    givesUpAt,
    onProgress: (soFar, status) => {
      const used = soFar.options.reductions;
      progress?.(coverage(soFar), { ...statistics(soFar), ...namesIn(used), ...obstaclesTo(used) }, undefined, status);
    },
  });
  const used = found.options.reductions;
  const names = namesIn(used);
  const outcome = outcomeOf(
    found,
    options,
    progress &&
      ((message, partial, verdict) => progress(message, { ...partial, ...names }, verdict && { ...verdict, ...names })),
  );
  const cost = options.measuresCost &&
    names &&
    used && {
      whySlow: {
        states: found.store.size,
        ...names,
        obstacles: [...used.obstacles, ...(outcome.verdict === "unknown" ? controlObstacles(used) : [])].map(located),
        multipliers: packedMultipliers(found),
      },
    };
  return { ...outcome, ...names, ...cost, ...(outcome.verdict === "unknown" && obstaclesTo(used)) };
}

/** `earlier` is the audit of another search that the verdict rests on. */
export function outcomeOf(found: Search, options: ExploreOptions, progress?: ReportProgress, earlier?: Audit): Outcome {
  const ending = found.ending as Ending;
  const { instance, system, store } = found;
  const { invariants, staging } = system.blueprint;
  const engine = "explore";
  const shortened = (path: Path, explanation: string, details: Partial<Details> = {}): Outcome => {
    const outcome = (found: Counterexample): Outcome => ({
      verdict: "unsafe",
      engine,
      explanation,
      ...details,
      ...found,
    });
    return outcome(confirm(instance, path, invariants, reportingUnshortened(outcome, progress)));
  };

  if (ending.kind === "violation" || ending.kind === "range-error") {
    const states = [...store.pathTo(ending.state), ...(ending.kind === "violation" ? [ending.last] : [])];
    const path = retrace(system, instance, states, ending.kind === "range-error");
    if (staging) return shortened(path, "the reduced search found a violation", statistics(found));
    const counterexample = describeRun(instance, replayViolation(instance, path, invariants), invariants);
    const explanation = "breadth-first search found a shortest violation";
    const depth = counterexample.trace.length;
    return { verdict: "unsafe", engine, explanation, ...statistics(found), depth, ...counterexample };
  }
  if (ending.kind === "exhausted") {
    const explanation = `every reachable state was ${staging ? "covered" : "checked"}`;
    const details = { ...statistics(found), neverFired: found.neverFired() };
    progress?.("the search found no violation, and is being audited", details);
    return { verdict: "safe", engine, explanation, ...details, audit: auditSearch(found, options.fullAudit, earlier) };
  }
  const details = statistics(found);
  const { violation, met = [] } = options.walkMilliseconds ? wander(found, options) : {};
  if (violation) return shortened(violation, "a random execution ran into a violation");
  const reachable = { ...details.reachable, ...Object.fromEntries(met.map(({ name }) => [name, true])) };
  const reason =
    ending.kind === "overflow"
      ? overflowAdvice(ending.message)
      : ending.kind === "memory"
        ? memoryAdvice(found.options.maxBytes, Boolean(found.edges), store.maxBytes)
        : ending.kind === "disk"
          ? diskAdvice(ending.problem)
          : "the search was cut short";
  return unknown(engine, `${coverage(found)}, but ${reason}`, { ...details, reachable });
}

/** Makes random executions, and gives one that ends in a violation, or the further `reachable` properties that they meet. */
function wander(
  found: Search,
  { walkMilliseconds = 0, onlyReachable }: ExploreOptions,
): { violation?: Path; met?: Property[] } {
  const { instance, witnesses } = found;
  const { invariants, staging } = found.system.blueprint;
  const system = staging ? new System(blueprintFor(instance, { symmetry: false, invariants }), instance) : found.system;
  const pathAlong = (states: Int32Array[], endsInRangeError = false): Path => {
    const stored = states.map((packed) => packed.slice());
    for (const packed of stored) system.represent(packed);
    return retrace(system, instance, stored, endsInRangeError);
  };
  const unmet = new Set(instance.protocol.reachables.filter((property) => !witnesses.has(property)));
  const met: Property[] = [];
  const end = performance.now() + walkMilliseconds;
  for (const walker = new Walker(system, seededRandom(1)); ; ) {
    const { path, ending } = walker.walk();
    if (ending) return { violation: pathAlong(path, ending === "range-error") };
    for (const property of unmet) {
      const at = path.findIndex((packed) => system.meets(property, packed));
      if (at < 0) continue;
      requireWitness(instance, property, pathAlong(path.slice(0, at + 1)));
      unmet.delete(property);
      met.push(property);
    }
    if (performance.now() > end || (onlyReachable && unmet.size === 0)) return { met };
  }
}

function coverage({ depth, store, system }: Search): string {
  const states = plural(store.size, "state");
  return system.blueprint.staging
    ? `no violation in ${states} of the reduced search`
    : `no violation within ${plural(depth, "action")} (${states})`;
}

export function statistics(found: Search): Partial<Details> {
  const { system, ending, store, transitions, depth } = found;
  const isBroken = ending?.kind === "violation" || ending?.kind === "range-error";
  if (!isBroken) replayWitnesses(found);
  const otherwise = ending?.kind === "exhausted" ? false : null;
  const { protocol, sorts, staging } = system.blueprint;
  // Where handles decide the order of successors, only the levels before a violation are the same in every run.
  const isCut = ending?.kind === "stopped" || (system.layout.hasHandles && isBroken);
  return {
    ...(isCut
      ? { states: found.level.states, transitions: found.level.transitions }
      : { states: store.size, transitions }),
    ...(!staging && { depth }),
    symmetricSorts: sorts.map(({ name }) => name),
    reachable: Object.fromEntries(
      protocol.reachables.map((each) => [each.name, found.witnesses.has(each) || otherwise]),
    ),
  };
}
