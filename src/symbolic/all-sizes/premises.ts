/** Uses one small instance to guess which premises an all-sizes obligation needs. A wrong guess only loses a proof. */

import { resized } from "../../analysis/thresholds.js";
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import { Solver } from "../../smt/circuits/solver.js";
import { using } from "../../smt/z3/session.js";
import type { Goal } from "../induction/goals.js";
import { InductionStep } from "../induction/obligations.js";
import { System } from "../induction/system.js";
import type { Obligation } from "./query.js";

const SIZE = 3;

export class PremiseGuesser {
  private readonly small: Instance | undefined;
  private readonly lemmas: readonly Property[];
  private step?: InductionStep;

  constructor(instance: Instance, lemmas: readonly Property[]) {
    const small = resized(instance, () => SIZE);
    this.small = lemmas.some((lemma) => small?.objectionTo(lemma)) ? undefined : small;
    this.lemmas = lemmas;
  }

  /** A minimal set of premises at the small size; `undefined` if the obligation fails there, and so for all sizes. */
  guess(obligation: Obligation): Goal[] | undefined {
    const { small } = this;
    const { goal, action, assumed, facts } = obligation;
    if (!small || !action || !facts.every(({ condition }) => small.constant(condition))) return assumed;
    try {
      this.step ??= new InductionStep(new System(small, this.lemmas), 1);
      const { step } = this;
      return using(new Solver(step.system.circuit), (solver) => {
        solver.assert(step.system.circuit.all([step.rules, step.assumed(goal), step.broken(goal, action)]));
        const suffice = (premises: Goal[]): boolean =>
          solver.check(premises.map((premise) => step.assumed(premise))) === "unsat";
        if (!suffice(assumed)) return undefined;
        const core = solver.core();
        let needed = assumed.filter((premise) => premise !== goal && core.has(step.assumed(premise)));
        for (const premise of needed.toReversed()) {
          const others = needed.filter((other) => other !== premise);
          if (suffice(others)) needed = others;
        }
        return assumed.filter((premise) => premise === goal || needed.includes(premise));
      });
    } catch (error) {
      if (error instanceof LimitError) return assumed;
      throw error;
    }
  }
}
