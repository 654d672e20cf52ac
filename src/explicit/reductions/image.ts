/**
 * What the reductions claim, one execution at a time: which steps of the reduced search stand for it, and how the state
 * that they end in may differ from its own. The audit holds the search to this, so a new reduction must say its part here.
 */

import type { Dead } from "../../analysis/rounds/forgetting.js";
import { type RoundOrder, stageOfCase } from "../../analysis/rounds/order.js";
import { corruptionOf, hasMemberKey, qualifiedName } from "../../model/expressions.js";
import { isByzantineStep } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Message, Protocol, Table, Variable } from "../../model/protocol.js";
import type { Move, State } from "../../model/trace.js";
import { contentsOf, copiesOf } from "../../semantics/channels.js";
import { type Execution, statesOf } from "../../semantics/execution.js";
import { applyMove, sameState } from "../../semantics/interpreter.js";
import { unobservedCells } from "../../transforms/reductions/cell-table.js";
import { deadIn } from "../../transforms/reductions/dead-table.js";
import { eagerlySent } from "../../transforms/reductions/eager-sends.js";
import type { Reductions } from "../../transforms/reductions/reduction.js";
import type { Transform } from "../../transforms/transform.js";

export const atFirstStage = (state: State): State => [...state, Int32Array.of(0)];

/** `undefined` if the round order takes the step to be impossible. */
function stageOf(instance: Instance, order: RoundOrder, { action, args }: Move, before: State): number | undefined {
  const split = order.splits.find((each) => each.action === action);
  if (!split) return undefined;
  const { clock } = split;
  return stageOfCase(
    order,
    split,
    args,
    clock && before[clock.id][instance.cellOf(clock, action.self ? [args[0]] : [])],
  );
}

const isSameActor = (a: Move, b: Move): boolean =>
  a.action.role === b.action.role && (!a.action.self || a.args[0] === b.args[0]);

/** The execution's own early corruptions, and more for each role that has all that it is allowed. */
export function corruptionsOf(
  instance: Instance,
  { early, exhausted }: Pick<Reductions, "early" | "exhausted">,
  { run }: Execution,
): Move[] {
  return early.flatMap((action) => {
    // A transform may have rewritten the action.
    const own = run.flatMap(({ move }) => (move.action.name === action.name ? [{ ...move, action }] : []));
    if (!exhausted.includes(action)) return own;
    const others = instance
      .combinations(action.parameters)
      .map((args): Move => ({ action, args, choices: new Map() }))
      .filter((move) => !own.some((other) => isSameActor(move, other)));
    return [...own, ...others].slice(0, instance.constant(action.allowance as Expr));
  });
}

/**
 * Moves each step that the staged protocol refuses in front of the one before it, until it refuses none. The control graph
 * claims that such steps commute. Where they do not, this gives up, or its last state is not the execution's.
 */
function inControlOrder(staged: Instance, stages: number, start: State, unsorted: readonly Move[]): Move[] | string {
  const [moves, states] = [[...unsorted], [start]];
  for (let swaps = 0; states.length <= moves.length; ) {
    const at = states.length - 1;
    const next = applyMove(staged, states[at], moves[at]);
    if (next) states.push(next.state);
    else if (at === 0 || ++swaps > stages * moves.length ** 2)
      return `the reduced search has no place for this execution's ${moves[at].action.name}`;
    else {
      moves.splice(at - 1, 2, moves[at], moves[at - 1]);
      states.pop();
    }
  }
  return moves;
}

/** The moves of the staged protocol that stand for the execution, or why there are none. */
export function reducedMoves(
  [instance, staged]: [own: Instance, staged: Instance],
  reductions: Reductions,
  { origins }: Transform,
  execution: Execution,
): Move[] | string {
  const { ordinary, order, controlOrder } = reductions;
  const [moves, states] = [execution.run.map(({ move }) => move), statesOf(execution)];
  const corruptions = corruptionsOf(instance, reductions, execution);
  // Eager sends fire by themselves, and a member that is Byzantine from the start forges what it would have sent.
  const isKept = (move: Move): boolean =>
    ordinary.includes(move.action) &&
    (isByzantineStep(move.action) || !corruptions.some((corruption) => isSameActor(move, corruption)));
  // With more messages, a step that changed nothing may change something.
  const kept = moves.flatMap((move, at) =>
    isKept(move) && !sameState(states[at], states[at + 1])
      ? [{ move, stage: order ? stageOf(instance, order, move, states[at]) : 0 }]
      : [],
  );
  const unforeseen = kept.find(({ stage }) => stage === undefined);
  if (unforeseen) return `the round order takes this execution's ${unforeseen.move.action.name} to be impossible`;
  const sorted = kept.sort((a, b) => Number(a.stage) - Number(b.stage)).map(({ move }) => move);
  const actions = new Map(Array.from(origins, ([changed, origin]) => [origin, changed]));
  const all = [...corruptions, ...sorted].map((move) => ({ ...move, action: actions.get(move.action) as Action }));
  return controlOrder ? inControlOrder(staged, controlOrder.stages, atFirstStage(execution.start), all) : all;
}

