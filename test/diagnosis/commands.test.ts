/** `mutate` and `repair`, as a user runs them. */

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { applyPatch } from "diff";
import { describe, expect, test } from "vitest";
import { flattened } from "../../bench/flatten.js";
import { faultsOf } from "../../src/diagnosis/edits/faults.js";
import { Source } from "../../src/diagnosis/edits/source.js";
import { loadSources } from "../../src/language/files/load.js";
import { folderWith, json, quorate } from "../support/cli.js";
import { builtin } from "../support/models.js";

const COUNTER = `protocol Counter
param size = 1
message go(n: 1..size) from Client persistent
role Client { action ask(n: 1..size) { send go(n) } }
role Server {
  var latest: 0..size = 0
  var most: 0..size = 0
  on go(n) when n > latest {
    latest := n // </script><xmp>
    most := max(most, n)
  }
}
invariant rises: Server.latest == Server.most
reachable served: Server.latest == size
`;
const REORDERED = COUNTER.replace("size = 1", "size = 2").replace(" when n > latest", "");

describe("mutate", () => {
  test("says what is caught, what needs a larger size, and which", () => {
    const cwd = folderWith({ "c.qrt": COUNTER });
    const result = json("mutate c.qrt --out out --report r.html", { cwd });
    const found = result.mutants.map(({ line, change, verdict, caughtAt }) => [line, change, verdict, caughtAt?.size]);
    expect(found).toEqual([
      [8, 'drop "n > latest"', "safe", 2],
      [8, 'change "n > latest" to "n >= latest"', "safe", undefined],
      [9, 'drop "latest := n"', "unsafe", undefined],
      [10, 'drop "most := max(most, n)"', "unsafe", undefined],
      [10, 'change "max(most, n)" to "min(most, n)"', "unsafe", undefined],
    ]);
    expect(result).toMatchObject({ status: 0, verdict: "safe", smallestSize: { size: 2 } });
    expect(json("replay out/mutant-1.qrt out/mutant-1.itf.json", { cwd })).toMatchObject({ verdict: "unsafe" });
    const page = readFileSync(join(cwd, "r.html"), "utf8");
    expect(page.match(/<details class="mutant">/g)).toHaveLength(4);
    expect(page).not.toContain("<xmp>");
    expect(quorate("mutate out/mutant-2.qrt --out out", { cwd }).stderr).toContain(
      "that would replace out/mutant-2.qrt",
    );
    const taken = folderWith({ "c.qrt": COUNTER, "mutant-7.qrt": "protocol Mine" });
    expect(quorate("mutate c.qrt --out .", { cwd: taken }).stderr).toContain("that would replace mutant-7.qrt");
  });

  test("shards share out the same mutants", () => {
    const cwd = folderWith({ "c.qrt": COUNTER });
    const shards = [1, 2].map((index) => json(`mutate c.qrt --larger 0 --shard ${index}/2`, { cwd }).mutants);
    expect(shards.map((mutants) => mutants.map(({ number }) => number))).toEqual([
      [1, 3, 5],
      [2, 4],
    ]);
  });

  test("has nothing to do on an unsafe protocol, and is unknown if it is stopped", () => {
    expect(json("mutate bugs/raft-stale-vote")).toMatchObject({ status: 1, verdict: "unsafe", mutants: [] });
    expect(json("mutate raft terms=4 entries=2 --timeout 0.5")).toMatchObject({
      status: 3,
      verdict: "unknown",
      engine: "mutate",
    });
  });

  test("finds that three terms are too few for Raft's commit rule", () => {
    const faults = faultsOf(new Source(builtin("raft").protocol));
    const number = 1 + faults.findIndex(({ change }) => change === 'drop "mayCommit(i)"');
    const { mutants, smallestSize } = json(`mutate raft --shard ${number}/100`);
    expect(mutants).toMatchObject([
      { change: 'drop "mayCommit(i)"', verdict: "safe", caughtAt: { terms: 4, entries: 1 } },
    ]);
    expect(smallestSize).toMatchObject({ nodes: 3, terms: 4, entries: 1 });
  });
});

function repaired(text, flags = "") {
  const cwd = folderWith({ "m.qrt": text });
  const result = json(`repair m.qrt --out fixed.qrt${flags}`, { cwd });
  return { ...result, cwd, changes: result.edits?.map(({ change }) => change) };
}

