/** The smallest conditions that can be written with a vocabulary. Most compare two terms, and so need no compiling of their own. */
import type { ValueType } from "../../language/types/tree.js";
import { BOOL, compatible, isOptional, isOrdered } from "../../language/types/types.js";
import { memoize } from "../../model/collections.js";
import { areAlike, type Phrase, type Vocabulary } from "../edits/vocabulary.js";
import type { Observation, ProbedTerm } from "./probes.js";

export interface Atom {
  readonly text: string;
  /** How many names and numbers it has. */
  readonly size: number;
  /** `undefined` if one of its terms did not compile. */
  readonly holds: (observation: Observation) => boolean | undefined;
}

export interface Atoms {
  /** What an observation must evaluate, by position. */
  readonly terms: readonly ProbedTerm[];
  readonly atoms: readonly Atom[];
}

/** Each is a test of the difference between the two sides. An order comes before its strict form, and equality before both. */
const COMPARISONS: readonly [operator: string, holds: (difference: number) => boolean][] = [
  ["==", (difference) => difference === 0],
  ["!=", (difference) => difference !== 0],
  [">=", (difference) => difference >= 0],
  ["<=", (difference) => difference <= 0],
  [">", (difference) => difference > 0],
  ["<", (difference) => difference < 0],
];

/** A message is harder to get at than a variable is. */
const MESSAGE_SIZE = 2;

type Operand = Omit<Phrase, "type"> & { value: (observation: Observation) => number };

const isPlain = ({ kind }: ValueType): boolean => kind === "number" || kind === "sort" || kind === "enum";
const isCount = ({ text, readsMessages }: Phrase): boolean => Boolean(readsMessages) || /^(count|sum)\(/.test(text);
const literal = (text: string, value: number): Operand => ({ text, size: 1, value: () => value });

const literalLike = (type: ValueType): string =>
  type.kind === "enum" ? type.names[0] : type.kind === "bool" ? "true" : type.kind === "number" ? "0" : "none";

function literalsOf(type: ValueType): Operand[] {
  const names = type.kind === "enum" ? type.names.map((name, at) => literal(name, at + 1)) : [];
  return [...names, ...(type.kind === "number" ? [literal("0", 0)] : isOptional(type) ? [literal("none", 0)] : [])];
}

function atom(text: string, size: number, value: Operand["value"], test: (value: number) => boolean): Atom {
  const holds = (observation: Observation): boolean | undefined => {
    const found = value(observation);
    return Number.isNaN(found) ? undefined : test(found);
  };
  return { text, size, holds };
}

/** A process cannot know that a message has not been sent, so a count of messages may only be tested for being large enough. */
function comparisons(left: Operand, right: Operand, type: ValueType, isLiteral = false): Atom[] {
  const isAllowed = (operator: string): boolean =>
    (left.readsMessages ? operator.startsWith(">") : !right.readsMessages || operator.startsWith("<")) &&
    (operator === "==" ||
      operator === "!=" ||
      (isOrdered(type) && (!isLiteral || (operator === ">" && Boolean(left.readsMessages)))));
  const difference = (observation: Observation): number => left.value(observation) - right.value(observation);
  return COMPARISONS.filter(([operator]) => isAllowed(operator)).map(([operator, test]) =>
    atom(`${left.text} ${operator} ${right.text}`, left.size + right.size, difference, test),
  );
}

/** The tests of lists, sets, records and optional numbers, whose values are no plain numbers. */
function compoundTests(phrases: readonly Phrase[]): Phrase[] {
  const compounds = phrases.filter(
    ({ type, readsMessages }) => !isPlain(type) && type.kind !== "bool" && !readsMessages,
  );
  return compounds.flatMap((left, at) => {
    const test = (text: string, size: number): Phrase => ({ text, size: left.size + size, type: BOOL });
    const pairs = compounds.flatMap((right, other) => {
      if (other === at || !compatible(left.type, right.type) || left.size + right.size > 4) return [];
      const order =
        left.type.kind === "list"
          ? [`prefix(${left.text}, ${right.text})`]
          : isOrdered(left.type)
            ? [`${left.text} <= ${right.text}`]
            : [];
      return [...(other > at ? [`${left.text} == ${right.text}`] : []), ...order].map((text) => test(text, right.size));
    });
    return [...(isOptional(left.type) ? [test(`${left.text} == none`, 1)] : []), ...pairs];
  });
}

function negation(text: string): string {
  const [, left, operator, right] = /^([^ ]+) (==|<=|in) ([^ ]+)$/.exec(text) ?? [];
  return operator ? `${left} ${operator === "==" ? "!=" : operator === "in" ? "not in" : ">"} ${right}` : `not ${text}`;
}

export const atomsOf = memoize((vocabulary: Vocabulary): Atoms => {
  const all = vocabulary.all();
  const phrases = [...all.filter(({ type }) => isPlain(type) || type.kind === "bool"), ...compoundTests(all)];
  const operands = phrases.map((each, term) => ({
    ...each,
    size: each.size + (each.readsMessages ? MESSAGE_SIZE : 0),
    value: (observation: Observation) => observation.valueOf(term),
  }));
  const atoms = operands.flatMap((left, at): Atom[] => {
    const { text, type, size, value, readsMessages, isConstant } = left;
    if (isConstant) return [];
    if (type.kind === "bool")
      return [
        atom(text, size, value, Boolean),
        ...(readsMessages ? [] : [atom(negation(text), size + 0.5, value, (found) => !found)]),
      ];
    const others = operands.filter((right, other) =>
      right.isConstant
        ? isCount(left) && compatible(type, right.type)
        : other < at && areAlike(type, right.type) && !readsMessages && !right.readsMessages,
    );
    const successors = others
      .filter((right) => type.kind === "number" && !right.isConstant)
      .flatMap((right) =>
        [
          [left, right],
          [right, left],
        ].map(([after, before]) =>
          atom(
            `${after.text} == ${before.text} + 1`,
            size + right.size + 1,
            (each) => after.value(each) - before.value(each),
            (difference) => difference === 1,
          ),
        ),
      );
    return [
      ...literalsOf(type).flatMap((right) => comparisons(left, right, type, true)),
      ...others.flatMap((right) =>
        right.isConstant || size > right.size ? comparisons(left, right, type) : comparisons(right, left, type),
      ),
      ...successors,
    ];
  });
  return { terms: phrases.map(({ text, type }) => [text, literalLike(type)]), atoms };
});