type StateOf = [instance: Instance, state: State];

function isForgotten(dead: Dead | undefined, [instance, state]: StateOf, table: Table, keys: number[]): boolean {
  const member = table.kind === "variable" && hasMemberKey(table) ? [keys[0]] : [];
  return Boolean(
    dead?.cells.some((part) => part.table === table && (part.rounds?.includes(keys[part.key]) ?? true)) ||
      dead?.stale.some(
        ({ variable, clock, rounds }) =>
          variable === table && rounds.includes(state[clock.id][instance.cellOf(clock, member)]),
      ),
  );
}

/** Forgetting may have cleared a control in the reduced state, so the table is asked about both. */
function isDeadVariable(
  { deadTables }: Reductions,
  states: StateOf[],
  stage: number,
  variable: Variable,
  keys: number[],
): boolean {
  return deadTables.some(
    (table) =>
      (!hasMemberKey(variable) || keys[0] === table.member) &&
      states.some(([instance, state]) => deadIn(instance, table, state, stage).includes(variable)),
  );
}

/** Whether the cell is one that early corruption or late crashes leave at another value. */
function isSkipped(
  { early, ordinary }: Reductions,
  [instance, state]: StateOf,
  variable: Variable,
  keys: number[],
): boolean {
  const { role, tracks } = variable;
  if (tracks === "crash" && !ordinary.some((action) => action.fault === "crash" && action.role === role)) return true;
  if (!role || !early.some((action) => action.role === role)) return false;
  const flag = corruptionOf(instance.protocol, role) as Variable;
  return tracks === "restart" || state[flag.id][instance.cellOf(flag, role.sort ? [keys[0]] : [])] === 1;
}

/** Whether the reduced search may hold more of these messages: it sends them early, or leaves out a step that takes one. */
function isPadded(reductions: Reductions, { actions }: Protocol, message: Message): boolean {
  const { early, ordinary } = reductions;
  const mayBeLeftOut = (action: Action): boolean =>
    !ordinary.includes(action) || (!isByzantineStep(action) && early.some(({ role }) => role === action.role));
  return (
    eagerlySent(reductions).includes(message) ||
    actions.some((each) => each.receives?.message === message && mayBeLeftOut(each))
  );
}

/** Names a way in which the reduced state differs from the real one, and that no reduction accounts for. */
export function differenceFrom(reductions: Reductions, real: StateOf, reduced: StateOf): string | undefined {
  const [[instance, state], [, image]] = [real, reduced];
  const [stage] = image[image.length - 1];
  const dead: Dead | undefined = reductions.dead[stage];
  const unobserved = reductions.deadCells ? unobservedCells(reductions.deadCells, state, image, stage) : [];
  for (const table of instance.protocol.tables) {
    const isLive = (keys: number[]): boolean => !isForgotten(dead, real, table, keys);
    if (table.kind === "variable") {
      const differs = state[table.id].some((value, cell) => {
        const keys = value === image[table.id][cell] ? undefined : instance.keysOf(table, cell);
        return (
          keys &&
          isLive(keys) &&
          !unobserved.some(({ variable, index }) => variable === table && index === cell) &&
          !isSkipped(reductions, reduced, table, keys) &&
          !isDeadVariable(reductions, [real, reduced], stage, table, keys)
        );
      });
      if (differs) return `another value of ${qualifiedName(table)}`;
      continue;
    }
    // Only the steps that ask for a tally can tell whether it was kept.
    if (reductions.dead.some(({ tallied }) => tallied.some(({ message }) => message === table))) continue;
    const mayHaveMore = isPadded(reductions, instance.protocol, table);
    const differs = [...contentsOf(...real, table), ...(mayHaveMore ? [] : contentsOf(...reduced, table))].some(
      (envelope) =>
        isLive(envelope.keys) &&
        (mayHaveMore
          ? copiesOf(...reduced, envelope) === 0
          : copiesOf(...reduced, envelope) !== copiesOf(...real, envelope)),
    );
    if (differs) return `other ${table.name} messages`;
  }
  return undefined;
}
