/** Runs a rule on known variables and unknown messages, once for each way that the messages can make it go. */

import { groupBy, unhandled } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Local, Message, Statement, StatementOf, Table } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { type Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import { Encoder } from "../encoding/encoder.js";
import { constant, type Environment, fromLiteral, type Value } from "../encoding/values.js";
import type { LocalState, Process } from "./processes.js";
import type { MessageCell, Sendable } from "./sendable.js";

/** Some locals with values, and when a condition holds for them. */
export interface Solution {
  readonly environment: Environment;
  readonly when: Literal;
}

/** One way through a rule. `when` depends on the messages that the rule finds, and on the quorums that it picks. */
export interface Branch extends Solution {
  readonly writes: ReadonlyMap<number, number>;
  /** The messages that the rule has sent or taken, the latest first. */
  readonly changes: readonly (MessageCell & { readonly isPresent: Literal })[];
  /** It ends at a value out of range. */
  readonly fails: boolean;
}

const MOST_BRANCHES = 10_000;

const UNCHANGED = { writes: new Map<number, number>(), changes: [], fails: false };

const withValues = (outer: Environment, locals: readonly Local[], values: readonly Value[]): Environment =>
  new Map([...outer, ...locals.map((local, at) => [local, values[at]] as const)]);

export class BranchingRunner extends Encoder {
  private readonly start: State;
  private readonly sendable: Sendable;
  private process: Process | undefined;
  private local: LocalState = [];
  private branch: Pick<Branch, "writes" | "changes"> = UNCHANGED;

  /** `start` has the cells that no step changes. */
  constructor(instance: Instance, circuit: Circuit, start: State, sendable: Sendable) {
    super(instance, circuit, (table, cell) => this.cellValue(table, cell));
    this.start = start;
    this.sendable = sendable;
  }

  /** Everything after this is asked of the process in that state. */
  enter(process: Process, local: LocalState): void {
    [this.process, this.local, this.branch] = [process, local, UNCHANGED];
  }

  private cellValue(table: Table, cell: number): Value {
    const { writes, changes } = this.branch;
    if (table.kind === "message") {
      const change = changes.find((each) => each.message === table && each.cell === cell);
      return fromLiteral(change?.isPresent ?? this.sendable.inputFor(table, cell));
    }
    const position = this.process?.positionOf(table, cell);
    return constant(
      position === undefined ? this.start[table.id][cell] : (writes.get(position) ?? this.local[position]),
    );
  }

  override possibleMessages(message: Message): number[][] {
    const known = this.sendable.keysIn(message);
    const fresh = this.branch.changes.filter(
      (each) => each.message === message && this.sendable.inputFor(message, each.cell) === FALSE,
    );
    return fresh.length === 0 ? known : [...known, ...fresh.map(({ cell }) => this.instance.keysOf(message, cell))];
  }

  /** The values of the locals under which the condition may hold, in order. A quorum is left unknown. */
  solutions(locals: readonly Local[], condition: Expr, outer: Solution): Solution[] {
    const { circuit, instance } = this;
    const found: Solution[] = [];
    const environment = new Map(outer.environment);
    for (const set of locals.filter(({ isSet }) => isSet))
      environment.set(set, new Map(instance.domain(set.type).map((each) => [each, circuit.input(`in ${set.name}`)])));
    this.forEachCandidate(
      locals.filter(({ isSet }) => !isSet),
      () => condition,
      environment,
      () => {
        const when = circuit.and(outer.when, this.test(condition, environment));
        if (when !== FALSE) found.push({ environment: new Map(environment), when });
      },
    );
    return found;
  }

  /** The ways through the body, from a solution of the guard. */
  branches({ receives, body }: Action, enabled: Solution): Branch[] {
    let branches: Branch[] = [{ ...enabled, ...UNCHANGED }];
    // Another copy may be left or not, since copies are not counted.
    if (receives?.consumes)
      branches = this.changing(branches[0], receives.message, [], receives.keys, this.circuit.input("a copy is left"));
    branches = this.run(body, branches);
    this.branch = UNCHANGED;
    return branches;
  }

  private run(statements: readonly Statement[], branches: Branch[]): Branch[] {
    return statements.reduce((soFar, statement) => {
      let count = 0;
      return soFar.flatMap((branch) => {
        const next = branch.fails ? [branch] : this.step(statement, branch);
        count += next.length;
        if (count > MOST_BRANCHES) throw new LimitError("a rule can go too many ways");
        return next;
      });
    }, branches);
  }

  /** The branch, if it can go on under a further condition. */
  private given(branch: Branch, condition: Literal): Branch[] {
    const when = this.circuit.and(branch.when, condition);
    return when === FALSE ? [] : [{ ...branch, when }];
  }

  private step(statement: Statement, branch: Branch): Branch[] {
    const { environment } = branch;
    this.branch = branch;
    switch (statement.kind) {
      case "assign":
        return this.assign(statement, branch);
      case "send":
        // A send that would have to wait for room goes ahead, which only allows more.
        return this.changing(branch, statement.message, statement.binders, statement.keys, TRUE);
      case "cut":
        throw new Error("a protocol with queues has no process histories");
      case "let":
        return this.cases(branch, [], [statement.value], (each, [[value]]) => ({
          ...each,
          environment: withValues(environment, [statement.local], [constant(value)]),
        }));
      case "if": {
        const holds = this.test(statement.condition, environment);
        return [
          ...this.run(statement.ifTrue, this.given(branch, holds)),
          ...this.run(statement.ifFalse, this.given(branch, not(holds))),
        ];
      }
      case "for":
        return this.loop(statement, branch);
      case "choose":
        return this.solutions(statement.locals, statement.condition, branch).map((each) => ({ ...branch, ...each }));
      case "check": {
        const holds = this.test(statement.condition, environment);
        return [...this.given(branch, holds), ...this.given({ ...branch, fails: true }, not(holds))];
      }
      default:
        return unhandled(statement);
    }
  }

  /**
   * Splits the branch by the values of the expressions, of which `then` gets a row for each value of the binders. It
   * gives nothing for a value outside its type: a check has ruled that case out, though the circuit may not show it.
   */
  private cases(
    branch: Branch,
    binders: readonly Local[],
    exprs: readonly Expr[],
    then: (branch: Branch, rows: number[][]) => Branch | undefined,
  ): Branch[] {
    const { environment } = branch;
    const rows: Value[][] = [];
    this.forEach(binders, environment, () => rows.push(exprs.map((expr) => this.value(expr, environment))));
    return this.values.together(rows.flat()).flatMap(([all, when]) => {
      const known = rows.map((_, at) => all.slice(at * exprs.length, (at + 1) * exprs.length));
      return this.given(branch, when).flatMap((each) => then(each, known) ?? []);
    });
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, branch: Branch): Branch[] {
    const { instance, process } = this;
    return this.cases(branch, binders, [value, ...keys], (each, rows) => {
      const writes = new Map(each.writes);
      for (const [stored, ...at] of rows) {
        const cell = instance.cellOf(variable, at);
        if (cell < 0 || !fits(instance, variable.type, stored)) return undefined;
        const position = process?.positionOf(variable, cell);
        if (position === undefined) throw new Error(`a process assigns ${variable.name}, which is not its own`);
        writes.set(position, stored);
      }
      return { ...each, writes };
    });
  }

  private changing(
    branch: Branch,
    message: Message,
    binders: readonly Local[],
    keys: readonly Expr[],
    isPresent: Literal,
  ): Branch[] {
    return this.cases(branch, binders, keys, (each, rows) => {
      const changes = rows.map((row) => ({ message, cell: this.instance.cellFor(message, row), isPresent }));
      return changes.some(({ cell }) => cell < 0) ? undefined : { ...each, changes: [...changes, ...each.changes] };
    });
  }

  private loop({ binders, condition, body }: StatementOf<"for">, start: Branch): Branch[] {
    const rounds = this.solutions(binders, condition, { environment: start.environment, when: TRUE });
    return rounds.reduce(
      (branches, { environment, when }) => {
        const values = binders.map((binder) => environment.get(binder) as Value);
        const [failed, going] = [true, false].map((fails) => branches.filter((branch) => branch.fails === fails));
        const bound = going.map((branch) => ({
          ...branch,
          environment: withValues(start.environment, binders, values),
        }));
        return this.joined([
          ...failed,
          ...going.flatMap((branch) => this.given(branch, not(when))),
          ...this.run(
            body,
            bound.flatMap((branch) => this.given(branch, when)),
          ),
        ]);
      },
      [start],
    );
  }

  /** Branches that have done the same become one, or each turn of a loop would double them. */
  private joined(branches: readonly Branch[]): Branch[] {
    const keyOf = ({ writes, changes, fails }: Branch): string =>
      `${fails}|${[...writes]}|${changes.map(({ message, cell, isPresent }) => [message.id, cell, isPresent])}`;
    return Array.from(groupBy(branches, keyOf).values(), (alike) => ({
      ...alike[0],
      when: this.circuit.any(alike.map(({ when }) => when)),
    }));
  }
}
