/** What only lemmas read is no part of a protocol. A proof adds it, and does without it where it must. */
import { beforeAll, describe, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { allLemmas } from "../../src/transforms/auxiliaries.js";
import { builtin, fromFiles, fromText } from "../support/models.js";
import { PROVERS } from "../support/provers.js";

beforeAll(loadZ3);

const statuses = ({ proof }) =>
  Object.fromEntries(proof.properties.map(({ name, status, unsupported }) => [name, unsupported ?? status]));

/** `ok` is inductive only with `order`, which needs the ghost `seen`. */
const ordered = (declarations, writes = "") => `protocol T param n = 3
  ghost var seen: bool = false
  role L { var a: bool = false  var b: bool = false  var c: bool = false
    action one { a := true  seen := true  ${writes} }  action two when a { b := true }  action three when b { c := true } }
  invariant ok: L.c implies L.a
  lemma order: (L.b implies seen) and seen == L.a
  ${declarations}`;

describe.each(Object.entries(PROVERS))("%s", (name, prover) => {
  test("a ghost that overflows is no violation", () => {
    expect(prover(builtin("test/fixtures/faults/ghost-unsafe.qrt"))).toMatchObject({
      verdict: "safe",
      explanation: expect.stringContaining("few is left out, since it uses steps, which may leave its range in L.flip"),
    });
  });

  test.each([
    ["overflows", "ghost var g: 0..1 = 0", "g := g + 1", "may leave its range in L.one"],
    ["is given a number that never fits", "ghost var g: 0..1 = 0", "g := n", "may leave its range in L.one"],
    ["has no values", "ghost var g: 4..n = 4", "", "cannot exist at these parameters (this range is empty)"],
    ["starts outside its range", "ghost var g: 0..n = 4", "g := 0", "cannot exist at these parameters (g starts"],
  ])("a ghost that %s costs only its own lemmas", (_, ghost, writes, reason) => {
    const outcome = prover(fromText(ordered(`${ghost} lemma own: g >= 0`, writes)));
    expect(outcome.verdict).toBe("safe");
    expect(statuses(outcome)).toMatchObject({ order: "proved", own: expect.stringContaining(`g, which ${reason}`) });
  });

  test("a ghost that overflows early does not hide a later violation", () => {
    const instance = fromText(`protocol T ghost var g: 0..1 = 0
      role L { var x: 0..3 = 0  action up when x < 3 { g := g + 1  x := x + 1 } }
      invariant ok: L.x < 3  lemma same: g == L.x`);
    const { verdict, trace } = prover(instance);
    expect([verdict, trace?.length]).toEqual(name.includes("all sizes") ? ["unknown", undefined] : ["unsafe", 3]);
    expect(JSON.stringify(trace ?? [])).not.toContain('"g"');
  });

  test("a ghost's range is proved like an invariant", () => {
    const text = ordered("ghost var g: 0..1 = 0 lemma once: (g == 1) == L.a", "").replace(
      "action one {",
      "action one when not a { g := g + 1",
    );
    expect(statuses(prover(fromText(text)))).toMatchObject({ once: "proved", "no-overflow-of-g": "proved" });
  });

  test("a lemma can count copies that the protocol does not", () => {
    const instance = fromText(`protocol T message m lossy
      role A { var x: 0..2 = 0  action go when x < 2 { send m  x := x + 1 } }
      invariant ok: true  lemma few: copies(m) <= 1  lemma none2: copies(m) >= 0`);
    expect(explore(instance).states).toBe(5);
    expect(statuses(prover(instance)).few).toMatch(/^(false|not-inductive)$/);
  });
});

test.each([
  ["ghost var g: 0..n = 3 lemma own: g <= n", "g := 0", "g, which can exist only where 3 <= n"],
  ["sort V[n] ghost var g: 0..n = 0 lemma own: g <= n", "g := count(v: V | a)", "g, for which L.one uses count("],
])("%s does not narrow a proof for all sizes", (declarations, writes, reason) => {
  const text = ordered(declarations, writes);
  const outcome = PROVERS["all sizes"](fromText(text));
  expect(outcome).toMatchObject({ verdict: "safe", proof: { implied: [] } });
  expect(statuses(outcome).own.replace("n >= 3", "3 <= n")).toContain(reason);
  expect(statuses(PROVERS.induction(fromText(text))).own).toBe("proved");
});

test("an assumption lets such a ghost into a proof for all sizes", () => {
  const instance = fromText(ordered("assume n >= 4 - 1 ghost var g: 0..n = 3 lemma own: g <= n", "g := 0"));
  expect(statuses(PROVERS["all sizes"](instance)).own).toBe("proved");
});

describe("the protocol has", () => {
  const namesIn = (text, lemmas) => fromFiles([text], lemmas).protocol.tables.map(({ name }) => name);
  const model = (writes, rest) => `protocol T ghost var g: 0..1 = 0  ghost var h: 0..1 = 0
    role L { action go { ${writes} } } lemma own: g >= 0 ${rest}`;

  test.each([
    ["g := g + 1  h := 1", ["h"]],
    ["h := g", ["g", "h"]],
    ["if g == 0 { h := 1 }", ["g", "h"]],
    ["let old = g  g := 1  h := old", ["g", "h"]],
    ["for x: 0..1 where x == g { h := x }", ["g", "h"]],
  ])("the ghosts on which a property depends, with { %s }", (writes, names) => {
    expect(namesIn(model(writes, "invariant ok: h <= 1"))).toEqual(names);
  });

  test.each(["lemma more: h >= 0", "lemma own: true", "lemma own: h >= 0"])("the same ghosts with %j", (lemmas) => {
    const text = model("g := 1  h := 1", "");
    expect([namesIn(text), namesIn(text, lemmas)]).toEqual([["h"], ["h"]]);
    expect(allLemmas(fromFiles([text], lemmas).protocol).at(-1).place.file.text).toBe(lemmas);
  });
});

test("a restart makes no choice for a ghost that exists only in proofs", () => {
  const text = `protocol T param n = 2
    role L { restarts 1  ghost volatile var g: 3..n = any  var x: bool = false  action go { x := true } }
    invariant ok: L.x or not L.x
    lemma high: L.g >= 3`;
  expect(explore(fromText(text))).toMatchObject({ verdict: "safe", states: 4 });
});
