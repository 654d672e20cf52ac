/** What a restart gives a buffered variable back, case by case, and the errors of timers, disks and connections. */
import { beforeAll, describe, expect, test } from "vitest";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { explore } from "../../src/explicit/explore.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { variablesOf } from "../../src/model/expressions.js";
import { Instance } from "../../src/model/instance.js";
import { showValue } from "../../src/model/trace.js";
import { wholeType } from "../../src/model/types.js";
import { effects, headline } from "../../src/report/steps.js";
import { wholeValue } from "../../src/semantics/describe.js";
import { toValue } from "../../src/semantics/spelling.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { replay } from "../../src/workflows/replay.js";
import { fromFiles, fromText, referenceSearch } from "../support/models.js";

beforeAll(loadZ3);

/** The values that `x` can have once a process that runs the commands has restarted. */
function comebacks(declaration, commands, more = "") {
  const instance = fromText(`protocol Disk role Node {
    restarts 1  buffered var x: ${declaration}  var isUsed: bool = false  var isBack: bool = false
    action run when not isUsed { isUsed := true  ${commands} }
    on restart { isBack := isUsed  isUsed := true }  ${more}
  }`);
  const [x, isBack] = ["x", "isBack"].map((name) => variablesOf(instance.protocol).find((each) => each.name === name));
  const states = referenceSearch(instance).states.filter((state) => state[isBack.id][0]);
  return [
    ...new Set(states.map((state) => showValue(toValue(wholeType(x), wholeValue(instance, state, x, []))))),
  ].sort();
}

test.each([
  ["0..5 = 0", "x := 1  x := 2  x := 3", "0; 1; 2; 3"],
  ["0..5 = 0", "x := 1  x := 2  sync", "0; 1; 2"],
  ["0..5 = 0", "x := 1  sync  x := 2  if x == 2 { sync }", "0; 1; 2"],
  ["0..5 = 0", "for i: 1..3 { x := i  if i == 2 { sync  require false } }", "0; 1; 2"],
  ["map bool to 0..1 = 0", "x[false] := 1  x[true] := 1", "{all: 0}; {false: 1, true: 1}; {false: 1}"],
  ["list[3] of 1..3 = [1]", "x := x + [2, 3]", "[1, 2, 3]; [1, 2]; [1]"],
  ["list[3] of 1..3 = [1, 2, 2]", "x := [1, 3, 3]", "[1, 2, 2]; [1, 2]; [1, 3, 3]; [1, 3]; [1]"],
  ["list[3] of 1..3 = [1, 2]", "x := []  x := [1, 2]", "[1, 2]; [1]; []"],
  ["list[3] of (1..2)? = [1, 2, 1]", "x := compact(x, 2)  sync", "[1, 2, 1]; [none, none, 1]"],
  ["list[3] of (1..2)? = []", "x := compact(x, 2)  x := append(x, 1)", "[]; [none, none, 1]; [none, none]; [none]"],
  [
    "list[3] of (1..2)? = [1]",
    "x := x + [2, 2]  x := compact(x, 3)",
    "[1, 2, 2]; [1, 2]; [1]; [none, none, none]; [none, none]; [none]",
  ],
  [
    "list[2] of (1..2)? = [1, 2]",
    "x := [none, x[2]]  if false { x := compact(x, 1) }",
    "[1, 2]; [1]; []; [none, 2]; [none]",
  ],
  ["list[2] of (1..2)? = []", "x := x + compact([], 1)", "[]; [none]"],
  ["list[2] of (1..2)? = [1, 2]", "x := compact(x, 1)  x := [1, 2]", "[1, 2]; [1]; []; [none, 2]; [none]"],
  [
    "list[2] of (1..2)? = [1, 2]",
    "x[1] := 2  x := compact(x, 1)  sync",
    "[1, 2]; [1]; [2, 2]; [2]; []; [none, 2]; [none]",
  ],
  [
    "list[2] of (1..2)? = [1, 2]",
    "choose b: bool  if b { x := compact(x, 1) } else { x := [1, 1] }  sync  sync",
    "[1, 1]; [1, 2]; [1]; [none, 2]",
  ],
  ["list[2] of (1..2)? = [1, 2]", "let y = compact(x, 1)  x[1] := none", "[1, 2]; [1]; []; [none, 2]; [none]"],
])("a %s comes back from %s as %s", (declaration, commands, expected) => {
  expect(comebacks(declaration, commands)).toEqual(expected.split("; "));
});

