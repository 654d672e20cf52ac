/** Splits an action into cases by the rounds that it involves, and finds all that each case can touch. */

import { unhandled } from "../../model/collections.js";
import {
  actionExpressions,
  children,
  flattenStatements,
  freeLocals,
  hasMemberKey,
  namedValues,
  readsState,
  subexpressions,
  tableOf,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Local, Statement, StatementOf, Table, Variable } from "../../model/protocol.js";
import type { Budget } from "../budget.js";
import { type Access, additionsOf, forgetsSends } from "../commutation.js";
import { childSenses, OPPOSITE, type Sense } from "../monotonicity.js";
import { isOwn, type Knowledge, knowing, PartialEvaluator } from "./partial.js";
import type { Scheme } from "./schemes.js";
import { asTally, type Tally } from "./tallies.js";

export interface Touch {
  readonly table: Table;
  readonly access: Access;
  /** Absent if it may be in any round, or the table has none. */
  readonly round: number | undefined;
  /** The cell belongs to the process that acts. */
  readonly isOwn: boolean;
  /** All that it reads. */
  readonly tally?: Tally;
}

export interface Case {
  readonly action: Action;
  /** The values of the parameters that the action is split on. */
  readonly values: readonly number[];
  /** The acting process's round beforehand, if the action is split on that. */
  readonly before: number | undefined;
  /** What that round can be afterwards; `undefined` stands for anything. */
  readonly afters: readonly (number | undefined)[];
  readonly touches: readonly Touch[];
  /** The process's own variables whose earlier values it may read, and those that it is sure to overwrite. */
  readonly uses: ReadonlySet<Variable>;
  readonly overwrites: ReadonlySet<Variable>;
}

export interface Split {
  readonly action: Action;
  readonly parameters: readonly Local[];
  readonly clock: Variable | undefined;
  /** Those in which the guard can hold. */
  readonly cases: readonly Case[];
}

/** The rounds are too many to go through. */
export class TooManyCases extends Error {}

const MOST_PATHS = 4000;
const STEPS_PER_TOUCH = 10;

export const touchKey = ({ table, access, round, isOwn, tally }: Touch): string =>
  `${table.id} ${access} ${round} ${isOwn} ${tally && JSON.stringify(tally)}`;

/** The locals that a round key, or a new value of the clock, is computed from. */
function roundLocals(scheme: Scheme, roots: readonly Expr[], action?: Action): Set<Local> {
  const statements = flattenStatements(action?.body ?? []);
  const keyOf = (table: Table, keys: readonly Expr[]): Expr[] =>
    keys.slice(scheme.roundKey(table)).slice(0, Number(scheme.roundKey(table) >= 0));
  const telling = [
    ...subexpressions(roots).flatMap((expr) => ("keys" in expr ? keyOf(tableOf(expr) as Table, expr.keys) : [])),
    ...statements.flatMap((each) => {
      if (each.kind === "send") return keyOf(each.message, each.keys);
      if (each.kind !== "assign") return [];
      return each.variable === scheme.clocks.get(action?.role) ? [each.value] : keyOf(each.variable, each.keys);
    }),
  ];
  const named = namedValues(action ? [action] : []);
  const found = new Set(telling.flatMap(freeLocals));
  for (const local of found)
    for (const source of named.has(local) ? freeLocals(named.get(local) as Expr) : []) found.add(source);
  return new Set([...found].filter(({ type, isSet }) => !isSet && scheme.isRound(type)));
}

/** What is known at one point of a rule, with the process's variables that have been overwritten on the way there. */
type Point = Knowledge & { readonly fresh: ReadonlySet<Variable> };

class Tracer {
  readonly touches = new Map<string, Touch>();
  readonly uses = new Set<Variable>();
  private paths = 0;
  private readonly instance: Instance;
  private readonly scheme: Scheme;
  private readonly evaluator: PartialEvaluator;
  private readonly action: Action | undefined;
  private readonly clock: Variable | undefined;

  constructor(instance: Instance, scheme: Scheme, evaluator: PartialEvaluator, action?: Action, clock?: Variable) {
    this.instance = instance;
    this.scheme = scheme;
    this.evaluator = evaluator;
    this.action = action;
    this.clock = clock;
  }

