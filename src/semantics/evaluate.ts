/** The meaning of expressions. Written for clarity: the engines are tested against it. */
import { calculate, compare, type Instance } from "../model/instance.js";
import type { Expr, Local, Table } from "../model/protocol.js";
import type { LocalValue, State } from "../model/trace.js";

export type Bindings = ReadonlyMap<Local, LocalValue>;

export interface Context {
  instance: Instance;
  state: State;
  /** Hears of every cell that is read. */
  onRead?: (table: Table, keys: number[], value: number) => void;
}

export function extend(bindings: Bindings, locals: readonly Local[], values: LocalValue[]): Bindings {
  const extended = new Map(bindings);
  for (const [at, local] of locals.entries()) extended.set(local, values[at]);
  return extended;
}

/** The bindings, extended with each combination of values for `binders` in turn. */
export function* each(instance: Instance, binders: readonly Local[], bindings: Bindings): Generator<Bindings> {
  const total = instance.combinationCount(binders);
  for (let position = 0; position < total; position++) {
    yield extend(bindings, binders, instance.combination(binders, position));
  }
}

export function evaluate(expr: Expr, context: Context, bindings: Bindings = new Map()): number {
  const { instance, state } = context;
  const of = (part: Expr): number => evaluate(part, context, bindings);
  const read = (table: Table, keyExprs: readonly Expr[]): number => {
    const keys = keyExprs.map(of);
    const cell = instance.cellOf(table, keys);
    if (cell < 0) return 0;
    context.onRead?.(table, keys, state[table.id][cell]);
    return state[table.id][cell];
  };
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
      for (const inner of each(instance, expr.binders, bindings)) if (!evaluate(expr.body, context, inner)) return 0;
      return 1;
    case "exists":
      for (const inner of each(instance, expr.binders, bindings)) if (evaluate(expr.body, context, inner)) return 1;
      return 0;
    case "count":
    case "sum": {
      let total = 0;
      for (const inner of each(instance, expr.binders, bindings)) total += evaluate(expr.body, context, inner);
      return total;
    }
  }
}
