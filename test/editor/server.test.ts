import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, MAIN } from "../support/cli.js";
import { editorWith } from "../support/editor.js";

const RAFT = readFileSync("encodings/raft.qrt", "utf8");
const HEAD = "protocol Mine extends raft\n";
const inNode = (text) => `${HEAD}role Node {\n  ${text}\n}\ninvariant later: nodes > 0\n`;
const brief = (marks) => marks.map(({ range, message }) => `${range.start.line + 1}: ${message}`);
const where = ({ uri, range }) => `${uri.split("/").at(-1)}:${range.start.line + 1}`;

const BASE = `protocol Base
ordered sort Round[2]
message ping(round: Round) from Peer
role Peer[2] {
  // The latest round that it heard of.
  var seen: Round? = none
  action speak(r: Round) { send ping(r) }
  on ping(r) when r > seen { seen := r }
}
invariant sane: forall p: Peer. p.seen == none or ping(p.seen)
`;
const CHILD = `protocol Child extends "base.qrt"
role Peer {
  remove ping
  action hear when ping(_) {
    let best = max ping(_) by round
    seen := best.round
  }
}
`;

describe("diagnostics", () => {
  test("come several at once from a file that does not parse, without those that follow from them", async () => {
    const editor = await editorWith();
    const text = RAFT.replace("var commit: Index = 0", "var commit Index = 0")
      .replace("term := next(term)", "term := next(term")
      .replace("status := leader", "status := leadr")
      .concat("invariant unfinished: forall n: Node.");
    expect(brief(await editor.type("a.qrt", text))).toEqual([
      expect.stringMatching(/^26: expected ":"/),
      expect.stringMatching(/^34: expected .*"\)"/),
      expect.stringMatching(/^48: "leadr" is not declared. Did you mean "leader"/),
      expect.stringMatching(/expected an expression, but found the end of the file/),
    ]);
    expect(await editor.type("a.qrt", RAFT)).toEqual([]);
  });

  test("include warnings, and what the default parameters break", async () => {
    const editor = await editorWith();
    expect(await editor.type("a.qrt", inNode("action timeot { term := term }"))).toMatchObject([{ severity: 2 }]);
    expect(brief(await editor.type("a.qrt", `${HEAD}assume nodes > 3`))).toEqual([
      expect.stringMatching(/^2: .*nodes=3/),
    ]);
    expect(await editor.type("a.qrt", "lemma alone: unknown > 0")).toEqual([]);
  });

  test("count UTF-16 units, with CRLF and a byte-order mark", async () => {
    const editor = await editorWith();
    const marks = await editor.type("a.qrt", "\ufeffprotocol P\r\n\r\n/* 🗳️ */ invariant i: oops\r\n");
    expect(marks).toMatchObject([{ range: { start: { line: 2, character: 23 }, end: { line: 2, character: 27 } } }]);
  });

  test("follow a base that is not saved, and the disk again once it is closed", async () => {
    const editor = await editorWith({ "base.qrt": BASE });
    expect(await editor.type("child.qrt", CHILD)).toEqual([]);
    editor.type("base.qrt", BASE.replaceAll("seen", "heard"));
    expect(brief(await editor.nextDiagnostics("child.qrt"))).toEqual([
      expect.stringMatching(/^6: "seen" is not declared/),
    ]);
    editor.type("base.qrt", `${BASE}param`);
    expect(brief(await editor.nextDiagnostics("child.qrt"))).toEqual([
      expect.stringMatching(/^1: .*base.qrt:11: expected a name/),
    ]);
    editor.close("base.qrt");
    expect(await editor.nextDiagnostics("child.qrt")).toEqual([]);
  });

  test("never load Z3", async () => {
    const hooks = `export const resolve = (name, context, next) => /z3/.test(name) ? Promise.reject(new Error(name)) : next(name, context);`;
    const folder = folderWith({
      "hooks.mjs": hooks,
      "ban.mjs": `import Module, { register } from "node:module";
        register("./hooks.mjs", import.meta.url);
        const load = Module._load;
        Module._load = (name, ...rest) => (/z3/.test(name) ? process.exit(1) : load(name, ...rest));`,
    });
    const editor = await editorWith({}, ["--import", join(folder, "ban.mjs"), MAIN]);
    expect(await editor.type("a.qrt", inNode("def may = §term == none"))).toEqual([]);
    expect(await editor.ask("completion")).toContainEqual(expect.objectContaining({ label: "votedFor" }));
  });
});

