/** Turns clauses into formulas, and into declarations that a person can read. */
import { compile } from "../../language/compile.js";
import { spaceOf } from "../../language/names/merge.js";
import { resolveNames } from "../../language/names/resolve.js";
import type { Declaration } from "../../language/syntax/tree.js";
import { groupBy } from "../../model/collections.js";
import { InputError } from "../../model/errors.js";
import {
  and,
  corruptionOf,
  formulasOf,
  freeLocals,
  implies,
  isOptional,
  mapChildren,
  not,
  or,
  quantify,
  ref,
  subexpressions,
  substitute,
  tableOf,
} from "../../model/expressions.js";
import { printExpr } from "../../model/print.js";
import type { Expr, Local, Property, Protocol, SourceFile, Type } from "../../model/protocol.js";
import { nestedTypes } from "../../model/types.js";
import { type Clause, frameFormula } from "./vocabulary.js";

interface Parts {
  variables: readonly Local[];
  /** The messages that must be present. */
  frames: readonly Expr[];
  literals: readonly Expr[];
}

/** Merges variables that the clause requires to be equal, and leaves out the unused ones. */
function partsOf({ context, literals }: Clause): Parts {
  let frames = context.frames.flatMap((frame) => frameFormula(frame) ?? []);
  let tests = literals.map(({ atom, positive }) => (positive ? atom.formula : not(atom.formula)));
  for (let at = tests.length - 1; at >= 0; at--) {
    const test = tests[at];
    const same =
      test.kind === "not" && test.operand.kind === "compare" && test.operand.operator === "=="
        ? test.operand
        : undefined;
    if (
      same?.left.kind !== "local" ||
      same.right.kind !== "local" ||
      same.left.local.type.kind === "int" ||
      same.left.local === same.right.local
    )
      continue;
    const [kept, dropped] = isOptional(same.left.local.type)
      ? [same.right.local, same.left.local]
      : [same.left.local, same.right.local];
    const merge = (expr: Expr): Expr => substitute(expr, new Map([[dropped, ref(kept)]]));
    [frames, tests] = [frames.map(merge), tests.toSpliced(at, 1).map(merge)];
  }
  const tested = new Set(tests.flatMap(freeLocals));
  const isWildcard = (local: Local): boolean =>
    !tested.has(local) &&
    frames
      .flatMap((frame) => ("keys" in frame ? frame.keys : []))
      .filter((key) => key.kind === "local" && key.local === local).length === 1;
  const closed = frames.map((frame) => quantify("exists", freeLocals(frame).filter(isWildcard), frame));
  const used = new Set([...closed, ...tests].flatMap(freeLocals));
  return {
    variables: [...new Set(context.variables)].filter((variable) => used.has(variable)),
    frames: closed,
    literals: tests,
  };
}

/** A clause as a lemma to try. It is in no file, so it borrows a place. */
export function candidateLemma(protocol: Protocol, clause: Clause): Property {
  const { variables, frames, literals } = partsOf(clause);
  const formula = quantify("forall", variables, or(...frames.map(not), ...literals));
  return { name: "candidate", formula, place: protocol.actions[0].place };
}

const isCount = (expr: Expr): boolean => subexpressions(expr).some(({ kind }) => kind === "count");
const isDenial = (expr: Expr): boolean => expr.kind === "not" && !isCount(expr);

/** Denials become premises, as in "if this and that, then the other". */
function readable({ variables, frames, literals }: Parts): Expr {
  const ordered = literals.toSorted(
    (a, b) => Number(isCount(a)) - Number(isCount(b)) || Number(isDenial(b)) - Number(isDenial(a)),
  );
  const conclusions = ordered.filter(
    (literal, at) => at === ordered.length - 1 || (!isDenial(literal) && !ordered.some(isCount)),
  );
  const premises = [...frames, ...ordered.filter((literal) => !conclusions.includes(literal)).map(not)];
  if (conclusions.length === 0) return quantify("forall", variables, not(and(...premises)));
  // Wrapping keeps a lone premise from being folded back into the conclusion when printed.
  const body =
    premises.length > 0 ? implies({ kind: "and", operands: premises }, or(...conclusions)) : or(...conclusions);
  return quantify("forall", variables, body);
}

