/**
 * Finds channels that grow without bound, by running the steps that fill them. Reading the rules would not do: whether
 * one can fire for ever depends on its guards, on the other rules and on the parameters.
 */

import { LimitError } from "../model/errors.js";
import { variablesOf } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Action, Message } from "../model/protocol.js";
import { seededRandom } from "../model/random.js";
import type { State } from "../model/trace.js";
import { duplicatorOf } from "./copies.js";
import { applyMove, sameState, type Transition } from "./interpreter.js";
import { randomExecution, randomStart } from "./random-execution.js";
import { Timeline } from "./time/timeline.js";

const [EXECUTIONS, STEPS] = [12, 80];
const LONGEST_LOOP = 10;
/** A guard such as `copies(m) < 3` ends a loop that looked endless. Nobody can search with a bound as high as this. */
const REPEATS = 40;

interface Moment {
  state: State;
  timeline: Timeline | undefined;
}

interface Taken {
  before: Moment;
  step: Transition;
}

const sizeOf = (state: State, { id }: Message): number => state[id].reduce((total, copies) => total + copies, 0);

/** Takes the step again. If the network may, it first copies the message that the step consumes. */
function retake(instance: Instance, { state, timeline }: Moment, { move, received }: Transition): Moment | undefined {
  const copying = received && duplicatorOf(instance, received.message);
  const copied =
    copying && received && applyMove(instance, state, { action: copying, args: received.keys, choices: new Map() });
  const next = applyMove(instance, copied?.state ?? state, move);
  if (!next || next.problem !== undefined || timeline?.allows(move) === false) return undefined;
  return { state: next.state, timeline: timeline?.afterStep(state, next) };
}

/** Whether the steps can be repeated, and each time leave the variables as they were and the channel fuller. */
function fills(instance: Instance, loop: readonly Taken[], channel: Message): boolean {
  const variablesIn = (state: State): State => variablesOf(instance.protocol).map(({ id }) => state[id]);
  const goRound = (from: Moment): Moment | undefined =>
    loop.reduce<Moment | undefined>((now, { step }) => now && retake(instance, now, step), from);
  // The first time round may change a variable for good, as when a vote is cast and then only confirmed.
  let now = goRound(loop[0].before);
  for (let repeat = 0; now && repeat < REPEATS; repeat++) {
    const next = goRound(now);
    if (!next || sizeOf(next.state, channel) <= sizeOf(now.state, channel)) return false;
    if (!sameState(variablesIn(next.state), variablesIn(now.state))) return false;
    now = next;
  }
  return now !== undefined;
}

/** What may repeat the last step: itself alone, the steps since it was last taken, or the messages that led to it. */
function loopsEnding(taken: readonly Taken[]): Taken[][] {
  const [latest, recent] = [taken[taken.length - 1], taken.slice(-1 - LONGEST_LOOP, -1)];
  const { action, args } = latest.step.move;
  const last = recent.findLastIndex(({ step: { move } }) => move.action === action && `${move.args}` === `${args}`);
  const causes = [latest];
  for (const earlier of recent.toReversed())
    if (earlier.step.sent.some(({ message }) => message === causes[0].step.received?.message)) causes.unshift(earlier);
  return [[latest], ...(last < 0 ? [] : [recent.slice(last)]), ...(causes.length > 1 ? [causes] : [])];
}

/** For each of the channels that some random executions show to grow, a rule that fills it. It may miss a rare loop. */
export function growingChannels(
  instance: Instance,
  channels: readonly Message[],
  maxMilliseconds = Infinity,
): Map<Message, Action> {
  const found = new Map<Message, Action>();
  const [random, end] = [seededRandom(1), performance.now() + maxMilliseconds];
  const isDone = (): boolean => found.size === channels.length || performance.now() > end;
  const follow = (start: State): void => {
    const taken: Taken[] = [];
    let [now, steps] = [{ state: start, timeline: Timeline.of(instance) }, 0];
    for (const step of randomExecution(instance, start, random)) {
      const { action } = step.move;
      if (!action.fault) {
        taken.push({ before: now, step });
        for (const channel of channels) {
          if (found.has(channel) || !step.sent.some(({ message }) => message === channel)) continue;
          if (loopsEnding(taken).some((loop) => fills(instance, loop, channel))) found.set(channel, action);
        }
      }
      now = { state: step.state, timeline: now.timeline?.afterStep(now.state, step) };
      if (++steps === STEPS || isDone()) return;
    }
  };
  try {
    for (let run = 0; run < EXECUTIONS && !isDone(); run++) follow(randomStart(instance, random));
  } catch (error) {
    // The search meets the same limit, and explains it.
    if (!(error instanceof LimitError)) throw error;
  }
  return found;
}
