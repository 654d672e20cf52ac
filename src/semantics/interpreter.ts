/** The meaning of actions. Written for clarity: every trace is replayed here before anyone sees it. */
import { unhandled } from "../model/collections.js";
import { fits } from "../model/domains.js";
import { enablingCondition, qualifiedName, variablesOf } from "../model/expressions.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import { printType, printValue } from "../model/print.js";
import type { Action, Expr, Local, Property, Statement, StatementOf, Table, Variable } from "../model/protocol.js";
import type { LocalValue, Move, State } from "../model/trace.js";
import { compareAll, pack, unpack } from "../model/values.js";
import { type Bindings, each, extend } from "./bindings.js";
import type { Marked } from "./calls.js";
import { copiesOf, type Envelope, queuedBehind, withCopies, withMessage, withoutMessage } from "./channels.js";
import { type Context, candidates, evaluate } from "./evaluate.js";

/** One way in which an action can run. */
export interface Transition {
  move: Move;
  state: State;
  received?: Envelope;
  /** The messages that the rule's conditions found. */
  seen: Envelope[];
  sent: Envelope[];
  /** The timers that it started, in order. A later command of the same step may have stopped one again. */
  started?: { variable: Variable; cell: number; duration: number }[];
  /** After a restart, the state before `on restart` ran. */
  recovered?: State;
  /** What it cut from a connection, or sent over a broken one. */
  dropped?: Envelope[];
  /** What it did to its process's call, in order. */
  marked?: Marked[];
  /** A value left its range, and the execution ends here. */
  problem?: string;
}

export class MisfitError extends Error {}

/**
 * The front end leaves out the checks that it holds to be needless, and every engine takes its word. So a value that gets
 * this far and does not fit is a fault in Quorate, and no range error of the protocol.
 */
function requireFit(
  instance: Instance,
  action: Action | undefined,
  table: Table,
  key: Local | undefined,
  value: number,
): void {
  const { type } = key ?? (table as Variable);
  if (fits(instance, type, value)) return;
  const name = table.kind === "variable" ? qualifiedName(table) : table.name;
  const holder = key ? `the ${key.name} of ${name}` : name;
  throw new MisfitError(
    `${action?.name ?? "the initial state"} gives ${holder} the value ${printValue(type, value)}, which is outside ${printType(type)}, and no check caught it`,
  );
}

/** The first of the initial states. */
export function initialState(instance: Instance): State {
  return instance.protocol.tables.map((table) => {
    if (table.kind === "message") return new Int32Array(instance.fixedCells(table));
    const cells = each(instance, table.keys, new Map());
    if (table.isFree) return Int32Array.from(cells, () => instance.domain(table.type)[0]);
    return Int32Array.from(cells, (keys) => {
      const value = evaluate(table.initial, { instance, state: [] }, keys);
      requireFit(instance, undefined, table, undefined, value);
      return value;
    });
  });
}

export function* initialStates(instance: Instance): Generator<State> {
  const state = initialState(instance);
  const free = variablesOf(instance.protocol).flatMap((variable) =>
    variable.isFree ? Array.from(state[variable.id], (_, cell) => ({ variable, cell })) : [],
  );
  const types = free.map(({ variable }) => variable);
  for (let position = 0; position < instance.combinationCount(types); position++) {
    const chosen = state.map((cells) => cells.slice());
    for (const [at, value] of instance.combination(types, position).entries())
      chosen[free[at].variable.id][free[at].cell] = value;
    yield chosen;
  }
}

export function isInitial(instance: Instance, state: State): boolean {
  const first = initialState(instance);
  const expected = instance.protocol.tables.map((table) =>
    table.kind === "variable" && table.isFree && state[table.id].every((value) => fits(instance, table.type, value))
      ? state[table.id]
      : first[table.id],
  );
  return sameState(state, expected);
}

/** The values of the locals that satisfy the condition, in order. */
export function solutions(context: Context, locals: readonly Local[], condition: Expr, bindings: Bindings): number[][] {
  return [...candidates(context, locals, () => condition, bindings)]
    .filter((inner) => evaluate(condition, context, inner))
    .map((inner) => locals.map((local) => inner.get(local) as number))
    .sort((a, b) => compareAll((at) => locals[at].type, a, b));
}

/** The action with each choice of arguments under which its guard holds. */
export function enabledActions(instance: Instance, state: State, action: Action): GroundAction[] {
  return solutions({ instance, state }, action.parameters, enablingCondition(action), new Map()).map((args) => ({
    action,
    args,
  }));
}

export const holds = (instance: Instance, { formula }: Property, state: State): boolean =>
  evaluate(formula, { instance, state }) === 1;

export const sameState = (a: State, b: State): boolean =>
  a.every(
    (cells, table) =>
      cells === b[table] ||
      (cells.length === b[table].length && cells.every((value, cell) => value === b[table][cell])),
  );

/** Hears of each choice or send that a rule's body gets to, and so may wait at. */
export type OnWait = (statement: StatementOf<"choose" | "send">, state: State, bindings: Bindings) => void;

