/** What an instance costs once every role, message and quantifier is spelt out. */

import { calculate } from "./arithmetic.js";
import { memoize, sum } from "./collections.js";
import { type IsSparse, openParameters, plan, relevance } from "./enumeration.js";
import { LimitError, lineAndFile } from "./errors.js";
import {
  blocksOf,
  children,
  enablingCondition,
  flattenStatements,
  formulasOf,
  isCompound,
  isConstant,
  namedValues,
  progressFormulas,
  protocolExpressions,
  readsState,
  statementExpressions,
  statementLocals,
  subexpressions,
  TRUE,
} from "./expressions.js";
import type { Instance, Range } from "./instance.js";
import { LIMITS } from "./limits.js";
import { quote } from "./print.js";
import type { Action, Expr, Local, Message, Property, Protocol, Statement, Table, Type } from "./protocol.js";
import { boundsOf, nestedTypes } from "./types.js";
import { grouped } from "./wording.js";

/** An action with a value for each of its parameters. */
export interface GroundAction {
  action: Action;
  args: number[];
}

/** An action with values for some of its parameters. An engine finds the others when it runs the action. */
export interface Slot {
  action: Action;
  args: (number | undefined)[];
}

export function slotsOf(instance: Instance, action: Action, open: readonly Local[]): Slot[] {
  const ground = action.parameters.filter((each) => !open.includes(each));
  return instance
    .combinations(ground)
    .map((values) => ({ action, args: action.parameters.map((each) => values[ground.indexOf(each)]) }));
}

/** An action's round is its first parameter of an ordered sort. This is only a hint for ordering actions. */
export const roundParameter = ({ parameters }: Action): number =>
  parameters.findIndex(({ type }) => type.kind === "sort" && type.sort.ordered);

export const roundOf = ({ action, args }: Slot): number | undefined => args[roundParameter(action)];

/** The number of variables and possible messages. */
export const cellCount = (instance: Instance): number =>
  sum(instance.protocol.tables.map((table) => instance.combinationCount(table.keys)));

/** A guess at how many values a channel, a set or a bound from the state leaves to try. */
const FEW = 8;

/** About how many values of the binders an engine tries, if it follows the plan for the condition. */
export function triedValues(
  instance: Instance,
  binders: readonly Local[],
  condition: Expr,
  isSparse: IsSparse,
): number {
  const sizes = plan(binders, condition, isSparse).map((step) => {
    if (step.kind !== "each") return step.kind === "test" ? 1 : FEW;
    const size = instance.combinationCount([step.local]);
    return step.local.type.kind === "int" && step.ceilings.some(readsState) ? Math.min(size, FEW) : size;
  });
  return Math.min(
    instance.combinationCount(binders),
    sizes.reduce((product, size) => product * size, 1),
  );
}

/** Counts an expression's nodes as if its quantifiers were unrolled. */
export function unrolledSize(instance: Instance, isSparse: IsSparse): (expr: Expr) => number {
  const size: (expr: Expr) => number = memoize((expr: Expr) =>
    isConstant(expr)
      ? 1
      : 1 +
        sum(children(expr).map(size)) *
          ("binders" in expr ? triedValues(instance, expr.binders, relevance(expr), isSparse) : 1),
  );
  return size;
}

/** Bounds the values that a number can take. */
export const valueBounds = memoize((instance: Instance): ((expr: Expr) => Range) => {
  const letValues = namedValues(instance.protocol.actions);
  const span = (...values: number[]): Range => ({ low: Math.min(...values), high: Math.max(...values) });
  const rangeOf = (type: Type): Range => (isCompound(type) ? span(0) : instance.range(type));
  const bounds: (expr: Expr) => Range = memoize((expr: Expr) => {
    switch (expr.kind) {
      case "constant":
      case "parameter":
        return span(instance.constant(expr));
      case "local": {
        const value = letValues.get(expr.local);
        return value ? bounds(value) : rangeOf(expr.local.type);
      }
      case "read":
        // A key outside its type reads as 0.
        return span(...Object.values(rangeOf(expr.variable.type)), ...(expr.keys.length > 0 ? [0] : []));
      case "operation":
      case "collect":
      case "greatest":
      case "least":
        return rangeOf(expr.type);
      case "copies":
        return span(0, Math.max(LIMITS.copies, copiesLimit(instance, expr.message)));
      case "index":
        return bounds(expr.operand);
      case "convert":
      case "next":
        return span(0, instance.size(expr.sort));
      case "conditional":
        return span(...[expr.ifTrue, expr.ifFalse].flatMap((branch) => Object.values(bounds(branch))));
      case "count":
      case "sum": {
        // Nothing goes through more values of a compound type, or more messages of an open-ended channel, than fit in memory.
        const isSearched =
          triedValues(instance, expr.binders, relevance(expr), instance.isOpenEnded) <
          instance.combinationCount(expr.binders);
        const terms = Math.min(instance.combinationCount(expr.binders), isSearched ? LIMITS.cells : Infinity);
        return span(0, bounds(expr.body).low * terms, bounds(expr.body).high * terms);
      }
      case "arithmetic": {
        const [left, right] = [bounds(expr.left), bounds(expr.right)];
        if (expr.operator === "%") return span(0, right.high);
        if (expr.operator === "/") return span(0, left.low, left.high);
        const corners = [left.low, left.high].flatMap((a) => [right.low, right.high].map((b) => [a, b]));
        return span(...corners.map(([a, b]) => calculate(expr.operator, a, b)));
      }
      case "member":
      case "present":
      case "not":
      case "and":
      case "or":
      case "compare":
      case "forall":
      case "exists":
        return span(0, 1);
    }
  });
  return bounds;
});

