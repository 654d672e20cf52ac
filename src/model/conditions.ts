/** What a protocol's constructs require of its parameters: that a range is not empty, a divisor not zero, and so on. */

import { memoize, uniqueBy } from "./collections.js";
import {
  actionExpressions,
  and,
  atMost,
  children,
  flattenStatements,
  formulasOf,
  hasMemberKey,
  integer,
  less,
  progressFormulas,
  statementLocals,
  TRUE,
  typeOf,
} from "./expressions.js";
import { lacksNothing } from "./missing.js";
import { quote } from "./print.js";
import type { Action, Diagnostic, Expr, Place, Property, Protocol, Sort, Table, Type } from "./protocol.js";
import { structureKey } from "./structure.js";
import { boundsOf, liesWithin, partsOf, spanOf } from "./types.js";

/** `problem` says what is wrong when the condition fails. */
export interface Condition extends Diagnostic {
  readonly condition: Expr;
}

/** Follows every reference, so that the conditions are those of exactly the parts that were reached. */
class Collector {
  readonly found: Condition[] = [];
  private readonly seen = new Set<object>();
  private readonly withSorts: boolean;

  constructor(withSorts: boolean) {
    this.withSorts = withSorts;
  }

  private isNew(part: object): boolean {
    return this.seen.size < this.seen.add(part).size;
  }

  private require(condition: Expr, problem: string, place: Place | undefined): void {
    if (place) this.found.push({ condition, problem, place });
  }

  sort(sort: Sort): void {
    if (!this.withSorts || !this.isNew(sort)) return;
    this.expression(sort.size);
    this.require(atMost(integer(1), sort.size), `${sort.name} needs at least one member`, sort.size.place);
  }

  private type(type: Type): void {
    if (type.kind === "sort") this.sort(type.sort);
    if (!this.isNew(type)) return;
    for (const bound of boundsOf(type)) this.expression(bound);
    for (const part of partsOf(type)) this.type(part);
    if (type.kind === "int") this.require(atMost(type.low, type.high), "this range is empty", type.place);
    if (type.kind === "list")
      this.require(atMost(integer(0), type.bound), "a list's bound cannot be negative", type.place);
  }

  table(table: Table): void {
    if (!this.isNew(table)) return;
    for (const { type } of table.keys) this.type(type);
    if (table.kind === "message") {
      for (const amount of [table.capacity, table.duplicates].filter((each) => each !== undefined)) {
        this.expression(amount);
        this.require(atMost(integer(1), amount), "this must be at least 1", amount.place);
      }
      return;
    }
    const { type, initial, name, timer } = table;
    if (timer) {
      const { drift } = timer;
      this.expression(drift);
      this.require(
        and(atMost(integer(0), drift), less(drift, integer(100))),
        "a drift is a percentage from 0 to 99",
        drift.place,
      );
    }
    this.type(type);
    this.expression(initial);
    const keys = table.keys.slice(Number(hasMemberKey(table)));
    const hasCells = (table.initialKeys ?? []).map((key, at) => liesWithin(key, keys[at].type));
    const inRange = table.isFree
      ? TRUE
      : and(liesWithin(spanOf(initial), type), ...hasCells, lacksNothing(initial, type));
    if (inRange !== TRUE) this.require(inRange, `${name} starts outside its range`, initial.place ?? table.place);
  }

  action(action: Action): void {
    const { parameters, allowance, body } = action;
    if (allowance) {
      this.expression(allowance);
      this.require(atMost(integer(0), allowance), "this cannot be negative", allowance.place);
    }
    const statements = flattenStatements(body);
    for (const { type } of [...parameters, ...statements.flatMap(statementLocals)]) this.type(type);
    for (const statement of statements) {
      if (statement.kind === "assign") this.table(statement.variable);
      if (statement.kind === "assign" && statement.duration) {
        const { duration } = statement;
        this.expression(duration);
        this.require(atMost(integer(0), duration), "a duration cannot be negative", duration.place);
      }
      if (statement.kind === "send") this.table(statement.message);
    }
    for (const expr of actionExpressions(action)) this.expression(expr);
  }

  expression(expr: Expr): void {
    if (!this.isNew(expr)) return;
    for (const child of children(expr)) this.expression(child);
    if ("binders" in expr) for (const { type } of expr.binders) this.type(type);
    if ("keys" in expr) this.table(expr.kind === "read" ? expr.variable : expr.message);
    if ("sort" in expr) this.sort(expr.sort);
    if (expr.kind === "arithmetic" && (expr.operator === "/" || expr.operator === "%"))
      this.require(less(integer(0), expr.right), "a divisor must be positive", expr.right.place);
    if (expr.kind !== "convert" || !expr.total) return;
    const { sort, operand, place } = expr;
    const source = typeOf(operand);
    if (source?.kind === "sort") {
      this.require(atMost(source.sort.size, sort.size), `${sort.name} is smaller than ${source.sort.name}`, place);
    } else {
      const inRange = and(atMost(integer(1), operand), atMost(operand, sort.size));
      this.require(inRange, `${sort.name} has no element at this position; positions start at 1`, place);
    }
  }
}

function collect(visit: (collector: Collector) => void, { withSorts = true } = {}): Condition[] {
  const collector = new Collector(withSorts);
  visit(collector);
  return uniqueBy(collector.found, ({ condition }) => structureKey(condition));
}

/** What every instance must meet. Lemmas have no say in it. */
export const instanceConditions = memoize((protocol: Protocol): Condition[] => [
  ...collect((collector) => {
    for (const { defaultValue } of protocol.parameters) collector.expression(defaultValue);
    for (const sort of protocol.sorts) collector.sort(sort);
    for (const assumption of protocol.assumptions) collector.expression(assumption);
  }),
  ...protocol.assumptions.map((condition) => ({
    condition,
    problem: `the protocol assumes ${quote(condition)}`,
    place: condition.place as Place,
  })),
  ...behaviourConditions(protocol),
  ...collect((collector) => {
    for (const table of protocol.tables) collector.table(table);
    for (const { variables, operations } of protocol.objects) {
      for (const variable of variables) collector.table(variable);
      for (const operation of operations) collector.action(operation);
    }
    for (const formula of [...formulasOf(protocol.reachables), ...progressFormulas(protocol.progress)])
      collector.expression(formula);
  }),
]);

/** What the actions and the invariants need in order to mean anything. Only these may narrow a proof. */
export const behaviourConditions = memoize((protocol: Protocol): Condition[] =>
  collect((collector) => {
    for (const action of protocol.actions) collector.action(action);
    for (const { formula } of protocol.invariants) collector.expression(formula);
  }),
);

/** What a table needs in order to start within its type, given that the sorts exist. */
export const tableConditions = memoize((table: Table): Condition[] =>
  collect((collector) => collector.table(table), { withSorts: false }),
);

export const lemmaConditions = memoize((lemma: Property): Condition[] =>
  collect((collector) => collector.expression(lemma.formula)),
);
