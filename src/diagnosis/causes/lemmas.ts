/** A model's lemmas say why its author thinks it is safe, so the first step to break one is where that reasoning fails. */
import type { Mark } from "../../model/causes.js";
import { subexpressions, tableOf } from "../../model/expressions.js";
import { type Instance, tryInstance } from "../../model/instance.js";
import type { Trace } from "../../model/trace.js";
import { evaluate } from "../../semantics/evaluate.js";
import { statesAlong } from "../../semantics/replay.js";
import { allLemmas, withAuxiliaries } from "../../transforms/auxiliaries.js";
import { Effort, withinLimits } from "./effort.js";

const MOST_READS = 150_000;

export function lemmaMark({ protocol, parameters }: Instance, path: Trace): Mark | undefined {
  const instance = allLemmas(protocol).length > 0 && tryInstance(withAuxiliaries(protocol), parameters);
  if (!instance) return undefined;
  const { onRead } = new Effort(MOST_READS);
  return withinLimits((): Mark | undefined => {
    const states = statesAlong(instance, path);
    // A lemma that is false from the start says nothing about any step.
    const lemmas = instance.lemmas
      .filter(({ formula }) => evaluate(formula, { instance, state: states[0], onRead }))
      .map((lemma) => ({
        ...lemma,
        tables: [...new Set(subexpressions(lemma.formula).flatMap((part) => tableOf(part)?.id ?? []))],
      }));
    for (let step = 1; step < states.length; step++) {
      const [before, state] = [states[step - 1], states[step]];
      const broken = lemmas.find(
        ({ formula, tables }) =>
          tables.some((id) => before[id] !== state[id]) && !evaluate(formula, { instance, state, onRead }),
      );
      if (broken)
        return {
          step,
          kind: "lemma",
          reason: `It is the first step to break one of the model's lemmas, ${broken.name}.`,
        };
    }
    return undefined;
  });
}
