/** Compiles one expression over a protocol's state. It reads as it would in an invariant, but may have any type. */
import { errorAt, errorsAt } from "../model/errors.js";
import type { Protocol, SourceFile, Type } from "../model/protocol.js";
import { finishCompiling } from "./compile.js";
import { spelledAs } from "./lowering/optional-numbers.js";
import { resolveNames } from "./names/resolve.js";
import { explain } from "./syntax/failures.js";
import { parseFile, tryParse } from "./syntax/parse.js";
import type { FileSyntax } from "./syntax/tree.js";
import { checkTypes } from "./types/check.js";
import type { TypeNotes } from "./types/scope.js";
import { describe, isValue } from "./types/types.js";

/** No file can write this name. */
const NAME = "(query)";

/** The expression is the protocol's only lemma. `spell` turns its span into the type by which its value is spelt. */
export function compileQuery(
  sources: readonly SourceFile[],
  text: string,
): { protocol: Protocol; isCondition: boolean; spell: (span: Type) => Type } {
  const file: SourceFile = { path: "expression", text, holdsLemmas: true };
  const formula = tryParse(file, "Query", text, 0);
  if (formula instanceof Error) throw errorsAt([explain(file, formula)]);
  const { place } = formula;
  const syntax: FileSyntax = { declarations: [{ kind: "lemma", name: { text: NAME, place }, formula, place }] };
  const all = [...sources, file];
  const program = resolveNames(all, (each) => (each === file ? syntax : parseFile(each)));
  const notes: TypeNotes = { terms: new Map(), binders: new Map() };
  const checked = checkTypes(program, notes);
  const term = notes.terms.get(formula);
  if (term && !isValue(term.type)) throw errorAt(place, `expected a value, but this is ${describe(term.type)}`);
  // If the term has a type, the only error is that a lemma must be a condition.
  const typed = term
    ? { ...checked, errors: [], protocol: { ...checked.protocol, lemmas: [{ name: NAME, term, place }] } }
    : checked;
  const protocol = finishCompiling(all, program, typed);
  return {
    protocol,
    isCondition: term?.type.kind === "bool",
    spell: (span) => (term ? spelledAs(span, term.type) : span),
  };
}
