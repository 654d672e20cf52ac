import { execFileSync } from "node:child_process";
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { toCsv } from "../../src/report/sweep.js";
import { fingerprintsOf } from "../../src/workflows/sweep/fingerprint.js";
import { Journal, readJournal, unauditedNote } from "../../src/workflows/sweep/journal.js";
import { expandGrid } from "../../src/workflows/sweep/ranges.js";
import { fitCondition } from "../../src/workflows/sweep/summary.js";
import { folderWith, MAIN, quorate, start } from "../support/cli.js";
import { builtin } from "../support/models.js";
import { has } from "../support/tools.js";

const grid = (settings) =>
  expandGrid(
    builtin("paxos").protocol,
    settings.split(" ").map((setting) => setting.split("=")),
  );
const linesOf = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
const RAFT = "nodes=2..4 quorum=1..nodes";

test("ranges and lists may depend on other parameters, in any order", () => {
  const pairs = grid("quorum=acceptors/2+1..acceptors acceptors=2,4..4").instances.map(
    ({ parameters }) => `${parameters.acceptors}:${parameters.quorum}`,
  );
  expect(pairs).toEqual(["2:2", "4:3", "4:4"]);
});

test.each([
  ["acceptors=5..2", "the range is empty"],
  ["acceptors=2..3 quorum=9..acceptors", "the range is empty"],
  ["acceptors=", "write a number, a range"],
  ["acceptors=2..", "write a number, a range"],
  ["acceptors=1..2..3", "two ends"],
  ["acceptors=1..1000000", "more than 100,000 instances"],
  ["acceptors=1..1000 proposers=1..1000", "more than 100,000 instances"],
  ["acceptors=1..quorum", "depends on itself"],
  ["quorum=1..aceptors", 'Did you mean "acceptors"?'],
  ["acceptors=0", "at least one member"],
])("%s is refused: %s", (settings, message) => {
  expect(() => grid(settings)).toThrow(message);
});

test.each([
  [({ n, q }) => 3 * q > 2 * n, "3·q > 2·n"],
  [({ n, q }) => q + 2 > n, "q + 2 > n"],
  [({ q }) => q > 3, "q > 3"],
  [({ n, q }) => (n + q) % 2 === 0, undefined],
  [() => true, undefined],
])("the condition comes from the results (%#)", (isSafe, text) => {
  const results = Array.from({ length: 81 }, (_, at) => ({ n: 1 + (at % 9), q: 1 + Math.floor(at / 9) })).map(
    (parameters) => ({ parameters, verdict: isSafe(parameters) ? "safe" : "unsafe" }),
  );
  expect(fitCondition(results, ["n", "q"])).toBe(text);
});

test.each([
  [
    "paxos acceptors=1..9 quorum=1..acceptors",
    /acceptors=7 +quorum=4 +3\n[\s\S]*exactly when 2·quorum > acceptors\. .*proved for all sizes/,
  ],
  [
    "flexible-paxos acceptors=2..4 quorum1=1..acceptors quorum2=1..acceptors",
    /exactly when quorum1 \+ quorum2 > acceptors\. .*proved for all sizes/,
  ],
  [
    "fast-paxos acceptors=3..5 quorum=3..acceptors fastQuorum=2..acceptors",
    /exactly when quorum \+ 2·fastQuorum > 2·acceptors\. This only fits the grid/,
  ],
])("sweep %s finds its condition", (command, expected) => {
  expect(quorate(`sweep ${command}`)).toMatchObject({ status: 0, stdout: expect.stringMatching(expected) });
});

test("CSV has a row for each instance, and its text stays text", () => {
  const rows = quorate("sweep raft-election nodes=3 quorum=1,2 --csv").stdout.split("\n");
  expect(rows.map((row) => row.split(",").slice(0, 4).join())).toEqual([
    "nodes,terms,quorum,verdict",
    "3,2,1,unsafe",
    "3,2,2,safe",
    "",
  ]);
  expect(toCsv([["=1+1", 'a,"b"', -1]])).toBe(`'=1+1,"a,""b""",-1\n`);
});

test("after a kill, even mid-line, a sweep resumes", async () => {
  const cwd = folderWith();
  const out = join(cwd, "out.jsonl");
  const command = "sweep paxos acceptors=2..7 quorum=1..acceptors --out out.jsonl --json";
  const { child, ended } = start(command, { cwd });
  await vi.waitUntil(() => existsSync(out) && readFileSync(out, "utf8").split("\n").length > 3, {
    timeout: 100_000,
    interval: 10,
  });
  child.kill("SIGKILL");
  await ended;
  const before = readFileSync(out, "utf8").replace(/[^\n]*$/, "");
  appendFileSync(out, '{"formatVersion":1,"protocol":"Pax');
  expect(linesOf(quorate(command, { cwd }).stdout)).toHaveLength(27);
  const after = readFileSync(out, "utf8");
  expect([after.startsWith(before), linesOf(after).length]).toEqual([true, 27]);
});