  touch(access: Access, table: Table, keys: readonly Expr[], point: Point, tally?: Tally): void {
    // Two restarts add to their counter alike, whichever comes first.
    if (table.kind === "variable" && table.tracks === "restart") return;
    this.evaluator.budget.spend(STEPS_PER_TOUCH);
    for (const key of keys) this.read(key, "reads", point);
    const key = keys[this.scheme.roundKey(table)];
    const own = table.kind === "variable" && isOwn(this.action, table, keys);
    // A send that may wait for room, and a queue, depend on every other message in the channel.
    const isWhole =
      table.kind === "message" &&
      (table.capacity || table.positionKey !== undefined) &&
      (access === "adds" || access === "removes");
    const round = key && !isWhole ? this.evaluator.value(key, point) : undefined;
    const touch: Touch = { table, access: isWhole ? "writes" : access, round, isOwn: own, tally };
    this.touches.set(touchKey(touch), touch);
    if (own && access !== "writes" && !point.fresh.has(table)) this.uses.add(table);
  }

  /** A part whose value is known reads nothing that matters. */
  read(expr: Expr, sense: Sense, point: Point): void {
    if (!readsState(expr) || this.evaluator.value(expr, point) !== undefined) return;
    if ("keys" in expr)
      return void this.touch(expr.kind === "read" ? "reads" : sense, tableOf(expr) as Table, expr.keys, point);
    const counted = asTally(this.instance, expr);
    if (counted && !counted.tally.open.includes(this.scheme.roundKey(counted.pattern.message))) {
      const { pattern, tally, negated } = counted;
      const inner = {
        ...point,
        ...knowing(
          point,
          freeLocals(pattern).filter((local) => !freeLocals(expr).includes(local)),
          [],
        ),
      };
      return void this.touch(negated ? OPPOSITE[sense] : sense, pattern.message, pattern.keys, inner, tally);
    }
    const senses = childSenses(expr, sense);
    const test = expr.kind === "conditional" ? this.evaluator.value(expr.condition, point) : undefined;
    for (const inner of "binders" in expr ? this.spellOut(expr.binders, point) : [point]) {
      for (const [at, child] of children(expr).entries())
        if (test === undefined || at === 2 - test) this.read(child, senses[at] ?? senses[0], inner);
    }
  }

  private spellOut(binders: readonly Local[], point: Point): Point[] {
    const points = Array.from(this.evaluator.spellOut(binders, point), (inner) => ({ ...inner, fresh: point.fresh }));
    this.paths += points.length - 1;
    if (this.paths > MOST_PATHS) throw new TooManyCases();
    return points;
  }

  /** The points at which the statements can end. */
  run(statements: readonly Statement[], start: Point): Point[] {
    const ends = statements.reduce(
      (points, statement) => points.flatMap((point) => this.step(statement, point)),
      [start],
    );
    return merged(ends, start);
  }

  private step(statement: Statement, point: Point): Point[] {
    const value = (expr: Expr, at = point): number | undefined => this.evaluator.value(expr, at);
    switch (statement.kind) {
      case "let":
        this.read(statement.value, "reads", point);
        return [{ ...point, ...knowing(point, [statement.local], [value(statement.value)]) }];
      case "assign":
        return [this.assign(statement, point)];
      case "send":
        for (const inner of this.spellOut(statement.binders, point)) this.send(statement, inner);
        return [point];
      case "check":
      case "choose":
        return this.spellOut(statement.kind === "choose" ? statement.locals : [], point).filter((inner) => {
          this.read(statement.condition, statement.kind === "choose" ? "needs" : "reads", inner);
          return value(statement.condition, inner) !== 0;
        });
      case "if": {
        this.read(statement.condition, "reads", point);
        const test = value(statement.condition);
        const taken = [statement.ifFalse, statement.ifTrue].filter(
          (_, branch) => test === undefined || test === branch,
        );
        return merged(
          taken.flatMap((branch) => this.run(branch, point)),
          point,
        );
      }
      case "for": {
        const moves = flattenStatements(statement.body).some(
          (each) => each.kind === "assign" && each.variable === this.clock,
        );
        const after = moves ? { ...point, held: undefined } : point;
        for (const inner of this.spellOut(statement.binders, point)) {
          this.read(statement.condition, "reads", inner);
          if (value(statement.condition, inner) !== 0) this.run(statement.body, { ...inner, held: after.held });
        }
        return [after];
      }
      default:
        return unhandled(statement);
    }
  }

