/**
 * Protocols that are unsafe at some size and safe at their defaults. The prover gives up on what fails at a small
 * instance, so only a fault that shows elsewhere puts its axioms to the test.
 */
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { fromText } from "../support/models.js";

beforeAll(loadZ3);

const FEW =
  "role Node[n] { var x: bool = false action go when n < 3 { x := true } } invariant ok: forall a: Node. not a.x";
const BAD = "invariant ok: not L.bad";

const verdictOn = (text) => {
  const instance = fromText(`protocol T param n = 3 ${text}`, {}, { forProof: true });
  return proveAllSizes(instance, { lemmas: instance.protocol.lemmas, quick: true }).verdict;
};

test.each([
  ["a position that only a lemma names", `${FEW} lemma third: not Node[Node(3)].x`],
  ["the first value of a variable that only a lemma reads", `${FEW} ghost var g: 0..n = 3 lemma three: g == 3`],
  ["a position that starts such a variable", `${FEW} ghost var g: Node = Node(3) lemma third: g == Node(3)`],
  [
    "a position inside the first value of such a variable",
    `${FEW} ghost var g: (Node, bool) = (Node(3), true) lemma third: g[1] == Node(3)`,
  ],
  [
    "a loop over a narrower set",
    `message m(s: set of 0..1) persistent
     role L { var done: bool = false action go when n == 2 { for s: set of 0..0 { send m(s) } done := true } }
     invariant ok: L.done implies forall s: set of 0..1. m(s)`,
  ],
  [
    "a quantifier over a narrower map",
    `record Narrow(m: map 0..0 to 0..1) record Wide(m: map 0..1 to 0..2)
     role L { var bad: bool = false
       action go(a: Narrow, b: Narrow, p: Wide, q: Wide, r: Wide) when n == 2 and (forall x: Narrow. x == a or x == b)
         and p.m[0] == 0 and q.m[0] == 0 and r.m[0] == 0 and p.m[1] == 0 and q.m[1] == 1 and r.m[1] == 2 { bad := true } } ${BAD}`,
  ],
  [
    "branches of different widths",
    `message m(s: list[1] of set of 0..2) persistent
     role L { var bad: bool = false var c: bool = false
       var a: list[1] of set of 0..0 = [] var b: list[1] of set of 0..2 = [{2}]
       action go when n == 2 { send m(if c then a + [] else b) bad := true } }
     lemma wide: not L.c and 2 in L.b[1] ${BAD}`,
  ],
  [
    "a restart",
    `role L { restarts 1 volatile var seen: bool = false var once: bool = false var bad: bool = false
       action go when n == 2 and not seen { bad := once seen := true once := true } } lemma kept: L.once implies L.seen ${BAD}`,
  ],
  [
    "a forged message",
    `message m from A persistent role A[n] { byzantine if n == 2 then 1 else 0 }
     role L { var bad: bool = false action go when m { bad := true } } lemma silent: not m ${BAD}`,
  ],
])("%s hides no violation", (_, text) => {
  expect(explore(fromText(`protocol T param n = 2 ${text}`)).verdict).toBe("unsafe");
  expect(verdictOn(text)).toBe("unknown");
});

test("a sort may have the name of a kind of type", () => {
  expect(
    verdictOn(`sort int[n]
      role L { var a: list[1] of int = [] var b: list[1] of 0..2 = [] action go(v: int) { a := [v] b := [1] } }
      invariant ok: length(L.a) == length(L.b) and L.b[1] <= 1`),
  ).toBe("safe");
});