const VOTE = `protocol Vote
param answersFirst = false
message grant from Node persistent
role Node[2] {
  restarts 1
  buffered var hasVoted: bool = false
  action vote when not hasVoted {
    hasVoted := true
    if not answersFirst { sync }
    send grant
    sync
  }
}
invariant remembered: forall n: Node. grant from n implies n.hasVoted`;

test("a trace says where the restart came and what came back, and replays", () => {
  const instance = fromText(VOTE, { answersFirst: true });
  const outcome = explore(instance);
  const [step] = outcome.trace;
  expect(step).toMatchObject({
    fault: "restart",
    interrupted: { rule: "vote", line: 11 },
    recovered: { "Node[1].hasVoted": false },
  });
  expect(headline(step)).toBe("FAULT: restarts inside vote, at the sync on line 11");
  expect(effects(step)).toEqual([
    ["sends", "grant()"],
    ["finds", "on disk hasVoted = false"],
  ]);
  expect(replay(instance, outcome).verdict).toBe("unsafe");
  expect(replay(fromText(VOTE), outcome).verdict).toBe("not-reproduced");
});

const COUNTER = `protocol Counter
param nodes = 2  param top = 3  param early = false
role Node[nodes] {
  restarts 2
  buffered var x: 0..top = 0
  var acked: 0..top = 0
  action count when x < top { x := x + 1  if early { acked := x } }
  action flush { sync  acked := x }
}
invariant kept: forall n: Node. n.x >= n.acked
lemma durable: forall n: Node. n.acked <= synced(n.x) and synced(n.x) <= n.x`;

test.each([
  ["a variable that each rule syncs", VOTE, { answersFirst: true }],
  ["one that stays unsynced", COUNTER, { early: true }],
])("%s is proved, at one size and for all, unless the sync comes late", (_, text, bug) => {
  const verdicts = (instance) => [
    bmc(instance, { depth: 3 }).verdict === "unsafe",
    ...[prove, proveAllSizes].map(
      (prover) => prover(instance, { lemmas: instance.protocol.lemmas, quick: true }).verdict,
    ),
  ];
  expect(verdicts(fromText(text))).toEqual([false, "safe", "safe"]);
  expect(verdicts(fromText(text, bug))).toEqual([true, "unknown", "unknown"]);
});

test("a second restart can come inside the recovery from the first", () => {
  const text = `protocol Twice param reboots = 2 role Node {
    restarts reboots  buffered var a: 0..3 = 0  buffered var b: 0..3 = 0
    on restart { a := a + 1  b := b + 1  sync }
  } invariant together: Node.a == Node.b`;
  expect([1, 2].map((reboots) => explore(fromText(text, { reboots })).verdict)).toEqual(["safe", "unsafe"]);
});

test("a restart that undoes a whole handler still uses up its message", () => {
  const instance = fromText(`protocol Swallowed
    message order reliable
    role Boss { var hasSent: bool = false  action ask when not hasSent { send order  hasSent := true } }
    role Node { restarts 1  buffered var isDone: bool = false  on order { isDone := true  sync } }
    invariant noLoss: Boss.hasSent implies order or Node.isDone`);
  expect(explore(instance).trace.map(({ action }) => action)).toEqual(["Boss.ask", "Node.(restart in order)"]);
});

test("a restart at a last sync that has nothing to do counts for progress and in a log", async () => {
  const instance = fromText(`protocol Idle message grant from A persistent
    role A {
      restarts 1  buffered var x: bool = false  volatile var isDone: bool = false
      action answer when not grant { send grant  isDone := true  sync }
    }
    role B { on grant {} }
    eventually finishes: A.isDone`);
  expect(decide(instance, { reduce: true }).verdict).toBe("unsafe");
  const logs = [
    eventsLog("log", [
      { actor: "A", action: "restart" },
      { actor: "B", action: "grant" },
    ]),
  ];
  expect((await conform(instance, { logs })).outcome.verdict).toBe("conforms");
});

