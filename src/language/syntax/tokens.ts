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

const TOKEN =
  /(\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$))|("[^"\n]+"|(?=[\w./-])(?<=\bextends\s+)[\w./-]+)|(\w+)|[:=!<>]=|\.\.|\?\?|[^\s\u200b]/g;

export function tokensOf(source: string): Token[] {
  let end = 0;
  return Array.from(source.matchAll(TOKEN), ({ 0: text, 1: comment, 2: path, 3: word, index: start }) => {
    const gap = source.slice(end, start);
    const startsLine = end === 0 || gap.includes("\n");
    end = start + text.length;
    const kind = comment ? "comment" : path ? "path" : word ? "word" : "sign";
    return { kind, text, start, end, gap, startsLine };
  });
}

/** For a token that starts a line. A tab counts as four spaces. */
export const indentOf = ({ gap }: Token): number =>
  gap.slice(gap.lastIndexOf("\n") + 1).replaceAll("\t", "    ").length;
