/** Self-contained HTML reports. */

import { readFileSync } from "node:fs";
import { type Instance, showParameters } from "../../model/instance.js";
import type { Place } from "../../model/protocol.js";
import { packagePath } from "../../model/release.js";
import { type AnyResult, isVerification, methodOf, type Proof, placeOf, type Result } from "../../model/result.js";
import type { Counterexample, State, Step } from "../../model/trace.js";
import { statesAlong } from "../../semantics/replay.js";
import type { Summary } from "../../workflows/sweep/summary.js";
import { auditLine } from "../audit.js";
import { basisLines, coverageLines } from "../basis.js";
import { proofTable } from "../proof.js";
import type { Drawable } from "../sequence.js";
import { stateTables } from "../states.js";
import { brokenHeadline, effects, heading, headline, stateLines, witnessLines } from "../steps.js";
import { conclusions, smallestTable, verdictGrid, verifiedTable } from "../sweep.js";
import { drawCalls } from "./calls.js";
import { drawDiagram } from "./diagram.js";
import { html, htmlTable, Markup } from "./markup.js";
import { drawState } from "./state.js";

const asset = (name: string): Markup =>
  new Markup(readFileSync(packagePath(`dist/report/html/assets/${name}`), "utf8"));

/** Nothing is fetched, except that a live page may call its own server. */
export function page(title: string, body: Markup, isLive = false): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'${isLive && html`; connect-src 'self'`}">
<title>${title}</title>
<style>${asset("page.css")}${asset("diagram.css")}${asset("state.css")}${asset("calls.css")}</style>
</head>
<body>${body}</body>
</html>
`.text;
}

export const listOf = (lines: string[]): Markup => html`<ul>${lines.map((line) => html`<li>${line}</li>`)}</ul>`;
export const effectList = (step: Step): Markup =>
  html`<dl>${effects(step).map(([verb, text]) => html`<dt>${verb}</dt><dd>${text}</dd>`)}</dl>`;

export function sourceOf({ file, start, end }: Place): string {
  const margin = /[ \t]*$/.exec(file.text.slice(Math.max(0, start - 80), start))?.[0] ?? "";
  return file.text.slice(start, end).replaceAll(`\n${margin}`, "\n");
}

export const violationBox = (counterexample: Pick<Counterexample, "property" | "witness" | "stuckAfter">): Markup =>
  html`<div class="violation"><strong>${brokenHeadline(counterexample.property, counterexample.witness)}</strong>${listOf(witnessLines(counterexample))}</div>`;

export function diagramPanel(drawable: Drawable): Markup {
  const { width, height, headerHeight, header, body } = drawDiagram(drawable);
  // The diagram shrinks to fit the window, down to where its text is still easy to read; then it scrolls.
  const sized = (tall: number): Markup =>
    html`width="${width}" viewBox="0 0 ${width} ${tall}" style="min-width: ${Math.round(0.8 * width)}px"`;
  return html`<div class="diagram"><svg class="sequence heading" ${sized(headerHeight)}>${header}</svg>
<svg class="sequence" ${sized(height)} role="img" aria-label="Sequence diagram of the trace">${body}</svg></div>`;
}

function traceSection(
  instance: Instance,
  result: AnyResult & { verdict: "unsafe" | "diverges" },
  states = statesAlong(instance, result),
): Markup {
  const { protocol } = instance;
  const { trace } = result;
  const broken =
    result.verdict === "unsafe"
      ? violationBox(result)
      : html`<div class="violation"><strong>${result.engine === "drive" ? "The code's next step" : placeOf(result.divergence)} ${result.engine === "drive" ? "does not fit" : "cannot come next"}</strong>${listOf([result.divergence.reason])}</div>`;
  if (trace.length === 0)
    return html`<p>This is the initial state.</p>${broken}${drawState(stateTables(instance, states[0]))}`;
  const details = trace.map((step, at) => {
    const rule = protocol.actions.find(({ name }) => name === step.action);
    return html`<section class="step" ${at > 0 && html`hidden`}><h2>${heading(step)}</h2>${effectList(step)}