const shortName = (type: Type): string =>
  type.kind === "sort" ? type.sort.name[0].toLowerCase().replace("_", "x") : "x";

/** The names that a bound variable must not hide, among those that the sources declare. */
function reservedNames(protocol: Protocol, declarations: readonly Declaration[]): string[] {
  const types = protocol.tables
    .flatMap((table) => [...table.keys.map(({ type }) => type), ...("type" in table ? [table.type] : [])])
    .flatMap(nestedTypes);
  return [
    ...declarations.flatMap((each) => (spaceOf(each) === "symbol" ? [each.name.text] : [])),
    ...types.flatMap((type) => (type.kind === "enum" ? type.names : [])),
  ];
}

export const lemmaFile = (declarations: readonly string[]): SourceFile => ({
  path: "<inferred lemmas>",
  text: declarations.join("\n"),
  holdsLemmas: true,
});

function compiles({ sources }: Protocol, declarations: readonly string[]): boolean {
  try {
    compile([...sources, lemmaFile(declarations)]);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** With its definitions written out, for a formula that names one which a lemma cannot see. */
const expanded = ({ call: _, ...expr }: Expr): Expr => mapChildren(expr, expanded);

/**
 * One declaration for each message or variable that clauses start from, under names that the protocol does not have.
 * They compile: a clause that no lemma can say is left out.
 */
export function lemmaDeclarations(protocol: Protocol, given: readonly Property[], clauses: Clause[]): string[] {
  const { declarations } = resolveNames(protocol.sources);
  const options = {
    reserved: reservedNames(protocol, declarations),
    fallible: protocol.roles.flatMap((role) => (corruptionOf(protocol, role) && role.sort ? [role.sort] : [])),
  };
  const groups = new Map([...groupBy(given, ({ name }) => name)].map(([name, alike]) => [name, formulasOf(alike)]));
  for (const clause of clauses) {
    const parts = partsOf(clause);
    const variables = parts.variables.map(({ type }) => ({ name: shortName(type), type }));
    const renaming = new Map(parts.variables.map((local, at) => [local, ref(variables[at])]));
    const [frames, literals] = [parts.frames, parts.literals].map((each) =>
      each.map((expr) => substitute(expr, renaming)),
    );
    const formula = readable({ variables, frames, literals });
    const tables = [...parts.frames, ...parts.literals]
      .flatMap((part) => subexpressions(part))
      .flatMap((expr) => tableOf(expr) ?? []);
    const subject = (tables[0]?.kind === "variable" ? tables[0].role : tables[0])?.name ?? "state";
    groups.set(subject, [...(groups.get(subject) ?? []), formula]);
  }
  const names = new Set(declarations.map(({ name }) => name.text));
  const lemmas = [...groups].map(([subject, formulas]) => {
    const stem = `about${subject[0].toUpperCase()}${subject.slice(1)}`.replace(/\W/g, "");
    let name = stem;
    for (let suffix = 2; names.has(name); suffix++) name = stem + suffix;
    names.add(name);
    return { name, formulas };
  });
  const print = (formula: Expr): string => printExpr(formula, options);
  const plain = lemmas.map(({ name, formulas }) => declaration(name, formulas.map(print)));
  if (compiles(protocol, plain)) return plain;
  return lemmas.flatMap(({ name, formulas }) => {
    const texts = formulas.flatMap(
      (formula) =>
        [formula, expanded(formula)].map(print).find((text) => compiles(protocol, [declaration(name, [text])])) ?? [],
    );
    return texts.length > 0 ? [declaration(name, texts)] : [];
  });
}

const declaration = (name: string, formulas: readonly string[]): string =>
  `lemma ${name}:\n  ${formulas.length === 1 ? formulas[0] : formulas.map((text) => `(${text})`).join("\n  and ")}`;
