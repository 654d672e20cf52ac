/** Numbers that may be none. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { explore } from "../../src/explicit/explore.js";
import { toItf } from "../../src/export/itf.js";
import { parseTrace } from "../../src/export/saved-trace.js";
import { load } from "../../src/index.js";
import { compileQuery } from "../../src/language/query.js";
import { atMost, equal, integer, less, quantify, ref, variablesOf } from "../../src/model/expressions.js";
import { printExpr } from "../../src/model/print.js";
import { spanOf } from "../../src/model/types.js";
import { evaluate } from "../../src/semantics/evaluate.js";
import { holds, initialState, initialStates } from "../../src/semantics/interpreter.js";
import { toValue } from "../../src/semantics/spelling.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { replay } from "../../src/workflows/replay.js";
import { runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { expectTwins } from "../support/twins.js";

beforeAll(loadZ3);

const VALUES = `protocol T
param n = 3
type Time = 0..n
record Stamp(at: Time?, size: 0..2)
message beat(at: Time?, size: Time)
var unset: Time?
var zero: Time? = 0
var two: (2..5)? = 2
var minus: (-2..1)? = -1
var plain: Time = 1
var log: list[3] of Time? = [0, none, 3]
var seen: map 1..2 to Time? = map(i: 1..2 | if i == 1 then 0 else none)
var stamp: Stamp = Stamp(0, 1)
def later(t: Time?) = (t ?? -1) + 1
`;

function query(text) {
  const instance = fromText(VALUES);
  const { protocol, spell } = compileQuery(instance.protocol.sources, text);
  const [{ formula }] = protocol.lemmas;
  return toValue(spell(spanOf(formula)), evaluate(formula, { instance, state: initialState(instance) }));
}

test.each([
  ["[unset, zero, two, minus]", [null, 0, 2, -1]],
  ["[unset == none, zero != none, zero == 0, unset != 0, unset != -1, two != 1]", Array(6).fill(true)],
  ["[unset < -5, unset < minus, minus < zero, zero < plain, plain < two, 1 < two]", Array(6).fill(true)],
  ["[unset ?? 7, zero ?? 7, unset ?? two ?? 7, max(unset, -3) + 1, later(unset), later(2)]", [7, 0, 2, -2, 0, 3]],
  ["[min(unset, 0), min(two, 1), max(unset, zero), max(minus, two), unset ?? minus]", [null, 1, 0, 2, -1]],
  ["[log[1], log[2], last(log), log[4], seen[1], seen[2], seen[3]]", [0, null, 3, null, 0, null, null]],
  ["append(log, plain)", [0, null, 3, 1]],
  [
    "[0 in log, none in log, 1 in log, zero in {0, 1}, unset in {-1, 0}, unset not in {0}]",
    [true, true, false, true, false, true],
  ],
  ["[max(t in log | t), min(t in log | t), max(t in log where false | t)]", [3, null, null]],
  ["max(i: 1..2 | if i == 1 then none else -1)", -1],
  ["min(i: 1..2 | if i == 1 then none else -1)", null],
  ["[count(t: Time? | true), count(t: (2..5)? | t < 3), sum(t: (2..3)? | t ?? 0)]", [5, 2, 5]],
  ["[(unset, 9) < (-1, 0), Stamp(none, 2) < stamp, stamp == Stamp(zero, 1)]", [true, true, true]],
  ["stamp", { at: 0, size: 1 }],
])("%s is %j", (text, value) => {
  expect(JSON.stringify(query(text))).toBe(JSON.stringify(value));
});

test("a formula of optional numbers with different ranges has the value that JavaScript gives it", () => {
  const NONE = -Infinity;
  const leaves = { unset: NONE, zero: 0, two: 2, minus: -1, plain: 1, "(plain - 4)": -3, "(n - 3)": 0, 1: 1 };
  const { term } = fc.letrec((tie) => ({
    term: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...Object.entries(leaves)),
      fc.tuple(fc.nat(4), tie("term"), tie("term")).map(
        ([kind, [a, x], [b, y]]) =>
          [
            [`max(${a}, ${b})`, Math.max(x, y)],
            [`min(${a}, ${b})`, Math.min(x, y)],
            [`(if ${a} < ${b} then ${b} else none)`, x < y ? y : NONE],
            [`(if ${a} == ${b} then 7 else ${a})`, x === y ? 7 : x],
            [`((if ${a} >= ${b} then none else ${a}) ?? ${b})`, x >= y || x === NONE ? y : x],
          ][kind],
      ),
    ),
  }));
  fc.assert(
    fc.property(term, ([text, value]) => void expect(query(text), text).toBe(value === NONE ? null : value)),
    runs(150, 5000),
  );
});

test.each([
  ["invariant i: zero + 1 == 1", /:15:14: .*this number may be none; give it a fallback with "\?\?"/],
  ["invariant i: 1 + zero == 1", /:15:18: .*may be none/],
  ["invariant i: log[zero] == 1", /may be none/],
  ["invariant i: seen[zero] == 1", /may be none/],
  ["invariant i: {zero} == {0}", /may be none/],
  ["invariant i: beat(_, zero)", /may be none/],
  ["invariant i: plain == none", /"none" fits only where/],
  ["invariant i: {t in log | true} == {}", /a set holds no optional numbers/],
  ["var x: Time = if n > 1 then 1 else none", /may be none/],
  ["var x: Time? = 4", /x/],
  ["var x: Time? = -1", /x/],
  ["var x: 0..3?", /an optional range needs brackets/],
  ["var x: (n..9)?", /must start at a plain number/],
  ["var x: set of Time?", /never optional/],
  [
    "var x: list[3] of (1..3)?  invariant i: x == log",
    /expected a list of \(1..3\)\?, but this is a list of \(0..n\)\?/,
  ],
])("%s is a mistake", (text, problem) => {
  expect(() => fromText(VALUES + text)).toThrow(problem);
});

test.each([
  ["plain := zero", undefined],
  ["two := zero ?? 5", "two leaves its range 2..5"],
  ["plain := unset", "plain is none"],
  ["stamp.size := unset", "stamp is none"],
  ["send beat(0, unset)", "the size of beat is none"],
  ["zero := plain - 2", "zero leaves its range 0..n"],
  ["zero := 4", "zero leaves its range 0..n"],
  ["two := plain", "two leaves its range 2..5"],
  ["zero := minus", "zero leaves its range 0..n"],
  ["two := unset  minus := -2  seen := 3", undefined],
  ["log[2] := minus", "log leaves its type"],
])("%s gives the problem %s", (command, problem) => {
  const { witness } = explore(fromText(`${VALUES} role R { action a { ${command} } }`));
  expect(witness?.problem).toEqual(problem && expect.stringContaining(problem));
});

const heartbeats = (type, nothing, some, fallback, guard) => `protocol Heartbeats
param nodes = 2
param top = 1
type Time = 0..top
message beat(at: ${type}) from Node to Node persistent
role Node[nodes] {
  var heard: ${type} = ${nothing}
  var clock: Time = 0
  action tick when clock < top { clock := clock + 1 }
  action tell(n: Node) when n != self { if clock == top { send beat(clock) to n } else { send beat(heard) to n } }
  on beat(t) when ${guard} { heard := t }
  action align { let m = max beat(${some}) by at  clock := max(m.at, ${fallback}) }
}
invariant known: forall a: Node. a.heard == ${nothing} or beat(a.heard) to a
invariant kept: forall a: Node. a.heard >= top or not beat(top) from a or a.clock == top`;
const optional = (guard) => heartbeats("Time?", "none", "some", "clock", guard);
const sentinel = (guard) => heartbeats("-1..top", "-1", "{t: Time | true}", "clock", guard);
const RELAYED = "invariant sure: forall a, b: Node. beat(top) from a to b implies b.heard != NOTHING or b.clock < top";

test("it means what a number below the range does", () => {
  expect(expectTwins(fromText(optional("t > heard")), fromText(sentinel("t > heard")))).toBe(Infinity);
  const [own, twin] = [`${optional("true")} ${RELAYED}`, `${sentinel("true")} ${RELAYED}`];
  expect(expectTwins(fromText(own.replace("NOTHING", "none")), fromText(twin.replace("NOTHING", "-1")))).toBe(3);
});

test("an all-sizes proof covers it, and holds no false invariant", () => {
  const verdictOf = (more) => proveAllSizes(fromText(optional("t > heard") + more), { lemmas: [] }).verdict;
  const never = " invariant never: forall a: Node. a.heard == none";
  expect([verdictOf(""), verdictOf(never)]).toEqual(["safe", "unknown"]);
});

const CLOCK = `protocol Clock
param top = 4
role R {
  var at: (2..top)?
  var was: (2..top)? = any
  action set(t: (2..top)?) when t != at { choose u: (2..top)? where u == at  was := u  at := t }
}
invariant i: R.at != none or R.was != 2`;

test("traces spell it, and can be read back", () => {
  const instance = fromText(CLOCK.replace(" = any", ""));
  const outcome = explore(instance);
  expect(outcome.trace.map((step) => [step.arguments, step.choices])).toEqual([
    [{ t: 2 }, { u: null }],
    [{ t: null }, { u: 2 }],
  ]);
  const itf = toItf(instance, outcome, {});
  expect(JSON.stringify(JSON.parse(itf).states[1])).toContain('{"tag":"Some","value":{"#bigint":"2"}}');
  expect(replay(instance, parseTrace(itf, "trace.json")).verdict).toBe("unsafe");
  expect([...load({ source: CLOCK }).initialStates()].map(({ variables }) => variables["R.was"])).toEqual([
    null,
    2,
    3,
    4,
  ]);
});

test("a log spells it", async () => {
  const instance = fromText(CLOCK.replace(" = any", ""));
  const judge = async (...states) => {
    const logs = [
      eventsLog(
        "log",
        states.map((state) => ({ actor: "R", action: "set", state })),
      ),
    ];
    return (await conform(instance, { logs, hidden: [] })).outcome.verdict;
  };
  expect(await judge({ at: 3, was: null }, { at: null, was: 3 })).toBe("conforms");
  expect(await judge({ at: 3, was: 1 })).toBe("diverges");
  await expect(judge({ at: 7 })).rejects.toThrow("raise top to at least 7");
});

test("a formula that inference prints means the same when it is read back", () => {
  const text = "protocol T message m(t: (2..3)?) var a: (2..3)? = any var b: (0..1)? = any var c: 0..2 = any ";
  const instance = fromText(text);
  const [a, b, c] = variablesOf(instance.protocol).map((variable) => ({ kind: "read", variable, keys: [] }));
  const local = { name: "t", type: a.variable.type };
  const formulas = [
    ...[b, c, integer(0), integer(1), a.variable.type.high].flatMap((other) => [equal(a, other), less(other, a)]),
    quantify("exists", [local], less(ref(local), a)),
    quantify("forall", [local], atMost(ref(local), c)),
  ];
  expect(printExpr(formulas[4])).toBe("a == none");
  for (const formula of formulas) {
    const [again] = fromText(`${text} invariant i: ${printExpr(formula)}`).protocol.invariants;
    for (const state of initialStates(instance))
      expect(holds(instance, again, state)).toBe(holds(instance, { formula }, state));
  }
});
