/** What connections and capacities per link mean, case by case. */
import { beforeAll, describe, expect, test } from "vitest";
import { basisOf } from "../src/analysis/basis.js";
import { effectsOf } from "../src/analysis/effects/rules.js";
import { instanceWarnings } from "../src/analysis/lints/warnings.js";
import { symmetricSorts } from "../src/analysis/symmetry.js";
import { eventsLog } from "../src/conformance/logs/sources.js";
import { conform } from "../src/conformance/validation/conform.js";
import { explore } from "../src/explicit/explore.js";
import { falsify } from "../src/explicit/guided/falsify.js";
import { decide } from "../src/explicit/liveness/decide.js";
import { toPromela } from "../src/export/promela.js";
import { messagesOf } from "../src/model/expressions.js";
import { positionOf } from "../src/model/links.js";
import { basisLines } from "../src/report/basis.js";
import { sequenceOf } from "../src/report/sequence.js";
import { effects, headline } from "../src/report/steps.js";
import { contentsOf } from "../src/semantics/channels.js";
import { describeMessage, describeStep } from "../src/semantics/describe.js";
import { initialState, stepsFrom } from "../src/semantics/interpreter.js";
import { holdsNaively, naiveGraph } from "../src/semantics/naive-progress.js";
import { loadZ3 } from "../src/smt/z3/session.js";
import { allSizesObstacle } from "../src/symbolic/all-sizes/prove.js";
import { bmc } from "../src/symbolic/bmc/bmc.js";
import { compareStateSet } from "../src/symbolic/bmc/state-set.js";
import { prove } from "../src/symbolic/induction/prove.js";
import { runTlc } from "../src/workflows/cross-check/tlc.js";
import { builtin, countOrbits, fromFiles, fromText, referenceSearch } from "./support/models.js";
import { hasTlc } from "./support/tools.js";

beforeAll(loadZ3);

/** An execution in the interpreter. Each step is a rule with its arguments, and perhaps the number of the option to take. */
class Run {
  constructor(text, ...steps) {
    this.instance = fromText(text);
    this.state = initialState(this.instance);
    this.trace = [];
    for (const step of steps) this.take(step);
  }

  options(step) {
    return [...stepsFrom(this.instance, this.state)].filter(
      ({ move: { action, args } }) => [action.rule, ...args].join(" ") === step,
    );
  }

  take(step, option = 0) {
    const next = this.options(step)[option];
    expect(next, step).toBeDefined();
    this.trace.push(describeStep(this.instance, this.state, next, this.trace.length + 1));
    this.state = next.state;
    return this;
  }

  /** The names in the queue from one node to another, with "!" for a notice. */
  queue(from, to, state = this.state) {
    return messagesOf(this.instance.protocol)
      .flatMap((message) => contentsOf(this.instance, state, message))
      .filter((each) => describeMessage(each).from === `Node ${from}` && describeMessage(each).to === `Node ${to}`)
      .sort((a, b) => positionOf(a.keys) - positionOf(b.keys))
      .map(({ message }) => (message.isNotice ? "!" : message.name))
      .join("");
  }
}

const nodes = (members = "", options = "") => `protocol Nodes
connection c resets 2
message a from Node to Node over c ${options}
message b from Node to Node over c ${options}
role Node[3] {
  restarts 2
  action sendA(p: Node) { send a to p }
  action sendB(p: Node) { send b to p }
  action tell { broadcast a }
  on a from p {}
  on b from p {}
  ${members}
}`;
const REACTING = nodes("on reset c from p as notice {}");

