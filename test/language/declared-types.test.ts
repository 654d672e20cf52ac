/** A value is held to its declared type wherever it is stored or sent, whatever type the term that made it has. */
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { LimitError } from "../../src/model/errors.js";
import { canOverflow, integer, subexpressions } from "../../src/model/expressions.js";
import { Instance } from "../../src/model/instance.js";
import { spanOf } from "../../src/model/types.js";
import { holds, initialState, stepsFrom } from "../../src/semantics/interpreter.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { json } from "../support/cli.js";
import { fromText, referenceSearch } from "../support/models.js";

beforeAll(loadZ3);

const cwd = "test/fixtures/faults";
const textOf = (name) => readFileSync(`${cwd}/${name}.qrt`, "utf8");
const protocol = (text, parameters) =>
  fromText(`protocol P param n = 2 sort Value[2] record Key(a: 0..1, b: bool) ${text}`, parameters);
const firstSteps = (instance) => [...stepsFrom(instance, initialState(instance))];

describe("a key that a map lacks", () => {
  test.each(["narrow-map", "declared-key"])("%s overflows in every engine, and has no proof for all sizes", (name) => {
    const instance = fromText(textOf(name));
    for (const outcome of [explore(instance), bmc(instance), prove(instance, { lemmas: [] })])
      expect(outcome).toMatchObject({ verdict: "unsafe", property: "no-overflow", trace: [{ action: "L.go" }] });
    expect(proveAllSizes(instance, { lemmas: [], quick: true }).verdict).toBe("unknown");
    for (const command of [`check ${name}.qrt`, `prove ${name}.qrt --all-sizes`])
      expect(json(command, { cwd })).toMatchObject({ verdict: "unsafe", property: "no-overflow" });
  });

  test.each([
    ["m := if x == x then map(k: 0..1 | x) else m", "m is none"],
    ["let y = get(Key(2, true)); x := y", "x is none"],
    ["send note(get(Key(2, true)))", "the v of note is none"],
    ["seen[get(Key(2, true))] := true", "the key of seen is none"],
    ["x := m[3] ?? get(Key(2, true))", "x is none"],
  ])("%s fails a check", (command, problem) => {
    const instance = protocol(`message note(v: Value) role L {
      var m: map 0..2 to Value = Value(1)  var keyed: map Key to Value = Value(1)
      var x: Value = Value(1)  var seen: set of Value
      def get(k: Key) = keyed[k]
      action go { ${command} } }`);
    expect(firstSteps(instance).map((step) => step.problem)).toEqual([expect.stringContaining(problem)]);
  });

  test("a value that cannot be none needs no check", () => {
    const { actions } = protocol(`ordered sort Round[n] role L {
      var r: Round = first(Round)  var maybe: Round?  var m: map Round to Round = first(Round)
      action go(v: Value) { r := maybe ?? last(Round); r := cycle(Round, 5); r := Round(v); r := m[r]; m := first(Round) } }`).protocol;
    expect(actions.map(canOverflow)).toEqual([false]);
  });

  test.each([
    "map 0..n to Value = map(k: 0..1 | Value(1))",
    "list[2] of map 0..n to Value = [map(k: 0..n | Value(1)), map(k: 0..1 | Value(1))]",
    "map 0..n to Value = if n > 1 then map(k: 0..1 | Value(1)) else map(k: 0..n | Value(1))",
  ])("%s is refused exactly where it lacks an entry", (declaration) => {
    expect(() => protocol(`var v: ${declaration}`, { n: 2 })).toThrow("v starts outside its range");
    expect(explore(protocol(`var v: ${declaration}`, { n: 1 })).verdict).toBe("safe");
  });
});

