/** Every engine shares the lowering of lists, records, sets and loops, so their right values are written down here. */
import { beforeAll, describe, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { toItf } from "../../src/export/itf.js";
import { toPromela } from "../../src/export/promela.js";
import { parseTrace } from "../../src/export/saved-trace.js";
import { holds, initialState } from "../../src/semantics/interpreter.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { allSizesObstacle } from "../../src/symbolic/all-sizes/prove.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { replay } from "../../src/workflows/replay.js";
import { fromText, lengthOf } from "../support/models.js";

beforeAll(loadZ3);

const PRELUDE = `protocol T
ordered sort Term[3]
sort Key[2]
record Entry(term: Term, size: 0..2)
var log: list[4] of 1..9 = [3, 1, 2]
var entries: list[2] of Entry = [Entry(Term(2), 1)]
var odd: set of 1..5 = {1, 3, 5}
var groups: list[2] of set of 1..2 = [{1}, {}]
var short: list[2] of 1..2 = [1, 2, 1][..2]
var sizes: map 1..3 to 0..9 = map(i: 1..3 | i * i)
`;

test.each([
  "length(log) == 3 and first(log) == 3 and last(log) == 2 and log[2] == 1",
  "log[0] == 0 and log[4] == 0 and entries[2] == none and entries[2].term == none",
  "log[2..] == [1, 2] and log[..1] == [3] and log[2..2] == [1] and log[3..2] == [] and log[0..9] == log",
  "append(log, 7) == log + [7] and append(log, 7) == [3, 1, 2, 7] and log != [3, 2, 1]",
  "prefix([3, 1], log) and prefix(log, log) and not prefix([1], log) and not prefix(log + [1], log)",
  "1 in log and 4 not in log and count(x in log + log | x < 3) == 4 and count(x in log where x > 1) == 2",
  "entries[1] == Entry(Term(2), 1) and last(entries).size == 1 and (1, Term(3))[2] == Term(3)",
  "(1, 9) < (2, 0) and (1, 2) <= (1, 2) and not (1, 2) < (1, 2) and max((1, 5), (2, 0)) == (2, 0)",
  "entries[2] < entries[1] and Entry(Term(1), 2) < entries[1]",
  "odd * {1, 2, 3} == {1, 3} and odd - {1} == {3, 5} and odd + {9} != odd and 7 not in {i: 1..5 | true}",
  "{1} <= odd and {1} < odd and odd <= odd and not odd < odd and not {2} <= odd",
  "{x in log | x > 1} == {2, 3} and {x in odd | x > 1} == {3, 5} and {entries[2]} == {}",
  "max(x in odd | x) == 5 and min(x in log where x > 1 | x) == 2 and max(x in odd where false | x) == 0",
  "sum(i in 2..length(log) | log[i]) == 3 and (forall i in 3..2. false)",
  "count(s: set of Key | true) == 4 and count(l: list[2] of Key | true) == 7 and count(e: Entry? | true) == 10",
  "groups[1] == {1} and groups[2] == {} and short == [1, 2] and sizes[3] == 9 and sizes[4] == 0",
  "first(Term) == Term(1) and last(Term) == Term(3) and prev(Term(2)) == Term(1) and prev(first(Term)) == none",
  "cycle(Key, Term(1)) == Key(1) and cycle(Key, Term(3)) == Key(1) and cycle(Key, 4) == Key(2)",
])("%s", (formula) => {
  const instance = fromText(`${PRELUDE} invariant claim: ${formula} lemma denial: not (${formula})`);
  const [[claim], [denial]] = [instance.protocol.invariants, instance.protocol.lemmas];
  expect([claim, denial].map((each) => holds(instance, each, initialState(instance)))).toEqual([true, false]);
  for (const engine of [explore, bmc])
    expect([claim, denial].map((each) => engine(instance, { invariants: [each] }).verdict)).toEqual(["safe", "unsafe"]);
});

const once = (body, rest = "") =>
  fromText(`${PRELUDE} ${rest} role A { var done: bool = false action go when not done { done := true; ${body} } }`);

test.each([
  ["log[2] := 9", "log == [3, 9, 2]"],
  ["entries[1].size := 2", "entries == [Entry(Term(2), 2)]"],
  ["groups[2][2] := true", "groups == [{1}, {2}]"],
  ["for x in log { log := [x] + log[..2] }", "log == [2, 1, 3]"],
  ["for x in odd where x > 1 { odd := odd - {x}; log := append(log[2..], x) }", "log == [2, 3, 5] and odd == {1}"],
  ["sizes := map(i: 1..3 | sizes[4 - i])", "sizes[1] == 9 and sizes[3] == 1"],
  ["let kept = odd; odd := {}; odd := kept - {1}", "odd == {3, 5}"],
  ["choose x in log where x < 2; log := []; log := [x]", "log == [1]"],
  ["send q(2); send q(1); send q(2); log := []; for m in q(_) { log := append(log, m.n) }", "log == [2, 1]"],
  ["send p([1], 2); send p([1, 1], 1); let b = max p(_, _) by (length(l), n); log := b.l", "log == [1, 1]"],
])("after { %s }, %s", (body, formula) => {
  const rest = `message q(n: 1..2) from A fifo  message p(l: list[2] of 1..2, n: 1..2) invariant after: A.done implies ${formula}`;
  const instance = once(body, rest);
  expect([explore(instance), bmc(instance)]).toMatchObject([{ verdict: "safe", states: 2 }, { verdict: "safe" }]);
});

test.each([
  ["log := log + [1, 1]", "log leaves its type list[4] of 1..9"],
  ["log := append(log, 0)", "log leaves its type"],
  ["log[4] := 1", "log has no item at this position"],
  ["entries := append(entries, entries[2])", "entries leaves its type"],
  ["odd := odd + {6}", "a key of odd leaves its range"],
  ["sizes[4] := 1", "the key of sizes leaves its range 1..3"],
  ["send p(log)", "the l of p leaves its type"],
])("{ %s } overflows", (body, problem) => {
  const instance = once(body, "message p(l: list[2] of 1..9)");
  for (const engine of [explore, bmc])
    expect(engine(instance)).toMatchObject({
      property: "no-overflow",
      witness: { problem: expect.stringContaining(problem) },
    });
});

describe("queues", () => {
  const link = (options) =>
    fromText(`protocol T message data(n: 1..2) from A to B ${options}
      role A { var sent: 0..2 = 0 action go when sent < 2 { sent := sent + 1; send data(sent) } }
      role B { var got: list[3] of 1..2 on data(n) when length(got) < 3 { got := append(got, n) } }
      invariant inOrder: prefix(B.got, [1, 2])`);

  test.each([
    ["fifo", Infinity],
    ["reliable", 3],
    ["fifo lossy", 4],
    ["fifo duplicated", 4],
  ])("with %s, order is first broken after %s actions", (options, length) => {
    expect([lengthOf(explore(link(options))), lengthOf(bmc(link(options), { depth: 6 }))]).toEqual([length, length]);
  });
});

test("a loop whose order matters tells the members of a role apart", () => {
  const sortsWith = (body) =>
    explore(fromText(`protocol T var winner: N? var all: set of N role N[3] { action go { for n: N { ${body} } } }`))
      .symmetricSorts;
  expect([sortsWith("all := all + {n}"), sortsWith("winner := n")]).toEqual([["N"], []]);
});

test("a free initial value and the choices in a loop survive a saved trace", () => {
  const instance = fromText(`protocol T sort V[2]
    role N[2] { var input: V = any  var picks: list[2] of V  action go when picks == [] { for i: 1..2 { choose v: V; picks := append(picks, v) } } }
    invariant dull: forall a, b: N. a.input == b.input or a.picks != [a.input, b.input]`);
  for (const found of [explore(instance), bmc(instance)]) {
    expect(new Set(Object.values(found.initial)).size).toBe(2);
    const { initial, trace } = found;
    expect(replay(instance, parseTrace(toItf(instance, found, {}), "t.json"))).toMatchObject({
      verdict: "unsafe",
      initial,
      trace,
    });
  }
});

test("induction proves a property of lists that travel in messages", () => {
  const instance = fromText(`protocol T sort V[2] type Log = list[2] of V  message copy(log: Log) persistent
    role A { var log: Log action add(v: V) when length(log) < 2 { log := append(log, v); send copy(log) } }
    role B { var log: Log on copy(l) when length(l) > length(log) { log := l } }
    invariant follows: prefix(B.log, A.log)
    lemma copies: forall m in copy(_). prefix(m.log, A.log)`);
  const verdictWith = (lemmas) => prove(instance, { lemmas, k: 1 }).verdict;
  expect([verdictWith(instance.protocol.lemmas), verdictWith([])]).toEqual(["safe", "unknown"]);
});

test("a bound that a run never reaches changes no count", () => {
  const text = `protocol T param bound = 3 sort V[4] message copy(log: list[bound] of V) from A persistent
    role A[2] { var log: list[bound] of V
      action add(v: V) when length(log) < 2 { log := append(log, v); send copy(log) }
      on copy(l) when length(l) > length(log) { log := l } }`;
  const [small, huge] = [3, 300].map((bound) => explore(fromText(text, { bound })));
  expect(huge).toMatchObject({ verdict: "safe", states: small.states });
  expect(bmc(fromText(text, { bound: 300 }), { depth: 3 }).verdict).toBe("safe");
});

test("Promela and all-sizes proofs name what they cannot take", () => {
  const instance = fromText("protocol T role N[2] { var x: 0..2 = 0 action go { for n: N { x := 2 - x } } }");
  expect(() => toPromela(instance)).toThrow('N.go uses "for"');
  expect(allSizesObstacle(instance.protocol)).toContain('N.go uses a "for" whose rounds depend on one another');
});

test.each([
  ["var l: list of Key", "a list needs a bound"],
  ["var l: list[1] of bool = [true, true]", "l starts outside its range"],
  ["var x: Key", '"= any" for a free choice'],
  ["type Loop = list[2] of Loop", "defined in terms of itself"],
  ["message m fifo", 'needs "from Role"'],
  ["def d = len(log)", 'Write "length(list)"'],
  ["def d = log.append(1)", 'write "append(value, ...)"'],
  ["def d = log + 1", 'write "append(list, item)"'],
  ["def d = log[-1]", 'write "last(list)"'],
  ["def d = log < log", 'write "prefix(a, b)"'],
  ["def d = max(odd)", 'write "max(x in set | x)"'],
  ["def d = first(Term) + 1", 'write "next" or "prev"'],
  ["def d = entries[1].term == 0", "such as none"],
  ["def d = entries[1].trem", 'Did you mean "term"?'],
  ["def d = Entry(term: Term(1), size: 0)", "without names"],
  ["def d = (1, Key(1)) < (2, Key(1))", "or a tuple of those"],
  ["ghost var g: bool = false role A { action go when g {} }", "whether a rule can fire cannot depend on it"],
  ["ghost var g: bool = false role A { action go { let x = g; if x { log := [] } } }", "so log cannot depend on it"],
])("%s is refused with %j", (text, message) => {
  expect(() => fromText(PRELUDE + text)).toThrow(message);
});

test("a ghost that only lemmas read exists only in proofs", () => {
  const text = (reader) =>
    `protocol T ghost var flips: 0..3 = 0
     role A { var up: bool = false action flip { up := not up  if flips < 3 { flips := flips + 1 } } }
     ${reader} counted: A.up implies flips > 0`;
  const states = (reader, options) => explore(fromText(text(reader), {}, options), {}).states;
  expect([states("lemma"), states("lemma", { forProof: true }), states("invariant")]).toEqual([2, 5, 5]);
});
