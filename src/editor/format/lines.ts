/** Keeps the author's line breaks, and decides how far each line is indented. */

import { indentOf, type Token } from "../../language/syntax/tokens.js";
import { groupBy } from "../../model/collections.js";
import type { Marks } from "./marks.js";

export interface Line {
  readonly tokens: Token[];
  /** The number of steps. */
  indent: number;
}

interface Bracket {
  readonly line: Line;
  readonly isBlock: boolean;
  /** The declaration or command that it is part of. */
  readonly statement?: Token;
}

/** The closing bracket of each block, as opposed to that of a set. */
export type BlockEnds = ReadonlySet<Token>;

export function linesOf(tokens: readonly Token[], marks: Marks): { lines: Line[]; blockEnds: BlockEnds } {
  const lines: Line[] = [];
  const blockEnds = new Set<Token>();
  const open: Bracket[] = [];
  const continued: { line: Line; statement?: Token; written: number }[] = [];
  const leaders = new Map<Line, Line>();
  let [depth, statement, previous]: [number, Token?, Token?] = [0];
  for (const token of tokens) {
    if (token.startsLine) lines.push({ tokens: [], indent: depth });
    const line = lines[lines.length - 1];
    line.tokens.push(token);
    if (token.kind === "comment") continue;
    const leads = line.tokens.find(({ kind }) => kind !== "comment") === token;
    const isBlock = token.text === "{" && !marks.sets.has(token.start);
    if (marks.statements.has(token.start)) statement = token;
    else if (token.kind === "sign" && ")]}".includes(token.text)) {
      const bracket = open.pop() as Bracket;
      statement = bracket.statement;
      if (bracket.isBlock) {
        blockEnds.add(token);
        depth--;
      }
      if (leads && bracket.isBlock) line.indent = depth;
      else if (leads) leaders.set(line, bracket.line);
    } else if (leads && !isBlock && !isLevel(token, previous, statement, blockEnds))
      continued.push({ line, statement, written: indentOf(line.tokens[0]) });
    if (token.kind === "sign" && "([{".includes(token.text)) open.push({ line, isBlock, statement });
    if (isBlock) [depth, statement] = [depth + 1, token];
    previous = token;
  }
  // Within a long formula, what the author indented further stays further.
  for (const group of groupBy(continued, (each) => each.statement).values()) {
    const levels = [...new Set(group.map(({ written }) => written))].sort((a, b) => a - b);
    for (const { line, written, statement: owner } of group)
      if (owner?.text !== "{") line.indent += 1 + levels.indexOf(written);
  }
  for (const [line, leader] of leaders) line.indent = leader.indent;
  indentComments(lines, blockEnds);
  return { lines, blockEnds };
}

/** Whether a token that starts no statement lines up with statements all the same. */
const isLevel = (token: Token, previous: Token | undefined, statement: Token | undefined, ends: BlockEnds): boolean =>
  statement === undefined ? token.text !== "extends" : token.text === "else" && ends.has(previous as Token);

/** A comment goes with the line below it, unless that line ends the block. */
function indentComments(lines: readonly Line[], blockEnds: BlockEnds): void {
  let below = 0;
  for (const line of lines.toReversed()) {
    const code = line.tokens.find(({ kind }) => kind !== "comment");
    if (code) below = line.indent + Number(blockEnds.has(code));
    else line.indent = below;
  }
}