  private send({ message, keys, limit }: StatementOf<"send">, point: Point): void {
    this.touch("adds", message, keys, point);
    if (limit || forgetsSends(this.instance.protocol, message)) this.touch("avoids", message, keys, point);
  }

  private assign(statement: StatementOf<"assign">, point: Point): Point {
    const { variable, binders, keys, value } = statement;
    const added = additionsOf(statement);
    for (const inner of this.spellOut(binders, point)) {
      for (const part of added ?? [value]) this.read(part, "reads", inner);
      this.touch(added ? "adds" : "writes", variable, keys, inner);
    }
    if (added || !isOwn(this.action, variable, keys)) return point;
    const isWhole = binders.length === keys.length - Number(hasMemberKey(variable));
    const held = variable === this.clock ? this.evaluator.value(value, point) : point.held;
    return { locals: point.locals, held, fresh: isWhole ? new Set(point.fresh).add(variable) : point.fresh };
  }
}

/** One point for each round that the process can be in, back in the scope of `outer`. */
function merged(points: readonly Point[], outer: Point): Point[] {
  const byRound = new Map<number | undefined, ReadonlySet<Variable>>();
  for (const { held, fresh } of points)
    byRound.set(held, new Set([...fresh].filter((each) => byRound.get(held)?.has(each) ?? true)));
  return [...byRound].map(([held, fresh]) => ({ locals: outer.locals, held, fresh }));
}

/** With a clock, there is a case for each round that the process can start in. */
export function splitAction(
  instance: Instance,
  scheme: Scheme,
  action: Action,
  clock: Variable | undefined,
  budget: Budget,
): Split {
  const spelt = roundLocals(scheme, actionExpressions(action), action);
  const parameters = action.parameters.filter((each) => spelt.has(each));
  if (instance.combinationCount([...parameters, ...(clock ? [clock] : [])]) > MOST_PATHS) throw new TooManyCases();
  const evaluator = new PartialEvaluator(instance, action, clock, spelt, budget);
  const { receives, guard, body, self } = action;
  const cases = instance.combinations(parameters).flatMap((values) =>
    (clock ? instance.domain(clock.type) : [undefined]).flatMap((before): Case[] => {
      const start = { ...knowing({ locals: new Map(), held: before }, parameters, values), fresh: new Set<Variable>() };
      if (evaluator.value(guard, start) === 0) return [];
      const tracer = new Tracer(instance, scheme, evaluator, action, clock);
      if (clock) tracer.touch("reads", clock, self ? [{ kind: "local", local: self }] : [], start);
      if (receives) tracer.touch(receives.consumes ? "removes" : "needs", receives.message, receives.keys, start);
      tracer.read(guard, "needs", start);
      const ends = tracer.run(body, start);
      const overwrites = new Set(
        [...(ends[0]?.fresh ?? [])].filter((each) => ends.every(({ fresh }) => fresh.has(each))),
      );
      return [
        {
          action,
          values,
          before,
          afters: ends.map(({ held }) => held),
          touches: [...tracer.touches.values()],
          uses: tracer.uses,
          overwrites,
        },
      ];
    }),
  );
  return { action, parameters, clock, cases };
}

/** What some formulas about the state can read. */
export function touchesOf(instance: Instance, scheme: Scheme, formulas: readonly Expr[], budget: Budget): Touch[] {
  const tracer = new Tracer(instance, scheme, new PartialEvaluator(instance, undefined, undefined, new Set(), budget));
  for (const formula of formulas)
    tracer.read(formula, "reads", { locals: new Map(), held: undefined, fresh: new Set() });
  return [...tracer.touches.values()];
}
