/**
 * Gives each case of each action a stage, such that any execution can be sorted by stage and still end in the same
 * state. docs/reductions.md has the argument.
 *
 * A case starts at the stage of its round, and is raised to that of every case which it could directly follow and not
 * trade places with. So the result is sound whatever the protocol; if it is not round by round, the stages run together.
 */

import { groupBy, memoize } from "../../model/collections.js";
import { conjunctsOf } from "../../model/enumeration.js";
import {
  actionExpressions,
  flattenStatements,
  hasMemberKey,
  isCompound,
  isConstant,
  subexpressions,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Table, Variable } from "../../model/protocol.js";
import type { ReductionName } from "../../model/result.js";
import type { Budget } from "../budget.js";
import { BLOCKERS } from "../commutation.js";
import { isOwn, type Known, PartialEvaluator } from "../effects/partial.js";
import { TooManyCases } from "../effects/paths.js";
import { effectsOf } from "../effects/rules.js";
import type { Obstacle } from "../obstacle.js";
import { type Case, type Split, splitAction, type Touch } from "./cases.js";
import { type Scheme, schemesOf } from "./schemes.js";

/** What a search needs of a round order. */
export interface StageOrder {
  readonly scheme: Pick<Scheme, "clocks">;
  readonly splits: readonly Split[];
  /** From 1. */
  readonly stages: ReadonlyMap<Case, number>;
  readonly lastStage: number;
}

export interface RoundOrder extends StageOrder {
  readonly scheme: Scheme;
}

export interface RoundFinding {
  readonly order?: RoundOrder;
  /** What keeps some or all of the rounds from being taken in order. */
  readonly obstacle?: Obstacle;
  /** The share of the cases that keep their own round. */
  readonly score: number;
}

/** The stage of a step, from its arguments and its process's round. `undefined` if the order takes it to be impossible. */
export function stageOfCase(
  { stages }: StageOrder,
  { action, parameters, clock, cases }: Split,
  args: readonly Known[],
  round: Known,
): number | undefined {
  const values = parameters.map((local) => args[action.parameters.indexOf(local)]);
  const before = clock && round;
  const match = cases.find((each) => each.before === before && each.values.every((value, at) => value === values[at]));
  return match && stages.get(match);
}

const FEW_VALUES = 64;
const COMPARISONS_PER_STEP = 4;

const ownVariables = memoize((action: Action): Variable[] => {
  const reads = subexpressions(actionExpressions(action)).filter((expr) => expr.kind === "read");
  const writes = flattenStatements(action.body).filter((statement) => statement.kind === "assign");
  return [...reads, ...writes].flatMap(({ variable, keys }) =>
    !variable.tracks && isOwn(action, variable, keys) ? [variable] : [],
  );
});

/** The actions that use a clock, or a changing variable that such an action uses, go by the process's round. */
function clockedActions({ clocks }: Scheme, actions: readonly Action[]): Set<Action> {
  const statements = actions.flatMap(({ body }) => flattenStatements(body));
  const changing = new Set(statements.flatMap((each) => (each.kind === "assign" ? [each.variable] : [])));
  const [tied, clocked] = [new Set(clocks.values()), new Set<Action>()];
  const users = groupBy(
    actions.flatMap((action) => ownVariables(action).map((variable) => ({ action, variable }))),
    ({ variable }) => variable,
  );
  for (const variable of tied) {
    for (const { action } of users.get(variable) ?? []) {
      if (clocked.has(action)) continue;
      clocked.add(action);
      for (const other of ownVariables(action)) if (changing.has(other)) tied.add(other);
    }
  }
  return clocked;
}

