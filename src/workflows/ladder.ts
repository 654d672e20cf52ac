/** While a check takes long, settles smaller sizes, so that one that runs out of time can still say something. */
import { setTimeout as sleep } from "node:timers/promises";
import { scaleParameters } from "../analysis/scales.js";
import { impossibleQuorums, parametersIn } from "../analysis/thresholds.js";
import { type Instance, type Parameters, showParameters, tryInstance } from "../model/instance.js";
import { RANGE_PROPERTY } from "../model/protocol.js";
import type { Outcome } from "../model/result.js";
import type { Workers } from "./control.js";
import { jobFor } from "./results.js";

/** A check without a time limit is treated as if it had this one. */
const USUAL_SECONDS = 60;
/** The shares of that time after which to start, and to give each size. */
const [WAIT, EACH] = [1 / 4, 1 / 40];
/** With one member, or one round, nothing can disagree. */
const FIRST_SIZE = 2;

/** Every parameter but those, such as a majority, that are at a default which follows the others. */
function settingsOf({ protocol, parameters }: Instance): Parameters {
  const follows = (name: string): boolean => {
    const others = Object.fromEntries(Object.entries(parameters).filter(([other]) => other !== name));
    return tryInstance(protocol, others)?.parameters[name] === parameters[name];
  };
  return Object.fromEntries(
    protocol.parameters.flatMap(({ name, defaultValue }) =>
      parametersIn(defaultValue).length > 0 && follows(name) ? [] : [[name, parameters[name]]],
    ),
  );
}

/** A size at which the protocol gets nowhere, or only outgrows its smaller ranges, says nothing of a larger one. */
const isTelling = (outcome: Outcome): boolean =>
  outcome.verdict === "unsafe"
    ? outcome.property !== RANGE_PROPERTY
    : outcome.verdict === "safe" && !Object.values(outcome.reachable ?? {}).includes(false);

function adviceOn(instance: Instance, smaller: Instance, outcome: Outcome, scales: string[]): string[] {
  const { parameters } = smaller;
  const settled = `a smaller size was settled: ${showParameters(parameters)} is ${outcome.verdict}`;
  if (outcome.verdict === "unsafe")
    return [
      settled,
      `check that size to see how ${outcome.property} breaks; the size that you asked about is still open`,
    ];
  const more = scales.flatMap((name) =>
    parameters[name] < instance.parameters[name] ? [`${name} above ${parameters[name]}`] : [],
  );
  return [settled, `that leaves open every violation that needs ${more.join(", or ")}`];
}

/** Runs until the signal aborts or it can get no further, and returns lines of advice. */
export async function settleSmallerSizes(
  workers: Workers,
  instance: Instance,
  signal: AbortSignal,
  limit = USUAL_SECONDS,
): Promise<string[]> {
  const milliseconds = 1000 * Math.min(limit, USUAL_SECONDS);
  if (await sleep(milliseconds * WAIT, false, { signal }).catch(() => true)) return [];
  const { protocol, parameters } = instance;
  const settings = settingsOf(instance);
  const scales = scaleParameters(protocol).filter((name) => name in settings);
  let settled: { smaller: Instance; outcome: Outcome } | undefined;
  /** Whether to go on from these sizes. */
  const climb = async (sizes: Parameters): Promise<boolean> => {
    if (signal.aborted || scales.every((name) => sizes[name] === parameters[name])) return false;
    const smaller = tryInstance(protocol, { ...settings, ...sizes });
    if (!smaller || impossibleQuorums(smaller).length > 0) return true;
    const job = jobFor(smaller, { kind: "explore", reduce: true, maxMilliseconds: milliseconds * EACH });
    const { outcome } = await workers.run(job, { signal });
    if (isTelling(outcome)) settled = { smaller, outcome };
    return outcome.verdict !== "unknown";
  };

  let sizes = Object.fromEntries(scales.map((name) => [name, Math.min(parameters[name], FIRST_SIZE)]));
  if (!(await climb(sizes))) return [];
  const growing = [...scales];
  for (let name = growing.shift(); name && settled?.outcome.verdict !== "unsafe"; name = growing.shift()) {
    const larger = { ...sizes, [name]: sizes[name] + 1 };
    if (larger[name] > parameters[name] || !(await climb(larger))) continue;
    sizes = larger;
    growing.push(name);
  }
  return settled ? adviceOn(instance, settled.smaller, settled.outcome, scales) : [];
}
