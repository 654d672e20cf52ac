/** Time in the search for an execution that fits a log. */
import type { Move } from "../../model/trace.js";
import { clocksOf } from "../../semantics/time/clocks.js";
import type { Timeline } from "../../semantics/time/timeline.js";
import { rehashed } from "./memory.js";
import type { Rules } from "./rules.js";
import type { Store } from "./store.js";

/** After the step whose writes the store holds. Without `move`, it stands in for a line, and starts no timer. */
export function timelineAfterStep(
  timeline: Timeline,
  store: Store,
  { started }: Rules,
  move: Move | undefined,
): Timeline {
  const { instance } = store;
  const clocks = clocksOf(instance);
  const runs = (move ? started : []).filter(({ variable, keys }) => store.read(variable, keys) === 1);
  const durations = new Map(
    runs.map(({ variable, keys, duration }) => [clocks.indexOf(variable, instance.cellOf(variable, keys)), duration]),
  );
  return timeline.after({
    expired: move && clocks.expiredBy(move),
    stopped: store.writes.flatMap(({ table, cell, after }) =>
      table.kind === "variable" && table.timer && after === 0 ? [clocks.indexOf(table, cell)] : [],
    ),
    started: Array.from(durations, ([clock, duration]) => ({ clock, duration })),
  });
}

/** Neither a table's nor the one that stands for the positions in the files. */
const TIMELINE_ID = -2;

const digests = new WeakMap<Timeline, number[]>();

/** Two unrelated hashes of its key, which together are as wide as that of a state. */
function digestOf(timeline: Timeline): number[] {
  const known = digests.get(timeline);
  if (known) return known;
  const { key } = timeline;
  const digest = [0x9e3779b1, 0x85ebca6b].map((factor) => {
    let hash = 0;
    for (let at = 0; at < key.length; at++) {
      hash = Math.imul(hash ^ key.charCodeAt(at), factor);
      hash ^= hash >>> 15;
    }
    return hash;
  });
  digests.set(timeline, digest);
  return digest;
}

/** Two executions in one state may differ in which timers can run out next. */
export function rehashedForTime(hash: number, before: Timeline | undefined, after: Timeline | undefined): number {
  if (!before || !after || before === after) return hash;
  const [old, next] = [digestOf(before), digestOf(after)];
  return old.reduce((sum, part, at) => rehashed(sum, TIMELINE_ID, at, part, next[at]), hash);
}
