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
const [GLANCE_SECONDS, GLANCE_STATES] = [3, 200_000];
/** States are the real limit at a larger size, so that its verdict does not depend on the machine. */
const LARGER_SECONDS = 6;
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

interface Limits {
  signal: AbortSignal;
  seconds?: number | undefined;
  maxStates?: number | undefined;
}

async function within(
  { signal, seconds }: Limits,
  work: (signal: AbortSignal) => Promise<Outcome>,
  started?: number,
): Promise<Outcome> {
  const limit = deadline(signal, seconds, started);
  return work(limit.signal).finally(limit.stop);
}

/** One reduced search. It ends by itself at a limit, which leaves its worker ready for the next. */
export async function glance(
  workers: Workers,
  instance: Instance,
  { signal, seconds = GLANCE_SECONDS, maxStates }: Limits,
): Promise<Outcome> {
  const obstacle = sizeObstacle(instance);
  if (obstacle) return unknown("explore", obstacle);
  const job = jobFor(instance, {
    kind: "explore",
    reduce: true,
    maxStates,
    maxMilliseconds: 1000 * seconds,
  });
  return within(
    { signal, seconds: seconds + OVERRUN_SECONDS },
    async (limit) => (await workers.run(job, { signal: limit })).outcome,
  );
}

/** What `check` would say in so many seconds, or in any time if there is no limit. */
export async function decide(
  workers: Workers,
  instance: Instance,
  { signal, seconds, cores }: Limits & { cores: number },
): Promise<Outcome> {
  const started = performance.now();
  const first = await glance(workers, instance, {
    signal,
    seconds: Math.min(seconds ?? Infinity, GLANCE_SECONDS),
    maxStates: GLANCE_STATES,
  });
  if (first.verdict !== "unknown" || signal.aborted) return first;
  return within(
    { signal, seconds },
    (limit) => checkInstance(workers, instance, { signal: limit }, { cores, seconds }),
    started,
  );
}

/** A size that the user did not ask about gets only a search of moderate length, unless they have set a limit. */
export const judgeLargerSize = (
  workers: Workers,
  instance: Instance,
  { signal, instanceSeconds: seconds }: Options,
  share = Infinity,
): Promise<Outcome> =>
  seconds === undefined
    ? glance(workers, instance, { signal, maxStates: GLANCE_STATES, seconds: Math.min(share, LARGER_SECONDS) })
    : decide(workers, instance, { signal, seconds, cores: 1 });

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
