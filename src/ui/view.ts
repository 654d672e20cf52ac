/** Draws each part of the page for a walk, with the report's own pieces. */

import { type ParameterValue, switchValues } from "../model/parameters.js";
import type { Parameter } from "../model/protocol.js";
import { drawCalls } from "../report/html/calls.js";
import { html, type Markup } from "../report/html/markup.js";
import { diagramPanel, effectList, violationBox } from "../report/html/page.js";
import { drawState } from "../report/html/state.js";
import { stateTables } from "../report/states.js";
import { heading } from "../report/steps.js";
import { withAuxiliaries } from "../transforms/auxiliaries.js";
import { lemmasPanel, propertiesPanel } from "./panels/properties.js";
import { channelsPanel, startPanel } from "./panels/state.js";
import { stepsPanel } from "./panels/steps.js";
import { requireEvaluable, stateIn } from "./questions.js";
import { cursorOf, type Journey, timelineAt, type Walk } from "./walk.js";

export interface View {
  /** By the id of the element that shows it. */
  readonly parts: Record<string, string>;
  /** Fewer than the walk has, if the protocol no longer allows them all. */
  readonly length: number;
  readonly cursor: number;
}

export function lemmasAt(journey: Journey, walk: Walk): Markup {
  const [instance, state] = stateIn(withAuxiliaries(journey.instance.protocol), journey, walk);
  requireEvaluable(instance, instance.lemmas);
  return lemmasPanel(instance, state);
}

function parameterFields({ instance }: Journey, { parameters }: Walk): Markup {
  const field = (parameter: Parameter): Markup => {
    const { name, type } = parameter;
    const value = instance.parameters[name];
    if (!type)
      return html`<label>${name} <input type="number" min="0" data-parameter="${name}" placeholder="${String(value)}" value="${Object.hasOwn(parameters, name) && String(value)}"></label>`;
    const option = (each: ParameterValue): Markup =>
      html`<option value="${JSON.stringify(each)}"${each === value && html` selected`}>${String(each)}</option>`;
    return html`<label>${name} <select data-parameter="${name}">${switchValues(parameter).map(option)}</select></label>`;
  };
  return html`${instance.protocol.parameters.map(field)}`;
}

function notices({ result }: Journey): Markup {
  const lines = [
    ...result.warnings.map((text) => `Warning: ${text}`),
    ...("blocked" in result && result.blocked ? [`The walk stops early: ${result.explanation}`] : []),
  ];
  return html`${lines.map((line) => html`<p class="warning">${line}</p>`)}`;
}

export function viewOf(journey: Journey, walk: Walk, filter: string): View {
  const { instance, result, states } = journey;
  const { protocol } = instance;
  const [cursor, { length }] = [cursorOf(journey, walk), result.trace];
  const [state, step] = [states[cursor], result.trace[cursor - 1]];
  const violation = result.verdict === "unsafe" && cursor === length ? result : undefined;
  const timeline = violation?.witness.timeline;
  const rules = protocol.actions.filter(({ fault }) => !fault);
  const parts: Record<string, Markup> = {
    name: html`${protocol.name}`,
    parameters: parameterFields(journey, walk),
    notices: notices(journey),
    position: html`${cursor === 0 ? "The initial state" : `Step ${cursor}`}${length > 0 && ` of ${length}${cursor === 0 ? " steps" : ""}`}`,
    diagram: length > 0 ? diagramPanel(result) : html`<p class="hint">Take a step, load a trace, or run check.</p>`,
    last: html`${step && html`<h2>${heading(step)}</h2>${effectList(step)}`}${violation && violationBox(violation)}${timeline && drawCalls(timeline)}`,
    start: cursor === 0 ? startPanel(instance, state) : html``,
    steps:
      violation && violation.stuckAfter === undefined
        ? html`<p class="hint">An execution ends at its first violation. Go back to branch off.</p>`
        : stepsPanel(instance, state, filter, timelineAt(journey, walk)),
    state: drawState(stateTables(instance, state, states[Math.max(0, cursor - 1)])),
    channels: channelsPanel(instance, state),
    properties: propertiesPanel(instance, state),

    rule: html`<option value="">Pick a rule</option>${rules.map(({ name }) => html`<option>${name}</option>`)}`,
  };
  return { parts: Object.fromEntries(Object.entries(parts).map(([id, { text }]) => [id, text])), length, cursor };
}