/** The most copies of one message that any engine will track. */
export function copiesLimit(instance: Instance, message: Message): number {
  if (!instance.protocol.counted.has(message)) return 1;
  return reachableCapacity(instance, message) ?? LIMITS.copies;
}

/** The channel's capacity, unless it is so large that the limit on copies is met first. */
export function reachableCapacity(instance: Instance, { capacity }: Message): number | undefined {
  const amount = capacity && instance.constant(capacity);
  return amount !== undefined && amount <= LIMITS.integerMagnitude ? amount : undefined;
}

/** The number of copies to make room for before a search shows that more are needed. */
export function expectedCopies(instance: Instance, message: Message): number {
  const duplicates = message.duplicates ? instance.constant(message.duplicates) : 1;
  return Math.min(Math.max(1, duplicates), copiesLimit(instance, message));
}

/**
 * Throws `LimitError` unless the instance is small enough to spell out, together with any further properties.
 * `isSparse` names the channels whose possible messages the engine does not spell out, and `actions` those that it does.
 */
export function requireGroundable(
  instance: Instance,
  properties: readonly Property[] = [],
  isSparse: (table: Table) => boolean = instance.isOpenEnded,
  actions = instance.protocol.actions,
): void {
  const { protocol } = instance;
  const size = unrolledSize(instance, isSparse);
  const refuseAbove = (limit: number, amount: number, what: string): void => {
    if (amount <= limit) return;
    const shown = Number.isSafeInteger(amount) ? grouped(amount) : "countless";
    throw new LimitError(
      `this instance is too large to spell out: it has ${shown} ${what}, and the limit is ` +
        `${grouped(limit)}. Use smaller parameters, or prove --all-sizes`,
    );
  };
  const blockSize = (statements: readonly Statement[]): number =>
    sum(
      statements.map((statement) => {
        const bound = statement.kind === "let" ? [] : statementLocals(statement);
        const times = triedValues(instance, bound, "condition" in statement ? statement.condition : TRUE, isSparse);
        const own = statementExpressions(statement);
        return sum(own.map(size)) + times * (own.length + sum(blocksOf(statement).map(blockSize)));
      }),
    );
  const actionSize = (action: Action): number => size(enablingCondition(action)) + blockSize(action.body);
  const copiesOf = (action: Action): number => {
    const open = openParameters(action, isSparse);
    const ground = action.parameters.filter((each) => !open.includes(each));
    return instance.combinationCount(ground) * triedValues(instance, open, enablingCondition(action), isSparse);
  };
  const cells = protocol.tables.map((table) => (isSparse(table) ? 1 : instance.combinationCount(table.keys)));
  refuseAbove(LIMITS.cells, sum(cells), "variables and possible messages");
  refuseAbove(LIMITS.groundActions, sum(actions.map(copiesOf)), "actions");
  const nodes = [
    ...actions.map((action) => copiesOf(action) * actionSize(action)),
    ...[...formulasOf(protocol.invariants, protocol.reachables), ...progressFormulas(protocol.progress)].map(
      (formula) => size(formula),
    ),
  ];
  refuseAbove(LIMITS.groundNodes, sum(nodes), "terms in its unrolled formulas");
  for (const expr of subexpressions(everyNumberIn(protocol, properties))) {
    const { low, high } = valueBounds(instance)(expr);
    if (Math.max(-low, high) <= LIMITS.integerMagnitude) continue;
    const what = expr.place ? `${quote(expr)} (${lineAndFile(expr.place)})` : "a number in this instance";
    throw new LimitError(`${what} may exceed the limit of ${grouped(LIMITS.integerMagnitude)}: use smaller parameters`);
  }
}

/** Sizes and bounds too: an engine stores each of them in 32 bits. */
function everyNumberIn(protocol: Protocol, properties: readonly Property[]): Expr[] {
  const { tables, actions, sorts } = protocol;
  const formulas = [...protocolExpressions(protocol), ...formulasOf(properties)];
  const locals = [
    ...tables.flatMap(({ keys }) => keys),
    ...actions.flatMap(({ parameters, body }) => [...parameters, ...flattenStatements(body).flatMap(statementLocals)]),
    ...subexpressions(formulas).flatMap((expr) => ("binders" in expr ? expr.binders : [])),
  ];
  const ends = (type: Type): Expr[] => nestedTypes(type).flatMap(boundsOf);
  return [
    ...sorts.map(({ size }) => size),
    ...locals.flatMap(({ type }) => ends(type)),
    ...tables.flatMap((table) => (table.kind === "variable" ? [table.initial, ...ends(table.type)] : [])),
    ...formulas,
  ];
}
