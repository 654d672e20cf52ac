/** Searches ever larger instances, and ever longer clauses, for sets of clauses that are inductive. */

import { loneInstance } from "../../analysis/small-instance.js";
import { type Instance, showParameters } from "../../model/instance.js";
import type { Message, Property } from "../../model/protocol.js";
import type { ReportProgress } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { candidateFacts } from "../all-sizes/facts.js";
import { faultBudgets, provedLemmas } from "../induction/goals.js";
import { induct } from "../induction/induction.js";
import { candidateLemma } from "./lemmas.js";
import { type Reach, Separator } from "./separator.js";
import { Strengthener } from "./strengthen.js";
import {
  hasShallowBug,
  QUICK_STATES,
  samplesOf,
  singleCopy,
  tokensOf,
  trainingInstances,
  withTokens,
} from "./training.js";
import { type Clause, contextsOf } from "./vocabulary.js";
import { Bank, World } from "./world.js";

export interface Brief {
  lemmas: readonly Property[];
  allSizes: boolean;
  seed: number;
}

const REACHES: readonly Reach[] = [
  { literals: 3, cost: 7 },
  { literals: 4, cost: 9 },
];
/** By this many counterexamples most searches have ended, so it is time to suspect the protocol. */
const SUSPICION = 200;

function inductiveLemmas(instance: Instance, lemmas: readonly Property[]): Property[] {
  const { goals, failures } = induct(
    instance,
    lemmas.filter((lemma) => !instance.objectionTo(lemma)),
    1,
  );
  return provedLemmas(goals, failures);
}

export class Learner {
  readonly training: Instance[];
  /** The consumed messages of which the clauses take there to be at most one copy. */
  tokens: Message[] = [];
  private clauses: Clause[] = [];
  private readonly instance: Instance;
  private readonly brief: Brief;
  private readonly progress: ReportProgress | undefined;

  constructor(instance: Instance, brief: Brief, progress?: ReportProgress) {
    this.training = trainingInstances(instance, brief.allSizes);
    this.instance = instance;
    this.brief = brief;
    this.progress = progress;
  }

  /** If so, any all-sizes proof for the user's instance would cover `other` too. */
  private isCovered(other: Instance): boolean {
    const { instance } = this;
    return (
      this.brief.allSizes &&
      candidateFacts(instance.protocol, []).every(
        ({ kind, condition }) => kind !== "meet" || other.constant(condition) >= instance.constant(condition),
      )
    );
  }

  /** `undefined` if the instance is unsafe. The first one that is safe only with tokens settles which those are. */
  private sample(plain: Instance): [Instance, State[]] | undefined {
    const { seed } = this.brief;
    this.progress?.(`sampling states at ${showParameters(plain.parameters)}`);
    const attempt = (): [Instance, State[]] | undefined => {
      const small = withTokens(plain, this.tokens);
      const states = samplesOf(small, seed);
      return states && [small, states];
    };
    const found = attempt();
    if (found || plain !== this.training[0]) return found;
    this.tokens = tokensOf(plain, seed);
    return this.tokens.length > 0 ? attempt() : undefined;
  }

  /** Each set is inductive on one of the training instances. */
  *candidates(): Generator<Clause[]> {
    const { protocol } = this.instance;
    const budgets = faultBudgets(protocol);
    const banks: Bank[] = [];
    const reaches = [...REACHES];
    let separator: Separator | undefined;
    let offered: Clause[] | undefined;
    const [first, ...larger] = this.training;
    const lone = this.brief.allSizes && loneInstance(first);
    for (const plain of [first, ...(lone ? [lone] : []), ...larger]) {
      const [small, states] = this.sample(plain) ?? [];
      if (!small || !states) {
        if (plain !== lone && this.isCovered(plain)) return;
        continue;
      }
      const { lemmas } = this.brief;
      const given = lemmas.length > 0 ? inductiveLemmas(small, [...budgets, ...lemmas]) : budgets;
      const world = new World(small, given);
      const added = [states.slice(0, QUICK_STATES), states.slice(QUICK_STATES)].flatMap((some) =>
        some.length > 0 ? [new Bank(world, some)] : [],
      );
      banks.push(...added);
      separator ??= new Separator(contextsOf(protocol, this.tokens), reaches[0]);
      separator.banks.push(...added);
      let isBuggy: boolean | undefined;
      const goOn = (size: number, attempts: number): boolean => {
        this.progress?.(`${plural(size, "candidate clause")} at ${showParameters(plain.parameters)}`);
        if (attempts >= SUSPICION) isBuggy ??= hasShallowBug(plain);
        return !isBuggy;
      };
      for (;;) {
        const search = new Strengthener(world, separator, given, this.clauses);
        const succeeded = search.run(goOn);
        if (succeeded && plain !== lone) search.shrink();
        this.clauses = search.found;
        if (succeeded) break;
        reaches.shift();
        if (reaches.length === 0 || (isBuggy ?? hasShallowBug(plain))) return;
        // What the shorter clauses had to concede need not be reachable, so only the samples are kept.
        separator = new Separator(separator.contexts, reaches[0]);
        separator.banks = [...banks];
      }
      if (this.clauses.length !== offered?.length || this.clauses.some((clause) => !offered?.includes(clause)))
        yield this.clauses;
      offered = this.clauses;
    }
  }

  /** The clauses so far that are inductive together. They are printed in groups, and one that fails would take its group with it. */
  selfSupporting(): Clause[] {
    const { protocol } = this.instance;
    const lemmas = this.clauses.map((clause) => candidateLemma(protocol, clause));
    const others = [...this.brief.lemmas, ...faultBudgets(protocol), ...this.tokens.map(singleCopy)];
    const kept = lemmas.length > 0 ? inductiveLemmas(this.training[0], [...others, ...lemmas]) : [];
    return this.clauses.filter((_, at) => kept.includes(lemmas[at]));
  }
}
