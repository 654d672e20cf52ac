/** Self-contained HTML reports. */

import { declarationAround } from "../../diagnosis/causes/excerpts.js";
import { sourceOf } from "../../model/errors.js";
import { type Instance, showParameters } from "../../model/instance.js";
import { type AnyResult, isVerification, methodOf, type Proof, placeOf, type Result } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { allLemmas } from "../../transforms/auxiliaries.js";
import type { Summary } from "../../workflows/sweep/summary.js";
import { auditLine } from "../audit.js";
import { basisLines, coverageLines } from "../basis.js";
import { type Checked, checkedProperties } from "../checked.js";
import { proofFindings, proofTable } from "../proof.js";
import { brokenHeadline, headline, stateLines } from "../steps.js";
import { conclusions, smallestTable, verdictGrid, verifiedTable } from "../sweep.js";
import { afterVerdict } from "../text.js";
import { asset } from "./asset.js";
import { html, htmlTable, listOf, type Markup } from "./markup.js";
import { effectList, traceSection } from "./trace.js";

/** Nothing is fetched, except that a live page may call its own server. */
export function page(title: string, body: Markup, isLive = false): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'${isLive && html`; connect-src 'self'`}">
<title>${title}</title>
<style>${asset("page.css")}${asset("diagram.css")}${asset("state.css")}${asset("calls.css")}${asset("causes.css")}</style>
</head>
<body>${body}</body>
</html>
`.text;
}

function divergenceBox({ engine, divergence }: AnyResult & { verdict: "diverges" }): Markup {
  const title = engine === "drive" ? "The code's next step does not fit" : `${placeOf(divergence)} cannot come next`;
  return html`<div class="violation"><strong>${title}</strong>${listOf([divergence.reason])}</div>`;
}

function checkedSection(properties: Checked[]): Markup | false {
  const tones = { holds: "ok", open: "unknown", fails: "fails" };
  const items = properties.map(
    ({ source, status, finding }) =>
      html`<div class="checked"><pre>${source}</pre><p class="${tones[status]}">${finding}</p></div>`,
  );
  return items.length > 0 && html`<h2>What was checked</h2>${items}`;
}

function proofSection({ protocol }: Instance, proof: Proof): Markup {
  const { conditions = [], assumptions = [], implied = [], inferred = [], counterexample } = proof;
  const all = [...conditions, ...assumptions, ...implied];
  const findings = proofFindings(proof);
  // A narrow window shows only the first columns, so the status and the actions that fail come first.
  const [header, ...rows] = proofTable(proof);
  const rank = (at: number): number =>
    at === 0 ? 0 : at === header.length - 1 ? 1 : rows.some((row) => row[at] === "FAILS") ? 2 : 3;
  const order = [...header.keys()].sort((a, b) => rank(a) - rank(b));
  const table = [header, ...rows].map((row) => order.map((at) => row[at]));
  const broken = [...protocol.invariants, ...allLemmas(protocol)].find(({ name }) => name === counterexample?.property);
  const failure =
    counterexample &&
    html`<h2>Counterexample to induction</h2><p>This state may be unreachable. It differs from the initial one in:</p>
${listOf(stateLines(counterexample.variables, counterexample.messages))}
<p>Then ${counterexample.step.actor} ${headline(counterexample.step)}</p>${effectList(counterexample.step)}
<div class="violation"><strong>${brokenHeadline(counterexample.property, counterexample.witness)}</strong>${broken && html`<pre>${sourceOf(declarationAround(protocol, broken.place))}</pre>`}</div>`;
  return html`${all.length > 0 && html`<h2>Condition</h2>${listOf(all)}`}
${findings.length > 0 && html`<div class="violation"><strong>What was not proved</strong>${listOf(findings)}</div>`}
<h2>Lemmas by actions</h2><div class="proof">${htmlTable(table)}</div>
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
  const ending = result.verdict === "diverges" ? divergenceBox(result) : undefined;
  return page(
    `${result.protocol}: ${verdict}`,
    html`<header><h1>${result.protocol} <small>${showParameters(result.parameters)}</small></h1>
<p class="summary"><span class="verdict ${verdict}">${verdict}</span> ${afterVerdict(verdict, explanation)}${states !== undefined && `; ${states} states`} (${methodOf(result)})</p>
${restsOn && html`<p class="hint">It ${basisLines(restsOn, result.engine === "all-sizes", Boolean(progress)).join("; ")}.</p>`}
${audit && html`<p class="hint">It was ${auditLine(audit)}.</p>`}
${coverageLines(result).map((line) => html`<p class="hint">${line}</p>`)}
${warnings.map((warning) => html`<p class="warning">Warning: ${warning}</p>`)}</header>
<main>${isVerification(result) && checkedSection(checkedProperties(instance.protocol, result))}
${"trace" in result ? traceSection(instance, result, { states: along, ending }) : proof && proofSection(instance, proof)}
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
