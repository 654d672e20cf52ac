/** Discharges all-sizes obligations, and remembers how. */

import { memoize } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import { or } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Property, Protocol } from "../../model/protocol.js";
import type { ReportProgress } from "../../model/result.js";
import { type Refutation as AnyRefutation, findContradiction } from "../../smt/first-order/instantiation.js";
import { printRefutation } from "../../smt/first-order/refutation.js";
import { type Certificate, type Failures, type Goal, INITIAL, largestInductiveSubset } from "../induction/goals.js";
import { type Fact, isRare } from "./facts.js";
import { PremiseGuesser } from "./premises.js";
import { affects, implication, type Obligation, problemOf } from "./query.js";
import { factScript, NEIGHBOURS, neighboursScript, requireValid } from "./regions.js";
import type { Signature } from "./signature.js";

type Refutation = AnyRefutation<Signature>;

function conjuncts(formula: Expr): Expr[] {
  if (formula.kind === "and") return formula.operands.flatMap(conjuncts);
  if (formula.kind === "or") {
    const premises = formula.operands.slice(0, -1);
    const conclusions = conjuncts(formula.operands[premises.length]);
    return conclusions.length > 1 && premises.every(({ kind }) => kind === "not")
      ? conclusions.map((each) => or(...premises, each))
      : [formula];
  }
  return formula.kind === "forall" ? conjuncts(formula.body).map((body) => ({ ...formula, body })) : [formula];
}

/** A conjunction is proved one part at a time, which keeps each search short. */
const partsOf = memoize((goal: Goal): Goal[] => {
  const { property } = goal;
  const parts = property ? conjuncts(property.formula) : [];
  if (!property || parts.length === 1) return [goal];
  return parts.map((formula, at) => ({ ...goal, name: `${goal.name}.${at + 1}`, property: { ...property, formula } }));
});

const isTrivial = (action: Action | undefined, goal: Goal): boolean =>
  action ? !affects(action, goal) : !goal.property;

const BRIEF_WORK = 1_500_000;
const USUAL_WORK = 40_000_000;
const LONG_WORK = 80_000_000;

interface Settled {
  obligation: Obligation;
  refutation: Refutation;
}

export class Prover {
  private readonly protocol: Protocol;
  private readonly guesser: PremiseGuesser;
  private readonly progress?: ReportProgress;
  /** For each goal and action, the latest proof. It stands for as long as its premises do. */
  private readonly settled = new Map<string, Settled>();

  /** The goals that were not shown to follow from others. */
  private readonly independent = new Set<Goal>();

  constructor(instance: Instance, lemmas: readonly Property[], progress?: ReportProgress) {
    this.protocol = instance.protocol;
    this.guesser = new PremiseGuesser(instance, lemmas);
    this.progress = progress;
  }

  private settle(key: string, obligation: Obligation): Refutation | undefined {
    const premises = new Set<unknown>([undefined, ...obligation.assumed, ...obligation.facts]);
    const known = this.settled.get(key)?.refutation;
    if (known?.used.every(({ source }) => premises.has(source))) return known;
    const { goal, action, isConsequence } = obligation;
    this.progress?.(
      `checking ${goal.name} against ${action?.name ?? (isConsequence ? "the lemmas" : "the initial state")}`,
    );
    const refutation = this.search(obligation);
    if (refutation) this.settled.set(key, { obligation, refutation });
    return refutation;
  }

  /** What follows from the lemmas before it, or for an invariant from any, holds wherever they do, and so after any action. */
  private consequence({ goal, assumed, facts }: Obligation): Refutation | undefined {
    const key = `${goal.name} follows`;
    const earlier = goal.kind === "lemma" ? assumed.slice(0, Math.max(0, assumed.indexOf(goal))) : assumed;
    const lemmas = earlier.filter(({ kind }) => kind === "lemma");
    if (!goal.property || lemmas.length === 0 || this.independent.has(goal)) return undefined;
    const refutation = this.settle(key, { goal, isConsequence: true, assumed: lemmas, facts });
    if (!refutation) this.independent.add(goal);
    return refutation;
  }

  private refutation(whole: Obligation): Refutation | undefined {
    const obligation = { ...whole, assumed: whole.assumed.flatMap(partsOf) };
    const { goal, action } = obligation;
    return (
      (action && !isTrivial(action, goal) ? this.consequence(obligation) : undefined) ??
      this.settle(`${goal.name} ${action?.name}`, obligation)
    );
  }

  /** Tries briefly to get the same result from the same lemmas and other facts. */
  private reprove(key: string, { obligation, refutation: { used } }: Settled, facts: Fact[]): boolean {
    const assumed = obligation.assumed.filter((premise) => used.some(({ source }) => source === premise));
    const problem = problemOf(this.protocol, { ...obligation, assumed, facts });
    const refutation = findContradiction(problem, BRIEF_WORK);
    if (typeof refutation === "object") this.settled.set(key, { obligation, refutation });
    return typeof refutation === "object";
  }

  /** Needless premises lead the search astray, so it tries with few of them first. */
  private search(obligation: Obligation): Refutation | undefined {
    const { goal, assumed, facts } = obligation;
    const guessed = this.guesser.guess(obligation);
    // Without a sign that it is a consequence, induction is the likelier route.
    if (!guessed || (obligation.isConsequence && guessed === assumed)) return undefined;
    const common = facts.filter((fact) => !isRare(fact));
    const ladder: [work: number, likely: () => (Goal | Fact)[]][] = [
      [BRIEF_WORK, () => (guessed === assumed ? [goal] : guessed)],
      [USUAL_WORK, () => [...(this.guesser.guess(obligation, true) ?? []), ...common]],
      [USUAL_WORK, () => [...guessed, ...facts]],

      [LONG_WORK, () => [...assumed, ...facts]],
    ];
    for (const [work, likely] of obligation.isConsequence ? ladder.slice(0, 3) : ladder) {
      const found = findContradiction(problemOf(this.protocol, obligation, likely()), work);
      if (found !== "gave up") return found === "consistent" ? undefined : found;
    }
    return undefined;
  }

