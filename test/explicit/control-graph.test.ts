import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { recoveryOf } from "../../src/transforms/reductions/recovery.js";
import { reducedByControls } from "../../src/transforms/reductions/reduce.js";
import { exploreByControls } from "../support/clearing.js";
import { fromText } from "../support/models.js";
import { SHARED_NEAR_MISSES } from "../support/shared-near-misses.js";

const BOTH = ["round order", "dead variables"];

test.each(Object.entries(SHARED_NEAR_MISSES))("the search finds the violation with %s", (_, text) => {
  const instance = fromText(text);
  expect((exploreByControls(instance) ?? explore(instance)).verdict).toBe("unsafe");
});

test("a variable that starts with any value keeps what is copied to it, though nothing reads it", () => {
  const instance = fromText(`protocol T
    var source: 0..1 = 0
    var free: 0..1 = any
    var phase: 0..2 = 0
    role A {
      action one when phase == 0 { source := 1  phase := 1 }
      action two when phase == 1 { free := source  phase := 2 }
    }
    invariant p: phase <= 2`);
  expect(exploreByControls(instance, { fullAudit: true })).toMatchObject({
    verdict: "safe",
    reductions: ["dead variables"],
  });
});

/** A writer whose term is over never reads its buffer again. */
const writers = (length) =>
  fromText(`protocol T
    var promised: 0..3 = 0
    var isWritten: bool = false
    role Writer[2] {
      var term: 0..3 = 0
      var buffer: list[${length}] of bool = []
      action elect when promised < 3 { promised := promised + 1  term := promised  buffer := [] }
      action write(item: bool) when term > 0 and length(buffer) < ${length} { buffer := append(buffer, item) }
      action flush when term == promised and buffer == [true] { isWritten := true }
    }
    reachable written: isWritten`);

test("a search that grows large starts again by the control graph, and a small one does not", () => {
  const [small, large] = [3, 9].map((length) => explore(writers(length), { reduce: true }));
  expect(small.reductions).not.toContain("dead variables");
  expect(large).toMatchObject({ verdict: "safe", reductions: BOTH, reachable: { written: true } });
  // The initial state, and in each term every buffer with both values of `isWritten`.
  expect(large.states).toBeLessThanOrEqual(1 + 3 * 2 ** 10 * 2);
});

test("it goes back to what it had if the control graph saves too little", () => {
  // All that is dead is `note`, in a few states.
  const instance = fromText(`protocol T
    var isOpen: bool = true
    var note: bool = false
    var items: list[17] of bool = []
    role A {
      action add(item: bool) when isOpen and length(items) < 17 { items := append(items, item) }
      action close(last: bool) when isOpen and items == [] { isOpen := false  note := last }
    }`);
  expect(exploreByControls(instance, { maxStates: 1 }).reductions).toEqual(["dead variables"]);
  expect(explore(instance, { reduce: true })).toMatchObject({ verdict: "safe", reductions: [], states: 2 ** 18 + 1 });
});

test("the searches for progress do without the control graph", () => {
  const instance = fromText(`${SHARED_NEAR_MISSES["a cell that is copied to a live one"]}  recoverable q: phase == 2`);
  const { question } = recoveryOf(instance, instance.protocol.progress[0]).reductions;
  expect(reducedByControls({ ...question, kind: "safety" })).toBeDefined();
  expect(reducedByControls(question)).toBeUndefined();
});
