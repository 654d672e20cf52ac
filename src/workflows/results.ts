/** Completes an engine's outcome into the result that users see. */

import { setImmediate } from "node:timers/promises";
import { basisOf } from "../analysis/basis.js";
import { instanceWarnings, protocolWarnings } from "../analysis/lints/warnings.js";
import { lossWarnings } from "../analysis/loss.js";
import { impossibleQuorums } from "../analysis/thresholds.js";
import type { Inquiry } from "../diagnosis/causes/causes.js";
import { memoize } from "../model/collections.js";
import { showWarning } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import { RELEASE } from "../model/release.js";
import { type AnyResult, type Outcome, type Result, type Subject, unknown } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import { listed } from "../model/wording.js";
import { findGrowth, growthFound, onceSlow } from "./growth.js";
import type { Job, Task } from "./jobs.js";

export const jobFor = (instance: Instance, task: Task): Job => ({
  sources: instance.protocol.sources,
  parameters: instance.parameters,
  task,
});

/** The progress properties that an outcome without a violation has not settled. */
export const leftOutOf = ({ protocol }: Instance, { verdict, progress = {} }: Outcome): string[] =>
  verdict === "safe" || verdict === "bounded"
    ? protocol.progress.flatMap(({ name }) => (Object.hasOwn(progress, name) ? [] : [name]))
    : [];

function progressWarnings(instance: Instance, outcome: Outcome): string[] {
  const leftOut = leftOutOf(instance, outcome);
  const remedy = hasTimers(instance.protocol)
    ? "progress is not checked in a protocol with timers"
    : "check and explore decide progress";
  return [
    ...(leftOut.length > 0 ? [`this verdict leaves out ${listed(leftOut)}; ${remedy}`] : []),
    ...instance.protocol.progress.flatMap(({ name, place }) =>
      outcome.progress?.[name] === "vacuous"
        ? [showWarning({ place, problem: `the "when" of ${name} never holds, so it is vacuous` })]
        : [],
    ),
    ...lossWarnings(instance.protocol, outcome),
  ];
}

function vacuityWarnings(instance: Instance, { verdict, reachable = {} }: Outcome): string[] {
  if (verdict === "unsafe") return [];
  const causes = impossibleQuorums(instance);
  const unreachable = Object.keys(reachable).filter((name) => reachable[name] === false);
  const because = causes.length > 0 ? `: ${causes.join("; ")}` : "";
  if (unreachable.length > 0)
    return unreachable.map((name) => `no ${name} is reachable, so safety may be vacuous${because}`);
  return causes.length > 0 ? [`a quorum is never reachable, so safety may be vacuous${because}`] : [];
}

const [warningsOf, restsOn] = [memoize(instanceWarnings), memoize(basisOf)];

/** Works out what any result for the instance says, while the engines are busy and the time limit can still end it. */
export async function anticipateResult(instance: Instance, isCheck = true): Promise<void> {
  if (isCheck) onceSlow(() => findGrowth(instance, true));
  await setImmediate();
  warningsOf(instance);
  restsOn(instance);
}

export const subjectOf = ({ protocol, parameters }: Instance): Omit<Subject, "warnings"> => ({
  formatVersion: 1,
  release: RELEASE,
  protocol: protocol.name,
  parameters,
});

/** `started` is from `performance.now()`. */
export const secondsSince = (started: number): number => Math.round(performance.now() - started) / 1000;

export function completed<Core>(
  instance: Instance,
  core: Core,
  started: number,
  warnings: string[] = [],
): Core & Subject & { seconds: number } {
  return {
    ...subjectOf(instance),
    ...core,
    seconds: secondsSince(started),
    warnings: [...warningsOf(instance), ...warnings],
  };
}

/** For an instance that was never looked at. There may be very many, so none is searched for warnings of its own. */
export const untried = (instance: Instance, explanation: string): Result =>
  Object.assign(subjectOf(instance), unknown("check", explanation), {
    seconds: 0,
    warnings: protocolWarnings(instance.protocol),
  });

export function resultOf(instance: Instance, outcome: Outcome, started: number, warnings: string[] = []): Result {
  const leftOut = leftOutOf(instance, outcome);
  const basis = outcome.verdict === "safe" || outcome.verdict === "bounded" ? { restsOn: restsOn(instance) } : {};
  // Whichever engine met a `reachable` property replayed its witness before it said so.
  const witnesses = Object.entries(outcome.reachable ?? {}).flatMap(([name, isMet]) => (isMet ? [name] : []));
  const audit = outcome.audit && witnesses.length > 0 && { audit: { ...outcome.audit, witnesses } };
  return completed(instance, { ...outcome, ...audit, ...basis, ...(leftOut.length > 0 && { leftOut }) }, started, [
    ...vacuityWarnings(instance, outcome),
    ...progressWarnings(instance, outcome),
    ...(outcome.verdict === "unknown" ? growthFound(instance) : []),
    ...warnings,
  ]);
}

/** Adds the causes of a result's trace, if it has one. */
export async function explained<Own extends AnyResult>(
  instance: Instance,
  result: Own,
  inquiry?: Inquiry,
): Promise<Own> {
  const general: AnyResult = result;
  if (!("trace" in general)) return result;
  const { causesOf } = await import("../diagnosis/causes/causes.js");
  return { ...result, causes: causesOf(instance, general, inquiry) };
}
