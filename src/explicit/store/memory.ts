/** How much memory a search may take, from what the machine, the control group and the process's limits allow. */

import { freemem, totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import { controlGroups, readSystemFile } from "../../model/system-files.js";

const DEFAULT_SHARE = 0.8;
/** Left for the system and for other programs, whatever a search was allowed. */
const RESERVED_SHARE = 0.05;
/** A smaller search is not what makes a machine short of memory. */
const ALWAYS_ALLOWED_BYTES = 2 ** 28;

interface Memory {
  total: number;
  available: number;
}

/** In either version of control groups. The cache of files counts as used, but the system gives it up when asked. */
function memoryOfGroup(folder: string): Memory {
  const numberIn = (...names: string[]): number =>
    Number.parseInt(names.map((name) => readSystemFile(folder, name)).find(Boolean) ?? "", 10);
  const total = numberIn("memory.max", "memory.limit_in_bytes") || Infinity;
  if (total === Infinity) return { total, available: total };
  const counters = readSystemFile(folder, "memory.stat");
  const counter = (name: string): number =>
    Number(
      (RegExp(`^total_${name} (\\d+)`, "m").exec(counters) ?? RegExp(`^${name} (\\d+)`, "m").exec(counters))?.[1] ?? 0,
    );
  const used = numberIn("memory.current", "memory.usage_in_bytes") || 0;
  return { total, available: total - used + counter("inactive_file") + counter("active_file") };
}

export function machineMemory(root = "/"): Memory {
  // Elsewhere, the free memory leaves out the cache of files, and so is nearly always low.
  const host = { total: totalmem(), available: process.platform === "linux" ? freemem() : Infinity };
  const all = [host, ...controlGroups("memory", root).map(memoryOfGroup)];
  return {
    total: Math.min(...all.map(({ total }) => total)),
    available: Math.min(...all.map(({ available }) => available)),
  };
}

let megabytes: number | undefined;

export function defaultMegabytes(): number {
  megabytes ??= Math.floor((DEFAULT_SHARE * machineMemory().total) / 2 ** 20);
  return megabytes;
}

/** `maxBytes`, or less if other programs leave less than that to a search which now takes `usedBytes`. */
export function allowedBytes(maxBytes: number, usedBytes: number): number {
  if (usedBytes < ALWAYS_ALLOWED_BYTES) return maxBytes;
  const { total, available } = machineMemory();
  return Math.min(maxBytes, Math.max(ALWAYS_ALLOWED_BYTES, usedBytes + available - RESERVED_SHARE * total));
}

const MOST_OF_HEAP = 0.8;

/** Why a search that keeps objects for its states has to stop, if it does. Node ends a process whose heap is full. */
export function heapShortage(): string | undefined {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return used > MOST_OF_HEAP * limit
    ? `the states do not fit in Node's heap of ${Math.round(limit / 2 ** 20)} MB: give a larger --max-memory, or use smaller parameters`
    : undefined;
}