  private holds(obligation: Obligation): boolean {
    const { action } = obligation;
    return partsOf(obligation.goal).every(
      (goal) => isTrivial(action, goal) || this.refutation({ ...obligation, goal }),
    );
  }

  attempt(goals: Goal[], facts: Fact[], untilHopeless: boolean): Failures {
    // Proofs are remembered by name, so one goal could otherwise pass on the proof of another.
    if (new Set(goals.map(({ name }) => name)).size < goals.length)
      throw new Error("two goals of a proof have one name");
    const { actions } = this.protocol;
    const failures: Failures = new Map(
      goals.filter((goal) => !this.holds({ goal, assumed: [], facts })).map((goal) => [goal, [INITIAL]]),
    );
    const breaks = (name: string, assumed: Goal[]): Goal[] => {
      const action = actions.find((each) => each.name === name);
      return assumed.filter((goal) => !this.holds({ goal, action, assumed, facts }));
    };
    // An invariant that fails with every lemma assumed makes the lemmas' own obligations pointless.
    const assumed = goals.filter((goal) => !failures.has(goal));
    for (const goal of untilHopeless ? assumed.filter(({ kind }) => kind === "invariant") : []) {
      const culprit = actions.find((action) => !this.holds({ goal, action, assumed, facts }));
      if (culprit) return failures.set(goal, [culprit.name]);
    }
    const names = actions.map(({ name }) => name);
    largestInductiveSubset(goals, failures, names, breaks, untilHopeless);
    return failures;
  }

  private obligations(goals: Goal[], facts: Fact[]): Obligation[] {
    const cases: (Action | undefined)[] = [undefined, ...this.protocol.actions];
    return goals.flatMap((goal) => cases.map((action) => ({ goal, action, assumed: action ? goals : [], facts })));
  }

  refutations(goals: Goal[], facts: Fact[]): Refutation[] {
    return this.obligations(goals, facts).flatMap((whole) =>
      partsOf(whole.goal).flatMap((goal) =>
        isTrivial(whole.action, goal) ? [] : (this.refutation({ ...whole, goal }) ?? []),
      ),
    );
  }

  /** Gives up each fact in turn if the proof can do without it. Facts that follow from the rest stay in `used`. */
  weakestFacts(goals: Goal[], offered: Fact[]): { used: Fact[]; conditions: Fact[] } {
    const follows = (fact: Fact, premises: Fact[]): boolean =>
      typeof findContradiction(
        implication(
          this.protocol,
          premises.map(({ condition }) => condition),
          fact.condition,
        ),
        BRIEF_WORK,
      ) === "object";
    // This settles each obligation with what is on offer, and forgets those of the goals that were dropped.
    const current = new Set(this.refutations(goals, offered));
    for (const [key, { refutation }] of this.settled) if (!current.has(refutation)) this.settled.delete(key);
    let used = offered;
    const kept: Fact[] = [];
    for (const fact of offered) {
      const others = used.filter((other) => other !== fact);
      const users = [...this.settled].filter(([, { refutation }]) =>
        refutation.used.some(({ source }) => source === fact),
      );
      const isNeeded =
        users.length > 0 && (follows(fact, kept) || !users.every(([key, entry]) => this.reprove(key, entry, others)));
      if (isNeeded) kept.push(fact);
      else used = others;
    }
    let conditions = used;
    for (const fact of used) {
      requireValid(factScript(fact));
      const others = conditions.filter((other) => other !== fact);
      if (follows(fact, others)) conditions = others;
    }
    if (this.usesNeighbours(goals, used)) requireValid(neighboursScript());
    return { used, conditions };
  }

  private usesNeighbours(goals: Goal[], facts: Fact[]): boolean {
    return this.refutations(goals, facts).some(({ used }) => used.some(({ meaning }) => meaning === NEIGHBOURS));
  }

  certificates(goals: Goal[], facts: Fact[], claim: string): Certificate[] {
    const obligations = this.obligations(goals, facts).flatMap((whole) =>
      partsOf(whole.goal).map((goal) => ({ ...whole, goal })),
    );
    const arithmetic = [...facts.map(factScript), ...(this.usesNeighbours(goals, facts) ? [neighboursScript()] : [])];
    const steps = obligations.flatMap((obligation) => {
      const { goal, action } = obligation;
      if (!action && !goal.property) return [];
      const refutation = this.refutation(obligation);
      if (!refutation) throw new LimitError(`the certificate for ${goal.name} could not be completed`);
      const heading = [
        `${this.protocol.name} is ${claim}, by induction.`,
        `Claim: ${action ? `${action.name} preserves ${goal.name}` : `${goal.name} holds initially`}.`,
        ...(this.settled.get(`${goal.name} follows`)?.refutation === refutation
          ? ["It follows from lemmas that come before it, which the action preserves."]
          : []),
        "The claim holds if this file is unsat.",
      ];
      return [
        { name: `${goal.name}--${action?.name ?? INITIAL}`, text: printRefutation(refutation, heading.join("\n")) },
      ];
    });
    return [...arithmetic.map((text, at) => ({ name: `quorums--fact-${at + 1}`, text })), ...steps];
  }
}
