/** What the audit of a proof or of BMC reports, and that it raises no false alarm. */
import { beforeAll, expect, test } from "vitest";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { builtin, fromText } from "../support/models.js";
import { PROVERS } from "../support/provers.js";

beforeAll(loadZ3);

test.each(Object.keys(PROVERS))("%s counts the lemmas that it used, and its axioms", (name) => {
  const instance = fromText("protocol T extends raft-election lemma wrong: false");
  const { proof, audit } = PROVERS[name](instance, { fullAudit: false });
  const lemmas = proof.properties.filter(({ kind, status }) => kind === "lemma" && status === "proved").length;
  expect(audit).toMatchObject({ full: false, lemmas });
  expect(Math.min(lemmas, audit.axioms, audit.executions, audit.steps)).toBeGreaterThan(0);
});

test("a proof for all sizes is audited at several small ones, however large the instance", () => {
  const { audit } = PROVERS["all sizes"](builtin("raft-election", { nodes: 1001, terms: 1000 }));
  expect(audit).toMatchObject({ full: true, executions: 600 });
});

test("a conditional proof is audited where its condition holds, though no default meets it", () => {
  const instance = fromText("protocol T extends raft-election param quorum = 1");
  const { verdict, proof, audit } = PROVERS["all sizes"](instance, { anyQuorums: true });
  expect([verdict, proof.conditions, audit.executions]).toEqual(["unknown", ["2·quorum > nodes"], 600]);
});

test("with no instance small enough to run, the audit says that it ran none", () => {
  const instance = fromText(
    "protocol T role N[50000000] { var a: bool = false action go { a := true } } invariant ok: true",
  );
  expect(PROVERS["all sizes"](instance)).toMatchObject({ verdict: "safe", audit: { executions: 0, axioms: 0 } });
});

const COUNTER = "protocol T role L { var x: 0..3 = 0  action up { x := x + 1 } } reachable one: L.x == 1";

test("bmc replays its witnesses, and its executions stop at its depth", () => {
  expect(bmc(fromText(COUNTER), { depth: 3, fullAudit: true })).toMatchObject({
    verdict: "bounded",
    audit: { full: true, executions: 200, witnesses: ["one"] },
  });
});

test("a search for reachable properties alone is not held to the ranges", () => {
  const instance = fromText(`${COUNTER} reachable never: L.x > 3`);
  expect(bmc(instance, { onlyReachable: true, fullAudit: true })).toMatchObject({
    verdict: "unknown",
    reachable: { one: true, never: false },
    audit: { executions: 200 },
  });
});
