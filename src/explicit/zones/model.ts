/** The protocol that a search over zones runs: the user's, after the transforms that are sound with time. */
import { onlyHindering } from "../../analysis/hindrances.js";
import { goalsOf } from "../../analysis/monotonicity.js";
import { LimitError } from "../../model/errors.js";
import { messagesOf } from "../../model/expressions.js";
import { Instance } from "../../model/instance.js";
import type { Message, Property, Variable } from "../../model/protocol.js";
import { silentExpiries } from "../../model/timers.js";
import { grouped } from "../../model/wording.js";
import { clocksOf } from "../../semantics/time/clocks.js";
import type { GrowOnly } from "../../transforms/grow-only.js";
import { grownFrom, type KeptChannels } from "../../transforms/message-sets.js";
import { type TimerMarks, withTimerMarks } from "../../transforms/timer-marks.js";

/** A zone has an entry for each pair of them. */
const MOST_CLOCKS = 400;

export interface TimedModel {
  /** As the user wrote it. */
  readonly original: Instance;
  readonly invariants: readonly Property[];
  /** Only for a reduced search. It rewrites `original`. */
  readonly grown: GrowOnly | undefined;
  /** The instance of `grown`, or else `original`. */
  readonly plain: Instance;
  /** It rewrites `plain`. */
  readonly marked: TimerMarks;
  /** The instance of `marked`. */
  readonly instance: Instance;
  /** The monotone channels from which nothing is ever taken. */
  readonly sets: readonly Message[];
  /** The timers without a handler whose running only ever holds steps back. Each runs out as soon as it can. */
  readonly hindering: ReadonlySet<Variable>;
}

/** With `kept`, the model is reduced, and every other channel becomes a grow-only set if it can. */
export function timedModel(original: Instance, invariants: readonly Property[], kept?: KeptChannels): TimedModel {
  const { parameters } = original;
  const clocks = clocksOf(original);
  if (clocks.count > MOST_CLOCKS)
    throw new LimitError(
      `explore cannot keep time for ${grouped(clocks.count)} timers, and the limit is ${MOST_CLOCKS}: use smaller parameters`,
    );
  const grown = kept && grownFrom(original, invariants, kept);
  const plain = grown ? new Instance(grown.protocol, parameters) : original;
  const marked = withTimerMarks(plain);
  const sets = grown ? messagesOf(grown.protocol).filter((each) => !grown.obstacles.has(each)) : [];
  const silent = silentExpiries(plain.protocol);
  const readers = plain.protocol.actions.filter(({ expires }) => !expires || !silent.has(expires.variable));
  const hindering = onlyHindering(grown ? silent.keys() : [], readers, goalsOf(plain.protocol, invariants));
  return {
    original,
    invariants,
    grown,
    plain,
    marked,
    instance: new Instance(marked.protocol, parameters),
    sets,
    hindering,
  };
}
