/** Generated protocols over connections, against twins whose links are lists and whose faults are rules. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { symmetricSorts } from "../src/analysis/symmetry.js";
import { eventsLog } from "../src/conformance/logs/sources.js";
import { conform } from "../src/conformance/validation/conform.js";
import { explore } from "../src/explicit/explore.js";
import { falsify } from "../src/explicit/guided/falsify.js";
import { decide } from "../src/explicit/liveness/decide.js";
import { search } from "../src/explicit/search/search.js";
import { variablesOf } from "../src/model/expressions.js";
import { seededRandom } from "../src/model/random.js";
import { describeSteps } from "../src/semantics/describe.js";
import { initialState } from "../src/semantics/interpreter.js";
import { holdsNaively, naiveGraph } from "../src/semantics/naive-progress.js";
import { randomExecution } from "../src/semantics/random-execution.js";
import { loadZ3 } from "../src/smt/z3/session.js";
import { bmc } from "../src/symbolic/bmc/bmc.js";
import { compareStateSet } from "../src/symbolic/bmc/state-set.js";
import { induct } from "../src/symbolic/induction/induction.js";
import { runTlc } from "../src/workflows/cross-check/tlc.js";
import { replay } from "../src/workflows/replay.js";
import { runs } from "./support/generator.js";
import { linkDesigns } from "./support/link-writer.js";
import { countOrbits, exploreSmall, fromText, keyOf, lengthOf, referenceSearch } from "./support/models.js";
import { shippedProtocols } from "./support/shipped-writer.js";
import { hasTlc } from "./support/tools.js";

const IS_LONG = Boolean(process.env.QUORATE_FUZZ);

beforeAll(loadZ3);

function onDesigns(options, limit, compare) {
  const property = fc.asyncProperty(linkDesigns, async (design) => {
    const { verdict, states } = exploreSmall(fromText(design.text), limit);
    fc.pre(verdict === "safe" && states > 10);
    await compare(design);
  });
  return fc.assert(property, options);
}

const allStates = (instance, symmetry = false) => {
  const found = search(instance, { maxBytes: 1 << 26, invariants: undefined, symmetry });
  return Array.from({ length: found.store.size }, (_, index) => found.state(index));
};

/** For each state, what the processes hold. */
function processStates(instance) {
  const own = variablesOf(instance.protocol).filter(({ role, tracks }) => role && tracks !== "restart");
  return allStates(instance)
    .map((state) => own.map(({ id }) => state[id].join()).join("|"))
    .sort();
}

test("the states are those of the twin, and so are the verdicts of each search", async () => {
  const verdicts = new Set();
  await onDesigns(runs(12, 100), 400, ({ text, twin, invariants }) => {
    expect(processStates(fromText(text))).toEqual(processStates(fromText(twin)));
    for (const invariant of invariants) {
      const [instance, expected] = [fromText(text + invariant), exploreSmall(fromText(twin + invariant))];
      expect(lengthOf(explore(instance))).toBe(lengthOf(expected));
      for (const method of ["packed", "saturated"])
        expect(explore(instance, { reduce: true, method, fullAudit: IS_LONG }).verdict, method).toBe(expected.verdict);
      const { outcome } = falsify(instance, { seed: 1, maxStates: 5000 });
      expect(outcome.verdict === "unsafe").toBe(expected.verdict === "unsafe");
      if (outcome.verdict === "unsafe") expect(replay(instance, outcome).verdict).toBe("unsafe");
      verdicts.add(expected.verdict);
    }
  });
  expect(verdicts).toEqual(new Set(["safe", "unsafe"]));
});

test("explore reaches the interpreter's states, and one of each orbit with every role symmetric", () =>
  onDesigns(runs(10, 300), 400, ({ text }) => {
    const instance = fromText(text);
    const { states } = referenceSearch(instance);
    expect(allStates(instance).map(keyOf).sort()).toEqual(states.map(keyOf).sort());
    expect(symmetricSorts(instance.protocol, [])).toEqual(instance.protocol.sorts);
    expect(allStates(instance, true).length).toBe(countOrbits(instance, states));
  }));

