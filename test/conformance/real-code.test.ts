/** Drives two Raft libraries that know nothing of Quorate. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { drive } from "../../src/index.js";
import { folderWith } from "../support/cli.js";
import { has } from "../support/tools.js";

const GOPATH = "/usr/share/gocode";
const isRequired = Boolean(process.env.QUORATE_REQUIRE_TOOLS);
const hasEtcd = has("go") && existsSync(join(GOPATH, "src/go.etcd.io/etcd/raft"));

test.skipIf(!hasEtcd && !isRequired)("etcd's library conforms, unless its vote is not stored", async () => {
  const folder = folderWith();
  const adapter = join(folder, "adapter");
  const env = { ...process.env, GO111MODULE: "off", GOPATH, GOCACHE: join(folder, "cache") };
  execFileSync("go", ["build", "-o", adapter, "adapter.go"], { cwd: "examples/etcd-raft", env });
  const parameters = { terms: 50, entries: 100, batch: 4, reboots: 5 };
  expect(await drive("raft-etcd", adapter, { parameters, runs: 200 })).toMatchObject({
    verdict: "conforms",
    unexercised: [],
    warnings: [],
  });
  const { divergence, schedule } = await drive("raft-etcd", `${adapter} -forget-vote`, { parameters });
  expect(divergence.reason).toMatch(/leaves votedFor = \d, but the code has none/);
  expect(schedule.requests.map((each) => each.do)).toEqual(["fire", "restart"]);
});

// It needs the package registry.
test.skipIf(!isRequired)("liferaft casts a wrong vote", async () => {
  const cwd = folderWith();
  cpSync("examples/liferaft", cwd, { recursive: true, filter: (path) => !path.includes("node_modules") });
  execFileSync("npm", ["ci", "--ignore-scripts", "--no-audit"], { cwd });
  const parameters = { terms: 20, entries: 20, reboots: 0 };
  for (const seed of [1, 2, 3]) {
    const { divergence, schedule } = await drive("raft-shipped", `node ${cwd}/adapter.js`, { parameters, seed });
    expect(divergence.reason).toMatch(/requestVote.*granted: (true|false)\).*, but the code has .*granted: (?!\1)/);
    expect(schedule.requests.length).toBeLessThan(10);
  }
});
