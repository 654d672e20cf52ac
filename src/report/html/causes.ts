/** The causes of a trace, on a page. */
import type { Causes, CommandAccount, Excerpt, Part, PropertyAccount, StepAccount } from "../../model/causes.js";
import type { Step } from "../../model/trace.js";
import { accountOf, departureHeadline, essential, findingOf, markedStep, refusalHeadline } from "../causes.js";
import { headline } from "../steps.js";
import { html, type Markup } from "./markup.js";

function partItem(part: Part): Markup {
  const { text, value, parts = [] } = part;
  const tone = value === "true" ? "is-true" : value === "false" ? "is-false" : "";
  const rest = findingOf(part).slice(` is ${value}`.length);
  const own =
    value === undefined ? html`${text}` : html`<code>${text}</code> is <b class="${tone}">${value}</b>${rest}`;
  return html`<li>${own}${parts.length > 0 && html`<ul>${parts.map(partItem)}</ul>`}</li>`;
}

const partTree = (parts: readonly Part[]): Markup | false =>
  parts.length > 0 && html`<ul class="parts">${essential(parts).map(partItem)}</ul>`;

const definitionsOf = (definitions: readonly Excerpt[]): Markup | false =>
  definitions.length > 0 && html`<pre class="definitions">${definitions.map(({ text }) => text).join("\n")}</pre>`;

export const propertyAccount = ({ source, definitions, parts }: PropertyAccount): Markup =>
  html`<pre>${source.text}</pre>${definitionsOf(definitions)}${parts.length > 0 && html`<h3>Its parts, in the last state</h3>`}${partTree(parts)}`;

function commandItem({ kind, text, parts, skipped }: CommandAccount): Markup {
  if (kind === "command") {
    // The command's own text has the expression already.
    const [only] = parts;
    const isWhole = parts.length === 1 && only.value !== undefined && text.endsWith(`= ${only.text}`);
    return isWhole && !only.detail
      ? html`<li><code>${text}</code> gives <b>${only.value}</b>${partTree(only.parts ?? [])}</li>`
      : html`<li><code>${text}</code>${partTree(parts)}</li>`;
  }
  const outcome =
    kind === "guard"
      ? "Its guard holds"
      : html`<code>if</code> is <b class="is-${parts[0].value}">${parts[0].value}</b>`;
  return html`<li>${outcome}${skipped && html`, so it skips <code>${skipped.join("; ")}</code>`}${partTree(parts)}</li>`;
}

/** The rule with what did not run struck out, the defs that it called, and each command with its values. */
export function stepAccount({ source, skipped, definitions, commands }: StepAccount, isOpen = true): Markup {
  const { text, file, line } = source;
  const pieces = skipped.map(
    ([start, end], at) => html`${text.slice(skipped[at - 1]?.[1] ?? 0, start)}<s>${text.slice(start, end)}</s>`,
  );
  const telling = commands.filter(
    ({ kind, parts, text }) => kind !== "command" || parts.length > 0 || text.startsWith("for "),
  );
  return html`<h3>The rule that fired <small>${file}, line ${line}${skipped.length > 0 && "; what is struck out did not run"}</small></h3>
<pre class="rule">${pieces}${text.slice(skipped.at(-1)?.[1] ?? 0)}</pre>${definitionsOf(definitions)}
${telling.length > 0 && html`<details ${isOpen && "open"}><summary>How it ran</summary><ul class="commands">${telling.map(commandItem)}</ul></details>`}`;
}

export function refusalList({ refusals = [] }: Causes): Markup | false {
  const items = refusals.map(
    (refusal) =>
      html`<p>${refusalHeadline(refusal)}:</p>${refusal.rules.map(({ rule, parts }) => partTree(refusal.step ? parts : [{ text: `in the guard of ${rule}`, parts }]))}`,
  );
  return items.length > 0 && html`<div class="refusals"><strong>Messages that get nowhere</strong>${items}</div>`;
}

/** The marked step with its reason, and where the trace leaves its base. */
/** The button works only with the stepper of a report. */
export function markBox(causes: Causes, trace: readonly Step[], hasButton = true): Markup | false {
  const { mark, departure } = causes;
  const step = markedStep(causes, trace);
  const account = step && accountOf(causes, step.step);
  const side = (title: string, parts: Part[] = []): Markup | false =>
    parts.length > 0 && html`<h3>${title}</h3>${partTree(parts)}`;
  return (
    Boolean(step ?? departure) &&
    html`<div class="mark">${step && html`<strong>Look at step ${step.step}: ${step.actor} ${headline(step)}</strong> ${hasButton && html`<button type="button" data-show="${trace.indexOf(step)}">Show it</button>`}`}
${mark && mark.kind !== "departure" && html`<p>${mark.reason}</p>`}
${departure && html`<p>${departureHeadline(departure)}</p>${side("Here", departure.here)}${side(`In ${departure.base}`, departure.there)}`}
${account && stepAccount(account, !departure?.here || departure.step !== step?.step)}</div>`
  );
}
