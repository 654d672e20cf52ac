/** Finds lemmas on small instances and hands them, as text, to the ordinary prover. Nothing here is trusted. */

import { compile } from "../../language/compile.js";
import { LimitError } from "../../model/errors.js";
import { messagesOf } from "../../model/expressions.js";
import { Instance, showParameters } from "../../model/instance.js";
import type { Outcome, ReportProgress } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import { allLemmas } from "../../transforms/auxiliaries.js";
import { allSizesObstacle, attemptAllSizes, objectionForAllSizes } from "../all-sizes/prove.js";
import { faultBudgets } from "../induction/goals.js";
import { attemptInduction, type ProveOptions } from "../induction/prove.js";
import { audited } from "../proof/audit.js";
import { type Attempt, attemptWithGhosts, type Extension, extend } from "../proof/ghosts.js";
import { attemptWithUnsynced } from "../proof/unsynced.js";
import { Learner } from "./learner.js";
import { lemmaDeclarations, lemmaFile } from "./lemmas.js";
import { singleCopy } from "./training.js";
import type { Clause } from "./vocabulary.js";

export interface InferOptions extends ProveOptions {
  allSizes: boolean;
  seed: number;
}

const MAX_TABLES = 40;

const proverFor = ({ allSizes }: InferOptions): typeof attemptInduction =>
  allSizes ? attemptAllSizes : attemptInduction;

/** Adds the clauses to the protocol as a file of lemmas, and proves that. */
function recheck(
  learner: Learner,
  clauses: Clause[],
  { protocol, parameters }: Instance,
  options: InferOptions,
  progress?: ReportProgress,
): Attempt {
  const given = [...learner.tokens.map(singleCopy), ...(options.allSizes ? [] : faultBudgets(protocol))];
  const declarations = lemmaDeclarations(protocol, given, clauses);
  const file = lemmaFile(declarations);
  const model = new Instance(compile([...protocol.sources, file]), parameters);
  const own = allLemmas(model.protocol).filter(({ place }) => place.file === file);
  const lemmas = allLemmas(model.protocol).filter(
    (lemma) =>
      (own.includes(lemma) || options.lemmas.some(({ name }) => name === lemma.name)) && !model.objectionTo(lemma),
  );
  const attempt = attemptWithUnsynced(model.protocol, lemmas, (all, quick = options.quick) =>
    proverFor(options)(extend(model, all), { ...options, quick, k: 1, afterInference: true }, progress),
  );
  const { proof, verdict, explanation } = attempt.outcome;
  if (!proof) return attempt;
  const inferred = declarations.filter((_, at) =>
    proof.properties.some(({ name, status }) => name === own[at].name && status === "proved"),
  );
  const note = verdict === "safe" ? `, after inferring ${plural(inferred.length, "lemma")}` : "";
  return {
    ...attempt,
    outcome: { ...attempt.outcome, explanation: explanation + note, proof: { ...proof, inferred } },
  };
}

/** `undefined` if it runs into a limit. */
function withinLimits<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof LimitError) return undefined;
    throw error;
  }
}

/** What is proved, and a counterexample to what is not. A proof for all sizes has none, so it borrows a small instance's. */
function giveUp(learner: Learner, instance: Instance, options: InferOptions, progress?: ReportProgress): Attempt {
  const clauses = options.quick ? [] : (withinLimits(() => learner.selfSupporting()) ?? []);
  const attempt = recheck(learner, clauses, instance, options, progress);
  const { outcome } = attempt;
  if (outcome.verdict !== "unknown") return attempt;
  const saying = (more: string, proof = outcome.proof): Attempt => ({
    ...attempt,
    outcome: { ...outcome, explanation: `inference gave up; ${outcome.explanation}${more}`, ...(proof && { proof }) },
  });
  const [small] = learner.training;
  const atSmall = { ...options, allSizes: false, onCertificates: undefined };
  const there =
    options.allSizes && !options.quick
      ? withinLimits(() => recheck(learner, clauses, small, atSmall))?.outcome
      : undefined;
  const { counterexample } = there?.proof ?? {};
  const where = showParameters(small.parameters);
  if (there?.verdict === "unsafe") return saying(`\n${there.property} is false at ${where}: run check there`);
  if (!counterexample || !outcome.proof) return saying("");
  return saying(`\nthe counterexample is at ${where}`, { ...outcome.proof, counterexample });
}

export function proveByInference(instance: Instance, options: InferOptions, progress?: ReportProgress): Outcome {
  const attempt = (extension: Extension): Attempt =>
    attemptInference(extension, { ...options, lemmas: extension.lemmas }, progress);
  const objection = options.allSizes ? objectionForAllSizes(instance.protocol) : undefined;
  return audited(attemptWithGhosts(instance, options.lemmas, attempt, objection), options.fullAudit);
}

function attemptInference(extension: Extension, options: InferOptions, progress?: ReportProgress): Attempt {
  const { instance } = extension;
  const { protocol } = instance;
  const prover = proverFor(options);
  const isOutOfReach =
    protocol.tables.length > MAX_TABLES ||
    protocol.actions.length === 0 ||
    protocol.consistency.length > 0 ||
    messagesOf(protocol).some(({ positionKey }) => positionKey !== undefined) ||
    (options.allSizes && allSizesObstacle(protocol));
  if (isOutOfReach) return prover(extension, { ...options, afterInference: true }, progress);
  if (options.lemmas.length > 0) {
    const unaided = attemptWithUnsynced(protocol, extension.lemmas, (lemmas) =>
      prover({ ...extension, lemmas }, { ...options, k: 1, quick: true }, progress),
    );
    if (unaided.outcome.verdict === "safe") return unaided;
  }

  const learner = new Learner(instance, options, progress);
  const attempt = (clauses: Clause[], alsoAt: Instance[]): Attempt | undefined => {
    const result = recheck(learner, clauses, instance, { ...options, quick: true, alsoAt }, progress);
    return result.outcome.verdict === "safe" ? result : undefined;
  };
  // Any three quorums of 3 among 4 meet, but a proof that rests on this says little about other sizes.
  const others = options.quick || !options.allSizes ? [] : learner.training;
  const tried: Clause[][] = [];
  const general = withinLimits(() => {
    for (const clauses of learner.candidates()) {
      tried.push(clauses);
      const result = attempt(clauses, others);
      if (result) return result;
    }
    return undefined;
  });
  const narrow = (): Attempt | undefined =>
    others.length > 0 && tried.length > 0 ? withinLimits(() => attempt(tried[0], [])) : undefined;
  return general ?? narrow() ?? giveUp(learner, instance, options, progress);
}
