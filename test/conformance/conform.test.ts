import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { electionLogs } from "../../bench/elections.js";
import { conform } from "../../src/index.js";
import { folderWith, json, quorate } from "../support/cli.js";

const timeout = (node, term) => ({ actor: `Node ${node}`, action: "timeout", state: { term } });
const vote = (node, t, c) => ({ actor: `Node ${node}`, action: "requestVote", arguments: { t, c } });
const win = (node) => ({ actor: `Node ${node}`, action: "Node.win" });
const named = (files) => files.map((events, at) => ({ name: `n${at + 1}`, events }));
const judge = (files, options = {}, model = "raft-election") => conform(model, named(files), options);
const text = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join("");

const ELECTION = [timeout(1, 1), vote(2, 1, 1), win(1)];

test("files are interleaved as needed, but one file is in order", async () => {
  expect(await judge([[timeout(1, 1), win(1)], [vote(2, 1, 1)]])).toMatchObject({
    verdict: "conforms",
    events: 3,
    unexercised: [],
  });
  expect((await judge([[timeout(1, 1), win(1), vote(2, 1, 1)]])).divergence).toEqual({
    file: "n1",
    line: 2,
    reason: "Node 1: win cannot fire: grant(term: 1): 1 of 2",
  });
});

test("hidden rules and faults need no line", async () => {
  expect((await judge([[win(1)]])).verdict).toBe("diverges");
  expect((await judge([[win(1)]], { hidden: ["timeout", "Node.requestVote"] })).explanation).toContain(
    "2 unlogged steps",
  );
  const twice = [[timeout(1, 1)], [vote(2, 1, 1), vote(2, 1, 3)], [timeout(3, 1)]];
  expect((await judge(twice)).divergence).toMatchObject({
    file: "n2",
    line: 2,
    reason: expect.stringContaining("Node[2].votedFor = 1"),
  });
  expect((await judge(twice, {}, "bugs/raft-forget-vote")).verdict).toBe("conforms");
});

test("the line at fault is named, not one that waits for it", async () => {
  const wrong = { ...vote(3, 1, 1), state: { status: "candidate" } };
  const waiting = [[timeout(1, 1), win(1), timeout(1, 2)], [vote(2, 2, 1)], [wrong]];
  expect((await judge(waiting)).divergence).toEqual({
    file: "n3",
    line: 1,
    reason: "Node 3: requestVote(t: 1, c: 1) leaves status = follower, but the log has candidate",
  });
  expect((await judge([[timeout(1, 1), win(1)], [vote(2, 1, 3)]])).divergence).toMatchObject({ file: "n2", line: 1 });
});

test("logs are unsafe only if every order that fits breaks an invariant", async () => {
  const options = { parameters: { quorum: 1 } };
  const leads = (node) => [timeout(node, 1), win(node)];
  expect(await judge([leads(1), leads(2)], options)).toMatchObject({ verdict: "unsafe", property: "oneLeaderPerTerm" });
  expect((await judge([leads(1), [...leads(2), timeout(2, 2)]], options)).verdict).toBe("conforms");
});

test("an empty log is no pass, and unused rules are listed", async () => {
  expect((await judge([[]])).verdict).toBe("unknown");
  expect((await judge([[timeout(1, 1)]])).unexercised).toEqual(["Node.requestVote", "Node.win"]);
});

test.each([
  [
    [timeout(1, 1), timeout(1, 7), timeout(1, 9)],
    "n1:2: terms=2 is too small for this line: for the whole log, raise terms to at least 9",
  ],
  [[timeout(5, 1)], "raise nodes to at least 5"],
  [Array(3).fill({ actor: "Node 1", action: "timeout" }), "n1:3: terms=2 is too small for this line: raise terms"],
])("a parameter that is too small is named", (events, message) => expect(judge([events])).rejects.toThrow(message));

describe("a log of thousands of terms", () => {
  const parameters = { nodes: 5, terms: 1_000_000 };
  test("conforms in an instance that no engine could spell out", async () => {
    expect((await judge(electionLogs(20_000), { parameters })).verdict).toBe("conforms");
  });

  test.each([[[]], [["timeout"]], [["win"]]])("has its one bad line found, with %j hidden", async (hidden) => {
    const files = electionLogs(4000).map((file) => file.filter(({ action }) => !hidden.includes(action)));
    const at = files[3].findIndex(({ action }, line) => line > 300 && action === "requestVote");
    files[3][at].state.status = "leader";
    expect((await judge(files, { parameters: { nodes: 5, terms: 2000 }, hidden })).divergence).toMatchObject({
      file: "n4",
      line: at + 1,
    });
  });

  test("is unknown if the time runs out", async () => {
    const vague = electionLogs(4000).map((file) => file.map(({ actor, action }) => ({ actor, action })));
    expect(await judge(vague, { parameters, timeoutSeconds: 0.05 })).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining("timed out"),
    });
  });
});

