/** Symbolic execution of one rule with known arguments, from a state of which the controls are known and the data is not. */

import { calculate, compare } from "../../model/arithmetic.js";
import { memoize, sum, unhandled } from "../../model/collections.js";
import { children } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, Local, Quantifier, Statement, StatementOf, Variable } from "../../model/protocol.js";
import { typeKey } from "../../model/structure.js";
import { compareValues, type Entry, packMap } from "../../model/values.js";
import type { Budget } from "../budget.js";
import { isOrderFree } from "../commutation.js";
import type { Cells } from "./cells.js";
import { isKnown, type Term, type Terms, type Value } from "./terms.js";

/** By position in `Cells.all`. */
export type Writes = Map<number, Value>;

/** What a rule does, in terms of the data before it. */
export interface Summary {
  /** The guard holds, and no command waits. */
  readonly passes: Value;
  /** It leaves a range. */
  readonly fails: Value;
  readonly writes: Writes;
}

interface Scope {
  readonly locals: ReadonlyMap<Local, Value>;
  readonly writes: Writes;
  /** When the rule gets here. */
  readonly condition: Value;
  /** The values of the enclosing loops' binders. */
  readonly turn: readonly number[];
}

export interface Context {
  readonly instance: Instance;
  readonly cells: Cells;
  readonly terms: Terms;
  readonly budget: Budget;
}

/** A quantifier with more values than this keeps its binders as symbols. */
const MOST_UNROLLED = 64;
const STEPS_PER_BINDING = 10;

let symbols = 0;
const symbolOf = memoize((_: Local): string => `local ${symbols++}`);
const isInAnyOrder = memoize(isOrderFree);

const binding = (scope: Scope, locals: readonly Local[], values: readonly Value[]): Scope => ({
  ...scope,
  locals: new Map([...scope.locals, ...locals.map((local, at) => [local, values[at]] as const)]),
});

const outermost = (): Scope => ({ locals: new Map(), writes: new Map(), condition: 1, turn: [] });

export class SymbolicExecution {
  private readonly context: Context;
  private readonly terms: Terms;
  /** Gives a control's value at the start. It is asked only about those that make a difference. */
  private readonly controlAt: (position: number) => number;
  private passes: Value = 1;
  private fails: Value = 0;

  constructor(context: Context, controlAt: (position: number) => number) {
    this.context = context;
    this.terms = context.terms;
    this.controlAt = controlAt;
  }

  ofFormula(formula: Expr, locals: readonly Local[] = [], values: readonly number[] = []): Value {
    return this.value(formula, binding(outermost(), locals, values));
  }

  ofAction({ action, args }: GroundAction): Summary {
    const scope = binding(outermost(), action.parameters, args);
    this.passes = this.value(action.guard, scope);
    this.run(action.body, scope);
    return { passes: this.passes, fails: this.fails, writes: scope.writes };
  }

  private held(position: number, { writes }: Scope): Value {
    const written = writes.get(position);
    if (written !== undefined) return written;
    return position < this.context.cells.controls.length
      ? this.controlAt(position)
      : this.terms.apply("cell", [position], 1n << BigInt(position));
  }

  /** The cells that the keys may name, each with the condition under which they do. */
  private named(variable: Variable, keys: readonly Value[]): [position: number, condition: Value][] {
    const { instance, cells, budget } = this.context;
    const start = cells.starts.get(variable) as number;
    if (keys.every(isKnown)) {
      const index = instance.cellOf(variable, keys);
      return index < 0 ? [] : [[start + index, 1]];
    }
    budget.spend(instance.combinationCount(variable.keys));
    return instance.combinations(variable.keys).flatMap((own, index): [number, Value][] => {
      const matches = keys.map((key, at) =>
        isKnown(key) ? Number(key === own[at]) : this.terms.apply("==", [key, own[at]]),
      );
      return matches.includes(0) ? [] : [[start + index, this.terms.and(...matches)]];
    });
  }

