/** An edit is a change to the text of one declaration. These are the ways to write one, so that the text still parses as meant. */
import { tokensOf } from "../../language/syntax/tokens.js";
import type { Command, Declaration, Term } from "../../language/syntax/tree.js";
import { textAt } from "../../model/errors.js";
import type { Place } from "../../model/protocol.js";
import type { RuleSyntax } from "./source.js";

export interface Replacement {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export interface Edit {
  /** A rule, a definition or a variable. */
  readonly declaration: Declaration;
  /** What the edit is about. */
  readonly place: Place;
  /** In words. */
  readonly change: string;
  readonly replacements: readonly Replacement[];
}

export const verbatim = ({ file, start, end }: Place): string => file.text.slice(start, end);
export const quoted = (text: string | Place): string => `"${typeof text === "string" ? text : textAt(text)}"`;
export const outerOf = (term: Term): Place => term.outer ?? term.place;

export const replacing = ({ start, end }: Pick<Place, "start" | "end">, text: string): Replacement => ({
  start,
  end,
  text,
});
export const inserting = (at: number, text: string): Replacement => ({ start: at, end: at, text });

export const overlap = (a: Replacement, b: Replacement): boolean => a.start < b.end && b.start < a.end;

/** The text at a place, after replacements that lie within it. Insertions at one point keep their order. */
export function rewritten({ file, start, end }: Place, replacements: readonly Replacement[]): string {
  let [text, at] = ["", start];
  for (const next of replacements.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    text += file.text.slice(at, next.start) + next.text;
    at = next.end;
  }
  return text + file.text.slice(at, end);
}

/** Whether a quantifier or an `else` ends the term, and so would take in whatever came next. */
function endsOpen(term: Term): boolean {
  if (term.outer) return false;
  if ("operands" in term) return endsOpen(term.operands[term.operands.length - 1]);
  if ("operand" in term || term.kind === "binary") return endsOpen("operand" in term ? term.operand : term.right);
  return term.kind === "forall" || term.kind === "exists" || term.kind === "if";
}

const around = ({ start, end }: Place, before: string, after: string): Replacement[] => [
  inserting(start, before),
  inserting(end, after),
];

/** Makes `term` into `term and text`, or `term or text`. */
export function joining(term: Term, parent: Term | undefined, word: "and" | "or", text: string): Replacement[] {
  if (term.kind === "boolean" && term.value === (word === "and")) return [replacing(term.place, text)];
  const isLooser = (term.kind === "or" && word === "and") || (term.kind === "binary" && term.operator === "implies");
  const [open, close] = endsOpen(term) || (isLooser && !term.outer) ? "()" : ["", ""];
  if (word === "and" || parent?.kind !== "and") return around(outerOf(term), open, `${close} ${word} ${text}`);
  return term.outer && term.kind === "or" && !endsOpen({ ...term, outer: undefined })
    ? [inserting(term.place.end, ` or ${text}`)]
    : around(outerOf(term), `(${open}`, `${close} or ${text})`);
}

/** Takes one operand out of an `and` or an `or`. */
export function droppingOperand(operands: readonly Term[], term: Term): Replacement {
  const at = operands.indexOf(term);
  const { start, end } = outerOf(term);
  return replacing(
    at > 0 ? { start: outerOf(operands[at - 1]).end, end } : { start, end: outerOf(operands[1]).start },
    "",
  );
}

/** Makes a number one more or one less. */
export function shifting(term: Term, by: 1 | -1): Replacement[] {
  const [sign, opposite] = by > 0 ? "+-" : "-+";
  if (term.kind === "number" && term.value + by >= 0) return [replacing(term.place, String(term.value + by))];
  if (term.kind === "binary" && term.operator === opposite && verbatim(term.right.place) === "1")
    return [replacing({ start: outerOf(term.left).end, end: outerOf(term.right).end }, "")];
  const isLoose = endsOpen(term) || (!term.outer && term.kind === "binary" && term.operator === "??");
  return around(outerOf(term), isLoose ? "(" : "", `${isLoose ? ")" : ""} ${sign} 1`);
}

/** Replaces the operator of a comparison. */
export function comparing({ left, right }: { left: Term; right: Term }, operator: string): Replacement {
  return replacing({ start: outerOf(left).end, end: outerOf(right).start }, ` ${operator} `);
}

/** The white space before a place, if nothing else comes before it on its line. */
export function marginOf({ file, start }: Place): string | undefined {
  const before = file.text.slice(file.text.lastIndexOf("\n", start - 1) + 1, start);
  return before.trim() === "" ? before : undefined;
}

/** What stands between this command and one next to it. */
function gapAt({ place }: Command): string {
  const margin = marginOf(place);
  return margin === undefined ? "  " : `\n${margin}`;
}

export const commandBefore = (command: Command, text: string): Replacement =>
  inserting(command.place.start, text + gapAt(command));

export const commandAfter = (command: Command, text: string): Replacement =>
  inserting(command.place.end, gapAt(command) + text);

export const guarding = ({ place }: Command, condition: string): Replacement[] =>
  around(place, `if ${condition} { `, " }");

/** With its line, if it has one to itself. A semicolon may not start a block, so those after it go too. */
export function droppingCommand({ place }: Command): Replacement {
  const { file, start, end } = place;
  const following = /(?:(?:\s|\/\/.*|\/\*[\s\S]*?\*\/)*;)*[ \t]*/y;
  following.lastIndex = end;
  const after = end + (following.exec(file.text)?.[0].length ?? 0);
  const margin = marginOf(place);
  const isAlone = margin !== undefined && file.text[after] === "\n";
  return replacing(isAlone ? { start: start - margin.length - 1, end: after } : { start, end: after }, "");
}

/** Where a rule's head ends, and where the brace that opens its body does. */
export function openingOf({ place }: RuleSyntax): { head: number; brace: number } {
  const tokens = tokensOf(verbatim(place)).filter(({ kind }) => kind !== "comment");
  let [at, depth] = [tokens.length - 1, 1];
  while (depth > 0) depth += Number(tokens[--at].text === "}") - Number(tokens[at].text === "{");
  return { head: place.start + tokens[at - 1].end, brace: place.start + tokens[at].end };
}

/** An edit that reads as "change this to that". */
export function changing(declaration: Declaration, place: Place, ...replacements: Replacement[]): Edit {
  const text = rewritten(place, replacements);
  const after = textAt({ file: { path: "", text }, start: 0, end: text.length });
  return { declaration, place, replacements, change: `change ${quoted(place)} to ${quoted(after)}` };
}

export const dropping = (declaration: Declaration, place: Place, replacement: Replacement): Edit => ({
  declaration,
  place,
  replacements: [replacement],
  change: `drop ${quoted(place)}`,
});
