/** The base case and the step of k-induction, as formulas. Nothing here calls a solver. */
import type { Action } from "../../model/protocol.js";
import { FALSE, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import { COPIES_GOAL, type Goal } from "./goals.js";
import type { Attempt, Snapshot, System } from "./system.js";

const mishap = (goal: Goal, attempt: Attempt): Literal =>
  goal.name === COPIES_GOAL ? attempt.overflows : attempt.fails;

/** Executions of fewer than k actions from the initial state. */
export class BaseCase {
  readonly rules: Literal;
  private readonly system: System;
  private readonly last: Snapshot;
  private readonly attempts: Attempt[] = [];

  /** `start` stands in for the initial state, if the caller ties it to that. */
  constructor(system: System, k: number, start = system.initial) {
    this.system = system;
    this.last = start;
    this.rules = system.startsProperly;
    for (let step = 1; step < k; step++) {
      const { after, rules, attempts } = system.anyStep(this.last, `step ${step}: `);
      this.last = after;
      this.rules = system.circuit.and(this.rules, rules);
      this.attempts.push(...attempts);
    }
  }

  broken(goal: Goal): Literal {
    return goal.property
      ? not(this.last.holds(goal.property))
      : this.system.circuit.any(this.attempts.map((each) => mishap(goal, each)));
  }
}

/** k different states in a row, starting anywhere, and then one more action. */
export class InductionStep {
  readonly system: System;
  readonly rules: Literal;
  readonly states: Snapshot[];
  private readonly attempts = new Map<Action, Attempt>();
  private readonly usesSymmetry: boolean;

  constructor(system: System, k: number, usesSymmetry = true) {
    const [first, wellFormed] = system.anyState();
    const rules = [wellFormed];
    this.system = system;
    this.usesSymmetry = usesSymmetry;
    this.states = [first];
    for (let step = 1; step < k; step++) {
      const next = system.anyStep(this.states[step - 1], `step ${step}: `);
      rules.push(next.rules, ...this.states.map((earlier) => system.differ(earlier, next.after)));
      this.states.push(next.after);
    }
    this.rules = system.circuit.all(rules);
  }

  assumed({ property }: Goal): Literal {
    return property ? this.system.circuit.all(this.states.map((state) => state.holds(property))) : TRUE;
  }

  attempt(action: Action): Attempt {
    const attempt =
      this.attempts.get(action) ??
      this.system.attempt(this.states[this.states.length - 1], action, "", this.usesSymmetry);
    this.attempts.set(action, attempt);
    return attempt;
  }

  /** Only meaningful together with `assumed(goal)`. */
  broken(goal: Goal, action: Action): Literal {
    const attempt = this.attempt(action);
    if (!goal.property) return mishap(goal, attempt);
    const after = attempt.after.holds(goal.property);
    const isUnaffected = after === this.states[this.states.length - 1].holds(goal.property);
    return isUnaffected ? FALSE : this.system.circuit.and(attempt.succeeds, not(after));
  }
}
