/** A timeline of calls, with a bar for each. */
import type { CallTimeline } from "../../model/trace.js";
import { callRows, timelineHeading } from "../calls.js";
import { html, type Markup } from "./markup.js";

export function drawCalls(timeline: CallTimeline): Markup {
  const { rows, columns } = callRows(timeline);
  const percent = (positions: number): string => `${((100 * positions) / (columns - 1)).toFixed(2)}%`;
  const body = rows.map(
    ({ process, call, span, from, to, hasStart, hasEnd, isUnexplained }) =>
      html`<tr class="${isUnexplained && "unexplained"}"><th scope="row">${process}</th><td class="call">${call}</td>
<td class="track"><div class="bar ${!hasStart && "no-start"} ${!hasEnd && "no-end"}" style="margin-left: ${percent(from)}; width: ${percent(to - from)}"></div></td>
<td class="span">${span}</td></tr>`,
  );
  const rule =
    timeline.consistency === "sequential"
      ? "Only each process's own calls must keep their order"
      : "A call takes effect at some point along its bar";
  return html`<section class="calls"><h2>${timelineHeading(timeline)}</h2><div class="scroll"><table>${body}</table></div>
<p class="hint">Time runs to the right. ${rule}. One with a dashed bar may never take effect. The red one is the response that no order explains.</p></section>`;
}
