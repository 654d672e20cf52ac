/** The audit, as a user of the command line meets it. */
import { spawnSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { folderWith, json, quorate } from "../support/cli.js";
import { NEAR_MISSES } from "../support/near-misses.js";

test.each([
  "check raft-election",
  "explore raft-election --reduce",
  "bmc two-phase-commit",
  "bmc paxos --depth 3",
  "prove raft-election",
  "prove raft-election --all-sizes",
  "sweep raft-election nodes=3",
])("%s says what it audited, in full only if it is asked to", (command) => {
  const [usual, full] = [command, `${command} --audit`].map((each) => json(each).audit);
  expect([usual.full, usual.executions > 0, full.full, full.executions >= 200]).toEqual([false, true, true, true]);
});

test("a sweep with --audit decides again what was not audited in full", () => {
  const cwd = folderWith();
  const auditsAfter = (flags) => {
    quorate(`sweep raft-election nodes=2 quorum=1..2 --jobs 1 --out s.jsonl${flags}`, { cwd });
    const lines = readFileSync(join(cwd, "s.jsonl"), "utf8").trim().split("\n");
    return lines.map((line) => JSON.parse(line).audit?.full);
  };
  expect(auditsAfter("")).toEqual([undefined, false]);
  for (const _ of [1, 2]) expect(auditsAfter(" --audit")).toEqual([undefined, false, true]);
});

/** A copy of the package in which round order lets a step go before the send that it needs. */
function faultyPackage() {
  const root = folderWith();
  for (const part of ["dist", "encodings", "package.json"]) cpSync(part, join(root, part), { recursive: true });
  symlinkSync(resolve("node_modules"), join(root, "node_modules"), "junction");
  const worker = join(root, "dist/bundle/worker.js");
  // The saved bytecode is set aside because the source now has another length.
  writeFileSync(worker, readFileSync(worker, "utf8").replace('needs: ["adds", "writes"]', 'needs: ["writes"]'));
  return join(root, "dist/cli/main.js");
}

test("a failed audit is exit 4 and a file that reproduces it, and no verdict", () => {
  const cwd = folderWith({ "t.qrt": NEAR_MISSES["a subtracted count that needs a later round"] });
  const main = faultyPackage();
  const run = (words) => spawnSync(process.execPath, [main, ...words], { cwd, encoding: "utf8" });
  const { status, stdout, stderr } = run(["explore", "t.qrt", "--reduce", "--audit", "--json"]);
  const [file] = readdirSync(cwd).filter((name) => name.startsWith("quorate-audit-"));
  expect([status, stdout, stderr]).toEqual([4, "", expect.stringMatching(`the audit failed.*\\n.*${file}`)]);
  const { command, sources, formatVersion } = JSON.parse(readFileSync(join(cwd, file), "utf8"));
  expect([formatVersion, sources.map(({ path }) => path), run(command).status]).toEqual([1, ["t.qrt"], 4]);
  expect(json(`replay t.qrt ${file}`, { cwd }).blocked).toBeUndefined();
});