export const stateKey = (state: State): string => state.map((cells) => cells.join()).join("|");

/** Every way to run an action. A local in `fixed` can be chosen only as that value. */
export function* transitions(
  instance: Instance,
  state: State,
  { action, args }: GroundAction,
  fixed: Bindings = new Map(),
  onWait?: OnWait,
): Generator<Transition> {
  const bindings = extend(new Map(), action.parameters, args);
  const start: Transition = { move: { action, args, choices: new Map() }, state, seen: [], sent: [] };
  const runner = new Runner(instance, fixed, onWait);
  const [enabled, guarded] = runner.observe(start, enablingCondition(action), bindings);
  if (!enabled) return;
  if (action.receives) {
    const { message } = action.receives;
    const keys = action.receives.keys.map((key) => evaluate(key, { instance, state }, bindings));
    guarded.received = { message, keys };
    if (action.receives.consumes) guarded.state = withoutMessage(instance, state, guarded.received);
  }
  yield* runner.run(action.body.toReversed(), guarded, bindings);
}

/** Every step of these actions that a state allows. */
export function* stepsFrom(
  instance: Instance,
  state: State,
  actions = instance.protocol.actions,
): Generator<Transition> {
  for (const action of actions)
    for (const ground of enabledActions(instance, state, action)) yield* transitions(instance, state, ground);
}

export function applyMove(instance: Instance, state: State, move: Move): Transition | undefined {
  return transitions(instance, state, move, move.choices).next().value;
}

/** The state after some of a rule's statements, which hold no choice. `undefined` if they block. */
export function stateAfter(
  instance: Instance,
  now: Pick<Transition, "move" | "state">,
  statements: readonly Statement[],
  bindings: Bindings,
): State | undefined {
  const start = { ...now, seen: [], sent: [] };
  return new Runner(instance, new Map()).run(statements.toReversed(), start, bindings).next().value?.state;
}

/** What is left to do in a rule, last first. */
type Work = Statement | { kind: "bind"; binders: readonly Local[]; values: number[] };

class Runner {
  private readonly instance: Instance;
  private readonly fixed: Bindings;
  private readonly onWait: OnWait | undefined;

  constructor(instance: Instance, fixed: Bindings, onWait?: OnWait) {
    this.onWait = onWait;
    this.instance = instance;
    this.fixed = fixed;
  }

  /** Notes the messages that `work` finds. */
  private watching<Result>(now: Transition, work: (context: Context) => Result): [Result, Transition] {
    const seen = [...now.seen];
    const onRead: Context["onRead"] = (table, keys, value) => {
      if (table.kind === "message" && !table.isNotice && value > 0) seen.push({ message: table, keys });
    };
    return [work({ instance: this.instance, state: now.state, onRead }), { ...now, seen }];
  }

  observe(now: Transition, expr: Expr, bindings: Bindings): [number, Transition] {
    return this.watching(now, (context) => evaluate(expr, context, bindings));
  }

