import { expect, test } from "vitest";
import { decide } from "../../src/explicit/liveness/decide.js";
import { holdsNaively, naiveGraph } from "../../src/semantics/naive-progress.js";
import { replay } from "../../src/workflows/replay.js";
import { builtin, fromText } from "../support/models.js";

function expectVerdicts(instance, verdict, holds) {
  const outcome = decide(instance);
  expect(outcome.verdict).toBe(verdict);
  if (verdict === "unsafe") expect(replay(instance, outcome).verdict).toBe("unsafe");
  expect(holdsNaively(instance, naiveGraph(instance, 1000), instance.protocol.progress[0])).toBe(holds);
}

test.each([
  ["partial-arrival", "unsafe"],
  ["partial-arrival-in-if", "unknown"],
])("%s is %s", (name, verdict) => expectVerdicts(builtin(`test/fixtures/faults/${name}.qrt`), verdict, false));

const model = ({ channel = "", sends = "send m(1) send m(2)", fault = "crashes 1", guard = "true", body = "" }) =>
  fromText(`protocol Parts
    message m(k: 1..20) from Writer reliable ${channel}
    role Writer { ${fault} var sent: bool = false action write when not sent { ${sends} sent := true } }
    role Reader { var done: bool = false action finish when not done and (${guard}) { done := true ${body} } }
    eventually finishes: Reader.done`);

const ALL = "for k: 1..20 { send m(k) }";

test.each([
  ["one of two values arrives", { guard: "m(1) or not m(2)" }, "unsafe", false],
  ["both arrive from a live sender", { guard: "m(1) or not m(2)", fault: "" }, "safe", true],
  ["a queue loses only its end", { guard: "m(1) or not m(2)", channel: "fifo" }, "safe", true],
  ["a queue may stop halfway", { guard: "m(2) or not m(1)", channel: "fifo" }, "unsafe", false],
  ["one of two copies arrives", { guard: "copies(m(1)) != 1", sends: "send m(1) send m(1)" }, "unsafe", false],
  ["a require waits for the rest", { body: "require m(1) or not m(2)" }, "unsafe", false],
  ["a guard holds with every part", { guard: "m(1) or not m(1)" }, "safe", true],
  ["a loop counts a part", { body: "for k: 1..2 where m(k) { done := not done }" }, "unknown", false],
  ["a choice gains an option", { body: "choose k: 1..3 where not m(k) done := k == 3 or not m(_)" }, "unknown", false],
  ["a choice keeps its outcome", { body: "choose k: 1..3 where not m(k)" }, "safe", true],
  [
    "there are too many parts to try",
    { guard: "count(k: 1..20 | m(k)) != 19 and m(1) == m(2)", sends: ALL },
    "unknown",
    false,
  ],
])("%s", (_, parts, verdict, holds) => expectVerdicts(model(parts), verdict, holds));

test("what was left for other members does not count towards the parts to try", () => {
  const instance = fromText(`protocol Wide
    message m(k: 1..7) from Writer to Reader reliable
    role Writer { crashes 1 var sent: bool = false action write when not sent { for k: 1..7 { broadcast m(k) } sent := true } }
    role Reader[2] { var done: bool = false action finish when not done and (m(1) or not m(2)) { done := true } }
    eventually finishes(r: Reader): r.done`);
  expectVerdicts(instance, "unsafe", false);
});

test("a max may find a lesser message when the greatest never arrives", () => {
  const instance = fromText(`protocol Greatest
    var turn: 0..2 = 0
    message m(k: 1..2) from Writer reliable
    role Writer[2] { crashes 1 action write when turn < 2 and not m(_) from self { send m(2 - turn) turn := turn + 1 } }
    role Reader { var best: 0..2 = 0 action pick when best == 0 and m(1) { let top = max m(_) by k best := top.k } }
    eventually picks when turn == 2: Reader.best == 2 or exists w: any Writer. crashed(w) and m(1) from w`);
  expectVerdicts(instance, "unknown", true);
});
