/** The result for one recorded history. */
import { type Criterion, judgeHistory } from "../conformance/histories/history.js";
import type { LogSource } from "../conformance/sources.js";
import type { Instance } from "../model/instance.js";
import type { HistoryResult } from "../model/result.js";
import { secondsSince, subjectOf } from "./results.js";

/** The warnings about the model's rules are left out, since only its object is used. */
export async function historyResult(
  instance: Instance,
  criterion: Criterion,
  source: LogSource,
  signal: AbortSignal,
): Promise<HistoryResult> {
  const started = performance.now();
  const { outcome, warnings } = await judgeHistory(instance, criterion, source, signal);
  return { ...subjectOf(instance), ...outcome, seconds: secondsSince(started), warnings };
}