  /** Recurses only at choices, so that a long rule cannot exhaust the stack. */
  *run(work: readonly Work[], start: Transition, outer: Bindings): Generator<Transition> {
    const pending = [...work];
    let [now, bindings] = [start, outer];
    for (let statement = pending.pop(); statement; statement = pending.pop()) {
      const observed = (expr: Expr): number => {
        const [value, after] = this.observe(now, expr, bindings);
        now = after;
        return value;
      };
      if (statement.kind === "choose" || statement.kind === "send") this.onWait?.(statement, now.state, bindings);
      switch (statement.kind) {
        case "assign":
          now = this.assign(statement, now, bindings);
          if (statement.variable.tracks === "restart") now = { ...now, recovered: now.state };
          break;
        case "send": {
          const after = this.send(statement, now, bindings);
          if (!after) return;
          now = after;
          break;
        }
        case "cut":
          now = this.cut(statement, now, bindings);
          break;
        case "let": {
          const { local, value } = statement;
          if (value.kind === "operation" && value.mark) {
            const operands = value.operands.map(observed);
            now = { ...now, marked: [...(now.marked ?? []), { mark: value.mark, operands }] };
          }
          bindings = extend(bindings, [local], [observed(value)]);
          break;
        }
        case "if": {
          const isTrue = observed(statement.condition);
          if (isTrue && statement.dropsSend) now = this.withhold(statement.ifFalse, now, bindings);
          for (const next of (isTrue ? statement.ifTrue : statement.ifFalse).toReversed()) pending.push(next);
          break;
        }
        case "for": {
          const { binders, condition, body } = statement;
          const [rows, after] = this.watching(now, (context) => solutions(context, binders, condition, bindings));
          now = after;
          for (const values of rows.toReversed())
            for (const next of [...body.toReversed(), { kind: "bind", binders, values } as const]) pending.push(next);
          break;
        }
        case "bind":
          bindings = extend(bindings, statement.binders, statement.values);
          break;
        case "choose":
          if (statement.locals.length > 0) return yield* this.choose(statement, pending, now, bindings);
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
    rest: readonly Work[],
    now: Transition,
    outer: Bindings,
  ): Generator<Transition> {
    const { locals, condition } = statement;
    const earlier = (local: Local): number[] => unpack((now.move.choices.get(local) as number | undefined) ?? 0);
    const presets = locals.map((local) => {
      const preset = this.fixed.get(local);
      return local.repeats && preset !== undefined ? unpack(preset as number)[earlier(local).length] : preset;
    });
    for (const bindings of this.options(statement, presets, now.state, outer)) {
      const [allowed, after] = this.observe(now, condition, bindings);
      if (!allowed) continue;
      const values = locals.map((local) => {
        const value = bindings.get(local) as LocalValue;
        return local.repeats ? pack([...earlier(local), value as number]) : value;
      });
      const choices = new Map(extend(now.move.choices, locals, values));
      // Where a queue is cut is no choice of the process, so it has not seen the messages there.
      const { seen } = rest.at(-1)?.kind === "cut" ? now : after;
      yield* this.run(rest, { ...after, seen, move: { ...now.move, choices } }, bindings);
    }
  }

  private *options(
    { locals, condition }: StatementOf<"choose">,
    presets: (LocalValue | undefined)[],
    state: State,
    outer: Bindings,
  ): Generator<Bindings> {
    const { instance } = this;
    const given = locals.filter((_, at) => presets[at] !== undefined);
    const values = presets.filter((preset) => preset !== undefined);
    if (!given.every(({ type }, at) => [values[at]].flat().every((value) => fits(instance, type, value)))) return;
    const [bindings, open] = [extend(outer, given, values), locals.filter((local) => !given.includes(local))];
    // A quorum is always chosen on its own.
    if (!open[0]?.isSet) yield* candidates({ instance, state }, open, () => condition, bindings);
    else for (const subset of subsets(instance.domain(open[0].type))) yield extend(bindings, open, [subset]);
  }

  private requireKeys({ move }: Transition, table: Table, keys: readonly number[]): void {
    for (const [at, key] of keys.entries()) requireFit(this.instance, move.action, table, table.keys[at], key);
  }

  private assign(
    { variable, binders, keys, value, duration }: StatementOf<"assign">,
    now: Transition,
    outer: Bindings,
  ): Transition {
    const { instance } = this;
    const [context, cells] = [{ instance, state: now.state }, now.state[variable.id].slice()];
    let { started } = now;
    for (const bindings of each(instance, binders, outer)) {
      const at = keys.map((key) => evaluate(key, context, bindings));
      const stored = evaluate(value, context, bindings);
      this.requireKeys(now, variable, at);
      requireFit(instance, now.move.action, variable, undefined, stored);
      const cell = instance.cellOf(variable, at);
      cells[cell] = stored;
      if (duration) started = [...(started ?? []), { variable, cell, duration: instance.constant(duration) }];
    }
    return { ...now, ...(started && { started }), state: now.state.with(variable.id, cells) };
  }

  private envelopes({ message, binders, keys }: StatementOf<"send">, state: State, outer: Bindings): Envelope[] {
    const { instance } = this;
    return Array.from(each(instance, binders, outer), (bindings) => ({
      message,
      keys: keys.map((key) => evaluate(key, { instance, state }, bindings)),
    }));
  }

  private withhold(sends: readonly Statement[], now: Transition, outer: Bindings): Transition {
    const unsent = sends.flatMap((send) => (send.kind === "send" ? this.envelopes(send, now.state, outer) : []));
    return { ...now, dropped: [...(now.dropped ?? []), ...unsent] };
  }

  private cut({ message, link, keep }: StatementOf<"cut">, now: Transition, bindings: Bindings): Transition {
    const { instance } = this;
    const value = (expr: Expr): number => evaluate(expr, { instance, state: now.state }, bindings);
    const lost = queuedBehind(instance, now.state, message, link.map(value), value(keep));
    const state = lost.reduce((rest, envelope) => withCopies(instance, rest, envelope, 0), now.state);
    return { ...now, state, dropped: [...(now.dropped ?? []), ...lost] };
  }

  private send(statement: StatementOf<"send">, now: Transition, outer: Bindings): Transition | undefined {
    const { instance } = this;
    const { message, limit } = statement;
    const envelopes = this.envelopes(statement, now.state, outer);
    let state: State | undefined = now.state;
    for (const envelope of envelopes) {
      // A send's place in a queue is no value of the protocol's, and 0 stands for the end.
      this.requireKeys(now, message, envelope.keys.slice(0, message.positionKey));
      if (limit && copiesOf(instance, state, envelope) >= instance.constant(limit)) return undefined;
      state = withMessage(instance, state, envelope);
      if (!state) return undefined;
    }
    return { ...now, sent: [...now.sent, ...envelopes], state };
  }
}

function* subsets([first, ...rest]: readonly number[]): Generator<number[]> {
  if (first === undefined) yield [];
  else {
    for (const subset of subsets(rest)) {
      yield subset;
      yield [first, ...subset];
    }
  }
}
