/** Holds a proof against random executions in the interpreter. */
import { LimitError } from "../../model/errors.js";
import { type Instance, tryInstance } from "../../model/instance.js";
import type { Property, Protocol } from "../../model/protocol.js";
import type { Outcome } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { Auditor } from "../../semantics/audit.js";
import { lastStateOf } from "../../semantics/execution.js";
import { holds, stateKey } from "../../semantics/interpreter.js";
import { liftingFault } from "./lifting.js";

/** Something that a proof took to hold in every state. */
export interface Premise {
  meaning: string;
  /** `undefined` if it is too costly to evaluate. */
  holdsIn(instance: Instance, state: State): boolean | undefined;
}

/** What a proof rests on. */
export interface Grounds {
  model: Protocol;
  /** Instances of the model with its auxiliaries, which the proof covers. An audit that is not full takes the first. */
  instances: Iterable<Instance>;
  lemmas: readonly Property[];
  /** Axioms, and facts about types. */
  axioms: readonly Premise[];
  /** The invariants and the lemmas in the prover's own terms. They can be slow, so only last states are held against them, as time allows. */
  translations?: readonly Premise[];
}

const FULL_SIZES = 3;
/** The part of the time that goes to a model's own executions, if the proof added to it. */
const LIFTING_SHARE = 0.25;

function auditAt(instance: Instance, grounds: Grounds, auditor: Auditor, evaluated: Set<Premise>): void {
  const { lemmas, axioms, translations = [] } = grounds;
  if (instance.protocol !== grounds.model) {
    const model = tryInstance(grounds.model, instance.parameters) as Instance;
    auditor.execute(model, { ofExecution: (each) => liftingFault(model, instance, each) }, LIFTING_SHARE);
  }
  const hasTime = auditor.allow(1);
  const against = (premises: readonly Premise[], state: State, isDue = () => true): string | undefined => {
    for (const premise of premises) {
      const value = isDue() ? premise.holdsIn(instance, state) : undefined;
      if (value === false) return `a random execution goes against a premise of the proof: ${premise.meaning}`;
      if (value) evaluated.add(premise);
    }
    return undefined;
  };
  const checked = new Set<string>();
  const objectionTo = (state: State): string | undefined => {
    if (checked.size === checked.add(stateKey(state)).size) return undefined;
    const lemma = lemmas.find((each) => !holds(instance, each, state));
    return lemma
      ? `a random execution breaks the lemma ${lemma.name}, which was said to be proved`
      : against(axioms, state);
  };
  let visits = 0;
  auditor.execute(instance, {
    // With little time, longer executions show more than checking all of their states does.
    ofState: (state) => (auditor.record.full || (++visits % 8 === 0 && hasTime()) ? objectionTo(state) : undefined),
    ofExecution: (each) => objectionTo(lastStateOf(each)) ?? against(translations, lastStateOf(each), hasTime),
  });
}

/** The outcome with its audit, if it has grounds. Throws `AuditFailure` if an execution speaks against them. */
export function audited({ outcome, grounds }: { outcome: Outcome; grounds?: Grounds }, isFull = false): Outcome {
  if (!grounds) return outcome;
  const auditor = new Auditor(isFull);
  const evaluated = new Set<Premise>();
  let sizes = 0;
  for (const instance of grounds.instances) {
    try {
      auditAt(instance, grounds, auditor, evaluated);
    } catch (error) {
      // What the interpreter cannot hold says nothing against the proof.
      if (!(error instanceof LimitError)) throw error;
      continue;
    }
    if (++sizes === (isFull ? FULL_SIZES : 1)) break;
  }
  const lemmas = sizes > 0 ? grounds.lemmas.length : 0;
  const axioms = grounds.axioms.filter((axiom) => evaluated.has(axiom)).length;
  return { ...outcome, audit: { ...auditor.finish(), lemmas, axioms } };
}
