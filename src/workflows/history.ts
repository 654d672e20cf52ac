/** The results for recorded histories. */
import { type Criterion, judgeHistory } from "../conformance/histories/history.js";
import type { LogSource } from "../conformance/logs/sources.js";
import type { Instance } from "../model/instance.js";
import type { HistoryResult } from "../model/result.js";
import { deadline } from "./control.js";
import { secondsSince, subjectOf } from "./results.js";

/**
 * The function judges one history after another. Each but the last gets half of the time that is left, so that a hard one
 * cannot hide the failure of a later one. The warnings about the model's rules are left out, since only its object is used.
 */
export function historyJudge(
  instance: Instance,
  criterion: Criterion,
  { signal, seconds }: { signal: AbortSignal; seconds: number | undefined },
): (source: LogSource, isLast: boolean) => Promise<HistoryResult> {
  const first = performance.now();
  return async (source, isLast) => {
    const started = performance.now();
    const half = seconds === undefined || isLast ? undefined : (seconds - secondsSince(first)) / 2;
    const share = deadline(signal, half && Math.max(Number(half.toPrecision(2)), 0));
    try {
      const { outcome, warnings } = await judgeHistory(instance, criterion, source, share.signal);
      return { ...subjectOf(instance), ...outcome, seconds: secondsSince(started), warnings };
    } finally {
      share.stop();
    }
  };
}
