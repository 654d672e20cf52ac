/** Decides many variants of one protocol, most of which a short search settles. */

import type { Edit } from "../../diagnosis/edits/edit.js";
import type { Source } from "../../diagnosis/edits/source.js";
import { capturedIn } from "../../diagnosis/edits/variant.js";
import { compile } from "../../language/compile.js";
import type { Judgement, ReportedEdit } from "../../model/diagnosis.js";
import { InputError, LimitError, positionOf, showWarning } from "../../model/errors.js";
import { Instance, type Parameters } from "../../model/instance.js";
import type { SourceFile } from "../../model/protocol.js";
import { type Outcome, unknown } from "../../model/result.js";
import { hasTimers } from "../../model/timers.js";
import { counterexampleOf } from "../../model/trace.js";
import { checkInstance } from "../check.js";
import { deadline, type Workers } from "../control.js";
import { sizeObstacle } from "../portfolio.js";
import { jobFor } from "../results.js";

export interface Options {
  cores: number;
  signal: AbortSignal;
  /** For each variant at each size. By default it follows from what the protocol itself takes. */
  instanceSeconds?: number | undefined;
  shard?: readonly [i: number, n: number] | undefined;
  onProgress?: (message: string) => void;
}

/** A search that needs longer gets the other engines beside it. Those cost a process each. */
export const GLANCE_SECONDS = 3;
/** An engine looks at the clock only between states. */
const OVERRUN_SECONDS = 3;
const [LEAST_SECONDS, TIMES_OWN] = [20, 10];

/** The time limit for a variant of a protocol that took `ownSeconds`. */
export const limitFor = ({ instanceSeconds }: Options, ownSeconds: number): number =>
  instanceSeconds ?? Math.max(LEAST_SECONDS, Math.ceil(TIMES_OWN * ownSeconds));

/** `undefined` if the edit does not fit the types, or the parameters. */
export function variantInstance(
  { protocol }: Source,
  variant: SourceFile,
  parameters: Parameters,
): Instance | undefined {
  try {
    return new Instance(compile([...protocol.sources, variant]), parameters);
  } catch (error) {
    if (error instanceof InputError || error instanceof LimitError) return undefined;
    throw error;
  }
}

/** What `check` would say in so many seconds, or in any time if there is no limit. */
export async function decide(
  workers: Workers,
  instance: Instance,
  seconds: number | undefined,
  { signal, cores }: Pick<Options, "signal" | "cores">,
): Promise<Outcome> {
  const glance = Math.min(seconds ?? Infinity, GLANCE_SECONDS);
  const started = performance.now();
  const within = async (
    limit: number | undefined,
    work: (signal: AbortSignal) => Promise<Outcome>,
  ): Promise<Outcome> => {
    const timer = deadline(signal, limit, started);
    return work(timer.signal).finally(timer.stop);
  };
  const task = {
    kind: "explore",
    reduce: true,
    maxMilliseconds: 1000 * glance,
    skipsProgress: hasTimers(instance.protocol),
  } as const;
  const obstacle = sizeObstacle(instance);
  const first = obstacle
    ? unknown("explore", obstacle)
    : await within(
        glance + OVERRUN_SECONDS,
        async (limit) => (await workers.run(jobFor(instance, task), { signal: limit })).outcome,
      );
  if (first.verdict !== "unknown" || glance === seconds || signal.aborted) return first;
  return within(seconds, (limit) => checkInstance(workers, instance, { signal: limit }, { cores, seconds }));
}

/** What is lost is judged against `own`. */
export function judgementOf({ parameters }: Instance, outcome: Outcome, own: Outcome): Judgement {
  const { verdict, explanation, reachable = {}, progress = {} } = outcome;
  if (verdict === "unsafe") return { parameters, verdict, explanation, ...counterexampleOf(outcome) };
  if (verdict !== "safe") return { parameters, verdict: "unknown", explanation };
  const lost = [
    ...Object.keys(reachable).filter((name) => reachable[name] === false && own.reachable?.[name]),
    ...Object.keys(progress).filter((name) => progress[name] === "vacuous" && own.progress?.[name] !== "vacuous"),
  ];
  return { parameters, verdict, explanation, ...(lost.length > 0 && { lost }) };
}

export const reported = ({ place, change }: Edit): ReportedEdit => ({ ...positionOf(place), change });

export const uneditableWarnings = (source: Source): string[] =>
  capturedIn(source).map(({ name }) =>
    showWarning({
      place: name.place,
      problem: `${name.text} is not edited, because a later file gives one of its names another meaning; rename one of the two`,
    }),
  );

/** Works on the items in order, on up to `lanes` at a time. */
export async function inLanes<Item>(
  items: readonly Item[],
  lanes: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const waiting = items.values();
  const lane = async (): Promise<void> => {
    for (const item of waiting) await work(item);
  };
  await Promise.all(Array.from({ length: Math.min(lanes, items.length) }, lane));
}
