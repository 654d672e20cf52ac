/**
 * The clauses that inference may propose, built from the protocol's own messages, variables and counts.
 * A clause reads "whenever these messages exist, for all these values, one of a few atoms holds or fails".
 */

import { ringSorts } from "../../analysis/small-instance.js";
import { uniqueBy } from "../../model/collections.js";
import {
  and,
  atMost,
  freeLocals,
  isCompound,
  less,
  messagesOf,
  or,
  readsState,
  ref,
  sortType,
  variablesOf,
  withOptional,
} from "../../model/expressions.js";
import type { Expr, Local, Message, Protocol, Sort } from "../../model/protocol.js";
import { typeKey } from "../../model/structure.js";
import { indexSorts, isOf } from "./sorts.js";
import { filled, templatesOf, widenedCounts } from "./templates.js";
import { comparisons, leavesOf, presences, readsOf, selectorsOf, typedRef } from "./terms.js";

/** Some quantified variables. If a message must be present, its keys come first. */
export interface Frame {
  variables: readonly Local[];
  message?: Message;
}

export interface Atom {
  formula: Expr;
  cost: number;
  /** If set, a clause may use the atom with this sign only. */
  only?: boolean;
  /** Positions in its context's variables of those that it mentions. */
  uses: number[];
}

export interface Context {
  frames: Frame[];
  /** Those of the frames in turn. Two frames may share one. */
  variables: readonly Local[];
  /** Cheapest first. */
  atoms: Atom[];
}

/** Holds if some literal does. */
export interface Clause {
  context: Context;
  literals: { atom: Atom; positive: boolean }[];
}

/** That `b` is met on the way round from `a` to `c`. From a place to itself, that is every other place. */
const between = (a: Expr, b: Expr, c: Expr): Expr =>
  or(and(less(a, b), less(b, c)), and(atMost(c, a), less(a, b)), and(atMost(c, a), less(b, c)));

function ringAtoms(sort: Sort, variables: readonly Local[]): Expr[] {
  const places = variables.filter(({ type }) => isOf(sort, type)).map(ref);
  return places.flatMap((a) =>
    places.flatMap((b) => places.flatMap((c) => (new Set([a, b, c]).size === 3 ? [between(a, b, c)] : []))),
  );
}

/** Copies of the frames, with one variable for each index sort between them. */
function joined(frames: readonly Frame[], indices: readonly Sort[]): Frame[] {
  const shared = new Map<Sort, Local>();
  const copy = (variable: Local): Local => {
    const sort = indices.find((each) => isOf(each, variable.type));
    const own = (sort && shared.get(sort)) ?? { ...variable };
    if (sort) shared.set(sort, own);
    return own;
  };
  return frames.map((frame) => ({ ...frame, variables: frame.variables.map(copy) }));
}

/** `tokens` are the consumed messages of which a state holds at most one copy. */
export function contextsOf(protocol: Protocol, tokens: readonly Message[]): Context[] {
  const variables = variablesOf(protocol).filter(({ tracks, isInternal }) => tracks !== "restart" && !isInternal);
  const messages = messagesOf(protocol);
  const lasting = messages.filter(
    (message) =>
      message.persistent ||
      tokens.includes(message) ||
      !protocol.actions.some(({ receives }) => receives?.message === message),
  );
  const [indices, rings] = [indexSorts(protocol), ringSorts(protocol)];
  const templates = templatesOf(protocol);
  const widened = new Map(templates.map((template) => [template, widenedCounts(template, variables)]));
  const tuples = [
    ...variables.map(({ keys, type }) => [...keys, ...selectorsOf(type)]),
    ...templates.map(({ holes }) => holes),
    ...rings.map((sort) => [0, 1].map(() => ({ name: "place", type: sortType(sort) }))),
  ].filter((keys) => keys.length > 0 && !keys.some(({ type }) => isCompound(type)));
  const free = uniqueBy(
    tuples.map((keys) => [
      ...keys.map(({ name, type }) => ({ name, type: withOptional(type, false) })),
      ...indices
        .filter((sort) => !keys.some(({ type }) => isOf(sort, type)))
        .map((sort) => ({ name: "index", type: sortType(sort) })),
    ]),
    (keys) => `${keys.map(({ type }) => typeKey(type)).sort()}`,
  );
  // Free frames come first, so that of two equally cheap clauses the one with no needless message wins.
  const frames: Frame[] = [
    ...free.map((keys) => ({ variables: keys })),
    ...messages.map((message) => ({
      variables: [...message.keys, ...message.keys.flatMap(({ type }) => selectorsOf(type))],
      message,
    })),
  ];
  const pairs = frames.flatMap((first, at) => frames.slice(at).map((second) => [second, first]));

  return [[], ...frames.map((frame) => [frame]), ...pairs].map((shared) => {
    const own = joined(shared, indices);
    const bound = own.flatMap((frame) => frame.variables);
    const atom = (formula: Expr, cost: number, only?: boolean): Atom => ({
      formula,
      cost,
      only,
      uses: freeLocals(formula).map((local) => bound.indexOf(local)),
    });
    const named = [...new Set(bound)].map(typedRef);
    const plain = named.flatMap((term) => leavesOf(term, named));
    const terms = [...plain, ...variables.flatMap((variable) => readsOf(variable, named))];
    const isSingle = own.length < 2;
    const atoms = [
      ...comparisons(terms).map((formula) => atom(formula, readsState(formula) ? 2 : 1)),
      ...rings.flatMap((sort) => ringAtoms(sort, [...new Set(bound)])).map((formula) => atom(formula, 1)),
      // A clause already denies its frames, so a message is worth an atom only to say that it exists.
      ...(isSingle ? lasting.flatMap((message) => presences(message, terms, plain)) : []).map((formula) =>
        atom(formula, formula.kind === "exists" ? 3 : 2, true),
      ),
      ...(isSingle ? templates : [])
        .flatMap((template) => filled(template, [template.formula], terms))
        .map((formula) => atom(formula, formula.kind === "exists" ? 3 : 2, true)),
      ...(own.some((frame) => !frame.message) ? templates : [])
        .flatMap((template) => filled(template, widened.get(template) as Expr[], named))
        .map((formula) => atom(formula, 3, false)),
    ];
    return { frames: own, variables: bound, atoms: atoms.sort((a, b) => a.cost - b.cost) };
  });
}

export const frameFormula = ({ message, variables }: Frame): Expr | undefined =>
  message && { kind: "present", message, keys: variables.slice(0, message.keys.length).map(ref) };

export const clauseCost = ({ context, literals }: Clause): number =>
  literals.reduce((total, { atom }) => total + atom.cost, context.frames.length);
