import fc from "fast-check";
import { expect, test } from "vitest";
import { floodable } from "../../src/analysis/fairness.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { holdsNaively, naiveGraph } from "../../src/semantics/naive-progress.js";
import { replay } from "../../src/workflows/replay.js";
import { runs } from "../support/generator.js";
import { exploreSmall, fromText } from "../support/models.js";
import { PROGRESS_PROTOCOLS } from "../support/progress-writer.js";

const SEARCHES = [{}, { symmetry: false }, { reduce: true }, { reduce: true, symmetry: false }];
const isSmall = (instance, maxStates) => exploreSmall(instance, maxStates).verdict === "safe";

function expectSame(instance, expected, searches, seen) {
  for (const options of searches) {
    const outcome = decide(instance, options);
    expect(outcome.verdict, JSON.stringify(options)).toBe(expected);
    seen.add(outcome.loopStart ? "loop" : outcome.verdict);
    if (expected === "unsafe") expect(replay(instance, outcome).verdict).toBe("unsafe");
  }
}

test.each(["the whole language", "cycles"])("the fast check agrees with the definitions, on %s", (kind) => {
  const seen = new Set();
  fc.assert(
    fc.property(PROGRESS_PROTOCOLS[kind], ({ text, properties }) => {
      const whole = fromText([text, ...properties].join("\n"));
      fc.pre(isSmall(whole, 400));
      for (const property of properties) {
        const instance = fromText(`${text}\n${property}`);
        const graph = naiveGraph(instance, 400);
        const holds = (doubt) => holdsNaively(instance, graph, instance.protocol.progress[0], doubt);
        expectSame(
          instance,
          !holds("trust") ? "unsafe" : holds("distrust") && !floodable(instance.protocol) ? "safe" : "unknown",
          SEARCHES,
          seen,
        );
      }
    }),
    runs(30, 600),
  );
  expect([...seen]).toEqual(expect.arrayContaining(["safe", "unsafe", ...(kind === "cycles" ? ["loop"] : [])]));
});

test("the reduced search for a stuck state agrees with the whole graph, on protocols with rounds", () => {
  const seen = new Set();
  fc.assert(
    fc.property(PROGRESS_PROTOCOLS.rounds, ({ text, properties }) => {
      fc.pre(isSmall(fromText(text), 10_000));
      for (const property of properties) {
        const instance = fromText(`${text}\n${property}`);
        const [whole, reduced] = [decide(instance, { symmetry: false }), decide(instance, { reduce: true })];
        expect([reduced.verdict, reduced.progress]).toEqual([whole.verdict, whole.progress]);
        if (reduced.reductions) seen.add(reduced.verdict);
      }
    }),
    runs(30, 800),
  );
  expect(seen).toEqual(new Set(["safe", "unsafe"]));
});
