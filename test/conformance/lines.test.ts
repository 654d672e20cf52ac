/** What a line can say besides its arguments and variables, and how a line that does not fit is explained. */
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { conform, simulate } from "../../src/index.js";
import { folderWith, json, quorate } from "../support/cli.js";

const judge = (model, events, options) => conform(model, [{ name: "log", events }], options);
const reasonFor = async (...args) => {
  const { divergence, verdict } = await judge(...args);
  return divergence?.reason ?? verdict;
};

const TIMEOUT = { actor: "Node 1", action: "timeout" };
const VOTE = { actor: "Node 2", action: "requestVote", arguments: { t: 1, c: 1 } };
const GRANT = { name: "grant", fields: { term: 1 }, to: "Node 1" };
const REQUEST = { name: "requestVote", fields: { term: 1 } };

test.each([
  [{ sent: [GRANT] }, "conforms"],
  [{ sent: [{ name: "grant" }] }, "conforms"],
  [{ sent: [] }, "sends grant(term: 1) to Node 1, but the log does not"],
  [
    { sent: [{ ...GRANT, fields: { term: 2 } }] },
    "sends grant(term: 1) to Node 1, but the log has grant(term: 2) to Node 1",
  ],
  [{ sent: [{ ...GRANT, to: "Node 3" }] }, "but the log has grant(term: 1) to Node 3"],
  [{ sent: [GRANT, GRANT] }, "sends fewer copies of grant(term: 1) to Node 1 than the log"],
  [{ sent: [GRANT, REQUEST] }, "sends no requestVote(term: 1), but the log does"],
  [{ received: { ...REQUEST, from: "Node 1" } }, "conforms"],
  [{ received: { ...REQUEST, from: "Node 3" } }, "but the log has requestVote(term: 1) from Node 3"],
  [{ received: GRANT }, "but the log has grant(term: 1)"],
  [{ changes: [{ variable: "Node[2].term", before: null, after: 1 }] }, "conforms"],
  [{ changes: [{ variable: "votedFor", after: 3 }] }, "leaves Node[2].votedFor = 1, but the log has 3"],
  [{ changes: [{ variable: "Node[2].term", before: 1, after: 1 }] }, "finds Node[2].term = none, but the log has 1"],
  [{ state: { "votedFor != none": true, "index(term) + 1": 2 } }, "conforms"],
  [{ state: { "votedFor == self": true } }, "leaves votedFor == self = false, but the log has true"],
])("a vote with %j", async (more, expected) => {
  expect(await reasonFor("raft-election", [TIMEOUT, { ...VOTE, ...more }])).toContain(expected);
});

test("a message with no receiver may be listed for each peer, but not twice for one", async () => {
  const sentTo = (...peers) => [{ ...TIMEOUT, sent: [GRANT, ...peers.map((to) => ({ ...REQUEST, to }))] }];
  expect(await reasonFor("raft-election", sentTo("Node 2", "Node 3"))).toBe("conforms");
  expect(await reasonFor("raft-election", sentTo("Node 2", "Node 2"))).toContain("fewer copies");
});

test("a step may have received a message that it only counts", async () => {
  const win = (from) => [TIMEOUT, VOTE, { actor: "Node 1", action: "win", received: { name: "grant", from } }];
  expect(await reasonFor("raft-election", win("Node 2"))).toBe("conforms");
  expect(await reasonFor("raft-election", win("Node 3"))).toContain("receives no such message");
  const elsewhere = [{ ...TIMEOUT, actor: "Node 3" }, ...win("Node 3")];
  expect(await reasonFor("raft-election", elsewhere)).toContain("receives no such message");
});

test.each([
  [{ sent: [{ name: "grnt" }] }, 'log:1: the model has no message "grnt". Did you mean "grant"?'],
  [{ sent: [{ name: "grant", fields: { trm: 1 } }] }, 'grant has no field "trm"; it has term'],
  [{ sent: [{ name: "grant", term: 1 }] }, 'the field "term" of grant belongs inside "fields"'],
  [{ changes: [{ variable: "Node[1].trm", after: 1 }] }, 'there is no variable "Node[1].trm"'],
  [{ changes: [{ variable: "Node[01].term", after: 1 }] }, "is not a value of Node"],
  [{ sent: [{ name: "grant", To: "Node 1" }] }, 'Did you mean "to"?'],
  [{ state: { "length(term)": 1 } }, 'log:1: in the expression "length(term)": '],
  [{ state: { "count(grant(term))": 1 } }, "holds no messages"],
])("%j is an error", async (more, message) => {
  await expect(judge("raft-election", [{ ...TIMEOUT, ...more }])).rejects.toThrow(message);
});

