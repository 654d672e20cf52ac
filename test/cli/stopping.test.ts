/** However a run ends, it says how far it got and leaves no process behind. */

import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { runTool } from "../../src/workflows/cross-check/outside.js";
import { usableCores } from "../../src/workflows/machine.js";
import { ENVIRONMENT, folderWith, json, MAIN, quorate, start } from "../support/cli.js";
import { has, pathOf } from "../support/tools.js";

const ENDLESS = "bmc paxos proposers=7 acceptors=5 --json";
const PATIENCE = { timeout: 100_000, interval: 20 };

const statOf = (pid) =>
  existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ") : ["Z"];
const isAlive = (pid) => statOf(pid)[0] !== "Z";

const childrenOf = ({ pid }) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);

/** Waits until the command's worker has computed for a while. */
async function busyWorker(child) {
  const worker = await vi.waitUntil(() => childrenOf(child)[0], PATIENCE);
  await vi.waitUntil(() => Number(statOf(worker)[11]) > 100, PATIENCE);
  return worker;
}

test("--timeout gives unknown, with the depth that was covered", () => {
  const { status, verdict, explanation, depth } = json("explore paxos proposers=6 acceptors=6 --timeout 3");
  expect([status, verdict, explanation]).toEqual([
    3,
    "unknown",
    expect.stringMatching(/^timed out after 3 s; so far: no violation within \d+ actions/),
  ]);
  expect(depth).toBeGreaterThan(0);
});

test.skipIf(process.platform === "win32").each([
  ["check", { engine: "check" }],
  ["prove --all-sizes", { engine: "all-sizes" }],
  ["simulate --seed 7", { engine: "simulate", runs: 0, seed: 7 }],
  ["conform -", { engine: "conform", events: 0 }],
  ["replay test/fixtures/trace-v1.itf.json", { engine: "replay" }],
])("%s keeps to its time limit while the model is being read", async (command, fields) => {
  const [name, ...rest] = command.split(" ");
  const model = join(folderWith(), "model.qrt");
  spawnSync("mkfifo", [model]);
  const { status, stdout } = await start([name, model, ...rest, "--timeout", "0.2", "--json"]).ended;
  expect([status, JSON.parse(stdout)]).toMatchObject([
    3,
    {
      formatVersion: 1,
      verdict: "unknown",
      explanation: expect.stringMatching(/^timed out after 0.2 s while/),
      ...fields,
    },
  ]);
});

test("conform does not wait for standard input past its time limit", async () => {
  const { child, ended } = start("conform raft-election --timeout 1 --json");
  child.stdin.write('{"actor": "Node 1", "action": "timeout"}\n');
  const { status, stdout } = await ended;
  expect([status, JSON.parse(stdout).verdict]).toEqual([3, "unknown"]);
});

test("a sweep of very many instances says how far it got", () => {
  const { status, stdout, stderr } = quorate("sweep raft-election nodes=1..440 quorum=1..nodes --timeout 3");
  expect([status, stdout + stderr]).toEqual([3, expect.stringContaining("timed out after 3 s")]);
});

test("the search goes ahead without an analysis that is too much work", () => {
  const { verdict, trace } = json("explore test/fixtures/faults/slow-analysis.qrt --reduce");
  expect([verdict, trace.length]).toEqual(["unsafe", 1]);
});

test("definitions that double in size get a verdict", () => {
  expect(json("check test/fixtures/faults/doubling-definitions.qrt").verdict).toBe("safe");
});

test.each(["explore", "simulate --depth 20000"])("%s reports and saves a violation of 10,000 steps", (command) => {
  const [name, ...flags] = command.split(" ");
  const file = join(folderWith(), "t.json");
  const { verdict, trace } = json(
    [name, "test/fixtures/faults/long-trace.qrt n=10000", ...flags, "--trace", file].join(" "),
  );
  expect([verdict, trace.length, JSON.parse(readFileSync(file, "utf8")).states.length]).toEqual([
    "unsafe",
    10_000,
    10_001,
  ]);
});

test("a closed pipe gives no stack trace, and keeps the exit code", async () => {
  const { child, ended } = start("explore paxos quorum=1");
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 1, stderr: "" });
});

