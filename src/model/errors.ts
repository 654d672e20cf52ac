import { basename } from "node:path";
import { memoize, uniqueBy } from "./collections.js";
import type { Diagnostic, Place, SourceFile } from "./protocol.js";

export interface Position {
  file: string;
  line: number;
  column: number;
}

/** Bad usage or a bad model. The message is complete and ready to show. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly position?: Position;

  constructor(message: string, position?: Position) {
    super(message);
    this.position = position;
  }
}

/** An engine ran into one of its limits. This becomes the verdict `unknown`. */
export class LimitError extends Error {}

const lineStarts = memoize((file: SourceFile): number[] => [
  0,
  ...Array.from(file.text.matchAll(/\n/g), (match) => match.index + 1),
]);

export function lineOf({ file, start }: Place): number {
  const starts = lineStarts(file);
  let [low, high] = [1, starts.length];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle - 1] <= start) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function positionOf(place: Place): Position {
  const line = lineOf(place);
  const before = place.file.text.slice(lineStarts(place.file)[line - 1], place.start);
  return { file: place.file.path, line, column: [...before].length + 1 };
}

/** Makes control characters visible, so that a file cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === "\t" ? " " : "\ufffd",
  );
}

const EXCERPT_REACH = 80;

function withExcerpt({ place, problem }: Diagnostic): string {
  const position = positionOf(place);
  const line = [...place.file.text.split("\n")[position.line - 1]];
  const first = Math.max(0, position.column - 1 - EXCERPT_REACH);
  const shown = line.slice(first, position.column + EXCERPT_REACH);
  const indent = position.column - 1 - first;
  const underline = "^".repeat(Math.max(1, Math.min(place.end - place.start, shown.length - indent)));
  const gutter = " ".repeat(String(position.line).length);
  const message = [
    `${position.file}:${position.line}:${position.column}: ${problem}`,
    `  ${position.line} | ${shown.join("")}`,
    `  ${gutter} | ${" ".repeat(indent)}${underline}`,
  ];
  return printable(message.join("\n"));
}

export const errorAt = (place: Place, problem: string): InputError => errorsAt([{ place, problem }]);

const SHOWN_ERRORS = 20;

/** Distinct diagnostics, in the order in which the files are read. */
export function inReadingOrder(diagnostics: readonly Diagnostic[], sources: readonly SourceFile[]): Diagnostic[] {
  const rank = ({ place }: Diagnostic): number => sources.indexOf(place.file);
  return uniqueBy(diagnostics, (each) => `${rank(each)} ${each.place.start} ${each.problem}`).sort(
    (a, b) => rank(a) - rank(b) || a.place.start - b.place.start,
  );
}

/** One error that shows them all. Its position is the first one's. */
export function errorsAt(diagnostics: readonly Diagnostic[]): InputError {
  const shown = diagnostics.slice(0, SHOWN_ERRORS).map(withExcerpt);
  const rest = diagnostics.length > SHOWN_ERRORS ? [`These are the first ${SHOWN_ERRORS} errors; there are more.`] : [];
  const error = new InputError([...shown, ...rest].join("\n"), positionOf(diagnostics[0].place));
  causes.set(error, diagnostics);
  return error;
}

const causes = new WeakMap<Error, readonly Diagnostic[]>();

/** What `errorAt` or `errorsAt` made the error from. */
export const diagnosticsOf = (error: Error): readonly Diagnostic[] | undefined => causes.get(error);

/** For the middle of a sentence. A protocol may be made of several files, so a line's number alone would not do. */
export const lineAndFile = (place: Place): string => `line ${lineOf(place)} of ${basename(place.file.path)}`;

export const showWarning = ({ place, problem }: Diagnostic): string =>
  `${place.file.path}:${lineOf(place)}: ${problem}`;

const QUOTED_CHARACTERS = 200;

/** The text at a place, with its lines moved left as far as its first. */
export function sourceOf({ file, start, end }: Place): string {
  const margin = /[ \t]*$/.exec(file.text.slice(Math.max(0, start - 80), start))?.[0] ?? "";
  return file.text.slice(start, end).replaceAll(`\n${margin}`, "\n");
}

/** The text at a place, on one line and without comments. */
export function textAt({ file, start, end }: Place): string {
  const text = file.text
    .slice(start, end)
    .replace(/\/\/.*|\/\*[\s\S]*?\*\//g, " ")
    .replace(/\s+/g, " ")
    .trim();
  return text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}...` : text;
}

const FILE_PROBLEMS = new Map([
  ["ENOENT", "no such file or folder"],
  ["EACCES", "permission denied"],
  ["EISDIR", "it is a folder"],
  ["ENOTDIR", "part of the path is not a folder"],
  ["EEXIST", "it already exists"],
  ["ENOSPC", "the disk is full"],
  ["EDQUOT", "the disk quota is used up"],
  ["EFBIG", "the file would be too large"],
  ["EROFS", "the file system is read-only"],
]);

/** Why the system refused a file operation, or `undefined` for any other error. */
export function fileProblem(error: unknown): string | undefined {
  const { code } = error as NodeJS.ErrnoException;
  return code && (FILE_PROBLEMS.get(code) ?? code);
}

/** Runs a file operation, and reports the system's refusal as bad input. */
export function withFile<Result>(verb: "read" | "write", path: string, operation: () => Result): Result {
  try {
    return operation();
  } catch (error) {
    const problem = fileProblem(error);
    throw problem ? new InputError(printable(`cannot ${verb} ${path}: ${problem}`)) : error;
  }
}
