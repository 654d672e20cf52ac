/** The space between the tokens of a line. */
import type { Token } from "../../language/syntax/tokens.js";
import type { BlockEnds } from "./lines.js";
import type { Marks } from "./marks.js";

const TIGHT_BEFORE = new Set([",", ";", ":", ")", "]", "?", "."]);
const LITERALS = /^(\d+|true|false|none)$/;

export class Spacer {
  private readonly marks: Marks;
  private readonly blockEnds: BlockEnds;
  private readonly signs = new Set<Token>();

  constructor(tokens: readonly Token[], marks: Marks, blockEnds: BlockEnds) {
    this.marks = marks;
    this.blockEnds = blockEnds;
    const code = tokens.filter(({ kind }) => kind !== "comment");
    for (const [at, token] of code.entries())
      if (token.text === "-" && !this.endsOperand(code[at - 1])) this.signs.add(token);
  }

  private endsOperand(token: Token): boolean {
    const { text, start } = token;
    if (text === "}") return !this.blockEnds.has(token);
    return text === ")" || text === "]" || this.marks.names.has(start) || LITERALS.test(text);
  }

  between(left: Token, right: Token): string {
    // Comments beside code are often lined up by hand.
    if (right.kind === "comment") return right.gap.replace(/./g, " ") || " ";
    if (left.kind === "comment") return " ";
    // Nothing else shows where one command ends and the next begins.
    if (this.marks.statements.has(right.start) && !["{", ";", "else"].includes(left.text)) return "  ";
    return this.isTight(left, right) ? "" : " ";
  }

  private isTight(left: Token, right: Token): boolean {
    const { names, fields, calls, sets } = this.marks;
    if (right.text === "}") return left.text === "{" || !this.blockEnds.has(right);
    if (left.text === "{") return sets.has(left.start);
    if (TIGHT_BEFORE.has(right.text) || this.signs.has(left) || fields.has(right.start)) return true;
    if ([left, right].some(({ text }) => text === "..") || left.text === "(" || left.text === "[") return true;
    if (right.text === "(") return names.has(left.start) || calls.has(left.start);
    return right.text === "[" && (left.text === "list" || this.endsOperand(left));
  }
}
