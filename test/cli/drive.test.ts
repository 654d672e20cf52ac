/** `quorate drive`, with adapters that are processes. */
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { folderWith, quorate, start } from "../support/cli.js";

const EXAMPLE = resolve("examples/adapter");
const SIZES = ["terms=20", "entries=20", "reboots=3"];
const command = (adapter, ...rest) => ["drive", "raft-shipped", "--adapter", adapter, ...rest];

/** A correct adapter that runs `mischief` before its tenth answer, and leaves a child of its own running. */
const mischievous = (mischief) =>
  folderWith({
    "adapter.mjs": `import { spawn } from "node:child_process";
      import { writeFileSync } from "node:fs";
      import { createInterface } from "node:readline";
      import { createAdapter } from "${pathToFileURL(join(EXAMPLE, "adapter.js"))}";
      const [adapter, child] = [createAdapter(), spawn("sleep", ["600"], { stdio: "inherit" })];
      writeFileSync("pids", JSON.stringify([process.pid, child.pid]));
      console.error("booted");
      let count = 0;
      for await (const line of createInterface({ input: process.stdin })) {
        const request = JSON.parse(line);
        let answer = adapter[request.do](request);
        if (++count === 10) { writeFileSync("reached", ""); ${mischief} }
        console.log(JSON.stringify(answer));
      }`,
  });

/** A process that has ended may stay listed until its parent collects it. */
function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return !(existsSync("/proc/self") && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")));
  } catch {
    return false;
  }
}

const expectNoneLeft = (cwd) =>
  expect
    .poll(() => JSON.parse(readFileSync(join(cwd, "pids"), "utf8")).filter(isRunning), { timeout: 20_000 })
    .toEqual([]);

test("a failure is saved, drawn and repeated", () => {
  const cwd = folderWith();
  const [buggy, fixed] = [`node ${EXAMPLE}/main.js old-vote-counted`, `node ${EXAMPLE}/main.js`];
  const found = quorate(command(buggy, ...SIZES, "--out", "s.json", "--report", "r.html"), { cwd });
  expect([found.status, found.stdout]).toEqual([
    1,
    expect.stringMatching(/^diverges: .*leaves status = candidate, but the code has leader/m),
  ]);
  expect(JSON.parse(readFileSync(join(cwd, "s.json"), "utf8"))).toMatchObject({
    formatVersion: 1,
    parameters: { terms: 20 },
  });
  expect(readFileSync(join(cwd, "r.html"), "utf8")).toContain("but the code has leader");
  expect([buggy, fixed].map((each) => quorate(command(each, "--schedule", "s.json"), { cwd }).status)).toEqual([1, 0]);
});

test("a schedule of format 1 still finds its bug", () => {
  const schedule = resolve("test/fixtures/schedule-1.json");
  const { status, stdout } = quorate(command(`node ${EXAMPLE}/main.js old-term-commit`, "--schedule", schedule));
  expect([status, stdout]).toEqual([1, expect.stringContaining("leaves commit = 0, but the code has 1")]);
});

test.each([
  [
    '{"formatVersion": 2, "parameters": {}, "requests": []}',
    /s.json: not a usable schedule: formatVersion: this Quorate reads version 1/,
  ],
  [
    '{"formatVersion": 1, "parameters": {}, "requests": [{"do": "fire", "actor": "Node 1", "action": "tick"}]}',
    /s.json: request 1: Node 1 has no rule "tick"/,
  ],
  ["requests:", /s.json: not JSON/],
])("a bad schedule is refused: %s", (text, message) => {
  const { status, stderr } = quorate(command("cat", "--schedule", "s.json"), { cwd: folderWith({ "s.json": text }) });
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test.each([
  ["exits", "process.exit(0);", /the adapter exited with code 0/],
  ["throws", 'throw new Error("disk on fire");', /exited with code 1[\s\S]*disk on fire/],
  ["hangs", "for (;;);", /gave no answer in 2 s/],
  ["prints something else", 'console.log("debug: here");', /debug: here|answers no request/],
  ["answers twice", "console.log(JSON.stringify(answer));", /answers no request|answered differently/],
  ["answers differently", "answer = { events: [] };", /answered differently when a run was repeated, at request 9/],
  ["gives no events", 'answer = { error: "oops" };', /no list of "events": {"error":"oops"}/],
])("an adapter that %s is an error, and leaves nothing behind", async (_, mischief, message) => {
  const cwd = mischievous(mischief);
  const { status, stdout, stderr } = quorate(
    command("node adapter.mjs", ...SIZES, "--answer-timeout", "2", "--out", "s.json"),
    { cwd },
  );
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/the last request: {"do":.*\n *its standard error:\n *booted/);
  expect(JSON.parse(readFileSync(join(cwd, "s.json"), "utf8")).requests.length).toBeGreaterThan(0);
  await expectNoneLeft(cwd);
});

test("a command that does not exist is named by the shell", () => {
  const { status, stderr } = quorate(command("no-such-adapter"));
  expect([status, stderr]).toEqual([2, expect.stringMatching(/exited with code 127[\s\S]*no-such-adapter.*not found/)]);
});

test("nothing is left after a pass", async () => {
  const cwd = mischievous("");
  expect(quorate(command("node adapter.mjs", "--runs", "3"), { cwd }).status).toBe(0);
  await expectNoneLeft(cwd);
});

test.each([
  ["SIGINT", 130],
  ["SIGKILL", null],
])("nothing is left after %s", async (signal, code) => {
  const cwd = mischievous("for (;;);");
  const { child, ended } = start(command("node adapter.mjs", ...SIZES, "--answer-timeout", "600"), { cwd });
  await expect.poll(() => existsSync(join(cwd, "reached")), { timeout: 60_000 }).toBe(true);
  child.kill(signal);
  expect((await ended).status).toBe(code);
  await expectNoneLeft(cwd);
});

test("a time-out while the adapter hangs says what it was asked", () => {
  const { status, stdout } = quorate(command("echo stuck >&2; sleep 600", "--timeout", "3"));
  expect([status, stdout]).toEqual([3, expect.stringMatching(/unknown: timed out[\s\S]*"do":"reset"[\s\S]*stuck/)]);
});