  private each(binders: readonly Local[], scope: Scope): [values: number[], scope: Scope][] {
    const { instance, budget } = this.context;
    if (binders.length === 0) return [[[], scope]];
    budget.spend(STEPS_PER_BINDING * instance.combinationCount(binders));
    return instance.combinations(binders).map((values) => [values, binding(scope, binders, values)]);
  }

  private withSymbols(locals: readonly Local[], scope: Scope): Scope {
    const values = locals.map((local) => this.terms.apply(symbolOf(local), scope.turn));
    return binding(scope, locals, values);
  }

  private value(expr: Expr, scope: Scope): Value {
    const { instance, terms, budget } = this.context;
    const of = (part: Expr): Value => this.value(part, scope);
    const folded = (operator: string, compute: (operands: number[]) => number): Value => {
      const operands = children(expr).map(of);
      return operands.every(isKnown) ? compute(operands) : terms.apply(operator, operands);
    };
    budget.spend();
    switch (expr.kind) {
      case "constant":
      case "parameter":
        return instance.constant(expr);
      case "local":
        return scope.locals.get(expr.local) as Value;
      case "member":
        return terms.apply("member", [scope.locals.get(expr.set) as Value, of(expr.element)]);
      case "read": {
        const cells = this.named(expr.variable, expr.keys.map(of));
        if (cells.length === 0) return 0;
        if (cells[0][1] === 1) return this.held(cells[0][0], scope);
        const cases = cells.map(([position, condition]) =>
          terms.apply("case", [condition, this.held(position, scope)]),
        );
        return terms.unordered("select", cases);
      }
      case "present":
      case "copies":
        throw new Error("a protocol with messages has no control graph");
      case "not":
        return terms.not(of(expr.operand));
      case "and":
      case "or": {
        const operands: Value[] = [];
        for (const operand of expr.operands) {
          operands.push(of(operand));
          if (operands.at(-1) === Number(expr.kind === "or")) break;
        }
        return terms.junction(expr.kind, operands);
      }
      case "compare":
        return folded(expr.operator, ([left, right]) => Number(compare(expr.operator, left, right)));
      case "arithmetic":
        return folded(expr.operator, ([left, right]) => calculate(expr.operator, left, right));
      case "conditional": {
        const test = of(expr.condition);
        if (isKnown(test)) return of(test ? expr.ifTrue : expr.ifFalse);
        return terms.conditional(test, of(expr.ifTrue), of(expr.ifFalse));
      }
      case "convert":
      case "next":
        return folded(`${expr.kind} ${instance.size(expr.sort)}`, ([position]) =>
          instance.element(expr.sort, position + Number(expr.kind === "next")),
        );
      case "index":
        return of(expr.operand);
      case "operation":
        return folded(expr.operator === "fits" ? `fits ${typeKey(expr.type)}` : expr.operator, (operands) =>
          instance.operate(expr, operands),
        );
      case "forall":
      case "exists":
      case "count":
      case "sum":
      case "collect":
      case "greatest":
      case "least": {
        if (instance.combinationCount(expr.binders) <= MOST_UNROLLED) return this.unrolled(expr, scope);
        const inner = this.withSymbols(expr.binders, scope);
        const parts = children(expr).map((part) => this.value(part, inner));
        return terms.apply(`${expr.kind} over ${expr.binders.map(symbolOf)}`, parts);
      }
    }
  }

  private unrolled(expr: Quantifier, scope: Scope): Value {
    const { terms } = this;
    const cases = this.each(expr.binders, scope).flatMap(([[key], inner]) => {
      const condition = "condition" in expr ? this.value(expr.condition, inner) : 1;
      return condition === 0 ? [] : [{ key, condition, body: this.value(expr.body, inner) }];
    });
    const bodies = cases.map(({ body }) => body);
    const isPlain = cases.every(({ condition, body }) => isKnown(condition) && isKnown(body));
    switch (expr.kind) {
      case "forall":
      case "exists":
        return terms.junction(expr.kind === "forall" ? "and" : "or", bodies);
      case "count":
      case "sum": {
        const [known, open] = [sum(bodies.filter(isKnown)), bodies.filter((each): each is Term => !isKnown(each))];
        return isPlain ? known : terms.unordered(`sum ${known}`, open);
      }
      case "collect": {
        const entries = cases.map(({ key, body }) => [key, body]);
        return isPlain ? packMap(entries as Entry[]) : terms.apply("collect", entries.flat());
      }
      case "greatest":
      case "least": {
        if (isPlain) {
          const sorted = (bodies as number[]).sort((a, b) => compareValues(expr.type, a, b));
          return sorted.at(expr.kind === "least" ? 0 : -1) ?? 0;
        }
        const pairs = cases.map(({ condition, body }) => terms.apply("case", [condition, body]));
        return terms.unordered(`${expr.kind} ${typeKey(expr.type)}`, pairs);
      }
    }
  }