<h3>The state after this step</h3>${drawState(stateTables(instance, states[at + 1], states[at]))}
${rule && html`<h3>The rule that fired</h3><pre>${sourceOf(rule.place)}</pre>`}</section>`;
  });
  const timeline = result.verdict === "unsafe" && result.witness.timeline;
  return html`${timeline && drawCalls(timeline)}<div class="trace">
${diagramPanel(result)}
<aside>${broken}
<nav><button id="previous" type="button">&larr; Back</button><span id="position"></span><button id="next" type="button">Next &rarr;</button></nav>
<p class="hint">Step with the arrow keys, Home and End, or click a row.</p>
<div aria-live="polite">${details}</div></aside>
</div>
<script>${asset("stepper.js")}</script>`;
}

function proofSection(proof: Proof): Markup {
  const { conditions = [], assumptions = [], implied = [], inferred = [], counterexample } = proof;
  const all = [...conditions, ...assumptions, ...implied];
  const failure =
    counterexample &&
    html`<h2>Counterexample to induction</h2><p>This state may be unreachable. It differs from the initial one in:</p>
${listOf(stateLines(counterexample.variables, counterexample.messages))}
<p>Then ${counterexample.step.actor} ${headline(counterexample.step)}</p>${effectList(counterexample.step)}
<div class="violation"><strong>${brokenHeadline(counterexample.property, counterexample.witness)}</strong></div>`;
  return html`${all.length > 0 && html`<h2>Condition</h2>${listOf(all)}`}
<h2>Lemmas by actions</h2>${htmlTable(proofTable(proof))}
${inferred.length > 0 && html`<h2>Inferred lemmas</h2><pre>${inferred.join("\n")}</pre>`}${failure}`;
}

export function resultPage(instance: Instance, result: AnyResult, along?: State[]): string {
  const { verdict, explanation, warnings } = result;
  const { proof, comparisons, states, restsOn, audit, progress } = isVerification(result)
    ? result
    : ({} as Partial<Result>);
  const rows = comparisons?.map(({ subject, finding, agrees }) => [
    subject,
    finding,
    agrees ? "ok" : agrees === null ? "-" : "FAILS",
  ]);
  return page(
    `${result.protocol}: ${verdict}`,
    html`<header><h1>${result.protocol} <small>${showParameters(result.parameters)}</small></h1>
<p class="summary"><span class="verdict ${verdict}">${verdict}</span> ${explanation}${states !== undefined && `; ${states} states`} (${methodOf(result)})</p>
${restsOn && html`<p class="hint">It ${basisLines(restsOn, result.engine === "all-sizes", Boolean(progress)).join("; ")}.</p>`}
${audit && html`<p class="hint">It was ${auditLine(audit)}.</p>`}
${coverageLines(result).map((line) => html`<p class="hint">${line}</p>`)}
${warnings.map((warning) => html`<p class="warning">Warning: ${warning}</p>`)}</header>
<main>${result.verdict === "unsafe" || result.verdict === "diverges" ? traceSection(instance, result, along) : proof && proofSection(proof)}
${rows && htmlTable([["Compared", "Finding", ""], ...rows])}</main>`,
  );
}

export function sweepPage(summary: Summary): string {
  const [smallest, verified] = [smallestTable(summary), verifiedTable(summary)];
  return page(
    `${summary.protocol}: sweep`,
    html`<header><h1>${summary.protocol} <small>sweep</small></h1>${conclusions(summary).map((line) => html`<p>${line}</p>`)}</header>
<main>${htmlTable(verdictGrid(summary))}${smallest.length > 0 && html`<h2>Smallest safe quorums</h2>${htmlTable(smallest)}`}
${verified.length > 0 && html`<h2>Crashes</h2>${htmlTable(verified)}`}</main>`,
  );
}
