/** Each mutant reserves address space for good, until this process cannot fork. So no test here may run a command. */
import { expect, test } from "vitest";
import { CODED_NEAR_MISSES } from "../support/coded-near-misses.js";
import { importMutant } from "../support/mutants.js";

const ENGINE = `import { explore } from "./src/explicit/explore.js";
  import { compile } from "./src/language/compile.js";
  import { Instance } from "./src/model/instance.js";
  import { AuditFailure } from "./src/semantics/audit.js";
  export function verdictOf(text) {
    try {
      return explore(new Instance(compile([{ path: "t.qrt", text }])), { reduce: true, method: "saturated", fullAudit: true }).verdict;
    } catch (error) {
      if (error instanceof AuditFailure) return "caught";
      throw error;
    }
  }`;

test.each([
  ["a variable that only a property reads", "analysis/dead/lifetimes.ts", "used |= kept & node.observed;", ""],
  [
    "a variable that only one branch overwrites",
    "analysis/effects/paths.ts",
    "rest.every((other) => other.overwrites",
    "rest.some((other) => first.overwrites",
  ],
  ["a variable that another process reads", "analysis/dead/lifetimes.ts", "[...sharing.watched, ", "["],
  ["a message that only a property reads", "analysis/dead/lifetimes.ts", "this.role ? [] :", "true ? [] :"],
  [
    "a stale message that changes a variable",
    "analysis/dead/lifetimes.ts",
    'table.kind === "variable" ? access === "reads" :',
    'table.kind === "variable" ? access !== "needs" :',
  ],
  [
    "a refusal of a stale message that does harm",
    "explicit/saturated/graph.ts",
    "this.views.futureOf(view).offers",
    "0",
  ],
  ["a message that matters by its absence", "explicit/saturated/views.ts", "this.exact.size === 0", "true"],
  [
    "a ghost that keeps the last writer's term",
    "explicit/saturated/judge.ts",
    "if (!ghosts) return true;",
    "if (ghosts) return true;",
  ],
  [
    "a variable that only a property reads",
    "explicit/saturated/judge.ts",
    "productOf(options).some(",
    "productOf(options).slice(0, 1).some(",
  ],
  [
    "a restart that has to be saved for later",
    "explicit/saturated/antichain.ts",
    "+ 1]) < 0) return false",
    "+ 1]) > 0) return false",
  ],
  ["a lower answer that a rule asks for", "analysis/dead/superseded.ts", 'if ("message" in expr)', "if (false)"],
  ["a lower answer that a min picks", "analysis/dead/superseded.ts", "all.every(", "all.slice(0, 1).every("],
  ["a lower answer that a quantifier looks at", "analysis/dead/superseded.ts", "parts.toSpliced(at, 1)", "[]"],
  [
    "a forged list that a quorum needs",
    "transforms/forging.ts",
    "if (receives && forgers.has(receives.message))",
    "if (false)",
  ],
])("the audit catches a search that misses %s, by a fault in %s", async (name, ...fault) => {
  const { verdictOf } = await importMutant(ENGINE, fault);
  expect(verdictOf(CODED_NEAR_MISSES[name])).toBe("caught");
});