describe("navigation", () => {
  test.each([
    ["a variable, with its comment", CHILD.replace("seen", "se§en"), /var seen: Round\? = none.*The latest round/s],
    ["a field", CHILD.replace("best.round", "best.§round"), /round: Round\nmessage ping/],
    ["a bound name", CHILD.replace("best.", "§best."), /best: a ping message/],
    ["a definition", inNode("def d = §holds(self, 1)"), /def holds\(n: Node, i: Index\).*gives bool/s],
    ["a function", inNode("def d = §length(log)"), /length\(list\)/],
    ["a name after a broken rule", inNode("action a { ( }\n  def d = §commit"), /var commit: Index/],
    ["no comment of the line above", "protocol P\nparam a = 1 /* about a */\nparam §b = 2", /= 2\n```$/],
    ["a block comment", "protocol P\nparam §b = 2 /* see a//b */", /\n\nsee a\/\/b$/],
    ["a comment, as text", "protocol P\nparam §n = 1 // ![a](b) <i>", /\\!\\\[a\\\]\\\(b\\\) \\<i\\>/],
  ])("hover shows %s", async (_, text, expected) => {
    const editor = await editorWith({ "base.qrt": BASE });
    await editor.type("a.qrt", text);
    expect((await editor.ask("hover")).contents.value).toMatch(expected);
  });

  test.each([
    [inNode("def d = §votedFor"), "raft.qrt:24"],
    [inNode("def §mayCommit(i: Index) = true"), "raft.qrt:30"],
    [inNode("remove §requestVote"), "raft.qrt:40"],
    [`${HEAD}invariant i: forall n: Node. n.§log == []`, "raft.qrt:25"],
    [`${HEAD}invariant i: forall n: Node. n.status != §leader`, "raft.qrt:23"],
    [`${HEAD}param quorum = 1\ninvariant i: §quorum > 0`, "a.qrt:2"],
    ["protocol Mine extends ra§ft", "raft.qrt:6"],
  ])("goes to the definition in %j", async (text, expected) => {
    const editor = await editorWith();
    await editor.type("a.qrt", text);
    expect(where(await editor.ask("definition"))).toBe(expected);
  });

  test("finds references in files that extend this one, and in rules that they replace", async () => {
    const editor = await editorWith({ "base.qrt": BASE, "child.qrt": CHILD, "other.qrt": BASE });
    await editor.type("child.qrt", CHILD.replace("seen", "§seen"));
    const found = await editor.ask("references", { context: { includeDeclaration: false } });
    expect(found.map(where).sort()).toEqual(["base.qrt:10", "base.qrt:10", "base.qrt:8", "base.qrt:8", "child.qrt:6"]);
  });

  test.each(["seen", "ping", "round", "Round", "Peer"])(
    "renames %s in both files, and not in a comment",
    async (name) => {
      const base = BASE.replaceAll("\n", "\r\n");
      const editor = await editorWith({ "base.qrt": base, "child.qrt": CHILD, "other.qrt": BASE });
      await editor.type("base.qrt", base.replace(name, "§$&"));
      const edit = await editor.ask("rename", { newName: "fresh" });
      const renamed = (text) => text.replace(new RegExp(`(?<!latest )\\b${name}\\b`, "g"), "fresh");
      expect(editor.applied("base.qrt", edit)).toBe(renamed(base));
      if (CHILD.includes(name)) expect(editor.applied("child.qrt", edit)).toBe(renamed(CHILD));
      expect(Object.keys(edit.changes).join()).not.toContain("other");
    },
  );

  test.each([
    ["a name that a bound one would capture", BASE.replace("seen", "§seen"), "r", /would change the meaning/],
    [
      "a name that a later file has",
      BASE.replace("speak", "§speak"),
      "hear",
      /would change the meaning of .*child.qrt/,
    ],
    ["a reserved word", BASE.replace("seen", "§seen"), "none", /taken or reserved/],
    ["what is no name", BASE.replace("seen", "§seen"), "a b", /only ASCII letters/],
    ["a built-in's name", inNode("def d = §commit"), "x", /comes from the built-in raft/],
    ["in a broken file", `${BASE.replace("seen", "§seen")}def d = seen +`, "x", /first mend the error at .*:11/],
  ])("refuses to rename: %s", async (_, text, newName, expected) => {
    const editor = await editorWith({ "base.qrt": BASE, "child.qrt": CHILD });
    await editor.type("base.qrt", text);
    await expect(editor.ask("rename", { newName })).rejects.toThrow(expected);
  });

  test("outlines a broken file", async () => {
    const editor = await editorWith();
    await editor.type("a.qrt", BASE.replace("send ping(r)", "send"));
    const names = (symbols) =>
      symbols.map(({ name, children }) => (children.length > 0 ? { [name]: names(children) } : name));
    expect(names(await editor.ask("documentSymbol"))).toEqual(["Round", "ping", { Peer: ["seen", "ping"] }, "sane"]);
  });
});

test.each([
  [inNode("action §"), ["timeout", "advance"], ["term"]],
  [inNode("remove §"), ["timeout", "mayCommit"], ["agreement"]],
  [inNode("def may§"), ["mayCommit"], ["timeout"]],
  [inNode("on §"), ["requestVote", "ack"], ["timeout"]],
  [inNode("§"), ["action", "var"], ["invariant"]],
  [inNode("action a(p: §"), ["Index", "Term", "bool"], ["quorum"]],
  [inNode("action a(mine: Index) when §"), ["mine", "votedFor", "quorum", "grant", "leader", "self"], ["timeout"]],
  [inNode("on ack(t, i) from n {\n    if t > §"), ["t", "i", "n", "term"], ["lastTerm"]],
  [inNode("action a {\n    §\n  }"), ["commit", "send"], ["quorum"]],
  [inNode("action a { send §"), ["grant"], ["term"]],
  [inNode("action a { let m = max ack(_, _) by §"), ["term", "matched"], ["log"]],
  [inNode("action a { let m = max ack(_, _) by term  send ack(m.§"), ["term", "matched"], ["log", "lastTerm"]],
  [inNode("def d = exists m in requestVote(_, _, _). holds(self, m.§)"), ["lastIndex"], ["matched"]],
  [`${HEAD}role Node {\n  action a when votedFor.§`, ["log", "status"], ["matched", "timeout"]],
  [`${HEAD}param broken =\ninvariant i: forall n: Node. count(m: Node | length(n.§`, ["log"], ["matched"]],
  [`${HEAD}message m(x: bool) §`, ["from", "persistent"], ["invariant"]],
  [`${HEAD}invariant §`, ["agreement"], ["nodes"]],
  [`${HEAD}§`, ["invariant", "role"], ["action"]],
  ["protocol P extends §", ["raft", "bugs/lowest-vote"], []],
  [`${HEAD}// §`, [], ["role"]],
])("completes %j", async (text, wanted, unwanted) => {
  const editor = await editorWith();
  await editor.type("a.qrt", text);
  const labels = (await editor.ask("completion")).map(({ label }) => label);
  expect(labels).toEqual(expect.arrayContaining(wanted));
  expect(labels.filter((label) => unwanted.includes(label))).toEqual([]);
});

test("formats a buffer with its own line ends, and leaves a broken one", async () => {
  const editor = await editorWith();
  await editor.type("a.qrt", "protocol  P\r\nparam n=1");
  expect(editor.applied("a.qrt", await editor.ask("formatting"))).toBe("protocol P\r\nparam n = 1\r\n");
  await editor.type("a.qrt", "protocol  P\r\nparam n=");
  expect(await editor.ask("formatting")).toEqual([]);
});

test("a rename may not make a rule replace another one", async () => {
  const base =
    "protocol B\nmessage §go persistent\nrole R {\n  var x: 0..2 = 0\n  action go { x := 1 }\n  action stop { x := 2 }\n}";
  const editor = await editorWith({ "c.qrt": 'protocol C extends "b.qrt"\nrole R { on go { x := 0 } }' });
  await editor.type("b.qrt", base);
  await expect(editor.ask("rename", { newName: "stop" })).rejects.toThrow(/would change the meaning of .*c.qrt/);
});

test.each([
  "protocol P\nparam a = 1\nparm n = 3\ninvariant i: n > a",
  "protocol P\nrol R {\n  var x: bool = true\n  action a { x := false }\n}\ninvariant i: R.x",
  "protocol P\nrole R {\n  invariant i: true\n  action a {}\n  action b {}\n}",
  "protocol P\nrole R {\n  action a {}\n  acton b {}\n  action c {}\n}",
])("one slip gets one error in %j", async (text) => {
  expect(await (await editorWith()).type("a.qrt", text)).toHaveLength(1);
});
