/** Protocols that invite a wrong "safe", or one that holds only because the model does not say what its author meant. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { instanceWarnings } from "../src/analysis/lints/warnings.js";
import { explore } from "../src/explicit/explore.js";
import { folderWith, json, quorate } from "./support/cli.js";
import { builtin, fromFiles, fromText } from "./support/models.js";

const cwd = "test/fixtures/faults";
const textOf = (name) => readFileSync(`${cwd}/${name}.qrt`, "utf8");

describe("verdicts", () => {
  test.each([
    "check captured-name.qrt",
    "prove captured-by-lemmas.qrt --lemmas captured-by-lemmas.lemmas.qrt",
    "prove lemma-file.qrt --lemmas lemma-file.lemmas.qrt",
    "prove lemma-file.qrt --lemmas lemma-file.lemmas.qrt --infer",
    "bmc depth-zero.qrt --depth 0",
    "cross-check depth-zero.qrt",
    "check lemma-adds-assumption.qrt nodes=2",
    "explore position-out-of-range.qrt",
    "check one-forged-copy.qrt",
    "explore huge-capacity.qrt",
    "check bugs/duplicate-promise proposers=3 acceptors=4 quorum=3",
  ])("%s is unsafe", (command) => {
    expect(json(command, { cwd })).toMatchObject({ verdict: "unsafe", status: 1 });
  });

  test.each(["lemma-adds-assumption", "position-out-of-range"])("%s has no proof for all sizes", (name) => {
    expect(json(`prove ${name}.qrt --all-sizes`, { cwd }).verdict).toMatch(/^(unsafe|unknown)$/);
  });

  test("a file of lemmas does not take a ghost's range out of a proof for all sizes", () => {
    const result = json("prove lemma-file.qrt --lemmas lemma-file.lemmas.qrt --all-sizes", { cwd });
    expect(result).toMatchObject({ verdict: "unsafe", property: "no-overflow" });
  });

  test("a lossy channel can lose the message that fills it", () => {
    const { verdict, trace } = explore(fromText(textOf("capacity-without-loss").replace("capacity 1", "$& lossy")));
    expect([verdict, trace.map(({ fault }) => fault)]).toEqual(["unsafe", [undefined, "lose", undefined, undefined]]);
  });

  test.each([
    "role Node { var hi: {lo, hi} = lo }",
    "def hi = lo",
    "param hi = 1",
    "message hi",
    "lemma other: forall x: {hi, other}. true",
  ])("%s in a later file leaves the values of an enum in a binder alone", (addition) => {
    const base = `protocol B def top = hi  invariant fine: not Node.failed
      role Node { var failed: bool = false  action go(x: {lo, hi}) when x == hi and x == top { failed := true } }`;
    expect(explore(fromFiles([base, `protocol T extends "0.qrt" ${addition}`])).verdict).toBe("unsafe");
  });

  test("a variable that only a lemma reads does not narrow a proof", () => {
    const text = textOf("lemma-adds-assumption").replace(
      /lemma unused.*/,
      "role X { var y: 3..nodes = 3 } lemma l: X.y == 3",
    );
    expect(json("prove t.qrt --all-sizes", { cwd: folderWith({ "t.qrt": text }) }).verdict).toBe("unknown");
  });

  test("removing one kind of declaration leaves the others of that name", () => {
    const instance = fromFiles([textOf("remove-base"), 'protocol T extends "0.qrt" remove message commit']);
    expect([explore(instance).property, instanceWarnings(instance)]).toEqual(["commit", []]);
  });
});

