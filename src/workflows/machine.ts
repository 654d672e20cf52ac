/** The cores that the machine allows this process. */
import { availableParallelism } from "node:os";
import { controlGroups, readSystemFile } from "../model/system-files.js";

/** A group's quota in cores, in either version of Linux's control groups. "max" and -1 mean that it has none. */
function quotaOf(folder: string): number {
  const read = (name: string): string => readSystemFile(folder, name);
  const text = read("cpu.max") || `${read("cpu.cfs_quota_us")} ${read("cpu.cfs_period_us")}`;
  const [quota, period] = text.trim().split(/\s+/).map(Number);
  return quota > 0 && period > 0 ? quota / period : Infinity;
}

/** The cores that the process can keep busy. Node 20 counts the host's, even in a container with a CPU quota. */
export function usableCores(root = "/", cores = availableParallelism()): number {
  return Math.min(cores, Math.ceil(Math.min(...controlGroups("cpu", root).map(quotaOf))));
}
