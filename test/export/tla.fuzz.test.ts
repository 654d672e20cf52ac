import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { runTlc } from "../../src/workflows/tlc.js";
import { runs } from "../support/generator.js";
import { builtin, fromText } from "../support/models.js";
import { PROGRESS_PROTOCOLS } from "../support/progress-writer.js";
import { hasTlc } from "../support/tools.js";

async function expectAgreement(instance) {
  const safety = explore(instance, { symmetry: false });
  const { verdict } = decide(instance);
  const found = await runTlc(instance);
  if (safety.verdict === "unsafe") expect(found.kind).toBe("invariant");
  // Where Quorate will not guess who sent a message, the export trusts it.
  else expect([found.verdict, found.states]).toEqual([verdict === "unknown" ? "safe" : verdict, safety.states]);
}

test.skipIf(!hasTlc()).each([
  ["the whole language", 150],
  ["cycles", 50],
  ["rounds", 20],
])("TLC agrees on generated protocols, with %s", async (kind, long) => {
  await fc.assert(
    fc.asyncProperty(PROGRESS_PROTOCOLS[kind], async ({ text, properties: [property] }) => {
      const instance = fromText(`${text}\n${property}`);
      const { verdict, states } = explore(instance, { symmetry: false, maxStates: 3000 });
      fc.pre(verdict !== "unknown" && states > 3);
      await expectAgreement(instance);
    }),
    runs(4, long),
  );
});

const SMALL = {
  raft: { nodes: 2, terms: 2 },
  "raft-progress": { nodes: 2, terms: 2, entries: 1, failures: 1 },
  "raft-pre-vote": { nodes: 2, terms: 2 },
  "raft-reconfiguration": { nodes: 2, terms: 1 },
  "multi-paxos": { acceptors: 2, slots: 1 },
  viewstamped: { replicas: 2, views: 2, operations: 1 },
  tendermint: { nodes: 2, faulty: 0, rounds: 2, quorum: 2 },
  "fast-paxos": { acceptors: 2 },
  "reliable-broadcast-progress": { nodes: 3 },
  "bugs/broadcast-no-amplification": {},
  "test/fixtures/awkward-names.qrt": {},
};
const AT_DEFAULTS = [
  "paxos",
  "paxos-basic",
  "paxos-progress",
  "raft-election",
  "two-phase-commit",
  "chain-replication",
  "bugs/lowest-vote",
];

test.skipIf(!hasTlc()).each([...Object.keys(SMALL), ...AT_DEFAULTS])("TLC agrees on %s", (name) =>
  expectAgreement(builtin(name, SMALL[name])),
);
