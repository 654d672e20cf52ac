/** A trace as lanes and arrows, for any kind of sequence diagram. */
import { type Counterexample, type Step, showAddressed, type Trace, type TraceMessage } from "../model/trace.js";

/** A trace, with what it breaks if it breaks anything. */
export type Drawable = Trace & Partial<Counterexample>;

export interface Arrow {
  message: TraceMessage;
  /** Positions in the trace. */
  sentAt: number;
  seenAt: number;
}

export interface Sequence {
  trace: Step[];
  /** The processes that act, grouped by role. */
  lanes: string[];
  arrows: Arrow[];
  /** The step after which the property is false, or its goal is not met. */
  decisive: Set<number>;
}

export function sequenceOf({ trace, witness, stuckAfter }: Drawable): Sequence {
  const actors = [...new Set(trace.map(({ actor }) => actor))].map((actor) => actor.split(" "));
  const roles = [...new Set(actors.map(([role]) => role))];
  const lanes = actors
    .sort((a, b) => roles.indexOf(a[0]) - roles.indexOf(b[0]) || Number(a[1]) - Number(b[1]))
    .map((parts) => parts.join(" "));

  const sends = new Map<string, number[]>();
  const arrows: Arrow[] = [];
  for (const [seenAt, { received, counted, sent, dropped = [], fault }] of trace.entries()) {
    const copies = (message: TraceMessage): number[] => sends.get(showAddressed(message)) ?? [];
    if (received) {
      const queue = copies(received);
      arrows.push({ message: received, sentAt: queue.length > 1 ? (queue.shift() as number) : queue[0], seenAt });
    }
    for (const message of counted) arrows.push(...copies(message).map((sentAt) => ({ message, sentAt, seenAt })));
    // A connection loses its latest messages. One that no earlier step sent is this step's own.
    const own = dropped.filter((message) => {
      const sentAt = copies(message).pop();
      if (fault && sentAt !== undefined) arrows.push({ message, sentAt, seenAt });
      return sentAt === undefined;
    });
    for (const message of sent) sends.set(showAddressed(message), [...copies(message), seenAt]);
    for (const message of own) copies(message).pop();
  }

  const culprits = witness ? [(stuckAfter ?? trace.length) - 1] : [];
  const decisive = new Set(culprits.filter((at) => at >= 0));
  return { trace, lanes, arrows: arrows.filter(({ sentAt }) => sentAt !== undefined), decisive };
}
