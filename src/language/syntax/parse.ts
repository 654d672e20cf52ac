/** Runs the generated parser: on the whole file, and if that fails, on each piece of it. */

import { memoize } from "../../model/collections.js";
import { errorsAt } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Diagnostic, SourceFile } from "../../model/protocol.js";
import { MOST_ERRORS } from "../problems.js";
import { explain, foreignLanguage } from "./failures.js";
import { type ParseFailure, parse, type StartRules } from "./grammar.js";
import { type Piece, piecesOf } from "./pieces.js";
import type { Declaration, FileSyntax } from "./tree.js";

/** Files may state this with `language 1`. A file that states nothing is version 1. */
const LANGUAGE_VERSION = 1;

export interface Reading {
  /** Lacks the declarations that have a mistake. */
  readonly syntax: FileSyntax;
  readonly errors: readonly Diagnostic[];
  readonly unread: readonly Piece[];
}

/** Parses `text` from `start` on. Places name `file`. */
export function tryParse<Rule extends keyof StartRules>(
  file: SourceFile,
  startRule: Rule,
  text: string,
  start: number,
): StartRules[Rule] | ParseFailure {
  try {
    return parse(text, { file, nesting: LIMITS.nesting, version: LANGUAGE_VERSION, startRule, peg$currPos: start });
  } catch (error) {
    if (error instanceof Error && "location" in error) return error as ParseFailure;
    throw error;
  }
}

export const readSyntax = memoize((file: SourceFile): Reading => {
  const whole = tryParse(file, "File", file.text, 0);
  if (!(whole instanceof Error)) return { syntax: whole, errors: [], unread: [] };
  const first = explain(file, whole);
  const foreign = foreignLanguage(file);
  if (foreign) return { syntax: { declarations: [] }, errors: [{ ...first, problem: foreign }], unread: [] };
  return readPieces(file, first);
});

function readPieces(file: SourceFile, first: Diagnostic): Reading {
  const syntax: FileSyntax = { declarations: [] };
  const [errors, unread]: [Diagnostic[], Piece[]] = [[], []];
  let members: Declaration[] | undefined;
  for (const piece of piecesOf(file.text)) {
    const { rule, start, end, opensRole } = piece;
    const read = tryParse(file, rule, file.text.slice(0, end) + (opensRole ? "\n}" : ""), start);
    if (rule !== "Members") members = undefined;
    if (read instanceof Error) {
      unread.push(piece);
      errors.push(errorIn(file, piece, read, errors.length === 0 ? first : undefined));
      // A later version of the language may allow all that follows.
      if (errors.length >= MOST_ERRORS || (rule === "File" && !read.expected)) break;
    } else if (rule === "Members" && !members) unread.push(piece);
    else {
      if (Array.isArray(read)) (members ?? syntax.declarations).push(...read);
      else Object.assign(syntax, read);
      const last = syntax.declarations.at(-1);
      if (opensRole && last && "members" in last) members = last.members;
    }
  }
  // A role that is never closed is no piece's mistake.
  const isMissed = errors.length === 0 || first.place.start < errors[0].place.start;
  return { syntax, errors: isMissed ? [first, ...errors] : errors, unread };
}

/** The error of the whole file knows the context better, unless the parser took the next declaration for more of this one. */
function errorIn(file: SourceFile, { end }: Piece, failure: ParseFailure, first: Diagnostic | undefined): Diagnostic {
  if (first && first.place.start <= end && first.place.start >= failure.location.start.offset) return first;
  const error = explain(file, failure);
  return error.place.start > end ? { ...error, place: { file, start: end, end } } : error;
}

/** Throws one `InputError` that lists the syntax errors. */
export function parseFile(file: SourceFile): FileSyntax {
  const { syntax, errors } = readSyntax(file);
  if (errors.length > 0) throw errorsAt(errors);
  return syntax;
}
