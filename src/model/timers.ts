/** What a protocol says of its timers. semantics/time/ has their meaning. */
import { memoize } from "./collections.js";
import { flattenStatements, variablesOf } from "./expressions.js";
import type { Instance } from "./instance.js";
import type { Action, Protocol, Variable } from "./protocol.js";

export const timersOf = memoize((protocol: Protocol): Variable[] => variablesOf(protocol).filter(({ timer }) => timer));

export const hasTimers = (protocol: Protocol): boolean => timersOf(protocol).length > 0;

/** Whether the action may start a timer, stop one or let one run out. */
export const setsTimers = memoize(({ body }: Action): boolean =>
  flattenStatements(body).some((each) => each.kind === "assign" && each.variable.timer),
);

/** Every duration that some rule starts the timer for, each once. */
export function durationsOf(instance: Instance, timer: Variable): number[] {
  const statements = instance.protocol.actions.flatMap(({ body }) => flattenStatements(body));
  const durations = statements.flatMap((each) =>
    each.kind === "assign" && each.variable === timer && each.duration ? [instance.constant(each.duration)] : [],
  );
  return [...new Set(durations)];
}

/** The actions that let a timer run out and do nothing else, for the timers that have no other way to run out. */
export const silentExpiries = memoize(({ actions }: Protocol): ReadonlyMap<Variable, Action> => {
  const expiries = actions.flatMap((action) => (action.expires ? [[action.expires.variable, action] as const] : []));
  return new Map(
    expiries.filter(
      ([timer, action]) =>
        flattenStatements(action.body).filter(({ kind }) => kind !== "if").length === 1 &&
        expiries.every(([other, each]) => other !== timer || each === action),
    ),
  );
});

/** For an export, and for the warning that goes with it. */
export const TIME_IGNORED =
  "time is ignored, so any timer may run out at any moment: a violation may be one that time rules out";
