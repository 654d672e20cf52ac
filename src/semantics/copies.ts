/** Replays a run with grow-only channels on the model as it is written, where each receipt takes a copy. */

import { readsAfterTaking } from "../model/copies.js";
import { subexpressions, tableOf, variablesOf } from "../model/expressions.js";
import { struckMessage } from "../model/faults.js";
import type { Instance } from "../model/instance.js";
import type { Action, Expr, Message } from "../model/protocol.js";
import type { Move, State } from "../model/trace.js";
import type { GrowOnly } from "../transforms/grow-only.js";
import { copiesOf, type Envelope, envelopeKey } from "./channels.js";
import { type Execution, lastStateOf } from "./execution.js";
import { applyMove, type Transition } from "./interpreter.js";

export interface Replayed {
  readonly execution: Execution;
  /** If it stops short: the channels that the next step reads. */
  readonly lacking?: readonly Message[];
}

export const duplicatorOf = ({ protocol }: Instance, message: Message): Action | undefined =>
  protocol.actions.find((action) => struckMessage(action, "duplicate") === message);

/** A further copy comes from the network if it may duplicate, and otherwise from repeating a step that only sends. The formulas are to keep their values. */
export function withCopies(
  instance: Instance,
  grown: GrowOnly,
  start: State,
  run: readonly Transition[],
  formulas: readonly Expr[],
): Replayed {
  const watched = new Set(subexpressions(formulas).map(tableOf));
  const variables = variablesOf(instance.protocol);
  const steps = run.map((step, at) => {
    const before = run[at - 1]?.state ?? start;
    const move: Move = { ...step.move, action: grown.origins.get(step.move.action) as Action };
    const taken =
      step.received && grown.channels.has(step.received.message) && move.action.receives?.consumes
        ? step.received
        : undefined;
    const isRepeatable = variables.every(({ id }) => before[id].every((value, cell) => value === step.state[id][cell]));
    return { ...step, move, taken, isRepeatable, times: 1 };
  });
  const demand = new Map<string, number>();
  const demandFor = (envelope: Envelope): number => demand.get(envelopeKey(envelope)) ?? 0;
  for (const step of steps.toReversed()) {
    const { sent, taken, isRepeatable } = step;
    const single = sent.filter(({ message }) => !duplicatorOf(instance, message));
    if (isRepeatable) step.times = Math.max(1, ...single.map(demandFor));
    for (const each of sent) demand.set(envelopeKey(each), Math.max(0, demandFor(each) - step.times));
    if (taken) demand.set(envelopeKey(taken), demandFor(taken) + step.times);
  }

  const execution: Execution = { start, run: [] };
  const attempt = (move: Move): boolean => {
    const next = applyMove(instance, lastStateOf(execution), move);
    return next !== undefined && execution.run.push(next) > 0;
  };
  const copies = (envelope: Envelope): number => copiesOf(instance, lastStateOf(execution), envelope);
  for (const [at, { move, taken, seen, isRepeatable, times }] of steps.entries()) {
    const isSame = (other: Envelope): boolean => taken !== undefined && envelopeKey(other) === envelopeKey(taken);
    const isNeededAgain =
      times > 1 ||
      watched.has(taken?.message) ||
      readsAfterTaking(move.action).length > 0 ||
      steps.slice(at + 1).some((later) => later.seen.some(isSame));
    const duplicator = taken && isNeededAgain && duplicatorOf(instance, taken.message);
    const sender = steps.slice(0, at).findLast((earlier) => earlier.isRepeatable && earlier.sent.some(isSame));
    for (let time = 0; time < times; time++) {
      if (taken && sender && copies(taken) === 0) attempt(sender.move);
      if (duplicator && copies(taken) === 1) attempt({ action: duplicator, args: taken.keys, choices: new Map() });
      // A forger holds back while a copy is waiting, which is as good.
      if (!attempt(move) && time === 0 && !(isRepeatable && move.action.fault))
        return { execution, lacking: seen.map(({ message }) => message) };
    }
  }
  return { execution };
}
