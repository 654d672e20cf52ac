/** A trace on a page: what it breaks and why, its diagram, and a panel for each step. */
import { causesOf } from "../../diagnosis/causes/causes.js";
import type { Causes } from "../../model/causes.js";
import { sourceOf } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Counterexample, State, Step, Trace } from "../../model/trace.js";
import { statesAlong } from "../../semantics/replay.js";
import { accountOf } from "../causes.js";
import type { Drawable } from "../sequence.js";
import { stateTables } from "../states.js";
import { brokenHeadline, effects, heading, witnessLines } from "../steps.js";
import { asset } from "./asset.js";
import { drawCalls } from "./calls.js";
import { markBox, propertyAccount, refusalList, stepAccount } from "./causes.js";
import { drawDiagram } from "./diagram.js";
import { html, listOf, type Markup } from "./markup.js";
import { drawState } from "./state.js";

export const effectList = (step: Step): Markup =>
  html`<dl>${effects(step).map(([verb, text]) => html`<dt>${verb}</dt><dd>${text}</dd>`)}</dl>`;

export function violationBox(
  counterexample: Pick<Counterexample, "property" | "witness" | "stuckAfter">,
  { property }: Causes = {},
): Markup {
  const lines = witnessLines(counterexample);
  const title = html`<strong>${brokenHeadline(counterexample.property, counterexample.witness)}</strong>`;
  return html`<div class="violation">${title}${property && propertyAccount(property)}${lines.length > 0 && html`${property && html`<h3>What it rests on</h3>`}${listOf(lines)}`}</div>`;
}

export function diagramPanel(drawable: Drawable): Markup {
  const { width, height, headerHeight, header, body } = drawDiagram(drawable);
  // The diagram shrinks to fit the window, down to where its text is still easy to read; then it scrolls.
  const sized = (tall: number): Markup =>
    html`width="${width}" viewBox="0 0 ${width} ${tall}" style="min-width: ${Math.round(0.8 * width)}px"`;
  return html`<div class="diagram"><svg class="sequence heading" ${sized(headerHeight)}>${header}</svg>
<svg class="sequence" ${sized(height)} role="img" aria-label="Sequence diagram of the trace">${body}</svg></div>`;
}

export interface Showing {
  /** Those of the trace, if they cannot be had by rerunning it. */
  states?: State[];
  /** For a trace that breaks no property, what is wrong with it. */
  ending?: Markup;
}

/** It brings its own script, and a page can hold any number of them. Causes that the trace lacks are worked out. */
export function traceSection(
  instance: Instance,
  path: (Trace | Counterexample) & { causes?: Causes },
  { states: given, ending }: Showing = {},
): Markup {
  const { trace } = path;
  const states = given ?? statesAlong(instance, path);
  const causes = path.causes?.steps ? path.causes : causesOf(instance, path, { states: given });
  const found = "witness" in path ? path : undefined;
  const broken = found ? violationBox(found, causes) : ending;
  const why = html`<div class="why"><div>${broken}${refusalList(causes)}</div>${markBox(causes, trace)}</div>`;
  if (trace.length === 0)
    return html`<p>This is the initial state.</p>${why}${drawState(stateTables(instance, states[0]))}`;
  const panels = trace.map((step, at) => {
    const account = accountOf(causes, step.step);
    const rule = !account && instance.protocol.actions.find(({ name }) => name === step.action);
    return html`<section class="step" ${at > 0 && html`hidden`}><h2>${heading(step)}</h2>${effectList(step)}
<h3>The state after this step</h3>${drawState(stateTables(instance, states[at + 1], states[at]))}
${account && stepAccount(account)}${rule && html`<h3>The rule that fired</h3><pre>${sourceOf(rule.place)}</pre>`}</section>`;
  });
  const timeline = found?.witness.timeline;
  return html`<div class="counterexample">${why}${timeline && drawCalls(timeline)}<div class="trace">
${diagramPanel(path)}
<aside><nav><button class="previous" type="button">&larr; Back</button><span class="position"></span><button class="next" type="button">Next &rarr;</button></nav>
<p class="hint">Step with the arrow keys, Home and End, or click a row.</p>
<div aria-live="polite">${panels}</div></aside>
</div>
<script>${asset("stepper.js")}</script></div>`;
}