test("results for a changed base protocol are kept, but never reused", () => {
  const cwd = folderWith({ "top.qrt": "protocol T extends base", "base.qrt": "protocol B extends raft-election" });
  const verdict = () => linesOf(quorate("sweep top.qrt nodes=3 --out out.jsonl --json", { cwd }).stdout)[0].verdict;
  expect(verdict()).toBe("safe");
  writeFileSync(join(cwd, "base.qrt"), "protocol B extends bugs/raft-stale-vote");
  expect(verdict()).toBe("unsafe");
  expect(readJournal(join(cwd, "out.jsonl"))).toHaveLength(2);
});

test("a comment or a new layout in a user's file keeps its results", () => {
  const cwd = folderWith({ "top.qrt": "protocol T extends raft-election param terms=1" });
  const sweep = () => quorate("sweep top.qrt nodes=2 --out out.jsonl", { cwd }).stderr;
  expect(sweep()).not.toContain("Reused");
  writeFileSync(join(cwd, "top.qrt"), "// Mine.\nprotocol T extends raft-election\n\nparam terms = 1\n");
  expect(sweep()).toContain("Reused 1 result");
});

test.each([
  ["def d = forall n in s.a. b", "def d = forall n in s. a.b"],
  ["def d = x > 1", "def d = x >= 1"],
])("%s and %s have different fingerprints", (...texts) => {
  const [one, other] = texts.map((text) => fingerprintsOf({ sources: [{ path: "a", text }] }).tokenFingerprint);
  expect(one).not.toBe(other);
});

const SORTED_PATH = "test/fixtures/faults/sweep-sorted-keys.jsonl";
const SORTED = readFileSync(SORTED_PATH, "utf8");
const SORTED_SWEEP = "sweep raft-election nodes=2..3 quorum=1..2";

test("a file whose keys were sorted merges, and resumes after a torn line", () => {
  expect(quorate(`${SORTED_SWEEP} --merge ${SORTED_PATH}`)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("2 safe, 2 unsafe"),
  });
  const cwd = folderWith({ "out.jsonl": SORTED.slice(0, -200) });
  expect(quorate(`${SORTED_SWEEP} --out out.jsonl`, { cwd }).stderr).toContain("Reused 3 results");
  expect(linesOf(readFileSync(join(cwd, "out.jsonl"), "utf8"))).toHaveLength(4);
});

test("a sorted line may be torn anywhere, also where files were joined", () => {
  const [unsafe, safe] = SORTED.split("\n");
  const path = join(folderWith(), "out.jsonl");
  for (const line of [unsafe, safe])
    for (const length of [1, 5, 11, 150, line.indexOf("}") + 1, line.length - 1]) {
      const torn = line.slice(0, length);
      writeFileSync(path, `${torn}${safe}\n${torn}\n${unsafe}\n${torn}`);
      expect(new Journal(path).records.map(({ verdict }) => verdict)).toEqual(["safe", "unsafe"]);
    }
});

test.each([
  ['{"engine": "v8", "cylin', "out.jsonl:1: this is not a sweep result"],
  [`${SORTED}{"note": "mine`, "out.jsonl:5: this is not a sweep result"],
  [SORTED.replace('"formatVersion": 1', '"formatVersion": "1"'), 'its "formatVersion" is missing or wrong'],
  [SORTED.replace('"formatVersion": 1', '"formatVersion": 2'), "out.jsonl:1: a later version"],
])("a line that is no torn result is refused, and kept (%#)", (text, message) => {
  const path = join(folderWith({ "out.jsonl": text }), "out.jsonl");
  expect(() => new Journal(path)).toThrow(message);
  expect(readFileSync(path, "utf8")).toBe(text);
});

test("one note counts the safe results that were reused without an audit", () => {
  const records = readJournal(SORTED_PATH);
  expect(unauditedNote(records)).toContain("2 safe results");
  expect(unauditedNote(records.map((record) => ({ ...record, audit: {} })))).toBeUndefined();
});

