/** Lays a file out in the usual way. It changes white space and nothing else. */
import { parseFile, readSyntax } from "../../language/syntax/parse.js";
import { indentOf, type Token, tokensOf } from "../../language/syntax/tokens.js";
import { type FileSyntax, nodesOf } from "../../language/syntax/tree.js";
import { LimitError } from "../../model/errors.js";
import type { SourceFile } from "../../model/protocol.js";
import { type Line, linesOf } from "./lines.js";
import { type Marks, marksOf } from "./marks.js";
import { Spacer } from "./spacing.js";

const STEP = "  ";

/** A line's text, cut where it may be lined up with its neighbours. */
interface Row {
  head: string;
  readonly tail: string;
  /** Rows line up only with their own kind. */
  readonly kind?: string;
  readonly isPadded: boolean;
  readonly followsBlank: boolean;
}

/** The token that may be lined up: a variable's type, a block on one line, or the sign that gives something its value. */
function anchorOf({ tokens }: Line, marks: Marks): [kind: string, at: number] | [] {
  if (!marks.statements.has(tokens[0].start)) return [];
  const at = tokens.findIndex(({ text }) => ["=", ":=", "{"].includes(text));
  const word = tokens.findIndex(({ text }) => text === "var");
  if (word >= 0 && (at < 0 || word < at) && tokens[word + 2]?.text === ":") return ["var", word + 3];
  if (at < 0) return [];
  if (tokens[at].text === "{") return tokens.at(-1)?.text === "}" && !marks.sets.has(tokens[at].start) ? ["{", at] : [];
  return [tokens[at].text === ":=" ? ":=" : tokens[0].text, at];
}

/** The later lines of a comment move as far as its first does. */
function textOf({ text }: Token, shift: number): string {
  const moved = (line: string): string =>
    shift >= 0 ? " ".repeat(shift) + line : line.slice(Math.min(-shift, line.length - line.trimStart().length));
  return text
    .split("\n")
    .map((line, at) => (at === 0 ? line : moved(line)).trimEnd())
    .join("\n");
}

function rowOf(line: Line, marks: Marks, spacer: Spacer): Row {
  const { tokens, indent } = line;
  const spaced = (token: Token, at: number): string =>
    (at === 0 ? STEP.repeat(indent) : spacer.between(tokens[at - 1], token)) +
    textOf(token, at === 0 ? STEP.length * indent - indentOf(token) : 0);
  const parts = tokens.map(spaced);
  const [kind, at = tokens.length] = anchorOf(line, marks);
  const isAnchored = at < tokens.length && tokens.slice(0, at + 1).every((token) => token.kind !== "comment");
  return {
    head: parts.slice(0, at).join(""),
    tail: parts.slice(at).join(""),
    kind: isAnchored ? `${indent} ${kind}` : undefined,
    isPadded: isAnchored && tokens[at].gap.length > 1,
    followsBlank: /\n[^\n]*\n/.test(tokens[0].gap),
  };
}

/** Neighbours of a kind are lined up if the author has padded any of them. */
function lineUp(rows: readonly Row[]): void {
  const runs: Row[][] = [];
  for (const [at, row] of rows.entries()) {
    if (at === 0 || row.followsBlank || !row.kind || row.kind !== rows[at - 1].kind) runs.push([]);
    runs[runs.length - 1].push(row);
  }
  for (const run of runs.filter((each) => each.some(({ isPadded }) => isPadded))) {
    const width = run.reduce((most, { head }) => Math.max(most, head.length), 0);
    for (const row of run) row.head = row.head.padEnd(width);
  }
}

/** The tree without its places. */
const shapeOf = (syntax: FileSyntax): string =>
  JSON.stringify(
    Array.from(nodesOf(syntax), (node) =>
      Object.entries(node).map(([key, part]) => [
        key,
        Array.isArray(part) ? part.length : typeof part === "object" || part,
      ]),
    ),
  );

/** Throws an `InputError` for a file that does not parse. Lines end in line feeds. */
export function format(file: SourceFile): string {
  const syntax = parseFile(file);
  const [tokens, marks] = [tokensOf(file.text), marksOf(syntax)];
  const { lines, blockEnds } = linesOf(tokens, marks);
  const spacer = new Spacer(tokens, marks, blockEnds);
  const rows = lines.map((line) => rowOf(line, marks, spacer));
  lineUp(rows);
  const text = rows
    .map(({ head, tail, followsBlank }, at) => `${followsBlank && at > 0 ? "\n" : ""}${head}${tail}\n`)
    .join("");
  const after = readSyntax({ ...file, text });
  if (after.errors.length > 0 || shapeOf(after.syntax) !== shapeOf(syntax))
    throw new LimitError(`${file.path} is left as it is, because its meaning depends on its spacing`);
  return text;
}