describe("a connection", () => {
  test("delivers each link in order, whatever the names", () => {
    const run = new Run(nodes(), "sendA 1 2", "sendB 1 2", "sendA 1 2", "sendB 3 2");
    expect([run.options("b 2 1").length, run.options("b 2 3").length]).toEqual([0, 1]);
    expect(run.take("a 2 1").queue(1, 2)).toBe("ba");
    expect(run.options("a 2 1")).toEqual([]);
  });

  test("loses both directions between two nodes in a reset, and nothing else", () => {
    const run = new Run(nodes(), "sendB 1 2", "sendA 1 2", "sendA 2 1", "sendA 1 3", "(reset c) 1 2");
    expect([run.queue(1, 2), run.queue(2, 1), run.queue(1, 3)]).toEqual(["", "", "a"]);
    const step = run.trace.at(-1);
    expect(headline(step)).toBe("FAULT: resets c between Node 1 and Node 2");
    expect(effects(step).map((line) => line.join(" "))).toEqual([
      "drops b() from Node 1 to Node 2",
      "drops a() from Node 1 to Node 2",
      "drops a() from Node 2 to Node 1",
    ]);
    expect(run.take("sendB 1 2").queue(1, 2)).toBe("b");
    expect(run.take("(reset c) 2 3").options("(reset c) 1 2")).toEqual([]);
  });

  test("resets a node's link to itself only while it holds a message, with one notice", () => {
    expect(new Run(REACTING).options("(reset c) 1 1")).toEqual([]);
    expect(new Run(REACTING, "sendA 1 1", "(reset c) 1 1").queue(1, 1)).toBe("!");
  });

  test("keeps any prefix of each link from a node that restarts, and nothing on the way to it", () => {
    const run = new Run(REACTING, "sendA 1 2", "sendB 1 2", "sendA 1 3", "sendA 1 1", "sendA 2 1", "sendA 2 3");
    const links = [
      [1, 2],
      [1, 3],
      [1, 1],
      [2, 1],
      [2, 3],
    ];
    expect(
      run.options("(restart) 1").map(({ state }) => links.map((link) => run.queue(...link, state)).join()),
    ).toEqual(["!", "a!", "ab!"].flatMap((first) => ["!", "a!"].map((second) => `${first},${second},,,a`)));
  });

  test("drops what a node sends until it has its notice, and only on that link", () => {
    const run = new Run(REACTING, "(reset c) 1 2", "tell 1");
    expect([run.queue(1, 1), run.queue(1, 2), run.queue(1, 3)]).toEqual(["a", "!", "a"]);
    expect(run.trace.at(-1).dropped).toEqual([{ name: "a", fields: {}, from: "Node 1", to: "Node 2" }]);
    expect(run.take("notice 1 2").take("sendB 1 2").queue(1, 2)).toBe("!b");
  });

  test("never lets a node miss a break, unless it restarts", () => {
    const run = new Run(REACTING, "(reset c) 1 2", "notice 1 2", "sendA 1 2");
    expect(run.options("(restart) 1").map(({ state }) => run.queue(1, 2, state))).toEqual(["!", "!a!"]);
    expect(run.take("(reset c) 1 2").queue(1, 2)).toBe("!");
    expect([run.take("(restart) 2").queue(1, 2), run.queue(2, 1)]).toEqual(["", "!"]);
  });

  test("gives a notice room on a full link, and never has one forged", () => {
    const text = nodes("byzantine 1  on reset c from p as notice {}", "capacity 1 per link");
    const run = new Run(text, "sendA 1 2").take("(restart) 1", 1);
    expect([run.queue(1, 2), run.options("sendA 1 2"), run.trace.at(-1).counted]).toEqual(["a!", [], []]);
    const forgeries = run.instance.protocol.actions.filter(({ fault }) => fault === "forge");
    expect(forgeries.map(({ rule }) => rule)).toEqual(["(forge a)", "(forge b)"]);
    expect(() => fromText(nodes("byzantine 1"))).toThrow('give a a "capacity"');
  });

  test("keeps a prefix of what a rule sent before a restart inside it", () => {
    const run = new Run(
      nodes(
        "buffered var x: bool = false  action both(p: Node) { send a to p  send b to p  x := true  sync  send a to p }",
      ),
    );
    const queues = run.options("(restart in both) 1 2").map(({ state }) => run.queue(1, 2, state));
    expect(new Set(queues)).toEqual(new Set(["", "a", "ab"]));
  });

  test("draws a dropped message to the reset, and one that is sent again from its second send", () => {
    const { trace } = new Run(nodes(), "sendA 1 2", "(reset c) 1 2", "sendA 1 2", "a 2 1");
    expect(sequenceOf({ trace }).arrows).toMatchObject([
      { sentAt: 0, seenAt: 1 },
      { sentAt: 2, seenAt: 3 },
    ]);
  });

  test("calls a notice by that name in a trace", () => {
    const [reset, reaction] = new Run(REACTING, "(reset c) 1 2", "notice 1 2").trace;
    expect(effects(reset)).toContainEqual(["posts", "a notice for Node 1 that its connection c broke"]);
    expect(headline(reaction)).toBe("learns that its connection c to Node 2 broke");
  });

  test("has effects on each channel of the queue that a step changes", () => {
    const { actions } = fromText(nodes()).protocol;
    const moved = (name) =>
      effectsOf(actions.find(({ rule }) => rule === name)).flatMap(({ kind, table }) =>
        kind === "requeue" ? table.name : [],
      );
    expect(["sendA", "b", "(reset c)"].map((name) => [...new Set(moved(name))])).toEqual([["b"], ["a"], ["a", "b"]]);
  });

  test("loses symmetry to a loop that sends to one node in the order of the others", () => {
    const sortsWith = (body) =>
      symmetricSorts(fromText(nodes(`action all(q: Node) { for p: Node { ${body} } }`)).protocol, []);
    expect(sortsWith("send a to p  send b to p")).toHaveLength(1);
    expect(sortsWith("send a to p  send b to q")).toHaveLength(0);
  });

  test("is named by what cannot handle it, and in what a verdict rests on", () => {
    const instance = fromText(nodes("", "capacity 2 per link"));
    expect(allSizesObstacle(instance.protocol)).toBe("a uses the connection c");
    expect(() => toPromela(instance)).toThrow("a uses the connection c");
    expect(basisLines(basisOf(instance), false).join()).toMatch(
      /at most 2 resets of c.*capacities a 2 per link, b 2 per link/,
    );
  });
});

