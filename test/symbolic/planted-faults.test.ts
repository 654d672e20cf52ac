/** A prover with a fault in its source must end in a failed audit, and never in a verdict. */
import { beforeAll, expect, test } from "vitest";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { fromText } from "../support/models.js";
import { importMutantWithZ3 } from "../support/mutants.js";
import { PROVERS } from "../support/provers.js";

beforeAll(loadZ3);

/** Builds the engines with one piece of their source replaced. */
async function mutant(...fault) {
  const contents = `export { bmc } from "./src/symbolic/bmc/bmc.js";
    export { AuditFailure } from "./src/semantics/audit.js";
    export { fromText } from "./test/support/models.js";
    export { PROVERS } from "./test/support/provers.js";`;
  return importMutantWithZ3(contents, fault);
}

const run = (engines, engine, text, fullAudit) => {
  const instance = engines.fromText(`protocol T ${text}`);
  if (engine in engines.PROVERS) return engines.PROVERS[engine](instance, { fullAudit, k: 1, quick: true });
  return engines.bmc(instance, { depth: 6, onlyReachable: engine === "reachability", fullAudit });
};

const COUNTER = "param n = 3 role L { var x: 0..n = 0  action up when x < n { x := x + 1 } }";
const BRANCH =
  "role L { var a: bool = false  var b: bool = false  action go { if a { a := false } else { b := true } } }";
const ELSE = ["symbolic/encoding/effect.ts", "this.run(statement.ifFalse, circuit.and(path, not(condition)));", ""];
const ROUNDS = `param n = 3 ordered sort R[n]
  role L { var r: R? = none  var old: R? = none  action go when next(r) != none { old := r  r := next(r) } }
  invariant ok: L.old <= L.r`;

test.each([
  {
    fault: "a false axiom on a type",
    engines: ["all sizes", "inference for all sizes"],
    plant: [
      "symbolic/all-sizes/translate.ts",
      "values.within(type, cell(variables))",
      "values.within({ ...type, high: type.low }, cell(variables))",
    ],
    text: COUNTER,
    problem: "L.x stays within its type",
  },
  {
    fault: "a false axiom on a list, at an instance that is too large to run",
    engines: ["all sizes"],
    plant: [
      "symbolic/all-sizes/translate.ts",
      "values.within(type, cell(variables))",
      'values.within({ ...type, bound: { kind: "constant", value: 0 } }, cell(variables))',
    ],
    text: `param n = 100000 role N[n] { var log: list[2] of bool = []  var long: bool = false
        action add when length(log) < 2 { log := append(log, true) }  action look { long := length(log) > 2 } }
      invariant ok: forall a: N. not a.long`,
    problem: "N.log stays within its type",
  },
  {
    fault: "a false axiom on quorums",
    engines: ["all sizes"],
    plant: ["symbolic/all-sizes/signature.ts", "implies(areLarge, other", "implies(TRUE, other"],
    text: "extends raft-election",
    problem: "such quorums share a member",
  },
  {
    fault: "a false axiom on an order",
    engines: ["all sizes"],
    plant: ["symbolic/all-sizes/positions.ts", "or(atMost(other, x), atMost(next, other))", "atMost(other, next)"],
    text: ROUNDS,
    problem: "The next R is the least later one",
  },
  {
    fault: "a type that lacks a value",
    engines: ["induction"],
    plant: [
      "symbolic/induction/system.ts",
      "this.instance.domain(table.type)",
      "this.instance.domain(table.type).slice(0, 1)",
    ],
    text: COUNTER,
    problem: "L.x stays within its type",
  },
  {
    fault: "a false lemma that is called proved",
    engines: Object.keys(PROVERS),
    plant: [
      "symbolic/induction/goals.ts",
      "of breaks(action, active)",
      'of breaks(action, active).filter((each) => each.kind !== "lemma")',
    ],
    text: `${COUNTER} lemma still: L.x == 0`,
    problem: "breaks the lemma still",
  },
  {
    fault: "an encoding that skips else",
    engines: ["bmc", "induction", "inference"],
    plant: ELSE,
    text: `${BRANCH} invariant ok: not L.b`,
    problem: "a random execution breaks ok",
  },
  {
    fault: "an encoding that misses a reachable state",
    engines: ["bmc", "reachability"],
    plant: ELSE,
    text: `${BRANCH} reachable far: L.b`,
    problem: "meets far, which was said to be unreachable",
  },
  {
    fault: "a wrong witness",
    engines: ["bmc", "reachability"],
    plant: ["symbolic/bmc/bmc.ts", "[unrolling.holds(property, layer), ", "["],
    text: `${COUNTER} reachable far: L.x > n`,
    problem: "far was said to be reached here",
  },
  {
    fault: "a ghost that holds a rule back",
    engines: ["induction", "all sizes"],
    plant: [
      "transforms/auxiliaries.ts",
      "ifFalse: [raise]",
      'ifFalse: [{ kind: "choose", locals: [], condition: FALSE }]',
    ],
    text: `ghost var g: 0..1 = 0 ${COUNTER.replace("{ x :=", "{ g := g + 1  x :=")} lemma same: g == L.x`,
    problem: "what the proof adds to the model stops L.up",
  },
])("the audit catches $fault", async ({ engines, plant, text, problem }) => {
  const faulty = await mutant(...plant);
  for (const engine of engines) {
    expect(() => run({ bmc, fromText, PROVERS }, engine, text, false), engine).not.toThrow();
    for (const isFull of [false, true]) {
      const attempt = () => run(faulty, engine, text, isFull);
      expect(attempt, engine).toThrow(problem);
      if (isFull) expect(attempt, engine).toThrow(faulty.AuditFailure);
    }
  }
});
