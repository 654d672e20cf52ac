/** Runs the front end on a file that may be broken, and keeps what each pass found. */
import { instanceDoubts, protocolDoubts } from "../analysis/lints/warnings.js";
import { finishCompiling } from "../language/compile.js";
import { type Files, withBases } from "../language/files/load.js";
import type { Program } from "../language/names/program.js";
import { resolveNames } from "../language/names/resolve.js";
import type { Findings } from "../language/problems.js";
import { readSyntax } from "../language/syntax/parse.js";
import type { Piece } from "../language/syntax/pieces.js";
import { checkTypes } from "../language/types/check.js";
import type { TypeNotes } from "../language/types/scope.js";
import { diagnosticsOf, InputError, inReadingOrder, LimitError, textAt } from "../model/errors.js";
import { Instance } from "../model/instance.js";
import type { Diagnostic, SourceFile } from "../model/protocol.js";

export interface Analysis {
  readonly file: SourceFile;
  /** The base comes first, and `file` last. */
  readonly sources: readonly SourceFile[];
  readonly program: Program;
  readonly typed: ReturnType<typeof checkTypes>;
  readonly notes: TypeNotes;
  /** Why the bases are missing from `sources`, if they are. */
  readonly loadErrors?: readonly Diagnostic[];
}

/** An error without a place is put at the file's header. */
function located(error: unknown, file: SourceFile): readonly Diagnostic[] {
  if (!(error instanceof InputError || error instanceof LimitError)) throw error;
  const { base, name } = readSyntax(file).syntax;
  return (
    diagnosticsOf(error) ?? [{ place: (base ?? name)?.place ?? { file, start: 0, end: 0 }, problem: error.message }]
  );
}

export function analyse(file: SourceFile, files: Files): Analysis {
  let [sources, loadErrors]: [SourceFile[], Analysis["loadErrors"]?] = [[file]];
  try {
    sources = withBases(file, files);
  } catch (error) {
    loadErrors = located(error, file);
  }
  const program = resolveNames(sources, files.syntaxOf);
  const notes: TypeNotes = { terms: new Map(), binders: new Map() };
  return { file, sources, program, typed: checkTypes(program, notes), notes, loadErrors };
}

const DECLARES_NO_NAME = ["invariant", "lemma", "reachable", "recoverable", "eventually", "assume"];

/** The words that a piece might have declared if it had parsed. */
function lostNames({ tokens }: Piece): string[] {
  const words = tokens.filter(({ kind }) => kind === "word").map(({ text }) => text);
  if (DECLARES_NO_NAME.includes(words[0])) return [];
  return ["action", "on", "def", "param"].includes(words[0]) ? words.slice(1, 2) : words;
}

/** The syntax errors, and those other errors that they do not explain. */
function brokenFindings({ sources, program, typed, loadErrors }: Analysis, syntaxErrors: Diagnostic[]): Diagnostic[] {
  const unread = sources.flatMap((source) => readSyntax(source).unread);
  if (loadErrors || unread.some(({ rule }) => rule === "File")) return syntaxErrors;
  const lost = new Set(unread.flatMap(lostNames));
  const isExplained = ({ place }: Diagnostic): boolean =>
    (textAt(place).match(/\w+/g) ?? []).some((word) => lost.has(word));
  return [...syntaxErrors, ...[...program.errors, ...typed.errors].filter((error) => !isExplained(error))];
}

/** What `check` would say before it starts, at the default parameters. */
function findings(analysis: Analysis): Findings {
  const { file, sources, program, typed, loadErrors } = analysis;
  const syntaxErrors = sources.flatMap((source) => readSyntax(source).errors);
  if (syntaxErrors.length > 0) return { errors: brokenFindings(analysis, syntaxErrors), warnings: [] };
  const { name, declarations } = readSyntax(file).syntax;
  // Which protocol a file of lemmas is for shows only on the command line.
  if (!name && declarations.every(({ kind }) => kind === "lemma" || kind === "def"))
    return { errors: [], warnings: [] };
  if (loadErrors) return { errors: loadErrors, warnings: [] };
  let warnings = [...program.warnings, ...typed.warnings];
  try {
    const protocol = finishCompiling(sources, program, typed);
    warnings = protocolDoubts(protocol);
    return { errors: [], warnings: [...warnings, ...instanceDoubts(new Instance(protocol))] };
  } catch (error) {
    return { errors: located(error, file), warnings };
  }
}

export function findingsOf(analysis: Analysis): Findings {
  const { errors, warnings } = findings(analysis);
  return { errors: inReadingOrder(errors, analysis.sources), warnings: inReadingOrder(warnings, analysis.sources) };
}
