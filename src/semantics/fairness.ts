/** The meaning of fairness. Written for clarity: the explicit engine's is tested against it. */

import type { ForcedRule } from "../analysis/fairness.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Action } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { enabledActions, sameState, transitions } from "./interpreter.js";

export const stepKey = ({ action, args }: GroundAction): string => `${action.name}(${args})`;

/** A step that can leave the state as it is may be taken for ever without anything happening. */
export function mustChange(instance: Instance, state: State, ground: GroundAction): boolean {
  const outcomes = [...transitions(instance, state, ground)].filter(({ problem }) => !problem);
  return outcomes.length > 0 && !outcomes.some((next) => sameState(next.state, state));
}

/** Whether another form of a step can lead where the step itself cannot. */
function strays(instance: Instance, state: State, ground: GroundAction, form: Action): boolean {
  const [own, other] = [ground.action, form].map((action) =>
    [...transitions(instance, state, { ...ground, action })].filter(({ problem }) => !problem),
  );
  return other.some((next) => !own.some((each) => sameState(each.state, next.state)));
}

/** The steps that a fair execution cannot put off for ever while they stay due. */
export const dueSteps = (instance: Instance, state: State, rules: readonly ForcedRule[]): GroundAction[] =>
  rules.flatMap(({ action, heard, mustAgree }) =>
    enabledActions(instance, state, action).filter(
      (ground) =>
        mustChange(instance, state, ground) &&
        (!heard || mustChange(instance, state, { ...ground, action: heard })) &&
        !(heard && mustAgree && strays(instance, state, ground, heard)),
    ),
  );

/** The steps that are due in all the states, and not among those taken. With none, going round them for ever is fair. */
export function starvedSteps(due: readonly (readonly string[])[], taken: readonly string[]): string[] {
  return due[0].filter((step) => due.every((others) => others.includes(step)) && !taken.includes(step));
}
