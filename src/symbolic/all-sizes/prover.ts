/** Discharges all-sizes obligations, and remembers how. */

import { memoize } from "../../model/collections.js";
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Property, Protocol } from "../../model/protocol.js";
import type { ReportProgress } from "../../model/result.js";
import { findContradiction, type Refutation } from "../../smt/first-order/instantiation.js";
import { printRefutation } from "../../smt/first-order/refutation.js";
import { type Certificate, type Failures, type Goal, INITIAL, largestInductiveSubset } from "../induction/goals.js";
import { type Fact, isRare } from "./facts.js";
import { PremiseGuesser } from "./premises.js";
import { affects, implication, type Obligation, problemOf } from "./query.js";
import { factScript, NEIGHBOURS, neighboursScript, requireValid } from "./regions.js";

function conjuncts(formula: Expr): Expr[] {
  if (formula.kind === "and") return formula.operands.flatMap(conjuncts);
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
const USUAL_WORK = 8_000_000;
const LONG_WORK = 30_000_000;

export class Prover {
  private readonly protocol: Protocol;
  private readonly guesser: PremiseGuesser;
  private readonly progress?: ReportProgress;
  /** For each goal and action, the latest proof. It stands for as long as its premises do. */
  private readonly settled = new Map<string, Refutation>();

  constructor(instance: Instance, lemmas: readonly Property[], progress?: ReportProgress) {
    this.protocol = instance.protocol;
    this.guesser = new PremiseGuesser(instance, lemmas);
    this.progress = progress;
  }

  private refutation(obligation: Obligation): Refutation | undefined {
    const { goal, action, assumed, facts } = obligation;
    const key = `${goal.name} ${action?.name}`;
    const premises = new Set<unknown>([undefined, ...assumed.flatMap(partsOf), ...facts]);
    const known = this.settled.get(key);
    if (known?.used.every(({ source }) => premises.has(source))) return known;
    this.progress?.(`checking ${goal.name} against ${action?.name ?? "the initial state"}`);
    const found = this.search({ ...obligation, assumed: assumed.flatMap(partsOf) });
    if (found) this.settled.set(key, found);
    return found;
  }

  /** Needless premises lead the search astray, so it tries with few of them first. */
  private search(obligation: Obligation): Refutation | undefined {
    const { goal, action, assumed } = obligation;
    const attempt = (changes: Partial<Obligation>, work: number): ReturnType<typeof findContradiction> =>
      findContradiction(problemOf(this.protocol, { ...obligation, ...changes }), work);
    const common = obligation.facts.filter((fact) => !isRare(fact));
    let found = attempt(action ? { assumed: [goal], facts: [] } : {}, BRIEF_WORK);
    if (typeof found === "string" && action) found = attempt({ facts: common }, USUAL_WORK);
    if (typeof found === "string" && action && common.length < obligation.facts.length) found = attempt({}, USUAL_WORK);
    if (found !== "gave up") return found === "consistent" ? undefined : found;
    const guessed = this.guesser.guess(obligation);
    if (!guessed) return undefined;
    found = attempt({ assumed: guessed }, LONG_WORK);
    if (typeof found === "string" && guessed.length < assumed.length) found = attempt({}, LONG_WORK);
    return typeof found === "string" ? undefined : found;
  }

  private holds(obligation: Obligation): boolean {
    const { action } = obligation;
    return partsOf(obligation.goal).every(
      (goal) => isTrivial(action, goal) || this.refutation({ ...obligation, goal }),
    );
  }

  attempt(goals: Goal[], facts: Fact[], untilHopeless: boolean): Failures {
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

  private refutations(goals: Goal[], facts: Fact[]): Refutation[] {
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
    const sourcesIn = (facts: Fact[]): Set<unknown> =>
      new Set(this.refutations(goals, facts).flatMap(({ used }) => used.map(({ source }) => source)));
    let used = offered;
    const kept: Fact[] = [];
    for (const fact of offered) {
      const others = used.filter((other) => other !== fact);
      const isNeeded =
        sourcesIn(used).has(fact) &&
        (follows(fact, kept) || !this.obligations(goals, others).every((obligation) => this.holds(obligation)));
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
        "The claim holds if this file is unsat.",
      ];
      return [
        { name: `${goal.name}--${action?.name ?? INITIAL}`, text: printRefutation(refutation, heading.join("\n")) },
      ];
    });
    return [...arithmetic.map((text, at) => ({ name: `quorums--fact-${at + 1}`, text })), ...steps];
  }
}
