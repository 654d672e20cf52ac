/** Turns expressions into circuits over a symbolic state. */

import { calculate, compare } from "../../model/arithmetic.js";
import { relevance } from "../../model/enumeration.js";
import { freeLocals } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, ExprOf, Local, Message, Quantifier, Table } from "../../model/protocol.js";
import { compareValues, entriesOf, packMap } from "../../model/values.js";
import { type Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import { candidates, type Reader } from "./candidates.js";
import { miniscope } from "./miniscope.js";
import { cellIn, type SymbolicState } from "./state.js";
import { constant, type Environment, fromLiteral, is, knownValue, type Sum, type Value, Values } from "./values.js";

/** Stands for the greatest or least of no values. No value is this low. */
const NOTHING = -(2 ** 31);

export class Encoder implements Reader {
  readonly instance: Instance;
  readonly circuit: Circuit;
  readonly values: Values;
  readonly read: (table: Table, cell: number) => Value;
  /** Quantified formulas already built, by the values of their free locals. Absent if the state can change. */
  private readonly cache?: Map<Expr, Map<string, Literal>>;
  private readonly contents?: Map<Message, number[][]>;

  constructor(instance: Instance, circuit: Circuit, state: SymbolicState | Encoder["read"]) {
    this.instance = instance;
    this.circuit = circuit;
    this.values = new Values(circuit);
    this.read = Array.isArray(state) ? (table, cell) => cellIn(state, table, cell) : state;
    if (Array.isArray(state)) [this.cache, this.contents] = [new Map(), new Map()];
  }

  /** The cells that the keys may name, and when they do. */
  cells(table: Table, keys: readonly Expr[], environment: Environment): [cell: number, when: Literal][] {
    if (table.kind === "message" && this.instance.isOpenEnded(table))
      return this.knownCells(
        table,
        keys.map((key) => this.value(key, environment)),
      );
    let found: [number, Literal][] = [[0, TRUE]];
    for (let at = 0; at < keys.length; at++) {
      const { low, high } = this.instance.range(table.keys[at].type);
      const extended: [number, Literal][] = [];
      for (const [key, literal] of this.value(keys[at], environment)) {
        if (key < low || key > high) continue;
        for (const [cell, when] of found)
          extended.push([cell * (high - low + 1) + key - low, this.circuit.and(when, literal)]);
      }
      found = extended;
    }
    return found;
  }

  private knownCells(message: Message, keys: Value[]): [cell: number, when: Literal][] {
    const { instance, circuit } = this;
    const isQuicker = keys.reduce((ways, { size }) => ways * size, 1) <= instance.knownCells(message);
    const named = isQuicker
      ? this.values.together(keys)
      : this.possibleMessages(message).map(
          (row) => [row, circuit.all(row.map((key, at) => is(keys[at], key)))] as const,
        );
    return named.flatMap(([row, when]) =>
      instance.cellOf(message, row) < 0 || when === FALSE ? [] : [[instance.cellOf(message, row), when]],
    );
  }

  isFilled(table: Table, cell: number): Literal {
    return not(is(this.read(table, cell), 0));
  }

  possibleMessages(message: Message): number[][] {
    const { instance } = this;
    const found =
      this.contents?.get(message) ??
      Array.from({ length: instance.knownCells(message) }, (_, cell) => cell)
        .filter((cell) => this.isFilled(message, cell) !== FALSE)
        .map((cell) => instance.keysOf(message, cell));
    this.contents?.set(message, found);
    return found;
  }

  /** Like `forEach`, but it may leave out values under which the condition cannot hold. */
  forEachCandidate(
    binders: readonly Local[],
    condition: () => Expr,
    environment: Environment,
    visit: () => unknown,
  ): void {
    const rows = candidates(this, binders, condition, environment);
    if (!rows) return void this.forEach(binders, environment, visit);
    const shadowed = binders.map((binder) => environment.get(binder));
    for (const row of rows) {
      for (const [at, binder] of binders.entries()) environment.set(binder, constant(row[at]));
      if (visit() === false) break;
    }
    for (const [at, binder] of binders.entries()) {
      const value = shadowed[at];
      if (value) environment.set(binder, value);
      else environment.delete(binder);
    }
  }

  private over(expr: Quantifier, environment: Environment, visit: () => unknown): void {
    this.forEachCandidate(expr.binders, () => relevance(expr), environment, visit);
  }

  /** Runs `visit` with the binders set to each combination, until it returns false. */
  forEach(binders: readonly Local[], environment: Environment, visit: () => unknown, from = 0): boolean {
    if (from === binders.length) return visit() !== false;
    const binder = binders[from];
    const shadowed = environment.get(binder);
    let going = true;
    for (const value of this.instance.domain(binder.type)) {
      environment.set(binder, constant(value));
      going = this.forEach(binders, environment, visit, from + 1);
      if (!going) break;
    }
    if (shadowed) environment.set(binder, shadowed);
    else environment.delete(binder);
    return going;
  }

  test(expr: Expr, environment: Environment = new Map()): Literal {
    const { circuit } = this;
    switch (expr.kind) {
      case "not":
        return not(this.test(expr.operand, environment));
      case "and":
      case "or": {
        const flip = Number(expr.kind === "or");
        const parts: Literal[] = [];
        for (const operand of expr.operands) {
          parts.push(this.test(operand, environment) ^ flip);
          if (parts[parts.length - 1] === FALSE) break;
        }
        return circuit.all(parts) ^ flip;
      }
      case "forall":
      case "exists": {
        const scoped = expr.kind === "forall" ? miniscope(expr) : expr;
        return scoped === expr
          ? this.cached(expr, environment, () => this.quantified(expr, environment))
          : this.test(scoped, environment);
      }
      case "compare":
        if (expr.left.kind !== "count" && expr.right.kind !== "count") return this.comparison(expr, environment);
        return this.cached(expr, environment, () => this.comparison(expr, environment));
      case "read":
      case "present": {
        const table = expr.kind === "read" ? expr.variable : expr.message;
        const cells = this.cells(table, expr.keys, environment);
        return circuit.any(cells.map(([cell, when]) => circuit.and(when, this.isFilled(table, cell))));
      }
      case "member": {
        const set = environment.get(expr.set) as Value;
        return circuit.any(
          [...this.value(expr.element, environment)].map(([element, when]) => circuit.and(when, is(set, element))),
        );
      }
      case "constant":
      case "parameter":
      case "local":
      case "copies":
      case "arithmetic":
      case "conditional":
      case "count":
      case "sum":
      case "convert":
      case "next":
      case "index":
      case "operation":
      case "collect":
      case "greatest":
      case "least":
        return not(is(this.value(expr, environment), 0));
    }
  }

  private cached(expr: Expr, environment: Environment, build: () => Literal): Literal {
    if (!this.cache) return build();
    let key = "";
    for (const local of freeLocals(expr)) {
      const value = local.isSet ? undefined : knownValue(environment.get(local) as Value);
      if (value === undefined) return build();
      key += `${value},`;
    }
    const built = this.cache.get(expr) ?? new Map<string, Literal>();
    const literal = built.get(key) ?? build();
    this.cache.set(expr, built.set(key, literal));
    return literal;
  }

  private quantified(expr: Quantifier, environment: Environment): Literal {
    const flip = Number(expr.kind === "exists");
    const parts: Literal[] = [];
    this.over(expr, environment, () => parts[parts.push(this.test(expr.body, environment) ^ flip) - 1] !== FALSE);
    return this.circuit.all(parts) ^ flip;
  }

  private comparison({ operator, left, right }: ExprOf<"compare">, environment: Environment): Literal {
    const { values } = this;
    const [a, b] = [this.sum(left, environment), this.sum(right, environment)];
    const single = a.length === 1 && b.length === 1;
    if (single && a[0].size === 1 && b[0].size === 1) {
      return Number(compare(operator, knownValue(a[0]) as number, knownValue(b[0]) as number));
    }
    if (operator !== "==") return values.atMost(a, b, Number(operator === "<"));
    return single ? values.equal(a[0], b[0]) : this.circuit.and(values.atMost(a, b), values.atMost(b, a));
  }

  private sum(expr: Expr, environment: Environment): Sum {
    if (expr.kind === "arithmetic" && (expr.operator === "+" || expr.operator === "-")) {
      const right = this.sum(expr.right, environment);
      const signed = expr.operator === "+" ? right : right.map((part) => this.values.map(part, (value) => 0 - value));
      return [...this.sum(expr.left, environment), ...signed];
    }
    if (expr.kind !== "count" && expr.kind !== "sum") return [this.value(expr, environment)];
    const parts: Sum[] = [];
    this.over(expr, environment, () => parts.push(this.sum(expr.body, environment)));
    return parts.flat();
  }

  value(expr: Expr, environment: Environment): Value {
    const { instance, values } = this;
    switch (expr.kind) {
      case "constant":
      case "parameter":
        return constant(instance.constant(expr));
      case "local":
        return environment.get(expr.local) as Value;
      case "read":
      case "copies": {
        const table = expr.kind === "read" ? expr.variable : expr.message;
        const cells = this.cells(table, expr.keys, environment);
        if (cells.length === 1 && cells[0][1] === TRUE) return this.read(table, cells[0][0]);
        const cases = cells.flatMap(([cell, when]) =>
          [...this.read(table, cell)].map(([value, literal]) => [value, this.circuit.and(when, literal)] as const),
        );
        const alwaysNamed =
          cells.length === expr.keys.reduce((total, key) => total * this.value(key, environment).size, 1);
        return values.gather(
          alwaysNamed ? cases : [...cases, [0, not(this.circuit.any(cells.map(([, when]) => when)))]],
        );
      }
      case "arithmetic":
        return values.combine(this.value(expr.left, environment), this.value(expr.right, environment), (a, b) =>
          calculate(expr.operator, a, b),
        );
      case "conditional": {
        const condition = this.test(expr.condition, environment);
        if (condition <= TRUE) return this.value(condition === TRUE ? expr.ifTrue : expr.ifFalse, environment);
        return values.choose(condition, this.value(expr.ifTrue, environment), this.value(expr.ifFalse, environment));
      }
      case "convert":
      case "next":
        return values.map(this.value(expr.operand, environment), (value) =>
          instance.element(expr.sort, value + Number(expr.kind === "next")),
        );
      case "index":
        return this.value(expr.operand, environment);
      case "operation": {
        const ways = values.together(expr.operands.map((operand) => this.value(operand, environment)));
        if (ways.length === 1) return constant(instance.operate(expr, ways[0][0]));
        return values.gather(ways.map(([operands, when]) => [instance.operate(expr, operands), when]));
      }
      case "collect": {
        let map = constant(0);
        this.over(expr, environment, () => {
          const key = knownValue(environment.get(expr.binders[0]) as Value) as number;
          map = values.combine(map, this.value(expr.body, environment), (rest, held) =>
            packMap([...entriesOf(rest), [key, held]]),
          );
        });
        return map;
      }
      case "greatest":
      case "least": {
        const sign = expr.kind === "least" ? -1 : 1;
        const better = (a: number, b: number): number =>
          a === NOTHING || (b !== NOTHING && sign * compareValues(expr.type, b, a) > 0) ? b : a;
        let best = constant(NOTHING);
        this.over(expr, environment, () => {
          const offered = values.choose(
            this.test(expr.condition, environment),
            this.value(expr.body, environment),
            constant(NOTHING),
          );
          best = values.combine(best, offered, better);
        });
        return values.map(best, (value) => (value === NOTHING ? 0 : value));
      }
      case "count":
      case "sum":
        return values.total(this.sum(expr, environment));
      case "member":
      case "present":
      case "not":
      case "and":
      case "or":
      case "compare":
      case "forall":
      case "exists":
        return fromLiteral(this.test(expr, environment));
    }
  }
}
