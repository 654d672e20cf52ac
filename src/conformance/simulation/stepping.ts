/** A protocol that a program steps through, in plain data. */
import { InputError, printable } from "../../model/errors.js";
import type { Instance, Parameters } from "../../model/instance.js";
import { RANGE_PROPERTY } from "../../model/protocol.js";
import { plain, type State, type Step, type TraceMessage, type Value } from "../../model/trace.js";
import { describeState, describeStep, describeVariables } from "../../semantics/describe.js";
import { holds, initialStates, stepsFrom } from "../../semantics/interpreter.js";
import { takeSaved } from "../../semantics/replay.js";
import { Timeline } from "../../semantics/time/timeline.js";

export interface ModelState {
  /** By the name that a property would use, such as "Node[2].term". */
  readonly variables: Readonly<Record<string, Value>>;
  /** One entry for each copy. */
  readonly messages: readonly TraceMessage[];
  /** The invariants that are false here. */
  readonly broken: readonly string[];
}

export interface Model {
  readonly name: string;
  readonly parameters: Parameters;
  /** There is one, unless a variable is declared `= any`. */
  initialStates(): Iterable<ModelState>;
  enabledSteps(state: ModelState): Step[];
  /** The state after a step, which may come from `enabledSteps` or from a trace. Throws `InputError` if it is not enabled. */
  take(state: ModelState, step: Pick<Step, "action" | "arguments"> & Partial<Pick<Step, "choices">>): ModelState;
}

interface Inside {
  state: State;
  timeline: Timeline | undefined;
  steps: number;
  hasOverflowed: boolean;
}

export function modelOf(instance: Instance): Model {
  const insides = new WeakMap<ModelState, Inside>();
  const wrap = (inside: Inside): ModelState => {
    const { state, hasOverflowed } = inside;
    const broken = hasOverflowed
      ? [RANGE_PROPERTY]
      : instance.protocol.invariants.flatMap((each) => (holds(instance, each, state) ? [] : [each.name]));
    const wrapped = plain({
      variables: describeVariables(instance, state),
      messages: describeState(instance, state).messages,
      broken,
    });
    insides.set(wrapped, inside);
    return wrapped;
  };
  const unwrap = (wrapped: ModelState): Inside => {
    const inside = insides.get(wrapped);
    if (!inside) throw new InputError("a state must be one that this model's initialStates or take gave");
    return inside;
  };
  return {
    name: instance.protocol.name,
    parameters: instance.parameters,
    *initialStates() {
      for (const state of initialStates(instance))
        yield wrap({ state, timeline: Timeline.of(instance), steps: 0, hasOverflowed: false });
    },
    enabledSteps(wrapped) {
      const { state, timeline, steps, hasOverflowed } = unwrap(wrapped);
      const possible = hasOverflowed ? [] : [...stepsFrom(instance, state)];
      const onTime = possible.filter(({ move }) => timeline?.allows(move) ?? true);
      return plain(onTime.map((next) => describeStep(instance, state, next, steps + 1)));
    },
    take(wrapped, step) {
      const { state, timeline, steps, hasOverflowed } = unwrap(wrapped);
      const next = hasOverflowed
        ? "the execution has ended in an overflow"
        : takeSaved(instance, state, { choices: {}, ...step }, true);
      const obstacle = typeof next === "string" ? next : timeline?.obstacleTo(next.move);
      if (typeof next === "string" || obstacle)
        throw new InputError(printable(`${step.action} is not enabled: ${obstacle}`));
      return wrap({
        state: next.state,
        timeline: timeline?.afterStep(state, next),
        steps: steps + 1,
        hasOverflowed: next.problem !== undefined,
      });
    },
  };
}
