/** Where a search over message sets starts, and what its moves come to in the model as it is written. */
import { formulasOf, subexpressions, tableOf } from "../model/expressions.js";
import type { Action, Message, Property } from "../model/protocol.js";
import type { Move, Path, State } from "../model/trace.js";
import type { MessageSets } from "../transforms/message-sets.js";
import { withCopies } from "./copies.js";
import { runOf } from "./counterexample.js";
import { lastStateOf } from "./execution.js";
import { withForgeries } from "./forgeries.js";
import { holds, initialStates, stepsFrom, type Transition } from "./interpreter.js";
import { withoutIdleSends } from "./needed-sends.js";

/** An initial state, after the faults that may as well come first. */
export interface Start {
  readonly initial: State;
  readonly moves: readonly Move[];
  readonly state: State;
}

/** Members turn in the order of their roles and their numbers, so that each set of them comes up once. */
function* corrupting(sets: MessageSets, start: Start): Generator<Start> {
  const { early, exhausted } = sets.faults;
  const rank = ({ action, args }: Move): number[] => [early.indexOf(action), args[0] ?? 0];
  const steps = [...stepsFrom(sets.plain, start.state, early)];
  if (!steps.some(({ move }) => exhausted.includes(move.action))) yield start;
  const [lastAction, lastMember] = start.moves.length > 0 ? rank(start.moves[start.moves.length - 1]) : [-1, 0];
  for (const { move, state } of steps) {
    const [action, member] = rank(move);
    if (action > lastAction || (action === lastAction && member > lastMember))
      yield* corrupting(sets, { ...start, moves: [...start.moves, move], state });
  }
}

export function* startsOf(sets: MessageSets): Generator<Start> {
  for (const initial of initialStates(sets.plain)) yield* corrupting(sets, { initial, moves: [], state: initial });
}

/** A move of `forging`'s protocol. One that only sends is left out of a trace if nothing sees its messages. */
export type PlannedMove = Move & { readonly onlySends: boolean };

/** What the last step is to show: a value out of range, or a property with this value. */
export type Aim = { kind: "range" } | { kind: "property"; property: Property; value: boolean };

export type AsWritten =
  | { kind: "real"; path: Path }
  /** It receives messages of these channels more often than they were sent. */
  | { kind: "channels"; channels: readonly Message[] };

export function asWritten(sets: MessageSets, start: Start, planned: readonly PlannedMove[], aim?: Aim): AsWritten {
  const { original, plain, grown, forging } = sets;
  const formulas = formulasOf(aim?.kind === "property" ? [aim.property] : []);
  const moves = planned.map(({ action, args, choices }) => ({
    action: forging.origins.get(action) as Action,
    args,
    choices,
  }));
  const optional = new Set<Transition>();
  const steps = withForgeries(plain, forging.forgers, start.state, moves).flatMap(({ forgeries, step }, at) => {
    for (const each of planned[at].onlySends ? [...forgeries, step] : forgeries) optional.add(each);
    return [...forgeries, step];
  });
  const run = [...runOf(plain, start.initial, start.moves), ...steps];
  const needed = withoutIdleSends(run, (step) => optional.has(step), formulas);

  const { execution, lacking } = withCopies(original, grown, start.initial, needed, formulas);
  const isShown =
    aim?.kind === "range"
      ? execution.run.at(-1)?.problem !== undefined
      : !aim || holds(original, aim.property, lastStateOf(execution)) === aim.value;
  if (!lacking && isShown)
    return { kind: "real", path: { start: start.initial, moves: execution.run.map(({ move }) => move) } };
  const suspects = lacking ?? subexpressions(formulas).map(tableOf);
  const channels = [...grown.channels].filter((each) => suspects.includes(each));
  return { kind: "channels", channels: channels.length > 0 ? channels : [...grown.channels] };
}
