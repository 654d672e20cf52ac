import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ENVIRONMENT, folderWith, json, MAIN, quorate } from "../support/cli.js";

test.each([
  [
    "bmc paxos acceptors=8 quorum=4 --depth 22",
    1,
    { verdict: "unsafe", engine: "bmc", property: "agreement", trace: { length: 22 } },
  ],
  ["bmc paxos quorum=1 --depth 9", 0, { verdict: "bounded", depth: 9 }],
  [
    "explore paxos --no-symmetry",
    0,
    { verdict: "safe", states: 3393, parameters: { proposers: 2, acceptors: 3, quorum: 2 } },
  ],
  ["explore paxos acceptors=7 --no-symmetry --max-memory 2", 3, { verdict: "unknown" }],
  ["prove paxos --no-lemmas --k 1", 3, { verdict: "unknown", proof: { counterexample: { property: "agreement" } } }],
  [
    "bmc paxos proposers=1000 acceptors=1000",
    3,
    { verdict: "unknown", explanation: expect.stringContaining("too large") },
  ],
  ["cross-check two-phase-commit", 0, { verdict: "safe", states: 288 }],
])("%s exits %i", (command, status, fields) => {
  expect(json(command)).toMatchObject({ formatVersion: 1, status, ...fields });
});

test.each([
  ["bmc paxos acceptors=0", "at least one member"],
  ["bmc paxos quorum=two", "quorum=two: a parameter is a whole number"],
  ["bmc paxos qourum=2", 'Did you mean "quorum"?'],
  ["bmc paxos quorum=1 quorum=2", "set twice"],
  ["bmc paxos 3", "not of the form name=value"],
  ["check paxos acceptors=2..4", 'only "quorate sweep"'],
  ["bmc paxso", 'Did you mean "paxos"?'],
  ["check lowest-vote", 'Did you mean "bugs/lowest-vote"?'],
  ["bmc missing.qrt", "cannot read missing.qrt"],
  ["bmc paxos --depth -1", "whole number"],
  ["check paxos --timeout soon", "positive number"],
  ["check paxos --report nowhere/page.html", "cannot write nowhere/page.html"],
  ["check bench/paxos.pml", "looks like Promela"],
  ["export paxos --to smt2", "needs --depth"],
  ["sweep paxos quorum=1..2 --shard 0/2", "i from 1 to n"],
  ["replay paxos package.json", "not a usable trace"],
  ["check paxos --trace --json", "That is a flag, so the name is missing"],
  ["chek paxos", "Did you mean check?"],
])("%s exits 2 with one message", (command, message) => {
  const { status, stdout, stderr } = quorate(command);
  expect({ status, stdout, stderr }).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(stderr).toMatch(/^error: (?![\s\S]*(error:|\n +at ))/);
});

test("a trace says who acted, what was received and sent, what changed and what broke", () => {
  const { stdout } = quorate("explore paxos proposers=2 acceptors=2 quorum=1");
  expect(stdout).toMatch(
    /\d\. Acceptor \d receives prepare\(round: 1\)\n +sends promise\(round: 1, votedIn: none, votedFor: none\)\n +sets +promised: none -> 1\n/,
  );
  expect(stdout).toContain(
    "agreement is broken for r = 1, s = 2\n    Learner.learned[1] = 1\n    Learner.learned[2] = 2\n",
  );
});

test.each(["bmc paxos quorum=4 --depth 3", "bmc paxos quorum=4", "explore paxos quorum=4"])(
  "%s warns that no decision is reachable",
  (command) => {
    expect(quorate(command)).toMatchObject({ status: 0, stderr: expect.stringContaining("no decision is reachable") });
  },
);

test("explore never loads Z3", () => {
  const cwd = folderWith({ "ban.cjs": "WebAssembly.Module = function () { throw new Error('no wasm'); };" });
  const options = { cwd, env: { ...ENVIRONMENT, NODE_OPTIONS: "--require ./ban.cjs" } };
  expect(quorate("explore paxos", options).status).toBe(0);
  expect(quorate("bmc paxos", options)).toMatchObject({
    status: 4,
    stderr: expect.stringContaining("internal error: no wasm"),
  });
});

test("--lemmas adds lemmas, with or without the model's own, and nothing else", () => {
  const cwd = folderWith({
    "mine.qrt": "lemma mine: not abort or not commit",
    "sly.qrt": "invariant consistency: true",
  });
  const names = (flags) =>
    json(`prove two-phase-commit --k 1 ${flags}`, { cwd }).proof.properties.map(({ name }) => name);
  expect(names("--lemmas mine.qrt")).toEqual(expect.arrayContaining(["participantsObey", "mine"]));
  for (const flags of ["--lemmas mine.qrt --no-lemmas", "--no-lemmas --lemmas mine.qrt"])
    expect(names(flags)).toEqual(["consistency", "mine"]);
  expect(quorate("prove two-phase-commit --lemmas sly.qrt", { cwd }).status).toBe(2);
});

