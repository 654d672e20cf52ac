/** Holds the engines, and any outside checkers, against the explicit search. Each comparison gets a share of the time. */
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { type Comparison, type Details, type Outcome, unknown } from "../../model/result.js";
import { hasTimers } from "../../model/timers.js";
import { counterexampleOf } from "../../model/trace.js";
import { listed, plural } from "../../model/wording.js";
import { type Control, deadline, INTERRUPTED, stopReason, type Workers } from "../control.js";
import type { Subject } from "../jobs.js";
import { jobFor } from "../results.js";
import { summary } from "./summary.js";

const IGNORES_TIME = "skipped: it ignores time, and finds a violation that time may rule out";

export interface OutsideChecker {
  subject: string;
  /** The `states` of `expected` are those without symmetry, if that search finished. */
  compare(instance: Instance, expected: Outcome, signal: AbortSignal): Promise<Omit<Comparison, "subject">>;
}

export interface CrossCheckOptions {
  outside?: readonly OutsideChecker[];
  /** When `control` will stop the work, if it will, by `Date.now()`. */
  endsAt?: number | undefined;
}

const engine = "cross-check";
/** Those that share no search with the reference, so that one of them must agree for there to be a verdict. */
const CONFIRMING: Subject[] = ["bmc", "reachable states", "prove", "prove --all-sizes"];
const ON_INVARIANTS: Subject[] = ["explore --no-symmetry", "explore --reduce", ...CONFIRMING, "process histories"];
const ON_PROGRESS: Subject[] = ["progress --no-symmetry", "progress --reduce", "progress by definition"];

/** Without a time limit, one of Quorate's own comparisons gets this long, and this many times what the search took. */
const [USUAL_SECONDS, TIMES_THE_SEARCH] = [60, 10];
/** The last share ends this long before the time limit, so that there is a verdict on the others. */
const MARGIN_SECONDS = 0.2;

/** An export that cannot express the model costs only its own comparison. */
function skippedAtLimit(error: unknown): Omit<Comparison, "subject"> {
  if (error instanceof LimitError) return { finding: `skipped: ${error.message}`, agrees: null };
  throw error;
}

