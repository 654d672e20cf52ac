/** Stored states are representatives, so a path of them is walked again to find steps that really follow one another. */

import { formulasOf, subexpressions, tableOf } from "../model/expressions.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Action, Expr } from "../model/protocol.js";
import type { Path, State } from "../model/trace.js";
import type { Envelope } from "../semantics/channels.js";
import { ReplayError } from "../semantics/counterexample.js";
import { sameState, type Transition, transitions } from "../semantics/interpreter.js";
import type { System } from "./system.js";

const ignore = (): void => undefined;
const identity = ({ message, keys }: Envelope): string => `${message.id}:${keys}`;

/** Leaves out the eager sends whose messages nothing went on to see, which are most of them. */
function withoutIdleSends(
  { blueprint: { staging, invariants } }: System,
  run: readonly Transition[],
  premises: readonly Expr[],
): Transition[] {
  const watched = new Set(subexpressions(formulasOf(invariants), premises).map(tableOf));
  const needed = new Set<string>();
  return run
    .toReversed()
    .filter(({ move, sent, seen, received, problem }) => {
      const isIdle =
        staging?.eager.includes(move.action) &&
        !problem &&
        !sent.some((each) => watched.has(each.message) || needed.has(identity(each)));
      if (!isIdle) for (const envelope of received ? [received, ...seen] : seen) needed.add(identity(envelope));
      return !isIdle;
    })
    .reverse();
}

/** The interpreter's step from `state` to `target`, or with no target one that leaves a range. */
export function transitionTo(
  instance: Instance,
  state: State,
  action: GroundAction | undefined,
  target?: State,
): Transition {
  for (const next of action ? transitions(instance, state, action) : [])
    if (target ? !next.problem && sameState(next.state, target) : next.problem) return next;
  throw new ReplayError("a step of the explicit engine's trace is not a step of the protocol");
}

/** `original` is the instance as the user knows it. With `endsInRangeError`, a step that leaves a range follows the path. Sends that the `premises` see are kept. */
export function retrace(
  system: System,
  original: Instance,
  path: Int32Array[],
  endsInRangeError: boolean,
  premises: readonly Expr[] = [],
): Path {
  const { machine, layout, eager } = system;
  const { instance } = layout;
  const leadsTo = (packed: Int32Array, slot: number, wanted: Int32Array): boolean => {
    const image = packed.slice();
    eager?.close(image, slot);
    system.represent(image);
    return image.every((word, at) => word === wanted[at]);
  };
  for (const _ of system.starts.all()) if (leadsTo(machine.current, -1, path[0])) break;
  const start = layout.decode(machine.current);
  const run: Transition[] = [];
  const take = (action: GroundAction | undefined, after?: Int32Array): void => {
    if (!run.at(-1)?.problem)
      run.push(transitionTo(instance, run.at(-1)?.state ?? start, action, after && layout.decode(after)));
  };
  eager?.close(machine.current, -1, take);
  for (const wanted of path.slice(1)) {
    let step: { slot: number; action: GroundAction; packed: Int32Array } | undefined;
    const successor = (slot: number): void => {
      if (!step && leadsTo(machine.next, slot, wanted))
        step = { slot, action: machine.groundAction(slot), packed: machine.next.slice() };
    };
    machine.expand({ successor, rangeError: ignore, overflow: ignore });
    take(step?.action, step?.packed);
    machine.current.set(step?.packed ?? []);
    eager?.close(machine.current, step?.slot ?? -1, take);
  }
  if (endsInRangeError) {
    const failing: GroundAction[] = [];
    machine.expand({
      successor: ignore,
      rangeError: (slot) => failing.push(machine.groundAction(slot)),
      overflow: ignore,
    });
    take(failing[0]);
  }
  const { actions, tables } = original.protocol;
  const moves = withoutIdleSends(system, run, premises).map(({ move }) => ({
    ...move,
    action: actions.find(({ name }) => name === move.action.name) as Action,
  }));
  return { start: start.slice(0, tables.length), moves };
}
