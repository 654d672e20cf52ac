/** Evaluates expressions when little is known: some locals, and some of one process's variables. */

import { calculate, compare } from "../../model/arithmetic.js";
import { hasMemberKey, isConstant } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Local, Variable } from "../../model/protocol.js";
import type { Budget } from "../budget.js";

/** `undefined` stands for any value. */
export type Known = number | undefined;

export interface Knowledge {
  readonly locals: ReadonlyMap<Local, Known>;
  /** The values of `Focus.tracked`. */
  readonly held: readonly Known[];
}

/** What an evaluation keeps track of. */
export interface Focus {
  /** Absent for a property. */
  readonly action?: Action;
  /** Variables with one cell for each process. They are known for the process that acts, or for `member`. */
  readonly tracked?: readonly Variable[];
  readonly member?: number;
  /** A quantifier goes through the values of these, and leaves its other locals unknown. */
  readonly spelt?: ReadonlySet<Local>;
}

export function knowing({ locals, held }: Knowledge, more: readonly Local[], values: readonly Known[]): Knowledge {
  const extended = new Map(locals);
  for (const [at, local] of more.entries()) extended.set(local, values[at]);
  return { locals: extended, held };
}

/** Whether the keys name a cell of the process that acts. */
export function isOwn(action: Action | undefined, variable: Variable, [member]: readonly Expr[]): boolean {
  if (!variable.role || variable.role !== action?.role) return false;
  return !hasMemberKey(variable) || (member.kind === "local" && member.local === action.self);
}

/** Each copies the knowledge. */
const STEPS_PER_BINDING = 10;

export class PartialEvaluator {
  readonly budget: Budget;
  readonly focus: Focus;
  private readonly instance: Instance;

  constructor(instance: Instance, focus: Focus, budget: Budget) {
    this.budget = budget;
    this.instance = instance;
    this.focus = focus;
  }

  /** The position of a cell in `Knowledge.held`, or -1 if it is not surely one of those. */
  heldAt(variable: Variable, keys: readonly Expr[], knowledge: Knowledge): number {
    const { action, tracked, member } = this.focus;
    const at = tracked?.indexOf(variable) ?? -1;
    if (at < 0 || !hasMemberKey(variable) || isOwn(action, variable, keys)) return at;
    return member !== undefined && this.value(keys[0], knowledge) === member ? at : -1;
  }

  *spellOut(binders: readonly Local[], outer: Knowledge): Generator<Knowledge> {
    const known = binders.filter((binder) => this.focus.spelt?.has(binder));
    const unknown = knowing(outer, binders, []);
    this.budget.spend(STEPS_PER_BINDING * this.instance.combinationCount(known));
    for (const values of this.instance.combinations(known)) yield knowing(unknown, known, values);
  }

  /** The value, if it is the same in every state that fits the knowledge. */
  value(expr: Expr, knowledge: Knowledge): Known {
    const { instance } = this;
    this.budget.spend();
    switch (expr.kind) {
      case "constant":
      case "parameter":
        return instance.constant(expr);
      case "local":
        return knowledge.locals.get(expr.local);
      case "read": {
        const at = this.heldAt(expr.variable, expr.keys, knowledge);
        return at < 0 ? undefined : knowledge.held[at];
      }
      case "not": {
        const operand = this.value(expr.operand, knowledge);
        return operand === undefined ? undefined : 1 - operand;
      }
      case "and":
      case "or": {
        const decisive = Number(expr.kind === "or");
        let result: Known = 1 - decisive;
        for (const operand of expr.operands) {
          const value = this.value(operand, knowledge);
          if (value === decisive) return value;
          if (value === undefined) result = undefined;
        }
        return result;
      }
      case "compare":
      case "arithmetic": {
        if (expr.kind === "arithmetic" && isConstant(expr)) return instance.constant(expr);
        const left = this.value(expr.left, knowledge);
        const right = left === undefined ? undefined : this.value(expr.right, knowledge);
        if (left === undefined || right === undefined) return undefined;
        return expr.kind === "compare"
          ? Number(compare(expr.operator, left, right))
          : calculate(expr.operator, left, right);
      }
      case "conditional": {
        const test = this.value(expr.condition, knowledge);
        const value = this.value(test === 0 ? expr.ifFalse : expr.ifTrue, knowledge);
        return test !== undefined || value === undefined || value === this.value(expr.ifFalse, knowledge)
          ? value
          : undefined;
      }
      case "convert":
      case "next": {
        const operand = this.value(expr.operand, knowledge);
        return operand === undefined ? undefined : instance.element(expr.sort, operand + Number(expr.kind === "next"));
      }
      case "index":
        return this.value(expr.operand, knowledge);
      case "operation": {
        const operands: number[] = [];
        for (const operand of expr.operands) {
          const value = this.value(operand, knowledge);
          if (value === undefined) return undefined;
          operands.push(value);
        }
        return instance.operate(expr, operands);
      }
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
      case "member":
      case "present":
      case "copies":
      case "collect":
      case "greatest":
      case "least":
        return undefined;
    }
  }
}
