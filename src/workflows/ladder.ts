/** While a check takes long, settles smaller sizes, so that one that runs out of time can still say something. */
import { setTimeout as sleep } from "node:timers/promises";
import { parametersIn, sizeParameters } from "../analysis/thresholds.js";
import { type Instance, type Parameters, showParameters, tryInstance } from "../model/instance.js";
import { boundsOf, nestedTypes } from "../model/types.js";
import { listed } from "../model/wording.js";
import type { WorkerPool } from "./pool.js";
import { jobFor } from "./results.js";

/** A check without a time limit is treated as if it had this one. */
const USUAL_SECONDS = 60;
/** The shares of that time after which to start, and to give each size. */
const [WAIT, EACH] = [1 / 4, 1 / 40];
const FIRST_SIZE = 2;

/** The parameters that say how many of something there are, or how long a list or a range is. */
function scaleParameters({ protocol }: Instance): string[] {
  const types = protocol.tables.flatMap((table) => (table.kind === "variable" ? [table.type] : []));
  const used = [...sizeParameters(protocol), ...parametersIn(types.flatMap(nestedTypes).flatMap(boundsOf))];
  return protocol.parameters.flatMap(({ name, defaultValue }) =>
    used.includes(name) && parametersIn(defaultValue).length === 0 ? [name] : [],
  );
}

/** Runs until the signal aborts or it can get no further, and returns lines of advice. */
export async function settleSmallerSizes(
  pool: WorkerPool,
  instance: Instance,
  signal: AbortSignal,
  limit = USUAL_SECONDS,
): Promise<string[]> {
  const milliseconds = 1000 * Math.min(limit, USUAL_SECONDS);
  if (await sleep(milliseconds * WAIT, false, { signal }).catch(() => true)) return [];
  const { protocol, parameters } = instance;
  const scales = scaleParameters(instance);
  // A quorum follows the size, and any other setting stays.
  const kept = protocol.parameters.flatMap(({ name, defaultValue }) =>
    parametersIn(defaultValue).length === 0 ? [[name, parameters[name]] as const] : [],
  );
  let settled: { sizes: Parameters; smaller: Instance; verdict: string } | undefined;
  /** Whether to go on from these sizes. */
  const climb = async (sizes: Parameters): Promise<boolean> => {
    if (signal.aborted || scales.every((name) => sizes[name] === parameters[name])) return false;
    const smaller = tryInstance(protocol, { ...Object.fromEntries(kept), ...sizes });
    if (!smaller) return true;
    const job = jobFor(smaller, { kind: "explore", reduce: true, maxMilliseconds: milliseconds * EACH });
    const { verdict } = (await pool.run(job, { signal })).outcome;
    if (verdict !== "unknown") settled = { sizes, smaller, verdict };
    return verdict !== "unknown";
  };

  let sizes = Object.fromEntries(scales.map((name) => [name, Math.min(parameters[name], FIRST_SIZE)]));
  if (!(await climb(sizes))) {
    sizes = Object.fromEntries(scales.map((name) => [name, Math.min(parameters[name], 1)]));
    if (!(await climb(sizes))) return [];
  }
  const growing = [...scales];
  for (let name = growing.shift(); name && settled?.verdict !== "unsafe"; name = growing.shift()) {
    const larger = { ...sizes, [name]: sizes[name] + 1 };
    if (larger[name] > parameters[name] || !(await climb(larger))) continue;
    sizes = larger;
    growing.push(name);
  }
  if (!settled) return [];
  const { sizes: reached, smaller, verdict } = settled;
  const lowered = scales.filter((name) => reached[name] < parameters[name]);
  return [
    `a smaller size was settled: ${showParameters(smaller.parameters)} is ${verdict}`,
    `for an answer, lower ${listed(lowered.map((name) => `${name} to ${reached[name]}`))}`,
  ];
}
