import { mkdirSync, writeFileSync } from "node:fs";
import { totalmem } from "node:os";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { machineMemory } from "../../src/explicit/store/memory.js";
import { usableCores } from "../../src/workflows/machine.js";
import { folderWith } from "../support/cli.js";

function rootWith(group, settings) {
  const root = folderWith();
  const files = Object.entries(settings).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  for (const [path, text] of [["proc/self/cgroup", group], ...files]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return root;
}

test.each([
  ["no control group", "", {}, 64],
  ["no quota", "0::/", { "cpu.max": "max 100000" }, 64],
  ["a quota", "0::/", { "cpu.max": "150000 100000" }, 2],
  ["a parent's quota", "0::/a/b", { "a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000" }, 3],
  ["an old-style quota", "4:cpu,cpuacct:/", { "cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000" }, 1],
])("the cores of a container with %s", (_, group, settings, cores) => {
  expect(usableCores(rootWith(group, settings), 64)).toBe(cores);
});

test.each([
  [
    "a limit",
    "0::/",
    { "memory.max": 9000, "memory.current": 5000, "memory.stat": "inactive_file 700\nactive_file 300" },
    5000,
  ],
  ["a parent's limit", "0::/a/b", { "a/memory.max": 9000, "a/memory.current": 8000, "a/b/memory.max": "max" }, 1000],
  [
    "an old-style limit",
    "7:memory:/",
    {
      "memory/memory.limit_in_bytes": 9000,
      "memory/memory.usage_in_bytes": 8000,
      "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500",
    },
    1500,
  ],
])("the memory of a container with %s", (_, group, settings, available) => {
  expect(machineMemory(rootWith(group, settings))).toEqual({ total: 9000, available });
});

test("without a limit, a container has the machine's memory", () => {
  expect(machineMemory(rootWith("0::/", { "memory.max": "max" })).total).toBe(totalmem());
});