test("a file that is not a sweep's is left alone", () => {
  const cwd = folderWith({ "notes.txt": "my notes" });
  expect(quorate(`sweep raft-election ${RAFT} --out notes.txt`, { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("notes.txt:1"),
  });
  expect(readFileSync(join(cwd, "notes.txt"), "utf8")).toBe("my notes");
});

test("results that a shell saved as UTF-16 can be merged, but are not appended to", () => {
  const cwd = folderWith({
    "out.jsonl": Buffer.from(`\ufeff${readFileSync("test/fixtures/sweep-v1.jsonl", "utf8")}`, "utf16le"),
  });
  expect(readJournal(join(cwd, "out.jsonl"))).toHaveLength(2);
  expect(quorate("sweep raft-election quorum=1,2 --out out.jsonl", { cwd }).stderr).toContain("UTF-16");
});

test("results in format version 1 still open", () => {
  expect(
    readJournal("test/fixtures/sweep-v1.jsonl")
      .map(({ verdict }) => verdict)
      .sort(),
  ).toEqual(["safe", "unsafe"]);
});

test.skipIf(!has("parallel"))("shards run by GNU parallel merge into the report of the whole sweep", () => {
  const cwd = folderWith();
  const shard = `${process.execPath} ${MAIN} sweep raft-election ${RAFT} --shard {}/3 --out {}.jsonl`;
  execFileSync("parallel", ["--will-cite", ...shard.split(" "), ":::", "1", "2", "3"], {
    cwd,
    env: { ...process.env, HOME: cwd },
  });
  expect([1, 2, 3].map((index) => readJournal(join(cwd, `${index}.jsonl`)).length)).toEqual([3, 3, 3]);
  const merged = quorate(`sweep raft-election ${RAFT} --merge 1.jsonl 2.jsonl 3.jsonl`, { cwd });
  expect(merged).toMatchObject({ status: 0, stdout: quorate(`sweep raft-election ${RAFT}`).stdout });
  expect(quorate(`sweep raft-election ${RAFT} --merge 1.jsonl 2.jsonl`, { cwd })).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("3 unknown"),
  });
});

test("the recorded results decide all of the paper's rows, unsafe exactly when 2·quorum <= acceptors", () => {
  const rows = (path) =>
    readFileSync(path, "utf8")
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(","));
  const expected = rows("bench/paper-tables.csv").map((row) => [...row, 2 * row[4] <= row[2] ? "unsafe" : "safe"]);
  expect(rows("results/paper.csv").map((row) => row.slice(0, 11))).toEqual(expected);
  execFileSync("node_modules/.bin/tsc", ["-p", "bench"]);
  expect(execFileSync(process.execPath, [".bench/paper.js", "--rows-only"], { encoding: "utf8" })).toMatch(
    /^51 rows decided/,
  );
});

test("an instance that can never decide tolerates no crashes", () => {
  const crashes = (capacity) => quorate(`sweep paxos-basic acceptors=3 capacity=${capacity} --csv`).stdout;
  const cwd = folderWith({
    "deaf.qrt": "protocol Deaf extends paxos role Acceptor { on accept(r, v) when false { send vote(r, v) } }",
  });
  expect(crashes(4)).toMatch(/,safe,[\w-]+,,,1,/);
  expect(quorate("sweep deaf.qrt acceptors=3 --csv", { cwd }).stdout).toMatch(/,safe,[\w-]+,,,,/);
});

test("a parameter keeps its own CSV column, whatever its name", () => {
  const cwd = folderWith({ "timed.qrt": "protocol Timed param seconds = 1 invariant fine: true" });
  expect(quorate("sweep timed.qrt seconds=1..2 --csv", { cwd }).stdout).toMatch(
    /^param:seconds,verdict,.*,seconds\r?\n1,safe/,
  );
});

test("--merge leaves the ranges after it alone", () => {
  const cwd = folderWith();
  quorate("sweep two-phase-commit participants=1..2 --out a.jsonl", { cwd });
  expect(quorate("sweep two-phase-commit --merge a.jsonl participants=1..2", { cwd }).stdout).toContain("2 safe");
});

test("a stored proof that no audit has seen decides no further instance", () => {
  const cwd = folderWith({ "t.qrt": readFileSync("test/fixtures/faults/narrow-map.qrt", "utf8") });
  const stored = JSON.parse(quorate("sweep t.qrt n=3 --json", { cwd }).stdout);
  const proof = { k: 1, actions: [], properties: [], conditions: [] };
  const wrong = { ...stored, release: "0.2.0", verdict: "safe", engine: "all-sizes", proof };
  writeFileSync(join(cwd, "s.jsonl"), `${JSON.stringify(wrong)}\n`);
  const { stdout, stderr } = quorate("sweep t.qrt n=2..3 --out s.jsonl", { cwd });
  expect(stdout).toMatch(/2 +unsafe\n +3 +safe/);
  expect([stdout.includes("Proved"), stderr]).toEqual([false, expect.stringContaining("that no audit has checked")]);
});
