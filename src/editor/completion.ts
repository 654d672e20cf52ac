/** The names that fit at the cursor, also in a file that does not parse. */
import { builtinNames, builtinSummary } from "../language/files/builtins.js";
import type { Files } from "../language/files/load.js";
import { Edition } from "../language/names/edition.js";
import { resolveNames } from "../language/names/resolve.js";
import { readSyntax } from "../language/syntax/parse.js";
import {
  MEMBER_WORDS,
  OBJECT_WORDS,
  type Piece,
  piecesOf,
  SHARED_WORDS,
  TOP_WORDS,
} from "../language/syntax/pieces.js";
import { tokensOf } from "../language/syntax/tokens.js";
import { type Declaration, membersIn, type Name, nodesOf, ofKind, type SyntaxNode } from "../language/syntax/tree.js";
import type { StaticType } from "../language/types/tree.js";
import { describe } from "../language/types/types.js";
import { uniqueBy } from "../model/collections.js";
import { textAt } from "../model/errors.js";
import type { SourceFile } from "../model/protocol.js";
import { type Analysis, analyse } from "./analysis.js";
import { commentOn, headOf, SIGNATURES } from "./hover.js";
import { mended } from "./mending.js";

export interface Suggestion {
  readonly label: string;
  readonly kind: Declaration["kind"] | "field" | "value" | "local" | "function" | "keyword" | "protocol";
  readonly detail?: string;
  readonly comment?: string;
}

const PLACEHOLDER = "quorate__cursor";
const MOST_MISSING_ARGUMENTS = 7;
const TYPE_KINDS = ["sort", "role", "enum", "type", "record"];
const TERM_WORDS = "and or not implies forall exists if then else true false none in from to where when".split(" ");
const COMMAND_WORDS = "send broadcast let choose require for if else start stop sync invoke respond".split(" ");
const OPERATION_WORDS = "let choose require for if else return".split(" ");
const OPTION_WORDS = "from to persistent lossy reliable fifo capacity duplicated over".split(" ");

const keywords = (words: readonly string[]): Suggestion[] => words.map((label) => ({ label, kind: "keyword" }));
const declared = (all: readonly Declaration[], kinds?: readonly string[]): Suggestion[] =>
  all
    .filter(({ kind, name }) => name.text !== "" && (kinds?.includes(kind) ?? true))
    .map((each) => ({ label: each.name.text, kind: each.kind, detail: headOf(each), comment: commentOn(each) }));
const fieldsOf = (all: readonly Declaration[]): Suggestion[] =>
  all
    .flatMap((each) => (each.kind === "message" || each.kind === "record" ? each.fields : []))
    .map(({ name, type }) => ({ label: name.text, kind: "field", detail: textAt(type.place) }));
const membersOf = (all: readonly Declaration[], role: string | undefined): Declaration[] =>
  all.flatMap((each) => (each.name.text === role ? membersIn(each) : []));

/** The analysis of the mended file, and the node in it that has the placeholder for its name. */
interface Site {
  readonly analysis: Analysis;
  readonly nodes: readonly SyntaxNode[];
  readonly node?: SyntaxNode & { name: Name };
}

function siteIn(file: SourceFile, files: Files): Site {
  const nodes = [...nodesOf(readSyntax(file).syntax)];
  const named = nodes.filter((node) => "name" in node);
  return { analysis: analyse(file, files), nodes, node: named.findLast(({ name }) => name.text === PLACEHOLDER) };
}

const ownerType = ({ analysis, node }: Site): StaticType | undefined =>
  node && "owner" in node ? analysis.notes.terms.get(node.owner)?.type : undefined;

function afterDot(type: StaticType | undefined, { typed, program: { declarations } }: Analysis): Suggestion[] {
  const members = (roles: readonly string[]): Suggestion[] =>
    roles.flatMap((role) => declared(membersOf(declarations, role), ["var", "def"]));
  if (!type) return [...members(ofKind(declarations, "role").map(({ name }) => name.text)), ...fieldsOf(declarations)];
  if (type.kind === "process") return members([type.role.name]);
  if (type.kind === "sort")
    return members(typed.protocol.roles.flatMap(({ info }) => (info.sort === type.sort ? [info.name] : [])));
  const fields = type.kind === "message" ? type.message.keys : type.kind === "record" && type.name ? type.fields : [];
  return fields
    .filter(({ name }) => /^\w+$/.test(name))
    .map(({ name, type: own }) => ({ label: name, kind: "field", detail: describe(own) }));
}

