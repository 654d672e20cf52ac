/**
 * What each path through a rule reads, writes, sends and takes, given what is known at its start. A branch whose
 * condition is known is the only one taken, and a part whose value is known reads nothing.
 */

import { groupBy, unhandled } from "../../model/collections.js";
import {
  children,
  flattenStatements,
  freeLocals,
  hasMemberKey,
  readsState,
  subexpressions,
  tableOf,
} from "../../model/expressions.js";
import { linkOf, linkPattern, queuedBeside } from "../../model/links.js";
import type {
  Action,
  Expr,
  ExprOf,
  Local,
  Message,
  Statement,
  StatementOf,
  Table,
  Variable,
} from "../../model/protocol.js";
import { isSame } from "../../model/types.js";
import { type Access, additionsOf } from "../commutation.js";
import type { Tally } from "../rounds/tallies.js";
import { isOwn, type Knowledge, type Known, knowing, type PartialEvaluator } from "./partial.js";
import { childSenses, OPPOSITE, type Sense, senseAsGuard } from "./senses.js";

export interface Effect {
  readonly table: Table;
  readonly access: Access;
  readonly keys: readonly Known[];
  /** The cell surely belongs to the process that acts. */
  readonly isOwn: boolean;
  /** The path has already overwritten this variable of its own. */
  readonly isFresh: boolean;
  /** All that it reads. */
  readonly tally?: Tally;
}

/** Where in a rule an effect comes from. */
export interface Site {
  readonly keyExprs: readonly Expr[];
  /** Absent for the guard, and for the message that the rule receives. */
  readonly statement: Statement | undefined;
  /** For a read, the expressions from the outermost down to it. A name is followed by its value. */
  readonly enclosing: readonly Expr[];
}

export type Evaluator = Pick<PartialEvaluator, "budget" | "focus" | "heldAt" | "spellOut" | "value">;

/** Bits for the paths that have assigned nothing: those that have not sent either, and those that have. */
const [SILENT, SENDING] = [1, 2];

/** The effects so far, last first. Paths share what they have in common. */
interface History {
  readonly effect?: Effect;
  readonly earlier: readonly History[];
}

/** It stands for all paths that end alike. */
export interface RulePath {
  /** "fails" is a range error, and a path that "waits" is no step. */
  readonly ending: "completes" | "fails" | "waits";
  /** It surely leaves the state as it is. */
  readonly isIdle: boolean;
  /** See `mayOnlySend`. */
  readonly unassigned: number;
  /** The tracked variables at its end. */
  readonly held: readonly Known[];
  /** The process's own variables that it is sure to overwrite. */
  readonly overwrites: ReadonlySet<Variable>;
  readonly history: History;
}

/** One place on a path. */
interface Point extends Knowledge {
  readonly isIdle: boolean;
  readonly unassigned: number;
  readonly overwrites: ReadonlySet<Variable>;
  history: History;
}

/** Recognises an expression that reads only whether enough senders sent something. */
export type TallyOf = (expr: Expr) => { pattern: ExprOf<"present">; tally: Tally; negated: boolean } | undefined;

export interface WalkOptions {
  readonly tallyOf?: TallyOf;
  /** Tracked variables that nobody clears, so that writing the value which one has is known to change nothing. */
  readonly alwaysLive?: readonly Variable[];
  /**
   * A step that changes nothing counts as no step. So if a rule has changed nothing before its last `if`, and one branch
   * of that is empty, the condition counts as a guard.
   */
  readonly skipsIdle?: boolean;
  /**
   * Hears of every effect, in the order of the text. The site is valid only during the call. A channel that a `let` reads
   * is then reported where the name is first used in each sense, so the histories of single paths are incomplete.
   */
  readonly onEffect?: (effect: Effect, site: Site) => void;
}

/** The values to go through are too many. */
export class TooManyCases extends Error {}

export const MOST_CASES = 4000;
const STEPS_PER_EFFECT = 10;
const FEW_POINTS = 4;

export function effectsOn(paths: readonly { history: History }[]): Effect[] {
  const all = new Set(paths.map(({ history }) => history));
  for (const { earlier } of all) for (const each of earlier) all.add(each);
  return [...all].flatMap(({ effect }) => effect ?? []).reverse();
}

