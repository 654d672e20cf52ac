/** Process histories with a fault in their source must end in a failed audit, and never in "safe". */
import { expect, test } from "vitest";
import { HISTORY_NEAR_MISSES } from "../support/history-near-misses.js";
import { importMutantWithZ3 } from "../support/mutants.js";

const ENGINE = `import { decideByHistories } from "./src/symbolic/histories/decide.js";
  import { AuditFailure } from "./src/semantics/audit.js";
  import { fromText } from "./test/support/models.js";
  export function verdictOf(text) {
    try {
      return decideByHistories(fromText(text), { fullAudit: true }).verdict;
    } catch (error) {
      if (error instanceof AuditFailure) return "caught";
      throw error;
    }
  }`;

test.each([
  [
    "a message that is missed, and sent later",
    "sightings",
    "!wanted.has(input)) return FALSE",
    "!wanted.has(input)) return most",
  ],
  [
    "one rule that picks two different quorums",
    "sightings",
    "const unknowns = new Map<Literal, Literal>();",
    "const unknowns = (this.shared ??= new Map());",
  ],
  [
    "a cycle on which the count of votes changes",
    "sightings",
    "const unknowns = new Map<Literal, Literal>();",
    "const unknowns = (this.shared ??= new Map());",
  ],
  ["a message that the rule itself has just sent", "branches", "change?.isPresent ??", ""],
  ["a message that the rule has just taken", "branches", "if (receives?.consumes)", "if (false)"],
  ["a property that misses a message which was taken", "formula", "emptied.has(message) ?", "false ?"],
  ["a rule whose body reads a message that turns up late", "steps", "[...body, ...(action", "[...(action"],
  ["a message whose field must match what a channel holds", "steps", "...(action.receives?.keys ?? [])", ""],
  ["two states that differ only in a later step", "merging", "numbers[target]", "0"],
  ["a message that two processes send", "formula", "other === at || !sent.has(message)", "true"],
  ["a value out of range after a message", "graphs", "node.failures.push(step)", "continue"],
  [
    "a variable that another process reads",
    "processes",
    "[...assignmentsOf(action), ...reads]",
    "assignmentsOf(action)",
  ],
  ["an allowance that a property reads", "processes", "&& !judged.includes(variable)", ""],
])("the audit catches histories that miss %s, by a fault in %s", async (name, file, ...fault) => {
  const { verdictOf } = await importMutantWithZ3(ENGINE, [`symbolic/histories/${file}.ts`, ...fault]);
  expect(verdictOf(HISTORY_NEAR_MISSES[name])).toBe("caught");
});
