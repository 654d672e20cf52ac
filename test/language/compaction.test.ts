/** Lists whose first items have been compacted away. */
import { beforeAll, expect, test } from "vitest";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { explore } from "../../src/explicit/explore.js";
import { toTla } from "../../src/export/tla/module.js";
import { holds, initialState } from "../../src/semantics/interpreter.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { fromFiles, fromText } from "../support/models.js";
import { expectTwins } from "../support/twins.js";

beforeAll(loadZ3);

const VALUES = `protocol T
record Entry(term: 1..3)
var log: list[4] of Entry? = compact([Entry(1), Entry(2), Entry(3)], 2)
var sizes: list[3] of (0..2)? = [0, 1]
var whole: list[2] of Entry = [Entry(1)]
`;
const holdsAtFirst = (instance) => holds(instance, instance.protocol.invariants[0], initialState(instance));

test.each([
  "length(log) == 3 and compacted(log) == 2 and log[2] == none and log[3].term == 3 and last(log) == Entry(3)",
  "append(log, Entry(1))[4] == Entry(1) and log[3..] == [Entry(3)] and compacted(log[..1]) == 1",
  "compact(log, 1) == log and compact(log, -1) == log and last(compact(log, 3)) == none",
  "length(compact(log, 6)) == 6 and compacted(compact(log, 6)) == 6 and compact([], 2) == log[..2]",
  "compacted(sizes) == 0 and compact(sizes, 1) == [none, 1] and compacted(sizes + [none]) == 0 and compacted(sizes[..0]) == 0",
  "not prefix(whole, log) and prefix(log[..2], log) and log[..2] == compact(whole, 2)",
])("%s", (formula) => {
  expect(holdsAtFirst(fromText(`${VALUES} invariant i: ${formula}`))).toBe(true);
});

test.each([
  ["role R { action a { whole := compact(whole, 1) } }", /:6:38: .*the items must be optional/],
  ["def d = compacted(whole)", /the items must be optional/],
  ["def d = compact({1}, 1)", /expected a list/],
  ["def d = compact(log, sizes[1])", /may be none/],
])("%s is a mistake", (text, problem) => {
  expect(() => fromText(VALUES + text)).toThrow(problem);
});

test("compacting past the bound overflows", () => {
  const { witness } = explore(fromText(`${VALUES} role R { action a { log := compact(log, 5) } }`));
  expect(witness.problem).toContain("log leaves its type");
});

test("a file's own compact and compacted keep their meaning, also if a later file declares them", () => {
  const base = "protocol T invariant i: compact(1, 2) == 3 and compacted(1)";
  const own = "def compact(a, b: 0..2) = a + b  def compacted(a: 0..2) = true";
  expect([fromText(`${base} ${own}`), fromFiles([base, `protocol U ${own}`])].map(holdsAtFirst)).toEqual([true, true]);
});

const replicas = ({ gone, drop, install }, guard) => `protocol Replicas
param entries = 2
ordered sort Term[2]
type Index = 0..entries
message snapshot(upTo: Index) from Node persistent
role Node[2] {
  var log: list[entries] of Term?
  var commit: Index = 0
  def gone = ${gone}
  action write(t: Term) when length(log) < entries and t >= last(log) { log := append(log, t) }
  action commits when commit < length(log) { commit := length(log) }
  action drop(k in gone + 1..commit) { ${drop}  send snapshot(k) }
  on snapshot(k) when ${guard} { ${install}  commit := max(commit, k) }
}
invariant kept: forall n: Node. n.commit <= length(n.log)
invariant onlyCommitted: forall n: Node. n.gone <= n.commit`;
const BUILT_IN = { gone: "compacted(log)", drop: "log := compact(log, k)", install: "log := compact([], k)" };
const BY_HAND = {
  gone: "count(e in log | e == none)",
  drop: "for i in 1..k { log[i] := none }",
  install: "log := []  for i in 1..k { log := append(log, none) }",
};

test.each([
  ["k > commit", Infinity],
  ["k > gone", 7],
])("installing a snapshot when %s is as if it were written by hand", (guard, shortest) => {
  expect(expectTwins(...[BUILT_IN, BY_HAND].map((each) => fromText(replicas(each, guard))))).toBe(shortest);
});

test("an all-sizes proof covers the safe one alone", () => {
  const verdictOf = (guard) => {
    const text = replicas(BUILT_IN, guard).replace(/invariant onlyCommitted.*/, "");
    return proveAllSizes(fromText(text), { lemmas: [] }).verdict;
  };
  expect(["k > commit", "k > gone"].map(verdictOf)).toEqual(["safe", "unknown"]);
});

test("a log shows a compacted item as null, and the TLA+ export has an operator for it", async () => {
  const instance = fromText(replicas(BUILT_IN, "k > commit"), { entries: 1000 });
  const judge = async (log) => {
    const write = { action: "write", arguments: { t: 2 } };
    const events = [write, { action: "commits" }, write, { action: "drop", state: { log } }];
    const logs = [
      eventsLog(
        "log",
        events.map((event) => ({ actor: "Node 1", ...event })),
      ),
    ];
    return (await conform(instance, { logs, hidden: [] })).outcome.verdict;
  };
  expect([await judge([null, 2]), await judge([null, null])]).toEqual(["conforms", "diverges"]);
  expect(toTla(fromText(replicas(BUILT_IN, "true"))).module).toMatch(
    /^Compact\(s, upTo, gone\) ==.*Compact\(log\[self\], k, 0\)/ms,
  );
});
