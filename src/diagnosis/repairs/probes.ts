/**
 * Finds the states in which executions pass through a protocol's conditions, and evaluates other terms there. The terms
 * are compiled once, inside the conditions, so that thousands of edits can be judged without compiling any.
 */
import { memoize } from "../../model/collections.js";
import { diagnosticsOf } from "../../model/errors.js";
import {
  children,
  mapChildren,
  mapExpressions,
  presence,
  statementExpressions,
  TRUE,
} from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Protocol, Statement, StatementOf } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { type Bindings, each, extend } from "../../semantics/bindings.js";
import { type Context, evaluate } from "../../semantics/evaluate.js";
import { type OnWait, solutions, type Transition, transitions } from "../../semantics/interpreter.js";
import { rewriting } from "../../transforms/transform.js";
import type { Source } from "../edits/source.js";
import { type Change, variantOf } from "../edits/variant.js";
import { compileForReplay } from "./trial.js";

/** A condition, a number, or an element of a sort or an enum, and any literal that it can be compared with. */
export type ProbedTerm = readonly [text: string, literal: string];

export interface Probe {
  /** Puts the two texts around the condition. */
  readonly wrap: (before: string, after: string) => Change;
  readonly terms: readonly ProbedTerm[];
}

/** One evaluation of a probed condition. */
export class Observation {
  readonly probe: Probe;
  private readonly exprs: readonly (Expr | undefined)[];
  private readonly context: Context;
  private readonly bindings: Bindings;
  private readonly values: number[] = [];

  constructor({ probe, exprs }: Hook, context: Context, bindings: Bindings) {
    this.probe = probe;
    this.exprs = exprs;
    this.context = context;
    this.bindings = bindings;
  }

  /** NaN for a term that did not compile. */
  valueOf(term: number): number {
    const expr = this.exprs[term];
    this.values[term] ??= expr ? evaluate(expr, this.context, this.bindings) : Number.NaN;
    return this.values[term];
  }
}

interface Hook {
  readonly probe: Probe;
  readonly exprs: readonly (Expr | undefined)[];
}

/** A probe is known in the compiled protocol by a comparison of two numbers, its own and this one. */
const MARK = 987_654_321;
/** The compiler lists only its first errors, so the terms that cause them are taken out in rounds. */
const ROUNDS = 12;

export class Probes {
  /** It behaves as the protocol itself does. */
  readonly protocol: Protocol | undefined;
  private readonly probes: readonly Probe[];
  /** As "probe.term", or "probe." for a whole probe. */
  private readonly broken = new Set<string>();
  private readonly hooks = new Map<Expr, Hook>();
  /** Commands that do nothing, each of which tells the interpreter's listener that the statement is being run. */
  private readonly signals = new Map<Statement, Statement>();

  constructor(source: Source, probes: readonly Probe[]) {
    this.probes = probes;
    const compiled = this.compile(source);
    const change = (action: Action): Action => ({
      ...action,
      guard: this.unhooked(action.guard),
      body: this.signalling(action.body),
    });
    this.protocol = compiled && rewriting(compiled, change).protocol;
  }

  private compile(source: Source): Protocol | undefined {
    for (let round = 0; round < ROUNDS; round++) {
      const changes = this.probes.flatMap(({ wrap, terms }, probe) => {
        const tests = terms.map(([text, literal], term) =>
          this.broken.has(`${probe}.${term}`) ? "0 == 1" : `/*${probe}.${term}*/(${text})==${literal}`,
        );
        return this.broken.has(`${probe}.`)
          ? []
          : [wrap("((", `) == (/*${probe}.*/${[`${MARK} == ${probe}`, ...tests].join(" and ")}))`)];
      });
      // Where two conditions end together, the inner one must be closed first.
      const file = variantOf(source, changes.reverse());
      try {
        return compileForReplay(source, file);
      } catch (error) {
        const causes = error instanceof Error ? diagnosticsOf(error) : undefined;
        if (!causes) throw error;
        for (const { place } of causes) {
          const at = file.text.lastIndexOf("/*", place.start) + 2;
          const name = file.text.slice(at, file.text.indexOf("*/", at));
          this.broken.add(round < ROUNDS / 2 ? name : name.replace(/\d+$/, ""));
        }
      }
    }
    return undefined;
  }

