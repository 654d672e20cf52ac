import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { decide } from "../../src/explicit/liveness/decide.js";
import { check } from "../../src/index.js";
import { replay } from "../../src/workflows/replay.js";
import { folderWith, json, quorate } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";

const [LOCKS, COMMIT] = ["locks-never-released", "blocking-commit"].map((name) => `bench/models/${name}.qrt`);
const RETRY = readFileSync("test/fixtures/retry.qrt", "utf8");

test.each([
  [LOCKS, {}, "progress"],
  [LOCKS, { unlocks: 1 }, undefined],
  [LOCKS, { failures: 0 }, undefined],
  [COMMIT, {}, "released"],
  [COMMIT, { failures: 0 }, undefined],
  ["paxos-progress", { failures: 1 }, undefined],
  ["paxos-progress", { failures: 2 }, "canDecide"],
  ["reliable-broadcast-progress", {}, undefined],
  ["bugs/broadcast-no-amplification", {}, "totality"],
  ["raft-progress", {}, undefined],
  ["bugs/raft-refuse-shorter-log", {}, "canElect"],
  ["bugs/raft-refuse-shorter-log", { terms: 3 }, undefined],
  ["raft-pre-vote", {}, undefined],
  ["bugs/raft-drop-pre-vote", {}, "canElect"],
])("%s %j breaks %s", async (model, parameters, property) => {
  const result = await check(model, { parameters });
  expect([result.verdict, result.property]).toEqual([property ? "unsafe" : "safe", property]);
  // These two files do not say whether their messages can be lost.
  const reliesOnDelivery = !property && [LOCKS, COMMIT].includes(model);
  expect(result.warnings).toEqual(reliesOnDelivery ? [expect.stringContaining("assumes that no")] : []);
  if (property) expect(replay(builtin(model, parameters), result).verdict).toBe("unsafe");
});

test("processes that undo each other can recover, and need not finish", () => {
  expect(decide(fromText(RETRY.replace(/^eventually.*/m, ""))).progress).toEqual({ canFinish: "holds" });
  const { property, trace, loopStart } = decide(fromText(RETRY));
  expect([property, trace.slice(loopStart - 1).map(({ action }) => action)]).toEqual([
    "finishes",
    ["Process.try", "Process.giveWay"],
  ]);
});

test("a violation says who crashed, and what each live process lacks", () => {
  const { crashed, waiting } = decide(builtin(LOCKS), { reduce: true }).witness.stall;
  expect(crashed).toHaveLength(1);
  expect(waiting).toContainEqual(
    expect.objectContaining({ rule: "lock(v: 1)", reason: "prepare(round: 3, value: 1): 2 of 3" }),
  );
});

const relay = (options, members = "") => `protocol Relay
  message go ${options}
  role Sender[2] { ${members} var hasSent: bool = false action start when not hasSent { hasSent := true send go } }
  role Receiver { var done: bool = false on go { done := true } }
  eventually arrives when go: Receiver.done`;

test.each([
  ["a message from a live sender arrives", relay("from Sender"), "safe"],
  ["a lossy one need not", relay("from Sender lossy"), "unsafe"],
  ["an optional rule need not fire", relay("from Sender").replace("on go", "optional on go"), "unsafe"],
  ["nothing is owed to a crashed sender", relay("from Sender", "crashes 2"), "unsafe"],
  ["a forged message need not arrive", relay("", "byzantine 2"), "unsafe"],
  [
    "a message of unknown origin is not trusted",
    relay("", "crashes 1").replace("action start", "optional action start"),
    "unknown",
  ],
  [
    "a rule that may do nothing is not forced",
    relay("from Sender persistent").replace("done := true", "choose b: bool done := b"),
    "unsafe",
  ],
  [
    "a rule that spins without a crashed sender's message is not trusted",
    relay("from Sender", "crashes 2").replace(
      "on go { done := true }",
      "var tick: bool = false action poll when not done { if go { done := true } else { tick := not tick } }",
    ),
    "unknown",
  ],
  [
    "one that does the same without it is",
    relay("from Sender", "crashes 2").replace(
      "on go { done := true }",
      "action poll when not done { if go { done := true } else { done := true } }",
    ),
    "safe",
  ],
  [
    "a guard that holds with all and with none of the doubtful messages is not trusted",
    `protocol Mixed message m(k: 1..2) persistent
     role Sender[2] { crashes 1 optional action start { send m(1) send m(2) } }
     role Receiver { var done: bool = false action finish when m(1) or not m(2) { done := true } }
     eventually e: Receiver.done`,
    "unknown",
  ],
  ...[
    ["", "unknown"],
    ["capacity 2", "unsafe"],
    ["capacity 1", "safe"],
  ].map(([capacity, verdict]) => [
    `a second forged copy can block for good, with "${capacity}"`,
    `protocol Flood message junk from Sender ${capacity} role Sender[1] { byzantine 1 }
     role Receiver { var phase: 0..2 = 0 on junk when phase == 0 { phase := 1 } action finish when not junk { phase := 2 } }
     recoverable r when Receiver.phase == 0: Receiver.phase == 2`,
    verdict,
  ]),
  [
    "a token that goes round under symmetry still starves a member that waits",
    `protocol Token var holder: Node? = none
     role Node[3] { action pass(n: Node) when holder in {self} or holder == none { require n != holder holder := n } }
     eventually served(n: Node): holder == n`,
    "unsafe",
  ],
  [
    "renaming does not make one member's steps count for another",
    `protocol Spin var turn: Node? = none
     role Node[2] { var done: bool = false
       action grab when turn != self { turn := self }
       action finish when not done { done := true } }
     eventually all(n: Node): n.done`,
    "safe",
  ],
])("%s", (_, text, verdict) => {
  expect([true, false].map((symmetry) => decide(fromText(text), { symmetry }).verdict)).toEqual([verdict, verdict]);
});

