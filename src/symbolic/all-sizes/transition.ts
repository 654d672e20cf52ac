/**
 * Runs an action on a first-order state.
 * Capacities are ignored and a received message may stay in its channel, which only adds executions.
 */
import { unhandled } from "../../model/collections.js";
import { enablingCondition } from "../../model/expressions.js";
import type { Action, Expr, Local, Statement, StatementOf, Table } from "../../model/protocol.js";
import { and, choose, equal, FALSE, implies, not, or, type Term, TRUE } from "../../smt/first-order/terms.js";
import { type Bound, type Store, type Translator, Unsupported } from "./translate.js";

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
      const wasLastCopy = translator.signature.fresh("last copy", "Bool");
      this.write(message, [], keys, wasLastCopy, () => FALSE);
    }
    this.run(action.body, TRUE);
  }

  private term(expr: Expr): Term {
    return this.translator.term(expr, this.store, this.bound);
  }

  /** Naming a term keeps later ones small, and offers it as a candidate for quantifiers. */
  private named(hint: string, term: Term): Term {
    if (term.kind === "apply" && term.args.length === 0) return term;
    const name = this.translator.signature.fresh(hint, term.sort);
    this.definitions.push(equal(name, term));
    return name;
  }

  private introduce(local: Local): void {
    const { signature } = this.translator;
    if (local.isSet) {
      const name = `chosen ${local.name}`;
      this.bound.set(local, (element) => signature.call(name, "Bool", element));
      return;
    }
    const [term, typed] = this.translator.introduce(local, (name, sort) => signature.fresh(name, sort));
    this.bound.set(local, term);
    this.definitions.push(typed);
  }

  private run(statements: readonly Statement[], path: Term): void {
    for (const statement of statements) {
      switch (statement.kind) {
        case "assign":
          this.assign(statement, path);
          break;
        case "send":
          this.write(statement.message, statement.binders, statement.keys, path, () => TRUE);
          break;
        case "let":
          this.bound.set(statement.local, this.named(statement.local.name, this.term(statement.value)));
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
          throw new Unsupported('"for"');
        case "check": {
          const holds = implies(path, this.term(statement.condition));
          this.fails = or(this.fails, and(this.completes, not(holds)));
          this.completes = and(this.completes, holds);
          break;
        }
        default:
          unhandled(statement);
      }
    }
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, path: Term): void {
    const { store, translator } = this;
    const single = binders.length === 0 ? this.named(variable.name, this.term(value)) : undefined;
    this.write(variable, binders, keys, path, (bound) => single ?? translator.term(value, store, bound));
  }

  /** Each binder is one of the keys, and stands for whichever cell is read later. */
  private write(
    table: Table,
    binders: readonly Local[],
    keys: readonly Expr[],
    when: Term,
    value: (bound: Bound) => Term,
  ): void {
    const before = this.store;
    const binderAt = keys.map((key) => binders.find((binder) => key.kind === "local" && key.local === binder));
    const targets = keys.map((key, at) => (binderAt[at] ? undefined : this.named(table.keys[at].name, this.term(key))));
    this.store = (wanted, at) => {
      if (wanted !== table) return before(wanted, at);
      const isTarget = and(when, ...targets.map((target, index) => (target ? equal(at[index], target) : TRUE)));
      const bound = new Map([
        ...this.bound,
        ...binderAt.flatMap((binder, index) => (binder ? [[binder, at[index]] as const] : [])),
      ]);
      const [written, kept] = [value(bound), before(table, at)];
      if (written === TRUE || written === FALSE)
        return written === TRUE ? or(isTarget, kept) : and(not(isTarget), kept);
      return choose(isTarget, written, kept);
    };
  }
}
