/** Finishes the declaration that is being typed, so that the front end can say what is in scope at the cursor. */

import { tryParse } from "../language/syntax/parse.js";
import type { Piece } from "../language/syntax/pieces.js";
import { tokensOf } from "../language/syntax/tokens.js";
import type { SourceFile } from "../model/protocol.js";

/** The first that the parser accepts is added, until it wants no more. */
const FILLERS = [
  ")",
  "]",
  "}",
  "{",
  ":= 0",
  ". true",
  "| true",
  "then 0",
  "else 0",
  "by x",
  "of x",
  "to x",
  "= 0",
  ": x",
  "for 0",
];
const MOST_FILLERS = 24;

/** Until its bracket closes, the parser takes `count(x: T | ...` for a call with a mistake. */
function closerFor(text: string): string | undefined {
  const open: string[] = [];
  for (const { kind, text: sign } of tokensOf(text)) {
    if (kind === "sign" && "([{".includes(sign)) open.push(")]}"["([{".indexOf(sign)]);
    else if (sign === open.at(-1)) open.pop();
  }
  return open.at(-1);
}

/** The file with `word` in place of the text from `start` to `end`. The rest of the piece is dropped if it is in the way. */
export function mended(file: SourceFile, piece: Piece, [start, end]: [number, number], word: string): SourceFile {
  const verdictOn = (text: string): "whole" | "unfinished" | "wrong" => {
    const read = tryParse(file, piece.rule, text, piece.start);
    if (!(read instanceof Error)) return "whole";
    return read.location.start.offset >= text.length ? "unfinished" : "wrong";
  };
  const withRest = (text: string): SourceFile => ({ path: file.path, text: text + file.text.slice(piece.end) });
  let text = file.text.slice(0, start) + word;
  const kept = text + file.text.slice(end, piece.end);
  if (verdictOn(kept + (piece.opensRole ? "\n}" : "")) === "whole") return withRest(kept);
  for (let added = 0; added < MOST_FILLERS && verdictOn(text) !== "whole"; added++) {
    const filler =
      FILLERS.find((each) => verdictOn(`${text} ${each}`) !== "wrong") ?? closerFor(text.slice(piece.start));
    if (!filler) break;
    text += ` ${filler}`;
  }
  return withRest(`${text}\n`);
}
