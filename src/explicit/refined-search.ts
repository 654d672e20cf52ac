/** What the saturated and the timed search have in common: each starts again when it finds that it has left out too much. */
import { getHeapStatistics } from "node:v8";
import type { Property } from "../model/protocol.js";

export interface RefinedSearchOptions {
  symmetry: boolean;
  invariants: readonly Property[];
  maxBytes: number;
  maxStates?: number;
  maxMilliseconds?: number;
  onlyReachable?: boolean;
  fullAudit?: boolean;
  measuresCost?: boolean;
}

export const PROGRESS_MILLISECONDS = 100;
const MOST_OF_HEAP = 0.8;

/** Why the search has to stop, if it does. Both keep objects for their states, and Node ends a process whose heap is full. */
export function heapShortage(): string | undefined {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return used > MOST_OF_HEAP * limit ? "the states do not fit in Node's heap: use smaller parameters" : undefined;
}
