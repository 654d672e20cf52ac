/** Runs one action on a symbolic state. */
import { unhandled } from "../../model/collections.js";
import { enablingCondition } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { printValue } from "../../model/print.js";
import type { Action, Local, Message, Statement, StatementOf, Table } from "../../model/protocol.js";
import type { LocalValue, Move } from "../../model/trace.js";
import { type Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Model } from "../../smt/circuits/solver.js";
import { Encoder, type Environment, type SymbolicState } from "./encoder.js";
import { constant, is, type Value, valueIn } from "./values.js";

/** How many copies of a message a cell can tell apart. With `saturates`, `most` stands for that many or more. */
export type CopyBound = (message: Message) => { most: number; saturates: boolean } | undefined;

export interface Setting {
  instance: Instance;
  circuit: Circuit;
  /** Copies are counted exactly where this gives no bound. */
  copyBound?: CopyBound;
}

export class Effect {
  /** The action runs to its end. */
  completes: Literal;
  /** It stops at a value out of range. */
  fails: Literal = FALSE;
  /** It sends a copy beyond a bound that does not saturate. */
  overflows: Literal = FALSE;
  /** The message that it consumes has a saturated cell, and stays there. */
  leavesCopy: Literal = FALSE;
  private readonly wellFormed: Literal[] = [];
  private readonly writes = new Map<Table, Map<number, Value>>();
  private readonly choices: { local: Local; value: Value; reached: Literal }[] = [];
  private readonly setting: Setting;
  private readonly state: SymbolicState;
  private readonly encoder: Encoder;
  private readonly environment: Environment;
  private readonly label: string;
  readonly action: Action;
  readonly args: Value[];

  constructor(setting: Setting, state: SymbolicState, action: Action, args: Value[], label: string) {
    this.setting = setting;
    this.state = state;
    this.action = action;
    this.args = args;
    this.label = label;
    this.encoder = new Encoder(setting.instance, setting.circuit, (table, cell) => this.read(table, cell));
    this.environment = new Map(action.parameters.map((parameter, at) => [parameter, args[at]]));
    this.completes = this.encoder.test(enablingCondition(action), this.environment);
    if (this.completes === FALSE) return;
    this.consume();
    this.run(action.body, TRUE);
  }

  /** The action's choices are proper values. */
  get chosen(): Literal {
    return this.setting.circuit.all(this.wellFormed);
  }

  get enabled(): Literal {
    const { circuit } = this.setting;
    return circuit.and(this.chosen, circuit.or(this.completes, this.fails));
  }

  changesState(): Literal {
    const unchanged = [...this.writes].flatMap(([table, cells]) =>
      [...cells].map(([cell, value]) => this.encoder.values.equal(value, this.state[table.id][cell])),
    );
    return not(this.setting.circuit.all(unchanged));
  }

  /** Drops written values above `most` that their cell has no case for yet, and returns when one would be written. */
  confine(table: Table, most: number): Literal {
    const { circuit, values } = this.encoder;
    const cells = this.writes.get(table) ?? new Map<number, Value>();
    const escapes = [...cells].map(([cell, value]) => {
      const known = this.state[table.id][cell];
      const isAllowed = (each: number): boolean => each <= most || known.has(each);
      const isNew = not(values.where(value, isAllowed));
      const confined = (each: number): number => (isAllowed(each) ? each : Math.max(most, ...known.keys()));
      if (isNew !== FALSE) cells.set(cell, values.map(value, confined));
      return isNew;
    });
    return circuit.and(this.completes, circuit.any(escapes));
  }

  get writtenTables(): Table[] {
    return [...this.writes.keys()];
  }

  /** Makes `target` take the action's writes when `fires` holds. */
  applyTo(target: SymbolicState, fires: Literal): void {
    for (const [table, cells] of this.writes) {
      for (const [cell, value] of cells)
        target[table.id][cell] = this.encoder.values.choose(fires, value, target[table.id][cell]);
    }
  }

  moveIn(model: Model): Move {
    const choices = new Map<Local, LocalValue>();
    for (const { local, value, reached } of this.choices) {
      if (!model(reached)) continue;
      choices.set(
        local,
        local.isSet ? [...value.keys()].filter((element) => model(is(value, element))) : valueIn(model, value),
      );
    }
    return { action: this.action, args: this.args.map((arg) => valueIn(model, arg)), choices };
  }

  private read(table: Table, cell: number): Value {
    return this.writes.get(table)?.get(cell) ?? this.state[table.id][cell];
  }

  private write(table: Table, cell: number, when: Literal, value: Value): void {
    const cells = this.writes.get(table) ?? new Map<number, Value>();
    this.writes.set(table, cells.set(cell, this.encoder.values.choose(when, value, this.read(table, cell))));
  }

