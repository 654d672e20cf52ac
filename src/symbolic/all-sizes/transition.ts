/**
 * Runs an action on a first-order state.
 * A channel has no copy of a message, one, or more. Capacities are ignored, which only adds executions.
 */

import { unhandled } from "../../model/collections.js";
import { enablingCondition, freeLocals } from "../../model/expressions.js";
import type { Action, Expr, Local, Statement, StatementOf, Table } from "../../model/protocol.js";
import { and, equal, FALSE, implies, not, or, type Term, TRUE } from "../../smt/first-order/terms.js";
import { flattenedLoop, isLocal } from "./loops.js";
import { type Bound, type Store, type Translator, Unsupported } from "./translate.js";
import type { Value, Values } from "./values.js";

export class Transition {
  /** Holds for some values of the constants that the action introduces, whether or not it runs. */
  readonly definitions: Term[] = [];
  completes: Term;
  fails: Term = FALSE;
  store: Store;
  private readonly translator: Translator;
  private readonly bound = new Map<Local, NonNullable<ReturnType<Bound["get"]>>>();

  constructor(translator: Translator, action: Action) {
    this.translator = translator;
    this.store = translator.anyState;
    for (const parameter of action.parameters) this.introduce(parameter);
    this.completes = this.term(enablingCondition(action));
    if (action.receives?.consumes) {
      const { message, keys } = action.receives;
      const [before, isTaken] = [this.store, this.matcher(message, keys, [], () => TRUE)];
      const hadThree = translator.signature.fresh("had three copies", "Bool");
      this.store = (table, at, copies = 1) => {
        const held = before(table, at, copies);
        return table === message
          ? and(held as Term, implies(isTaken(at), copies === 1 ? (before(table, at, 2) as Term) : hadThree))
          : held;
      };
    }
    this.run(action.body, TRUE);
  }

  private term(expr: Expr): Term {
    return this.translator.term(expr, this.store, this.bound);
  }

  /** Naming a term keeps later ones small, and offers it as a candidate for quantifiers. */
  private named<Kind extends Value>(hint: string, value: Kind): Kind | Term {
    if (value.kind === "compound" || (value.kind === "apply" && value.args.length === 0)) return value;
    const name = this.translator.signature.fresh(hint, value.sort);
    this.definitions.push(equal(name, value));
    return name;
  }

  private introduce(local: Local): void {
    const { signature } = this.translator;
    if (local.isSet) {
      const { name } = signature.variable(`chosen ${local.name}`, "Bool");
      this.bound.set(local, (element) => signature.call(name, "Bool", element));
      return;
    }
    const [, value, typed] = this.translator.introduce(local, (name, sort) => signature.fresh(name, sort));
    this.bound.set(local, value);
    this.definitions.push(typed);
  }

  private check(holds: Term): void {
    this.fails = or(this.fails, and(this.completes, not(holds)));
    this.completes = and(this.completes, holds);
  }

  private run(statements: readonly Statement[], path: Term): void {
    for (const statement of statements) {
      switch (statement.kind) {
        case "assign":
        case "send":
          this.write(statement, [], () => path);
          break;
        case "cut":
          throw new Unsupported("a connection");
        case "let":
          this.bound.set(
            statement.local,
            this.named(statement.local.name, this.translator.value(statement.value, this.store, this.bound)),
          );
          break;
        case "if": {
          const condition = this.named("condition", this.term(statement.condition));
          this.run(statement.ifTrue, and(path, condition));
          this.run(statement.ifFalse, and(path, not(condition)));
          break;
        }
        case "choose":
          for (const local of statement.locals) this.introduce(local);
          this.completes = and(this.completes, implies(path, this.term(statement.condition)));
          break;
        case "for":
          this.loop(statement, path);
          break;
        case "check":
          this.check(implies(path, this.term(statement.condition)));
          break;
        default:
          unhandled(statement);
      }
    }
  }

