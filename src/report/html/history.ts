/** The report on recorded histories. */
import type { HistoryResult } from "../../model/result.js";
import { historySummary } from "../history.js";
import { afterVerdict } from "../text.js";
import { drawCalls } from "./calls.js";
import { html } from "./markup.js";
import { page } from "./page.js";

const URGENCY = ["unsafe", "unknown", "conforms"];

/** `errors` are about the files that could not be read. */
export function historyPage(results: readonly HistoryResult[], errors: readonly string[]): string {
  const sections = results
    .toSorted((a, b) => URGENCY.indexOf(a.verdict) - URGENCY.indexOf(b.verdict))
    .map(
      (result) => html`<section><h2>${result.file}</h2>
<p class="summary"><span class="verdict ${result.verdict}">${result.verdict}</span> ${afterVerdict(result.verdict, result.explanation)}</p>
${result.warnings.map((warning) => html`<p class="warning">Warning: ${warning}</p>`)}${result.verdict === "unsafe" && drawCalls(result.timeline)}</section>`,
    );
  const [{ object }, summary] = [results[0], historySummary(results, errors.length)];
  return page(
    `${object}: ${summary}`,
    html`<header><h1>${object} <small>${summary}</small></h1>${errors.map((error) => html`<p class="warning">Error: ${error}</p>`)}</header>
<main>${sections}</main>`,
  );
}
