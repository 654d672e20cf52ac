/** What an instance costs once every role, message and quantifier is spelt out. */
import { memoize, sum } from "./collections.js";
import { LimitError, lineOf } from "./errors.js";
import {
  actionExpressions,
  children,
  flattenStatements,
  formulasOf,
  namedValues,
  protocolExpressions,
  statementExpressions,
  statementLocals,
  subexpressions,
} from "./expressions.js";
import { calculate, type Instance, type Range } from "./instance.js";
import { LIMITS } from "./limits.js";
import { quote } from "./print.js";
import type { Action, Expr, Message, Property, Protocol, Type } from "./protocol.js";
import { grouped } from "./wording.js";

/** An action with a value for each of its parameters. */
export interface GroundAction {
  action: Action;
  args: number[];
}

export function groundActions(instance: Instance): GroundAction[] {
  return instance.protocol.actions.flatMap((action) =>
    instance.combinations(action.parameters).map((args) => ({ action, args })),
  );
}

/** An action's round is its first parameter of an ordered sort. This is only a hint for ordering actions. */
export const roundParameter = ({ parameters }: Action): number =>
  parameters.findIndex(({ type }) => type.kind === "sort" && type.sort.ordered);

export const roundOf = ({ action, args }: GroundAction): number | undefined => args[roundParameter(action)];

/** The number of variables and possible messages. */
export const cellCount = (instance: Instance): number =>
  sum(instance.protocol.tables.map((table) => instance.combinationCount(table.keys)));

/** Counts an expression's nodes as if its quantifiers were unrolled. */
export const unrolledSize = memoize((instance: Instance): ((expr: Expr) => number) => {
  const size: (expr: Expr) => number = memoize(
    (expr: Expr) =>
      1 + sum(children(expr).map(size)) * ("binders" in expr ? instance.combinationCount(expr.binders) : 1),
  );
  return size;
});

/** Bounds the values that a number can take. */
export const valueBounds = memoize((instance: Instance): ((expr: Expr) => Range) => {
  const letValues = namedValues(instance.protocol.actions);
  const span = (...values: number[]): Range => ({ low: Math.min(...values), high: Math.max(...values) });
  const bounds: (expr: Expr) => Range = memoize((expr: Expr) => {
    switch (expr.kind) {
      case "constant":
      case "parameter":
        return span(instance.constant(expr));
      case "local": {
        const value = letValues.get(expr.local);
        return value ? bounds(value) : instance.range(expr.local.type);
      }
      case "read":
        return instance.range(expr.variable.type);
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
        const terms = instance.combinationCount(expr.binders);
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

/** Throws `LimitError` unless the instance is small enough to spell out, together with any further properties. */
export function requireGroundable(instance: Instance, properties: readonly Property[] = []): void {
  const { protocol } = instance;
  const size = unrolledSize(instance);
  const refuseAbove = (limit: number, amount: number, what: string): void => {
    if (amount <= limit) return;
    throw new LimitError(
      `this instance is too large to spell out: it has ${grouped(amount)} ${what}, and the limit is ` +
        `${grouped(limit)}. Use smaller parameters, or prove --all-sizes`,
    );
  };
  const actionSize = (action: Action): number => {
    const repeated = flattenStatements(action.body).map((statement) => {
      const bound = "binders" in statement ? statement.binders : statement.kind === "choose" ? statement.locals : [];
      return instance.combinationCount(bound) * statementExpressions(statement).length;
    });
    return sum(actionExpressions(action).map(size)) + sum(repeated);
  };
  const copiesOf = (action: Action): number => instance.combinationCount(action.parameters);
  refuseAbove(LIMITS.cells, cellCount(instance), "variables and possible messages");
  refuseAbove(LIMITS.groundActions, sum(protocol.actions.map(copiesOf)), "actions");
  const nodes = [
    ...protocol.actions.map((action) => copiesOf(action) * actionSize(action)),
    ...[...protocol.invariants, ...protocol.reachables].map((property) => size(property.formula)),
  ];
  refuseAbove(LIMITS.groundNodes, sum(nodes), "terms in its unrolled formulas");
  for (const expr of subexpressions(everyNumberIn(protocol, properties))) {
    const { low, high } = valueBounds(instance)(expr);
    if (Math.max(-low, high) <= LIMITS.integerMagnitude) continue;
    const what = expr.place ? `${quote(expr)} (line ${lineOf(expr.place)})` : "a number in this instance";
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
  const ends = (type: Type): Expr[] => (type.kind === "int" ? [type.low, type.high] : []);
  return [
    ...sorts.map(({ size }) => size),
    ...locals.flatMap(({ type }) => ends(type)),
    ...tables.flatMap((table) => (table.kind === "variable" ? [table.initial, ...ends(table.type)] : [])),
    ...formulas,
  ];
}
