import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { proveByInference } from "../../src/symbolic/inference/infer.js";
import { json } from "../support/cli.js";
import { builtin, fromText, smallBugs } from "../support/models.js";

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

test("when it gives up, it keeps the lemmas that it proved and a counterexample", () => {
  const { verdict, proof } = infer(builtin("fast-paxos"));
  expect(verdict).toBe("unknown");
  expect(proof.inferred.length).toBeGreaterThan(0);
  expect(proof.counterexample.property).toBe("agreement");
});

test.each(smallBugs())("%s is not proved", (name) => {
  expect(infer(builtin(name)).verdict).toBe("unsafe");
  expect(infer(builtin(name), { allSizes: true }).verdict).not.toBe("safe");
});