describe("a restart inside a rule", () => {
  const STORE = `protocol Store param isEager = true
    message put from Client
    role Client { var isDone: bool = false  action go when not isDone { send put  isDone := true } }
    role Disk {
      restarts 1  buffered var x: 0..2 = 0  buffered var y: bool = false
      on put { x := 1  y := true  sync }
      action write(k: 1..2) when y { if isEager { x := k  y := false  sync } }
    }
    invariant whole: not (Disk.x == 2 and Disk.y)`;

  test("names the action's arguments, and replay says when its sync is out of reach", () => {
    const outcome = explore(fromText(STORE));
    expect(headline(outcome.trace.at(-1))).toBe("FAULT: restarts inside write(k: 2), at the sync on line 7");
    expect(replay(fromText(STORE, { isEager: false }), outcome).explanation).toMatch(
      /write does not get to its sync on line 7/,
    );
  });

  test("is not listed among the rules that never fired", () => {
    expect(explore(fromText(STORE, { isEager: false })).neverFired).toEqual([]);
  });

  test("is not blamed for a line that no restart fits", async () => {
    const lines = [
      { actor: "Client", action: "go" },
      { actor: "Disk", action: "put" },
      { actor: "Disk", action: "restart", state: { x: 0 } },
    ];
    const { outcome } = await conform(fromText(STORE, { isEager: false }), { logs: [eventsLog("log", lines)] });
    expect(outcome.explanation).toMatch(/\(restart\) leaves x = 1, but the log has 0/);
  });
});

test("what is proved of one role's list is not taken for another's of the same name", () => {
  const instance = fromText(`protocol Namesakes param n = 2
    role B { restarts 1  buffered var log: list[1] of 0..1 = [1]  action write { log := [1] } }
    role A {
      restarts 1  buffered var log: list[1] of (0..1)? = [1]  ghost var did: bool = false
      action snapshot when n >= 9 { log := compact(log, 1)  did := true }
    }
    lemma b: B.log == [1]  lemma a: length(A.log) == 1
    invariant stays: A.did implies A.log[1] == none`);
  expect(explore(new Instance(instance.protocol, { n: 9 })).verdict).toBe("unsafe");
  expect(proveAllSizes(instance, { lemmas: instance.protocol.lemmas, quick: true }).verdict).toBe("unknown");
});

test("a forged message can reach a rule that a restart then cuts off", () => {
  const instance = fromText(`protocol Forged
    message order(a: 0..15, b: 0..15) from Client persistent
    role Client[2] { byzantine 1 }
    role Node {
      restarts 1  buffered var x: bool = false  buffered var y: bool = false
      on order(a, b) when a == 7 and b == 9 { x := true  y := true  sync }
    }
    invariant together: Node.x == Node.y`);
  expect(explore(instance, { reduce: true, method: "saturated" }).verdict).toBe("unsafe");
});

