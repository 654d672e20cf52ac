/** Inference on whole protocols. A short run takes one of each kind, and `npm run fuzz` takes them all. */
import { readdirSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { Instance } from "../../src/model/instance.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveByInference } from "../../src/symbolic/inference/infer.js";
import { claimedSizes } from "../support/claims.js";
import { solve } from "../support/cli.js";
import { builtin, smallBugs } from "../support/models.js";
import { has } from "../support/tools.js";

beforeAll(loadZ3);

const isLong = Boolean(process.env.QUORATE_FUZZ);
const ifLong = (...cases) => (isLong ? cases : []);
const infer = (instance, options = {}) =>
  proveByInference(instance, { lemmas: [], allSizes: false, seed: 1, fullAudit: isLong, ...options });
const RENAMED = "test/fixtures/renamed-paxos.qrt";
const EXACT = "test/fixtures/exact-round.qrt";

test.each([
  ...["two-phase-commit", "raft-election", "reliable-broadcast", RENAMED].map((name) => [name, {}]),
  ...ifLong(["paxos", { proposers: 4, acceptors: 5 }], ["flexible-paxos", {}], [EXACT, {}]),
])("%s %j is proved without its lemmas", (name, parameters) => {
  expect(infer(builtin(name, parameters)).verdict).toBe("safe");
});

test.each(["raft-election", EXACT, ...ifLong("two-phase-commit", "paxos", "flexible-paxos", RENAMED)])(
  "%s is proved for all sizes without its lemmas",
  (name) => {
    expect(infer(builtin(name), { allSizes: true })).toMatchObject({ verdict: "safe", engine: "all-sizes" });
  },
);

const SHIPPED = ["lock-server", "ring-election", "srikanth-toueg", ...ifLong("ben-or")].map(
  (name) => `bench/models/${name}`,
);
const PROOFS = isLong ? readdirSync("bench/proofs") : ["backup-log.qrt", "gathered-votes.qrt", "ticket-lock.qrt"];

test.each([
  ...PROOFS.map((name) => `bench/proofs/${name}`),
  ...SHIPPED.map((name) => `${name}.qrt`),
  ...ifLong("reliable-broadcast"),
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
  ...[...SHIPPED, ...ifLong("bench/models/multi-paxos")].map((name) => [`${name}-bug.qrt`, {}]),
])("%s %j, which is unsafe, is not proved", (name, parameters) => {
  expect(explore(builtin(name, parameters), { reduce: true }).verdict).toBe("unsafe");
  expect(infer(builtin(name, parameters), { allSizes: true, quick: true }).verdict).not.toBe("safe");
});

test.each(isLong ? smallBugs() : ["bugs/ignore-promises", "bugs/raft-duplicate-vote"])("%s is not proved", (name) => {
  expect(infer(builtin(name)).verdict).toBe("unsafe");
  expect(infer(builtin(name), { allSizes: true, quick: true }).verdict).not.toBe("safe");
});
