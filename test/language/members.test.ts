/** A role's definition, used outside the role. */
import { beforeAll, expect, test } from "vitest";
import { symmetricSorts } from "../../src/analysis/symmetry.js";
import { compileQuery } from "../../src/language/query.js";
import { evaluate } from "../../src/semantics/evaluate.js";
import { holds, initialState } from "../../src/semantics/interpreter.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { editorWith } from "../support/editor.js";
import { fromFiles, fromText } from "../support/models.js";
import { expectTwins } from "../support/twins.js";

beforeAll(loadZ3);

const ELECTION = `protocol Election
param nodes = 3
param quorum = 2
param liars = 0
message vote from Node to Node persistent
role Node[nodes] {
  byzantine liars
  var voted: Node? = none
  def elected = count(vote) >= quorum
  def backs(n: Node) = voted == n
  def unanimous = forall n: Node. vote from n
  action cast(n: Node) when voted == none { voted := n  send vote to n }
}
`;

test.each([
  ["forall a, b: Node. a.elected and Node[b].elected implies a == b", {}, Infinity],
  ["forall a, b: Node. a.elected and Node[b].elected implies a == b", { quorum: 1 }, 2],
  ["forall a, b: Node. a.backs(b) implies vote from a to b", {}, Infinity],
  ["forall a: Node. not a.voted.elected", {}, 2],
  // As in the member's own rules, the Byzantine one has to vote too.
  ["forall a: Node. not a.unanimous", { nodes: 2, liars: 1 }, 2],
  ["forall a: Node. a.unanimous implies count(vote to a) == nodes", { nodes: 2, liars: 1 }, Infinity],
])("%s at %j means what it does written out", (formula, parameters, shortest) => {
  const written = formula
    .replace(
      /(a\.voted|a|Node\[b\])\.elected/g,
      (_, who) => `count(vote to ${who.replace(/Node\[(.)\]/, "$1")}) >= quorum`,
    )
    .replace("a.backs(b)", "a.voted == b")
    .replace("a.unanimous", "(forall n: any Node. vote from n to a)");
  const [own, twin] = [formula, written].map((each) => fromText(`${ELECTION} invariant i: ${each}`, parameters));
  expect(expectTwins(own, twin)).toBe(shortest);
  expect(symmetricSorts(own.protocol, [])).toHaveLength(1);
});

test("an all-sizes proof can use one", () => {
  const instance = fromText(`${ELECTION} invariant i: forall a, b: Node. a.backs(b) implies vote from a to b`);
  expect(proveAllSizes(instance, { lemmas: [] }).verdict).toBe("safe");
});

const ROLES = `protocol T
sort Id[2]
var nobody: Id? = none
role A per a: Id { var x: 0..9 = index(a)  def me = a  def twice = 2 * x  def own = x  def yes = true  def both = [x, x] }
role B per b: Id { var twice: 0..9 = 7  def only = 5 }
role Leader { var n: 0..9 = 4  def plus(k: 0..9) = n + k }
`;
const holdsAtFirst = (instance) => holds(instance, instance.protocol.invariants[0], initialState(instance));

test.each([
  "A[2].twice == 4 and A[1].me == Id(1) and A[2].me.me.own == 2",
  "forall i: Id. i.twice == 7 and i.only == 5",
  "Leader.plus(A[2].twice) == 8",
  "not nobody.yes and nobody.me == none and nobody.both == [] and not A[nobody].yes",
])("%s", (formula) => {
  expect(holdsAtFirst(fromText(`${ROLES} invariant i: ${formula}`))).toBe(true);
});

test.each([
  ["invariant i: nobody.own == 0", /may be none; give it a fallback/],
  ["invariant i: A.yes", /A has several members; pick one/],
  ["invariant i: Leader.plus == 1", /plus takes 1 argument, not 0/],
  ["invariant i: Leader.n(1) == 1", /"n" takes no arguments/],
  ["invariant i: Leader.plos(1) == 1", /Leader has no definition "plos". Did you mean "plus"/],
  ["invariant i: yes", /"yes" is a definition of A; here, write A\[...\].yes/],
  ["role C[2] { var y: bool = true  def own = y  action a(c: C) { c.own := false } }", /only its own variables/],
  ["role C[2] { var y: bool = true  def me = self  action a(c: C) { c.me.y := false } }", /only its own variables/],
  ["role C[2] { def loop = C[1].loop }", /defined in terms of itself/],
])("%s is a mistake", (text, problem) => {
  expect(() => fromText(ROLES + text)).toThrow(problem);
});

test("a later file can replace the definition, but its new variable hides none", () => {
  const base = `${ROLES} invariant i: forall i: Id. i.own == index(i)`;
  expect(holdsAtFirst(fromFiles([base, "protocol U role B { var own: 0..9 = 9 }"]))).toBe(true);
  expect(holdsAtFirst(fromFiles([base, "protocol U role A { def own = 9 }"]))).toBe(false);
});

test("a query can use one", () => {
  const instance = fromText(ROLES);
  const [{ formula }] = compileQuery(instance.protocol.sources, "Leader.plus(3)").protocol.lemmas;
  expect(evaluate(formula, { instance, state: initialState(instance) })).toBe(7);
});

test("the editor explains, finds and offers one", async () => {
  const editor = await editorWith();
  expect(await editor.type("a.qrt", `${ELECTION}invariant i: forall a: Node. a.ba§cks( a )`)).toEqual([]);
  expect((await editor.ask("hover")).contents.value).toContain("def backs(n: Node) = voted == n");
  expect((await editor.ask("definition")).range.start.line).toBe(9);
  expect(editor.applied("a.qrt", await editor.ask("formatting", { options: {} }))).toContain("a.backs(a)");
  await editor.type("a.qrt", `${ELECTION}invariant i: forall a: Node. a.§`);
  expect((await editor.ask("completion")).map(({ label }) => label)).toEqual([
    "voted",
    "elected",
    "backs",
    "unanimous",
  ]);
});
