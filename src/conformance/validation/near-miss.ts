/** For a line that leaves out arguments of a rule with too many to try: those that come nearest to fitting. */
import { conjunctsOf } from "../../model/enumeration.js";
import { and, enablingCondition } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Expr } from "../../model/protocol.js";
import type { Event, Reading } from "../logs/events.js";
import { Exhausted } from "../machine/decisions.js";
import type { Executions } from "./executions.js";
import { everyLoggedCell, unpairedSends } from "./matching.js";

/** For each condition that is tried. */
const WORK = 300_000;

function withinBudget(executions: Executions, work: () => void): void {
  const { decisions } = executions.expressions;
  decisions.allow(WORK);
  try {
    work();
  } catch (error) {
    if (!(error instanceof Exhausted)) throw error;
  } finally {
    decisions.allow(Infinity);
    executions.store.rollBack();
  }
}

/** Of the rule's steps, the one that differs from the line in the fewest of its variables and messages. */
function nearestStep(executions: Executions, event: Event, reading: Reading): number[] | undefined {
  const { expressions, rules, store } = executions;
  let best: { args: number[]; differences: number } | undefined;
  const consider = (): boolean => {
    const { extra, missing } = event.observed?.sent ? unpairedSends(event.observed.sent, rules.effects) : {};
    let differences = Number(Boolean(extra)) + Number(Boolean(missing));
    everyLoggedCell(expressions, event, (variable, keys, value) => {
      if (store.read(variable, keys) !== value) differences++;
      return true;
    });
    if (differences < (best?.differences ?? Infinity))
      best = { args: reading.action.parameters.map((each) => expressions.boxOf(each).value), differences };
    return false;
  };
  withinBudget(executions, () => executions.steps(reading, consider));
  return best?.args;
}

/** Meets the parts of the guard in turn, and passes over each that cannot be met along with the earlier ones. */
function nearestToGuard(executions: Executions, { action, args }: Reading): number[] | undefined {
  const { expressions } = executions;
  const boxes = action.parameters.map((each) => expressions.boxOf(each));
  const open = action.parameters.filter((_, at) => args[at] === undefined);
  const kept: Expr[] = [];
  let nearest: number[] | undefined;
  for (const part of [and(), ...conjunctsOf(enablingCondition(action))]) {
    const picks = expressions.picker(open, and(...kept, part));
    withinBudget(executions, () =>
      expressions.decisions.each(() => {
        for (const [at, box] of boxes.entries()) box.value = args[at] ?? 0;
        const isMet = picks();
        executions.store.rollBack();
        if (isMet) nearest = boxes.map(({ value }) => value);
        return isMet && kept.push(part) > 0;
      }),
    );
  }
  return nearest;
}

/** In the current state. */
export function nearestGround(executions: Executions, event: Event, reading: Reading): GroundAction | undefined {
  const args = nearestStep(executions, event, reading) ?? nearestToGuard(executions, reading);
  return args && { action: reading.action, args };
}
