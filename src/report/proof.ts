/** The table of properties by actions, for the terminal and for pages. */
import type { Proof, ProofRow } from "../model/result.js";
import { listed } from "../model/wording.js";
import { ruleOf } from "./steps.js";

export function rowStatus({ status, brokenBy, unsupported }: ProofRow): string {
  if (unsupported) return `dropped: uses ${unsupported}`;
  if (status === "not-inductive") return brokenBy.length > 0 ? "not inductive" : "not proved";
  return status;
}

/** The first row is the header. A cell is "ok" or "FAILS"; it is "-" where the property was not tested. */
export function proofTable({ actions, properties }: Proof): string[][] {
  const rules = actions.map(ruleOf);
  const titles = actions.map((action, at) =>
    rules.indexOf(rules[at]) === rules.lastIndexOf(rules[at]) ? rules[at] : action,
  );
  const cell = ({ status, brokenBy }: ProofRow, action: string): string => {
    if (brokenBy.includes(action)) return "FAILS";
    return status === "proved" || (brokenBy.length > 0 && !brokenBy.includes("initial")) ? "ok" : "-";
  };
  return [
    ["", "initial", ...titles, ""],
    ...properties.map((row) => [
      `${row.kind} ${row.name}`,
      ...["initial", ...actions].map((action) => cell(row, action)),
      rowStatus(row),
    ]),
  ];
}

/** A sentence for each property that was not proved. */
export const proofFindings = ({ properties }: Proof): string[] =>
  properties.flatMap((row) => {
    if (row.status === "proved") return [];
    const culprits = row.brokenBy.map((action) => (action === "initial" ? "the initial state" : ruleOf(action)));
    return `${row.kind} ${row.name}: ${rowStatus(row)}${culprits.length > 0 ? `; it fails for ${listed(culprits)}` : ""}`;
  });
