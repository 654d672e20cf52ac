/** However a run ends, it says how far it got and leaves no process behind. */

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { ENVIRONMENT, folderWith, json, MAIN, start } from "../support/cli.js";
import { has, pathOf } from "../support/tools.js";

const ENDLESS = "bmc paxos proposers=7 acceptors=5 --json";
const PATIENCE = { timeout: 100_000, interval: 20 };

const statOf = (pid) =>
  existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ") : ["Z"];
const isAlive = (pid) => statOf(pid)[0] !== "Z";

/** Waits until the command's worker has computed for a while. */
async function busyWorker({ pid }) {
  const worker = await vi.waitUntil(
    () => Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"), 10),
    PATIENCE,
  );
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

    test("the verifier outlives no parent", async () => {
      const { child, note } = await withVerifier('echo $$ > "$NOTE"; exec sleep 200');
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
    expect(stdout).toMatch(/\d s {2}explore: no violation within \d+ actions?/);
  });
});
