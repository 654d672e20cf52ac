/** Evaluates expressions when little is known: the rounds among some locals, and perhaps the acting process's own. */

import { children, hasMemberKey, isConstant } from "../../model/expressions.js";
import { calculate, compare, type Instance } from "../../model/instance.js";
import type { Action, Expr, Local, Variable } from "../../model/protocol.js";
import type { Budget } from "../budget.js";

export interface Knowledge {
  readonly locals: ReadonlyMap<Local, number | undefined>;
  /** The value of `PartialEvaluator.variable`. */
  readonly held: number | undefined;
}

export const knowing = (
  { locals, held }: Knowledge,
  more: readonly Local[],
  values: readonly (number | undefined)[],
): Knowledge => ({
  locals: new Map([...locals, ...more.map((local, at) => [local, values[at]] as const)]),
  held,
});

/** Whether the keys name a cell of the process that acts. */
export function isOwn(action: Action | undefined, variable: Variable, [member]: readonly Expr[]): boolean {
  if (!variable.role || variable.role !== action?.role) return false;
  return !hasMemberKey(variable) || (member.kind === "local" && member.local === action.self);
}

/** Each copies the knowledge. */
const STEPS_PER_BINDING = 10;

export class PartialEvaluator {
  readonly budget: Budget;
  private readonly instance: Instance;
  private readonly action: Action | undefined;
  private readonly variable: Variable | undefined;
  private readonly spelt: ReadonlySet<Local>;

  /** A quantifier goes through the values of the locals in `spelt`, and leaves its others unknown. */
  constructor(
    instance: Instance,
    action: Action | undefined,
    variable: Variable | undefined,
    spelt: ReadonlySet<Local>,
    budget: Budget,
  ) {
    this.budget = budget;
    this.instance = instance;
    this.action = action;
    this.variable = variable;
    this.spelt = spelt;
  }

  *spellOut(binders: readonly Local[], outer: Knowledge): Generator<Knowledge> {
    const known = binders.filter((binder) => this.spelt.has(binder));
    const unknown = knowing(outer, binders, []);
    this.budget.spend(STEPS_PER_BINDING * this.instance.combinationCount(known));
    for (const values of this.instance.combinations(known)) yield knowing(unknown, known, values);
  }

  /** The value, if it is the same in every state that fits the knowledge. */
  value(expr: Expr, knowledge: Knowledge): number | undefined {
    const { instance } = this;
    this.budget.spend();
    if (isConstant(expr)) return instance.constant(expr);
    const of = (part: Expr): number | undefined => this.value(part, knowledge);
    const combine = (result: (...parts: number[]) => number): number | undefined => {
      const parts = children(expr).map(of);
      return parts.includes(undefined) ? undefined : result(...(parts as number[]));
    };
    switch (expr.kind) {
      case "local":
        return knowledge.locals.get(expr.local);
      case "read":
        return expr.variable === this.variable && isOwn(this.action, expr.variable, expr.keys)
          ? knowledge.held
          : undefined;
      case "not":
        return combine((operand) => 1 - operand);
      case "and":
      case "or": {
        const decisive = Number(expr.kind === "or");
        let result: number | undefined = 1 - decisive;
        for (const operand of expr.operands) {
          const value = of(operand);
          if (value === decisive) return value;
          if (value === undefined) result = undefined;
        }
        return result;
      }
      case "compare":
        return combine((left, right) => Number(compare(expr.operator, left, right)));
      case "arithmetic":
        return combine((left, right) => calculate(expr.operator, left, right));
      case "conditional": {
        const test = of(expr.condition);
        if (test !== undefined) return of(test ? expr.ifTrue : expr.ifFalse);
        const value = of(expr.ifTrue);
        return value === of(expr.ifFalse) ? value : undefined;
      }
      case "convert":
      case "next":
        return combine((operand) => instance.element(expr.sort, operand + Number(expr.kind === "next")));
      case "index":
        return of(expr.operand);
      // Each of these is right for an empty range too.
      case "forall":
      case "exists":
      case "count":
      case "sum": {
        const neutral = Number(expr.kind === "forall");
        for (const inner of this.spellOut(expr.binders, knowledge))
          if (this.value(expr.body, inner) !== neutral) return undefined;
        return neutral;
      }
      case "constant":
      case "parameter":
      case "member":
      case "present":
      case "copies":
      case "operation":
      case "collect":
      case "greatest":
      case "least":
        return undefined;
    }
  }
}
