/** The meaning of expressions. Written for clarity: the engines are tested against it. */

import { calculate, compare } from "../model/arithmetic.js";
import { plan, relevance } from "../model/enumeration.js";
import type { Instance } from "../model/instance.js";
import type { Expr, Local, Quantifier, Table } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { compareValues, packMap } from "../model/values.js";
import { type Bindings, each, planned } from "./bindings.js";

export interface Context {
  instance: Instance;
  state: State;
  /** Hears of every cell that is read. */
  onRead?: (table: Table, keys: number[], value: number) => void;
}

/** Trying this many values is plainer than following a plan, and lets tests hold the planner against it. */
const FEW_VALUES = 200;

/** Like `each`, but it may leave out values under which the condition is false. */
export function candidates(
  context: Context,
  binders: readonly Local[],
  condition: () => Expr,
  bindings: Bindings,
): Iterable<Bindings> {
  const { instance, state } = context;
  if (instance.combinationCount(binders) <= FEW_VALUES) return each(instance, binders, bindings);
  const value = (expr: Expr, inner: Bindings): number => evaluate(expr, { instance, state }, inner);
  return planned(instance, state, plan(binders, condition(), instance.isOpenEnded), bindings, value);
}

export function evaluate(expr: Expr, context: Context, bindings: Bindings = new Map()): number {
  const { instance, state } = context;
  const of = (part: Expr): number => evaluate(part, context, bindings);
  const read = (table: Table, keyExprs: readonly Expr[]): number => {
    const keys = keyExprs.map(of);
    const cell = instance.cellOf(table, keys);
    if (cell < 0) return 0;
    const value = state[table.id][cell] ?? 0;
    context.onRead?.(table, keys, value);
    return value;
  };
  const over = (quantifier: Quantifier): Iterable<Bindings> =>
    candidates(context, quantifier.binders, () => relevance(quantifier), bindings);
  switch (expr.kind) {
    case "constant":
    case "parameter":
      return instance.constant(expr);
    case "local":
      return bindings.get(expr.local) as number;
    case "member":
      return Number((bindings.get(expr.set) as number[]).includes(of(expr.element)));
    case "read":
      return read(expr.variable, expr.keys);
    case "present":
      return Number(read(expr.message, expr.keys) > 0);
    case "copies":
      return read(expr.message, expr.keys);
    case "not":
      return Number(!of(expr.operand));
    case "and":
      return Number(expr.operands.every(of));
    case "or":
      return Number(expr.operands.some(of));
    case "compare":
      return Number(compare(expr.operator, of(expr.left), of(expr.right)));
    case "arithmetic":
      return calculate(expr.operator, of(expr.left), of(expr.right));
    case "conditional":
      return of(of(expr.condition) ? expr.ifTrue : expr.ifFalse);
    case "convert":
      return instance.element(expr.sort, of(expr.operand));
    case "next":
      return instance.element(expr.sort, of(expr.operand) + 1);
    case "index":
      return of(expr.operand);
    case "forall":
      for (const inner of over(expr)) if (!evaluate(expr.body, context, inner)) return 0;
      return 1;
    case "exists":
      for (const inner of over(expr)) if (evaluate(expr.body, context, inner)) return 1;
      return 0;
    case "count":
    case "sum": {
      let total = 0;
      for (const inner of over(expr)) total += evaluate(expr.body, context, inner);
      return total;
    }
    case "operation":
      return instance.operate(expr, expr.operands.map(of));
    case "collect":
      return packMap(
        Array.from(over(expr), (inner) => [inner.get(expr.binders[0]) as number, evaluate(expr.body, context, inner)]),
      );
    case "greatest":
    case "least": {
      const values = [...over(expr)]
        .filter((inner) => evaluate(expr.condition, context, inner))
        .map((inner) => evaluate(expr.body, context, inner))
        .sort((a, b) => compareValues(expr.type, a, b));
      return values.at(expr.kind === "least" ? 0 : -1) ?? 0;
    }
  }
}
