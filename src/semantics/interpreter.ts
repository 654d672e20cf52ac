/** The meaning of actions. Written for clarity: every trace is replayed here before anyone sees it. */
import { unhandled } from "../model/collections.js";
import { enablingCondition } from "../model/expressions.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Expr, Local, Message, Property, Statement, StatementOf, Table } from "../model/protocol.js";
import type { LocalValue, Move, State } from "../model/trace.js";
import { type Bindings, type Context, each, evaluate, extend } from "./evaluate.js";

export interface Envelope {
  message: Message;
  keys: number[];
}

/** One way in which an action can run. */
export interface Transition {
  move: Move;
  state: State;
  received?: Envelope;
  /** The messages that the rule's conditions found. */
  seen: Envelope[];
  sent: Envelope[];
  /** A value left its range, and the execution ends here. */
  problem?: string;
}

export function initialState(instance: Instance): State {
  return instance.protocol.tables.map((table) => {
    if (table.kind === "message") return new Int32Array(instance.combinationCount(table.keys));
    const cells = each(instance, table.keys, new Map());
    return Int32Array.from(cells, (keys) => evaluate(table.initial, { instance, state: [] }, keys));
  });
}

export const holds = (instance: Instance, { formula }: Property, state: State): boolean =>
  evaluate(formula, { instance, state }) === 1;

export const sameState = (a: State, b: State): boolean =>
  a.every((cells, table) => cells === b[table] || cells.every((value, cell) => value === b[table][cell]));

/** Every way to run an action. A local in `fixed` can be chosen only as that value. */
export function* transitions(
  instance: Instance,
  state: State,
  { action, args }: GroundAction,
  fixed: Bindings = new Map(),
): Generator<Transition> {
  const bindings = extend(new Map(), action.parameters, args);
  const start: Transition = { move: { action, args, choices: new Map() }, state, seen: [], sent: [] };
  const runner = new Runner(instance, fixed);
  const [enabled, guarded] = runner.observe(start, enablingCondition(action), bindings);
  if (!enabled) return;
  if (action.receives) {
    const { message } = action.receives;
    const keys = action.receives.keys.map((key) => evaluate(key, { instance, state }, bindings));
    guarded.received = { message, keys };
    if (action.receives.consumes)
      guarded.state = changed(state, message, (cells) => cells[instance.cellOf(message, keys)]--);
  }
  yield* runner.run(action.body, guarded, bindings);
}

export function applyMove(instance: Instance, state: State, move: Move): Transition | undefined {
  return transitions(instance, state, move, move.choices).next().value;
}

function changed(state: State, table: Table, change: (cells: Int32Array) => void): State {
  const cells = state[table.id].slice();
  change(cells);
  return state.with(table.id, cells);
}

class Runner {
  private readonly instance: Instance;
  private readonly fixed: Bindings;

  constructor(instance: Instance, fixed: Bindings) {
    this.instance = instance;
    this.fixed = fixed;
  }

  /** Evaluates an expression, and notes the messages that it found. */
  observe(now: Transition, expr: Expr, bindings: Bindings): [number, Transition] {
    const seen = [...now.seen];
    const onRead: Context["onRead"] = (table, keys, value) => {
      if (table.kind === "message" && value > 0) seen.push({ message: table, keys });
    };
    return [evaluate(expr, { instance: this.instance, state: now.state, onRead }, bindings), { ...now, seen }];
  }

  /** Recurses only at choices, so that a long rule cannot exhaust the stack. */
  *run(body: readonly Statement[], start: Transition, outer: Bindings): Generator<Transition> {
    const pending = body.toReversed();
    let [now, bindings] = [start, outer];
    for (let statement = pending.pop(); statement; statement = pending.pop()) {
      const observed = (expr: Expr): number => {
        const [value, after] = this.observe(now, expr, bindings);
        now = after;
        return value;
      };
      switch (statement.kind) {
        case "assign":
          now = this.assign(statement, now, bindings);
          break;
        case "send": {
          const after = this.send(statement, now, bindings);
          if (!after) return;
          now = after;
          break;
        }
        case "let":
          bindings = extend(bindings, [statement.local], [observed(statement.value)]);
          break;
        case "if":
          for (const next of (observed(statement.condition) ? statement.ifTrue : statement.ifFalse).toReversed())
            pending.push(next);
          break;
        case "choose":
          if (statement.locals.length > 0) return yield* this.choose(statement, pending.toReversed(), now, bindings);
          if (!observed(statement.condition)) return;
          break;
        case "check":
          if (observed(statement.condition)) break;
          yield { ...now, problem: statement.problem };
          return;
        default:
          unhandled(statement);
      }
    }
    yield now;
  }

  private *choose(
    statement: StatementOf<"choose">,
    rest: readonly Statement[],
    now: Transition,
    outer: Bindings,
  ): Generator<Transition> {
    const { locals, condition } = statement;
    for (const values of this.options(locals)) {
      const bindings = extend(outer, locals, values);
      const [allowed, after] = this.observe(now, condition, bindings);
      const choices = new Map(extend(now.move.choices, locals, values));
      if (allowed) yield* this.run(rest, { ...after, move: { ...now.move, choices } }, bindings);
    }
  }

  private *options([local, ...others]: readonly Local[]): Generator<LocalValue[]> {
    if (!local) {
      yield [];
      return;
    }
    const domain = this.instance.domain(local.type);
    const preset = this.fixed.get(local);
    const fits = (value: LocalValue): boolean => [value].flat().every((element) => domain.includes(element));
    const values = preset !== undefined ? [preset].filter(fits) : local.isSet ? subsets(domain) : domain;
    for (const value of values) for (const rest of this.options(others)) yield [value, ...rest];
  }

  private assign(
    { variable, binders, keys, value }: StatementOf<"assign">,
    now: Transition,
    outer: Bindings,
  ): Transition {
    const context = { instance: this.instance, state: now.state };
    const state = changed(now.state, variable, (cells) => {
      for (const bindings of each(this.instance, binders, outer)) {
        const at = keys.map((key) => evaluate(key, context, bindings));
        cells[this.instance.cellOf(variable, at)] = evaluate(value, context, bindings);
      }
    });
    return { ...now, state };
  }

  private send(
    { message, binders, keys, limit }: StatementOf<"send">,
    now: Transition,
    outer: Bindings,
  ): Transition | undefined {
    const { instance } = this;
    const context = { instance, state: now.state };
    const cells = now.state[message.id].slice();
    const sent = [...now.sent];
    for (const bindings of each(instance, binders, outer)) {
      const envelope = { message, keys: keys.map((key) => evaluate(key, context, bindings)) };
      const cell = instance.cellOf(message, envelope.keys);
      if (limit && cells[cell] >= instance.constant(limit)) return undefined;
      cells[cell] = instance.protocol.counted.has(message) ? cells[cell] + 1 : 1;
      sent.push(envelope);
    }
    const overfull =
      message.capacity && cells.reduce((total, copies) => total + copies) > instance.constant(message.capacity);
    return overfull ? undefined : { ...now, sent, state: now.state.with(message.id, cells) };
  }
}

function* subsets([first, ...rest]: number[]): Generator<number[]> {
  if (first === undefined) yield [];
  else {
    for (const subset of subsets(rest)) {
      yield subset;
      yield [first, ...subset];
    }
  }
}
