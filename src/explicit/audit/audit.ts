/** Checks a search that found no violation again, with a machine of its own and with the interpreter. */
import { memoize } from "../../model/collections.js";
import type { Property } from "../../model/protocol.js";
import { randomBelow } from "../../model/random.js";
import type { Audit } from "../../model/result.js";
import { AuditFailure, Auditor, requireWitness } from "../../semantics/audit.js";
import { lastStateOf } from "../../semantics/execution.js";
import { holds } from "../../semantics/interpreter.js";
import type { Search } from "../search.js";
import { System } from "../system.js";
import { coverageBy } from "./coverage.js";
import { executionTo, pathTo } from "./paths.js";
import { auditStoredStates } from "./stored-states.js";

const FULL_PATHS = 100;
/** A state that lies deeper gives way to its ancestor at this depth. */
const LONGEST_PATH = 200;
/** Of the time that is left when each begins. The executions get the rest. */
const [STATES_SHARE, PATHS_SHARE] = [0.5, 0.25];

/** A machine that no thread of the search has run, and that so carries nothing over from it. */
export const freshSystem = ({ instance, system: { blueprint } }: Search): System =>
  new System(blueprint, blueprint.staging ? undefined : instance);

/** Throws `AuditFailure` unless the search, which must have ended without a violation, stands up. */
export function auditSearch(found: Search, isFull = false, earlier?: Audit): Audit {
  const auditor = new Auditor(isFull, earlier);
  const { instance, store, witnesses } = found;
  const { record } = auditor;
  const fresh = freshSystem(found);
  const { invariants } = fresh.blueprint;
  auditStoredStates(found, fresh, auditor, STATES_SHARE);

  const gapIn = coverageBy(found, fresh);
  const hasTime = auditor.allow(PATHS_SHARE);
  const isEveryState = store.size <= FULL_PATHS;
  for (let count = 0; count === 0 || (count < Math.min(FULL_PATHS, store.size) && hasTime()); count++) {
    const state = isEveryState ? store.size - 1 - count : randomBelow(auditor.random, store.size);
    const execution = executionTo(found, fresh, state, LONGEST_PATH);
    const broken = invariants.find((property) => !holds(instance, property, lastStateOf(execution)));
    const problem = broken ? `a stored state breaks ${broken.name}` : gapIn(execution);
    if (problem) throw new AuditFailure(problem, instance, execution);
    record.paths = (record.paths ?? 0) + 1;
  }

  const reachable = Object.fromEntries(instance.protocol.reachables.map((each) => [each.name, witnesses.has(each)]));
  auditor.execute(instance, { invariants, reachable, ofExecution: gapIn });
  return auditor.finish();
}

const replayedFor = memoize((_: Search) => new Set<Property>());

/** Replays the way to each `reachable` property that the search has met, once. It may still be running. */
export function replayWitnesses(found: Search): void {
  const replayed = replayedFor(found);
  for (const [property, state] of found.witnesses) {
    if (replayed.has(property)) continue;
    requireWitness(found.instance, property, pathTo(found, found.system, state, Infinity, [property.formula]));
    replayed.add(property);
  }
}
