/** Finds lemmas on small instances and hands them, as text, to the ordinary prover. Nothing here is trusted. */

import { resized } from "../../analysis/thresholds.js";
import { sampleStates } from "../../explicit/sample.js";
import { compile } from "../../language/compile.js";
import { uniqueBy } from "../../model/collections.js";
import { richConstruct } from "../../model/constructs.js";
import { LimitError } from "../../model/errors.js";
import { Instance, showParameters } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import type { Outcome, ReportProgress } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { using } from "../../smt/z3/session.js";
import { candidateFacts } from "../all-sizes/facts.js";
import { allSizesObstacle, proveAllSizes } from "../all-sizes/prove.js";
import { bmc } from "../bmc/bmc.js";
import { induct } from "../induction/induction.js";
import { type ProveOptions, prove } from "../induction/prove.js";
import { candidateLemma, lemmaDeclarations } from "./lemmas.js";
import { redelivering } from "./redelivery.js";
import { Separator } from "./separator.js";
import { Strengthener } from "./strengthen.js";
import { type Clause, contextsOf } from "./vocabulary.js";
import { Bank, World } from "./world.js";

export interface InferOptions extends ProveOptions {
  allSizes: boolean;
  seed: number;
}

/** Three of everything is the least that shows a third party, or a round between two others. */
const SMALL = 3;
const EXHAUSTIVE_STATES = 40_000;
const WALKED_STATES = 8192;
const QUICK_STATES = 1024;
const BRIEF_SEARCH = { effort: 3_000_000, layers: 2 };
const MAX_TABLES = 40;

/** `undefined` if the instance turns out to be unsafe. Samples can miss that, and the search would then be long and vain. */
function samplesOf(instance: Instance, exhaustive: number, seed: number): State[] | undefined {
  const { states, isUnsafe, isComplete } = sampleStates(
    new Instance(redelivering(instance.protocol), instance.parameters),
    exhaustive,
    WALKED_STATES,
    seed,
  );
  const search = (): Outcome => bmc(instance, { invariants: instance.protocol.invariants, budget: BRIEF_SEARCH });
  return isUnsafe || (!isComplete && search().verdict === "unsafe") ? undefined : states;
}

/** If so, any all-sizes proof for `instance` would cover `other` too. */
function meetsSameFacts(other: Instance, instance: Instance): boolean {
  return candidateFacts(instance.protocol, []).every(
    ({ condition }) => other.constant(condition) >= instance.constant(condition),
  );
}

/** Lemmas are learnt on each of these in turn, until the prover accepts them. */
function trainingInstances(instance: Instance, allSizes: boolean): Instance[] {
  const larger = allSizes ? resized(instance, () => SMALL + 1) : resized(instance, (size) => Math.min(size, SMALL + 1));
  const small = resized(instance, (size) => (allSizes ? SMALL : Math.min(size, SMALL)));
  const all = [small, larger, instance].filter((each) => each !== undefined);
  return uniqueBy(all, (each) => showParameters(each.parameters));
}

export function proveByInference(instance: Instance, options: InferOptions, progress?: ReportProgress): Outcome {
  const { protocol } = instance;
  const prover = options.allSizes ? proveAllSizes : prove;
  const isOutOfReach =
    protocol.tables.length > MAX_TABLES ||
    protocol.actions.length === 0 ||
    richConstruct(protocol) ||
    protocol.tables.some(instance.isOpenEnded) ||
    (options.allSizes && allSizesObstacle(protocol));
  if (isOutOfReach) return prover(instance, options, progress);
  if (options.lemmas.length > 0) {
    const unaided = prover(instance, { ...options, k: 1, quick: true }, progress);
    if (unaided.verdict === "safe") return unaided;
  }

  const recheck = (clauses: Clause[], quick: boolean): Outcome => {
    const taken = [...protocol.invariants, ...protocol.lemmas, ...protocol.reachables].map(({ name }) => name);
    const declarations = lemmaDeclarations(protocol, clauses, taken);
    const file = { path: "<inferred lemmas>", text: declarations.join("\n"), holdsLemmas: true };
    const extended = compile([...protocol.sources, file], { forProof: options.lemmas.length > 0 });
    const own = extended.lemmas.filter(({ place }) => place.file === file);
    const lemmas = extended.lemmas.filter(
      (lemma) => own.includes(lemma) || options.lemmas.some(({ name }) => name === lemma.name),
    );
    const outcome = prover(
      new Instance(extended, instance.parameters),
      { ...options, lemmas, k: 1, quick, afterInference: true },
      progress,
    );
    const isProved = ({ name }: Property): boolean =>
      outcome.proof?.properties.find((row) => row.name === name)?.status === "proved";
    const inferred = declarations.filter((_, at) => isProved(own[at]));
    return outcome.proof ? { ...outcome, proof: { ...outcome.proof, inferred } } : outcome;
  };

  const contexts = contextsOf(protocol);
  const separator = new Separator(contexts);
  let clauses: Clause[] = [];
  const training = trainingInstances(instance, options.allSizes);
  try {
    for (const small of training) {
      const where = showParameters(small.parameters);
      progress?.(`sampling states at ${where}`);
      const states = samplesOf(small, separator.banks.length === 0 ? EXHAUSTIVE_STATES : QUICK_STATES, options.seed);
      if (!states && options.allSizes && meetsSameFacts(small, instance)) break;
      if (!states) continue;
      const given = inductiveLemmas(small, options.lemmas);
      const world = new World(small, contexts, given);
      separator.banks.push(new Bank(world, states.slice(0, QUICK_STATES)));
      if (states.length > QUICK_STATES) separator.banks.push(new Bank(world, states.slice(QUICK_STATES)));
      const succeeded = using(new Strengthener(world, separator, given, clauses), (search) => {
        const isInductive = search.run((size) => progress?.(`${plural(size, "candidate clause")} at ${where}`));
        if (isInductive) search.shrink();
        clauses = search.found;
        return isInductive;
      });
      if (!succeeded) break;
      const outcome = recheck(clauses, true);
      if (outcome.verdict === "safe")
        return {
          ...outcome,
          explanation: `${outcome.explanation}, after inferring ${plural(outcome.proof?.inferred?.length ?? 0, "lemma")}`,
        };
    }
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
  }
  const last = recheck(options.quick ? [] : selfSupporting(clauses), options.quick ?? false);
  return last.verdict === "unknown" ? { ...last, explanation: `inference gave up; ${last.explanation}` } : last;

  /** Clauses are printed in groups, and one that fails would take the rest of its group with it. */
  function selfSupporting(candidates: Clause[]): Clause[] {
    const lemmas = candidates.map((clause) => candidateLemma(protocol, clause));
    const kept = inductiveLemmas(training[0], [...options.lemmas, ...lemmas]);
    return candidates.filter((_, at) => kept.includes(lemmas[at]));
  }
}

function inductiveLemmas(instance: Instance, lemmas: readonly Property[]): Property[] {
  if (lemmas.length === 0) return [];
  const { goals, failures } = induct(
    instance,
    lemmas.filter((lemma) => !instance.objectionTo(lemma)),
    1,
  );
  return goals.flatMap((goal) =>
    goal.kind === "lemma" && goal.property && !failures.has(goal) ? [goal.property] : [],
  );
}
