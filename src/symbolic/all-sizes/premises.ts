/** Uses one small instance to guess which premises an all-sizes obligation needs. A wrong guess only loses a proof. */

import { smallInstance } from "../../analysis/small-instance.js";
import { memoize } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { cellCount } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import { FALSE } from "../../smt/circuits/circuit.js";
import { Scout } from "../../smt/circuits/scout.js";
import { faultBudgets, type Goal } from "../induction/goals.js";
import { InductionStep } from "../induction/obligations.js";
import { System } from "../induction/system.js";
import type { Obligation } from "./query.js";

/** Beyond this many variables and possible messages, the guesses cost more than they save. */
const MOST_CELLS = 800;

export class PremiseGuesser {
  private small: Instance | undefined;
  private readonly prepared: (small: Instance) => [InductionStep, Scout];

  constructor(instance: Instance, lemmas: readonly Property[]) {
    const small = smallInstance(instance);
    this.small =
      !small || cellCount(small) > MOST_CELLS || lemmas.some((lemma) => small.objectionTo(lemma)) ? undefined : small;
    this.prepared = memoize((at: Instance) => {
      const step = new InductionStep(new System(at, [...at.protocol.invariants, ...lemmas]), 1);
      const scout = new Scout(step.system.circuit);
      scout.assert(
        step.system.circuit.all([step.rules, ...faultBudgets(at.protocol).map((each) => step.states[0].holds(each))]),
      );
      return [step, scout];
    });
  }

  /** A minimal set of premises at the small size; `undefined` if the obligation fails there, and so for all sizes. */
  guess({ goal, action, assumed, facts }: Obligation): Goal[] | undefined {
    const { small } = this;
    if (!small || !action) return assumed;
    try {
      const [step, scout] = this.prepared(small);
      const broken = step.broken(goal, action);
      const among = (premises: Goal[]): Goal[] | undefined => {
        if (broken === FALSE) return [];
        if (scout.allows([step.assumed(goal), broken, ...premises.map((premise) => step.assumed(premise))]))
          return undefined;
        const core = scout.core();
        return premises.filter((premise) => core.has(step.assumed(premise)));
      };
      let needed = among(assumed.filter((premise) => premise !== goal));
      if (!needed) return facts.every(({ condition }) => small.constant(condition)) ? undefined : assumed;
      for (const premise of needed.toReversed())
        if (needed.includes(premise)) needed = among(needed.filter((other) => other !== premise)) ?? needed;
      return [...needed, goal];
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      this.small = undefined;
      return assumed;
    }
  }
}