const stream = (leader = "") => `protocol Stream
param breaks = 0
connection peer resets breaks
message entry from Leader to Follower over peer
message commit from Leader to Follower over peer
role Leader {
  var sent: 0..2 = 0
  action write when sent == 0 { broadcast entry  sent := 1 }
  action finish when sent == 1 { broadcast commit  sent := 2 }
  ${leader}
}
role Follower[2] {
  var has: bool = false
  var committed: bool = false
  on entry { has := true }
  on commit { committed := true }
}
`;
const COMPLETE = "invariant complete: forall f: Follower. f.committed implies f.has";
const RESENDING = "on reset peer from f { if sent >= 1 { send entry to f }  if sent == 2 { send commit to f } }";

test.each([
  ["", 0, "safe"],
  ["", 1, "unsafe"],
  ["restarts 1", 0, "unsafe"],
])("a stream with %j and %i resets is %s by search, bmc and induction", (leader, breaks, verdict) => {
  const instance = fromText(stream(leader) + COMPLETE, { breaks });
  const outcomes = [explore(instance), bmc(instance, {}), prove(instance, { lemmas: [], fullAudit: true })];
  expect(outcomes.map((outcome) => outcome.verdict)).toEqual([verdict, verdict, verdict]);
  expect(instanceWarnings(instance)).toEqual([]);
});

test("a stream that starts again after each reset is safe", () => {
  const instance = fromText(stream(RESENDING) + COMPLETE, { breaks: 1 });
  expect([explore(instance).verdict, bmc(instance, {}).verdict]).toEqual(["safe", "safe"]);
});

test.each([
  ["", 0, "safe"],
  ["", 1, "unsafe"],
  [RESENDING, 2, "safe"],
  ["crashes 1", 0, "unsafe"],
])("delivery on a stream with %j and %i resets is %s", (leader, breaks, verdict) => {
  const instance = fromText(`${stream(leader)}eventually told(f: Follower) when Leader.sent == 2: f.committed`, {
    breaks,
  });
  expect(decide(instance).verdict).toBe(verdict);
});

test.each([
  ["a Byzantine sender", stream("byzantine 1").replaceAll("over peer", "over peer capacity 1 per link")],
  [
    "a restart inside a rule",
    stream(`restarts 1  ${RESENDING}`)
      .replace("var sent", "buffered var sent")
      .replace("sent := 1", "sent := 1  sync")
      .replace("on entry", "on reset peer from Leader { has := false }  on entry"),
  ],
])("the engines agree on a stream with %s", (_, text) => {
  const instance = fromText(text);
  const { states, depth } = referenceSearch(instance);
  expect(explore(instance).states).toBe(countOrbits(instance, states));
  expect(compareStateSet(instance, states, depth)).toBeUndefined();
  expect(explore(fromText(text + COMPLETE), { reduce: true }).verdict).toBe("unsafe");
});

