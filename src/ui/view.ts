/** Draws each part of the page for a walk, with the report's own pieces. */

import { causesOf } from "../diagnosis/causes/causes.js";
import { type ParameterValue, switchValues } from "../model/parameters.js";
import type { Parameter } from "../model/protocol.js";
import { showValue } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { drawCalls } from "../report/html/calls.js";
import { markBox, refusalList } from "../report/html/causes.js";
import { html, type Markup } from "../report/html/markup.js";
import { drawState } from "../report/html/state.js";
import { diagramPanel, effectList, violationBox } from "../report/html/trace.js";
import { stateTables } from "../report/states.js";
import { heading } from "../report/steps.js";
import { withAuxiliaries } from "../transforms/auxiliaries.js";
import { lemmasPanel, propertiesPanel } from "./panels/properties.js";
import { channelsPanel, startPanel } from "./panels/state.js";
import { stepsPanel } from "./panels/steps.js";
import { requireEvaluable, stateIn } from "./questions.js";
import { cursorOf, type Journey, timelineAt, type Walk, whyCutShort } from "./walk.js";

export interface View {
  /** By the id of the element that shows it. */
  readonly parts: Record<string, string>;
  /** Fewer than the walk has, if the protocol no longer allows them all. */
  readonly length: number;
  readonly cursor: number;
}

/** No more fit the panel in a window of 1280 px. */
const MOST_STATE_COLUMNS = 5;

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
      return html`<label>${name} <input type="number" min="0" data-parameter="${name}" value="${String(value)}"${!Object.hasOwn(parameters, name) && html` class="default" title="The default"`}></label>`;
    const option = (each: ParameterValue): Markup =>
      html`<option value="${JSON.stringify(each)}"${each === value && html` selected`}>${String(each)}</option>`;
    return html`<label>${name} <select data-parameter="${name}">${switchValues(parameter).map(option)}</select></label>`;
  };
  return html`${instance.protocol.parameters.map(field)}`;
}

function notices(journey: Journey, walk: Walk): Markup {
  const { initial = {} } = journey.whole;
  const cut = whyCutShort(journey, walk);
  // A set's elements may come in any order, so only plain values are compared.
  const refused = Object.entries(walk.initial ?? {}).filter(
    ([name, value]) => Object.hasOwn(initial, name) && typeof value !== "object" && value !== initial[name],
  );
  const lines = [
    ...journey.result.warnings.map((text) => `Warning: ${text}`),
    ...refused.map(([name, value]) => `${name} cannot start as ${value}, so it starts as ${showValue(initial[name])}.`),
    ...(cut ? [`The walk stops early: ${cut}`] : []),
  ];
  return html`${lines.map((line) => html`<p class="warning">${line}</p>`)}`;
}

/** The first violation where it happens, and a reminder of it further on. */
function violationAt({ instance, result, whole }: Journey, cursor: number): Markup {
  const here = [result, whole].find(({ verdict, trace }) => verdict === "unsafe" && trace.length === cursor);
  if (here?.verdict === "unsafe") {
    const causes = causesOf(instance, here, { withSteps: false });
    const why = html`${violationBox(here, causes)}${refusalList(causes)}${markBox(causes, here.trace, false)}`;
    return html`${why}${here.witness.timeline && drawCalls(here.witness.timeline)}`;
  }
  if (result.verdict !== "unsafe" || cursor < result.trace.length) return html``;
  const when = result.trace.length > 0 ? `at step ${result.trace.length}` : "from the start";
  return html`<p class="violation">${result.property} was broken ${when}.</p>`;
}

export function viewOf(journey: Journey, walk: Walk, filter: string): View {
  const { instance, result, whole, states } = journey;
  const { protocol } = instance;
  const { trace } = whole;
  const [cursor, { length }] = [cursorOf(journey, walk), trace];
  const [state, step] = [states[cursor], trace[cursor - 1]];
  const isOutOfRange = cursor === length && whole.verdict === "unsafe" && whole.witness.problem !== undefined;
  const drawable = { ...result, trace, brokenAfter: result.trace.length };
  const rules = protocol.actions.filter(({ fault }) => !fault);
  const parts: Record<string, Markup> = {
    name: html`${protocol.name}`,
    parameters: parameterFields(journey, walk),
    notices: notices(journey, walk),
    position: html`${cursor === 0 ? "The initial state" : `Step ${cursor}`}${length > 0 && ` of ${cursor === 0 ? plural(length, "step") : length}`}`,
    diagram: length > 0 ? diagramPanel(drawable) : html`<p class="hint">Take a step, load a trace, or run check.</p>`,
    last: html`${step && html`<h2>${heading(step)}</h2>${effectList(step)}`}${violationAt(journey, cursor)}`,
    start: cursor === 0 ? startPanel(instance, state) : html``,
    steps: isOutOfRange
      ? html`<p class="hint">No state follows a value out of range. Go back to branch off.</p>`
      : stepsPanel(instance, state, filter, timelineAt(journey, walk)),
    state: drawState(stateTables(instance, state, states[Math.max(0, cursor - 1)]), MOST_STATE_COLUMNS),
    channels: channelsPanel(instance, state),
    properties: propertiesPanel(instance, state),
    rule: html`<option value="">Pick a rule</option>${rules.map(({ name }) => html`<option>${name}</option>`)}`,
  };
  return { parts: Object.fromEntries(Object.entries(parts).map(([id, { text }]) => [id, text])), length, cursor };
}
