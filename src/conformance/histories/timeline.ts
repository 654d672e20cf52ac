/** Picks the calls that are worth showing around one that cannot be explained. */
import { isReadOnly } from "../../model/objects/operations.js";
import type { Type } from "../../model/protocol.js";
import type { Call, CallTimeline, Value } from "../../model/trace.js";
import type { BoundCall } from "./binding.js";
import { mapLeaves } from "./values.js";

/** How many of each kind: those that overlap it, those that ended before it, the writes among those, and unanswered writes. */
const [OVERLAPPING, EARLIER, EARLIER_WRITES, UNANSWERED] = [10, 4, 3, 4];

/** A vector is shown as the list or the tuple that it stands for. */
const asShown = (type: Type, value: Value): Value =>
  Array.isArray(value) ? mapLeaves(type, value, (_, leaf) => leaf) : value;

const callOf = ({ recorded: { process, start, end }, operation, written }: BoundCall): Call => ({
  process,
  operation: operation.name,
  arguments: written.args.map((value, at) => asShown(operation.parameters[at].type, value)),
  start: start.line,
  ...(end && { end: end.line }),
  ...(written.response !== undefined && { response: asShown(operation.result as Type, written.response) }),
});

export function callsAround(
  all: readonly BoundCall[],
  culprit: BoundCall,
): Pick<CallTimeline, "calls" | "omittedCalls" | "unexplained"> {
  const endOf = ({ recorded }: BoundCall): number => recorded.end?.position ?? Infinity;
  const writes = ({ operation }: BoundCall): boolean => !isReadOnly(operation);
  const started = all.filter(({ recorded }) => recorded.start.position < endOf(culprit));
  const completed = started.filter(({ recorded }) => recorded.end).sort((a, b) => endOf(a) - endOf(b));
  const earlier = completed.filter((each) => endOf(each) < culprit.recorded.start.position);
  const overlapping = completed.slice(earlier.length).sort((a, b) => Number(writes(a)) - Number(writes(b)));
  const shown = new Set([
    culprit,
    ...overlapping.slice(-OVERLAPPING),
    ...earlier.slice(-EARLIER),
    ...earlier.filter(writes).slice(-EARLIER_WRITES),
    ...started.filter((each) => !each.recorded.end && writes(each)).slice(-UNANSWERED),
  ]);
  const calls = started.filter((each) => shown.has(each));
  return { calls: calls.map(callOf), omittedCalls: all.length - calls.length, unexplained: calls.indexOf(culprit) };
}