test("a stall names the message that holds up its queue", () => {
  const text = stream().replace("on entry {", "on entry when committed {");
  const { witness } = decide(fromText(`${text}eventually told(f: Follower): f.committed`));
  expect(witness.stall.waiting.map(({ reason }) => reason)).toContain("commit from Leader waits behind entry");
});

test("of a crashed sender's queue only a tail can fail to arrive, across its channels", async () => {
  const reader = (guard) =>
    fromText(`protocol Peek
      connection c
      message a from Writer to Reader over c
      message b from Writer to Reader over c
      role Writer { crashes 1  var done: bool = false  action write when not done { send a  send b  done := true } }
      role Reader { var done: bool = false  action look when ${guard} { done := true } }
      eventually looks when Writer.done: Reader.done`);
  for (const [guard, holds] of [
    ["a or not b", true],
    ["b or not a", false],
  ]) {
    const instance = reader(guard);
    expect(holdsNaively(instance, naiveGraph(instance, Infinity), instance.protocol.progress[0])).toBe(holds);
    expect(decide(instance).verdict).toBe(holds ? "safe" : "unsafe");
    if (hasTlc())
      expect((await runTlc(instance, AbortSignal.timeout(120_000))).verdict).toBe(holds ? "safe" : "unsafe");
  }
});

describe("a log", () => {
  const verdictOn = async (text, lines, parameters) =>
    (await conform(fromText(text, parameters), { logs: [eventsLog("log", lines)] })).outcome.verdict;
  const [write, finish] = ["write", "finish"].map((action) => ({ actor: "Leader", action }));
  const commit = { actor: "Follower 1", action: "commit" };
  const reset = (member) => ({ actor: "network", action: "reset peer", arguments: { Follower: member } });

  test.each([
    [[write, finish, commit], 0, "diverges"],
    [[write, finish, commit], 1, "conforms"],
    [[write, reset(1), finish, commit], 1, "conforms"],
    [[write, reset(2), finish, commit], 1, "diverges"],
    [[write, finish, reset(1), commit], 2, "diverges"],
  ])("%# with a skipped entry", async (lines, breaks, verdict) => {
    expect(await verdictOn(stream(), lines, { breaks })).toBe(verdict);
  });
});

describe("a capacity per link", () => {
  const bounded = (options, fault = "") => `protocol Bounded
    message m(v: bool) ${options} per link
    role Node[2] { ${fault}  action tell(v: bool${options.includes("to") ? ", p: Node) { send m(v) to p" : ") { send m(v)"} }  on m(v) {} }`;

  // Each link holds one of so many contents, whatever the others hold.
  test.each([
    ["from Node to Node capacity 1", "", 3 ** 4],
    ["from Node capacity 2", "", 6 ** 2],
    ["to Node capacity 2", "", 6 ** 2],
    ["from Node fifo capacity 2", "", 7 ** 2],
    ["from Node duplicated capacity 2", "", 6 ** 2],
    ["from Node fifo duplicated capacity 2", "", 7 ** 2],
    ["from Node persistent capacity 2", "", 6 ** 2],
    ["from Node capacity 1", "byzantine 1", 3 * 3 ** 2],
  ])("bounds each link of %s %s on its own, in every engine", async (options, fault, expected) => {
    const instance = fromText(bounded(options, fault));
    const { states, depth } = referenceSearch(instance);
    expect([states.length, explore(instance, { symmetry: false }).states]).toEqual([expected, expected]);
    expect(explore(instance).states).toBe(countOrbits(instance, states));
    expect(countOrbits(instance, states)).toBeLessThan(expected);
    expect(compareStateSet(instance, states, depth)).toBeUndefined();
    if (hasTlc()) expect((await runTlc(instance, AbortSignal.timeout(120_000))).states).toBe(expected);
  });

  test("is all that induction assumes of a channel", () => {
    const verdictOn = (limit) =>
      prove(fromText(`${bounded("from Node capacity 1")}\ninvariant few: copies(m(_)) <= ${limit}`), { lemmas: [] })
        .verdict;
    expect([verdictOn(2), verdictOn(1)]).toEqual(["safe", "unsafe"]);
  });

  test("makes a logged send wait only for its own link", async () => {
    const tell = (member) => ({ actor: `Node ${member}`, action: "tell" });
    const verdictOn = async (...lines) =>
      (await conform(fromText(bounded("from Node capacity 1")), { logs: [eventsLog("log", lines)] })).outcome.verdict;
    expect([await verdictOn(tell(1), tell(2)), await verdictOn(tell(1), tell(1))]).toEqual(["conforms", "diverges"]);
  });

  test("lets a broadcast fit without a warning, and is refused by the Promela export", () => {
    const instance = fromText(`protocol Fan
      message m to Node reliable capacity 1 per link
      role Node[3] { action tell { broadcast m }  on m {} }
      invariant few: copies(m) <= 3`);
    expect([instanceWarnings(instance), explore(instance, { symmetry: false }).states]).toEqual([[], 8]);
    expect(() => toPromela(instance)).toThrow('m uses "per link"');
  });
});