test("a log that uses these keys for something else still conforms, with one warning for each", async () => {
  const more = { sent: 1712329729, received: { name: "VoteRPC" }, changes: ["term"], origin: ["a"] };
  const { verdict, warnings } = await judge("raft-election", [
    { ...TIMEOUT, ...more },
    { ...VOTE, ...more },
  ]);
  expect([verdict, warnings.length]).toEqual(["conforms", 3]);
});

test("they are still checked in a log that is long enough to be packed", async () => {
  const events = Array.from({ length: 6000 }, (_, at) => ({
    ...TIMEOUT,
    sent: [{ name: "grant", fields: { term: at < 5999 ? at + 1 : 7 } }, { name: "requestVote" }],
    origin: { file: "raw.log", line: 2 * at },
  }));
  const { divergence, explanation } = await judge("raft-election", events, { parameters: { terms: 9000 } });
  expect(divergence).toMatchObject({ line: 6000, origin: "raw.log:11998" });
  expect(explanation).toMatch(/^log:6000 \(from raw.log:11998\): Node 1: timeout sends grant\(term: 6000\)/);
});

test.each(["raft-shipped", "raft-wal", "raft-kv", "raft-lease-read", "zab", "tendermint", "chain-replication"])(
  "the steps of %s are valid lines, and not with a message left out",
  async (name) => {
    const [{ trace }] = (await simulate(name, { runs: 10, depth: 30 })).traces;
    expect(await judge(name, trace)).toMatchObject({ verdict: "conforms", warnings: [] });
    const at = trace.findIndex(({ sent, fault }) => !fault && sent.length > 0);
    expect((await judge(name, trace.with(at, { ...trace[at], sent: trace[at].sent.slice(1) }))).verdict).toBe(
      "diverges",
    );
  },
);