/** Whether one of the paths that it stands for sends, and assigns nothing. */
export const mayOnlySend = ({ ending, unassigned }: RulePath): boolean =>
  ending === "completes" && (unassigned & SENDING) !== 0;

const unassignedAmong = (points: readonly Point[]): number => points.reduce((bits, each) => bits | each.unassigned, 0);

const startAt = (knowledge: Knowledge): Point => ({
  ...knowledge,
  isIdle: true,
  unassigned: SILENT,
  overwrites: new Set(),
  history: { earlier: [] },
});

/** One point for each way to end, back in the scope of `outer`. */
const merged = (points: readonly Point[], { locals }: Point): Point[] =>
  Array.from(
    groupBy(points, ({ held, isIdle }) => `${held} ${isIdle}`).values(),
    ([first, ...rest]): Point =>
      rest.length === 0
        ? { ...first, locals }
        : {
            ...first,
            locals,
            unassigned: first.unassigned | unassignedAmong(rest),
            overwrites: new Set(
              [...first.overwrites].filter((each) => rest.every((other) => other.overwrites.has(each))),
            ),
            history: { earlier: [first, ...rest].map(({ history }) => history) },
          },
  );

/** Each `if` can add a point, so without this the work on a long block would grow with its square. */
const thinned = (points: Point[]): Point[] =>
  points.length <= FEW_POINTS
    ? points
    : [...groupBy(points, ({ locals }) => locals).values()].flatMap((alike) =>
        alike.length > 1 ? merged(alike, alike[0]) : alike,
      );

export class PathWalker {
  private readonly evaluator: Evaluator;
  private readonly options: WalkOptions;
  /** The paths of the present walk that ended early. */
  private cutShort: RulePath[] = [];
  private cases = 0;
  private statement: Statement | undefined;
  private readonly enclosing: Expr[] = [];
  /** With `onEffect`: the names whose values read the state, and the ways in which each has been used. */
  private readonly named = new Map<Local, { value: Expr; uses: Set<string> }>();

  constructor(evaluator: Evaluator, options: WalkOptions = {}) {
    this.evaluator = evaluator;
    this.options = options;
  }

  /** There are none if the guard is known to be false. */
  pathsOf({ receives, guard, body }: Action, knowledge: Knowledge): RulePath[] {
    if (this.evaluator.value(guard, knowledge) === 0) return [];
    this.reset();
    const start = { ...startAt(knowledge), isIdle: !receives?.consumes };
    if (receives) this.note(start, receives.consumes ? "removes" : "needs", receives.message, receives.keys, start);
    if (receives?.consumes) this.noteBeside(start, receives.message, receives.keys, start);
    this.read(start, guard, "needs", start);
    const ends = this.run(body, start, true).map((point): RulePath => ({ ...point, ending: "completes" }));
    return [...ends, ...this.cutShort];
  }

  /** What some formulas about the state can read. */
  readsOf(formulas: readonly Expr[], knowledge: Knowledge, sense: Sense = "reads"): Effect[] {
    const point = startAt(knowledge);
    this.reset();
    for (const formula of formulas) this.read(point, formula, sense, knowledge);
    return effectsOn([point]);
  }

  private reset(): void {
    [this.cutShort, this.cases, this.statement] = [[], 0, undefined];
    if (this.named.size > 0) this.named.clear();
  }

  private note(
    point: Point,
    access: Access,
    table: Table,
    keys: readonly Expr[],
    scope: Knowledge,
    tally?: Tally,
  ): void {
    const { evaluator } = this;
    evaluator.budget.spend(STEPS_PER_EFFECT);
    for (const key of keys) this.read(point, key, "reads", scope);
    const own = table.kind === "variable" && isOwn(evaluator.focus.action, table, keys);
    const isFresh = own && point.overwrites.has(table);
    const effect = { table, access, keys: keys.map((key) => evaluator.value(key, scope)), isOwn: own, isFresh, tally };
    point.history = { effect, earlier: [point.history] };
    this.options.onEffect?.(effect, { keyExprs: keys, statement: this.statement, enclosing: this.enclosing });
  }

  /** Taking a message moves up the others of its connection, and sending one keeps later ones behind it. */
  private noteBeside(point: Point, message: Message, keys: readonly Expr[], scope: Knowledge): void {
    for (const other of queuedBeside(message))
      this.note(point, "writes", other, linkPattern(other, linkOf(message, keys)).keys, scope);
  }

