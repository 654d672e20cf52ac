/** Runs one action on a symbolic state. */

import { requireFewCopies, requireFewMessages } from "../../model/channel-limits.js";
import { unhandled } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { conjunctsOf } from "../../model/enumeration.js";
import { enablingCondition, freeLocals, isCompound, subexpressions } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import { linkOf, positionOf } from "../../model/links.js";
import { monitorOf } from "../../model/objects/monitor.js";
import { printValue } from "../../model/print.js";
import type { Action, Expr, Local, Message, Statement, StatementOf, Table } from "../../model/protocol.js";
import type { LocalValue, Move } from "../../model/trace.js";
import { pack, unpack } from "../../model/values.js";
import { type Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import type { Model } from "../../smt/circuits/solver.js";
import { candidates } from "./candidates.js";
import { Encoder } from "./encoder.js";
import { closedUp, endsOf, holdsAtMost, type Place, possiblyOn, requireShortQueue, shifted } from "./queues.js";
import { cellIn, type SymbolicState } from "./state.js";
import { constant, type Environment, fromLiteral, is, type Value, valueIn } from "./values.js";

/** How many copies of a message a cell can tell apart. With `saturates`, `most` stands for that many or more. In a fifo channel, it bounds each queue. */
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
  /** What cells can hold, given that the guard does. */
  private readonly narrowed = new Map<Table, Map<number, Value>>();
  private readonly choices: { local: Local; value: Value; reached: Literal }[] = [];
  private readonly setting: Setting;
  private readonly state: SymbolicState;
  private readonly encoder: Encoder;
  private readonly environment: Environment;
  private readonly label: string;
  private readonly args: Value[];
  readonly action: Action;

  /** The action chooses any argument that is not given. */
  constructor(setting: Setting, state: SymbolicState, action: Action, args: (Value | undefined)[], label: string) {
    this.setting = setting;
    this.state = state;
    this.action = action;
    this.label = label;
    this.encoder = new Encoder(setting.instance, setting.circuit, (table, cell) => this.read(table, cell));
    this.environment = new Map(action.parameters.flatMap((parameter, at) => (args[at] ? [[parameter, args[at]]] : [])));
    const open = action.parameters.filter((_, at) => !args[at]);
    this.completes = this.pick(open, enablingCondition(action));
    this.args = action.parameters.map((parameter) => this.environment.get(parameter) as Value);
    if (this.completes === FALSE) return;
    this.narrow();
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
      [...cells].map(([cell, value]) => this.encoder.values.equal(value, cellIn(this.state, table, cell))),
    );
    return not(this.setting.circuit.all(unchanged));
  }

  /** Drops written values above `most` that their cell has no case for yet, and returns when one would be written. The monitor's go by their size. */
  confine(table: Table, most: number): Literal {
    const { circuit, values } = this.encoder;
    const cells = this.writes.get(table) ?? new Map<number, Value>();
    const monitor = table.kind === "variable" && table.monitors && monitorOf(this.setting.instance, table.monitors);
    const escapes = [...cells].map(([cell, value]) => {
      const known = cellIn(this.state, table, cell);
      const isAllowed = (each: number): boolean => (monitor ? monitor.sizeOf(each) : each) <= most || known.has(each);
      const isNew = not(values.where(value, isAllowed));
      const confined = (each: number): number =>
        isAllowed(each) ? each : Math.max(monitor ? 0 : most, ...known.keys());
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
        target[table.id][cell] = this.encoder.values.choose(fires, value, cellIn(target, table, cell));
    }
  }

  moveIn(model: Model): Move {
    const choices = new Map<Local, LocalValue>();
    for (const { local, value, reached } of this.choices) {
      if (!model(reached)) continue;
      if (local.isSet)
        choices.set(
          local,
          [...value.keys()].filter((element) => model(is(value, element))),
        );
      else if (!local.repeats) choices.set(local, valueIn(model, value));
      else
        choices.set(local, pack([...unpack((choices.get(local) as number | undefined) ?? 0), valueIn(model, value)]));
    }
    return { action: this.action, args: this.args.map((arg) => valueIn(model, arg)), choices };
  }

  private read(table: Table, cell: number): Value {
    return this.writes.get(table)?.get(cell) ?? this.narrowed.get(table)?.get(cell) ?? cellIn(this.state, table, cell);
  }

  private write(table: Table, cell: number, when: Literal, value: Value): void {
    const cells = this.writes.get(table) ?? new Map<number, Value>();
    this.writes.set(table, cells.set(cell, this.encoder.values.choose(when, value, this.read(table, cell))));
  }

  private require(path: Literal, condition: Literal): void {
    const { circuit } = this.setting;
    this.completes = circuit.and(this.completes, circuit.implies(path, condition));
  }

  /** Without this, a list would seem able to grow at every step, whatever length the guard allows it. */
  private narrow(): void {
    const { encoder, environment } = this;
    for (const conjunct of conjunctsOf(this.action.guard)) {
      const reads = subexpressions(conjunct)
        .filter((expr) => expr.kind === "read")
        .filter(({ variable }) => isCompound(variable.type));
      for (const { variable, keys } of reads.filter((read) =>
        freeLocals(read).every((local) => environment.has(local)),
      )) {
        const [[cell, when] = []] = encoder.cells(variable, keys, environment);
        if (cell === undefined || when !== TRUE) continue;
        const cases = [...this.read(variable, cell)];
        const cells = this.narrowed.get(variable) ?? new Map<number, Value>();
        this.narrowed.set(variable, cells);
        const possible = cases.filter(
          ([value]) => cells.set(cell, constant(value)) && encoder.test(conjunct, environment) !== FALSE,
        );
        cells.set(cell, possible.length < cases.length ? encoder.values.gather(possible) : new Map(cases));
      }
    }
  }

  private consume(): void {
    const { receives } = this.action;
    if (!receives?.consumes) return;
    const { message, keys } = receives;
    const { values, circuit } = this.encoder;
    if (message.positionKey !== undefined) {
      const taken = this.encoder.cells(message, keys, this.environment);
      for (const [each, places, when] of closedUp(this.encoder, message, taken)) this.fill(each, places, when);
      return;
    }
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

  private cut({ message, link, keep }: StatementOf<"cut">, path: Literal): void {
    const { encoder, environment } = this;
    const { instance, circuit, values } = encoder;
    const kept = encoder.value(keep, environment);
    for (const [ends, when] of values.together(link.map((key) => encoder.value(key, environment)))) {
      for (const keys of possiblyOn(encoder, message, ends)) {
        const isBehind = values.where(kept, (places) => places < positionOf(keys));
        this.write(message, instance.cellOf(message, keys), circuit.all([path, when, isBehind]), constant(0));
      }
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
          this.limitMessages(statement.message);
          break;
        case "cut":
          this.cut(statement, path);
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
        case "choose": {
          const reached = circuit.and(path, this.completes);
          this.require(path, this.pick(statement.locals, statement.condition));
          for (const local of statement.locals)
            this.choices.push({ local, value: environment.get(local) as Value, reached });
          break;
        }
        case "for":
          this.loop(statement, path);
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

  /** Gives the locals unknown values, and returns whether they satisfy the condition. */
  private pick(locals: readonly Local[], condition: Expr): Literal {
    const { encoder, environment } = this;
    const { instance, circuit, values } = encoder;
    const name = (what: string): string => `${this.label} chooses ${what}`;
    const rows = candidates(encoder, locals, () => condition, environment);
    if (rows) {
      const [row, wellFormed] = values.fresh(
        name(locals.map((local) => local.name).join(", ")),
        rows.length > 0 ? [...rows.keys()] : [0],
        (at) => locals.map(({ type }, position) => printValue(type, rows[at][position])).join(", "),
      );
      this.wellFormed.push(wellFormed);
      for (const [position, local] of locals.entries())
        environment.set(
          local,
          values.map(row, (at) => rows[at]?.[position] ?? 0),
        );
      return rows.length > 0 ? encoder.test(condition, environment) : FALSE;
    }
    for (const local of locals) {
      const domain = instance.domain(local.type);
      const [value, wellFormed] = local.isSet
        ? [new Map(domain.map((element) => [element, circuit.input(`${name(local.name)} with ${element}`)])), TRUE]
        : values.fresh(name(local.name), domain, (option) => printValue(local.type, option));
      this.wellFormed.push(wellFormed);
      environment.set(local, value);
    }
    return encoder.test(condition, environment);
  }

  private loop({ binders, condition, body }: StatementOf<"for">, path: Literal): void {
    const { encoder, environment } = this;
    const rounds: [Value[], Literal][] = [];
    encoder.forEachCandidate(
      binders,
      () => condition,
      environment,
      () =>
        rounds.push([binders.map((binder) => environment.get(binder) as Value), encoder.test(condition, environment)]),
    );
    for (const [values, applies] of rounds) {
      for (const [at, binder] of binders.entries()) environment.set(binder, values[at]);
      this.run(body, encoder.circuit.and(path, applies));
    }
  }

  private limitMessages(message: Message): void {
    const { instance } = this.setting;
    if (instance.knownCells(message) > LIMITS.cells)
      requireFewMessages(message, this.encoder.possibleMessages(message).length);
  }

  /** A place past the bound on queues is not written: it counts as an overflow. */
  private fill(message: Message, places: Place[], when: Literal): void {
    const { instance, circuit, copyBound } = this.setting;
    for (const [keys, isTaken] of places) {
      if (keys[keys.length - 1] > (copyBound?.(message)?.most ?? Infinity)) {
        this.overflows = circuit.or(this.overflows, circuit.all([this.completes, when, isTaken]));
        continue;
      }
      if (isTaken !== FALSE && when !== FALSE) requireShortQueue(message, keys[keys.length - 1]);
      const cell = instance.cellFor(message, keys);
      if (cell >= 0) this.write(message, cell, when, fromLiteral(isTaken));
    }
  }

  /** At most one of the options holds, so each is worked out from the state before any. */
  private enqueue(message: Message, options: [keys: number[], when: Literal][], path: Literal): void {
    const { encoder } = this;
    const { circuit } = encoder;
    const changes = options.flatMap(([keys, when]): [Place[], Literal][] =>
      keys[keys.length - 1] === 0
        ? endsOf(encoder, message, keys).map(([place, isEnd]) => [[[place, TRUE]], circuit.and(when, isEnd)])
        : [[[...shifted(encoder, message, linkOf(message, keys), positionOf(keys), 1), [keys, TRUE]], when]],
    );
    for (const [places, when] of changes) if (when !== FALSE) this.fill(message, places, circuit.and(path, when));
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, path: Literal): void {
    const { encoder, environment } = this;
    const { instance } = encoder;
    const { type } = variable;
    const standIn = (each: number): number =>
      isCompound(type) ? 0 : Math.min(instance.range(type).high, Math.max(instance.range(type).low, each));
    const updates: [cell: number, when: Literal, value: Value][] = [];
    encoder.forEach(binders, environment, () => {
      // A value out of range has already failed a check, so any stand-in will do.
      const stored = encoder.values.map(encoder.value(value, environment), (each) =>
        fits(instance, type, each) ? each : standIn(each),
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
    if (message.isPerLink) {
      // No two messages of a broadcast are on one link.
      encoder.forEach(binders, environment, () => {
        for (const [link, when] of values.together(linkOf(message, keys).map((key) => encoder.value(key, environment))))
          this.require(circuit.and(path, when), holdsAtMost(encoder, message, link, capacity - 1));
      });
    } else if (message.capacity) {
      const held = Array.from({ length: instance.knownCells(message) }, (_, cell) => this.read(message, cell));
      this.require(path, values.atMost(held, [constant(capacity - instance.combinationCount(binders))]));
    }
    const named = (): [number[], Literal][] => values.together(keys.map((key) => encoder.value(key, environment)));
    if (message.positionKey !== undefined) {
      const all: [number[], Literal][][] = [];
      encoder.forEach(binders, environment, () => all.push(named()));
      for (const options of all) this.enqueue(message, options, path);
      return;
    }
    const targets: [cell: number, when: Literal][][] = [];
    encoder.forEach(binders, environment, () =>
      targets.push(
        instance.isOpenEnded(message)
          ? named().map(([row, when]) => [instance.cellFor(message, row), when])
          : encoder.cells(message, keys, environment),
      ),
    );
    const bound = instance.protocol.counted.has(message)
      ? this.setting.copyBound?.(message)
      : { most: 1, saturates: true };
    const most = Math.min(capacity, bound?.most ?? Infinity);
    for (const [cell, when] of targets.flat().filter(([each]) => each >= 0)) {
      const copies = this.read(message, cell);
      const sends = circuit.and(path, when);
      this.require(
        sends,
        values.where(copies, (amount) => amount < copyLimit),
      );
      if (bound && !bound.saturates)
        this.overflows = circuit.or(this.overflows, circuit.all([this.completes, sends, is(copies, bound.most)]));
      const after = values.map(copies, (amount) => Math.min(most, copyLimit, amount + 1));
      if (sends !== FALSE) requireFewCopies(instance.protocol, message, Math.max(...after.keys()));
      this.write(message, cell, sends, after);
    }
  }
}
