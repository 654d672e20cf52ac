/**
 * Which actions cannot trade places.
 *
 * `later` can move before `earlier` if, wherever the two run in that order, they also run in the other and end in the
 * same state. The analysis may report a dependence that is not there, which only costs layers, but never misses one.
 */
import { type Access, BLOCKERS, forgetsSends } from "../../analysis/commutation.js";
import { childSenses, type Sense } from "../../analysis/monotonicity.js";
import { unhandled } from "../../model/collections.js";
import { children, enablingCondition, freeLocals, isCompound, readsState } from "../../model/expressions.js";
import type { Slot } from "../../model/grounding.js";
import { type Instance, rangeSize } from "../../model/instance.js";
import type { Expr, Message, Statement, Table } from "../../model/protocol.js";
import { Circuit } from "../../smt/circuits/circuit.js";
import { Encoder } from "../encoding/encoder.js";
import { constant, type Environment, knownValue } from "../encoding/values.js";

/** The position of an action that another cannot move before. */
export interface Dependence {
  on: number;
  /** All it does for the other is to make room in a channel, which matters only if the channel was nearly full. */
  onlyForRoom: boolean;
}

/** Each action is among its own dependences. */
export function dependencies(instance: Instance, actions: Slot[]): Dependence[][] {
  const footprints = actions.map((action) => new Footprint(instance, action).accesses);
  const users = new Map<string, number[]>();
  for (const [position, accesses] of footprints.entries()) {
    for (const access of accesses) {
      if (!users.get(access)?.push(position)) users.set(access, [position]);
    }
  }
  return footprints.map((accesses, position) => {
    const found = new Map([[position, false]]);
    for (const access of accesses) {
      const [kind, resource] = access.split(" ");
      for (const blocker of BLOCKERS[kind as Access]) {
        const isRoom = kind === "fills" && blocker === "drains";
        for (const other of users.get(`${blocker} ${resource}`) ?? [])
          found.set(other, isRoom && found.get(other) !== false);
      }
    }
    return [...found].map(([on, onlyForRoom]) => ({ on, onlyForRoom }));
  });
}

class Footprint {
  readonly accesses = new Set<string>();
  private readonly encoder: Encoder;
  private readonly environment: Environment;
  private readonly consumed?: Message;

  constructor(instance: Instance, { action, args }: Slot) {
    this.encoder = new Encoder(instance, new Circuit(), []);
    this.environment = new Map(
      action.parameters.flatMap((parameter, at) => (args[at] === undefined ? [] : [[parameter, constant(args[at])]])),
    );
    this.expression(enablingCondition(action), "needs");
    if (action.receives?.consumes) {
      this.consumed = action.receives.message;
      this.touch("removes", this.consumed, action.receives.keys);
      if (this.consumed.capacity) this.accesses.add(`drains ${this.consumed.id}`);
    }
    this.statements(action.body);
  }

  /** A key that is not known here may name any cell. An open-ended channel is split by its first key only, and a queue not at all. */
  private touch(kind: Access, table: Table, keys: readonly Expr[]): void {
    const { instance } = this.encoder;
    let cells = [0];
    const isQueue = table.kind === "message" && table.positionKey !== undefined;
    const access = isQueue && (kind === "adds" || kind === "removes") ? "writes" : kind;
    for (const [at, key] of keys.entries()) {
      this.expression(key, "reads");
      const { type } = table.keys[at];
      if (instance.isOpenEnded(table) && (at > 0 || isQueue || isCompound(type))) continue;
      const range = instance.range(type);
      const isKnown = !readsState(key) && freeLocals(key).every((local) => this.environment.has(local));
      const known = isKnown ? knownValue(this.encoder.value(key, this.environment)) : undefined;
      const options = instance.domain(type).filter((value) => known === undefined || value === known);
      cells = cells.flatMap((cell) => options.map((value) => cell * rangeSize(range) + value - range.low));
    }
    for (const cell of cells) this.accesses.add(`${access} ${table.id}:${cell}`);
  }

  /** `sense` is "needs" if a larger value of the expression can only help the action to run, with the same effect. */
  private expression(expr: Expr, sense: Sense): void {
    if (!readsState(expr)) return;
    if (expr.kind === "read") this.touch("reads", expr.variable, expr.keys);
    else if (expr.kind === "present" || expr.kind === "copies") this.touch(sense, expr.message, expr.keys);
    else {
      const senses = childSenses(expr, sense);
      for (const [at, child] of children(expr).entries()) this.expression(child, senses[at] ?? senses[0]);
    }
  }

  private statements(statements: readonly Statement[]): void {
    for (const statement of statements) {
      switch (statement.kind) {
        case "assign":
          this.touch("writes", statement.variable, statement.keys);
          this.expression(statement.value, "reads");
          break;
        case "send": {
          const { message, keys, limit } = statement;
          this.touch("adds", message, keys);
          if (limit || forgetsSends(this.encoder.instance.protocol, message)) this.touch("avoids", message, keys);
          if (message.capacity) this.accesses.add(`${message === this.consumed ? "churns" : "fills"} ${message.id}`);
          break;
        }
        case "let":
          this.expression(statement.value, "reads");
          break;
        case "choose":
          this.expression(statement.condition, "needs");
          break;
        case "check":
          this.expression(statement.condition, "reads");
          break;
        case "for":
          this.expression(statement.condition, "reads");
          this.statements(statement.body);
          break;
        case "if":
          this.expression(statement.condition, "reads");
          this.statements([...statement.ifTrue, ...statement.ifFalse]);
          break;
        default:
          unhandled(statement);
      }
    }
  }
}
