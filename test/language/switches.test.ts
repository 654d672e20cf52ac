/** Parameters that are true or false, or an enum's value. */
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { scaleParameters } from "../../src/analysis/scales.js";
import { smallInstance } from "../../src/analysis/small-instance.js";
import { resized } from "../../src/analysis/thresholds.js";
import { parseParameters } from "../../src/cli/settings.js";
import { explore } from "../../src/explicit/explore.js";
import { toItf } from "../../src/export/itf.js";
import { toPromela } from "../../src/export/promela.js";
import { parseTrace } from "../../src/export/saved-trace.js";
import { toTla } from "../../src/export/tla/module.js";
import { check, load } from "../../src/index.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { withoutDeadBranches } from "../../src/transforms/dead-branches.js";
import { replay, replayInstance } from "../../src/workflows/replay.js";
import { expandGrid } from "../../src/workflows/sweep/ranges.js";
import { meetsConditions } from "../../src/workflows/sweep/run.js";
import { fitCondition } from "../../src/workflows/sweep/summary.js";
import { folderWith, quorate } from "../support/cli.js";
import { fromText } from "../support/models.js";
import { expectTwins } from "../support/twins.js";

beforeAll(loadZ3);

const counter = (switches, isCareful, isLax) => `protocol Counter
param nodes = 2
${switches}
sort Spare[if ${isCareful} then 2 else 3]
role Node[nodes] {
  var n: 0..2 = 0
  action go when n < 2 { if ${isCareful} { n := 1 } else { n := n + 1 } }
}
invariant low: forall x: Node. x.n < 2 or ${isLax}
`;
const SWITCHED = counter(
  "enum Mode {strict, lax, wild}  param fixed = false  param mode = strict  param careful = fixed and mode != wild",
  "careful",
  "mode == lax",
);
const NUMBERED = counter("param fixed = 0  param mode = 0", "fixed == 1 and mode != 2", "mode == 1");

test.each([
  [false, "strict", 2],
  [false, "lax", Infinity],
  [true, "strict", Infinity],
  [true, "wild", 2],
])("fixed=%s mode=%s means what numbers do", (fixed, mode, shortest) => {
  const twin = fromText(NUMBERED, { fixed: Number(fixed), mode: ["strict", "lax", "wild"].indexOf(mode) });
  expect(expectTwins(fromText(SWITCHED, { fixed, mode }), twin)).toBe(shortest);
});

test.each([
  ["fixed=2", "fixed=2: fixed is true or false"],
  ["fixed=1", "fixed=1: fixed is true or false"],
  ["nodes=true", "nodes=true: a parameter is a whole number"],
  ["mode=other", "mode=other: mode is strict, lax or wild"],
  ["fixed=false,true", 'only "quorate sweep" takes ranges and lists'],
])("%s is refused", (setting, problem) => {
  expect(() => parseParameters(fromText(SWITCHED).protocol, [setting])).toThrow(problem);
});

test.each([
  ["param p = true  sort S[p]", /:1:35: .*expected a number, but this is bool/],
  ["param p = true  param q = p + 1", /expected a number, but this is bool/],
  ["sort S[2]  param p = S(1)", /expected a number, true, false or a value of an enum, but this is S/],
  ["var x: bool = true  param p = x", /may depend on parameters only/],
  ["param p = not p", /defined in terms of itself/],
])("%s is a mistake", (text, problem) => {
  expect(() => fromText(`protocol T ${text}`)).toThrow(problem);
});

test("the library takes and gives switches as JSON has them", async () => {
  const model = { source: SWITCHED };
  expect(await check(model, { parameters: { fixed: true } })).toMatchObject({
    verdict: "safe",
    parameters: { nodes: 2, fixed: true, mode: "strict", careful: true },
  });
  expect(() => load(model, { parameters: { fixed: "true" } })).toThrow('fixed="true": fixed is true or false');
  expect(() => load(model, { parameters: { mode: 1 } })).toThrow("mode is strict, lax or wild");
});

