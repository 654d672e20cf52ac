/**
 * The clauses that inference may propose, built from the protocol's own messages, variables and counts.
 * A clause reads "whenever these messages exist, for all these values, one of a few atoms holds or fails".
 */

import type { ThresholdTest } from "../../analysis/counts.js";
import { thresholdTests } from "../../analysis/thresholds.js";
import { uniqueBy } from "../../model/collections.js";
import {
  actionExpressions,
  atMost,
  count,
  equal,
  freeLocals,
  isConstant,
  isOptional,
  less,
  mapChildren,
  none,
  not,
  or,
  quantify,
  readsState,
  ref,
  sameFamily,
  subexpressions,
  substitute,
  typeOf,
  withOptional,
} from "../../model/expressions.js";
import type { Expr, Local, Message, Protocol, Type, Variable } from "../../model/protocol.js";
import { structureKey, typeKey } from "../../model/structure.js";

/** Some quantified variables: the keys of a message that must be present, or free ones. */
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
  variables: readonly Local[];
  atoms: Atom[];
}

/** Holds if some literal does. */
export interface Clause {
  context: Context;
  literals: { atom: Atom; positive: boolean }[];
}

interface Typed {
  expr: Expr;
  type: Type;
}

/** A formula with holes to fill with terms. */
interface Template {
  holes: readonly Local[];
  formula: Expr;
  /** Set if the formula is a threshold test; its body is in terms of the holes. */
  test?: ThresholdTest;
}

/** A message, a variable or a template gives at most this many atoms or terms in one context. */
const MAX_FILLINGS = 400;

function product<Item>(options: Item[][]): Item[][] {
  if (options.reduce((total, each) => total * each.length, 1) > MAX_FILLINGS) return [];
  return options.reduce<Item[][]>(
    (partial, each) => partial.flatMap((prefix) => each.map((item) => [...prefix, item])),
    [[]],
  );
}

export function contextsOf(protocol: Protocol): Context[] {
  const variables = protocol.tables.filter(
    (table): table is Variable => table.kind === "variable" && table.tracks !== "restart",
  );
  const messages = protocol.tables.filter((table) => table.kind === "message");
  const lasting = messages.filter(
    (message) => message.persistent || !protocol.actions.some(({ receives }) => receives?.message === message),
  );
  const templates = templatesOf(protocol);
  const tuples = [...variables.map(({ keys }) => keys), ...templates.map(({ holes }) => holes)].filter(
    (keys) => keys.length > 0,
  );
  const free = uniqueBy(
    tuples.map((keys) => keys.map(({ name, type }) => ({ name, type: withOptional(type, false) }))),
    (keys) => `${keys.map(({ type }) => typeKey(type)).sort()}`,
  );
  // Free frames come first, so that of two equally cheap clauses the one with no needless message wins.
  const frames: Frame[] = [
    ...free.map((keys) => ({ variables: keys })),
    ...messages.map((message) => ({ variables: message.keys, message })),
  ];
  const pairs = frames.flatMap((first, at) => frames.slice(at).map((second) => [second, first]));
  return [[], ...frames.map((frame) => [frame]), ...pairs].map((shared) => {
    const own = shared.map((frame) => ({ ...frame, variables: frame.variables.map((variable) => ({ ...variable })) }));
    const bound = own.flatMap((frame) => frame.variables);
    const atom = (formula: Expr, cost: number, only?: boolean): Atom => ({
      formula,
      cost,
      only,
      uses: freeLocals(formula).map((local) => bound.indexOf(local)),
    });
    const plain = bound.map((local): Typed => ({ expr: ref(local), type: local.type }));
    const terms = [...plain, ...variables.flatMap((variable) => readsOf(variable, plain))];
    const isSingle = own.length < 2;
    const atoms = [
      ...comparisons(terms).map((formula) => atom(formula, readsState(formula) ? 2 : 1)),
      // A clause already denies its frames, so a message is worth an atom only to say that it exists.
      ...(isSingle ? lasting.flatMap((message) => presences(message, terms, plain)) : []).map((formula) =>
        atom(formula, formula.kind === "exists" ? 4 : 2, true),
      ),
      ...(isSingle ? templates : []).flatMap((template) =>
        fillings(template, terms).map((filling) => atom(substitute(template.formula, filling), 2, true)),
      ),
      ...(own.some((frame) => !frame.message) ? templates : [])
        .flatMap((template) => widenedCounts(template, plain, variables))
        .map((formula) => atom(formula, 3, false)),
    ];
    return { frames: own, variables: bound, atoms };
  });
}

const ofFamily = (terms: Typed[], type: Type): Expr[] =>
  terms.filter((term) => sameFamily(term.type, type)).map(({ expr }) => expr);

function readsOf(variable: Variable, terms: Typed[]): Typed[] {
  const proper = terms.filter(({ type }) => !isOptional(type));
  return product(variable.keys.map(({ type }) => ofFamily(proper, type))).map((keys) => ({
    expr: { kind: "read", variable, keys },
    type: variable.type,
  }));
}

