/** The meaning of fairness. It uses nothing of `analysis/`, so that the explicit engine's can be tested against it. */
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { State } from "../model/trace.js";
import { missingParts } from "./arrivals.js";
import { type Envelope, withMessage, withoutMessage } from "./channels.js";
import { enabledActions, sameState, transitions } from "./interpreter.js";

/** A step that passes this many parts counts as due, so a doubtful trace is refused. The explicit engine tries fewer. */
const MOST_PARTS = 1 << 14;

export const stepKey = ({ action, args }: GroundAction): string => `${action.name}(${args})`;

/** Where a step leads if some messages have not arrived. They stay in their channels, and take up room there. */
function outcomesWithout(instance: Instance, state: State, ground: GroundAction, missing: Envelope[]): State[] {
  const seen = missing.reduceRight((now, envelope) => withoutMessage(instance, now, envelope), state);
  const restored = (next: State): State | undefined =>
    missing.reduce<State | undefined>((now, envelope) => now && withMessage(instance, now, envelope), next);
  return [...transitions(instance, seen, ground)].flatMap((next) => {
    const whole = !next.problem && restored(next.state);
    return whole ? [whole] : [];
  });
}

const isAmong = (states: readonly State[], state: State): boolean => states.some((each) => sameState(each, state));

/** A step that can leave the state as it is may be taken for ever without anything happening. */
const allChange = (outcomes: readonly State[], state: State): boolean =>
  outcomes.length > 0 && !isAmong(outcomes, state);

export const mustChange = (instance: Instance, state: State, ground: GroundAction): boolean =>
  allChange(outcomesWithout(instance, state, ground, []), state);

/**
 * Whether the step must change the state, whichever of the failed senders' messages arrive. For the wary, it must also
 * do nothing that it cannot do with them all.
 */
export function isDue(instance: Instance, state: State, ground: GroundAction, isWary = false): boolean {
  if (ground.action.fault || ground.action.isOptional) return false;
  const own = outcomesWithout(instance, state, ground, []);
  if (!allChange(own, state)) return false;
  let tried = 0;
  for (const missing of missingParts(instance, state, ground, isWary)) {
    if (++tried > MOST_PARTS) return !isWary;
    const outcomes = missing.length > 0 ? outcomesWithout(instance, state, ground, missing) : own;
    if (!allChange(outcomes, state) || (isWary && !outcomes.every((next) => isAmong(own, next)))) return false;
  }
  return true;
}

/** A step that is due in all the states, and not among those taken. With none, going round them for ever is fair. */
export function starvedStep(
  instance: Instance,
  states: readonly State[],
  taken: ReadonlySet<string>,
  isWary = false,
): GroundAction | undefined {
  return instance.protocol.actions
    .flatMap((action) => (action.fault ? [] : enabledActions(instance, states[0], action)))
    .find((ground) => !taken.has(stepKey(ground)) && states.every((state) => isDue(instance, state, ground, isWary)));
}
