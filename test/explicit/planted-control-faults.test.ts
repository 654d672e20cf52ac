/** Each mutant reserves address space for good, until this process cannot fork. So no test here may run a command. */
import { expect, test } from "vitest";
import { importMutant } from "../support/mutants.js";
import { SHARED_NEAR_MISSES } from "../support/shared-near-misses.js";

const CONTENTS = `import { compile } from "./src/language/compile.js";
  import { Instance } from "./src/model/instance.js";
  import { AuditFailure } from "./src/semantics/audit.js";
  import { exploreByControls } from "./test/support/clearing.js";
  export function verdictOf(text) {
    try {
      return exploreByControls(new Instance(compile([{ path: "t.qrt", text }])), { fullAudit: true })?.verdict;
    } catch (error) {
      if (error instanceof AuditFailure) return "audit failed";
      throw error;
    }
  }`;

test.each([
  ["graph.ts", "a.writes & (b.reads | b.writes)", "a.writes & b.writes"],
  ["graph.ts", "a.writes & (b.reads | b.writes)", "a.writes & b.reads"],
  ["graph.ts", "(b.writes & a.reads)", "0n"],
  ["graph.ts", "advanced?.label !== second.label", "!advanced"],
  ["graph.ts", "delayed?.label === first.label", "delayed"],
  ["graph.ts", "rowAfter(between, delayed, outcome) === rowAfter(middle.row, second, at)", "true"],
  ["graph.ts", "this.stageAfter(later, between, middle.stage) < middle.stage", "true"],
  ["steps.ts", "union([passes, fails, ", "union([fails, "],
  ["steps.ts", "union([passes, fails, ", "union([passes, "],
  ["steps.ts", "...undecided.map(([, value]) => value)", ""],
  ["steps.ts", ", ...data.flat()", ""],
  ["dead.ts", "live |= sources", "live |= 0n"],
  ["dead.ts", "all | cellsRead(value)", "all"],
  ["dead.ts", "classes.count > before", "before === 0"],
  ["execution.ts", "this.held(position, no)", "this.held(position, yes)"],
  ["execution.ts", "condition === 1 ? stored", "true ? stored"],
  ["execution.ts", "cells[0][1] === 1", "true"],
  ["execution.ts", "!isInAnyOrder(statement)", "false"],
])("the audit catches a fault planted in the control graph: %s with %s as %s", async (file, original, planted) => {
  const { verdictOf } = await importMutant(CONTENTS, [`analysis/control/${file}`, original, planted]);
  const answers = Object.values(SHARED_NEAR_MISSES).map(verdictOf);
  expect(answers).not.toContain("safe");
  expect(answers).toContain("audit failed");
});