test("a key that is close to a known one gets one warning, at its first line", () => {
  const cwd = "test/fixtures/faults";
  expect(json("conform raft-election near-miss-key.jsonl --hidden timeout", { cwd }).warnings).toEqual([
    'near-miss-key.jsonl:1: the key "args" is ignored, here and on any later line. Did you mean "arguments"?',
  ]);
});

test("keys that differ in case, length or one letter are near misses, and a log's usual keys are not", async () => {
  const slips = {
    action: "Action actions actoin act",
    arguments: "arg argument arguements params",
    state: "State states sate _state",
  };
  const usual = "time ts level msg message status stage stats start stack date at a id author factor active term node";
  const keys = Object.entries(slips).flatMap(([meant, all]) => all.split(" ").map((key) => [key, meant]));
  const extras = Object.fromEntries([...keys, ...usual.split(" ").map((key) => [key, 1])]);
  const { warnings } = await judge([ELECTION.map((event) => ({ ...event, ...extras }))]);
  expect(warnings.map((warning) => /^n1:1: .*?"(.*?)".*"(.*)"/.exec(warning).slice(1))).toEqual(keys);
});

describe("the command", () => {
  const run = (content, flags = "") =>
    json(`conform raft-election a.log${flags}`, { cwd: folderWith({ "a.log": content }) });
  const plain = text(ELECTION);

  test.each([
    ["a byte-order mark", `\ufeff${plain}`],
    ["UTF-16", Buffer.from(`\ufeff${plain}`, "utf16le")],
    ["CRLF and blank lines", plain.replaceAll("\n", "\r\n \r\n")],
    ["extra fields", text(ELECTION.map((event) => ({ time: "12:00", ...event, level: { n: 1 } })))],
    ["no last line break", plain.trim()],
  ])("reads %s", (_, content) => {
    expect(run(content)).toMatchObject({ verdict: "conforms", events: 3, warnings: [], status: 0 });
  });

  test("warns of a torn last line", () => {
    expect(run(`${plain}{"actor": "No`)).toMatchObject({
      events: 3,
      warnings: ["a.log:4: the last line is torn, so it was left out"],
    });
  });

  test.each(["conform raft-election -", "conform raft-election"])("%s reads standard input", (command) => {
    expect(json(command, { input: text(ELECTION.slice(1)) })).toMatchObject({
      status: 1,
      divergence: { file: "<stdin>", line: 1 },
    });
  });

  test("its report draws the steps that lead there, and a file's name stays text", () => {
    const cwd = folderWith({ "<img>.log": text([...ELECTION, win(2)]) });
    expect(quorate("conform raft-election <img>.log --report r.html", { cwd }).status).toBe(1);
    const page = readFileSync(join(cwd, "r.html"), "utf8");
    expect([page.match(/class="row/g).length, page.includes("<img>"), page.includes("&#60;img&#62;.log:4")]).toEqual([
      3,
      false,
      true,
    ]);
  });
});

test.each([
  ['{"actor": "No', "this line is not JSON"],
  ["[1]", "a line must be a JSON object"],
  ["{}", 'a line needs an "actor"'],
  ['{"Actor": "Node 1"}', 'a line needs an "actor", such as "Node 1"; this one has "Actor"'],
  ['{"actor": "node1"}', 'there is no actor "node1"; write one like "Node 1"'],
  ['{"actor": "Node 1", "action": "timeot"}', 'Node 1 has no rule "timeot". Did you mean "timeout"?'],
  ['{"actor": "Node 1", "state": {"trem": 1}}', 'Node 1 has no variable "trem"'],
  ['{"actor": "Node 1", "state": {"term": "1"}}', '"term" is "1", which is not a value of Term?'],
  [
    '{"actor": "Node 1", "action": "requestVote", "arguments": {"term": 1}}',
    'Node.requestVote has no argument "term"; it has t and c',
  ],
  ['{"actor": "Node 1", "arguments": {"self": 2}}', "no rule that Node 1 logs takes"],
])("%s is refused at its place", async (line, problem) => {
  const path = join(folderWith({ "a.log": `\n${line}\n${text(ELECTION)}` }), "a.log");
  await expect(conform("raft-election", [path])).rejects.toMatchObject({
    message: expect.stringContaining(`a.log:2: ${problem}`),
    position: { line: 2 },
  });
});