function inTerm({ analysis: { program, notes }, node }: Site, role: string | undefined): Suggestion[] {
  const edition = new Edition(program.declarations);
  const header = role === undefined ? undefined : edition.global(role, "role");
  const locals = [...((node && program.localsAt.get(node.name)) ?? []), ...(header?.per ? [header.per.name] : [])];
  return [
    ...locals.map((name): Suggestion => {
      const type = notes.binders.get(name);
      return { label: name.text, kind: "local", detail: type && describe(type) };
    }),
    ...declared([...edition.membersOf(role).values(), ...edition.globals.values()]),
    ...Array.from(edition.enumValues, (label): Suggestion => ({ label, kind: "value" })),
    ...Object.entries(SIGNATURES).map(
      ([label, [detail, comment]]): Suggestion => ({ label, kind: "function", detail, comment }),
    ),
    ...keywords([...(header?.size || header?.per ? ["self"] : []), ...TERM_WORDS]),
  ];
}

const REPLACEABLE = [
  "param",
  "sort",
  "enum",
  "type",
  "record",
  "connection",
  "message",
  "role",
  "def",
  "var",
  "object",
  "operation",
  ...TOP_WORDS.slice(-7),
];

/** After the keyword of a declaration, what it could replace or remove. */
function replaceable(
  words: readonly string[],
  { sources }: Analysis,
  role: string | undefined,
  files: Files,
): Suggestion[] | undefined {
  const keyword = words.at(-1) ?? "";
  const isRule = keyword === "action" || keyword === "as" || (keyword === "on" && words[0] === "remove");
  if (!isRule && keyword !== "remove" && !(REPLACEABLE.includes(keyword) && words.length <= 3)) return undefined;
  const { declarations } = resolveNames(sources.slice(0, Math.max(1, sources.length - 1)), files.syntaxOf);
  const inherited = sources.length === 1 ? [] : role === undefined ? declarations : membersOf(declarations, role);
  return declared(inherited, keyword === "remove" ? undefined : [isRule ? "rule" : keyword]);
}