  private dependsOnState(expr: Expr): boolean {
    return readsState(expr) || (this.named.size > 0 && freeLocals(expr).some((local) => this.named.has(local)));
  }

  private read(point: Point, expr: Expr, sense: Sense, scope: Knowledge): void {
    if (!this.dependsOnState(expr) || this.evaluator.value(expr, scope) !== undefined) return;
    if (!this.options.onEffect) return void this.readParts(point, expr, sense, scope);
    this.enclosing.push(expr);
    if (expr.kind === "local") this.readName(point, expr.local, sense, scope);
    else this.readParts(point, expr, sense, scope);
    this.enclosing.pop();
  }

  private readName(point: Point, local: Local, sense: Sense, scope: Knowledge): void {
    const name = this.named.get(local);
    const use = `${sense} ${this.statement?.kind === "check"}`;
    if (!name || name.uses.has(use)) return;
    name.uses.add(use);
    this.read(point, name.value, sense, scope);
  }

  /** How the value depends on a channel is known only where it is used. A variable has just one sense. */
  private name({ local, value }: StatementOf<"let">, point: Point): void {
    if (!this.dependsOnState(value)) return;
    this.named.set(local, { value, uses: new Set() });
    for (const part of subexpressions(value)) if (part.kind === "read") this.read(point, part, "reads", point);
  }

  private readParts(point: Point, expr: Expr, sense: Sense, scope: Knowledge): void {
    if ("keys" in expr)
      return void this.note(point, expr.kind === "read" ? "reads" : sense, tableOf(expr) as Table, expr.keys, scope);
    const counted = this.options.tallyOf?.(expr);
    if (counted) {
      const { pattern, tally, negated } = counted;
      const bound = freeLocals(pattern).filter((local) => !freeLocals(expr).includes(local));
      const inner = knowing(scope, bound, []);
      return void this.note(point, negated ? OPPOSITE[sense] : sense, pattern.message, pattern.keys, inner, tally);
    }
    const senses = childSenses(expr, sense);
    const test = expr.kind === "conditional" ? this.evaluator.value(expr.condition, scope) : undefined;
    for (const inner of "binders" in expr ? this.spellOut(expr.binders, scope) : [scope]) {
      for (const [at, child] of children(expr).entries())
        if (test === undefined || at === 2 - test) this.read(point, child, senses[at] ?? senses[0], inner);
    }
  }

  private spellOut(binders: readonly Local[], scope: Knowledge): Knowledge[] {
    if (binders.length === 0) return [{ locals: scope.locals, held: scope.held }];
    const scopes = [...this.evaluator.spellOut(binders, scope)];
    this.cases += scopes.length - 1;
    if (this.cases > MOST_CASES) throw new TooManyCases();
    return scopes;
  }

  /** The points at which the statements can end. With `endsRule`, nothing follows them. */
  private run(statements: readonly Statement[], start: Point, endsRule = false): Point[] {
    let points = [{ ...start }];
    for (const [at, statement] of statements.entries()) {
      const isLast = endsRule && at === statements.length - 1;
      points = thinned(points.flatMap((point) => this.step(statement, point, isLast)));
    }
    return merged(points, start);
  }