  private loop(loop: StatementOf<"for">, path: Term): void {
    const { translator, store } = this;
    for (const { statement, binders, condition } of flattenedLoop(loop)) {
      const when = (bound: Bound): Term => and(path, translator.term(condition, store, bound));
      if (statement.kind !== "check") this.write(statement, binders, when, store);
      else
        this.check(
          translator.quantified("forall", binders, this.bound, (inner) =>
            implies(when(inner), translator.term(statement.condition, store, inner)),
          ),
        );
    }
  }

  /** Whether the cell at some keys is the target, for some values of the binders. A binder that is a key stands for it. */
  private matcher(
    table: Table,
    keys: readonly Expr[],
    binders: readonly Local[],
    when: (bound: Bound) => Term,
    store = this.store,
  ): (at: Term[]) => Term {
    const { translator } = this;
    const { values } = translator;
    const outer = new Map(this.bound);
    const others = binders.filter((binder) => !keys.some((key) => isLocal(key, binder)));
    const fixed = keys.map((key, index) =>
      freeLocals(key).some((local) => binders.includes(local))
        ? undefined
        : this.named(
            table.keys[index].name,
            values.closed(translator.value(key, store, outer), table.kind === "variable"),
          ),
    );
    return (at) => {
      const bound = boundAt(values, outer, keys, binders, at);
      const typed = binders.flatMap((binder) =>
        others.includes(binder) ? [] : [values.within(binder.type, bound.get(binder) as Value)],
      );
      const matches = (inner: Bound): Term =>
        and(
          when(inner),
          ...keys.map((key, index) => equal(at[index], fixed[index] ?? translator.term(key, store, inner))),
        );
      return and(...typed, translator.quantified("exists", others, bound, matches));
    };
  }

  /** `reading` is the state that its expressions see. */
  private write(
    statement: StatementOf<"assign" | "send">,
    outerBinders: readonly Local[],
    when: (bound: Bound) => Term,
    reading = this.store,
  ): void {
    const { translator, store: before } = this;
    const { keys } = statement;
    const binders = [...outerBinders, ...statement.binders];
    const target = statement.kind === "send" ? statement.message : statement.variable;
    const isTarget = this.matcher(target, keys, binders, when, reading);
    if (statement.kind === "send") {
      const mayRepeat = outerBinders.some((binder) => !keys.some((key) => isLocal(key, binder)));
      const name = translator.signature.variable("sent twice", "Bool").name;
      this.store = (table, at, copies = 1) => {
        if (table !== target || (copies === 2 && !translator.counted.has(statement.message)))
          return before(table, at, copies);
        const hasAnother =
          copies === 1
            ? TRUE
            : or(before(table, at) as Term, mayRepeat ? translator.signature.call(name, "Bool", ...at) : FALSE);
        return or(and(isTarget(at), hasAnother), before(table, at, copies) as Term);
      };
      return;
    }
    const outer = new Map(this.bound);
    const single =
      binders.length === 0 ? this.named(target.name, translator.value(statement.value, reading, outer)) : undefined;
    this.store = (table, at, copies) => {
      const kept = before(table, at, copies);
      if (table !== target) return kept;
      const written =
        single ?? translator.value(statement.value, reading, boundAt(translator.values, outer, keys, binders, at));
      if (written === TRUE || written === FALSE)
        return written === TRUE ? or(isTarget(at), kept as Term) : and(not(isTarget(at)), kept as Term);
      return translator.values.choose(translator.plain(isTarget(at)), written, kept);
    };
  }
}

function boundAt(values: Values, outer: Bound, keys: readonly Expr[], binders: readonly Local[], at: Term[]): Bound {
  const bound = new Map(outer);
  for (const binder of binders) {
    const index = keys.findIndex((key) => isLocal(key, binder));
    if (index >= 0) bound.set(binder, values.opened(at[index], binder.type));
  }
  return bound;
}
