/** Explains why nothing more happens: for each live process, the rule that comes closest to firing. */
import { influenceOn } from "../analysis/influence.js";
import { failuresOf, presence, sortType } from "../model/expressions.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Action, ProgressProperty, Role, Sort } from "../model/protocol.js";
import { type Stall, type State, showBindings } from "../model/trace.js";
import { each } from "./bindings.js";
import { describeBindings, processName } from "./describe.js";
import { isDue, mustChange } from "./fairness.js";
import { solutions, type Transition } from "./interpreter.js";
import { nearest, type Obstacle, obstacleTo } from "./obstacles.js";

interface Process {
  role: Role;
  /** Empty in a role of one. */
  member: number[];
}

type Candidate = Obstacle & { ground: GroundAction };

const MOST_ARGUMENTS = 512;
/** Further than any rule that could change something. */
const IDLE = 1000;

/** The values worth trying for the arguments that are not given: all of them if there are few, and else those of the messages in the channel. */
export function groundsOf(
  instance: Instance,
  state: State,
  action: Action,
  given: readonly (number | undefined)[],
): GroundAction[] {
  const rest = action.parameters.filter((_, at) => given[at] === undefined);
  const bindings = new Map(
    action.parameters.flatMap((local, at) => (given[at] === undefined ? [] : [[local, given[at]] as const])),
  );
  const rows = action.receives ? solutions({ instance, state }, rest, presence(action.receives), bindings) : [];
  if (rows.length === 0 && instance.combinationCount(rest) <= MOST_ARGUMENTS)
    for (const inner of each(instance, rest, bindings)) rows.push(rest.map((local) => inner.get(local) as number));
  return rows.map((row) => ({
    action,
    args: action.parameters.map((local, at) => given[at] ?? row[rest.indexOf(local)]),
  }));
}

/** Why a step that can change the state is no way out. */
function excuseFor(instance: Instance, state: State, ground: GroundAction, kind: Stall["kind"]): string {
  if (kind === "recoverable") return "it can fire, but leads no nearer";
  if (ground.action.isOptional) return "it is optional";
  return isDue(instance, state, ground)
    ? "it can fire here, but not all the way round the loop"
    : "it needs a message from a crashed or Byzantine sender, which may never arrive";
}

function candidatesOf(instance: Instance, state: State, { role, member }: Process, kind: Stall["kind"]): Candidate[] {
  const rules = instance.protocol.actions.filter((action) => action.role === role && !action.fault);
  return rules.flatMap((action) =>
    groundsOf(instance, state, action, member).map((ground): Candidate => {
      const obstacle = obstacleTo(instance, state, ground);
      if (obstacle) return { ...obstacle, ground };
      if (!mustChange(instance, state, ground))
        return { text: "it can fire, but need change nothing", distance: IDLE, ground };
      return { text: excuseFor(instance, state, ground, kind), distance: 0, ground };
    }),
  );
}

export function titleOf({ action, args }: GroundAction): string {
  const given = action.parameters.flatMap((local, at) => (local === action.self ? [] : [[local, args[at]] as const]));
  return action.rule + (given.length > 0 ? `(${showBindings(describeBindings(given))})` : "");
}

/**
 * A sort with another element of which the goal might be met. Its end must be all that holds up, in each of the states,
 * a rule that bears on the goal. For `eventually`, an optional rule is no help: it need not fire if it can.
 */
function exhaustedSort(
  instance: Instance,
  { kind, goal }: ProgressProperty,
  live: readonly Process[],
  [state, ...others]: readonly State[],
): Sort | undefined {
  const { rules } = influenceOn(instance.protocol, [goal]);
  return live
    .flatMap((process) => candidatesOf(instance, state, process, kind))
    .find(
      ({ exhausted, ground }) =>
        exhausted &&
        rules.has(ground.action) &&
        (kind === "recoverable" || !ground.action.isOptional) &&
        others.every((other) => {
          const obstacle = obstacleTo(instance, other, ground);
          return !obstacle || obstacle.exhausted;
        }),
    )?.exhausted;
}

/** `stuck` is the first state from which the goal is out of reach, and `last` the one in which the trace ends. */
export function describeStall(
  instance: Instance,
  property: ProgressProperty,
  [stuck, last]: State[],
  loop: readonly Transition[],
): Stall {
  const { protocol } = instance;
  const { kind } = property;
  const processes = protocol.roles.flatMap((role): Process[] =>
    (role.sort ? instance.domain(sortType(role.sort)).map((member) => [member]) : [[]]).map((member) => ({
      role,
      member,
    })),
  );
  const marksOf = ({ role, member }: Process): unknown[] =>
    failuresOf(protocol, role).flatMap((mark) => (last[mark.id][instance.cellOf(mark, member)] ? [mark.tracks] : []));
  const live = processes.filter((process) => marksOf(process).length === 0);
  const waiting = live.flatMap((process) => {
    const { role, member } = process;
    const repeated = loop.find(
      ({ move }) => !move.action.fault && move.action.role === role && member.every((own) => own === move.args[0]),
    );
    const closest = repeated
      ? { ground: repeated.move, text: "it fires in the loop" }
      : nearest(candidatesOf(instance, last, process, kind));
    return closest
      ? [{ process: processName(role, member[0]), rule: titleOf(closest.ground), reason: closest.text }]
      : [];
  });
  const ending = kind === "eventually" ? [last, ...loop.map(({ state }) => state)] : [stuck];
  const exhausted = exhaustedSort(instance, property, live, ending);
  return {
    kind,
    crashed: processes
      .filter((process) => marksOf(process).includes("crash"))
      .map(({ role, member }) => processName(role, member[0])),
    waiting,
    ...(exhausted && { exhausted: exhausted.name }),
  };
}
