/** What a verdict on a protocol with timers may say, if it comes from an engine that cannot keep time. */
import { qualifiedName } from "../../model/expressions.js";
import type { Protocol } from "../../model/protocol.js";
import { type Details, type Outcome, unknown } from "../../model/result.js";
import { hasTimers, timersOf } from "../../model/timers.js";
import { listed } from "../../model/wording.js";

function namedTimers(protocol: Protocol): string {
  const names = timersOf(protocol).map(qualifiedName);
  return `the timer${names.length > 1 ? "s" : ""} ${listed(names)}`;
}

/** A state that is reached with time ignored may be out of reach with it. One that is not stays so. */
export function withoutWitnesses<Some extends Partial<Details>>(details: Some): Some {
  const { reachable, audit } = details;
  const unsettled = Object.entries(reachable ?? {}).map(([name, isMet]) => [name, isMet ? null : isMet]);
  return {
    ...details,
    ...(reachable && { reachable: Object.fromEntries(unsettled) }),
    ...(audit?.witnesses && { audit: { ...audit, witnesses: [] } }),
  };
}

/** A violation needs no remark, since each is given real times before it counts. */
export function withTimeIgnored(protocol: Protocol, outcome: Outcome): Outcome {
  const { verdict, explanation } = outcome;
  if (verdict === "unsafe") return withoutWitnesses(outcome);
  const remark =
    verdict === "unknown"
      ? `\nthis attempt ignored time, so ${namedTimers(protocol)} could run out at any moment; the timed search of check and explore does not`
      : ", even with time ignored";
  return { ...withoutWitnesses(outcome), explanation: explanation + remark, timeIgnored: true };
}

/** No engine decides progress in real time, so a protocol with both is never `safe`. */
export function withProgressOpen(protocol: Protocol, outcome: Outcome): Outcome {
  if (outcome.verdict !== "safe" || protocol.progress.length === 0 || !hasTimers(protocol)) return outcome;
  const { verdict: _, engine, explanation: __, ...details } = outcome;
  const names = listed(protocol.progress.map(({ name }) => name));
  const problem = `${names} cannot be decided, because progress is not checked in a protocol with ${namedTimers(protocol)}`;
  return unknown(engine, `the invariants hold, but ${problem}`, details);
}