  private require(path: Literal, condition: Literal): void {
    const { circuit } = this.setting;
    this.completes = circuit.and(this.completes, circuit.implies(path, condition));
  }

  private consume(): void {
    const { receives } = this.action;
    if (!receives?.consumes) return;
    const { message, keys } = receives;
    const { values, circuit } = this.encoder;
    const bound = this.setting.copyBound?.(message);
    if (bound?.saturates) this.leavesCopy = circuit.input(`${this.label} leaves a copy`);
    for (const [cell, when] of this.encoder.cells(message, keys, this.environment)) {
      const copies = this.read(message, cell);
      const stays = circuit.and(this.leavesCopy, is(copies, bound?.most ?? 0));
      this.write(
        message,
        cell,
        circuit.and(when, not(stays)),
        values.map(copies, (amount) => Math.max(0, amount - 1)),
      );
    }
  }

  private run(statements: readonly Statement[], path: Literal): void {
    const { encoder, environment } = this;
    const { circuit } = encoder;
    for (const statement of statements) {
      if (path === FALSE || this.completes === FALSE) return;
      switch (statement.kind) {
        case "assign":
          this.assign(statement, path);
          break;
        case "send":
          this.send(statement, path);
          break;
        case "let":
          environment.set(statement.local, encoder.value(statement.value, environment));
          break;
        case "if": {
          const condition = encoder.test(statement.condition, environment);
          this.run(statement.ifTrue, circuit.and(path, condition));
          this.run(statement.ifFalse, circuit.and(path, not(condition)));
          break;
        }
        case "choose":
          for (const local of statement.locals) this.choose(local, path);
          this.require(path, encoder.test(statement.condition, environment));
          break;
        case "check": {
          const condition = encoder.test(statement.condition, environment);
          this.fails = circuit.or(this.fails, circuit.all([this.completes, path, not(condition)]));
          this.require(path, condition);
          break;
        }
        default:
          unhandled(statement);
      }
    }
  }

  private choose(local: Local, path: Literal): void {
    const { instance, circuit, values } = this.encoder;
    const name = `${this.label} chooses ${local.name}`;
    const domain = instance.domain(local.type);
    const [value, wellFormed] = local.isSet
      ? [new Map(domain.map((element) => [element, circuit.input(`${name} with ${element}`)])), TRUE]
      : values.fresh(name, domain, (option) => printValue(local.type, option));
    this.wellFormed.push(wellFormed);
    this.environment.set(local, value);
    this.choices.push({ local, value, reached: circuit.and(path, this.completes) });
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, path: Literal): void {
    const { encoder, environment } = this;
    const { low, high } = encoder.instance.range(variable.type);
    const updates: [cell: number, when: Literal, value: Value][] = [];
    encoder.forEach(binders, environment, () => {
      // A value out of range has already failed a check, so any stand-in will do.
      const stored = encoder.values.map(encoder.value(value, environment), (each) =>
        Math.min(high, Math.max(low, each)),
      );
      for (const [cell, when] of encoder.cells(variable, keys, environment)) updates.push([cell, when, stored]);
    });
    for (const [cell, when, stored] of updates) this.write(variable, cell, encoder.circuit.and(path, when), stored);
  }

  private send({ message, binders, keys, limit }: StatementOf<"send">, path: Literal): void {
    const { encoder, environment } = this;
    const { instance, circuit, values } = encoder;
    const [capacity, copyLimit] = [message.capacity, limit].map((amount) =>
      amount ? instance.constant(amount) : Infinity,
    );
    if (message.capacity) {
      const held = this.state[message.id].map((_, cell) => this.read(message, cell));
      this.require(path, values.atMost(held, [constant(capacity - instance.combinationCount(binders))]));
    }
    const targets: [cell: number, when: Literal][][] = [];
    encoder.forEach(binders, environment, () => targets.push(encoder.cells(message, keys, environment)));
    const bound = instance.protocol.counted.has(message)
      ? this.setting.copyBound?.(message)
      : { most: 1, saturates: true };
    const most = Math.min(capacity, bound?.most ?? Infinity);
    for (const [cell, when] of targets.flat()) {
      const copies = this.read(message, cell);
      const sends = circuit.and(path, when);
      this.require(
        sends,
        values.where(copies, (amount) => amount < copyLimit),
      );
      if (bound && !bound.saturates)
        this.overflows = circuit.or(this.overflows, circuit.all([this.completes, sends, is(copies, bound.most)]));
      this.write(
        message,
        cell,
        sends,
        values.map(copies, (amount) => Math.min(most, copyLimit, amount + 1)),
      );
    }
  }
}
