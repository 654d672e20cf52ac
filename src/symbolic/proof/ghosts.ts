/** Gives a proof the ghosts that its lemmas read, and does without those that cannot exist or may leave their ranges. */
import { instanceConditions } from "../../model/conditions.js";
import { qualifiedName } from "../../model/expressions.js";
import { Instance } from "../../model/instance.js";
import type { Property, Protocol } from "../../model/protocol.js";
import type { Outcome, ProofRow } from "../../model/result.js";
import { listed } from "../../model/wording.js";
import { ghostsFor, rangePropertyOf, withAuxiliaries } from "../../transforms/auxiliaries.js";
import { type Failures, INITIAL } from "../induction/goals.js";
import type { Grounds } from "./audit.js";

/** What a prover works on. */
export interface Extension {
  /** As the user wrote it. Only a trace of this one is a violation. */
  model: Instance;
  /** With what the lemmas need besides. */
  instance: Instance;
  lemmas: readonly Property[];
}

export interface Attempt {
  outcome: Outcome;
  failures: Failures;
  /** If it proved the invariants, be it under conditions that the instance does not meet. */
  grounds?: Grounds;
}

export function extend(model: Instance, lemmas: readonly Property[]): Extension {
  const protocol = withAuxiliaries(model.protocol, lemmas);
  if (protocol === model.protocol) return { model, instance: model, lemmas };
  return { model, instance: new Instance(protocol, model.parameters), lemmas: protocol.lemmas };
}

/** Why a prover cannot use the ghosts that this protocol adds to the model, as a clause about them. */
export type Objection = (extended: Protocol) => string | undefined;

/** For each lemma that the proof does without, what it uses. */
type Omissions = Map<Property, string>;

function unusable(model: Instance, lemmas: readonly Property[], objection?: Objection): Omissions {
  const objectionTo = (some: readonly Property[]): string | undefined => {
    const extended = withAuxiliaries(model.protocol, some);
    if (extended === model.protocol) return undefined;
    const unmet = instanceConditions(extended).find(({ condition }) => !model.constant(condition));
    return unmet ? `which cannot exist at these parameters (${unmet.problem})` : objection?.(extended);
  };
  const omissions: Omissions = new Map();
  for (const lemma of objectionTo(lemmas) ? lemmas : []) {
    const reason = objectionTo([lemma]);
    const ghosts = listed(ghostsFor(model.protocol, [lemma]).map(qualifiedName));
    if (reason) omissions.set(lemma, `${ghosts || "a count of copies"}, ${reason}`);
  }
  return omissions;
}

function overflowing({ protocol }: Instance, lemmas: readonly Property[], failures: Failures): Omissions {
  const omissions: Omissions = new Map();
  // A goal may fall only because another did, so those after the first get another chance.
  for (const [{ name }, [action]] of failures) {
    const ghost = ghostsFor(protocol, lemmas).find((each) => rangePropertyOf(each) === name);
    if (!ghost) continue;
    const where = action && action !== INITIAL ? ` in ${action}` : "";
    for (const lemma of lemmas.filter((each) => ghostsFor(protocol, [each]).includes(ghost)))
      omissions.set(lemma, `${qualifiedName(ghost)}, which may leave its range${where}`);
    break;
  }
  return omissions;
}

function noting(omissions: Omissions, outcome: Outcome): Outcome {
  const { proof, verdict, explanation } = outcome;
  const rows = [...omissions].map(
    ([{ name }, unsupported]): ProofRow => ({
      name,
      kind: "lemma",
      status: "not-inductive",
      brokenBy: [],
      unsupported,
    }),
  );
  const notes = rows.map(({ name, unsupported }) => `; lemma ${name} is left out, since it uses ${unsupported}`);
  return {
    ...outcome,
    explanation: verdict === "unsafe" ? explanation : explanation.replace(/$/m, () => notes.join("")),
    ...(proof && { proof: { ...proof, properties: [...proof.properties, ...rows] } }),
  };
}

/** A lemma that means nothing at the model's parameters is left out too, which the instance's warnings say. */
export function attemptWithGhosts(
  model: Instance,
  lemmas: readonly Property[],
  attempt: (extension: Extension) => Attempt,
  objection?: Objection,
): Attempt {
  const omissions = unusable(model, lemmas, objection);
  for (;;) {
    const usable = lemmas.filter((lemma) => !omissions.has(lemma) && !model.objectionTo(lemma));
    const result = attempt(extend(model, usable));
    const more = result.outcome.verdict === "unsafe" ? [] : [...overflowing(model, usable, result.failures)];
    if (more.length === 0) return { ...result, outcome: noting(omissions, result.outcome) };
    for (const [lemma, reason] of more) omissions.set(lemma, reason);
  }
}
