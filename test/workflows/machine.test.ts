import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { usableCores } from "../../src/workflows/machine.js";
import { folderWith } from "../support/cli.js";

test.each([
  ["no control group", "", {}, 64],
  ["no quota", "0::/", { "cpu.max": "max 100000" }, 64],
  ["a quota", "0::/", { "cpu.max": "150000 100000" }, 2],
  ["a parent's quota", "0::/a/b", { "a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000" }, 3],
  ["an old-style quota", "4:cpu,cpuacct:/", { "cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000" }, 1],
])("the cores of a container with %s", (_, group, settings, cores) => {
  const root = folderWith();
  const files = Object.entries(settings).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  for (const [path, text] of [["proc/self/cgroup", group], ...files]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  expect(usableCores(root, 64)).toBe(cores);
});
