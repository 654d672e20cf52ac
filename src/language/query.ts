/** Compiles one expression over a protocol's state. It may have any type. */

import { errorAt, errorsAt } from "../model/errors.js";
import { mapChildren, qualifiedName, variablesOf } from "../model/expressions.js";
import type { Action, Expr, Local, Protocol, Role, SourceFile, StatementOf, Type } from "../model/protocol.js";
import { finishCompiling } from "./compile.js";
import { spelledAs } from "./lowering/optional-numbers.js";
import { spaceOf } from "./names/merge.js";
import type { Program } from "./names/program.js";
import { resolveNames } from "./names/resolve.js";
import { explain } from "./syntax/failures.js";
import { parseFile, tryParse } from "./syntax/parse.js";
import type { Declaration, FileSyntax, Term } from "./syntax/tree.js";
import { checkTypes } from "./types/check.js";
import type { TypeNotes } from "./types/scope.js";
import { describe, isValue } from "./types/types.js";

/** No file can write this name. */
const NAME = "(query)";

function termIn(file: SourceFile): Term {
  const term = tryParse(file, "Query", file.text, 0);
  if (term instanceof Error) throw errorsAt([explain(file, term)]);
  return term;
}

/**
 * Points each name that means nothing but a property at a definition with that property's formula, and gives those
 * definitions. Each has the property's place, and so its names mean what they do in that file.
 */
function propertiesNamed({ declarations, localsAt }: Program): Declaration[] {
  const definitions = new Map<string, Declaration>();
  for (const unknown of localsAt.keys()) {
    const property = declarations.find((each) => each.name.text === unknown.text && spaceOf(each) === "property");
    if (!property) continue;
    if (!("formula" in property))
      throw errorAt(
        unknown.place,
        `"${unknown.text}" is about whole executions, so it cannot be part of an expression; evaluate its name by itself`,
      );
    unknown.text = `the property ${unknown.text}`;
    const name = { text: unknown.text, place: property.name.place };
    definitions.set(name.text, { kind: "def", name, parameters: [], body: property.formula, place: property.place });
  }
  return [...definitions.values()];
}

/** The expression reads as it would in an invariant, except that it may name properties, and is the protocol's only lemma. `spell` turns its span into the type by which its value is spelt. */
export function compileQuery(
  sources: readonly SourceFile[],
  text: string,
): { protocol: Protocol; isCondition: boolean; spell: (span: Type) => Type } {
  const file: SourceFile = { path: "expression", text, holdsLemmas: true };
  const formula = termIn(file);
  const { place } = formula;
  const lemma: Declaration = { kind: "lemma", name: { text: NAME, place }, formula, place };
  const all = [...sources, file];
  const resolved = (declarations: Declaration[]): Program =>
    resolveNames(all, (each) => (each === file ? { declarations } : parseFile(each)));
  const plain = resolved([lemma]);
  const properties = propertiesNamed(plain);
  const program = properties.length > 0 ? resolved([...properties, lemma]) : plain;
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

/** An expression as a rule of the role would read it. `self` is absent in a role of one. */
export interface MemberQuery {
  text: string;
  self: Local | undefined;
  expr: Expr;
  type: Type;
}

export function compileMemberQuery(protocol: Protocol, role: Role, text: string): MemberQuery {
  const file: SourceFile = { path: "expression", text };
  const value = termIn(file);
  const { place } = value;
  const name = { text: NAME, place };
  const body = [{ kind: "let", name, value, place } as const];
  const rule: Declaration = { kind: "rule", name, place, parameters: [], body, optional: false };
  const syntax: FileSyntax = {
    declarations: [{ kind: "role", name: { text: role.name, place }, place, members: [rule] }],
  };
  const all = [...protocol.sources.filter(({ holdsLemmas }) => !holdsLemmas), file];
  const program = resolveNames(all, (each) => (each === file ? syntax : parseFile(each)));
  const { actions } = finishCompiling(all, program, checkTypes(program));
  const action = actions.find((each) => each.rule === NAME) as Action;
  const { local, value: expr } = action.body.findLast(({ kind }) => kind === "let") as StatementOf<"let">;
  // That build has tables of its own.
  const inProtocol = (part: Expr): Expr => {
    const copy = mapChildren(part, inProtocol);
    if ("message" in copy) throw errorAt(place, "a process's state holds no messages");
    if (copy.kind !== "read") return copy;
    const wanted = qualifiedName(copy.variable);
    const variable = variablesOf(protocol).find((each) => qualifiedName(each) === wanted);
    if (!variable) throw errorAt(place, `the model does not keep ${wanted}, since no rule or property reads it`);
    return { ...copy, variable };
  };
  return { text, self: action.self, expr: inProtocol(expr), type: local.type };
}
