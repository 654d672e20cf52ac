/** Finds lemmas on small instances and hands them, as text, to the ordinary prover. Nothing here is trusted. */

import { compile } from "../../language/compile.js";
import { LimitError } from "../../model/errors.js";
import { messagesOf } from "../../model/expressions.js";
import { Instance, showParameters, tryInstance } from "../../model/instance.js";
import type { Property, Protocol } from "../../model/protocol.js";
import type { Outcome, ReportProgress } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import { allSizesObstacle, proveAllSizes } from "../all-sizes/prove.js";
import { faultBudgets } from "../induction/goals.js";
import { type ProveOptions, prove } from "../induction/prove.js";
import { Learner } from "./learner.js";
import { lemmaDeclarations } from "./lemmas.js";
import { singleCopy } from "./training.js";
import type { Clause } from "./vocabulary.js";

export interface InferOptions extends ProveOptions {
  allSizes: boolean;
  seed: number;
}

const MAX_TABLES = 40;

/** Adds the clauses to the protocol as a file of lemmas, and proves that. */
function recheck(
  learner: Learner,
  clauses: Clause[],
  { protocol, parameters }: Instance,
  options: InferOptions,
  progress?: ReportProgress,
): Outcome {
  const taken = [...protocol.invariants, ...protocol.lemmas, ...protocol.reachables].map(({ name }) => name);
  const given = [...learner.tokens.map(singleCopy), ...(options.allSizes ? [] : faultBudgets(protocol))];
  const declarations = lemmaDeclarations(protocol, given, clauses, taken);
  const file = { path: "<inferred lemmas>", text: declarations.join("\n"), holdsLemmas: true };
  const build = (forProof: boolean): Protocol => compile([...protocol.sources, file], { forProof });
  const instance =
    (options.lemmas.length > 0 && tryInstance(build(true), parameters)) || new Instance(build(false), parameters);
  const extended = instance.protocol;
  const own = extended.lemmas.filter(({ place }) => place.file === file);
  const lemmas = extended.lemmas.filter(
    (lemma) => own.includes(lemma) || options.lemmas.some(({ name }) => name === lemma.name),
  );
  const outcome = (options.allSizes ? proveAllSizes : prove)(
    instance,
    { ...options, lemmas: lemmas.filter((lemma) => !instance.objectionTo(lemma)), k: 1, afterInference: true },
    progress,
  );
  const isProved = ({ name }: Property): boolean =>
    outcome.proof?.properties.find((row) => row.name === name)?.status === "proved";
  const inferred = declarations.filter((_, at) => isProved(own[at]));
  const explanation =
    outcome.explanation + (outcome.verdict === "safe" ? `, after inferring ${plural(inferred.length, "lemma")}` : "");
  return outcome.proof ? { ...outcome, explanation, proof: { ...outcome.proof, inferred } } : outcome;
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
function giveUp(learner: Learner, instance: Instance, options: InferOptions, progress?: ReportProgress): Outcome {
  const clauses = options.quick ? [] : (withinLimits(() => learner.selfSupporting()) ?? []);
  const outcome = recheck(learner, clauses, instance, options, progress);
  if (outcome.verdict !== "unknown") return outcome;
  const explanation = `inference gave up; ${outcome.explanation}`;
  const [small] = learner.training;
  const there =
    options.allSizes && !options.quick
      ? withinLimits(() => recheck(learner, clauses, small, { ...options, allSizes: false, onCertificates: undefined }))
      : undefined;
  const { counterexample } = there?.proof ?? {};
  const where = showParameters(small.parameters);
  if (there?.verdict === "unsafe")
    return { ...outcome, explanation: `${explanation}\n${there.property} is false at ${where}: run check there` };
  if (!counterexample || !outcome.proof) return { ...outcome, explanation };
  return {
    ...outcome,
    explanation: `${explanation}\nthe counterexample is at ${where}`,
    proof: { ...outcome.proof, counterexample },
  };
}

export function proveByInference(instance: Instance, options: InferOptions, progress?: ReportProgress): Outcome {
  const { protocol } = instance;
  const prover = options.allSizes ? proveAllSizes : prove;
  const isOutOfReach =
    protocol.tables.length > MAX_TABLES ||
    protocol.actions.length === 0 ||
    messagesOf(protocol).some(({ positionKey }) => positionKey !== undefined) ||
    (options.allSizes && allSizesObstacle(protocol));
  if (isOutOfReach) return prover(instance, options, progress);
  if (options.lemmas.length > 0) {
    const unaided = prover(instance, { ...options, k: 1, quick: true }, progress);
    if (unaided.verdict === "safe") return unaided;
  }

  const learner = new Learner(instance, options, progress);
  const attempt = (clauses: Clause[], alsoAt: Instance[]): Outcome | undefined => {
    const outcome = recheck(learner, clauses, instance, { ...options, quick: true, alsoAt }, progress);
    return outcome.verdict === "safe" ? outcome : undefined;
  };
  // Any three quorums of 3 among 4 meet, but a proof that rests on this says little about other sizes.
  const others = options.quick || !options.allSizes ? [] : learner.training;
  const tried: Clause[][] = [];
  const general = withinLimits(() => {
    for (const clauses of learner.candidates()) {
      tried.push(clauses);
      const outcome = attempt(clauses, others);
      if (outcome) return outcome;
    }
    return undefined;
  });
  const narrow = (): Outcome | undefined =>
    others.length > 0 && tried.length > 0 ? withinLimits(() => attempt(tried[0], [])) : undefined;
  return general ?? narrow() ?? giveUp(learner, instance, options, progress);
}
