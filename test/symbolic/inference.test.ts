import { readdirSync, readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { Instance } from "../../src/model/instance.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { proveByInference } from "../../src/symbolic/inference/infer.js";
import { claimedSizes } from "../support/claims.js";
import { json, solve } from "../support/cli.js";
import { builtin, fromText, smallBugs } from "../support/models.js";
import { has } from "../support/tools.js";

beforeAll(loadZ3);

const infer = (instance, options = {}) =>
  proveByInference(instance, { lemmas: [], allSizes: false, seed: 1, ...options });
const RENAMED = "test/fixtures/renamed-paxos.qrt";
const MODELS = [
  "two-phase-commit",
  "raft-election",
  "paxos",
  "flexible-paxos",
  RENAMED,
  "test/fixtures/exact-round.qrt",
];

test.each([
  ...MODELS.map((name) => [name, name === "paxos" ? { proposers: 4, acceptors: 5 } : {}]),
  ["reliable-broadcast", {}],
])("%s %j is proved without its lemmas", (name, parameters) => {
  expect(infer(builtin(name, parameters)).verdict).toBe("safe");
});

test.each(MODELS)("%s is proved for all sizes without its lemmas", (name) => {
  expect(infer(builtin(name), { allSizes: true })).toMatchObject({ verdict: "safe", engine: "all-sizes" });
});

test("the lemmas are the same for a seed, and can be pasted into the file", () => {
  const [inferred, again] = [1, 2].map(() => json(`prove ${RENAMED} --infer --seed 7`).proof.inferred);
  expect(again).toEqual(inferred);
  const pasted = fromText([readFileSync(RENAMED, "utf8"), ...inferred].join("\n"));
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

const SHIPPED = ["lock-server", "ring-election", "srikanth-toueg", "ben-or"].map((name) => `bench/models/${name}`);

test.each([
  ...readdirSync("bench/proofs").map((name) => `bench/proofs/${name}`),
  ...SHIPPED.map((name) => `${name}.qrt`),
  "reliable-broadcast",
  "fast-paxos",
])("%s is proved for all sizes, and holds at the small ones that this claims", (name) => {
  const instance = builtin(name);
  const files = [];
  const outcome = infer(instance, { allSizes: true, onCertificates: (certificates) => files.push(...certificates) });
  expect(outcome.verdict).toBe("safe");
  const claimed = claimedSizes(instance, outcome.proof);
  expect(claimed.length).toBeGreaterThan(1);
  for (const parameters of claimed)
    expect(
      explore(new Instance(instance.protocol, parameters), { maxStates: 3000 }).verdict,
      JSON.stringify(parameters),
    ).not.toBe("unsafe");
  if (has("z3"))
    expect(solve("z3", files.map(({ text }) => text).join("\n(reset)\n")).split("\n")).toEqual(
      files.map(() => "unsat"),
    );
});

test.each([
  ["fast-paxos", { fastQuorum: 2 }],
  ["reliable-broadcast", { nodes: 5, echoQuorum: 2 }],
  ["bench/models/srikanth-toueg.qrt", { acceptQuorum: 1 }],
  ...[...SHIPPED, "bench/models/multi-paxos"].map((name) => [`${name}-bug.qrt`, {}]),
])("%s %j, which is unsafe, is not proved", (name, parameters) => {
  expect(explore(builtin(name, parameters), { reduce: true }).verdict).toBe("unsafe");
  expect(infer(builtin(name, parameters), { allSizes: true, quick: true }).verdict).not.toBe("safe");
});

test.each(smallBugs())("%s is not proved", (name) => {
  expect(infer(builtin(name)).verdict).toBe("unsafe");
  expect(infer(builtin(name), { allSizes: true, quick: true }).verdict).not.toBe("safe");
});

test("a slow attempt to prove something false ends with a trace", () => {
  const { verdict, property } = json("prove bugs/accept-keeps-promise --infer --all-sizes");
  expect([verdict, property]).toEqual(["unsafe", "agreement"]);
});
