import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check, conform } from "../src/index.js";
import { ENVIRONMENT, folderWith } from "./support/cli.js";
import { has } from "./support/tools.js";

const ELECTION = "examples/etcd/election.qrt";

test("the model of etcd's election is safe", async () => {
  expect(await check(ELECTION, { parameters: { terms: 3 } })).toMatchObject({ verdict: "safe", warnings: [] });
});

test.skipIf(!has("etcd"))("etcd's own logs conform, and a second vote in one term diverges at its line", async () => {
  const folder = folderWith();
  const { status, stdout, stderr } = spawnSync(process.execPath, ["examples/etcd/run.js", folder], {
    encoding: "utf8",
  });
  expect(status, stdout + stderr).toBe(0);
  const files = [1, 2, 3].map((node) => join(folder, `node-${node}.jsonl`));
  expect(await conform(ELECTION, files)).toMatchObject({ verdict: "conforms", unexercised: [] });

  const voter = files.findIndex((path) => readFileSync(path, "utf8").includes("requestVote"));
  const lines = readFileSync(files[voter], "utf8").split("\n");
  const at = lines.findIndex((line) => line.includes("requestVote"));
  const vote = JSON.parse(lines[at]);
  vote.arguments.c = [1, 2, 3].find((node) => node !== voter + 1 && node !== vote.arguments.c);
  writeFileSync(files[voter], lines.toSpliced(at + 1, 0, JSON.stringify(vote)).join("\n"));
  expect((await conform(ELECTION, files)).divergence).toEqual({
    file: files[voter],
    line: at + 2,
    reason: expect.stringContaining("votedFor == none or votedFor == c"),
  });
});

test("with its bug planted, both tests of the Raft example fail at a readable place", () => {
  const { stdout } = spawnSync(
    process.execPath,
    ["node_modules/vitest/vitest.mjs", "run", "examples/raft", "--reporter=json"],
    {
      encoding: "utf8",
      env: { ...ENVIRONMENT, RAFT_BUG: "1" },
    },
  );
  const [{ assertionResults }] = JSON.parse(stdout.split("\n")[0]).testResults;
  expect(assertionResults.map(({ failureMessages }) => failureMessages[0])).toEqual([
    expect.stringMatching(/trace \d+, step \d+: Node \d takes Node\.requestVote/),
    expect.stringMatching(/node-\d:\d+: Node \d: requestVote\(.*\) leaves votedFor = none, but the log has \d/),
  ]);
});