test("bmc reaches the interpreter's states and finds the twin's violations, and induction proves nothing false", () =>
  onDesigns(runs(4, 80), 150, ({ text, twin, invariants }) => {
    const whole = fromText(text);
    const { states, depth } = referenceSearch(whole);
    expect(compareStateSet(whole, states, depth)).toBeUndefined();
    for (const invariant of invariants) {
      const [instance, shortest] = [fromText(text + invariant), lengthOf(exploreSmall(fromText(twin + invariant)))];
      expect(lengthOf(bmc(instance, { depth: Math.min(shortest, depth + 1) }))).toBe(shortest);
      if (shortest < Infinity) expect(induct(instance, [], 1, true).failures.size).toBeGreaterThan(0);
    }
  }));

test("progress has the twin's verdict, by the fast check and by the definitions", async () => {
  const verdicts = new Set();
  await onDesigns(runs(8, 200), 200, ({ text, twin, progress }) => {
    for (const property of progress) {
      const [instance, { verdict }] = [fromText(text + property), decide(fromText(twin + property))];
      for (const options of [{}, { reduce: true, symmetry: false }])
        expect(decide(instance, options).verdict).toBe(verdict);
      expect(holdsNaively(instance, naiveGraph(instance, Infinity), instance.protocol.progress[0])).toBe(
        verdict === "safe",
      );
      verdicts.add(verdict);
    }
  });
  expect(verdicts).toEqual(new Set(["safe", "unsafe"]));
});

test("the log of an execution conforms, with its faults or without", () =>
  onDesigns(runs(10, 400), 3000, async ({ text }) => {
    const instance = fromText(text);
    const [start, run] = [initialState(instance), []];
    for (const step of randomExecution(instance, start, seededRandom(text.length))) if (run.push(step) === 12) break;
    const steps = describeSteps(instance, start, run);
    for (const logged of [steps, steps.filter(({ fault }) => !fault)]) {
      const lines = logged.map(({ actor, action, arguments: given }) => ({ actor, action, arguments: given }));
      if (lines.length > 0)
        expect((await conform(instance, { logs: [eventsLog("log", lines)] })).outcome.verdict).toBe("conforms");
    }
  }));

/** Moves the channels that the dice pick onto a connection, or gives them a capacity per link. */
function rewired(text, dice) {
  const options = [undefined, "over wire capacity 1 per link", "over wire capacity 2", "reliable capacity 1 per link"];
  let at = 0;
  const moved = text.replace(/^(message \w+\(.*\) from Node to Node) .*$/gm, (line, head) => {
    const option = options[(dice >> (2 * at++)) & 3];
    return option ? `${head} ${option}` : line;
  });
  const reacting = moved.includes("over wire") && dice & 64 ? "on reset wire from p { heard := heard - {p} }" : "";
  return `${moved.replace(/^role Node.*$/m, `$& ${reacting}`)}connection wire resets ${(dice >> 7) & 1}\n`;
}

test("the reductions keep each verdict where rounds, sets of messages and connections meet", () => {
  const applied = new Set();
  const property = fc.property(shippedProtocols, fc.noBias(fc.nat(255)), (text, dice) => {
    const instance = fromText(rewired(text, dice), {}, { forProof: true });
    const withOnly = (invariants, options) => explore(instance, { invariants, maxStates: 20_000, ...options });
    fc.pre(withOnly([]).verdict === "safe");
    for (const lemma of instance.lemmas.slice(0, IS_LONG ? undefined : 1)) {
      const { verdict } = withOnly([lemma]);
      for (const method of ["packed", "saturated"]) {
        const reduced = withOnly([lemma], { reduce: true, method, maxStates: Infinity });
        expect(reduced.verdict, `${lemma.name}, ${method}`).toBe(verdict);
        for (const name of reduced.reductions ?? []) applied.add(name);
      }
    }
  });
  fc.assert(property, runs(4, 40));
  expect(applied.size).toBeGreaterThan(0);
});

test.skipIf(!hasTlc())("TLC counts the same states in the export, and agrees on progress", () =>
  onDesigns(runs(2, 25), 1000, async ({ text, progress: [property = ""] }) => {
    const instance = fromText(text + property);
    const { verdict, states } = await runTlc(instance, AbortSignal.timeout(120_000));
    expect([verdict, states]).toEqual([decide(instance).verdict, exploreSmall(instance).states]);
  }),
);
