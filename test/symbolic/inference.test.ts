import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { proveByInference } from "../../src/symbolic/inference/infer.js";
import { lemmaDeclarations } from "../../src/symbolic/inference/lemmas.js";
import { json } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";

beforeAll(loadZ3);

const infer = (instance, options = {}) =>
  proveByInference(instance, { lemmas: [], allSizes: false, seed: 1, ...options });
const LOCK = "bench/models/lock-server.qrt";

test("the lemmas are the same for a seed, and can be pasted into the file", () => {
  const [inferred, again] = [1, 2].map(() => json(`prove ${LOCK} --infer --seed 7`).proof.inferred);
  expect(again).toEqual(inferred);
  const pasted = fromText([readFileSync(LOCK, "utf8"), ...inferred].join("\n"));
  expect(prove(pasted, { lemmas: pasted.protocol.lemmas, k: 1 }).verdict).toBe("safe");
});

test("it completes lemmas that are not enough", () => {
  const instance = fromText("protocol T extends raft-election remove oneGrantPerTerm");
  const { lemmas } = instance.protocol;
  expect(prove(instance, { lemmas, k: 1 }).verdict).toBe("unknown");
  expect(infer(instance, { lemmas }).verdict).toBe("safe");
});

test.each([false, true])(
  "when it gives up, it keeps what it proved and a counterexample (all sizes: %s)",
  (allSizes) => {
    const text = `protocol T param n = 3 role A[n] {
      var a: bool = false  var b: bool = false  var c: bool = false  var d: bool = false  var e: bool = false  var f: bool = false
      var seen: bool = false  var bad: bool = false
      action one { a := not a  b := not b }  action two { b := not b  c := not c }  action three { c := not c  d := not d }
      action four { d := not d  e := not e }  action five { e := not e  f := not f }
      action look when a and not b and not c and not d and not e and not f { bad := true }
    } invariant even: forall x: A. not x.bad`;
    const { verdict, explanation, proof } = infer(fromText(text), { allSizes });
    expect([verdict, proof.counterexample.property]).toEqual(["unknown", "even"]);
    expect(explanation).toContain("inference gave up");
    const lemma = "lemma parity: forall x: A. ((x.a == x.b) == (x.c == x.d)) == (x.e == x.f)";
    const helped = fromText(`${text} ${lemma}`);
    expect(infer(helped, { allSizes, lemmas: helped.protocol.lemmas }).verdict).toBe("safe");
  },
);

test("a slow attempt to prove something false ends with a trace", () => {
  const { verdict, property } = json("prove bugs/accept-keeps-promise --infer --all-sizes");
  expect([verdict, property]).toEqual(["unsafe", "agreement"]);
});

test("a lemma does not take the name of a definition", () => {
  const instance = builtin("test/fixtures/faults/infer-names.qrt");
  expect(infer(instance).proof.inferred).toEqual([expect.stringMatching(/^lemma aboutN2:/)]);
});

const STEPS = "action one { a := true }  action two when a { b := true }  action three when b { c := true }";
const chain = (role, members = "") =>
  `role ${role}[2] { var a: bool = false  var b: bool = false  var c: bool = false ${STEPS} ${members} }
   invariant ok: forall z: ${role}. z.c implies z.a`;

test.each([
  ["a parameter", `param aboutN = 1 ${chain("N")}`],
  ["a message and a progress property", `message aboutN ${chain("N")} recoverable aboutN2: true`],
  ["a lemma that only a proof sees", `ghost var g: bool = false lemma aboutN: not g ${chain("N")}`],
  [
    "a shared variable that a bound name would hide",
    `var n: bool = false ${chain("N").replaceAll("b := true", "n := true").replace("when b", "when n").replace("N[2]", "N[1]")}`,
  ],
  ["a role's own definition", chain("N", "def ready = a and not c").replace("when a", "when ready")],
  [
    "a count of restarts",
    "role N { restarts 1  volatile var a: bool = false  var c: 0..2 = 0  action go when not a { a := true  c := c + 1 } }",
  ],
])("it ends in a verdict, with lemmas that can be pasted, despite %s", (_, declarations) => {
  const text = `protocol T ${declarations}`;
  const { verdict, proof } = infer(fromText(text));
  const pasted = fromText([text, ...proof.inferred].join("\n"));
  expect(prove(pasted, { lemmas: pasted.protocol.lemmas, k: 1 }).verdict).toBe(verdict);
  expect(verdict).toBe(declarations.includes("restarts") ? "unknown" : "safe");
});

test("a formula is written without the definitions that a lemma cannot see, or else left out", () => {
  const { protocol } = fromText(`protocol T
    role N { restarts 1  var a: bool = false  def ready = not a  action go when ready { a := true } }`);
  const [ready, mayRestart] = protocol.actions.map(({ guard }) => ({ name: "n", formula: guard }));
  expect(lemmaDeclarations(protocol, [{ ...mayRestart, name: "restarts" }, ready, mayRestart], [])).toEqual([
    "lemma aboutN:\n  not N.a",
  ]);
});

test.each([false, true])("a lemma that it infers can prove a ghost's range (all sizes: %s)", (allSizes) => {
  const { verdict, proof } = infer(builtin("test/fixtures/faults/infer-ghost.qrt"), { allSizes });
  expect([verdict, proof.properties.map(({ name }) => name)]).toEqual(["safe", ["ok", "no-overflow", "aboutState"]]);
});
