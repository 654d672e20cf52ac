import { describe, expect, test } from "vitest";
import { evaluated } from "../../src/ui/evaluation.js";
import { saveWalk } from "../../src/ui/trace-files.js";
import { viewOf } from "../../src/ui/view.js";
import { journeyOf } from "../../src/ui/walk.js";
import { builtin, fromText } from "../support/models.js";

const step = (action, args = {}) => ({ action, arguments: args, choices: {} });
const walkOf = (trace, rest = {}) => ({ parameters: {}, trace, cursor: trace.length, ...rest });
const textOf = (markup) => markup.replace(/<[^>]*>/g, "").replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
const partsOf = ({ protocol }, walk, filter = "") => viewOf(journeyOf(protocol, walk), walk, filter).parts;

function answer({ protocol }, expression, walk = walkOf([])) {
  try {
    return textOf(evaluated(expression, journeyOf(protocol, walk), walk).text.split("</pre>")[0]);
  } catch (error) {
    return `error: ${error.message.split("\n")[0]}`;
  }
}

const raft = builtin("raft");

describe("evaluation", () => {
  test.each([
    ["Node[1].log", "[]"],
    ["{n: Node | n.status == follower}", "{1, 2, 3}"],
    ["(quorum + 1, Node[2].term, [1, 2])", "(3, none, [1, 2])"],
    ["count(grant(_)) - 4", "-4"],
    ["map(i: Index | i > 0)", "{0: false, 1: true}"],
    ["[map(n: Node | n.commit)]", "[{1: 0, 2: 0, 3: 0}]"],
    ["winner[Term(1)]", "none"],
    ["forall n: Node. n.commit > 0", "false for n = 1"],
    ["nodes == 3", "true"],
    ["Node[1].mayCommit(1)", "true"],
    ["agreement and grants and not replicated", "true"],
    ["forall a, b, c, d: 0..1000. a + b + c + d >= 0", expect.stringContaining("too many values")],
    ["timeout", expect.stringContaining('pick Node.timeout under "Why')],
  ])("of %s", (expression, expected) => {
    expect(answer(raft, expression)).toEqual(expected);
  });

  test.each([
    ["term", "Node[1].term", "none"],
    ["Node", "Node[1].term", "none"],
    ["Node[2]", "Node(2)", "2"],
    ["self", "Node[1].term", "none"],
    ["Index", "{x: Index | true}", "{0, 1}"],
  ])("of %s suggests %s, which works", (expression, suggestion, value) => {
    expect(answer(raft, expression)).toContain(suggestion);
    expect(answer(raft, suggestion)).toBe(value);
  });

  const everyKind = fromText(`protocol P  message sent(n: 0..1)
    object Cell { var held: 0..1 = 0  operation read { return held } }
    role R[2] { var x: 0..1 = 0  ghost var moved: bool = false
      action up when x == 0 { x := 1  moved := true  send sent(1)  invoke Cell.read()  respond(1) } }
    invariant low: forall r: R. r.x == 0  reachable sent: sent(1)  lemma still: forall r: R. not r.moved
    eventually rises: R[2].x == 1  recoverable canRise: R[2].x == 1  linearizable atomic: Cell`);

  test.each([
    ["low", "true", "false for r = 2"],
    ["still", "true", "false for r = 2"],
    ["sent", "false", "true"],
    ["rises", "its goal is not met yet", "its goal is met"],
    ["canRise", "its goal is not met yet", "its goal is met"],
    ["atomic", "true", "false"],
    ["not rises", ...Array(2).fill(expect.stringContaining("evaluate its name by itself"))],
  ])("of the property %s", (name, before, after) => {
    const walks = [walkOf([]), walkOf([step("R.up", { self: 2 })])];
    expect(walks.map((walk) => answer(everyKind, name, walk))).toEqual([before, after]);
  });
});

test.each([
  ["Node 1", ["1 timeout"]],
  ["node[10]", ["10 timeout", "10 requestVote"]],
  ["timeout 11", ["11 timeout"]],
  ["Node 2 from Node 1", ["2 requestVote"]],
  ["to Node 3", ["3 timeout"]],
  ["requestVote term: 2", ["1 timeout"]],
  ["Node 12", []],
])("the filter %s", (filter, expected) => {
  const walk = walkOf([step("Node.timeout", { self: 1 })], { parameters: { nodes: 11 } });
  const offered = [...partsOf(raft, walk, filter).steps.matchAll(/data-take="([^"]*)"/g)]
    .map(([, saved]) => JSON.parse(textOf(saved)))
    .map(({ action, arguments: { self } }) => `${self} ${action.replace("Node.", "")}`);
  expect(offered).toEqual(expected);
});

test("a role with many variables has a row for each", () => {
  const variables = [..."abcdef"].map((name) => `var ${name}: 0..1 = 0`).join("  ");
  const wide = fromText(`protocol P role R[2] { ${variables}  action up { f := 1 } }`);
  const rows = partsOf(wide, walkOf([step("R.up", { self: 2 })])).state.split("</tr>");
  expect([rows[0], rows[6]].map((row) => textOf(row).trim())).toEqual(["R 1R 2", "f01"]);
});

describe("past a violation", () => {
  const counter = fromText("protocol P role R { var x: 0..2 = any  action up { x := x + 1 } } invariant low: R.x < 1");
  const ups = (length, rest) => walkOf(Array(length).fill(step("R.up")), rest);

  test("a walk goes on, and the diagram still blames the step that broke the invariant", () => {
    const { last, steps, diagram } = partsOf(counter, ups(2));
    expect(textOf(last)).toMatch(/x: 1 -> 2.*low was broken at step 1/);
    expect(steps).toContain("data-take");
    expect(diagram.match(/class="row[^"]*"/g)).toEqual(['class="row broken"', 'class="row"']);
    expect(answer(counter, "R.x", ups(2))).toBe("2");
  });

  test("a value out of range ends it", () => {
    const { position, steps, notices } = partsOf(counter, ups(4));
    expect([position, steps.includes("data-take")]).toEqual(["Step 3 of 3", false]);
    expect(notices).toContain("step 3 takes a value out of its range");
    expect(saveWalk(counter.protocol, ups(4)).note).toMatch(/^Saved only 3 of 4 steps/);
  });

  test("an initial value that is not possible is named", () => {
    expect(partsOf(counter, ups(0, { initial: { "R.x": 7 } })).notices).toContain(
      "R.x cannot start as 7, so it starts as 0",
    );
  });
});
