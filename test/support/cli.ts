/** Runs the built command line as a user would. */
import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";

export const MAIN = resolve("dist/cli/main.js");
/** Quorate makes no connections, and reading certificates would be a third of a short command's time. */
export const ENVIRONMENT = { ...process.env, FORCE_COLOR: "", NO_COLOR: "", NODE_EXTRA_CA_CERTS: undefined };

const argumentsOf = (command) => [MAIN, ...(Array.isArray(command) ? command : command.split(" "))];

export const quorate = (command, options = {}) =>
  spawnSync(process.execPath, argumentsOf(command), {
    encoding: "utf8",
    maxBuffer: 1 << 28,
    env: ENVIRONMENT,
    ...options,
  });

export function json(command, options) {
  const { stdout, status } = quorate(`${command} --json`, options);
  return { ...JSON.parse(stdout), status };
}

/** Starts a command, and gives the process and the promise of its end. */
export function start(command, options = {}) {
  const child = spawn(process.execPath, argumentsOf(command), { env: ENVIRONMENT, ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      output[name] += chunk;
    });
  }
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, ended: new Promise((done) => child.on("close", (status) => done({ status, ...output }))) };
}

/** A folder with these files, which lasts for one test. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "quorate-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** What an outside solver says of a script. */
export const solve = (solver, script) =>
  spawnSync(solver, solver === "z3" ? ["-in", "-T:100"] : ["--lang=smt2", "--strict-parsing"], {
    input: script,
    encoding: "utf8",
  }).stdout.trim();
