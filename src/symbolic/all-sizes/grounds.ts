/** What the audit needs of an all-sizes proof: its premises as the prover stated them, and small instances that it covers. */
import { smallInstance } from "../../analysis/small-instance.js";
import { impossibleQuorums, parametersIn } from "../../analysis/thresholds.js";
import { sum } from "../../model/collections.js";
import { productOf } from "../../model/domains.js";
import { actionExpressions, enablingCondition, formulasOf } from "../../model/expressions.js";
import { triedValues, unrolledSize } from "../../model/grounding.js";
import { type Instance, showParameters, tryInstance } from "../../model/instance.js";
import { withoutSwitches } from "../../model/parameters.js";
import type { Expr, Property } from "../../model/protocol.js";
import { Evaluator } from "../../smt/first-order/evaluation.js";
import type { Refutation } from "../../smt/first-order/instantiation.js";
import { print, subterms, type Term } from "../../smt/first-order/terms.js";
import type { Grounds, Premise } from "../proof/audit.js";
import { interpretation } from "./interpretation.js";
import type { Signature } from "./signature.js";

/** The steps that one premise may take in one state. */
const WORK = 200_000;
/** In terms that the interpreter may have to evaluate for one step. */
const [SMALL, BEARABLE] = [1_000_000, 10_000_000];
/** A fact about quorums ranges over all sets of members. */
const FEW_MEMBERS = 5;
/** The values that are tried for the parameters of a condition that a small instance does not meet, and how many ways. */
const [VALUES, MOST_VARIED] = [[2, 3, 1, 4, 0, 5], 4];

function premiseOf(meaning: string, formula: Term, signature: Signature): Premise {
  const readsState = (term: Term): boolean =>
    [...subterms(term)].some((part) => {
      if (part.kind !== "apply") return false;
      const [{ kind } = {}, definition] = [signature.denotations.get(part.name), signature.definitions.get(part.name)];
      return kind === "variable" || kind === "copies" || (definition && readsState(definition.formula));
    });
  let isStatic: boolean | undefined;
  const settled = new Map<Instance, boolean | undefined>();
  return {
    meaning,
    holdsIn(instance, state) {
      if (settled.has(instance)) return settled.get(instance);
      const evaluator = new Evaluator(interpretation(signature, instance, state), signature.definitions, WORK);
      const value = evaluator.value(formula) !== 0 && (evaluator.isExhausted ? undefined : true);
      isStatic ??= !readsState(formula);
      if (isStatic || value === undefined) settled.set(instance, value);
      return value;
    },
  };
}

/** Each refutation states its premises anew, so those that differ only in the numbers of their names count once. */
export function premisesOf(refutations: readonly Refutation<Signature>[]): Pick<Grounds, "axioms" | "translations"> {
  const [axioms, translations] = [new Map<unknown, Premise>(), new Map<unknown, Premise>()];
  for (const { vocabulary, used } of refutations)
    for (const { meaning, stated, source } of used) {
      if (!stated) continue;
      const found = source && "property" in source ? translations : axioms;
      const key = source ?? print(stated).replace(/!\d+\|/g, "|");
      if (!found.has(key)) found.set(key, premiseOf(meaning, stated, vocabulary));
    }
  return { axioms: [...axioms.values()], translations: [...translations.values()] };
}

function costOf(instance: Instance, lemmas: readonly Property[]): number {
  const { protocol, isOpenEnded } = instance;
  const size = unrolledSize(instance, isOpenEnded);
  const steps = protocol.actions.map(
    (action) =>
      triedValues(instance, action.parameters, enablingCondition(action), isOpenEnded) *
      sum(actionExpressions(action).map(size)),
  );
  const cells = protocol.tables.map((table) => instance.fixedCells(table));
  return sum([...steps, ...cells, ...formulasOf(protocol.invariants, lemmas).map(size)]);
}

/** The instance, others with fewer members, and last of all those with other quorums. */
function* candidates(instance: Instance, conditions: readonly Expr[]): Generator<Instance | undefined> {
  const { protocol, parameters } = instance;
  yield instance;
  const small = [0, 1, 2].flatMap((members) => smallInstance(instance, { members, others: members % 2 }) ?? []);
  yield* small;
  const capped = Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => [name, typeof value === "number" ? Math.min(value, 3) : value]),
  );
  const varied = withoutSwitches(protocol, parametersIn([...conditions, ...protocol.assumptions])).slice(
    0,
    MOST_VARIED,
  );
  for (const values of productOf(varied.map(() => VALUES)))
    yield tryInstance(protocol, { ...capped, ...Object.fromEntries(varied.map((name, at) => [name, values[at]])) });
}

/**
 * Those that meet the conditions, and at which the lemmas mean something.
 * One that is large, or has no quorum and so little to show, comes only if there is no other.
 */
export function* coveredInstances(
  instance: Instance,
  conditions: readonly Expr[],
  lemmas: readonly Property[],
): Generator<Instance> {
  const seen = new Set<string>();
  let hasSmall = false;
  const spare: [cost: number, Instance][] = [];
  for (const each of candidates(instance, conditions)) {
    if (!each || seen.size === seen.add(showParameters(each.parameters)).size) continue;
    if (!conditions.every((condition) => each.constant(condition)) || lemmas.some((lemma) => each.objectionTo(lemma)))
      continue;
    const cost = costOf(each, lemmas);
    const isSmall = cost <= SMALL && each.protocol.sorts.every((sort) => each.size(sort) <= FEW_MEMBERS);
    if (isSmall && impossibleQuorums(each).length === 0) {
      hasSmall = true;
      yield each;
    } else if (cost <= BEARABLE) spare.push([cost, each]);
  }
  if (!hasSmall) yield* spare.sort(([a], [b]) => a - b).map(([, each]) => each);
}
