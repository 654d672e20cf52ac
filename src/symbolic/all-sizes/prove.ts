/** One inductive proof for every size of every sort and role. */

import { memoize } from "../../model/collections.js";
import { compoundConstruct, richConstruct } from "../../model/constructs.js";
import { LimitError } from "../../model/errors.js";
import { type Instance, showParameters } from "../../model/instance.js";
import { quote } from "../../model/print.js";
import type { Action, Expr, Property, Protocol } from "../../model/protocol.js";
import { type Outcome, type Proof, proofScope, type ReportProgress, unknown } from "../../model/result.js";
import { findContradiction, type Refutation } from "../../smt/first-order/instantiation.js";
import { printRefutation } from "../../smt/first-order/refutation.js";
import {
  type Certificate,
  droppedNote,
  type Failures,
  type Goal,
  goalsOf,
  INITIAL,
  isProved,
  largestInductiveSubset,
  namesOf,
  proofRows,
} from "../induction/goals.js";
import { type ProveOptions, suggestInference } from "../induction/prove.js";
import { impliedConditions } from "./coverage.js";
import { candidateFacts, type Fact } from "./facts.js";
import { PremiseGuesser } from "./premises.js";
import { affects, firstUnsupported, implication, type Obligation, problemOf } from "./query.js";
import { Transition } from "./transition.js";

const unsupportedIn = memoize(
  ({ formula }: Property): string | undefined =>
    compoundConstruct([formula]) ??
    firstUnsupported((translator) => translator.term(formula, translator.anyState, new Map())),
);

/** Why the protocol itself is outside the reach of an all-sizes proof, if it is. */
export function allSizesObstacle(protocol: Protocol): string | undefined {
  const beyond = (finding: string): string =>
    `${finding}, which is outside the reach of --all-sizes: use check or prove at fixed sizes`;
  const rich = richConstruct(protocol);
  if (rich) return beyond(rich);
  const variables = protocol.tables.filter((table) => table.kind === "variable");
  const findings = [
    ...protocol.actions.map((action) => {
      const found = firstUnsupported((translator) => {
        const { store } = new Transition(translator, action);
        for (const table of variables)
          store(
            table,
            table.keys.map((key) => translator.signature.variable(key.name, translator.signature.sortOf(key.type))),
          );
      });
      return [action.name, found];
    }),
    ...variables.map((table) => [
      table.name,
      firstUnsupported((translator) =>
        translator.initialState(
          table,
          table.keys.map((key) => translator.signature.variable(key.name, translator.signature.sortOf(key.type))),
        ),
      ),
    ]),
    ...protocol.invariants.map((invariant) => [invariant.name, unsupportedIn(invariant)]),
  ];
  const [where, what] = findings.find(([, found]) => found) ?? [];
  return what && beyond(`${where} uses ${what}`);
}

export function proveAllSizes(instance: Instance, options: ProveOptions, progress?: ReportProgress): Outcome {
  const { protocol } = instance;
  const engine = "all-sizes";
  const obstacle = allSizesObstacle(protocol);
  if (obstacle) return unknown(engine, obstacle);

  const goals = goalsOf(protocol, options.lemmas);
  const unsupported = new Map(
    goals.flatMap((goal) =>
      goal.property && unsupportedIn(goal.property) ? [[goal, unsupportedIn(goal.property)] as const] : [],
    ),
  );
  const usable = goals.filter((goal) => !unsupported.has(goal));
  const facts = candidateFacts(
    protocol,
    options.lemmas.filter((lemma) => !unsupportedIn(lemma)),
  );
  const isMet = (fact: Fact): boolean => instance.constant(fact.condition) === 1;
  const prover = new Prover(
    instance,
    options.lemmas.filter((lemma) => !unsupportedIn(lemma)),
    progress,
  );
  const everyFact = [...facts.filter((fact) => !isMet(fact)), ...facts.filter(isMet)];
  let offered = options.anyQuorums ? facts : facts.filter(isMet);
  let failures = prover.attempt(usable, offered, options.quick ?? false);
  if (!isProved(failures) && offered.length < facts.length && !options.quick) {
    const withAll = prover.attempt(usable, everyFact, true);
    if (isProved(withAll)) [failures, offered] = [withAll, everyFact];
  }
  const proved = usable.filter((goal) => !failures.has(goal));
  for (const goal of unsupported.keys()) failures.set(goal, []);
  const rows = proofRows(goals, failures).map((row, at) =>
    unsupported.has(goals[at]) ? { ...row, unsupported: unsupported.get(goals[at]) } : row,
  );
  const proof: Proof = { k: 1, actions: protocol.actions.map(({ name }) => name), properties: rows };
  if (!isProved(failures)) {
    const [beyond] = unsupported;
    const advice = beyond
      ? `lemma ${beyond[0].name} uses ${beyond[1]}, which is outside the reach of --all-sizes: use check or prove at fixed sizes`
      : `that does not make it false: run prove or check at a small size to see why${suggestInference(options)}`;
    return unknown(engine, `${namesOf(rows, "invariant")}: not shown to be inductive for all sizes; ${advice}`, {
      proof,
    });
  }

  const { used, conditions } = prover.weakestFacts(proved, offered);
  proof.conditions = conditions.map(({ text }) => text);
  proof.assumptions = protocol.assumptions.map(quote);
  proof.implied = impliedConditions(protocol);
  const claim = `safe for all sizes${proofScope(proof)}`;
  const unmet = conditions.find((fact) => !isMet(fact));
  if (unmet) {
    const breach = `${showParameters(instance.parameters)} breaks ${unmet.text}: run check to look for a violation`;
    return unknown(engine, `the proof needs ${proof.conditions.join(" and ")}, and ${breach}`, { proof });
  }
  options.onCertificates?.(prover.certificates(proved, used, claim));
  return { verdict: "safe", engine, explanation: claim + droppedNote(rows), proof };
}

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

const BRIEF_WORK = 1_500_000;
const USUAL_WORK = 8_000_000;
const LONG_WORK = 30_000_000;

class Prover {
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
    let found = attempt(action ? { assumed: [goal], facts: [] } : {}, BRIEF_WORK);
    if (typeof found === "string" && action) found = attempt({}, USUAL_WORK);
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
      (goal) => (action ? !affects(action, goal) : !goal.property) || this.refutation({ ...obligation, goal }),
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

  /** Gives up each fact in turn if the proof can do without it. Facts that follow from the rest stay in `used`. */
  weakestFacts(goals: Goal[], offered: Fact[]): { used: Fact[]; conditions: Fact[] } {
    const follows = (fact: Fact, premises: Fact[]): boolean =>
      premises.includes(fact) ||
      typeof findContradiction(
        implication(
          this.protocol,
          premises.map(({ condition }) => condition),
          fact.condition,
        ),
        BRIEF_WORK,
      ) === "object";
    let [used, conditions] = [offered, offered];
    for (const fact of offered) {
      const fewer = conditions.filter((other) => other !== fact);
      const available = used.filter((other) => follows(other, fewer));
      if (this.obligations(goals, available).every((obligation) => this.holds(obligation)))
        [used, conditions] = [available, fewer];
    }
    return { used, conditions };
  }

  certificates(goals: Goal[], facts: Fact[], claim: string): Certificate[] {
    const obligations = this.obligations(goals, facts).flatMap((whole) =>
      partsOf(whole.goal).map((goal) => ({ ...whole, goal })),
    );
    return obligations.flatMap((obligation) => {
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
  }
}