  private step(statement: Statement, point: Point, endsRule: boolean): Point[] {
    this.statement = statement;
    const value = (expr: Expr, scope: Knowledge = point): Known => this.evaluator.value(expr, scope);
    switch (statement.kind) {
      case "let": {
        if (this.options.onEffect) this.name(statement, point);
        else this.read(point, statement.value, "reads", point);
        const known = value(statement.value);
        if (known === point.locals.get(statement.local)) return [point];
        return [{ ...point, ...knowing(point, [statement.local], [known]) }];
      }
      case "assign":
        return [this.assign(statement, point)];
      case "send":
        for (const inner of this.spellOut(statement.binders, point)) {
          this.note(point, "adds", statement.message, statement.keys, inner);
          if (statement.limit) this.note(point, "avoids", statement.message, statement.keys, inner);
          this.noteBeside(point, statement.message, statement.keys, inner);
        }
        return [{ ...point, isIdle: false, unassigned: point.unassigned && SENDING }];
      case "cut":
        this.read(point, statement.keep, "reads", point);
        this.note(point, "writes", statement.message, linkPattern(statement.message, statement.link).keys, point);
        return [{ ...point, isIdle: false, unassigned: 0 }];
      case "check": {
        this.read(point, statement.condition, "reads", point);
        const test = value(statement.condition);
        if (test !== 1) this.cutShort.push({ ...point, ending: "fails", isIdle: false });
        return test === 0 ? [] : [point];
      }
      case "choose":
        return this.spellOut(statement.locals, point).flatMap((inner) => {
          const chosen = { ...point, ...inner };
          this.read(chosen, statement.condition, "needs", inner);
          if (value(statement.condition, inner) !== 0) return [chosen];
          this.cutShort.push({ ...chosen, ending: "waits", isIdle: true });
          return [];
        });
      case "if": {
        const isGuard = this.options.skipsIdle && endsRule && point.isIdle;
        this.read(point, statement.condition, isGuard ? senseAsGuard(statement) : "reads", point);
        const test = value(statement.condition);
        const taken = [statement.ifFalse, statement.ifTrue].filter(
          (_, branch) => test === undefined || test === branch,
        );
        return merged(
          taken.flatMap((branch) => this.run(branch, point, endsRule)),
          point,
        );
      }
      case "for":
        return [this.loop(statement, point)];
      default:
        return unhandled(statement);
    }
  }

  /** The body may run any number of times, so it overwrites nothing for sure, and what it writes is unknown. */
  private loop({ binders, condition, body }: StatementOf<"for">, point: Point): Point {
    const written = flattenStatements(body).flatMap((each) => (each.kind === "assign" ? [each.variable] : []));
    const held = point.held.map((value, at) =>
      written.some((variable) => variable === this.evaluator.focus.tracked?.[at]) ? undefined : value,
    );
    const scopes = this.spellOut(binders, point);
    for (const inner of scopes) this.read(point, condition, "reads", inner);
    const firstCut = this.cutShort.length;
    const ends = scopes.flatMap((inner) =>
      this.evaluator.value(condition, inner) === 0 ? [] : this.run(body, { ...point, locals: inner.locals, held }),
    );
    const history = { earlier: [point, ...ends].map((each) => each.history) };
    // A later time round can fail after what any earlier one did.
    for (const [at, path] of this.cutShort.slice(firstCut).entries())
      this.cutShort[firstCut + at] = { ...path, history: { earlier: [path.history, history] } };
    const all = [point, ...ends];
    return { ...point, held, history, isIdle: all.every(({ isIdle }) => isIdle), unassigned: unassignedAmong(all) };
  }

  /** Whether the assignment is known to store what its cell already holds. */
  private keepsValue({ variable, binders, keys, value }: StatementOf<"assign">, point: Point): boolean {
    const { evaluator } = this;
    if (binders.length > 0) return false;
    const old = this.options.alwaysLive?.includes(variable) && point.held[evaluator.heldAt(variable, keys, point)];
    if (typeof old === "number" && old === evaluator.value(value, point)) return true;
    let taken = value;
    while (taken.kind === "conditional") {
      const test = evaluator.value(taken.condition, point);
      if (test === undefined) return false;
      taken = test ? taken.ifTrue : taken.ifFalse;
    }
    return taken.kind === "read" && taken.variable === variable && taken.keys.every((key, at) => isSame(key, keys[at]));
  }

  private assign(statement: StatementOf<"assign">, point: Point): Point {
    if (this.keepsValue(statement, point)) return point;
    const { evaluator } = this;
    const { variable, binders, keys, value } = statement;
    const added = additionsOf(statement);
    for (const inner of this.spellOut(binders, point)) {
      for (const part of added ?? [value]) this.read(point, part, "reads", inner);
      this.note(point, added ? "adds" : "writes", variable, keys, inner);
    }
    const own = isOwn(evaluator.focus.action, variable, keys);
    const at = evaluator.focus.tracked?.indexOf(variable) ?? -1;
    const held = at < 0 ? point.held : point.held.with(at, own ? evaluator.value(value, point) : undefined);
    const isWhole = own && !added && binders.length === keys.length - Number(hasMemberKey(variable));
    const overwrites = isWhole ? new Set(point.overwrites).add(variable) : point.overwrites;
    return { ...point, held, overwrites, isIdle: false, unassigned: 0 };
  }
}