test("a saved trace keeps its switches, and a replay can change them", () => {
  const given = { fixed: true, mode: "wild" };
  const instance = fromText(SWITCHED, given);
  const saved = parseTrace(toItf(instance, explore(instance), given), "trace.json");
  const verdictWith = (overrides) => replay(replayInstance(instance.protocol, saved, overrides), saved).verdict;
  expect([verdictWith({}), verdictWith({ mode: "lax" })]).toEqual(["unsafe", "not-reproduced"]);
});

test("a switch is no size, and the instances that stand in for one keep it", () => {
  const instance = fromText(SWITCHED, { nodes: 9, fixed: true });
  expect(scaleParameters(instance.protocol)).toEqual(["nodes"]);
  for (const small of [smallInstance(instance), resized(instance, () => 3)])
    expect(small.parameters).toEqual({ nodes: 3, fixed: true, mode: "strict", careful: true });
});

test("the branch that a switch rules out is cut", () => {
  const [go] = withoutDeadBranches(fromText(SWITCHED)).protocol.actions;
  expect(go.body.map(({ kind }) => kind)).toEqual(["check", "assign"]);
});

test.each([
  [{ fixed: true }, "fixed = true and mode = strict and careful = true"],
  [{ mode: "lax" }, "fixed = false and mode = lax and careful = false"],
  [{ fixed: false }, undefined],
  [{ fixed: true, mode: "wild" }, undefined],
])("an all-sizes proof at %j is about those values", (given, where) => {
  expect(proveAllSizes(fromText(SWITCHED, given), { lemmas: [] })).toMatchObject(
    where ? { verdict: "safe", explanation: `safe for all sizes where ${where}` } : { verdict: "unknown" },
  );
});

test("a sweep applies a proof to no other value of a switch", () => {
  const { proof } = proveAllSizes(fromText(SWITCHED, { fixed: true }), { lemmas: [] });
  const covers = (fixed) => meetsConditions(fromText(SWITCHED, { fixed, nodes: 9 }), proof.conditions);
  expect([covers(true), covers(false)]).toEqual([true, false]);
});

test("the exports give each switch its number", () => {
  const instance = fromText(SWITCHED, { fixed: true, mode: "wild" });
  expect(toTla(instance).config).toContain("CONSTANT fixed = 1 \\* true\nCONSTANT mode = 3 \\* wild");
  expect(toPromela(instance)).toMatch(/#define \w*mode 3/);
});

test("a sweep takes lists of values, and its bounds may test a switch", () => {
  const { protocol } = fromText(SWITCHED);
  const grid = (settings) => expandGrid(protocol, Object.entries(settings)).instances;
  expect(
    grid({ nodes: "1..(if fixed then 2 else 1)", fixed: "false,true" }).map(({ parameters }) => [
      parameters.fixed,
      parameters.nodes,
    ]),
  ).toEqual([
    [false, 1],
    [true, 1],
    [true, 2],
  ]);
  expect(() => grid({ fixed: "false..true" })).toThrow('a switch takes a list, such as "false,true"');
  expect(() => grid({ nodes: "1..fixed" })).toThrow("write a number");
});

test.each([
  [({ n }) => n > 1, "n > 1"],
  [({ fixed }) => !fixed, "not fixed"],
  [({ fixed, mode, n }) => fixed && mode === "lax" && n > 2, "fixed and mode == lax and n > 2"],
  [({ fixed, mode }) => fixed || mode === "lax", undefined],
])("a sweep's condition names switches, and never adds them up (%#)", (isSafe, condition) => {
  const points = [false, true].flatMap((fixed) =>
    ["strict", "lax"].flatMap((mode) => [1, 2, 3].map((n) => ({ fixed, mode, n }))),
  );
  const results = points.map((parameters) => ({ parameters, verdict: isSafe(parameters) ? "safe" : "unsafe" }));
  expect(fitCondition(results, ["fixed", "mode", "n"])).toBe(condition);
});

test("a sweep's file holds switches, and is read back", () => {
  const cwd = folderWith({ "counter.qrt": SWITCHED });
  const sweep = "sweep counter.qrt fixed=false,true";
  quorate(`${sweep} --out results.jsonl`, { cwd });
  const { stdout } = quorate([...sweep.split(" "), "--merge", join(cwd, "results.jsonl")], { cwd });
  expect(stdout).toMatch(/false +unsafe\n +true +safe\n\nSafe exactly when fixed\b/);
});
