/** Each mutant reserves address space for good, until this process cannot fork. So no test here may run a command. */
import { expect, test } from "vitest";
import { importMutant } from "../support/mutants.js";
import { NEAR_MISSES } from "../support/near-misses.js";

/** Builds the engine with one piece of its source replaced. */
async function mutant(...fault) {
  const contents = `import { explore } from "./src/explicit/explore.js";
    import { compile } from "./src/language/compile.js";
    import { Instance } from "./src/model/instance.js";
    import { AuditFailure } from "./src/semantics/audit.js";
    import { observerOf } from "./test/support/observers.js";
    import { exploreClearing } from "./test/support/clearing.js";
    export function verdictOf(text, isBlind, run = explore) {
      const instance = new Instance(compile([{ path: "t.qrt", text }]));
      const variables = instance.protocol.tables.filter(({ kind }) => kind === "variable");
      try {
        return run(instance, { reduce: true, fullAudit: true, invariants: isBlind && variables.map(observerOf) || undefined }).verdict;
      } catch (error) {
        if (error instanceof AuditFailure) return error.message;
        throw error;
      }
    }
    export const clearedVerdictOf = (text) => verdictOf(text, false, exploreClearing);`;
  return importMutant(contents, fault);
}

test.each([
  ["round order", "analysis/commutation.ts", 'needs: ["adds", "writes"]', 'needs: ["writes"]'],
  ["round order", "analysis/commutation.ts", 'adds: ["avoids", "reads", "writes"]', 'adds: ["writes"]'],
  ["round order", "analysis/commutation.ts", '"reads", "adds", "writes"],', '"reads", "adds"],'],
  ["round order", "analysis/rounds/order.ts", "after === next.before", "false"],
  [
    "round order",
    "analysis/rounds/cases.ts",
    "(table.capacity || table.positionKey !== undefined) &&",
    "table.capacity &&",
  ],
  [
    "round order",
    "analysis/rounds/cases.ts",
    "(table.capacity || table.positionKey !== undefined) &&",
    "table.positionKey !== undefined &&",
  ],
  ["round order", "analysis/effects/paths.ts", "negated ? OPPOSITE[sense] : sense", "OPPOSITE[sense]"],
  ["round order", "analysis/effects/paths.ts", "negated ? OPPOSITE[sense] : sense", "sense"],
  ["late crashes", "transforms/reductions/late-crashes.ts", "[...rules, ...properties]", "rules"],
  ["late crashes", "transforms/reductions/late-crashes.ts", "[...rules, ...properties]", "properties"],
  ["forgetting", "analysis/rounds/forgetting.ts", "[...observed, ...later]", "later"],
  ["forgetting", "analysis/rounds/forgetting.ts", "own >= stage ? touches", "own === stage ? touches"],
  ["forgetting", "analysis/rounds/forgetting.ts", "!each.overwrites.has(variable) &&", "false &&"],
  ["forgetting", "analysis/rounds/forgetting.ts", "&& !isSeen", ""],
  ["forgetting", "analysis/rounds/forgetting.ts", "isSame && isSmall", "isSmall"],
  ["eager sends", "analysis/monotonicity.ts", "!isMonotone(each.access)", "false"],
  ["eager sends", "analysis/effects/rules.ts", 'NO_KNOWLEDGE, "needs"', 'NO_KNOWLEDGE, "avoids"'],
  ["eager sends", "analysis/effects/paths.ts", "endsRule && point.isIdle", "endsRule"],
  ["eager sends", "analysis/effects/paths.ts", "endsRule && point.isIdle", "point.isIdle"],
  ["eager sends", "analysis/effects/senses.ts", 'ifFalse.length === 0 ? "needs"', 'true ? "needs"'],
  ["eager sends", "transforms/reductions/eager-sends.ts", "&& !nonMonotone.has(receives.message)", ""],
  ["eager sends", "explicit/reductions/eager.ts", "earlier === eager &&", "false &&"],
  ["early corruption", "transforms/reductions/early-corruption.ts", "if (!seesFlags) return [];", ""],
  ["early corruption", "transforms/reductions/early-corruption.ts", "if (watcher)", "if (false)"],
  ["early corruption", "transforms/reductions/early-corruption.ts", "if (isShared)", "if (false)"],
  ["early corruption", "transforms/reductions/early-corruption.ts", "Math.max(1, ...needed)", "1"],
])("the audit catches a fault planted in %s: %s without %s", async (_, file, original, planted) => {
  const { verdictOf } = await mutant(file, original, planted);
  const answers = Object.values(NEAR_MISSES).map((text) => verdictOf(text));
  expect(answers).not.toContain("safe");
  expect(answers.some((answer) => answer !== "unsafe")).toBe(true);
});

test.each([
  ["analysis/commutation.ts", 'needs: ["adds", "writes"]', 'needs: ["writes"]'],
  ["analysis/rounds/forgetting.ts", "own >= stage ? touches", "own === stage ? touches"],
  ["analysis/monotonicity.ts", "!isMonotone(each.access)", "false"],
])(
  "it catches one in %s where no invariant can break, by the states that it loses",
  async (file, original, planted) => {
    const { verdictOf } = await mutant(file, original, planted);
    expect(Object.values(NEAR_MISSES).some((text) => /^the reduced search/.test(verdictOf(text, true)))).toBe(true);
  },
);

test.each([
  ["transforms/reductions/dead-variables.ts", "properties: goals", "properties: []"],
  ["transforms/reductions/dead-variables.ts", "Math.floor(row / size)", "Math.floor(row / size) + 1"],
  ["analysis/effects/sharing.ts", "else read.add(table);", ""],
])("the audit catches a fault planted in dead variables: %s without %s", async (file, original, planted) => {
  const { clearedVerdictOf } = await mutant(file, original, planted);
  const answers = Object.values(NEAR_MISSES).map(clearedVerdictOf);
  expect(answers).not.toContain("safe");
  expect(answers.some((answer) => answer !== "unsafe")).toBe(true);
});