  private readonly unhooked: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
    const [mark, ...tests] = expr.kind === "compare" && expr.right.kind === "and" ? expr.right.operands : [];
    const isMark = mark?.kind === "compare" && mark.left.kind === "constant" && mark.left.value === MARK;
    if (!isMark || expr.kind !== "compare" || mark.right.kind !== "constant") return mapChildren(expr, this.unhooked);
    const number = mark.right.value;
    const exprs = tests.map((test, term) =>
      this.broken.has(`${number}.${term}`) ? undefined : this.unhooked(children(test)[0]),
    );
    const condition: Expr = { kind: "and", operands: [this.unhooked(expr.left)] };
    this.hooks.set(condition, { probe: this.probes[number], exprs });
    return condition;
  });

  private readonly isHooked: (expr: Expr) => boolean = memoize(
    (expr: Expr): boolean => this.hooks.has(expr) || children(expr).some(this.isHooked),
  );

  private signalling(block: readonly Statement[]): Statement[] {
    return block.flatMap((written) => {
      const statement = mapBlocks(mapExpressions(written, this.unhooked), (inner) => this.signalling(inner));
      if (statement.kind === "check" || !statementExpressions(statement).some(this.isHooked)) return [statement];
      const signal: StatementOf<"choose"> = { kind: "choose", locals: [], condition: TRUE };
      this.signals.set(signal, statement);
      return [signal, statement];
    });
  }

  /** Goes only into the parts on which the value depends. */
  private visit(expr: Expr, context: Context, bindings: Bindings, into: Observation[]): void {
    if (!this.isHooked(expr)) return;
    const hook = this.hooks.get(expr);
    if (hook) into.push(new Observation(hook, context, bindings));
    const value = (part: Expr): number => evaluate(part, context, bindings);
    let parts = children(expr);
    if (expr.kind === "conditional") parts = [expr.condition, value(expr.condition) ? expr.ifTrue : expr.ifFalse];
    if (parts.length > 1 && (expr.kind === "and" || expr.kind === "or")) {
      const deciding = parts.filter((part) => value(part) === Number(expr.kind === "or"));
      parts = deciding.length === 0 ? parts : deciding.length === 1 ? deciding : [];
    }
    for (const inner of "binders" in expr ? each(context.instance, expr.binders, bindings) : [bindings])
      for (const part of parts) this.visit(part, context, inner, into);
  }

  /** With `chosen`, only those choices are looked at. */
  private listener(instance: Instance, into: Observation[], chosen?: Bindings): OnWait {
    return (signal, state, outer) => {
      const statement = this.signals.get(signal);
      if (!statement) return;
      const locals = statement.kind === "choose" ? statement.locals : "binders" in statement ? statement.binders : [];
      if (locals.some(({ isSet }) => isSet)) return;
      const made = locals.flatMap((local) => (local.repeats ? [] : (chosen?.get(local) ?? [])));
      for (const bindings of made.length === locals.length
        ? [extend(outer, locals, made)]
        : each(instance, locals, outer))
        for (const expr of statementExpressions(statement)) this.visit(expr, { instance, state }, bindings, into);
    };
  }

  /** Adds those of one step. */
  observeStep(instance: Instance, state: State, { move }: Transition, into: Observation[]): void {
    const { action, args, choices } = move;
    this.visit(action.guard, { instance, state }, extend(new Map(), action.parameters, args), into);
    transitions(instance, state, move, choices, this.listener(instance, into, choices)).next();
  }

  /** Adds those of every rule that a state could fire but for its guard, and gives the steps that are possible. */
  observeState(instance: Instance, state: State, into: Observation[]): Transition[] {
    const context = { instance, state };
    return instance.protocol.actions
      .filter(({ fault }) => !fault)
      .flatMap((action) =>
        solutions(context, action.parameters, action.receives ? presence(action.receives) : TRUE, new Map()).flatMap(
          (args) => {
            this.visit(action.guard, context, extend(new Map(), action.parameters, args), into);
            return [...transitions(instance, state, { action, args }, new Map(), this.listener(instance, into))];
          },
        ),
      );
  }
}