describe("warnings", () => {
  test.each([
    ["misspelt-message", 3, '"promse" is added beside "promise"; to replace it, use the same name'],
    ["remove-takes-invariant", 3, 'write "remove message commit"'],
    ["count-after-receive", 10, "leaves out the vote that the rule has just received"],
    ["broadcast-never-fits", 6, 'write "capacity 3"'],
    ["duplicate-never-fits", 3, 'write "capacity 2"'],
    ["definition-outside-role", 11, "move the definition into the role"],
    ["definition-outside-role", 4, 'depends on grant being absent, and no grant is ever lost here; write "lossy"'],
    ["capacity-without-loss", 3, 'waits for room, and no data is ever lost here; write "lossy"'],
  ])("%s is told on line %i: %s", (name, line, advice) => {
    const there = instanceWarnings(builtin(`${cwd}/${name}.qrt`)).filter((text) => text.includes(`.qrt:${line}: `));
    expect(there).toContainEqual(expect.stringContaining(advice));
  });

  test.each([
    ["duplicated up to 2", "send v", "let c = copies(v) require c >= 3", 'write "duplicated up to 3"'],
    ["duplicated up to 2", "send v", "require 2 * copies(v) > 5", 'write "duplicated up to 3"'],
    ["capacity 2 reliable", "send v", "require count(v) >= 3", 'never sees 3; write "capacity 3"'],
    ["duplicated up to 2 capacity 2 reliable", "send v send v", "require v", "fills the channel at once"],
  ])("a channel with %s, for { %s } and { %s }", (options, sending, reading, advice) => {
    const text = `protocol T message v from S ${options} invariant fine: true
      role S[3] { action tell { ${sending} } } role R { action hear { ${reading} } }`;
    expect(instanceWarnings(fromText(text))).toEqual([expect.stringContaining(advice)]);
  });

  test("a top-level definition that looks like a replacement for a role's own", () => {
    const base = "protocol B role A { def ready = false action go when ready {} } invariant fine: true";
    expect(instanceWarnings(fromFiles([base, 'protocol V extends "0.qrt" def ready = true']))).toEqual([
      expect.stringContaining('write this inside "role A"'),
    ]);
  });

  test("a property's count that skips the Byzantine members which a guard counts", () => {
    const warningsWith = (type) =>
      instanceWarnings(
        fromText(`protocol T message vote from Node persistent
          role Node[3] { byzantine 1  var done: bool = false  action end when count(vote) >= 2 { done := true } }
          invariant few: count(n: ${type} | vote from n) < 1`),
      );
    expect(warningsWith("Node")).toEqual([expect.stringMatching(/^test.qrt:3: .*write "any Node"/)]);
    expect(warningsWith("any Node")).toEqual([]);
  });

  test("a file that a built-in's name passes over", () => {
    const { stderr } = quorate("explore paxos", { cwd: folderWith({ "paxos.qrt": "protocol Mine" }) });
    expect(stderr).toMatch(/^warning: .*paxos\.qrt/);
  });

  test.each(["paxos", "raft-election", "reliable-broadcast", "two-phase-commit"])("%s has none", (name) => {
    expect(instanceWarnings(builtin(name))).toEqual([]);
  });

  test("a new name that merely looks like an inherited one has none", () => {
    const base = "protocol B role A { var serving: bool = false } invariant fine: true";
    const variant = 'protocol V extends "0.qrt" role A { var reading: bool = false }';
    expect(instanceWarnings(fromFiles([base, variant]))).toEqual([]);
  });
});

describe("what a safe rests on", () => {
  const MODEL = `protocol T param n = 2
    message vote from Node capacity n + 1 duplicated up to 3 lossy
    role Node[n] { restarts 1  volatile var done: bool = false  action end when not vote { done := true } }
    invariant fine: true`;

  test("is in the text, the report and the JSON", () => {
    const folder = folderWith({ "t.qrt": MODEL });
    const { stdout } = quorate("check t.qrt --report t.html", { cwd: folder });
    for (const text of [stdout, readFileSync(join(folder, "t.html"), "utf8")]) {
      expect(text).toContain("at most 1 restart of Node, vote duplicated up to 3 copies and vote lost");
      expect(text).toContain("capacities vote 3; Node.end reads a quorum as everything sent so far");
    }
    expect(json("check t.qrt", { cwd: folder }).restsOn).toEqual({
      faults: [
        { kind: "restarts", subject: "Node", limit: 1, written: "1" },
        { kind: "duplicated", subject: "vote", limit: 3, written: "3" },
        { kind: "lossy", subject: "vote" },
      ],
      capacities: [{ message: "vote", limit: 3, written: "n + 1" }],
      readsEverythingSent: ["Node.end"],
    });
  });

  test("includes each implied condition that narrows a proof for all sizes", () => {
    const folder = folderWith({
      "t.qrt": `protocol T param n = 3
        role Node[n] { var k: 3..n = 3  var failed: bool = false  action fail when n < 3 { failed := k == 3 } }
        invariant fine: forall a: Node. not a.failed`,
    });
    expect(quorate("prove t.qrt --all-sizes", { cwd: folder }).stdout).toMatch(
      /safe for all sizes, given that (3 <= n|n >= 3)/,
    );
  });
});

describe("a ghost that only lemmas read, at sizes where it cannot exist", () => {
  const model = (limit) => `protocol T param n = 3 sort V[n]
    ghost var g: V? = none
    role P { var bad: bool = false  action step { bad := n < ${limit}  g := V(3) } }
    invariant fine: not P.bad
    lemma third: g == none or g == V(3)
    lemma plain: P.bad implies n < ${limit}`;

  test.each([
    ["n=3,2,1", ["safe", "unsafe", "unsafe"]],
    ["n=1..3", ["unsafe", "unsafe", "safe"]],
  ])("does not let a proof decide those sizes in a sweep of %s", (range, verdicts) => {
    const cwd = folderWith({ "t.qrt": model(3) });
    quorate(`sweep t.qrt ${range} --jobs 1 --out t.jsonl`, { cwd });
    const lines = readFileSync(join(cwd, "t.jsonl"), "utf8").trim().split("\n");
    expect(lines.map((line) => JSON.parse(line).verdict)).toEqual(verdicts);
  });

  test.each(["", " --infer"])("is left out by prove%s", (flag) => {
    const cwd = folderWith({ "t.qrt": model(2) });
    expect(json(`prove t.qrt n=2${flag}`, { cwd }).verdict).toBe("safe");
    expect(json(`prove t.qrt n=1${flag}`, { cwd }).verdict).toBe("unsafe");
  });
});