describe("repair", () => {
  test("gives a file that extends the model and a diff, and both are safe", () => {
    const { cwd, diff, status, checked } = repaired(REORDERED, " --report r.html");
    expect(status).toBe(0);
    expect(checked.map(({ parameters, verdict }) => [parameters.size, verdict])).toEqual([
      [2, "safe"],
      [3, "safe"],
    ]);
    const patched = folderWith({ "m.qrt": applyPatch(REORDERED, diff) });
    for (const result of [json("check fixed.qrt", { cwd }), json("check m.qrt", { cwd: patched })])
      expect(result).toMatchObject({ verdict: "safe", reachable: { served: true }, neverFired: [] });
    expect(readFileSync(join(cwd, "r.html"), "utf8")).not.toContain("<xmp>");
    expect(quorate("repair m.qrt --out fixed.qrt", { cwd })).toMatchObject({ status: 2, stderr: /would overwrite/ });
  });

  test("writes nothing for a safe protocol, or if it finds no repair", () => {
    const hopeless =
      "protocol P\nrole R {\n  var x: bool = false\n  action go { x := true }\n}\ninvariant never: not R.x\nreachable ever: R.x";
    const results = [COUNTER, hopeless].map((text) => repaired(text));
    expect(results).toMatchObject([
      { verdict: "safe", status: 0 },
      { verdict: "unknown", status: 3 },
    ]);
    expect(results[1].rejected[0].reason).toBe("it is safe, but ever is not reachable any more");
    expect(results.filter(({ cwd }) => existsSync(join(cwd, "fixed.qrt")))).toEqual([]);
  });

  test("does not switch off a rule that only the violation leads to", () => {
    const text = `protocol P
role R {
  var x: 0..2 = 0
  action up when x < 2 { x := x + 1 }
  action down when x == 2 { x := 0 }
}
invariant low: R.x < 2`;
    const { cwd, verdict, rejected } = repaired(text);
    expect(rejected.map(({ reason }) => reason)).toContain("it is safe, but R.down never fires any more");
    expect(verdict === "repaired" ? json("explore fixed.qrt", { cwd }).neverFired : []).toEqual([]);
  });

  const counting = (body, properties, members = "") =>
    `protocol P\nghost var bad: bool = false\nrole A {\n  var x: 0..3 = 0\n  var done: bool = false\n  ${members}\n  action inc when x < 3 { x := x + 1  ${body} }\n}\n${properties}`;

  test.each([
    "done := true  if x > 2 { bad := true  done := true }",
    "let over = x > 2  bad := over  if over and done { done := false }",
  ])("does not just silence a ghost: %s", (body) => {
    const { changes = [] } = repaired(
      counting(body, "invariant fine: not bad\nreachable top: A.x == 3"),
      " --timeout 4",
    );
    expect(changes.filter((change) => change.includes("x > 2"))).toEqual([]);
  });

  test("leaves no progress property vacuous that was not", () => {
    const { verdict, rejected } = repaired(
      counting("", "recoverable first when A.done: A.x == 0\nrecoverable back when A.x == 3: A.x == 0"),
    );
    expect(rejected.map(({ reason }) => reason)).toContain('it is safe, but the "when" of back never holds any more');
    expect(verdict).toBe("unknown");
  });

  test("claims nothing where check leaves progress open", () => {
    const { verdict } = repaired(counting("start t for 5", "eventually impossible: A.done", "timer t"));
    expect(verdict).toBe("unknown");
  });

  test("does not put a variant's names into the diff of its base", () => {
    const cwd = folderWith({
      "base.qrt":
        "protocol B\nparam limit = 3\nrole A {\n  var x: 0..3 = 0\n  action inc when x < 3 { x := x + 1 }\n}\n",
      "m.qrt":
        'protocol D extends "base.qrt"\nrole A { var limit: 0..3 = any }\ninvariant low: A.x <= A.limit\nreachable top: A.x == 3',
    });
    const { diff, source } = json("repair m.qrt --out fixed.qrt", { cwd });
    expect(diff).toMatch(/^--- \/dev\/null\s+\+\+\+ fixed.qrt/);
    expect(applyPatch("", diff)).toBe(source);
  });

  test("keeps a file's line endings in the diff", () => {
    const text = REORDERED.replaceAll("\n", "\r\n");
    expect(applyPatch(text, repaired(text).diff, { autoConvertLineEndings: false })).toMatch(
      /when n >=? latest \{\r\n/,
    );
  });

  test("prefers clearing the votes to an edit after which nobody wins without a restart", () => {
    const { changes } = repaired(readFileSync("test/fixtures/kept-votes.qrt", "utf8"));
    expect(changes).toEqual(['add "votes := {}" before "votes := votes + {self}"']);
  });

  test.each([
    ["forget-promise", "make promised durable"],
    ["duplicate-promise", 'change "copies(promise(round, _, _))" to "count(promise(round, _, _))"'],
    ["broadcast-no-amplification", 'add "or count(ready(v)) > faulty" to "count(echo(v)) >= echoQuorum"'],
  ])("mends %s, written as one file", (name, change) => {
    expect(repaired(flattened(loadSources(`bugs/${name}`))).changes).toEqual([change]);
  });

  test("mends Figure 8 with Raft's condition, and not with one that holds only for a single entry", () => {
    const { changes } = repaired(flattened(loadSources("bugs/raft-old-term-commit")), " --instance-timeout 100");
    expect(changes).toEqual(['change "true" to "log[i] == term"']);
  });

  test("adds a sync to each of two rules that lack one", () => {
    const text = readFileSync("bench/models/shipped/vote-on-disk.qrt", "utf8").replace(/^ .*sync.*\n/gm, "");
    expect(repaired(text).changes.sort()).toEqual([
      'add "sync" before "send grant(t) to c"',
      'add "sync" before "send requestVote(term)"',
    ]);
  });
});