/** Whether `first` always leaves a variable of its process with a value at which the guard of `second` is false. */
function disables(instance: Instance, first: Action, second: Action, budget: Budget): boolean {
  const writes = flattenStatements(first.body).filter((statement) => statement.kind === "assign");
  return writes.some((write) => {
    const { variable, keys, value } = write;
    const isOnly =
      first.body.includes(write) && writes.every((other) => other === write || other.variable !== variable);
    if (
      !isOnly ||
      !isOwn(first, variable, keys) ||
      keys.length > Number(hasMemberKey(variable)) ||
      isCompound(variable.type)
    )
      return false;
    const source = value.kind === "local" && first.parameters.includes(value.local) ? value.local : variable;
    if (instance.combinationCount([source]) > FEW_VALUES) return false;
    const evaluator = new PartialEvaluator(instance, { action: second, tracked: [variable] }, budget);
    return (isConstant(value) ? [instance.constant(value)] : instance.domain(source.type)).every((held) =>
      conjunctsOf(second.guard).some(
        (conjunct) => evaluator.value(conjunct, { locals: new Map(), held: [held] }) === 0,
      ),
    );
  });
}

/** The cases that touch a table in one way, and leave their process alike. */
interface Group {
  touch: Touch;
  after: number | undefined;
  /** Set for a process's own variable, if the action does not go by its round. */
  action: Action | undefined;
  members: Case[];
}

function groupsOf(cases: readonly Case[]): Map<Table, Group[]> {
  const groups = new Map<string, Group>();
  for (const each of cases) {
    for (const touch of each.touches) {
      const action = touch.isOwn && each.before === undefined ? each.action : undefined;
      for (const after of touch.isOwn ? each.afters : [undefined]) {
        const key = `${touch.table.id} ${touch.access} ${touch.round} ${touch.isOwn} ${after} ${action?.name}`;
        if (!groups.get(key)?.members.push(each)) groups.set(key, { touch, after, action, members: [each] });
      }
    }
  }
  return groupBy(groups.values(), ({ touch }) => touch.table);
}

function roundOf({ before, afters, touches }: Case): number {
  const known = (rounds: readonly (number | undefined)[]): number[] => rounds.filter((round) => round !== undefined);
  if (before !== undefined) return known(afters).length > 0 ? Math.min(...known(afters)) : before;
  return Math.max(...known(touches.map(({ round }) => round)));
}

function attempt(
  instance: Instance,
  scheme: Scheme,
  actions: readonly Action[],
  budget: Budget,
  skipsIdle: boolean,
): RoundFinding {
  const clocked = clockedActions(scheme, actions);
  const splits = actions.map((action) =>
    splitAction(
      instance,
      scheme,
      action,
      { clock: clocked.has(action) ? scheme.clocks.get(action.role) : undefined, skipsIdle },
      budget,
    ),
  );
  const cases = splits.flatMap((split) => split.cases);
  const groups = groupsOf(cases);
  const excludes = memoize((first: Action) => memoize((second: Action) => disables(instance, first, second, budget)));
  const holdsBack = ({ touch: earlier, after, action }: Group, later: Touch, next: Case): boolean => {
    if (!BLOCKERS[later.access].includes(earlier.access)) return false;
    if (earlier.round !== undefined && later.round !== undefined && earlier.round !== later.round) return false;
    if (!earlier.isOwn || !later.isOwn) return true;
    // Both are steps of one process, so the second starts where the first ended.
    return action
      ? !excludes(action)(next.action)
      : after === undefined || next.before === undefined || after === next.before;
  };
  const followers = new Map<Group, Case[]>();
  for (const next of cases) {
    for (const touch of next.touches) {
      budget.spend((groups.get(touch.table)?.length ?? 0) / COMPARISONS_PER_STEP);
      for (const group of groups.get(touch.table) ?? [])
        if (holdsBack(group, touch, next) && !followers.get(group)?.push(next)) followers.set(group, [next]);
    }
  }
  const memberships = groupBy(
    [...followers.keys()].flatMap((group) => group.members.map((member) => ({ group, member }))),
    ({ member }) => member,
  );

  // Going from the last round down, each case takes the stage of the first that reaches it.
  const rounds = new Map(cases.map((each) => [each, roundOf(each)]));
  const raisedTo = new Map<Case, number>();
  const matters = (each: Case): boolean =>
    each.before !== undefined ||
    each.touches.some(({ table, access }) => table.kind === "message" && access === "adds");
  let obstacle: Obstacle | undefined;
  const spent = new Set<Group>();
  for (const source of cases.toSorted((a, b) => Math.sign(Number(rounds.get(b)) - Number(rounds.get(a))) || 0)) {
    if (raisedTo.has(source)) continue;
    const round = rounds.get(source) as number;
    raisedTo.set(source, round);
    for (const pending = [source]; pending.length > 0; ) {
      const earlier = pending.shift() as Case;
      for (const { group } of memberships.get(earlier) ?? []) {
        for (const next of spent.has(group)
          ? []
          : (followers.get(group) as Case[]).filter((each) => !raisedTo.has(each))) {
          raisedTo.set(next, round);
          pending.push(next);
          if (Number(rounds.get(next)) < round && matters(next))
            obstacle ??= dependenceOf(next, earlier, group.touch.table, scheme.clocks.get(next.action.role));
        }
        spent.add(group);
      }
    }
  }
  const distinct = (among: readonly Case[]): number[] =>
    [...new Set(among.map((each) => raisedTo.get(each) as number))].sort((a, b) => a - b);
  const all = distinct(cases);
  const stageOfRound = new Map(all.map((round, at) => [round, at + 1]));
  const stages = new Map(cases.map((each) => [each, stageOfRound.get(raisedTo.get(each) as number) as number]));
  const kept = cases.filter((each) => matters(each) && raisedTo.get(each) === rounds.get(each));
  const isUseful = distinct(kept).length > 1;
  const score = (Number(isUseful) * kept.length) / cases.filter(matters).length;
  return {
    order: isUseful ? { scheme, splits, stages, lastStage: all.length } : undefined,
    obstacle,
    score: score || 0,
  };
}

