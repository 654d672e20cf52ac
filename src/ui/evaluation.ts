/** The value of an expression, or of a property, in the state at the cursor. */
import { compileQuery } from "../language/query.js";
import { diagnosticsOf, errorsAt } from "../model/errors.js";
import { typeOf } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Property } from "../model/protocol.js";
import { type State, showBindings, showValue } from "../model/trace.js";
import { spanOf } from "../model/types.js";
import { html, listOf, type Markup } from "../report/html/markup.js";
import { stateLines } from "../report/steps.js";
import { describeViolation } from "../semantics/describe.js";
import { evaluate } from "../semantics/evaluate.js";
import { holds } from "../semantics/interpreter.js";
import { toValue } from "../semantics/spelling.js";
import { allLemmas, withAuxiliaries } from "../transforms/auxiliaries.js";
import { withAdvice } from "./advice.js";
import { progressIn } from "./panels/properties.js";
import { requireEvaluable, stateIn } from "./questions.js";
import { cursorOf, type Journey, type Walk } from "./walk.js";

function requireMeaningful(instance: Instance, property: Property): void {
  const objection = instance.objectionTo(property);
  if (objection) throw errorsAt([objection]);
  requireEvaluable(instance, [property]);
}

function truthOf(instance: Instance, state: State, property: Property): Markup {
  if (holds(instance, property, state)) return html`<pre>true</pre>`;
  const { bindings, values, messages } = describeViolation(instance, state, property);
  const where = Object.keys(bindings).length > 0 && ` for ${showBindings(bindings, " = ")}`;
  return html`<pre>false${where}</pre>${listOf(stateLines(values, messages))}`;
}

function propertyValue(name: string, journey: Journey, walk: Walk): Markup | undefined {
  const { instance, states } = journey;
  const { invariants, reachables, progress } = instance.protocol;
  const isNamed = (each: { name: string }): boolean => each.name === name;
  const state = states[cursorOf(journey, walk)];
  const [claim, promise] = [[...invariants, ...reachables].find(isNamed), progress.find(isNamed)];
  if (claim) return truthOf(instance, state, claim);
  if (promise) return html`<pre>${progressIn(instance, state, promise).text}</pre>`;
  const lemma = allLemmas(instance.protocol).find(isNamed);
  if (!lemma) return undefined;
  const [extended, itsState] = stateIn(withAuxiliaries(instance.protocol, [lemma]), journey, walk);
  const own = extended.protocol.lemmas.find(isNamed) as Property;
  requireMeaningful(extended, own);
  return truthOf(extended, itsState, own);
}

function expressionValue(text: string, journey: Journey, walk: Walk): Markup {
  const { protocol, isCondition, spell } = compileQuery(journey.instance.protocol.sources, text);
  const [instance, state] = stateIn(withAuxiliaries(protocol), journey, walk);
  const [query] = instance.protocol.lemmas;
  requireMeaningful(instance, query);
  if (isCondition) return truthOf(instance, state, query);
  const type = spell(typeOf(query.formula) ?? spanOf(query.formula));
  return html`<pre>${showValue(toValue(type, evaluate(query.formula, { instance, state }), instance))}</pre>`;
}

export function evaluated(text: string, journey: Journey, walk: Walk): Markup {
  try {
    return expressionValue(text, journey, walk);
  } catch (error) {
    const mistakes = diagnosticsOf(error as Error);
    if (!mistakes) throw error;
    // Some properties have no formula, and one may share its name with a message or a type.
    const value = propertyValue(text.trim(), journey, walk);
    if (value) return value;
    throw errorsAt(mistakes.map((mistake) => withAdvice(mistake, journey.instance.protocol)));
  }
}
