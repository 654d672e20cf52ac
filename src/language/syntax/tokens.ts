/** The words, signs and comments of any text, for the tools that cannot count on its parsing. */

export interface Token {
  readonly kind: "comment" | "path" | "word" | "sign";
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** The white space before it. */
  readonly gap: string;
  readonly startsLine: boolean;
}

export function tokensOf(source: string): Token[] {
  const next = /(\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$))|("[^"\n]+")|(\w+)|[:=!<>]=|\.\.|\?\?|[^\s\u200b]/g;
  const barePath = /[\w./-]+/y;
  const tokens: Token[] = [];
  let [end, previous] = [0, ""];
  for (let match = next.exec(source); match; match = next.exec(source)) {
    const { 0: whole, 1: comment, 2: quoted, 3: word, index: start } = match;
    barePath.lastIndex = start;
    const path = quoted ?? (previous === "extends" && !comment ? barePath.exec(source)?.[0] : undefined);
    const [text, gap] = [path ?? whole, source.slice(end, start)];
    const kind = comment ? "comment" : path ? "path" : word ? "word" : "sign";
    tokens.push({ kind, text, start, end: start + text.length, gap, startsLine: end === 0 || gap.includes("\n") });
    end = start + text.length;
    next.lastIndex = end;
    if (!comment) previous = text;
  }
  return tokens;
}

/** For a token that starts a line. A tab counts as four spaces. */
export const indentOf = ({ gap }: Token): number =>
  gap.slice(gap.lastIndexOf("\n") + 1).replaceAll("\t", "    ").length;
