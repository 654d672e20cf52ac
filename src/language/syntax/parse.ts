/** Runs the generated parser and words its failures for people. */

import { memoize } from "../../model/collections.js";
import { errorAt, type InputError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { SourceFile } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import { type ParseFailure, parse } from "./grammar.js";
import type { FileSyntax } from "./tree.js";

/** Files may state this with `language 1`. A file that states nothing is version 1. */
const LANGUAGE_VERSION = 1;

const FOREIGN_LANGUAGES: [name: string, sign: RegExp][] = [
  ["TLA+", /^ *-{4,} *MODULE\b/m],
  ["Promela", /\bproctype +\w+ *\(|^ *(#define|mtype\b|chan +\w+ *=|init *\{)/m],
];

const HABITS = new Map([
  ["&&", 'Write "and".'],
  ["||", 'Write "or".'],
  ["!", 'Write "not".'],
  ["=", 'Write "==" to compare, or ":=" to assign.'],
  ["=>", 'Write "implies".'],
  ["->", 'Write "implies".'],
  ["&", 'Write "*" for the intersection of two sets.'],
  ["#", 'A comment starts with "//".'],
]);

export const parseFile = memoize((file: SourceFile): FileSyntax => {
  try {
    return parse(file.text, { file, nesting: LIMITS.nesting, version: LANGUAGE_VERSION });
  } catch (error) {
    throw error instanceof Error && "location" in error ? explain(file, error as ParseFailure) : error;
  }
});

function explain(file: SourceFile, failure: ParseFailure): InputError {
  const start = failure.location.start.offset;
  const foreign = FOREIGN_LANGUAGES.find(([, sign]) => sign.test(file.text));
  if (foreign && !/^ *protocol\b/m.test(file.text)) {
    const problem = `this looks like ${foreign[0]}, but Quorate reads its own .qrt language. Try "quorate init NAME"`;
    return errorAt({ file, start, end: start + 1 }, problem);
  }
  if (!failure.expected) return errorAt({ file, start, end: failure.location.end.offset }, failure.message);

  const rest = file.text.slice(start, start + 60);
  if (/^\*/.test(rest) && file.text[start - 1] === "/") return unclosedComment(file, start - 1);
  if (rest.startsWith("/*")) return unclosedComment(file, start);
  const found = /^(\w+|&&|\|\||[=-]>|.)/su.exec(rest)?.[0] ?? "";
  const words = failure.expected.flatMap((option) => option.text ?? []);
  const described = failure.expected.flatMap((option) => option.description ?? []);
  const options = [...new Set([...words.map((word) => `"${word}"`), ...described])].filter(
    (option) => option !== "white space" && option !== "an operator",
  );
  const wanted = options.length > 1 ? `${options.slice(0, -1).join(", ")} or ${options.at(-1)}` : options[0];
  const problem = `expected ${wanted ?? "an operator"}, but found ${describe(found)}.`;
  return errorAt({ file, start, end: start + found.length }, problem + advice(file, start, found, words));
}

const unclosedComment = (file: SourceFile, start: number): InputError =>
  errorAt({ file, start, end: start + 2 }, 'this comment has no closing "*/"');

function describe(found: string): string {
  if (found === "") return "the end of the file";
  if (/^[!-~]/.test(found)) return `"${found}"`;
  return `the character U+${(found.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0")}`;
}

const COMMAND_WORDS = ["send", "broadcast", "let", "choose", "require", "for"];

function advice(file: SourceFile, start: number, found: string, expected: string[]): string {
  const habit = HABITS.get(found);
  if (habit) return ` ${habit}`;
  const method = found === "(" && /\.(\w+)$/.exec(file.text.slice(Math.max(0, start - 60), start));
  if (method) return ` There are no methods; write "${method[1]}(value, ...)".`;
  if (/^[^\0-~]/.test(found)) return " Outside comments, use ASCII.";
  if (!expected.includes(":=")) return didYouMean(found, expected);
  // A misspelt command reads as the target of an assignment, so the slip is the word before.
  const previous = /(\w+)\s*$/.exec(file.text.slice(Math.max(0, start - 60), start));
  return didYouMean(previous?.[1] ?? "", COMMAND_WORDS);
}