function testsOf({ expr, type }: Typed): Expr[] {
  if (type.kind === "bool") return [expr];
  if (type.kind === "int") return [equal(expr, type.low), equal(expr, type.high)];
  const named =
    type.kind === "enum" ? type.names.map((_, at) => equal(expr, { kind: "constant", value: at + 1, type })) : [];
  return isOptional(type) ? [equal(expr, none(type)), ...named] : named;
}

function relations(a: Typed, b: Typed): Expr[] {
  if (a.type.kind === "bool" || !sameFamily(a.type, b.type)) return [];
  const isOrdered = a.type.kind === "int" || (a.type.kind === "sort" && a.type.sort.ordered);
  return isOrdered ? [less(a.expr, b.expr), less(b.expr, a.expr), equal(a.expr, b.expr)] : [equal(a.expr, b.expr)];
}

const comparisons = (terms: Typed[]): Expr[] =>
  terms.flatMap((term, at) => [...testsOf(term), ...terms.slice(at + 1).flatMap((other) => relations(term, other))]);

function presences(message: Message, terms: Typed[], plain: Typed[]): Expr[] {
  const keysFrom = (pool: Typed[]): (Expr | undefined)[][] =>
    product(message.keys.map(({ type }) => [undefined, ...ofFamily(pool, type)]));
  const all = keysFrom(terms);
  return (all.length > 0 ? all : keysFrom(plain)).map((given) => {
    const wildcards = message.keys.map((key) => ({ ...key }));
    const keys = given.map((key, at) => key ?? ref(wildcards[at]));
    return quantify(
      "exists",
      wildcards.filter((_, at) => !given[at]),
      { kind: "present", message, keys },
    );
  });
}

function fillings({ holes }: Template, terms: Typed[]): Map<Local, Expr>[] {
  return product(holes.map(({ type }) => ofFamily(terms, type))).map(
    (exprs) => new Map(holes.map((hole, at) => [hole, exprs[at]])),
  );
}

/** "Enough members have done this, or are still in a position to": a count, widened by a test on the member's state. */
function widenedCounts(template: Template, plain: Typed[], variables: Variable[]): Expr[] {
  const { test, holes } = template;
  if (!test) return [];
  const own = variables.flatMap((variable) => readsOf(variable, [{ expr: ref(test.binder), type: test.binder.type }]));
  const conditions = own
    .filter(({ expr }) => freeLocals(expr).length > 0)
    .flatMap((cell) => [
      ...testsOf(cell),
      ...holes.flatMap((hole) => relations(cell, { expr: ref(hole), type: hole.type })),
    ]);
  const bodies = [
    test.body,
    ...conditions.flatMap((condition) => [or(test.body, condition), or(test.body, not(condition))]),
  ];
  const formulas = bodies.map((body) => atMost(test.threshold, count([test.binder], body)));
  return fillings(template, plain).flatMap((filling) => formulas.map((formula) => substitute(formula, filling)));
}

/** The protocol's counts, and the quantified parts of its invariants. */
function templatesOf(protocol: Protocol): Template[] {
  const invariants = protocol.invariants.map(({ formula }) => formula);
  const counts = thresholdTests(protocol.actions.flatMap(actionExpressions), invariants).flatMap(
    (found): Template[] => {
      const holes: Local[] = [];
      const body = withHoles(found.body, [found.binder], holes);
      const isClosed = freeLocals(body).every((local) => local === found.binder || holes.includes(local));
      const formula = atMost(found.threshold, count([found.binder], body));
      return isClosed && !hasFaultCounter(formula) ? [{ holes, formula, test: { ...found, body } }] : [];
    },
  );
  const existentials = subexpressions(invariants).filter(
    (expr) => expr.kind === "exists" && !invariants.includes(expr),
  );
  return uniqueBy(
    [...counts, ...existentials.map((formula) => ({ holes: freeLocals(formula), formula }))],
    ({ formula, holes }) => structureKey(formula, holes),
  );
}

const hasFaultCounter = (formula: Expr): boolean =>
  subexpressions(formula).some((expr) => expr.kind === "read" && expr.variable.tracks === "restart");

/** Replaces each largest element-valued part that mentions none of the `inner` locals by a new hole. */
function withHoles(expr: Expr, inner: readonly Local[], holes: Local[]): Expr {
  const type = typeOf(expr);
  if (type && type.kind !== "bool" && !isConstant(expr) && !freeLocals(expr).some((local) => inner.includes(local))) {
    holes.push({ name: `hole${holes.length}`, type });
    return ref(holes[holes.length - 1]);
  }
  const deeper = "binders" in expr ? [...inner, ...expr.binders] : inner;
  return { ...mapChildren(expr, (child) => withHoles(child, deeper, holes)), call: undefined };
}

export const frameFormula = ({ message, variables }: Frame): Expr | undefined =>
  message && { kind: "present", message, keys: variables.map(ref) };

export const clauseCost = ({ context, literals }: Clause): number =>
  literals.reduce((total, { atom }) => total + atom.cost, context.frames.length);
