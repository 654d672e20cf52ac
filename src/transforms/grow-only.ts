/**
 * Turns channels into sets that only grow: a message that was sent can be received at any time, and any number of times.
 *
 * For a monotone message that loses no violation. It adds none either if the network may duplicate the message, and
 * otherwise a trace may turn out to need a copy that is not there.
 */

import { effectsOf, readsOf } from "../analysis/effects/rules.js";
import { goalsOf, nonMonotoneMessages } from "../analysis/monotonicity.js";
import type { Obstacle } from "../analysis/obstacle.js";
import { memoize } from "../model/collections.js";
import { messagesOf } from "../model/expressions.js";
import { struckMessage } from "../model/faults.js";
import { mapBlocks } from "../model/ghosts.js";
import type { Instance } from "../model/instance.js";
import type { Action, Diagnostic, Message, Property, Statement } from "../model/protocol.js";
import { rewriting, type Transform } from "./transform.js";

export interface GrowOnly extends Transform {
  /** The channels that were changed. */
  readonly channels: ReadonlySet<Message>;
  /** For each channel that cannot be such a set, why not. */
  readonly obstacles: ReadonlyMap<Message, Obstacle>;
}

function countedCopies({ protocol }: Instance, goals: readonly Property[]): Map<Message, Diagnostic> {
  const readers = [
    ...protocol.actions.map((action) => ({ name: action.name, effects: effectsOf(action) })),
    ...goals.map((goal) => ({ name: goal.name, effects: readsOf(goal) })),
  ];
  return new Map(
    readers.flatMap(({ name, effects }) =>
      effects.flatMap(({ enclosing, place }) => {
        const read = enclosing.at(-1);
        return read?.kind === "copies" ? [[read.message, { problem: `has its copies counted by ${name}`, place }]] : [];
      }),
    ),
  );
}

/**
 * The channels that are not monotone once all others but the `kept` are sets. A handler of a set takes nothing, so where
 * its one `if` is false it changes nothing, and the condition counts as a guard.
 */
export function nonMonotoneAsSets(
  instance: Instance,
  goals: readonly Property[],
  kept: Iterable<Message> = [],
): Map<Message, Diagnostic> {
  const { protocol } = instance;
  const consumed = new Set([...kept, ...countedCopies(instance, goals).keys()]);
  for (;;) {
    const actions = protocol.actions.map((action) =>
      action.receives?.consumes && !consumed.has(action.receives.message) ? withoutTaking(action) : action,
    );
    const found = nonMonotoneMessages({ ...protocol, actions }, goals, { instance, skipsIdle: true });
    if ([...found.keys()].every((message) => consumed.has(message))) return found;
    for (const message of found.keys()) consumed.add(message);
  }
}

const withoutTaking = memoize(
  (action: Action): Action => ({ ...action, receives: action.receives && { ...action.receives, consumes: false } }),
);

/** `kept` are to stay as they are, for the reason given. */
export function growOnly(
  instance: Instance,
  invariants: readonly Property[],
  kept: ReadonlyMap<Message, string>,
): GrowOnly {
  const { protocol } = instance;
  const goals = goalsOf(protocol, invariants);
  const reasons: [Message, Diagnostic][] = [
    ...Array.from(kept, ([message, problem]): [Message, Diagnostic] => [message, { problem, place: message.place }]),
    ...countedCopies(instance, goals),
    ...nonMonotoneAsSets(instance, goals, kept.keys()),
  ];
  const obstacles = new Map(
    reasons.map(([message, { problem, place }]): [Message, Obstacle] => [
      message,
      { reduction: "grow-only channels", problem: `${message.name} ${problem}`, place },
    ]),
  );
  const taken = new Set(protocol.actions.map(({ receives }) => receives?.consumes && receives.message));
  const channels = new Set(
    messagesOf(protocol).filter((each) => !obstacles.has(each) && (taken.has(each) || protocol.counted.has(each))),
  );
  const unlimited = (block: readonly Statement[]): Statement[] =>
    block.map((each) =>
      each.kind === "send" && channels.has(each.message) ? { ...each, limit: undefined } : mapBlocks(each, unlimited),
    );
  const rewritten = rewriting(protocol, (action): Action | undefined => {
    const { receives, body } = action;
    const isRead = receives && channels.has(receives.message);
    const struck = struckMessage(action, "duplicate", "lose");
    if (struck && channels.has(struck)) return undefined;
    return { ...action, receives: isRead ? { ...receives, consumes: false } : receives, body: unlimited(body) };
  });
  const stillCounted = new Set([...protocol.counted].filter((message) => !channels.has(message)));
  return {
    ...rewritten,
    protocol: { ...rewritten.protocol, counted: stillCounted },
    channels,
    obstacles,
  };
}
