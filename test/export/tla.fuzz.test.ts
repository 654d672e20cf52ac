import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { holdsNaively, naiveGraph } from "../../src/semantics/naive-progress.js";
import { runTlc } from "../../src/workflows/cross-check/tlc.js";
import { runs } from "../support/generator.js";
import { builtin, exploreSmall, fromText } from "../support/models.js";
import { PROGRESS_PROTOCOLS } from "../support/progress-writer.js";
import { hasTlc } from "../support/tools.js";

function verdictByDefinition(instance) {
  const graph = naiveGraph(instance, Infinity);
  return instance.protocol.progress.every((property) => holdsNaively(instance, graph, property)) ? "safe" : "unsafe";
}

async function expectAgreement(instance) {
  const safety = explore(instance, { symmetry: false });
  const { verdict } = decide(instance);
  const found = await runTlc(instance, AbortSignal.timeout(120_000));
  if (safety.verdict === "unsafe") expect(found.kind).toBe("invariant");
  else {
    const expected = verdict === "unknown" ? verdictByDefinition(instance) : verdict;
    expect([found.verdict, found.states]).toEqual([expected, safety.states]);
  }
}

test.skipIf(!hasTlc()).each([
  ["the whole language", 130],
  ["cycles", 50],
  ["rounds", 20],
  ["leftovers", 60],
])("TLC agrees on generated protocols, with %s", async (kind, long) => {
  await fc.assert(
    fc.asyncProperty(PROGRESS_PROTOCOLS[kind], async ({ text, properties: [property] }) => {
      const instance = fromText(`${text}\n${property}`);
      const { verdict, states } = exploreSmall(instance, 3000);
      fc.pre(verdict !== "unknown" && states > 3);
      await expectAgreement(instance);
    }),
    runs(4, long),
  );
});

test.skipIf(!hasTlc()).each([
  ["raft", { nodes: 2, terms: 2 }],
  ["raft-progress", { nodes: 2, terms: 2, entries: 1, failures: 1 }],
  ["raft-pre-vote", { nodes: 2, terms: 1 }],
  ["multi-paxos", { acceptors: 2, slots: 1 }],
  ["viewstamped", { replicas: 2, views: 2, operations: 1 }],
  ["chain-replication", {}],
  ["bugs/broadcast-no-amplification", { nodes: 3, faulty: 0 }],
  ["paxos-progress", { acceptors: 2, failures: 1 }],
  ["bench/models/blocking-commit.qrt", {}],
  ["test/fixtures/retry.qrt", {}],
  ["test/fixtures/faults/partial-arrival.qrt", {}],
  ["test/fixtures/faults/partial-arrival-in-if.qrt", {}],
  ["test/fixtures/awkward-names.qrt", {}],
])("TLC agrees on %s", (name, parameters) => expectAgreement(builtin(name, parameters)));
