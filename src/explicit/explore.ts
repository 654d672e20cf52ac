/** The explicit-state engine's answer. */

import { totalmem } from "node:os";
import { findReductions, reductionsOf } from "../analysis/reductions.js";
import type { Instance } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import type { Message, Property } from "../model/protocol.js";
import { seededRandom } from "../model/random.js";
import { type Details, type Outcome, type ReportProgress, unknown } from "../model/result.js";
import type { Counterexample } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { confirm } from "../semantics/counterexample.js";
import { retrace } from "./retrace.js";
import type { SearchOptions } from "./search.js";
import { blueprintFor, type Ending, type Search, search } from "./search.js";
import { System } from "./system.js";
import { Walker } from "./walk.js";

export interface ExploreOptions {
  symmetry?: boolean;
  /** Use whichever reductions apply. A trace may then be longer than it need be. */
  reduce?: boolean;
  jobs?: number;
  maxMegabytes?: number;
  maxStates?: number;
  maxMilliseconds?: number;
  /** If the search is cut short, spend this long on random executions. */
  walkMilliseconds?: number;
  /** Stop as soon as every `reachable` property has been met. */
  onlyReachable?: boolean;
  /** What to check instead of the protocol's invariants. */
  invariants?: readonly Property[];
}

/** Half of the memory that the process may use, and at most 4 GB. */
export function defaultMegabytes(): number {
  return Math.min(4096, Math.floor(Math.min(totalmem(), process.constrainedMemory() || totalmem()) / 2 ** 21));
}

export function searchOptions(instance: Instance, options: ExploreOptions): SearchOptions {
  const { symmetry = true, maxMegabytes = defaultMegabytes(), invariants = instance.protocol.invariants } = options;
  return { ...options, symmetry, maxBytes: maxMegabytes * 2 ** 20, invariants };
}

/** Checks the invariants and the ranges. `decide`, in liveness/, checks the progress properties too. */
export function explore(instance: Instance, options: ExploreOptions = {}, progress?: ReportProgress): Outcome {
  const reductions = !options.reduce
    ? undefined
    : options.invariants
      ? findReductions(instance, options.invariants)
      : reductionsOf(instance);
  const names = reductions && { reductions: [...reductions.names] };
  const found = search(instance, {
    ...searchOptions(instance, options),
    reductions,
    onProgress: (soFar) => progress?.(coverage(soFar), { ...statistics(soFar), ...names }),
  });
  return { ...outcomeOf(instance, found, options), ...names };
}

export function outcomeOf(instance: Instance, found: Search, options: ExploreOptions): Outcome {
  const ending = found.ending as Ending;
  const { system, store } = found;
  const { invariants } = system.blueprint;
  const engine = "explore";

  if (ending.kind === "violation" || ending.kind === "range-error") {
    const path = [...store.pathTo(ending.state), ...(ending.kind === "violation" ? [ending.last] : [])];
    const counterexample = confirm(
      instance,
      retrace(system, instance, path, ending.kind === "range-error"),
      invariants,
    );
    const [explanation, depth] = system.blueprint.staging
      ? ["the reduced search found a violation", {}]
      : ["breadth-first search found a shortest violation", { depth: counterexample.trace.length }];
    return { verdict: "unsafe", engine, explanation, ...statistics(found), ...depth, ...counterexample };
  }
  if (ending.kind === "exhausted") {
    const explanation = `every reachable state was ${system.blueprint.staging ? "covered" : "checked"}`;
    return { verdict: "safe", engine, explanation, ...statistics(found), neverFired: found.neverFired() };
  }
  const stumbled = options.walkMilliseconds ? wander(instance, found, options) : undefined;
  if (stumbled)
    return { verdict: "unsafe", engine, explanation: "a random execution ran into a violation", ...stumbled };
  const reason =
    ending.kind === "overflow"
      ? overflowAdvice(ending.message)
      : ending.kind === "memory"
        ? memoryAdvice(options, Boolean(found.edges))
        : "the search was cut short";
  return unknown(engine, `${coverage(found)}, but ${reason}`, statistics(found));
}

function wander(
  instance: Instance,
  found: Search,
  { walkMilliseconds = 0, onlyReachable }: ExploreOptions,
): Counterexample | undefined {
  const { invariants, staging } = found.system.blueprint;
  const system = staging ? new System(blueprintFor(instance, { symmetry: false, invariants }), instance) : found.system;
  const end = performance.now() + walkMilliseconds;
  for (const walker = new Walker(system, seededRandom(1)); ; ) {
    const { path, ending } = walker.walk();
    if (ending) {
      for (const packed of path) system.represent(packed);
      return confirm(instance, retrace(system, instance, path, ending === "range-error"), invariants);
    }
    for (const packed of path) found.noteReached(packed, system);
    if (performance.now() > end || (onlyReachable && !found.reached().includes(false))) break;
  }
  return undefined;
}

export const memoryAdvice = ({ maxMegabytes = defaultMegabytes() }: ExploreOptions, isGraph: boolean): string =>
  isGraph
    ? `the states and their edges do not fit in ${maxMegabytes} MB: raise --max-memory, or use smaller parameters`
    : `the states do not fit in ${maxMegabytes} MB: raise --max-memory, or try bmc or prove`;

function overflowAdvice({ name, capacity, positionKey }: Message): string {
  const what =
    positionKey === undefined
      ? `a ${name} message can have more than ${LIMITS.copies} copies`
      : `a queue can have more than ${LIMITS.copies} ${name} messages`;
  return `${what}: give it a ${capacity ? "smaller " : ""}capacity, or try prove`;
}

function coverage({ depth, store, system }: Search): string {
  const states = plural(store.size, "state");
  return system.blueprint.staging
    ? `no violation in ${states} of the reduced search`
    : `no violation within ${plural(depth, "action")} (${states})`;
}

export function statistics(found: Search): Partial<Details> {
  const { system, ending, store, transitions, depth } = found;
  const reached = found.reached();
  const otherwise = ending?.kind === "exhausted" ? false : null;
  const { protocol, sorts, staging } = system.blueprint;
  // Where handles decide the order of successors, only the levels before a violation are the same in every run.
  const isCut =
    ending?.kind === "stopped" ||
    (system.layout.hasHandles && (ending?.kind === "violation" || ending?.kind === "range-error"));
  return {
    ...(isCut
      ? { states: found.level.states, transitions: found.level.transitions }
      : { states: store.size, transitions }),
    ...(!staging && { depth }),
    symmetricSorts: sorts.map(({ name }) => name),
    reachable: Object.fromEntries(protocol.reachables.map(({ name }, at) => [name, reached[at] || otherwise])),
  };
}
