/** What can be tested as each variable of a quantifier gets a value, so that a search gives up on a branch early. */

import { memoize } from "../../model/collections.js";
import { freeVariables, isJunction, not, type Term } from "./terms.js";

export type Application = Term & { kind: "apply" };
export type Quantifier = Term & { kind: "forall" | "exists" };

/** Declared symbols are quoted; the rest are SMT-LIB's own. */
export const isDeclared = (term: Term): term is Application => term.kind === "apply" && term.name.startsWith("|");

interface Stage {
  /** The parts of the body that can now be decided. */
  parts: Term[];
  /** Relations that have to hold, with the positions of those of their arguments that have values. */
  relations: { atom: Application; known: number[] }[];
}

export const stagesOf = memoize(({ kind, variables, body }: Quantifier): Stage[] => {
  const parts = isJunction(body) && body.name === (kind === "forall" ? "or" : "and") ? body.args : [body];
  const lastNeeded = (term: Term): number =>
    Math.max(-1, ...freeVariables(term).map((variable) => variables.indexOf(variable)));
  const atoms = parts.map((part) => (kind === "forall" ? not(part) : part)).filter(isDeclared);
  return variables.map((_, at) => ({
    parts: parts.filter((part) => Math.max(0, lastNeeded(part)) === at),
    relations: atoms
      .filter((atom) => lastNeeded(atom) > at && (at === 0 || atom.args.some((arg) => lastNeeded(arg) === at)))
      .map((atom) => ({
        atom,
        known: [...atom.args.keys()].filter((position) => lastNeeded(atom.args[position]) <= at),
      })),
  }));
});
