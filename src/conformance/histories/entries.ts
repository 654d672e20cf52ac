/** Reads the entries of a history: Jepsen's EDN maps, JSON objects with the same fields, or the lines of its text logs. */
import { parseEDNString } from "edn-data";
import { LIMITS } from "../../model/limits.js";
import type { Value } from "../../model/trace.js";
import { identityOf } from "./values.js";

/** The fields as they are written. A keyword is a string without its colon. */
export interface Entry {
  readonly line: number;
  readonly fields: Readonly<Record<string, Value | undefined>>;
}

/** The message lacks the file's name. */
export class BadLine extends Error {
  readonly line: number;

  constructor(line: number, problem: string) {
    super(problem);
    this.line = line;
  }
}

const STRING = /"[^"\\]*(?:\\[\s\S][^"\\]*)*"/.source;
const STRINGS = new RegExp(STRING, "g");
/** What bears on where a form ends: a string, a character, a comment, a bracket, or a quote that is never closed. */
const STRUCTURE = new RegExp(`${STRING}|\\\\.|;.*|[[\\](){}"]`, "g");
const NUMBER = new RegExp(`${STRING}|(?<=^|[\\s,:[({])\\+?(-?\\d[\\d.]*(?:[eE][-+]?\\d+)?)[NM]?(?=$|[\\s,\\])}])`, "g");
const TOO_PRECISE = /\d[\d.]{15}|\d[eE][-+]?\d{3}/;
/** Clojure prints regular expressions, references and infinities in forms that are not EDN. */
const CLOJURE_MARK = new RegExp(`${STRING}|(?<=^|[\\s,[({])(?:#(${STRING})|(#'|##))`, "g");
const CLOSERS = new Map(Object.entries({ "[": "]", "(": ")", "{": "}" }));

/** As numbers, two long ones could be rounded to one. */
const withLongNumbersQuoted = (text: string): string =>
  TOO_PRECISE.test(text)
    ? text.replace(NUMBER, (whole, digits = "") => (TOO_PRECISE.test(digits) ? `"${digits}"` : whole))
    : text;

const withoutClojureMarks = (text: string): string =>
  text.includes("#")
    ? text.replace(CLOJURE_MARK, (whole, pattern, mark) => (pattern ? JSON.stringify(pattern) : mark ? "" : whole))
    : text;

/** Where the form that opens at `start` ends. The EDN parser accepts brackets that do not match, so they are checked here. */
function endOfForm(text: string, start: number, line: number): number {
  const wanted: string[] = [];
  STRUCTURE.lastIndex = start;
  for (let token = STRUCTURE.exec(text); token; token = STRUCTURE.exec(text)) {
    const [sign] = token;
    if (sign.length > 1 || sign === ";") continue;
    if (sign === '"') throw new BadLine(line, "a string is never closed");
    if (!CLOSERS.has(sign) && sign !== wanted.at(-1))
      throw new BadLine(line, `expected "${wanted.at(-1)}", but found "${sign}"`);
    if (!CLOSERS.has(sign)) wanted.pop();
    else if (wanted.push(CLOSERS.get(sign) as string) > LIMITS.nesting) break;
    if (wanted.length === 0) return STRUCTURE.lastIndex;
  }
  throw new BadLine(
    line,
    `this "${text[start]}" is never closed, or holds more than ${LIMITS.nesting} levels of brackets`,
  );
}

const EDN_OPTIONS = {
  keywordAs: "string",
  symbolAs: "string",
  charAs: "string",
  listAs: "array",
  tagHandlers: { inst: String },
} as const;

const sortKey = (value: Value): string => typeof value + identityOf(value);
const sorted = (items: Value[]): Value[] =>
  items.sort((a, b) => (typeof a === "number" && typeof b === "number" ? a - b : sortKey(a) < sortKey(b) ? -1 : 1));

/** A tag is dropped. A map is an object if its keys are words, and otherwise its pairs. */
function plainly(edn: unknown): Value {
  if (typeof edn === "bigint") return Number(edn);
  if (typeof edn !== "object" || edn === null) return edn as Value;
  if (Array.isArray(edn)) return edn.map(plainly);
  if ("val" in edn) return plainly(edn.val);
  if ("set" in edn) return sorted(plainly(edn.set) as Value[]);
  const pairs = plainly((edn as { map: unknown }).map) as [Value, Value][];
  return pairs.every(([key]) => typeof key === "string") ? Object.fromEntries(pairs) : sorted(pairs);
}

/** The forms of a text whose brackets match. */
function ednForms(text: string, line: number): Value[] {
  let forms: unknown;
  try {
    forms = parseEDNString(`[${withLongNumbersQuoted(withoutClojureMarks(text))}\n]`, EDN_OPTIONS);
  } catch {
    // Its own messages name no cause.
  }
  if (Array.isArray(forms)) return forms.map(plainly);
  throw new BadLine(line, "this is not valid EDN");
}

function fieldsOf(map: string, line: number): Entry["fields"] {
  if (/^\{\s*"/.test(map))
    try {
      return JSON.parse(withLongNumbersQuoted(map));
    } catch {
      throw new BadLine(line, "this is not valid JSON");
    }
  const forms = ednForms(map.slice(1, -1), line);
  if (forms.length % 2 === 1) throw new BadLine(line, "a key of this map has no value");
  const fields: Record<string, Value> = Object.create(null);
  for (let at = 0; at < forms.length; at += 2) {
    if (String(forms[at]) in fields) throw new BadLine(line, `this map has :${forms[at]} twice`);
    fields[String(forms[at])] = forms[at + 1];
  }
  return fields;
}

/** Blanks, commas and comments, and the tag of a record such as `#jepsen.history.Op`. */
const GAP = /(?:[\s,]+|;.*|#[A-Za-z][\w./-]*(?=\s*[{[]))*/y;

/** Maps one after another, which one vector or list may hold. */
function* mapsIn(text: string): Generator<Entry> {
  let [at, line, lineEnd] = [0, 1, text.indexOf("\n")];
  const skipGap = (): void => {
    GAP.lastIndex = at;
    at += GAP.exec(text)?.[0].length ?? 0;
    for (; lineEnd >= 0 && lineEnd < at; line++) lineEnd = text.indexOf("\n", lineEnd + 1);
  };
  skipGap();
  const [closer, firstLine] = [text[at] === "{" ? undefined : CLOSERS.get(text[at]), line];
  if (closer) at++;
  for (skipGap(); text[at] === "{"; skipGap()) {
    const end = endOfForm(text, at, line);
    yield { line, fields: fieldsOf(text.slice(at, end), line) };
    at = end;
  }
  if (closer && at === text.length)
    throw new BadLine(firstLine, `the history has no closing "${closer}"; was it cut off?`);
  if (text[at] === closer) at++;
  skipGap();
  if (at < text.length)
    throw new BadLine(line, `expected a map in "{ }", but found "${/^.{1,20}/.exec(text.slice(at, at + 20))}"`);
}

/** A log's line starts with a level, perhaps after a time and a thread. Its message follows the logger's name. */
const LOG_LINE =
  /^[\d\s:.,TZ/[\]-]*?(?:\{\w+\}\s*|\[[^\]]*\]\s*)?\b(TRACE|DEBUG|INFO|WARN|ERROR)\b(?:.*?\b(jepsen\.(?:util|print))(?:\s*-|:)?\s+(.*))?/;
const OPERATION = /^\s*:?([\w-]+)\s+:(\w+)\s+:?(\S+)\s*(.*)$/;
/** Text like this is never skipped, since a lost response could hide a wrong one. */
const LIKE_OPERATION = /(?<!:type)\s:(?:invoke|ok|fail|info)\s+:/;

/** What follows the value is an error's text. */
function valueIn(rest: string, line: number): Value | undefined {
  const start = /^(?:#[\w./-]*)?[[({]/.exec(rest)?.[0].length;
  const form = start
    ? rest.slice(0, endOfForm(rest, start - 1, line))
    : new RegExp(`^(?:(?:#[\\w./-]+\\s*)?${STRING}|[^\\s"[\\](){}]+)(?=\\s|$)`).exec(rest)?.[0];
  if (form === undefined) throw new BadLine(line, 'expected a value after the operation, or "nil"');
  return ednForms(form, line)[0];
}

/** The messages of other loggers are skipped, with the lines that continue them. */
function* linesIn(text: string): Generator<Entry> {
  const values = new Map<string, Value | undefined>();
  let isInOtherMessage = false;
  for (const [at, whole] of text.split("\n").entries()) {
    if (whole.trim() === "") continue;
    const [line, [, level, logger, message = whole] = []] = [at + 1, LOG_LINE.exec(whole) ?? []];
    const [, process, type, f, rest] = OPERATION.exec(message) ?? [];
    if (level || process !== undefined) isInOtherMessage = process === undefined && !(logger && level === "INFO");
    if (isInOtherMessage && !LIKE_OPERATION.test(whole)) continue;
    if (process === undefined)
      throw new BadLine(line, 'expected a process, a type, an operation and a value, as in "3 :invoke :write 1"');
    if (whole.replace(STRINGS, "").split(LIKE_OPERATION).length > 2)
      throw new BadLine(line, "this line holds more than one operation");
    const isRead = process !== "nemesis" && (type === "invoke" || type === "ok");
    if (isRead && !values.has(rest)) values.set(rest, valueIn(rest, line));
    yield { line, fields: { process, type, f, value: values.get(rest) } };
  }
}

export const entriesIn = (text: string): Generator<Entry> =>
  /^\s*(?:[{(;#]|\[\s*(?:[{#;\]]|$))/.test(text) ? mapsIn(text) : linesIn(text);
