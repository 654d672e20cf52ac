/** Words the parser's failures for people. */

import type { Diagnostic, SourceFile } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import type { ParseFailure } from "./grammar.js";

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

/** What to say instead of any syntax error, if the file is in another tool's language. */
export function foreignLanguage(file: SourceFile): string | undefined {
  const [name] = FOREIGN_LANGUAGES.find(([, sign]) => sign.test(file.text)) ?? [];
  if (!name || /^ *protocol\b/m.test(file.text)) return undefined;
  return `this looks like ${name}, but Quorate reads its own .qrt language. Try "quorate init NAME"`;
}

export function explain(file: SourceFile, failure: ParseFailure): Diagnostic {
  const start = failure.location.start.offset;
  if (!failure.expected) return { place: { file, start, end: failure.location.end.offset }, problem: failure.message };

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
  return { place: { file, start, end: start + found.length }, problem: problem + advice(file, start, found, words) };
}

const unclosedComment = (file: SourceFile, start: number): Diagnostic => ({
  place: { file, start, end: start + 2 },
  problem: 'this comment has no closing "*/"',
});

function describe(found: string): string {
  if (found === "") return "the end of the file";
  if (/^[!-~]/.test(found)) return `"${found}"`;
  return `the character U+${(found.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0")}`;
}

const COMMAND_WORDS = [
  "send",
  "broadcast",
  "let",
  "choose",
  "require",
  "for",
  "start",
  "stop",
  "sync",
  "invoke",
  "respond",
];

/** Slips that the parser notices only a word later, while it expects `wanted`. "§" marks where it stopped. */
const LATE_SLIPS: [wanted: string, slip: RegExp, advice: string][] = [
  [":=", /\bsync +(\w+)\s*§/, 'Write "sync($1)".'],
  [":=", /\bf(?:data)?sync(?:(\([\w, ]+\))|\(\))\s*§/, 'Write "sync$1".'],
  [":=", /\b(append|compact)\((\w+),[^()]*\)\s*§/, '"$1" gives a new list; write "$2 := $1($2, ...)".'],
  [":=", /\brespond\s*§/, 'Write "respond()", or "respond(value)".'],
  [":=", /\breturn\s*§/, 'Only an object\'s "operation" returns; a rule ends a call with "respond(value)".'],
  [":=", /\binvoke +§(\w+)/, 'Name the object too, as in "invoke Register.$1(...)".'],
  [".", /\binvoke +(\w+) *§/, 'Name the object and its operation, as in "invoke Register.read()".'],
  [":", /\bsequential +consisten\w+ +§/, 'Write "sequential name: Object".'],
  [":", /\b(linearizable|sequential) +(\w+)\s*§/, 'Write "$1 name: $2", with a name for the property.'],
  ["{", /\boperation +\w+(?:\(.*\))? *§when/, 'An operation waits with "require", inside its braces.'],
  ["{", /\boperation +\w+(?:\(.*\))? *§[-:]/, 'Its "return" commands give an operation its type.'],
  ["when", /\bon +(?:timeout +§(\w+)|(\w+) +§expired)/, 'Write "on expired $1$2".'],
  ["timer", /\btimer +(\w+) *§[=:]/, 'A rule gives a timer its duration, as in "start $1 for 10".'],
];
const ROLE_CLAUSES = ["drift", "restarts", "crashes", "byzantine"];

function advice(file: SourceFile, start: number, found: string, expected: string[]): string {
  const before = file.text.slice(Math.max(0, start - 60), start);
  for (const [wanted, slip, text] of LATE_SLIPS) {
    const [matched] = slip.exec(`${before}§${found}`) ?? [];
    if (matched && expected.includes(wanted)) return ` ${matched.replace(slip, text)}`;
  }
  if (ROLE_CLAUSES.includes(found) && expected.includes("role")) return " That belongs inside a role.";
  if (found === "operation" && expected.includes("var")) return ' That belongs inside an "object".';
  const habit = HABITS.get(found);
  if (habit) return ` ${habit}`;
  if (/^[^\0-~]/.test(found)) return " Outside comments, use ASCII.";
  if (!expected.includes(":=")) return didYouMean(found, expected);
  // A misspelt command reads as the target of an assignment, so the slip is the word before.
  const previous = /(\w+)\s*$/.exec(before);
  if (/^[-+]=/.test(file.text.slice(start, start + 2))) return ` Write "x := x ${found} 1".`;
  if (previous?.[1] === "cancel") return ` Write "stop ${found}".`;
  return didYouMean(previous?.[1] ?? "", COMMAND_WORDS);
}
