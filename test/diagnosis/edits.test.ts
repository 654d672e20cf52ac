import { describe, expect, test } from "vitest";
import { faultsOf } from "../../src/diagnosis/edits/faults.js";
import { FIXES } from "../../src/diagnosis/edits/fixes.js";
import { sitesOf } from "../../src/diagnosis/edits/sites.js";
import { Source } from "../../src/diagnosis/edits/source.js";
import { capturedIn, editedFiles, variantOf } from "../../src/diagnosis/edits/variant.js";
import { vocabularyOf } from "../../src/diagnosis/edits/vocabulary.js";
import { conditionsAt, guardSlots } from "../../src/diagnosis/repairs/conditions.js";
import { fromFiles, fromText } from "../support/models.js";

const sourceOf = (text) => new Source(fromText(text).protocol);
const inRole = (members, more = "") =>
  sourceOf(
    `protocol P\nparam n = 2\nmessage m(k: 0..3) from R\n${more}\nrole R[n] {\n  var x: 0..3 = 0\n  var y: 0..3 = 0\n  ${members}\n}\n`,
  );
const fixesOf = (source) => FIXES.flatMap(({ edits }) => edits(source));
const conditionsOf = (source) => conditionsAt(source, guardSlots(source), 0).flatMap(({ edits }) => edits);
const changes = (edits) => edits.map(({ change }) => change);
const textAfter = (source, edits, change) => variantOf(source, [edits.find((each) => each.change === change)]).text;

describe("an edit keeps the rest of its declaration as it was meant", () => {
  test.each([
    ["action a when x < 1 and (y < 1 or y > 2) { x := 1 }", 'drop "x < 1"', "when (y < 1 or y > 2) {"],
    ["action a when (x < 1) and (y < 1) { x := 1 }", 'drop "y < 1"', "when (x < 1) {"],
    ["action a when x <= y + 1 { x := 1 }", 'change "x <= y + 1" to "x <= y + 1 + 1"', "x <= y + 1 + 1 {"],
    ["action a when x >= y + 1 { x := 1 }", 'change "x >= y + 1" to "x >= y"', "x >= y {"],
    ["action a when not (x >= y) { x := 1 }", 'change "x >= y" to "x > y"', "not (x > y)"],
    ["action a { x := 1; y := 1 }", 'drop "x := 1"', "{ y := 1 }"],
    ["action a { x := 1 // why\n ; y := 1 }", 'drop "x := 1"', "{ y := 1 }"],
  ])("%s: %s", (rule, change, expected) => {
    const source = inRole(rule);
    expect(textAfter(source, faultsOf(source), change)).toContain(expected);
  });

  test.each([
    ["x < 1 or y < 1", 'add "and x == 0" to "x < 1 or y < 1"', "(x < 1 or y < 1) and x == 0"],
    ["x < 1 and y < 1", 'add "or x == 0" to "y < 1"', "x < 1 and (y < 1 or x == 0)"],
    ["exists k: 0..3. k > y", 'add "and x == 0" to "exists k: 0..3. k > y"', "(exists k: 0..3. k > y) and x == 0"],
    ["x < 1 implies y < 1", 'add "or x == 0" to "x < 1 implies y < 1"', "(x < 1 implies y < 1) or x == 0"],
  ])("%s: %s", (guard, change, expected) => {
    const source = inRole(`action a when ${guard} { x := 1 }`);
    expect(textAfter(source, conditionsOf(source), change)).toContain(`when ${expected} {`);
  });
});

describe("what judges the protocol is left alone", () => {
  test("ghosts, and the conditions and named values that only they use", () => {
    const source = inRole(
      "def isLate = x > 1\n  action a { let next = x + 1  let seen = y + 2  if isLate { most := max(most, seen) }  x := next }",
      "ghost var most: 0..9 = 0\ninvariant small: most < 4",
    );
    const touched = [...faultsOf(source), ...fixesOf(source), ...conditionsOf(source)].flatMap(
      ({ replacements, place }) =>
        replacements.filter(({ start, end }) => start < end).map(({ start, end }) => place.file.text.slice(start, end)),
    );
    expect(touched).toContain("next");
    expect(touched.filter((text) => /most|seen|isLate|y|2/.test(text))).toEqual([]);
    expect(sitesOf(source).terms.some(({ declaration }) => declaration.name.text === "isLate")).toBe(false);
  });

  test("a def that a property shares is copied, with the defs between it and the rules", () => {
    const source = inRole(
      "def isLow = x < 2\n  def mayGo = isLow and y == 0\n  action a when mayGo { x := x + 1 }",
      "invariant low: forall r: R. r.mayGo or r.x == 2",
    );
    const edit = faultsOf(source).find(({ change }) => change === 'change "x < 2" to "x <= 2"');
    const expected = ["def isLowInRules = x <= 2", "def mayGoInRules = isLowInRules and y == 0", "when mayGoInRules {"];
    for (const text of [variantOf(source, [edit]).text, ...editedFiles(source, [edit]).values()])
      for (const part of expected) expect(text).toContain(part);
    expect([...editedFiles(source, [edit]).values()][0]).toContain("def isLow = x < 2");
  });

  test("a def that sizes a fault budget is copied too", () => {
    const source = inRole("crashes few\n  action a when x < few { x := x + 1 }", "def few = n - 1");
    const edit = fixesOf(source).find(({ declaration }) => declaration.name.text === "few");
    expect(variantOf(source, [edit]).text).toMatch(/def fewInRules = [\s\S]*x < fewInRules/);
  });
});

test("a new condition reads only what its process could know", () => {
  const source = sourceOf(`protocol P
param terms = 2
ordered sort Term[terms]
message ask(term: Term) from R persistent
message vote(term: Term) from R
ghost var last: Term? = none
role R[2] {
  var term: Term? = none
  def isAhead = forall r: R. r.term <= term
  action go when next(term) != none { term := next(term)  last := term  send ask(term) }
  on ask(t) when count(vote(t)) < 2 { send vote(t) }
}`);
  const texts = sitesOf(source).rules.flatMap((site) =>
    vocabularyOf(source)(site)
      .all()
      .map(({ text }) => text),
  );
  expect(texts).toContain("count(vote(term))");
  expect(texts.filter((text) => /isAhead|last|next|ask|terms/.test(text))).toEqual([]);
  const added = changes(conditionsOf(source)).map((change) => change.split('"')[1]);
  expect(added).toContain("and vote(t)");
  expect(added.filter((text) => /not vote|count\(.*\) (<|==|!=)/.test(text))).toEqual([]);
});

test("a rule is not edited if a later file has taken the name of one of its fields", () => {
  const base =
    "protocol A\nmessage m(k: 0..1)\nrole R {\n  var x: 0..1 = 0\n  action a { send m(1) }\n  on m(k) { x := k }\n}";
  const source = new Source(fromFiles([base, "protocol B\nparam k = 0"]).protocol);
  expect(capturedIn(source).map(({ name }) => name.text)).toEqual(["m"]);
  expect(changes(faultsOf(source))).toEqual([]);
});