describe("a system's own log", () => {
  const files = {
    "a.log": "alpha starts 1\nnoise\nbeta votes 1 alpha\nbeta votes 1 gamma\n",
    "map.mjs": `let held; export const actors = { alpha: "Node 1", beta: "Node 2", gamma: "Node 3" };
      export const end = () => held;
      export default (text, { line }) => { const [actor, verb, term, c] = text.split(" "), earlier = held;
        if (!verb) return;
        held = { actor, action: verb === "starts" ? "timeout" : "requestVote", arguments: c ? { t: +term, c } : {}, origin: line };
        return earlier; };`,
    "throws.mjs": 'export default (text) => { if (text === "noise") throw new Error("what is this?"); };',
    "empty.mjs": "",
  };

  test("a module maps its lines, names its actors, and may hold events back", () => {
    const { divergence } = json("conform raft-election a.log --map map.mjs", { cwd: folderWith(files) });
    expect(divergence).toMatchObject({ file: "a.log", line: 4 });
    expect(divergence.reason).toMatch(/^beta \(Node 2\): requestVote\(t: 1, c: 3\) cannot fire/);
  });

  test("the library takes the module too", async () => {
    const folder = folderWith(files);
    expect((await conform("raft-election", [join(folder, "a.log")], { map: join(folder, "map.mjs") })).events).toBe(3);
  });

  test.each([
    ["--map throws.mjs", "a.log:2: throws.mjs failed on this line: what is this?"],
    ["--map empty.mjs", "empty.mjs must export a function by default"],
    ["--map none.mjs", "cannot read none.mjs"],
    ["--map map.mjs --actors a,b,c,d", "there are 4 names for actors, and the model has 3 processes"],
    ["--map map.mjs --actors a=Peer", '"a" cannot stand for "Peer"'],
    ["--map map.mjs --actors a,a", 'two actors are named "a"'],
  ])("%s is an error", (flags, message) => {
    const { status, stderr } = quorate(`conform raft-election a.log ${flags}`, { cwd: folderWith(files) });
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

/** It has far too many arguments to try them all. */
const source = `protocol Wide type Index = 0..300
  message app(p: Index, k: Index, size: Index) from Leader to Follower persistent
  message ack(size: Index) from Follower to Leader persistent
  role Leader { var log: list[300] of Index = []  var open: bool = true  var acked: set of Follower = {}
    action write when length(log) < 300 { log := append(log, length(log)) }
    action close { open := false }
    action commit when count(acked) >= 2 { }
    action replicate(f: Follower, p: Index, k: Index, size: Index) when p + k <= length(log) and size == length(log) and open {
      send app(p, k, size) to f } }
  role Follower[3] { var has: Index = 0  on app(p, k, size) { has := p + k  send ack(size) } }`;
const lead = (action, more) => ({ actor: "Leader", action, ...more });

test("a line that leaves out arguments gets the nearest miss", async () => {
  const reason = (...events) => reasonFor({ source }, [lead("write"), ...events]);
  expect(await reason(lead("close"), lead("replicate"))).toMatch(
    /nearest miss is that replicate\(.*size: 1\) cannot fire: needs open/,
  );
  expect(await reason(lead("replicate", { arguments: { k: 2 } }))).toMatch(/needs p \+ k <= length\(log\)/);
  const sent = lead("replicate", { arguments: { f: 1, p: 0, k: 1 } });
  expect(await reason(sent, { actor: "Follower 1", action: "app", arguments: { p: 1 } })).toBe(
    "Follower 1: app cannot fire: no app(p: 1) to Follower 1; the nearest is app(p: 0, k: 1, size: 1) from Leader to Follower 1",
  );
});

test("the line at fault is blamed, and not one that waits for a message far beyond it", async () => {
  const writes = Array(250).fill(lead("write"));
  const leader = [lead("commit"), ...writes, lead("replicate", { arguments: { f: 2, p: 0, k: 250 } })];
  const logs = [
    { name: "follower", events: [{ actor: "Follower 2", action: "app", arguments: { k: 250 } }] },
    { name: "leader", events: leader },
  ];
  expect(await conform({ source }, logs)).toMatchObject({
    divergence: { file: "leader", line: 1 },
    stuck: [{ file: "follower", line: 1 }],
  });
});

test("of two lines that wait for each other, the one that other arguments would put right is blamed", async () => {
  const source = `protocol Ask message go to Hand persistent  message ready from Hand to Boss persistent
    role Boss { var heard: bool = false  on ready from h { heard := true  broadcast go } }
    role Hand[2] { var went: bool = false  action report { send ready }  on go { went := true } }`;
  const hand = (actor, ...actions) => ({
    name: actor,
    events: actions.map((action) => ({ actor, action, state: { went: actions[0] === "go" } })),
  });
  const boss = { name: "Boss", events: [{ actor: "Boss", action: "ready", arguments: { h: 2 } }] };
  const logs = [hand("Hand 1", "report"), hand("Hand 2", "go", "report"), boss];
  expect((await conform({ source }, logs)).divergence.file).toBe("Boss");
});

test("long values are shown in part, from where they differ", () => {
  const log = Array.from({ length: 280 }, (_, at) => (at === 100 ? 7 : at));
  const lines = [...Array(279).fill(lead("write")), lead("write", { state: { log } })].map((each) =>
    JSON.stringify(each),
  );
  const cwd = folderWith({ "wide.qrt": source, "l.jsonl": lines.join("\n") });
  const { stdout } = quorate("conform wide.qrt l.jsonl", { cwd });
  expect(stdout).toMatch(
    /leaves log = \[\.\.\. 100 more, 100, 101, .* more\], but the log has \[\.\.\. 100 more, 7, 101, /,
  );
  expect(stdout.length).toBeLessThan(3000);
});

test("simulate runs a model with that many arguments, finds its bug, and saves a trace that replays", () => {
  const cwd = folderWith({ "wide.qrt": `${source} invariant few: forall f: Follower. f.has < 3` });
  const { verdict, trace } = json("simulate wide.qrt --trace t.json", { cwd });
  expect([verdict, trace.at(-1).action]).toEqual(["unsafe", "Follower.app"]);
  expect(json("replay wide.qrt t.json", { cwd }).verdict).toBe("unsafe");
});