describe("misuse", () => {
  const inRole = (members, top = "") => `protocol Bad ${top}\nrole Node[2] {\n${members}\n}`;
  test.each([
    ["action a { sync }", /3:12.*Node has nothing to sync/s],
    ["buffered var x: bool = false var y: bool = false action a { sync(y) }", /y is not a buffered variable/],
    ["var y: bool = false action a when synced(y) { }", /y is not buffered/],
    ["buffered var l: list[1] of bool action a when synced(l[1]) { }", /takes a whole variable/],
    ["buffered var x: bool = false action a { synced(x) := true }", /only a variable can be assigned/],
    ["buffered volatile var x: bool = false", /"volatile" or "buffered", not both/],
    ["ghost buffered var x: bool = false", /a ghost is on no disk/],
    ["timer t drift 100", /3:15.*a drift is a percentage from 0 to 99/s],
    ["timer t var d: 0..3 = 0 action a { start t for d }", /3:48.*a duration may depend on parameters only/s],
    ["timer t action a { start t for 0 - 1 }", /a duration cannot be negative/],
    ["timer t action a { start t }", /say how long the timer runs/],
    ["timer t action a { t := true }", /t is a timer; write "start/],
    ["var t: bool = false action a { stop t }", /only a timer can stop/],
    ["timer t action a(n: Node) { stop n.t }", /only its own timers/],
    ["timer t[Node] action a { start t for 1 }", /say which t starts/],
    ["timer t[set of Node]", /a timer's key is/],
    ["var t: bool = false on expired t { }", /t is not a timer/],
    ["timer t[{lease, retry}] on expired t[lease] { }", /"lease" is taken/],
    ["timer t on expired t[k] { }", /t has no key/],
    ["timer t on expired t when true { }", /"on expired" cannot wait/],
    ["timer t on expired t { if true { require false } }", /3:34.*can wait, and "on expired" cannot/s],
    ["restarts 1 on restart { choose n: Node where n != self }", /can wait, and "on restart" cannot/],
    ["restarts 1 on restart { } on restart as again { }", /already runs at this event/],
  ])("%s", (members, error) => expect(() => fromText(inRole(members))).toThrow(error));

  test.each([
    ["timer t drift 5% var x: bool = false", /3:16.*a drift is a whole percentage/s],
    ["timer t drift 0.5", /a drift is a whole percentage/],
    ["timer t action a { start t for 100ms }", /a duration has no unit/],
    ["timer t action a { start t for 150..300 }", /a timer has one duration/],
    ["timer t action a { cancel t }", /Write "stop t"/],
    ["buffered var x: bool = false action a { sync x }", /as in "sync\(x, y\)"/],
    ["buffered var m: map bool to bool = false action a { sync(m[true]) }", /whole variables/],
    ["buffered var x: bool = false action a { fsync }", /Did you mean "sync"/],
    ["buffered var x: bool = false action a { sync x  x := true }", /Write "sync\(x\)"/],
    ["buffered var x: bool = false action a { fsync(x) }", /Write "sync\(x\)"/],
    ["var l: list[1] of Node? action a { compact(l, 1) }", /write "l := compact\(l, \.\.\.\)"/],
    ["timer t on t { }", /no message "t"\. For the timer, write "on expired t"/],
    ["timer t on t expired { }", /Write "on expired t"/],
    ["timer t on timeout t { }", /Write "on expired t"/],
    ["timer t = 300", /as in "start t for 10"/],
    ["restarts 1 on restart() { }", /For recovery, write "on restart \{/],
    ["restarts 1 on restart { } on restart { }", /Join the two/],
    ["on reset from p { }", /For a connection, name it/],
    ["var isr: set of Node action a(b: isr) { }", /write "x in isr"/],
    ["buffered var x: bool = false action a(n: Node) when n.synced(x) { }", /as in "synced\(n\.log\)"/],
    ["var x: 0..1 = 0 action a { x += 1 }", /Write "x := x \+ 1"/],
  ])("%s gets advice", (members, error) => expect(() => fromText(inRole(members))).toThrow(error));

  test.each([
    ["timer t", "", /a timer belongs to a process/],
    ["buffered var x: bool = false", "", /a disk belongs to a process/],
    ["message m capacity 1", "timer t on expired t { send m }", /m has a capacity.*"if not m/],
    ["message m from Node to Node over c", "", /there is no connection "c"/],
    ["connection c message m from Node over c", "", /needs "from Role to Role"/],
    ["connection c message m from Node to Node over c lossy", "", /leave out "lossy"/],
    ["connection c", "on reset c from p { }", /no message goes over c/],
    ["connection c message m from Node to Node over c", "var p: Node? on reset c from p { }", /"p" is taken/],
    ["\ndrift 5", "", /That belongs inside a role/],
    ["enum E { a, b } param p = E.a", "", /"E" is an enum.*one of its values/],
    [
      "message append(i: 0..1, b: bool)",
      "var l: list[1] of bool action a { l := append(l, true) }",
      /the message append hides the function/,
    ],
    ["message m capacity 1 per link", "", /needs "from" or "to"/],
  ])("%s %s", (top, members, error) => expect(() => fromText(inRole(members, top))).toThrow(error));
});

describe("a file's own names win", () => {
  const old = (timer, sync, drift, restart, start, stop, expired, reset, synced, over) => `protocol Names
    param ${drift} = 1  param ${over} = 2
    message ${restart} from Node persistent  message ${expired}(n: 0..2)  message ${reset} from Node persistent
    role Node[2] {
      restarts 1
      volatile var ${timer}: 0..2 = 0  var ${sync}: map bool to bool = false  var ${start}: bool = false  var ${stop}: bool = false
      def ${synced}(k: bool) = ${sync}[k]
      action ${sync} when ${timer} == 0 { ${timer} := ${drift}  ${sync}[true] := true  ${start} := true  ${stop} := ${start}  send ${restart} }
      on ${restart} { ${synced}(false) := ${synced}(true)  send ${reset} }
      on ${reset} from n when not ${stop} { ${stop} := true  send ${expired}(${over}) }
      on ${expired}(n) { ${timer} := n }
    }`;

  test("the states are those of the same file with other names", () => {
    const words = "timer sync drift restart start stop expired reset synced over".split(" ");
    const [own, renamed] = [words, words.map((word) => `${word}X`)].map((names) => explore(fromText(old(...names))));
    expect(renamed.states).toBeGreaterThan(20);
    expect([own.states, own.transitions]).toEqual([renamed.states, renamed.transitions]);
  });

  test("a base can still leave restart and synced for a later file to declare", () => {
    const base = "protocol Base role Node { var x: 0..2 = 0  on restart { x := synced(1) } } invariant low: Node.x < 2";
    const later =
      "protocol Later extends base message restart persistent def synced(n: 0..1) = n + 1 role Boss { action go { send restart } }";
    expect(explore(fromFiles([base, later])).trace.map(({ action }) => action)).toEqual(["Boss.go", "Node.restart"]);
  });
});
