/** Lays out TLA+, in which the column of a bullet decides what belongs to it, and gives out names. */

const WIDTH = 72;

/** Indents the later lines of each value to the column at which it starts. */
export function tla(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return parts.reduce((text, part, at) => {
    const column = text.length - text.lastIndexOf("\n") - 1;
    return text + String(values[at - 1]).replaceAll("\n", `\n${" ".repeat(column)}`) + part;
  });
}

export const isShort = (...texts: string[]): boolean =>
  texts.every((text) => !text.includes("\n")) && texts.join("    ").length <= WIDTH;

export const bullets = (sign: "/\\" | "\\/", items: readonly string[]): string =>
  items.length > 1
    ? items.map((item) => tla`${sign} ${item}`).join("\n")
    : (items[0] ?? (sign === "/\\" ? "TRUE" : "FALSE"));

/** The body follows its head on the same line if it fits, and below it if not. */
export const headed = (head: string, body: string): string =>
  isShort(head, body) ? `${head} ${body}` : tla`${head}\n  ${body}`;

export const joined = (items: readonly string[], separator = ", "): string =>
  items.length > 0 ? items.reduce((text, item) => tla`${text}${separator}${item}`) : "";

export const applied = (name: string, args: readonly string[]): string =>
  args.length > 0 ? tla`${name}(${joined(args)})` : name;

export const conditionally = (test: string, yes: string, no: string): string =>
  isShort(test, yes, no) ? `IF ${test} THEN ${yes} ELSE ${no}` : tla`IF ${test}\nTHEN ${yes}\nELSE ${no}`;

export const quoted = (text: string): string => `"${text.replace(/[^ -~]/g, "?").replace(/["\\]/g, "\\$&")}"`;

/** Those of the language, of TLC's configuration, and of the standard modules. */
const RESERVED =
  `ACTION ACTION_CONSTRAINT ACTION_CONSTRAINTS ALIAS ASSUME ASSUMPTION AXIOM BOOLEAN BY CASE CHECK_DEADLOCK CHOOSE
CONSTANT CONSTANTS CONSTRAINT CONSTRAINTS COROLLARY DEF DEFINE DEFS DOMAIN ELSE ENABLED EXCEPT EXTENDS FALSE HAVE HIDE IF IN INIT
INSTANCE INVARIANT INVARIANTS LAMBDA LEMMA LET LOCAL MODULE NEW NEXT OBVIOUS OMITTED ONLY OTHER PICK POSTCONDITION PROOF PROPERTIES
PROPERTY PROPOSITION PROVE QED RECURSIVE SPECIFICATION STATE STRING SUBSET SUFFICES SYMMETRY TAKE TEMPORAL THEN THEOREM TRUE TYPE
UNCHANGED UNION USE VARIABLE VARIABLES VIEW WITH WITNESS Any Append Assert Cardinality FiniteSets Head Int Integers IsFiniteSet
JavaTime Len Nat Naturals Permutations Print PrintT RandomElement SelectSeq Seq Sequences SortSeq SubSeq TLC TLCEval TLCGet TLCSet
Tail ToString`.split(/\s+/);

/** TLA+ lets no name hide another, so a scope's names differ from all those around it. */
export class Names {
  private readonly taken: Set<string>;
  private readonly outer: Names | undefined;

  constructor(outer?: Names) {
    this.outer = outer;
    this.taken = new Set(outer ? [] : RESERVED);
  }

  private has(name: string): boolean {
    return this.taken.has(name) || Boolean(this.outer?.has(name));
  }

  fresh(wanted: string): string {
    const plain = wanted.replace(/[()]/g, "").replace(/\W+/g, "_").replace(/_{3,}/g, "__");
    const stem = /^[A-Za-z]/.test(plain) && !/^[SW]F_/.test(plain) ? plain : `x${plain}`;
    let name = stem;
    for (let suffix = 2; this.has(name); suffix++) name = stem + suffix;
    this.taken.add(name);
    return name;
  }
}
