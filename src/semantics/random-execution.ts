/** Random executions in the interpreter. They share no code with any engine, and so can speak against one. */
import { conjunctsOf } from "../model/enumeration.js";
import { variablesOf } from "../model/expressions.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Action, Local, StatementOf } from "../model/protocol.js";
import { type Random, randomBelow, shuffled } from "../model/random.js";
import { hasTimers } from "../model/timers.js";
import type { LocalValue, State } from "../model/trace.js";
import { pack, unpack } from "../model/values.js";
import { type Bindings, extend } from "./bindings.js";
import { type Context, evaluate } from "./evaluate.js";
import type { Execution } from "./execution.js";
import { enabledActions, initialState, sameState, solutions, type Transition, transitions } from "./interpreter.js";
import { clocksOf } from "./time/clocks.js";
import { constraintsOf, eventsAlong, solve } from "./time/schedule.js";

/** A choice among more values than this is guessed at before its options are listed. */
const FEW_OPTIONS = 64;
const GUESSES = 8;
/** How many of a rule's enabled forms are tried for one that changes the state. */
const ATTEMPTS = 12;
/** A fault is possible nearly everywhere, so with even odds it would use up its allowance at the start. */
const FAULT_ODDS = 0.15;

export function randomStart(instance: Instance, random: Random): State {
  const state = initialState(instance);
  for (const { id, type, isFree } of variablesOf(instance.protocol)) {
    const values = isFree ? instance.domain(type) : undefined;
    if (values) state[id] = state[id].map(() => values[randomBelow(random, values.length)]);
  }
  return state;
}

/** A quorum is some of those who sent, so the subsets of all members need not be tried. */
function pickQuorum(
  context: Context,
  { locals, condition }: StatementOf<"choose">,
  outer: Bindings,
  random: Random,
): number[] {
  const [allSent] = conjunctsOf(condition);
  const senders = context.instance
    .domain(locals[0].type)
    .filter((member) => evaluate(allSent, context, extend(outer, locals, [[member]])));
  const order = [...shuffled(random, senders)];
  const firstOf = (size: number): number[] => order.slice(0, size).sort((a, b) => a - b);
  const sizes = shuffled(random, [...order.keys(), order.length]);
  for (const size of sizes)
    if (evaluate(condition, context, extend(outer, locals, [firstOf(size)]))) return firstOf(size);
  return [];
}

function pickValues(
  context: Context,
  statement: StatementOf<"choose">,
  outer: Bindings,
  random: Random,
): LocalValue[] | undefined {
  const { instance } = context;
  const { locals, condition } = statement;
  if (locals[0].isSet) return [pickQuorum(context, statement, outer, random)];
  const count = instance.combinationCount(locals);
  const mayGuess = count > FEW_OPTIONS && locals.every(({ type }) => type.kind === "int" || type.kind === "sort");
  for (let guess = 0; mayGuess && guess < GUESSES; guess++) {
    const values = locals.flatMap((local) =>
      instance.combination([local], randomBelow(random, instance.combinationCount([local]))),
    );
    if (evaluate(condition, context, extend(outer, locals, values))) return values;
  }
  const options = solutions(context, locals, condition, outer);
  return options[randomBelow(random, options.length)];
}

/** One way to run the action, with each choice made at random as the rule gets to it. */
function randomTransition(
  instance: Instance,
  state: State,
  ground: GroundAction,
  random: Random,
): Transition | undefined {
  const picked = new Map<Local, LocalValue>();
  return transitions(instance, state, ground, picked, (statement, now, bindings) => {
    if (statement.kind !== "choose" || statement.locals.length === 0) return;
    const values = pickValues({ instance, state: now }, statement, bindings, random) ?? [];
    for (const [at, value] of values.entries()) {
      const local = statement.locals[at];
      picked.set(local, local.repeats ? pack([...unpack((picked.get(local) as number) ?? 0), value as number]) : value);
    }
  }).next().value;
}

function randomStep(
  instance: Instance,
  state: State,
  action: Action,
  random: Random,
  isOnTime: (next: Transition) => boolean,
): Transition | undefined {
  let attempts = 0;
  for (const ground of shuffled(random, enabledActions(instance, state, action))) {
    const next = randomTransition(instance, state, ground, random);
    if (next && (next.problem !== undefined || next.started || !sameState(next.state, state)) && isOnTime(next))
      return next;
    if (++attempts === ATTEMPTS) break;
  }
  return undefined;
}

/**
 * Steps from `start`, until none is found or one leaves a range. Each execution favours some rules strongly, and rules
 * that it has not used yet, which takes it further than even odds would. It takes only steps that time allows, for which
 * it needs the `earlier` steps, if `start` is no initial state.
 */
export function* randomExecution(
  instance: Instance,
  start: State,
  random: Random,
  earlier?: Execution,
): Generator<Transition> {
  const clocks = hasTimers(instance.protocol) ? clocksOf(instance) : undefined;
  const events = clocks && earlier ? eventsAlong(clocks, earlier) : [];
  const { actions } = instance.protocol;
  const spread = 4 * random();
  const odds = actions.map(({ fault }) => Math.exp(spread * random()) * (fault ? FAULT_ODDS : 1));
  const uses = actions.map(() => 0);
  for (let state = start; ; ) {
    const delays = odds.map((each, at) => (-Math.log(1 - random()) * (1 + uses[at])) / each);
    const isOnTime = (step: Transition): boolean =>
      !clocks ||
      !step.move.action.expires ||
      solve(clocks, constraintsOf([...events, clocks.eventsOf(state, step)])) !== undefined;
    let next: Transition | undefined;
    for (const at of [...actions.keys()].sort((a, b) => delays[a] - delays[b])) {
      next = randomStep(instance, state, actions[at], random, isOnTime);
      if (!next) continue;
      uses[at]++;
      break;
    }
    if (!next) return;
    yield next;
    if (next.problem !== undefined) return;
    if (clocks) events.push(clocks.eventsOf(state, next));
    state = next.state;
  }
}
