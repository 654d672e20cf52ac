/** Generated protocols with a disk, against twins whose restarts are rules. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { eventsLog } from "../src/conformance/logs/sources.js";
import { conform } from "../src/conformance/validation/conform.js";
import { explore } from "../src/explicit/explore.js";
import { decide } from "../src/explicit/liveness/decide.js";
import { search } from "../src/explicit/search/search.js";
import { messagesOf } from "../src/model/expressions.js";
import { Instance } from "../src/model/instance.js";
import { seededRandom } from "../src/model/random.js";
import { plain } from "../src/model/trace.js";
import { wholeType } from "../src/model/types.js";
import { describeSteps, wholeValue } from "../src/semantics/describe.js";
import { initialState } from "../src/semantics/interpreter.js";
import { randomExecution } from "../src/semantics/random-execution.js";
import { toValue } from "../src/semantics/spelling.js";
import { loadZ3 } from "../src/smt/z3/session.js";
import { bmc } from "../src/symbolic/bmc/bmc.js";
import { compareStateSet } from "../src/symbolic/bmc/state-set.js";
import { prove } from "../src/symbolic/induction/prove.js";
import { runTlc } from "../src/workflows/cross-check/tlc.js";
import { denying } from "./support/denials.js";
import { diskDesigns } from "./support/disk-writer.js";
import { runs } from "./support/generator.js";
import { exploreSmall, fromText, keyOf, referenceSearch, variablesNamed } from "./support/models.js";
import { hasTlc } from "./support/tools.js";

beforeAll(loadZ3);

function onDesigns(options, limit, compare) {
  const property = fc.asyncProperty(diskDesigns, fc.noBias(fc.nat()), async (design, dice) => {
    const instance = fromText(design.text);
    const { verdict, states } = exploreSmall(instance, limit);
    fc.pre(verdict === "safe" && states > 8);
    await compare({ ...design, instance }, dice);
  });
  return fc.assert(property, options);
}

function allStates(instance) {
  const found = search(instance, { maxBytes: 1 << 28, invariants: undefined, symmetry: false });
  return Array.from({ length: found.store.size }, (_, index) => found.state(index));
}

/** What a property could see of the states, with the number of restarts. */
function sights(instance, names) {
  const tables = [...variablesNamed(instance, names), ...messagesOf(instance.protocol)];
  return [...new Set(allStates(instance).map((state) => keyOf(tables.map(({ id }) => state[id]))))].sort();
}

test("a restart gives back just the values that it does in the twin", () =>
  onDesigns(runs(25, 5000), 600, ({ instance, twin, shown }) => {
    const byHand = fromText(twin);
    fc.pre(exploreSmall(byHand, 6000).verdict === "safe");
    expect(sights(instance, [...shown, "(restarts)"])).toEqual(sights(byHand, [...shown, "used"]));
  }));

test("the reduced searches miss no state", () =>
  onDesigns(runs(10, 2000), 500, ({ instance, shown }, dice) => {
    const states = allStates(instance);
    const invariants = [
      denying(instance, states.at(-1 - (dice % Math.ceil(states.length / 2))), variablesNamed(instance, shown)),
    ];
    for (const method of ["packed", "saturated"]) {
      expect(explore(instance, { reduce: true, method, invariants }).verdict, method).toBe("unsafe");
      expect(explore(instance, { reduce: true, method, fullAudit: true }).verdict, method).toBe("safe");
    }
  }));

test("explore and bmc reach the interpreter's states, and induction proves nothing false", () =>
  onDesigns(runs(4, 400), 150, ({ instance, shown }) => {
    const { states, depth } = referenceSearch(instance);
    expect(allStates(instance).map(keyOf).sort()).toEqual(states.map(keyOf).sort());
    expect(compareStateSet(instance, states, depth)).toBeUndefined();
    const invariants = [denying(instance, states.at(-1), variablesNamed(instance, shown))];
    expect(bmc(instance, { invariants }).verdict).toBe("unsafe");
    const denied = new Instance({ ...instance.protocol, invariants }, instance.parameters);
    expect(prove(denied, { lemmas: [], k: 2, quick: true }).verdict).not.toBe("safe");
  }));

test("recovery is judged as in the twin", () =>
  onDesigns(runs(4, 600), 400, ({ text, twin }, dice) => {
    fc.pre(!text.includes("on restart") && exploreSmall(fromText(twin), 3000).verdict === "safe");
    // The twin's restarts are no faults, so the property waits until they are used up.
    const goal = ["n.d", "not n.d", "n.v", "ping(true)"][dice % 4];
    const property = `recoverable again(n: Node) when used == ${/restarts (\d)/.exec(text)[1]}: ${goal}`;
    const counting = `${text.replace("var d:", "on restart { used := used + 1 } var d:")} var used: 0..2 = 0`;
    const verdictOf = (protocol) => decide(fromText(`${protocol} ${property}`), { reduce: true }).verdict;
    expect(verdictOf(counting)).toBe(verdictOf(twin));
  }));

test("the log of an execution conforms, though it does not say where a restart came", () =>
  onDesigns(runs(10, 1000), 1500, async ({ instance, shown }, dice) => {
    const [start, run] = [initialState(instance), []];
    for (const step of randomExecution(instance, start, seededRandom(dice))) if (run.push(step) === 12) break;
    const lines = describeSteps(instance, start, run).flatMap(({ actor, action, fault, arguments: given }, at) => {
      if (actor === "network") return [];
      const logged = (each) => toValue(wholeType(each), wholeValue(instance, run[at].state, each, [given.self]));
      const state = Object.fromEntries(variablesNamed(instance, shown).map((each) => [each.name, logged(each)]));
      return [plain({ actor, state, ...(fault ? { action: "restart" } : { action, arguments: given }) })];
    });
    fc.pre(lines.length > 0);
    expect((await conform(instance, { logs: [eventsLog("log", lines)] })).outcome.verdict).toBe("conforms");
  }));

test.skipIf(!hasTlc())("TLC counts the same states in the export", () =>
  onDesigns(runs(3, 60), 1000, async ({ instance, text }) => {
    // TLC works out a name anew at each use, which makes a long rule take minutes.
    fc.pre(text.length < 800);
    const { verdict, states } = await runTlc(instance, AbortSignal.timeout(16000));
    expect([verdict, states]).toEqual(["safe", exploreSmall(instance).states]);
  }),
);
