/** On generated protocols: what an edit says is what it does, and the verdicts of mutants and repairs are the interpreter's. */
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { faultsOf } from "../../src/diagnosis/edits/faults.js";
import { FIXES } from "../../src/diagnosis/edits/fixes.js";
import { Source } from "../../src/diagnosis/edits/source.js";
import { editedFiles, variantOf } from "../../src/diagnosis/edits/variant.js";
import { compile } from "../../src/language/compile.js";
import { parseFile } from "../../src/language/syntax/parse.js";
import { InputError } from "../../src/model/errors.js";
import { actionExpressions, formulasOf, mapChildren } from "../../src/model/expressions.js";
import { Instance } from "../../src/model/instance.js";
import { printExpr } from "../../src/model/print.js";
import { holds, stepsFrom } from "../../src/semantics/interpreter.js";
import { mutate } from "../../src/workflows/diagnosis/mutate.js";
import { repair } from "../../src/workflows/diagnosis/repair.js";
import { WorkerPool } from "../../src/workflows/processes/pool.js";
import { render } from "../support/designs.js";
import { designs, protocols, runs } from "../support/generator.js";
import { fromText, referenceSearch } from "../support/models.js";

const pool = new WorkerPool();
afterAll(() => pool.close());
const options = (seconds) => ({ cores: 1, signal: AbortSignal.timeout(1000 * seconds) });

