/** What the machine allows this process. */
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** A group's quota in cores, in either version of Linux's control groups. "max" and -1 mean that it has none. */
function quotaOf(folder: string): number {
  const text =
    read(join(folder, "cpu.max")) ||
    `${read(join(folder, "cpu.cfs_quota_us"))} ${read(join(folder, "cpu.cfs_period_us"))}`;
  const [quota, period] = text.trim().split(/\s+/).map(Number);
  return quota > 0 && period > 0 ? quota / period : Infinity;
}

/** The cores that the process can keep busy. Node 20 counts the host's, even in a container with a CPU quota. */
export function usableCores(root = "/", cores = availableParallelism()): number {
  const groups = [...read(join(root, "proc/self/cgroup")).matchAll(/^\d+:(|(?:.*,)?cpu(?:,.*?)?):(\/.*)$/gm)];
  const quotas = groups.flatMap(([, controllers, own]) => {
    const paths = [own];
    while (paths[0] !== "/") paths.unshift(dirname(paths[0]));
    return paths.map((path) => quotaOf(join(root, "sys/fs/cgroup", controllers && "cpu", path)));
  });
  return Math.min(cores, Math.ceil(Math.min(...quotas)));
}
