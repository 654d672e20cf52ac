/** Replays moves that take forged messages for granted, with a step that forges each just before it is needed. */
import type { Instance } from "../model/instance.js";
import type { Action, Table } from "../model/protocol.js";
import type { Move, State } from "../model/trace.js";
import { copiesOf, envelopeKey } from "./channels.js";
import { applyOrThrow, runOf } from "./counterexample.js";
import { enabledActions, type Transition } from "./interpreter.js";

/** Every member that is to forge must be Byzantine in `start`. Gives each move's step, and the forgeries before it. */
export function withForgeries(
  instance: Instance,
  forgers: ReadonlyMap<Table, Action>,
  start: State,
  moves: readonly Move[],
): { forgeries: Transition[]; step: Transition }[] {
  const forgeable = new Map<string, Move>();
  const flooded = [...start];
  for (const action of forgers.values()) {
    const [send] = action.body;
    if (send.kind !== "send") continue;
    const { message } = send;
    const cells = enabledActions(instance, start, action).map(({ args }) => {
      const keys = send.keys.map(
        (key) => args[action.parameters.findIndex((each) => key.kind === "local" && key.local === each)],
      );
      forgeable.set(envelopeKey({ message, keys }), { action, args, choices: new Map() });
      return instance.cellFor(message, keys);
    });
    flooded[message.id] = new Int32Array(
      cells.reduce((length, cell) => Math.max(length, cell + 1), instance.fixedCells(message)),
    );
    for (const cell of cells) flooded[message.id][cell] = 1;
  }
  const rehearsal = forgers.size > 0 ? runOf(instance, flooded, moves) : [];
  let state = start;
  const take = (move: Move): Transition => {
    const step = applyOrThrow(instance, state, move);
    state = step.state;
    return step;
  };
  return moves.map((move, at) => {
    const forgeries = (rehearsal[at]?.seen ?? []).flatMap((envelope) => {
      const forgery = forgeable.get(envelopeKey(envelope));
      return forgery && copiesOf(instance, state, envelope) === 0 ? [take(forgery)] : [];
    });
    return { forgeries, step: take(move) };
  });
}