describe.skipIf(process.platform !== "linux")("with signals", () => {
  test.each([
    ["SIGINT", 130],
    ["SIGTERM", 143],
  ])("%s ends the run and its solver", async (signal, expected) => {
    const { child, ended } = start(ENDLESS);
    const worker = await busyWorker(child);
    child.kill(signal);
    const { status, stdout } = await ended;
    expect([status, isAlive(worker)]).toEqual([expected, false]);
    expect(JSON.parse(stdout)).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringMatching(/^interrupted; /),
    });
  });

  test("Ctrl-C leaves an earlier report as it is", async () => {
    const report = join(folderWith({ "r.html": "earlier" }), "r.html");
    const { child, ended } = start(`${ENDLESS} --report ${report}`);
    await busyWorker(child);
    child.kill("SIGINT");
    expect([(await ended).stderr, readFileSync(report, "utf8")]).toEqual([
      expect.stringContaining("left as it is"),
      "earlier",
    ]);
  });

  test.skipIf(usableCores() < 2)(
    "with --jobs 1 the workers take turns, and a paused one outlives no parent",
    async () => {
      const { child } = start("check paxos-basic proposers=6 acceptors=9 --jobs 1");
      const workers = await vi.waitUntil(() => {
        const all = childrenOf(child).filter((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8").includes("worker"));
        return all.length > 1 && all.filter((pid) => statOf(pid)[0] !== "T").length === 1 && all;
      }, PATIENCE);
      child.kill("SIGKILL");
      await expect.poll(() => workers.some(isAlive), PATIENCE).toBe(false);
    },
  );

  test("a solver outlives no parent, even one killed outright", async () => {
    const { child } = start(ENDLESS);
    const worker = await busyWorker(child);
    child.kill("SIGKILL");
    await expect.poll(() => isAlive(worker), PATIENCE).toBe(false);
  });

  describe.skipIf(!has("spin", "gcc"))("and Spin", () => {
    /** Starts a cross-check in which gcc builds this script in place of the verifier. */
    async function withVerifier(script) {
      const cwd = folderWith({ verifier: `#!/bin/sh\n${script}` });
      writeFileSync(
        join(cwd, "gcc"),
        `#!/bin/sh\ncase "$*" in *pan.c) install "${cwd}/verifier" pan;; *) exec ${pathOf("gcc")} "$@";; esac`,
        { mode: 0o755 },
      );
      const env = { ...ENVIRONMENT, PATH: cwd + delimiter + process.env.PATH, NOTE: join(cwd, "pid") };
      return { ...start("cross-check two-phase-commit --spin --json", { cwd, env }), note: env.NOTE };
    }

    test("a search that does not finish is no agreement", async () => {
      const { ended } = await withVerifier("echo 'pan: out of memory'; echo 'errors: 0'; echo '289 states, stored'");
      const { status, stdout } = await ended;
      expect([status, JSON.parse(stdout).explanation]).toEqual([3, expect.stringContaining("Spin did not finish")]);
    });

    test("it needs no shell on the PATH", () => {
      const cwd = folderWith({ tool: `#!${process.execPath}\nconsole.log("ran");` });
      chmodSync(join(cwd, "tool"), 0o755);
      vi.stubEnv("PATH", cwd);
      return expect(runTool("tool", [], cwd).finally(vi.unstubAllEnvs)).resolves.toEqual({ output: "ran\n", code: 0 });
    });

    test("the verifier outlives no parent", async () => {
      // The keeper is told of a process just after it starts, and a kill in between would find it untold.
      const { child, note } = await withVerifier('sleep 1; echo $$ > "$NOTE"; exec sleep 200');
      const verifier = await vi.waitUntil(() => existsSync(note) && Number(readFileSync(note, "utf8")), PATIENCE);
      child.kill("SIGKILL");
      await expect.poll(() => isAlive(verifier), PATIENCE).toBe(false);
    });
  });

  test("a killed solver gives unknown", async () => {
    const { child, ended } = start(ENDLESS);
    process.kill(await busyWorker(child), "SIGKILL");
    const { status, stdout } = await ended;
    expect([status, JSON.parse(stdout).explanation]).toEqual([3, expect.stringContaining("was killed")]);
  });

  test("an exhausted solver gives unknown", () => {
    const env = { ...ENVIRONMENT, NODE_OPTIONS: "--max-old-space-size=48" };
    expect(json("bmc paxos proposers=14 acceptors=30", { env })).toMatchObject({
      status: 3,
      explanation: expect.stringContaining("memory"),
    });
  });

  test("a terminal shows progress", () => {
    const command = `"${process.execPath}" "${MAIN}" explore paxos proposers=6 acceptors=6 --timeout 3`;
    const { stdout } = spawnSync("script", ["-qc", command, "/dev/null"], {
      env: { ...ENVIRONMENT, TERM: "xterm" },
      encoding: "utf8",
    });
    expect(stdout).toMatch(/\d s {2}explore: [\d,]+ states \([\d,]+\/s\), [\d,]+ queued, \d+ MB/);
  });
});
