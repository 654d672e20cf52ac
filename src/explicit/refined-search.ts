/** What the saturated and the timed search have in common: each starts again when it finds that it has left out too much. */

import { pool } from "../model/pool.js";
import type { Property, Table } from "../model/protocol.js";
import { diskAdvice, memoryAdvice, poolAdvice } from "./advice.js";
import type { Checkpoint, Snapshot } from "./checkpoint/checkpoint.js";
import { Pace, PROGRESS_MILLISECONDS, type Standing } from "./pace.js";
import { DiskFailure } from "./store/disk.js";
import { allowedBytes, heapShortage } from "./store/memory.js";
import { StoreFull } from "./store/store.js";

export interface RefinedSearchOptions {
  symmetry: boolean;
  invariants: readonly Property[];
  maxBytes: number;
  maxStates?: number;
  maxMilliseconds?: number;
  onlyReachable?: boolean;
  fullAudit?: boolean;
  measuresCost?: boolean;
  checkpoint?: Checkpoint | undefined;
}

export const CUT_SHORT = "the search was cut short";

/** How a checkpoint names tables. */
export const idsOf = (tables: Iterable<Table>): number[] => Array.from(tables, ({ id }) => id);

export interface Supervised<Ending> {
  /** Pauses wherever it could be saved. */
  work: Generator<undefined, Ending>;
  standing(): Standing;
  isCutShort(): boolean;
  saving?: { checkpoint: Checkpoint; snapshot(): Snapshot<unknown> } | undefined;
  onProgress(status: string): void;
}

const otherShortage = (): string | undefined => (pool().isNearlyFull ? poolAdvice() : heapShortage());

/** Runs a search to its end, or says why it stopped. */
export function runWithin<Ending extends { kind: string }>(
  { work, standing, isCutShort, saving, onProgress }: Supervised<Ending>,
  maxBytes: number,
): Ending | string {
  const pace = new Pace();
  let allowed = maxBytes;
  try {
    for (let reported = performance.now(); ; ) {
      const { done, value } = work.next();
      if (done) {
        saving?.checkpoint.finish(value.kind === "exhausted" ? saving.snapshot : undefined);
        return value;
      }
      saving?.checkpoint.offer(saving.snapshot);
      const [now, soFar] = [performance.now(), standing()];
      const isDue = now >= reported + PROGRESS_MILLISECONDS;
      if (isDue) [reported, allowed] = [now, allowedBytes(maxBytes, soFar.bytes)];
      const shortage = soFar.bytes > allowed ? memoryAdvice(maxBytes, false, allowed) : isDue && otherShortage();
      if (shortage) saving?.checkpoint.end(saving.snapshot());
      if (shortage || isCutShort()) return shortage || CUT_SHORT;
      if (isDue) onProgress(pace.describe(soFar));
    }
  } catch (error) {
    if (error instanceof StoreFull) return memoryAdvice(maxBytes, false);
    if (error instanceof DiskFailure) return diskAdvice(error.message);
    throw error;
  }
}
