/** Explains a property in one state. */

import { lowerExpr } from "../../language/lowering/meanings.js";
import type { Part, PropertyAccount } from "../../model/causes.js";
import type { Instance } from "../../model/instance.js";
import { type State, showBindings, type Value } from "../../model/trace.js";
import { Effort, withinLimits } from "./effort.js";
import { declarationAround, excerptAt } from "./excerpts.js";
import { Explainer, type Frame } from "./parts.js";
import { sourceFor } from "./source.js";

const MOST_READS = 300_000;

/**
 * The text of any property, with the values of its parts. For a progress property those are of its goal, for the given
 * values of its parameters or else the first under which the goal is false. `undefined` if there is no such property.
 */
export function explainProperty(
  instance: Instance,
  name: string,
  state: State,
  parameters: Record<string, Value> = {},
): PropertyAccount | undefined {
  const { typed, lowerer } = sourceFor(instance.protocol);
  const { invariants, lemmas, reachables, progress, consistency } = typed;
  const property = [...invariants, ...lemmas, ...reachables, ...progress, ...consistency].find(
    (each) => each.name === name,
  );
  if (!property) return undefined;
  const explainer = new Explainer(instance, new Effort(MOST_READS));
  const frame: Frame = { state, scope: { lowerer }, bindings: new Map() };
  const parts = withinLimits((): Part[] => {
    if ("term" in property)
      return explainer.isKept(lowerExpr(property.term, frame.scope)) ? [explainer.part(property.term, frame)] : [];
    if (!("goal" in property)) return [];
    const { binders, filter, goal } = property;
    const cases = [...explainer.cases({ binders }, frame)];
    const chosen =
      cases.find((each) => explainer.named(binders, each) === showBindings(parameters, " = ")) ??
      cases.find((each) => !explainer.holds(goal, each)) ??
      cases[0];
    if (!chosen) return [];
    // Only for the defs that it calls: the `when` is about an earlier state.
    explainer.parts([filter], chosen);
    const own = [explainer.part(goal, chosen)];
    return binders.length > 0 ? [{ text: `for ${explainer.named(binders, chosen)}`, parts: own }] : own;
  });
  return {
    source: excerptAt(declarationAround(instance.protocol, property.place)),
    parts: parts ?? [],
    definitions: explainer.definitions,
  };
}
