/** The steps that a state allows, by process. */
import { groupBy } from "../../model/collections.js";
import type { Instance } from "../../model/instance.js";
import type { State, Step } from "../../model/trace.js";
import { html, type Markup } from "../../report/html/markup.js";
import { effects, headline } from "../../report/steps.js";
import { describeStep } from "../../semantics/describe.js";
import { sameState, stepsFrom } from "../../semantics/interpreter.js";
import type { Timeline } from "../../semantics/time/timeline.js";
import { filtered } from "./filter.js";

const MOST_TRIED = 5000;
const MOST_SHOWN = 30;

interface Offer {
  readonly step: Step;
  readonly title: string;
  readonly outcome: string;
  readonly isIdle: boolean;
}

function offersIn(instance: Instance, state: State, timeline?: Timeline): { offers: Offer[]; isPartial: boolean } {
  const offers: Offer[] = [];
  let isPartial = false;
  for (const action of instance.protocol.actions) {
    const limit = offers.length + MOST_TRIED;
    for (const next of stepsFrom(instance, state, [action])) {
      if (timeline?.allows(next.move) === false) continue;
      isPartial ||= offers.length === limit;
      if (offers.length === limit) break;
      const step = describeStep(instance, state, next, 0);
      const isIdle = !next.problem && !next.started && sameState(state, next.state);
      const done = effects(step).flatMap(([verb, text]) => (verb === "sees" ? [] : [`${verb} ${text}`]));
      offers.push({
        step,
        title: headline(step),
        outcome: next.problem ?? (isIdle ? "changes nothing" : done.join("; ")),
        isIdle,
      });
    }
  }
  return { offers, isPartial };
}

function button({ step: { action, arguments: args, choices }, title, outcome, isIdle }: Offer): Markup {
  const saved = JSON.stringify({ action, arguments: args, choices });
  return html`<button type="button" class="offer${isIdle && " idle"}" data-take="${saved}"><b>${title}</b> <span>${outcome}</span></button>`;
}

export function stepsPanel(instance: Instance, state: State, filter: string, timeline?: Timeline): Markup {
  const { offers, isPartial } = offersIn(instance, state, timeline);
  if (offers.length === 0) return html`<p class="hint">No step is enabled.</p>`;
  const matching = filtered(offers, filter, instance.protocol.roles);
  const byProcess = [...groupBy(matching, ({ step }) => step.actor)].sort(
    ([a], [b]) => Number(a === "network") - Number(b === "network") || a.localeCompare(b, "en", { numeric: true }),
  );
  const sections = byProcess.map(([actor, own]) => {
    const shown = own.toSorted((a, b) => Number(a.isIdle) - Number(b.isIdle)).slice(0, MOST_SHOWN);
    const rest = own.length - shown.length;
    return html`<section aria-label="${actor}"><h3>${actor}</h3>${shown.map(button)}${rest > 0 && html`<p class="hint">${rest} more; filter to see them.</p>`}</section>`;
  });
  return html`${sections}${matching.length === 0 && html`<p class="hint">No enabled step matches.</p>`}${isPartial && html`<p class="hint">Only the first ${MOST_TRIED} steps of each rule were tried.</p>`}`;
}
