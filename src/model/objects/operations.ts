/** What an object's operations do. A state of the object is the handle of its variables' values. */
import { memoize, uniqueBy } from "../collections.js";
import { productOf } from "../domains.js";
import { actionExpressions, flattenStatements } from "../expressions.js";
import type { Expr, Operation, SequentialObject, Statement } from "../protocol.js";
import { pack, unpack } from "../values.js";
import { type Constants, ObjectExpressions, type Row } from "./expressions.js";

/** One way for an operation to take effect. Its `result` is 0 if it returns nothing. */
export interface Effect {
  readonly state: number;
  readonly result: number;
}

export interface Outcomes {
  readonly effects: Effect[];
  /** Why some further way leaves a range. */
  overflow?: string;
}

export const isReadOnly = memoize(({ body, returned }: Operation): boolean =>
  flattenStatements(body).every((each) => each.kind !== "assign" || each.variable === returned),
);

export const statementsOf = ({ operations }: SequentialObject): Statement[] =>
  operations.flatMap(({ body }) => flattenStatements(body));

export const objectExpressions = ({ variables, operations }: SequentialObject): Expr[] => [
  ...variables.map(({ initial }) => initial),
  ...operations.flatMap(actionExpressions),
];

/** Takes a row that it may change to those that go on. A run that ends is added to the outcomes. */
type Run = (row: Row, outcomes: Outcomes) => Row[];

export class ObjectRunner {
  readonly object: SequentialObject;
  readonly initialStates: readonly number[];
  private readonly expressions: ObjectExpressions;
  private readonly compiled = memoize((operation: Operation) => ({
    slots: operation.parameters.map((parameter) => this.expressions.slotOf(parameter)),
    run: this.block(operation.body, operation),
  }));

  constructor(constants: Constants, object: SequentialObject) {
    this.object = object;
    this.expressions = new ObjectExpressions(constants, object.variables);
    this.initialStates = productOf(
      object.variables.map(({ isFree, type, initial }) =>
        isFree ? constants.domain(type) : [this.expressions.compile(initial)([])],
      ),
    ).map(pack);
  }

  outcomesOf(state: number, operation: Operation, args: readonly number[]): Outcomes {
    const { slots, run } = this.compiled(operation);
    const [start, outcomes]: [Row, Outcomes] = [unpack(state), { effects: [] }];
    for (let at = 0; at < slots.length; at++) start[slots[at]] = args[at];
    for (const row of run(start, outcomes)) outcomes.effects.push(this.effectOf(row, 0));
    if (outcomes.effects.length < 2) return outcomes;
    return { ...outcomes, effects: uniqueBy(outcomes.effects, (each) => `${each.state} ${each.result}`) };
  }

  private effectOf(row: Row, result: number): Effect {
    return { state: pack(row.slice(0, this.object.variables.length)), result };
  }

  private block(statements: readonly Statement[], operation: Operation): Run {
    const runs = statements.map((each) => this.statement(each, operation));
    return (start, outcomes) =>
      runs.reduce(
        (rows, run) => (rows.length === 1 ? run(rows[0], outcomes) : rows.flatMap((row) => run(row, outcomes))),
        [start],
      );
  }

  private statement(statement: Statement, operation: Operation): Run {
    const { expressions } = this;
    switch (statement.kind) {
      case "assign":
      case "let": {
        const target = statement.kind === "let" ? statement.local : statement.variable;
        const [slot, value] = [expressions.slotOf(target), expressions.compile(statement.value)];
        if (target === operation.returned)
          return (row, { effects }) => {
            effects.push(this.effectOf(row, value(row)));
            return [];
          };
        return (row) => {
          row[slot] = value(row);
          return [row];
        };
      }
      case "choose":
        return expressions.solutions(statement.locals, statement.condition);
      case "if": {
        const test = expressions.compile(statement.condition);
        const branches = [statement.ifFalse, statement.ifTrue].map((block) => this.block(block, operation));
        return (row, outcomes) => branches[test(row)](row, outcomes);
      }
      case "for": {
        const { binders, condition } = statement;
        const [rounds, body] = [expressions.solutions(binders, condition), this.block(statement.body, operation)];
        const slots = binders.map((binder) => expressions.slotOf(binder));
        const bound = (row: Row, round: Row): Row => {
          for (const slot of slots) row[slot] = round[slot];
          return row;
        };
        return (start, outcomes) =>
          rounds(start).reduce(
            (rows: Row[], round) => rows.flatMap((row) => body(bound(row, round), outcomes)),
            [start],
          );
      }
      case "check": {
        const [holds, { problem }] = [expressions.compile(statement.condition), statement];
        return (row, outcomes) => {
          if (holds(row)) return [row];
          // The same one must be named under any renaming of a sort.
          if (outcomes.overflow === undefined || problem < outcomes.overflow) outcomes.overflow = problem;
          return [];
        };
      }
      case "send":
      case "cut":
        throw new Error("an object sends no messages");
    }
  }
}
