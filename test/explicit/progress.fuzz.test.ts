import fc from "fast-check";
import { expect, test } from "vitest";
import { doubtAbout, floodable } from "../../src/analysis/fairness.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { holdsNaively, naiveGraph } from "../../src/semantics/naive-progress.js";
import { replay } from "../../src/workflows/replay.js";
import { runs } from "../support/generator.js";
import { exploreSmall, fromText } from "../support/models.js";
import { PROGRESS_PROTOCOLS } from "../support/progress-writer.js";

const SEARCHES = [{}, { symmetry: false }, { reduce: true }, { reduce: true, symmetry: false }];
const isSmall = (instance, maxStates) => exploreSmall(instance, maxStates).verdict === "safe";

/** Where the lenient and the wary reading of fairness differ, the fast check may leave it open. It may never be wrong. */
function allowedVerdicts(instance) {
  const [graph, [property]] = [naiveGraph(instance, 400), instance.protocol.progress];
  const isOpen = !holdsNaively(instance, graph, property, true) || floodable(instance.protocol);
  if (holdsNaively(instance, graph, property)) return [isOpen ? "unknown" : "safe"];
  return property.kind === "eventually" && doubtAbout(instance.protocol) ? ["unsafe", "unknown"] : ["unsafe"];
}

test.each([
  ["the whole language", SEARCHES, runs(30, 600), []],
  ["cycles", SEARCHES, runs(30, 600), ["loop"]],
  ["leftovers", SEARCHES.slice(0, 2), runs(60, 2000), ["loop", "unknown"]],
])("the fast check agrees with the definitions, on %s", (kind, searches, amount, endings) => {
  const seen = new Set();
  fc.assert(
    fc.property(PROGRESS_PROTOCOLS[kind], ({ text, properties }) => {
      const whole = fromText([text, ...properties].join("\n"));
      fc.pre(isSmall(whole, 400));
      for (const property of properties) {
        const instance = fromText(`${text}\n${property}`);
        const allowed = allowedVerdicts(instance);
        for (const options of searches) {
          const outcome = decide(instance, options);
          expect(allowed, JSON.stringify(options)).toContain(outcome.verdict);
          seen.add(outcome.loopStart ? "loop" : outcome.verdict);
          if (outcome.verdict === "unsafe") expect(replay(instance, outcome).verdict).toBe("unsafe");
        }
      }
    }),
    amount,
  );
  expect([...seen]).toEqual(expect.arrayContaining(["safe", "unsafe", ...endings]));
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
