/** Uses one small instance to guess which premises an all-sizes obligation needs. A wrong guess only loses a proof. */

import { smallInstance } from "../../analysis/small-instance.js";
import { memoize } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { subexpressions } from "../../model/expressions.js";
import { cellCount } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import { FALSE, not, TRUE } from "../../smt/circuits/circuit.js";
import { Scout } from "../../smt/circuits/scout.js";
import { faultBudgets, type Goal } from "../induction/goals.js";
import { InductionStep } from "../induction/obligations.js";
import { System } from "../induction/system.js";
import type { Obligation } from "./query.js";

/** Beyond this many variables and possible messages, the guesses cost more than they save. */
const MOST_CELLS = 3000;

const counts = ({ property }: Goal): boolean =>
  subexpressions(property?.formula ?? []).some(({ kind }) => kind === "count");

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

  /**
   * A minimal set of premises at the small size; `undefined` if the obligation fails there, and so for all sizes.
   * `prefersLater` takes longer, and leaves less to derive: it avoids quorums, and keeps the lemmas that build on others.
   */
  guess({ goal, action, isConsequence, assumed, facts }: Obligation, prefersLater = false): Goal[] | undefined {
    const { small } = this;
    if (!small || !(action || isConsequence)) return assumed;
    try {
      const [step, scout] = this.prepared(small);
      const broken = action ? step.broken(goal, action) : not(step.assumed(goal));
      const among = (premises: Goal[]): Goal[] | undefined => {
        if (broken === FALSE) return [];
        if (
          scout.allows([
            action ? step.assumed(goal) : TRUE,
            broken,
            ...premises.map((premise) => step.assumed(premise)),
          ])
        )
          return undefined;
        const core = scout.core();
        return premises.filter((premise) => core.has(step.assumed(premise)));
      };
      const others = assumed.filter((premise) => premise !== goal);
      let core = among(others);
      if (!core) return facts.every(({ condition }) => small.constant(condition)) ? undefined : assumed;
      let needed = prefersLater ? others : core;
      for (const premise of prefersLater
        ? needed.toSorted((a, b) => Number(counts(b)) - Number(counts(a)))
        : needed.toReversed()) {
        const rest = needed.filter((other) => other !== premise);
        const smaller: Goal[] | undefined = core.includes(premise) ? among(rest) : core;
        if (smaller) [needed, core] = [prefersLater ? rest : smaller, smaller];
      }
      return action ? [...needed, goal] : needed;
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      this.small = undefined;
      return assumed;
    }
  }
}