  private run(statements: readonly Statement[], outer: Scope): void {
    const { terms } = this;
    let scope = outer;
    for (const statement of statements) {
      if (this.passes === 0 || this.fails === 1) return;
      switch (statement.kind) {
        case "let":
          scope = binding(scope, [statement.local], [this.value(statement.value, scope)]);
          break;
        case "assign":
          this.assign(statement, scope);
          break;
        case "choose": {
          scope = this.withSymbols(statement.locals, scope);
          const test = this.value(statement.condition, scope);
          this.passes = terms.and(this.passes, terms.or(terms.not(scope.condition), test));
          // A trace lists a loop's choices in turn, so it depends on which turns make one, even if the state does not.
          if (statement.locals.some(({ repeats }) => repeats) && !isKnown(scope.condition))
            this.passes = terms.and(this.passes, terms.apply("either way", [scope.condition]));
          break;
        }
        case "check": {
          const test = this.value(statement.condition, scope);
          this.fails = terms.or(this.fails, terms.and(this.passes, scope.condition, terms.not(test)));
          break;
        }
        case "if":
          this.branch(this.value(statement.condition, scope), statement.ifTrue, statement.ifFalse, scope);
          break;
        case "for":
          this.loop(statement, scope);
          break;
        case "send":
        case "cut":
          throw new Error("a protocol with messages has no control graph");
        default:
          unhandled(statement);
      }
    }
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, scope: Scope): void {
    const planned = this.each(binders, scope).map(([, inner]) => ({
      at: keys.map((key) => this.value(key, inner)),
      stored: this.value(value, inner),
    }));
    for (const { at, stored } of planned)
      for (const [position, condition] of this.named(variable, at))
        scope.writes.set(
          position,
          condition === 1 ? stored : this.terms.conditional(condition, stored, this.held(position, scope)),
        );
  }

  private branch(test: Value, ifTrue: readonly Statement[], ifFalse: readonly Statement[], scope: Scope): void {
    const { terms } = this;
    if (isKnown(test)) return void this.run(test ? ifTrue : ifFalse, scope);
    const [yes, no] = [test, terms.not(test)].map(
      (own): Scope => ({ ...scope, writes: new Map(scope.writes), condition: terms.and(scope.condition, own) }),
    );
    this.run(ifTrue, yes);
    this.run(ifFalse, no);
    for (const position of new Set([...yes.writes.keys(), ...no.writes.keys()]))
      scope.writes.set(position, terms.conditional(test, this.held(position, yes), this.held(position, no)));
  }

  private loop(statement: StatementOf<"for">, scope: Scope): void {
    const turns = this.each(statement.binders, scope).map(([values, inner]) => ({
      inner: { ...inner, turn: [...scope.turn, ...values] },
      test: this.value(statement.condition, inner),
    }));
    if (!isInAnyOrder(statement)) {
      for (const { inner, test } of turns) this.branch(test, statement.body, [], inner);
      return;
    }
    // The terms must not show the order either. Two turns write one cell only if both can just turn it to true.
    const changed: Writes = new Map();
    for (const { inner, test } of turns) {
      const writes = new Map(scope.writes);
      this.branch(test, statement.body, [], { ...inner, writes });
      for (const [position, value] of writes) {
        if (value === scope.writes.get(position)) continue;
        const other = changed.get(position);
        changed.set(position, other === undefined ? value : this.terms.or(other, value));
      }
    }
    for (const [position, value] of changed) scope.writes.set(position, value);
  }
}