function dependenceOf(
  { action: later, before, afters }: Case,
  { action: earlier }: Case,
  table: Table,
  clock: Variable | undefined,
): Obstacle {
  const link =
    table.kind === "variable"
      ? table.tracks
        ? "who has failed"
        : table.name
      : table.capacity
        ? `the capacity of ${table.name}`
        : table.positionKey === undefined
          ? `${table.name} messages`
          : `the queues of ${table.name}`;
  const lowers = table === clock && afters.some((after) => after === undefined || after < Number(before));
  const problem = lowers
    ? `${later.name} may lower ${link}`
    : `${later.name} in one round can depend on ${earlier.name} in a later round, through ${link}`;
  const place = effectsOf(later).find((effect) => effect.table === table)?.place ?? later.place;
  return { reduction: "round order", problem, place };
}

/** It blames the rule with the most ways to fire. */
export function tooManyRounds(reduction: ReductionName, instance: Instance, actions: readonly Action[]): Obstacle {
  const ways = ({ parameters }: Action): number => instance.combinationCount(parameters);
  const { name, place } = actions.reduce((most, each) => (ways(each) > ways(most) ? each : most));
  return { reduction, problem: `there are too many rounds to analyse in ${name} and the other rules`, place };
}

/**
 * `actions` are those that can still happen. With `skipsIdle`, the order holds for executions without the steps that
 * change nothing, which reach the same states.
 */
export function findRoundOrder(
  instance: Instance,
  actions: readonly Action[],
  budget: Budget,
  skipsIdle = false,
): RoundFinding {
  let best: RoundFinding | undefined;
  for (const scheme of schemesOf(instance.protocol, actions)) {
    let found: RoundFinding | undefined;
    try {
      found = budget.attempt(() => attempt(instance, scheme, actions, budget, skipsIdle));
    } catch (error) {
      if (!(error instanceof TooManyCases)) throw error;
    }
    found ??= { score: 0, obstacle: tooManyRounds("round order", instance, actions) };
    if (found.score === 1) return found;
    if (!best || found.score > best.score) best = found;
    if (budget.isSpent) break;
  }
  return best ?? { score: 0 };
}
