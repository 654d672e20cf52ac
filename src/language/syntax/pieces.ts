/** Cuts a file at each line that starts a declaration, so that a mistake in one does not hide the rest. */
import { closestName } from "../../model/suggest.js";
import type { StartRules } from "./grammar.js";
import { indentOf, type Token, tokensOf } from "./tokens.js";

export interface Piece {
  readonly rule: keyof StartRules;
  readonly start: number;
  /** The brace that closes a role is not part of its last member. */
  readonly end: number;
  /** Without comments. */
  readonly tokens: readonly Token[];
  /** The members of its role or its object are the pieces that follow. */
  readonly opensRole: boolean;
}

const wordsOf = (text: string): readonly string[] => text.split(" ");
export const TOP_WORDS = wordsOf(
  "param assume ordered sort enum type record connection message object role linearizable sequential invariant lemma reachable recoverable eventually",
);
export const MEMBER_WORDS = wordsOf("action on optional restarts crashes byzantine timer drift");
export const OBJECT_WORDS = wordsOf("operation var def remove");
export const SHARED_WORDS = wordsOf("var ghost volatile buffered def remove");
const STARTERS = new Set([...TOP_WORDS, ...MEMBER_WORDS, ...OBJECT_WORDS, ...SHARED_WORDS]);
const CONNECTIVES = new Set(wordsOf("in and or implies then else to from by of when where"));

const INNER_WORDS = new Set(
  wordsOf(
    "not forall exists if let for send broadcast choose require any max min map set as start stop sync over resets invoke return",
  ),
);

/** The keyword that a word is, or is a slip for. */
const keywordFor = ({ text }: Token): string | undefined =>
  STARTERS.has(text) ? text : CONNECTIVES.has(text) || INNER_WORDS.has(text) ? undefined : closestName(text, STARTERS);

/** Few words are reserved, so what follows has to show that this one is not a name. */
function startsDeclaration(token: Token, next: Token | undefined, earlier: Token | undefined): boolean {
  if (!token.startsLine || token.kind !== "word") return false;
  if (token.text === "assume" && next?.text === "(") return true;
  if (next?.kind !== "word" || next.startsLine || CONNECTIVES.has(next.text)) return false;
  if (STARTERS.has(token.text)) return true;
  return earlier !== undefined && indentOf(token) <= indentOf(earlier) && keywordFor(token) !== undefined;
}

const openBraces = (tokens: readonly Token[]): number =>
  tokens.reduce((open, { text }) => open + Number(text === "{") - Number(text === "}"), 0);

function groupsOf(text: string): Token[][] {
  const all = tokensOf(text);
  const tokens = all.flatMap((token, at) => {
    const before = all[at - 1];
    if (token.kind === "comment") return [];
    return !token.startsLine && before.kind === "comment" && before.startsLine
      ? { ...token, startsLine: true, gap: before.gap }
      : token;
  });
  const groups: Token[][] = [[]];
  for (const [at, token] of tokens.entries()) {
    if (startsDeclaration(token, tokens[at + 1], groups[groups.length - 1][0])) groups.push([]);
    groups[groups.length - 1].push(token);
  }
  return groups;
}

/** Where braces do not match, the indentation says whose the last one is. */
function roleCloser(tokens: readonly Token[], role: Token, next: Token | undefined): Token | undefined {
  const last = tokens.findLast(({ text }) => text !== ";");
  if (last?.text !== "}" || (next && [...MEMBER_WORDS, "operation"].includes(next.text) && !isOutdented(last, role)))
    return undefined;
  return openBraces(tokens) < 0 || (isOutdented(last, role) && indentOf(tokens[0]) > indentOf(role)) ? last : undefined;
}

const isOutdented = (token: Token, role: Token): boolean => token.startsLine && indentOf(token) <= indentOf(role);

/** The first piece is the file's header, and may be empty. */
export function piecesOf(text: string): Piece[] {
  const groups = groupsOf(text);
  let role: Token | undefined;
  return groups.map((tokens, at): Piece => {
    const next = groups.at(at + 1)?.[0];
    const end = next?.start ?? text.length;
    const start = at === 0 ? 0 : tokens[0].start;
    if (role && (!TOP_WORDS.includes(tokens[0].text) || indentOf(tokens[0]) > indentOf(role))) {
      const closer = roleCloser(tokens, role, next);
      if (closer) role = undefined;
      return { rule: "Members", start, end: closer?.start ?? end, tokens, opensRole: false };
    }
    const isRole = at > 0 && ["role", "object"].includes(keywordFor(tokens[0]) ?? "");
    const lacksBraces = isRole && !tokens.some((token) => token.text === "}");
    const opensRole =
      lacksBraces || (openBraces(tokens) > 0 && (isRole || tokens.some((token) => token.text === "role")));
    role = opensRole ? tokens[0] : undefined;
    return { rule: at === 0 ? "File" : "Declarations", start, end, tokens, opensRole };
  });
}