/** Where the words before the cursor leave room for one kind of name. */
function afterWords(
  words: readonly string[],
  all: readonly Declaration[],
  role: string | undefined,
): Suggestion[] | undefined {
  const [text, previous] = [words.join(" "), words.at(-1)];
  const variables = ofKind(membersOf(all, role), "var");
  const timers = declared(variables.filter(({ type }) => type.kind === "timer"));
  const buffered = declared(variables.filter((each) => each.buffered));
  if (previous === "on") return [...declared(all, ["message"]), ...keywords(["expired", "reset", "restart"])];
  if (previous === "send" || previous === "broadcast") return declared(all, ["message"]);
  // These words are also free for use as names.
  if (/( start| stop|^on expired)$/.test(text) && timers.length > 0) return timers;
  if (/ (sync \(( \w+ ,)*|synced \()$/.test(text) && buffered.length > 0) return buffered;
  if (/( invoke|^(linearizable|sequential) \w+ :)$/.test(text) && ofKind(all, "object").length > 0)
    return declared(all, ["object"]);
  if (/(\bon reset|^message .* over)$/.test(text)) return declared(all, ["connection"]);
  if (/\bon reset \w+ from( \w+ :)?$/.test(text)) return declared(all, ["role"]);
  return /^message .*\bcapacity .* per$/.test(text) ? keywords(["link"]) : undefined;
}

/** The words that can go on with a declaration on its line. */
function continuations(words: readonly string[]): readonly string[] {
  if (words[0] === "message") return [...(words.includes("capacity") ? ["per"] : []), ...OPTION_WORDS];
  if (words[0] === "protocol" || words[0] === "connection") return [words[0] === "protocol" ? "extends" : "resets"];
  return words.at(-2) === "start" ? ["for"] : TERM_WORDS;
}

/** The role or the object whose braces the piece is in. */
function roleAround(pieces: readonly Piece[], piece: Piece, offset: number): string | undefined {
  const isHeader = ["role", "object"].includes(piece.tokens[0]?.text);
  const braces = piece.tokens.filter(({ start, text }) => start < offset && (text === "{" || text === "}"));
  const isInside = isHeader
    ? 2 * braces.filter(({ text }) => text === "{").length > braces.length
    : piece.rule === "Members" && offset <= piece.end;
  const header = isHeader ? piece : pieces.findLast(({ opensRole, start }) => opensRole && start <= piece.start);
  return isInside ? header?.tokens[1]?.text : undefined;
}

function suggestions(original: SourceFile, offset: number, files: Files): Suggestion[] {
  const tokens = tokensOf(original.text);
  const last = tokens.findLast(({ start }) => start < offset);
  if (last?.kind === "comment" && offset <= last.end - Number(last.text.startsWith("/*"))) return [];
  const current = tokens.find(
    ({ kind, start, end }) => (kind === "word" || kind === "path") && start <= offset && offset <= end,
  );
  const start = current?.start ?? offset;
  // With the placeholder in it, a line such as "on |" starts a piece.
  const file = {
    ...original,
    text: original.text.slice(0, start) + PLACEHOLDER + original.text.slice(current?.end ?? offset),
  };
  const pieces = piecesOf(file.text);
  const piece = pieces.findLast((each) => each.start <= start) as Piece;
  const role = roleAround(pieces, piece, start);
  const before = piece.tokens.filter(({ end }) => end <= start);
  const words = before.map(({ text }) => text);
  const previous = words.at(-1) ?? "";
  if (previous === "extends")
    return builtinNames().map((label) => ({ label, kind: "protocol", comment: builtinSummary(label) }));
  const siteWith = (missing: number): Site =>
    siteIn(mended(file, piece, [start, start + PLACEHOLDER.length], PLACEHOLDER + ", 0".repeat(missing)), files);
  let site = siteWith(0);
  const { analysis, node, nodes } = site;
  const { declarations } = analysis.program;

  const isInObject = ofKind(declarations, "object").some(({ name }) => name.text === role);

  if (previous === "." && words.at(-3) === "invoke")
    return declared(membersOf(declarations, words.at(-2)), ["operation"]);
  if (previous === "." && before.at(-1)?.end === start && !(node && "kind" in node && node.kind === "reference")) {
    // The arguments of a message or a call get types only once there are enough of them.
    for (let missing = 1; missing <= MOST_MISSING_ARGUMENTS && !ownerType(site); missing++) site = siteWith(missing);
    return afterDot(ownerType(site), ownerType(site) ? site.analysis : analysis);
  }
  const inherited = replaceable(words, analysis, role, files);
  if (inherited) return inherited;
  const fixed = afterWords(words, declarations, role);
  if (fixed) return fixed;
  if (node && "kind" in node && node.kind === "named")
    return [...declared(declarations, TYPE_KINDS), ...keywords(["bool", "set", "map", "list"])];
  if (words[0] === "message" && (previous === "from" || previous === "to")) return declared(declarations, ["role"]);
  const pick = nodes.filter((each) => "by" in each).find(({ by }) => by === node);
  if (pick) return fieldsOf(declarations.filter(({ name }) => name.text === pick.pattern.name.text));
  const isTarget = nodes.some((each) => "target" in each && each.target === node);
  if (isTarget)
    return [
      ...declared([...membersOf(declarations, role), ...declarations], ["var"]),
      ...keywords(isInObject ? OPERATION_WORDS : COMMAND_WORDS),
    ];
  if (node) return "kind" in node && node.kind === "reference" ? inTerm(site, role) : [];
  if (words.length > 0 && !file.text.slice(before.at(-1)?.end, start).includes("\n") && previous !== "{")
    return keywords(continuations(words));
  if (isInObject) return keywords(OBJECT_WORDS);
  return keywords(
    words.length === 0 ? ["protocol"] : [...(role === undefined ? TOP_WORDS : MEMBER_WORDS), ...SHARED_WORDS],
  );
}

/** The nearest scope comes first. */
export const suggestionsAt = (file: SourceFile, offset: number, files: Files): Suggestion[] =>
  uniqueBy(suggestions(file, offset, files), ({ label }) => label).filter(({ label }) => label !== PLACEHOLDER);