export async function crossCheck(
  workers: Workers,
  instance: Instance,
  control: Control = {},
  { outside = [], endsAt }: CrossCheckOptions = {},
): Promise<Outcome> {
  const started = performance.now();
  const search = async (skipsProgress: boolean): Promise<Outcome> =>
    (await workers.run(jobFor(instance, { kind: "explore", skipsProgress }), control)).outcome;
  const reference = await search(true);
  if (reference.verdict === "unknown") {
    const { explanation } = reference;
    return unknown(
      engine,
      control.signal?.aborted ? explanation : `explore did not finish, so there is nothing to compare: ${explanation}`,
    );
  }
  const counted = `${summary(reference)}, ${plural(reference.states ?? 0, "state")} with symmetry`;
  const comparisons: Comparison[] = [{ subject: "explore", finding: counted, agrees: true }];
  const whole = reference.verdict === "safe" && instance.protocol.progress.length > 0 ? await search(false) : reference;
  if (whole.verdict === "unknown")
    return unknown(engine, `explore did not settle progress: ${whole.explanation}`, { comparisons });
  const usualSeconds = USUAL_SECONDS + (TIMES_THE_SEARCH * (performance.now() - started)) / 1000;

  /** Runs the work for one of `parts` equal parts of the time that is left. What it does not use goes to the next. */
  const withinShare = async <Found>(
    parts: number,
    otherwise: number | undefined,
    work: (signal: AbortSignal) => Promise<Found>,
  ): Promise<[found: Found, lateness: string | undefined]> => {
    const seconds = endsAt === undefined ? otherwise : ((endsAt - Date.now()) / 1000 - MARGIN_SECONDS) / parts;
    const { signal, stop } = deadline(control.signal, seconds);
    try {
      const found = await work(signal);
      const share = `did not finish in its share of the time, ${Math.max(0, seconds ?? 0).toFixed(1)} s`;
      return [found, signal.aborted ? share : undefined];
    } finally {
      stop();
    }
  };
  const stoppedAt = (subject: string): Outcome =>
    unknown(engine, `${stopReason(control.signal)} while comparing ${subject}`, { comparisons });

  const subjects = [...ON_INVARIANTS, ...(whole === reference ? [] : ON_PROGRESS)];
  let [states, difference]: [number | undefined, Details["difference"]] = [undefined, undefined];
  for (const [at, subject] of subjects.entries()) {
    if (subject === ON_PROGRESS[0]) comparisons.push({ subject: "progress", finding: summary(whole), agrees: true });
    const job = jobFor(instance, {
      kind: "comparison",
      subject,
      reference: at < ON_INVARIANTS.length ? reference : whole,
    });
    // The outside checkers were asked for by name, so at least half of the time is kept for them.
    const parts = subjects.length - at + (outside.length > 0 ? subjects.length : 0);
    const [{ outcome }, lateness] = await withinShare(parts, usualSeconds, (signal) =>
      workers.run(job, { ...control, signal }),
    );
    if (control.signal?.aborted) break;
    comparisons.push(
      outcome.comparisons?.[0] ?? { subject, finding: lateness ?? `skipped: ${outcome.explanation}`, agrees: null },
    );
    states ??= outcome.states;
    difference ??= outcome.difference;
  }
  const isTimed = hasTimers(instance.protocol);
  // An export ignores time, and so may have a violation that the protocol does not.
  const unlessDownToTime = (found: Omit<Comparison, "subject">): Omit<Comparison, "subject"> =>
    isTimed && found.agrees === false && whole.verdict === "safe" && !whole.timeIgnored
      ? { finding: IGNORES_TIME, agrees: null }
      : found;
  for (const [at, { subject, compare }] of outside.entries()) {
    if (difference || control.signal?.aborted) break;
    control.onProgress?.({ engine, message: `comparing ${subject}` });
    const [found, lateness] = await withinShare(outside.length - at, undefined, (signal) =>
      compare(instance, { ...whole, states: isTimed ? undefined : states }, signal).then(
        unlessDownToTime,
        skippedAtLimit,
      ),
    );
    // Ending an outside checker can take until after the time limit.
    if (control.signal?.reason === INTERRUPTED) break;
    comparisons.push({ subject, ...found, ...(found.agrees === null && lateness && { finding: lateness }) });
    if (found.agrees === false) difference = { trace: whole.verdict === "unsafe" ? whole.trace : undefined };
  }

  if (difference) return unknown(engine, "the engines disagree", { comparisons, difference });
  const named = outside.map(({ subject }) => subject);
  const answerOf = (wanted: string): boolean | null | undefined =>
    comparisons.find(({ subject }) => subject === wanted)?.agrees;
  const skipped = [...subjects, ...named].find((subject) => answerOf(subject) === undefined);
  if (skipped) return stoppedAt(skipped);
  const advice = `try smaller parameters${endsAt === undefined ? "" : " or a longer --timeout"}`;
  const unfinished = named.filter((subject) => answerOf(subject) === null);
  if (![...CONFIRMING, ...named].some(answerOf))
    return unknown(engine, `only explore reached a verdict (${whole.verdict}): ${advice}`, {
      comparisons,
    });
  const timeless = comparisons.find(({ finding }) => finding === IGNORES_TIME);
  if (timeless)
    return unknown(engine, `the other engines agree on safe, but ${timeless.subject} ignores time`, { comparisons });
  if (unfinished.length > 0) {
    const others = `the other engines agree on ${whole.verdict}, but ${listed(unfinished)} did not finish`;
    const isRefused = comparisons.some(
      ({ subject, finding }) => unfinished.includes(subject) && finding.startsWith("skipped"),
    );
    return unknown(engine, `${others}: ${isRefused ? "it cannot take this model" : advice}`, { comparisons });
  }
  const agreed = {
    engine,
    explanation: "the engines agree",
    comparisons,
    states,
    reachable: reference.reachable,
  } as const;
  return whole.verdict === "unsafe"
    ? { verdict: "unsafe", ...agreed, ...counterexampleOf(whole) }
    : { verdict: "safe", ...agreed, progress: whole.progress, audit: whole.audit };
}