test("an invariant counts a crashed member, and a progress property skips it unless it says any", () => {
  const verdictWith = (property) =>
    decide(
      fromText(`protocol P role Node[2] { crashes 1 var up: bool = false action rise { up := true } } ${property}`),
    ).verdict;
  expect(verdictWith("invariant i: forall n: Node. not crashed(n)")).toBe("unsafe");
  expect(verdictWith("eventually e: forall n: Node. n.up")).toBe("safe");
  expect(verdictWith("eventually e: forall n: any Node. n.up")).toBe("unsafe");
  expect(verdictWith("recoverable r(n: any Node): n.up")).toBe("unsafe");
});

test("running out of rounds is named, and a when that never holds gets a warning", async () => {
  const source = "protocol P extends raft-election recoverable elects: exists n: Node. n.status == leader";
  expect((await check({ source })).witness.stall.exhausted).toBe("Term");
  const { verdict, warnings } = await check({ source: source.replace("elects:", "elects when false:") });
  expect([verdict, warnings]).toEqual(["safe", [expect.stringContaining('the "when" of elects never holds')]]);
});

test("prove and bmc say what they leave out, and a sweep does not rest on a proof of the invariants", () => {
  for (const command of ["prove", "prove --all-sizes", "bmc"])
    expect(json(`${command} ${COMMIT}`)).toMatchObject({
      leftOut: ["released"],
      warnings: [expect.stringContaining("leaves out released")],
    });
  const verdicts = quorate("sweep paxos-progress failures=0..2 --csv").stdout.match(/\w*safe/g);
  expect(verdicts).toEqual(["safe", "safe", "unsafe"]);
});

test("a sweep raises the crashes for as long as progress holds", () => {
  const folder = folderWith({ "p.qrt": "protocol P extends paxos-progress param failures = 0" });
  const records = quorate(["sweep", join(folder, "p.qrt"), "acceptors=3,5", "--json"])
    .stdout.trim()
    .split("\n")
    .map(JSON.parse);
  expect(records.map(({ verifiedCrashes }) => verifiedCrashes).sort()).toEqual([1, 2]);
});

test("a loop is saved, drawn and rechecked, fairness included", () => {
  const cwd = folderWith({
    "retry.qrt": RETRY,
    "firm.qrt": RETRY.replace("action finish when state == trying and isAlone", "action finish when state == trying"),
  });
  quorate("check retry.qrt --trace t.json --mermaid t.mmd --report t.html", { cwd });
  const read = (name) => readFileSync(join(cwd, name), "utf8");
  const { states, loop } = JSON.parse(read("t.json"));
  expect({ ...states.at(-1), "#meta": 0 }).toEqual({ ...states[loop], "#meta": 0 });
  expect(read("t.mmd")).toContain("loop for ever");
  expect(read("t.html")).toContain("These steps repeat for ever");
  expect(json("replay retry.qrt t.json", { cwd })).toMatchObject({ verdict: "unsafe", loopStart: loop + 1 });
  expect(json("replay firm.qrt t.json", { cwd }).explanation).toContain("the loop is not fair to Process.finish");
});

test("a stuck trace that the repair can leave is not reproduced", () => {
  const result = decide(builtin(LOCKS), { reduce: true });
  expect(replay(builtin(LOCKS, { unlocks: 1 }), result).explanation).toContain(
    "the goal of progress can still be reached",
  );
});

test("a graph that does not fit is unknown, and the threads do not change a verdict or a count", () => {
  const instance = builtin("reliable-broadcast-progress", { nodes: 5 });
  expect(decide(instance, { maxMegabytes: 1 })).toMatchObject({
    verdict: "unknown",
    explanation: expect.stringContaining("edges do not fit"),
  });
  const [one, two] = [1, 2].map((jobs) => decide(instance, { jobs }));
  expect([two.verdict, two.states, two.progress]).toEqual(["safe", one.states, one.progress]);
});
