/** What an audit checked, in words. */
import type { Audit } from "../model/result.js";
import { listed, plural } from "../model/wording.js";

export function auditLine({ full, states, paths, executions, steps, lemmas, axioms, progress }: Audit): string {
  const some = (count: number | undefined, noun: string, verb: string): string[] =>
    count ? [`${plural(count, noun)}${verb}`] : [];
  const facts = [...some(lemmas, "lemma", ""), ...some(axioms, "axiom", "")];
  const parts = [
    ...some(states, "state", " expanded again"),
    ...some(paths, "path", " replayed"),
    ...(progress ? ["progress decided again"] : []),
    `${plural(executions, "random execution")} (${plural(steps, "step")})`,
  ];
  const against = facts.length > 0 ? `, held against ${listed(facts)}` : "";
  return `audited${full ? " in full" : ""}: ${listed(parts)}${against}`;
}