test("a follower of zab that takes the epoch before the history loses a delivered transaction", () => {
  const { outcome } = falsify(builtin("bugs/zab-epoch-before-history"), { seed: 1, maxStates: 300_000 });
  expect(outcome.verdict).toBe("unsafe");
  expect(outcome.trace.filter(({ action }) => action === "Server.request")).not.toEqual([]);
});

test("zab is safe and gets somewhere, and needs its quorums and its reaction to a reset", () => {
  const instance = builtin("zab", { reboots: 0 });
  expect(explore(instance)).toMatchObject({ verdict: "safe", reachable: { served: true } });
  expect(instanceWarnings(instance)).toEqual([]);
  expect(explore(builtin("zab", { servers: 4, quorum: 2, breaks: 0, reboots: 0 })).property).toBe("onePrimary");
  expect(explore(builtin("bugs/zab-resume-after-reset", { reboots: 0 })).property).toBe("totalOrder");
  expect(explore(builtin("bugs/zab-resume-after-reset", { reboots: 0, breaks: 0 })).verdict).toBe("safe");
});

test.each(["over c capacity 1 per link", "capacity 1 per link", "capacity 2"])(
  "a Byzantine receiver can make room on a link (%s)",
  (options) => {
    const instance = fromText(`protocol Drains connection c
    message lie from N to H over c capacity 1 per link
    message beat from H to N ${options}
    role H {
      var isFooled: bool = false  var beats: 0..2 = 0
      on lie { isFooled := true }
      action tick when isFooled and beats < 2 { beats := beats + 1  broadcast beat }
    }
    role N[2] { byzantine 1  on beat {} }
    invariant once: H.beats < 2`);
    const outcomes = [{}, { reduce: true, method: "packed" }, { reduce: true, method: "saturated" }].map((each) =>
      explore(instance, each),
    );
    expect(outcomes.map(({ trace }) => trace?.some(({ fault }) => fault === "discard"))).toEqual([true, true, true]);
  },
);

test("a later file cannot replace the reaction to one peer by that to another", () => {
  const base = `protocol Base connection c resets 1
    message a from H to S over c  message b from H to U over c
    role H { var isLost: bool = false  on reset c from S { isLost := true } }
    role S { on a {} }  role U { on b {} }
    invariant kept: not H.isLost`;
  const withRule = (rule) => fromFiles([base, `protocol Later extends base role H { ${rule} }`]);
  expect(() => withRule("on reset c from U {}")).toThrow(/may be about another peer/);
  const verdicts = ["on reset c from U as other {}", "on reset c from S {}"].map(
    (rule) => explore(withRule(rule)).verdict,
  );
  expect(verdicts).toEqual(["unsafe", "safe"]);
  expect(basisOf(withRule("")).faults).toHaveLength(1);
});

test.each([
  ["action go { broadcast m(0)  broadcast m(1) }", /the rule sends 2 messages at once, and m holds 1/],
  ["action go when copies(m(_)) >= 3 {}", /m holds 2, so .* never sees 3; write "capacity 2"/],
])("a capacity for each link that rules out %s is warned of", (rule, warning) => {
  const text = `protocol Tight message m(v: 0..1) from A to B capacity 1 per link reliable role A { ${rule} } role B[2] { on m(v) {} }`;
  expect(instanceWarnings(fromText(text)).join()).toMatch(warning);
});
