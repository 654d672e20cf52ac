/** An action's parameters that range over something other than a type. */
import { beforeAll, expect, test } from "vitest";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { load } from "../../src/index.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { fromText } from "../support/models.js";
import { expectTwins } from "../support/twins.js";

beforeAll(loadZ3);

const protocolWith = (rule, order = "") => `protocol T
message offer(size: 1..2, from_log: 0..3) from Broker to Leader capacity 2 ${order}
role Broker[2] { action offer(size: 1..2) { send offer(size, 1) } }
role Leader {
  var isr: set of Broker = {b: Broker | true}
  var log: list[3] of 1..3 = [3, 1, 3]
  var seen: 0..3 = 1
  ${rule}
}
invariant i: Leader.isr != {} and Leader.seen != 2`;

test.each([
  ["a(b in isr) { isr := isr - {b} }", "a(b: Broker) when b in isr { isr := isr - {b} }", 2],
  [
    "a(b, c in isr, k: 0..1) when b != c { isr := isr - {b}  seen := k }",
    "a(b, c: Broker, k: 0..1) when b in isr and c in isr and b != c { isr := isr - {b}  seen := k }",
    Infinity,
  ],
  ["a(x in log) { log := log[2..]  seen := x }", "a(x: 1..3) when x in log { log := log[2..]  seen := x }", Infinity],
  [
    "a(i in 1..length(log), j in i..seen) { log := log[..i]  seen := j + 1 }",
    "a(i, j: 1..3) when i <= length(log) and i <= j and j <= seen { log := log[..i]  seen := j + 1 }",
    1,
  ],
  // A field keeps its value, although the variable that it was matched with changes.
  [
    "a(m in offer(_, seen) from isr) { seen := 0  seen := m.from_log + m.size  isr := {m.sender} }",
    "a(s: 1..2, b: Broker) when b in isr and offer(s, seen) from b { seen := seen + s  isr := {b} }",
    2,
  ],
])("action %s", (own, twin, shortest) => {
  for (const order of own.includes("offer") ? ["", "fifo"] : [""])
    expect(expectTwins(...[own, twin].map((rule) => fromText(protocolWith(`action ${rule}`, order))))).toBe(shortest);
});

test("the arguments are the items and the fields, each offered once", () => {
  const model = load({ source: protocolWith("action a(x in log, m in offer(_, seen)) {}", "fifo") });
  const offer = { action: "Broker.offer", arguments: { self: 2, size: 2 } };
  const state = [offer, offer].reduce((before, step) => model.take(before, step), [...model.initialStates()][0]);
  expect(model.enabledSteps(state).map((step) => step.arguments)).toEqual([
    { x: 1, "m.size": 2, "m.sender": 2 },
    { x: 3, "m.size": 2, "m.sender": 2 },
  ]);
});

test.each([
  [1, "conforms"],
  [2, "diverges"],
])("a log that takes %i from the list %s", async (x, verdict) => {
  const instance = fromText(protocolWith("action a(x in log) { log := [] }"));
  const logs = [eventsLog("log", [{ actor: "Leader", action: "a", arguments: { x } }])];
  expect((await conform(instance, { logs, hidden: [] })).outcome.verdict).toBe(verdict);
});

test.each([
  ["a(b in seen) {}", /:8:17: .*expected a set, a list, a message pattern or a range/],
  ["a(b in Broker) {}", /for all members of a role, write "b: Broker"/],
  ["a(b in isr, b: Broker) {}", /"b"/],
])("action %s is a mistake", (rule, problem) => {
  expect(() => fromText(protocolWith(`action ${rule}`))).toThrow(problem);
});
