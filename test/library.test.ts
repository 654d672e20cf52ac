/** The built-in replicated logs and their published bugs. */
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { instanceWarnings } from "../src/analysis/lints/warnings.js";
import { explore } from "../src/explicit/explore.js";
import { check } from "../src/index.js";
import { json } from "./support/cli.js";
import { builtin, fromText } from "./support/models.js";

test.each([
  ["raft", ["nodes", "terms", "entries", "quorum"]],
  ["raft-reconfiguration", ["nodes", "terms", "entries"]],
  ["multi-paxos", ["proposers", "acceptors", "slots", "values", "quorum"]],
  ["viewstamped", ["replicas", "views", "operations", "quorum"]],
  ["tendermint", ["nodes", "faulty", "rounds", "quorum"]],
  ["chain-replication", ["servers", "writes"]],
])("%s is safe at its defaults, gets somewhere and has no warning", async (name, parameters) => {
  const result = await check(name);
  expect(result).toMatchObject({ verdict: "safe", warnings: [] });
  expect(Object.keys(result.parameters)).toEqual(parameters);
  expect(new Set(Object.values(result.reachable))).toEqual(new Set([true]));
});

test.each([
  ["raft", { quorum: 1 }],
  ["multi-paxos", { quorum: 1 }],
  ["viewstamped", { quorum: 1 }],
  ["tendermint", { quorum: 2 }],
  ["bugs/tendermint-no-lock", {}],
])("%s %j is unsafe", async (name, parameters) => {
  expect((await check(name, { parameters })).verdict).toBe("unsafe");
});

// systems-in-full.test.ts has these at their defaults, and their bugs.
test.each([
  ["raft-shipped", { terms: 1 }, "nodes terms entries batch reboots quorum"],
  ["raft-read-index", { terms: 1, entries: 1 }, "nodes terms entries batch reboots quorum reads"],
  ["raft-snapshots", { terms: 1 }, "nodes terms entries batch reboots quorum"],
  ["raft-wal", { terms: 1 }, "nodes terms entries batch reboots quorum"],
  ["kafka", { epochs: 2 }, "brokers epochs entries reboots"],
  ["safekeeper", { terms: 2 }, "writers keepers terms entries quorum"],
])("%s %j is safe and gets somewhere", (name, parameters, names) => {
  const instance = builtin(name, parameters);
  const { verdict, reachable } = explore(instance, { reduce: true });
  expect([verdict, new Set(Object.values(reachable))]).toEqual(["safe", new Set([true])]);
  expect(Object.keys(instance.parameters).sort()).toEqual(names.split(" ").sort());
  expect(instanceWarnings(instance)).toEqual([]);
});

test("a variant of raft-shipped can put a command in each entry", () => {
  const variant = fromText(`protocol Commands extends raft-shipped
    param terms = 1
    sort Command[2]
    record Entry(term: Term, command: Command)
    role Node {
      action request(c: Command) when status == leader and length(log) < entries { log := append(log, Entry(term, c)) }
    }`);
  expect(explore(variant, { reduce: true })).toMatchObject({ verdict: "safe", reachable: { replicated: true } });
});

test("raft fits in 90 lines before its lemmas, and has the states that TLC counts for bench/models/RaftLog.tla", () => {
  expect(
    readFileSync("encodings/raft.qrt", "utf8").split("\n\n// The rest is for `prove")[0].split("\n").length,
  ).toBeLessThan(90);
  expect(explore(builtin("raft", { terms: 2 })).states).toBe(128_179);
});

test.each([
  ["raft-old-term-commit", "raft"],
  ["raft-change-before-commit", "raft-reconfiguration"],
  ["viewstamped-truncate", "viewstamped"],
])("bugs/%s is found, and its saved trace breaks it but not %s", async (name, repaired) => {
  expect((await check(`bugs/${name}`)).verdict).toBe("unsafe");
  const verdictOn = (model) => json(`replay ${model} test/fixtures/traces/${name}.json`).verdict;
  expect([`bugs/${name}`, repaired].map(verdictOn)).toEqual(["unsafe", "not-reproduced"]);
});

test("a check that runs out of time names what it settled, and what that leaves open", async () => {
  const { verdict, explanation } = await check("raft", { parameters: { nodes: 7, terms: 5 }, timeoutSeconds: 6 });
  expect(verdict).toBe("unknown");
  expect(explanation).toMatch(
    /a smaller size was settled: nodes=\d terms=\d .* is safe\nthat leaves open every violation that needs nodes above \d/,
  );
});
