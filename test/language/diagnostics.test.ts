import { expect, test } from "vitest";
import { protocolWarnings } from "../../src/analysis/lints/warnings.js";
import { symmetricSorts } from "../../src/analysis/symmetry.js";
import { InputError } from "../../src/model/errors.js";
import { sizeObstacle } from "../../src/workflows/portfolio.js";
import { builtin, fromText, referenceSearch } from "../support/models.js";

const PRELUDE = `protocol T
param n = 2
sort S[n]
message m(s: S) from A
message anonymous to A
`;
const inRule = (body) => `${PRELUDE}role A[n] { var x: S? = none  var k: 0..2 = 0  action go(s: S) { ${body} } }`;
const inProperty = (formula) => `${inRule("")}\ninvariant p: ${formula}`;

test("an error gives the file, line, column, source line and a suggestion", () => {
  const text = "protocol T\nrole A {\n  var promised: bool = false\n  action go { promsed := true }\n}";
  expect(() => fromText(text)).toThrow(
    new InputError(
      'test.qrt:4:15: "promsed" is not declared. Did you mean "promised"?\n  4 |   action go { promsed := true }\n    |               ^^^^^^^',
      { file: "test.qrt", line: 4, column: 15 },
    ),
  );
});

test.each([
  ["", 'a model starts with "protocol NAME"'],
  ["protocol T\nmesage m", 'Did you mean "message"?'],
  ["language 2\nprotocol T", "needs language version 2"],
  ["protocol T /* open", 'no closing "*/"'],
  ["protocol T param a = b param b = a", "defined in terms of itself"],
  ["protocol T def f = g def g = f", "defined in terms of itself"],
  ["protocol T param a = 1 param a = 2", "already declared on line 1"],
  ["protocol T param a = 0 param b = 4 / a", "a divisor must be positive (here a=0)"],
  ["protocol T param a = 1 assume a > 1", "the protocol assumes a > 1 (here a=1)"],
  ["protocol T extends paxoss", 'Did you mean "paxos"?'],
  ["protocol T extends paxos remove agrement", 'Did you mean "agreement"?'],
  ["protocol T extends paxos lemma agreement: true", "is an invariant of the base protocol"],
  ["protocol T role A { var x: int = 0 }", "a number needs a range"],
  ["protocol T role A { var x: 0..1 = 2 }", "x starts outside its range"],
  ["#define N 3\nactive proctype p() { skip }", "looks like Promela"],
  ["---- MODULE Paxos ----\nEXTENDS Naturals\n====", "looks like TLA+"],
  [inRule("sned m(s)"), 'Did you mean "send"?'],
  [inRule("send n(s)"), 'there is no message "n"'],
  [inRule("send m(s, s)"), "m takes 1 argument, not 2"],
  [inRule("send m(none)"), "cannot be none"],
  [inRule("send anonymous"), 'say which A gets it with "to"'],
  [inRule("x := 1"), "expected S?, but this is a number"],
  [inRule("x = s"), '":=" to assign'],
  [inRule("s := s"), "only a variable can be assigned"],
  [inRule("choose a: A  a.k := 1"), "only its own variables"],
  [inRule("require k > 0 && k < 2"), 'Write "and"'],
  [inRule("require s < s"), "ordered sort"],
  [inRule("require count(anonymous) > 0"), "counts distinct senders"],
  [inRule("let best = max m(_) by t"), 'm has no field "t"'],
  [inRule("k := k / k"), "a divisor may depend on parameters only"],
  [inProperty("x == none"), "write A[...].x"],
  [inProperty("A.x == none"), "A has several members"],
  [inProperty("n"), "expected bool, but this is a number"],
  [inProperty("n ≥ 1"), "U+2265"],
])("%j is refused with %j", (text, message) => {
  expect(() => fromText(text)).toThrow(message);
});

test.each([
  [{ acceptors: 0 }, "Acceptor needs at least one member (here acceptors=0)"],
  [{ aceptors: 3 }, 'Did you mean "acceptors"?'],
  [{ quorum: 1.5 }, "a parameter is a whole number"],
  [{ quorum: 2_000_000 }, "a parameter is a whole number"],
])("parameters %j are refused", (parameters, message) => {
  expect(() => builtin("paxos", parameters)).toThrow(message);
});

test.each([
  ["brackets", `${"(".repeat(50_000)}true${")".repeat(50_000)}`, "nested more than 200"],
  ["negations", `${"not ".repeat(50_000)}true`, "nested more than 200"],
  ["a sum", `${"1 + ".repeat(50_000)}1 > 0`, "nested more than 200"],
  ["implications", `${"true implies ".repeat(50_000)}true`, "nested more than 200"],
  [
    "definitions",
    `d0\n${Array.from({ length: 60 }, (_, at) => `def d${at} = d${at + 1} or d${at + 1}`).join("\n")}\ndef d60 = n > 1`,
    "expand to more than",
  ],
  ["arguments", `${"twice(".repeat(60)}true${")".repeat(60)}\ndef twice(b: bool) = b == b`, "expand to more than"],
])("too much nesting in %s is a diagnostic", (_, formula, message) => {
  expect(() => fromText(inProperty(formula))).toThrow(message);
});

const numbered = (length, write) => Array.from({ length }, (_, at) => write(at));

test("too many names are refused, where looking them up would get slow", () => {
  expect(() => fromText(inRule(numbered(1001, (at) => `let v${at} = k`).join(" ")))).toThrow("at most 1000 names");
  expect(() => fromText(`protocol T enum E {${numbered(1001, (at) => `e${at}`)}}`)).toThrow("at most 1000 values");
});

test("a rule as long as a file may be does not exhaust the stack", () => {
  expect(sizeObstacle(fromText(inRule("x:=x ".repeat(150_000))))).toBeUndefined();
});

test("a misspelt override is added, with a warning", () => {
  const warnings = protocolWarnings(fromText("protocol T extends paxos role Proposer { action porpose {} }").protocol);
  expect(warnings).toEqual(['test.qrt:1: "porpose" is added beside "propose"; to replace it, use the same name']);
});

test("a sort is symmetric unless the model orders it, converts it or takes a position", () => {
  const symmetric = (instance) => symmetricSorts(instance.protocol, []).map(({ name }) => name);
  expect(symmetric(builtin("paxos"))).toEqual(["Acceptor"]);
  expect(symmetric(builtin("weighted-paxos"))).toEqual([]);
  expect(symmetric(fromText(inProperty("A[1].k == 0")))).toEqual(["S"]);
});

test("one run reports the mistakes of every pass, in reading order", () => {
  const text = `${inRule("x := 1\nsend n(s)\nk := y")}\ninvariant p: n`;
  expect(() => fromText(text)).toThrow(
    /:6:.*expected S\?[\s\S]*:7:.*no message "n"[\s\S]*:8:.*"y"[\s\S]*:9:.*expected bool/,
  );
});

test("an error quotes what the file wrote, and not what it stands for", () => {
  const text =
    "protocol T param a = 1 def twice(k: 0..9) = k + k assume twice(a) != 2 implies false and a > 5 assume min(a, 3) >= 2";
  expect(() => fromText(text)).toThrow("the protocol assumes min(a, 3) >= 2 (here a=1)");
});

test("next(none) is the first element, so it can follow ??", () => {
  const text = "protocol T ordered sort R[3] role A { var p: R = next(none) action go { p := next(p) ?? next(none) } }";
  expect(referenceSearch(fromText(text)).states).toHaveLength(3);
});
