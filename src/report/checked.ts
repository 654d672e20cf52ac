/** What a verdict without a violation says about each property of the file. */
import { declarationAround } from "../diagnosis/causes/excerpts.js";
import { sourceOf } from "../model/errors.js";
import type { Place, Protocol } from "../model/protocol.js";
import { proofScope, type Result } from "../model/result.js";
import { plural } from "../model/wording.js";

export interface Checked {
  source: string;
  status: "holds" | "open" | "fails";
  finding: string;
}

function extent({ verdict, engine, depth, proof }: Result): string {
  if (verdict === "bounded")
    return `holds ${depth === undefined ? "as far as the search went" : `for the first ${plural(depth, "action")}`}; longer executions were left out`;
  return engine === "all-sizes" && proof ? `holds for all sizes${proofScope(proof)}` : "holds in every reachable state";
}

export function checkedProperties(protocol: Protocol, result: Result): Checked[] {
  const { verdict, reachable = {}, progress = {} } = result;
  if (verdict !== "safe" && verdict !== "bounded") return [];
  const row = ({ place }: { place: Place }, status: Checked["status"], finding: string): Checked => ({
    source: sourceOf(declarationAround(protocol, place)),
    status,
    finding,
  });
  const ofCalls = new Set(protocol.consistency.map(({ name }) => name));
  return [
    ...protocol.invariants.map((each) =>
      row(
        each,
        verdict === "safe" ? "holds" : "open",
        ofCalls.has(each.name)
          ? extent(result).replace("in every reachable state", "for the calls of every execution")
          : extent(result),
      ),
    ),
    ...protocol.reachables.map((each) => {
      const isMet = Object.hasOwn(reachable, each.name) ? reachable[each.name] : undefined;
      if (isMet) return row(each, "holds", "some execution gets there");
      if (isMet === false) return row(each, "fails", "no execution gets there, so safety may be vacuous");
      return row(
        each,
        "open",
        isMet === null ? "left out: the search did not settle it" : "left out: this run did not look for it",
      );
    }),
    ...protocol.progress.map((each) => {
      if (!Object.hasOwn(progress, each.name)) return row(each, "open", "left out: this verdict says nothing about it");
      if (progress[each.name] === "vacuous") return row(each, "open", 'holds only because its "when" never does');
      return row(
        each,
        "holds",
        each.kind === "recoverable" ? "its goal always stays within reach" : "every fair execution meets its goal",
      );
    }),
  ];
}