describe("the bounds of a name", () => {
  test("past the limit on copies, a name that ranges up to them gives no verdict", () => {
    const instance = fromText(textOf("many-copies"));
    expect(explore(instance).verdict).toBe("unknown");
    for (const run of [bmc, referenceSearch, (each) => prove(each, { lemmas: [] })])
      expect(() => run(instance)).toThrow(
        new LimitError("a m message can have more than 255 copies: give it a capacity"),
      );
  });

  test.each([
    ["at the limit", textOf("many-copies").replace("256", "255")],
    ["with a capacity", textOf("many-copies").replace("message m", "$& capacity 300")],
    ["if the copies are only compared", textOf("many-copies").replace(/exists.*== n/, "copies(m) == n")],
  ])("%s, the violation is found", (_, text) => {
    expect(bmc(fromText(text)).trace.map(({ action }) => action)).toEqual(["L.go", "L.look"]);
  });

  test("a count over several names may reach the product of their ranges", () => {
    const instance = protocol("invariant i: count(a: 1..500, b: 1..500 | a > 0) > 0");
    const count = subexpressions(instance.protocol.invariants[0].formula).find(({ kind }) => kind === "count");
    expect(instance.range(spanOf(count))).toEqual({ low: 0, high: 250_000 });
  });

  test.each([
    "exists x in (if n < 0 then [{}] else [{0}]) + [{1}]. 0 in x and exists y in x. y == 0",
    "count({(1, if n < 0 then {} else {0}), (2, {1})}) == 2",
  ])("an empty set takes nothing from the range of another: %s", (formula) => {
    const instance = protocol(`invariant i: ${formula}`);
    expect(holds(instance, instance.protocol.invariants[0], initialState(instance))).toBe(true);
  });
});

describe("the interpreter, where a check is missing", () => {
  test.each([
    ["x := 3", "L.go gives L.x the value 3, which is outside 0..n"],
    ["m[3] := true", "L.go gives the key of L.m the value 3, which is outside 0..n"],
    ["l := [1, 1]", "L.go gives L.l the value [1, 1], which is outside list[1] of 0..n"],
    ["send note(next(last(Round)))", "L.go gives the r of note the value none, which is outside Round"],
  ])("throws at %s", (command, message) => {
    const checked = protocol(`ordered sort Round[2] message note(r: Round)
      role L { var x: 0..n = 0  var m: set of 0..n  var l: list[1] of 0..n  action go { ${command} } }`).protocol;
    const actions = checked.actions.map((each) => ({
      ...each,
      body: each.body.filter(({ kind }) => kind !== "check"),
    }));
    expect(() => firstSteps(new Instance({ ...checked, actions }))).toThrow(message);
  });

  test("throws at an initial value", () => {
    const instance = protocol("var x: 0..n = 0");
    const tables = instance.protocol.tables.map((table) => ({ ...table, initial: integer(3) }));
    instance.protocol = { ...instance.protocol, tables };
    expect(() => initialState(instance)).toThrow("the initial state gives x the value 3, which is outside 0..n");
  });
});

describe('"to" and "from" after an amount', () => {
  test("range-to is safe", () => {
    expect(explore(fromText(textOf("range-to"))).verdict).toBe("safe");
  });

  test.each([
    "map 0..n + n to 0..n",
    "map 0..max(n, 1) to map 1..n to (bool, bool)",
    "map set of 0..n to {on, off}",
    "map 0..if n > 1 then 1 else n to bool",
  ])("%s is a map", (type) => {
    const [message] = protocol(`message m(field: ${type})`).protocol.tables;
    expect(message.keys[0].type.kind).toBe("map");
  });

  test.each(["capacity n from A to B", "from A duplicated up to n to B"])("%s names both ends", (options) => {
    const [message] = protocol(`message m ${options} role A[2] {} role B[2] {}`).protocol.tables;
    expect([message.from.name, message.to.name]).toEqual(["A", "B"]);
  });

  test("inside brackets, they still belong to a pattern", () => {
    const instance = protocol("message m to B role B {} def two(b: bool) = 2  var x: 0..two(m to B) = 0");
    expect(instance.range(instance.protocol.tables[0].type)).toEqual({ low: 0, high: 2 });
  });
});

test("definitions that double one another are lowered once each", () => {
  const definitions = Array.from({ length: 16 }, (_, at) => `def d${at + 1} = d${at} and d${at}`);
  const { invariants } = protocol(
    `var x: 0..3 = 0 def d0 = x < 5 ${definitions.join("\n")} invariant ok: d16`,
  ).protocol;
  expect(subexpressions(invariants[0].formula).length).toBeLessThan(2000);
});

test.each([
  ["map R to map 1..2 to R", "map(r: R | map(k: 1..n | r))"],
  ["map 1..2 to R", "map(r: R | (map(k: 1..n | r), 0))[R(1)][1]"],
  ["map 1..2 to R", "map(r: R | map(k: 1..n | r))[R(1)]"],
])("a %s may start as %s exactly where the inner keys are all there", (type, initial) => {
  const text = `protocol T param n = 2 sort R[2] var x: ${type} = ${initial} role L { action go { x := x } }`;
  expect(explore(fromText(text)).verdict).toBe("safe");
  expect(() => fromText(text, { n: 1 })).toThrow("x starts outside its range");
});