function compiled(sources) {
  try {
    return compile(sources);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const withoutCalls = (expr) => ({ ...mapChildren(expr, withoutCalls), call: undefined });
const expanded = (expr) => printExpr(withoutCalls(expr));
const judgesOf = ({ invariants, reachables }) => formulasOf(invariants, reachables).map((formula) => expanded(formula));
const rulesOf = ({ actions }) =>
  actions.map((action) => [action.name, ...actionExpressions(action).map((each) => expanded(each))]);

test("every edit parses, changes no property, and means the same in place as in a file that extends", () => {
  let compared = 0;
  const property = fc.property(protocols, (text) => {
    const { protocol } = fromText(text);
    const source = new Source(protocol);
    const edits = [...faultsOf(source), ...FIXES.flatMap((family) => family.edits(source))];
    for (const edit of edits.filter((_, at) => at % Math.ceil(edits.length / 25) === 0)) {
      const variant = variantOf(source, [edit]);
      parseFile(variant);
      const [extended, inPlace] = [
        [...protocol.sources, variant],
        [...editedFiles(source, [edit]).values()].map((changed) => ({ path: "edited", text: changed })),
      ].map(compiled);
      expect(inPlace === undefined, edit.change).toBe(extended === undefined);
      if (!extended) continue;
      expect(judgesOf(extended), edit.change).toEqual(judgesOf(protocol));
      expect(rulesOf(extended), edit.change).toEqual(rulesOf(inPlace));
      compared++;
    }
  });
  fc.assert(property, runs(8, 400));
  expect(compared).toBeGreaterThan(50);
});

/** Commands that nest in any way, and from which only a ghost gains. `v` is a number that they may read. */
const ghostly = (v, depth) => {
  const write = fc.constant(`seen := ${v}`);
  if (depth === 0) return write;
  const name = `v${depth}`;
  const then = (head, value = name) => ghostly(value, depth - 1).map((rest) => `${head} ${rest}`);
  const around = (head, value) => ghostly(value, depth - 1).map((rest) => `${head} { ${rest} }`);
  return fc.oneof(
    write,
    then(`let ${name} = max(${v}, 1)`),
    then(`let ${name} = ${v} + 1`, v),
    then(`choose ${name}: 0..3 where ${name} <= ${v}`),
    then(`let ${name} = max m(${v}) by k`, `${name}.k`),
    then(`let ${name} = any 1 of m(${v})`, `count(${name})`),
    around(`if ${v} > 1 and x < 3`, v),
    around(`for ${name}: 0..3 where ${name} < ${v}`, name),
  );
};

test("no edit reaches into commands that serve only a ghost", () => {
  const property = fc.property(ghostly("x", 3), (commands) => {
    fc.pre(!/for .*any/.test(commands));
    const text = `protocol P ghost var seen: 0..3 = 0 message m(k: 0..3) from R persistent invariant low: seen < 3
      role R[2] { var x: 0..3 = 0 action go when x < 3 { x := x + 1 send m(x) ${commands} } }`;
    const source = new Source(fromText(text).protocol);
    const edits = [...faultsOf(source), ...FIXES.flatMap((family) => family.edits(source))];
    expect(edits.length).toBeGreaterThan(10);
    expect(
      edits.filter((edit) => !variantOf(source, [edit]).text.includes(commands)).map(({ change }) => change),
      commands,
    ).toEqual([]);
  });
  fc.assert(property, runs(60, 1000));
});

const small = (instance) => referenceSearch(instance, 300);

/** Generated invariants mostly fail at once, so these are made from what the protocol is seen to do. */
function tightened(design, isUnsafe) {
  const literals = design.formulas.flatMap((formula) => [`(${formula})`, `not (${formula})`]);
  const formulas = literals.flatMap((one, at) => literals.slice(0, at).map((other) => `not (${one} and ${other})`));
  const loose = fromText(render({ ...design, formulas }, "invariant"));
  const reference = small(loose);
  fc.pre(reference?.rangeErrorAt === Infinity && reference.states.length > 4);
  const depths = loose.protocol.invariants.map(reference.brokenAt);
  const latest = Math.max(...depths.filter(Number.isFinite));
  fc.pre(latest > 0);
  const kept = formulas.filter((_, at) => (isUnsafe ? at === depths.indexOf(latest) : depths[at] === Infinity));
  return render({ ...design, formulas: kept }, "invariant");
}

test("a mutant's verdict is the interpreter's", async () => {
  const verdicts = new Set();
  const property = fc.asyncProperty(designs, async (design) => {
    const text = tightened(design, false);
    const instance = fromText(text);
    const source = new Source(instance.protocol);
    const isCaught = (edit) => {
      const protocol = compiled([...instance.protocol.sources, variantOf(source, [edit])]);
      return protocol && small(new Instance(protocol))?.shortest() < Infinity;
    };
    fc.pre(verdicts.has("unsafe") || faultsOf(source).slice(0, 8).some(isCaught));
    const { variants } = await mutate(pool, instance, { ...options(5), larger: 0, base: "base" });
    for (const [{ verdict, change }, protocol] of variants) {
      const shortest =
        verdict === "unknown" ? undefined : small(new Instance(protocol, instance.parameters))?.shortest();
      if (shortest === undefined) continue;
      expect(verdict, `${change}\n${text}`).toBe(shortest === Infinity ? "safe" : "unsafe");
      verdicts.add(verdict);
    }
  });
  await fc.assert(property, runs(2, 120));
  expect([...verdicts].sort()).toEqual(["safe", "unsafe"]);
});

/** The rules that fire and the `reachable` properties that are met, among some states. */
const possibleIn = (instance, states) =>
  new Set(
    states.flatMap((state) => [
      ...[...stepsFrom(instance, state)].flatMap(({ move, problem }) =>
        move.action.fault || problem ? [] : [move.action.name],
      ),
      ...instance.protocol.reachables.filter((each) => holds(instance, each, state)).map(({ name }) => name),
    ]),
  );

test("a repair is safe in the interpreter, and all that could happen still can", async () => {
  let repaired = 0;
  const property = fc.asyncProperty(designs, async (design) => {
    const text = tightened(design, true);
    const instance = fromText(text);
    const before = small(instance);
    const result = await repair(pool, instance, {
      ...options(4),
      heading: { header: "protocol Repaired", path: "repaired" },
    });
    expect(result.verdict).not.toBe("safe");
    if (result.verdict !== "repaired") return;
    const edited = new Instance(
      compile([...instance.protocol.sources, { path: "repaired", text: result.source }]),
      instance.parameters,
    );
    const after = referenceSearch(edited, 3000);
    if (!after) return;
    const context = `${text}\n${result.source}`;
    expect(after.shortest(), context).toBe(Infinity);
    const still = possibleIn(edited, after.states);
    expect(
      [...possibleIn(instance, before.states)].filter((name) => !still.has(name)),
      context,
    ).toEqual([]);
    repaired++;
  });
  await fc.assert(property, runs(3, 120));
  expect(repaired).toBeGreaterThan(0);
});
