/** Turns expressions into circuits over a symbolic state. */
import { freeLocals } from "../../model/expressions.js";
import { calculate, compare, type Instance } from "../../model/instance.js";
import type { Expr, ExprOf, Local, Table } from "../../model/protocol.js";
import { type Circuit, FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import { miniscope } from "./miniscope.js";
import { constant, fromLiteral, is, knownValue, type Sum, type Value, Values } from "./values.js";

/** One array of cells for each table. A message's cell holds its number of copies. */
export type SymbolicState = Value[][];

/** A chosen set maps each element to its membership, so any number of its literals may hold. */
export type Environment = Map<Local, Value>;

type Quantified = ExprOf<"forall" | "exists" | "count" | "sum">;

export class Encoder {
  readonly instance: Instance;
  readonly circuit: Circuit;
  readonly values: Values;
  private readonly read: (table: Table, cell: number) => Value;
  /** Quantified formulas already built, by the values of their free locals. Absent if the state can change. */
  private readonly cache?: Map<Expr, Map<string, Literal>>;

  constructor(instance: Instance, circuit: Circuit, state: SymbolicState | Encoder["read"]) {
    this.instance = instance;
    this.circuit = circuit;
    this.values = new Values(circuit);
    this.read = Array.isArray(state) ? (table, cell) => state[table.id][cell] : state;
    if (Array.isArray(state)) this.cache = new Map();
  }

  /** The cells that the keys may name, and when they do. */
  cells(table: Table, keys: readonly Expr[], environment: Environment): [cell: number, when: Literal][] {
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

  /** Runs `visit` with the binders set to each combination, until it returns false. */
  forEach(binders: readonly Local[], environment: Environment, visit: () => unknown, from = 0): boolean {
    if (from === binders.length) return visit() !== false;
    const binder = binders[from];
    const { low, high } = this.instance.range(binder.type);
    const shadowed = environment.get(binder);
    let going = true;
    for (let value = low; going && value <= high; value++) {
      environment.set(binder, constant(value));
      going = this.forEach(binders, environment, visit, from + 1);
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
        return circuit.any(cells.map(([cell, when]) => circuit.and(when, not(is(this.read(table, cell), 0)))));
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

  private quantified({ kind, binders, body }: Quantified, environment: Environment): Literal {
    const flip = Number(kind === "exists");
    const parts: Literal[] = [];
    this.forEach(binders, environment, () => parts[parts.push(this.test(body, environment) ^ flip) - 1] !== FALSE);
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
    this.forEach(expr.binders, environment, () => parts.push(this.sum(expr.body, environment)));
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

export function initialCells(instance: Instance, circuit: Circuit): SymbolicState {
  const encoder = new Encoder(instance, circuit, []);
  return instance.protocol.tables.map((table) => {
    const cells: Value[] = [];
    const environment: Environment = new Map();
    encoder.forEach(table.keys, environment, () =>
      cells.push(table.kind === "message" ? constant(0) : encoder.value(table.initial, environment)),
    );
    return cells;
  });
}