test("a certificate replaces an earlier one, and leaves other files", () => {
  const cwd = folderWith({ "notes.smt2": "mine" });
  quorate("prove two-phase-commit --certificate .", { cwd });
  quorate("prove raft-election --certificate .", { cwd });
  expect(readdirSync(cwd).filter((name) => !name.includes("--Node.") && !name.includes("--initial"))).toEqual([
    "notes.smt2",
  ]);
  expect(readdirSync(cwd)).toHaveLength(1 + 5 * 4);
});

test("init writes a protocol that checks, and overwrites nothing", () => {
  const cwd = folderWith({ "taken.qrt": "mine" });
  expect(quorate("init my-raft --from bugs/raft-stale-vote", { cwd }).status).toBe(0);
  expect(json("explore my-raft.qrt", { cwd })).toMatchObject({ protocol: "MyRaft", verdict: "unsafe" });
  expect(quorate("init taken", { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("already exists"),
  });
  expect(quorate("explore my-raft.qrt --trace my-raft.qrt", { cwd }).status).toBe(2);
  expect([readFileSync(join(cwd, "taken.qrt"), "utf8"), readdirSync(cwd).sort()]).toEqual([
    "mine",
    ["my-raft.qrt", "taken.qrt"],
  ]);
});

test("a write that fails leaves the old file whole", () => {
  const cwd = folderWith({ "page.html": "old" });
  const script = 'trap "" XFSZ; ulimit -f 4; exec "$0" "$1" explore paxos quorum=1 --report page.html';
  expect(spawnSync("bash", ["-c", script, process.execPath, MAIN], { cwd }).status).toBe(2);
  expect([readFileSync(join(cwd, "page.html"), "utf8"), readdirSync(cwd)]).toEqual(["old", ["page.html"]]);
});

test("no trace file is written without a violation", () => {
  const cwd = folderWith();
  expect(quorate("explore paxos --trace t.json", { cwd }).stderr).toContain("t.json was not written");
  expect(existsSync(join(cwd, "t.json"))).toBe(false);
});

test("colour respects pipes and NO_COLOR", () => {
  const isColoured = (env) => quorate("explore paxos", { env: { ...ENVIRONMENT, ...env } }).stdout.includes("\x1b[");
  expect([{}, { FORCE_COLOR: "1" }, { FORCE_COLOR: "1", NO_COLOR: "1" }].map(isColoured)).toEqual([false, true, false]);
});

test("list names every built-in with its summary", () => {
  expect(quorate("list").stdout).toMatch(/^bugs\/lowest-vote +The proposer takes the lowest/m);
  expect(json("list").models).toContainEqual(
    expect.objectContaining({ name: "raft-election", parameters: { nodes: 3, terms: 2, quorum: 2 } }),
  );
});

test.each([
  ["an endless file", "check /dev/zero", 2],
  ["a huge instance", "explore paxos proposers=1000000 acceptors=1000000", 3],
  ["a huge export", "export paxos proposers=1000000 --to promela", 3],
  ["a huge sweep", "sweep paxos proposers=1..1000000 acceptors=1..1000000", 2],
])("%s is refused under a cap on memory and processor time", (_, command, status) => {
  const env = { ...ENVIRONMENT, NODE_OPTIONS: "--max-old-space-size=100" };
  const {
    status: actual,
    stdout,
    stderr,
  } = spawnSync("bash", ["-c", `ulimit -t 10; exec "$0" "$1" ${command}`, process.execPath, MAIN], {
    env,
    encoding: "utf8",
  });
  expect([actual, stdout + stderr]).toEqual([status, expect.stringMatching(/the limit|more than/)]);
});

test.skipIf(process.platform !== "linux")("without the address space for Z3, check goes on with explore", () => {
  const limited = (command) =>
    spawnSync("bash", ["-c", `ulimit -v 8000000; exec "$0" "$1" ${command}`, process.execPath, MAIN], {
      encoding: "utf8",
    });
  expect(limited("check paxos")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("only explore could run"),
  });
  expect(limited("bmc paxos")).toMatchObject({ status: 3, stdout: expect.stringContaining("Z3 cannot start") });
});

test("a diagram that Mermaid would refuse gets a warning", () => {
  const cwd = folderWith({
    "long.qrt": `protocol Long role A { var n: 0..2000 = 0 action ${"go".repeat(100)} { n := n + 1 } } invariant short: A.n < 300`,
  });
  expect(quorate("explore long.qrt --mermaid long.mmd", { cwd }).stderr).toContain("Mermaid refuses more than 50,000");
  expect(quorate("explore paxos quorum=1 --mermaid short.mmd", { cwd }).stderr).toBe("");
});
